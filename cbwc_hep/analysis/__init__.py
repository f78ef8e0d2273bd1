"""From a count table to cumulants, and from a multiplicity distribution to centrality classes."""
