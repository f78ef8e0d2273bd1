"""The options of an analysis, each declared once with its check and its help."""

from .analysis import DECLARATIONS, Options, in_steps, with_documented_options
from .declaration import Declaration

__all__ = ["DECLARATIONS", "Declaration", "Options", "in_steps", "with_documented_options"]
