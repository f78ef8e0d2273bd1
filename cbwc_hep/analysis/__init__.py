"""From a count table to cumulants, and from a multiplicity distribution to centrality classes."""

from .centrality import classes_from
from .centrality_input import multiplicity_input

__all__ = ["classes_from", "multiplicity_input"]
