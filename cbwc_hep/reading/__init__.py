"""From ROOT files to a count table."""
