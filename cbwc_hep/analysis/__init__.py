"""From a count table to cumulants."""
