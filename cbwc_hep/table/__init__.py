"""The count table: its cells, its origin and its file."""
