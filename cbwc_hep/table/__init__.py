"""The count table: its cells, its origin and its file."""

from .views import selection_lines

__all__ = ["selection_lines"]
