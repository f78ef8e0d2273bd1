"""Results: their rows, files and views."""
