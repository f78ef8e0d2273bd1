"""Power series, and the sums over events from which cumulants follow."""
