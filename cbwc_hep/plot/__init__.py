"""Plots of results and tables, with mplhep.

Each function draws into ``ax``, or into a new figure, and returns a :class:`Drawing`. None changes the
global style. ``label`` is plain text whose first word, the experiment, is bold: ``"STAR Preliminary"``.
A ``prediction``, by default the one that :func:`cbwc_hep.compare` attached, adds the model's curves and
a pull panel.
"""

from .bins import bin_width, per_bin
from .canvas import Drawing, marks, style
from .classes import centrality, diagnosis
from .distributions import joint, multiplicity
from .page import report

__all__ = [
    "Drawing",
    "bin_width",
    "centrality",
    "diagnosis",
    "joint",
    "marks",
    "multiplicity",
    "per_bin",
    "report",
    "style",
]
