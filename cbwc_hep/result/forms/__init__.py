"""Every form that a result is read from, written to or shown in."""
