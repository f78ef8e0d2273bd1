"""What generators call their particles, and which of those are final."""
