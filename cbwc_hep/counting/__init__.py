"""From columns to a table: the selection, the counting of a chunk, and the workers that share a fill."""
