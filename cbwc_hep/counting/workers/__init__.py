"""Dividing a fill into pieces, running them anywhere, and keeping the finished ones."""
