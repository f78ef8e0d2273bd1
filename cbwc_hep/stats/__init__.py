"""From a count table to cumulants. Nothing here reads a file."""
