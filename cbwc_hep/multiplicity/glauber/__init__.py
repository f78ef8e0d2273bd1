"""Centrality from a Monte Carlo Glauber model."""
