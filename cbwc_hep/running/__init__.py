"""From the inputs that a user names to a count table, in pieces."""
