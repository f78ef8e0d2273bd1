"""What one open file adds to a table, whether it holds events, a histogram or a saved table."""
