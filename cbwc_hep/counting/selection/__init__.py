"""What to count: the user's expressions, and the same bound to the columns of an input."""
