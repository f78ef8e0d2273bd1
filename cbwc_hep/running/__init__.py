"""From the inputs that a user names to a count table, in pieces."""

from .inputs import beside, expand

__all__ = ["beside", "expand"]
