"""The options of an analysis, each declared once with its check and its help."""

from .declaration import Declaration
from .options import DECLARATIONS, Options, with_documented_options

__all__ = ["DECLARATIONS", "Declaration", "Options", "with_documented_options"]
