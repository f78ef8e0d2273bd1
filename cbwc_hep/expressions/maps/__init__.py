"""Stored functions and lists that expressions can call."""
