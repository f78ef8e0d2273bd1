"""ROOT's objects, and histograms in memory, as stored functions."""

import re
from typing import Any

import numpy as np

from ...basics.errors import InputError
from ...rootio.histograms import HISTOGRAM_CLASS, Axis, as_histogram
from ...rootio.protocols import StoredObject
from ...rootio.pyroot import as_uproot
from .formulas import translated
from .kinds import Binned, Formula, Interpolated, Kind
from .root5 import formula_text

FUNCTION_CLASS = re.compile(rf"TF[123]$|TGraph(\w*Errors)?$|TEfficiency$|{HISTOGRAM_CLASS.pattern}")
# The status bits of a TEfficiency.
_BAYESIAN, _POSTERIOR_MODE, _BIN_PRIORS, _WEIGHTED = (1 << bit for bit in (14, 15, 17, 18))


def as_function(stored: Any) -> Kind:
    """The stored function that a ROOT object or a histogram stands for."""
    stored = as_uproot(stored)
    name = getattr(stored, "classname", "")
    if name and not FUNCTION_CLASS.match(name):
        raise InputError(f"This is a {name}. A map is a histogram, a profile, a TEfficiency, a TGraph, a TF1 or a TF2.")
    if name.startswith("TF"):
        return _function(stored, int(name[2]))
    if name.startswith("TGraph"):
        return _graph(stored)
    if name == "TEfficiency":
        return _efficiency(stored)
    histogram = as_histogram(stored)
    return Binned([_edges(axis) for axis in histogram.axes], histogram.dense())


def _edges(axis: Axis) -> np.ndarray:
    """The edges of an axis. Bins that are named by words are called by their place, but numbers would mislead."""
    for place in range(axis.size if axis.labels else 0):
        value = axis.labelled_number(place)
        if value is not None and not axis.holds(place, value):
            raise InputError(
                f"The bin [{axis.edges[place]:g}, {axis.edges[place + 1]:g}) has the label {value}, but a map is "
                "looked up by the edges of its bins. Store it on an axis whose edges are the values."
            )
    return axis.edges


def _graph(graph: StoredObject) -> Interpolated:
    x, y = (np.asarray(graph.member(name), dtype=float) for name in ("fX", "fY"))
    if len(x) < 2 or len(np.unique(x)) < len(x):
        raise InputError("A graph needs two or more points, each at its own x.")
    order = np.argsort(x)
    return Interpolated([x[order]], y[order])


def _efficiency(stored: StoredObject) -> Binned:
    """The values that TEfficiency::GetEfficiency gives in each bin."""
    passed, total = (as_histogram(stored.member(name)) for name in ("fPassedHistogram", "fTotalHistogram"))
    good, failed = passed.dense(), total.dense() - passed.dense()
    bits = stored.member("@fBits")
    if bits & _BAYESIAN:
        if bits & (_BIN_PRIORS | _WEIGHTED):
            raise InputError("A Bayesian TEfficiency with weights, or with a prior for each bin, is not supported.")
        is_mode = bool(bits & _POSTERIOR_MODE)
        good = np.maximum(good + stored.member("fBeta_alpha") - is_mode, 0)
        failed = np.maximum(failed + stored.member("fBeta_beta") - is_mode, 0)
    return Binned([_edges(axis) for axis in total.axes], good / np.where(good + failed > 0, good + failed, np.inf))


def _function(stored: StoredObject, dimensions: int) -> Kind:
    formula = stored.member("fFormula", none_if_missing=True)
    if stored.has_member("fExpr") and stored.member("fNoper"):
        text, numbers, values = formula_text(stored), {}, stored.member("fParams")
    elif formula is not None:
        text, values = formula.member("fFormula"), formula.member("fClingParameters")
        numbers = {str(name): int(number) for name, number in formula.member("fParams").items()}
    else:
        return _saved_points(stored, dimensions)
    if stored.member("fNormalized", none_if_missing=True):
        raise InputError("It is normalised, and ROOT's Eval and EvalPar disagree on the values of such a function.")
    return Formula(translated(str(text), numbers, dimensions), np.asarray(values, dtype=float), dimensions)


def _saved_points(stored: StoredObject, dimensions: int) -> Interpolated:
    """The function of a TF1 or TF2 that was made from compiled code.

    ROOT saves its values on a grid, followed by the grid's extent.
    """
    saved = np.asarray(stored.member("fSave"), dtype=float)
    if dimensions == 1 and len(saved) > 3:
        return Interpolated([np.linspace(saved[-2], saved[-1], len(saved) - 2)], saved[:-2])
    if dimensions == 2 and len(saved) > 6:
        x_low, x_high, y_low, y_high, x_steps, y_steps = saved[-6:]
        x, y = np.linspace(x_low, x_high, int(x_steps) + 1), np.linspace(y_low, y_high, int(y_steps) + 1)
        if len(saved) == len(x) * len(y) + 6:
            return Interpolated([x, y], saved[:-6].reshape(len(y), len(x)).T)
    raise InputError(f"This {stored.classname} was made from compiled code, and has no saved points that can be used.")
