"""Plots of results and tables, with mplhep.

Each function draws into ``ax``, or into a new figure, and returns a :class:`Drawing`. None changes the
global style. ``label`` is plain text whose first word, the experiment, is bold: ``"STAR Preliminary"``.
A ``prediction``, by default the one that :func:`cbwc_hep.compare` attached, adds the model's curves and
a pull panel. In place of one result, most take a list of them, or a dict by the names for the legend.
"""

from .bins import per_bin
from .canvas import Drawing, marks, style
from .classes import centrality, diagnosis
from .distributions import joint, multiplicity
from .fits import multiplicity_fit
from .page import report
from .paper import publication
from .runs import qa
from .scans import energy, scan
from .series import Results as Results
from .truth import over_truth
from .widths import bin_width

__all__ = [
    "Drawing",
    "bin_width",
    "centrality",
    "diagnosis",
    "energy",
    "joint",
    "marks",
    "multiplicity",
    "multiplicity_fit",
    "over_truth",
    "per_bin",
    "publication",
    "qa",
    "report",
    "scan",
    "style",
]
