"""Input formats, each a source of columns behind the interface in ``events``."""
