"""From a count table to cumulants."""

from .options import check_keywords

__all__ = ["check_keywords"]
