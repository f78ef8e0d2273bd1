"""From columns of events to counts."""
