"""Generators' text files, plain or compressed."""
