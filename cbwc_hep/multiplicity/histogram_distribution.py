"""P(M) from histograms with one axis, which may be weighted and may have bins of any width."""

import math
from collections.abc import Sequence

import numpy as np

from ..basics import limits
from ..basics.errors import InputError
from ..rootio.histograms import Axis, Histogram, first_integers
from ..rootio.scaling import scale_of, unscaled
from ..table.hist_form import SATURATION
from .distribution import Distribution

# A histogram must show its knee, which the top 1% of events lie beyond.
_MOST_OVERFLOW = 0.005
# An axis with narrow bins is divided into at least so many steps, so that a fit sees it as continuous.
_FEWEST_STEPS = 5000


def distribution_of(histogram: Histogram) -> tuple[Distribution, list[str]]:
    """The distribution of a histogram, and notes on it. The weight of a wide bin is spread evenly over its steps."""
    _check_contents(histogram)
    histogram, notes = unscaled(histogram, scale_of(histogram).factor)
    (axis,), (bins,), contents = histogram.axes, histogram.bins, histogram.contents
    variances = contents if histogram.variances is None else histogram.variances

    edges, filled = _edges(axis), bins[histogram.inside]
    if edges[filled.min() + 1] <= 1e-9 * np.diff(edges).min():
        span = f"[{edges[filled.min()]:g}, {edges[filled.min() + 1]:g})"
        raise InputError(f"The bin {span} has events, but a multiplicity cannot be negative.")
    step = _step(edges, filled)
    boundaries = first_integers(edges / step).clip(0)
    overflow = contents[bins == axis.size].sum()
    if overflow > _MOST_OVERFLOW * contents.sum():
        raise InputError(
            f"{overflow / contents.sum():.1%} of the events lie in the histogram's overflow, so the end of P(M) "
            "cannot be seen. Refill it with a wider axis."
        )
    # The underflow stands just below the axis and the overflow just above. Both count, but no fit reaches them.
    lows = np.concatenate([[max(boundaries[0] - 1, 0)], boundaries])[bins + 1]
    widths = np.concatenate([[1], np.diff(boundaries), [1]])[bins + 1].clip(1)
    steps = np.repeat(lows - np.cumsum(widths) + widths, widths) + np.arange(widths.sum())
    mass, variance = (np.bincount(steps, np.repeat(values / widths, widths)) for values in (contents, variances))

    if widths.max() > 1:
        widest = np.diff(edges)[filled].max()
        notes.append(f"The histogram has bins up to {widest:g} wide, and an edge within one is interpolated.")
    if overflow:
        notes.append(f"{overflow:,.0f} events lie in the histogram's overflow, and count as the most central.")
    return Distribution(np.arange(len(mass)), mass, variance, np.unique(boundaries), step), notes


def _check_contents(histogram: Histogram) -> None:
    contents = histogram.contents
    if histogram.is_profile:
        raise InputError("This is a profile, which holds means and not numbers of events.")
    if not np.isfinite(contents).all() or (contents < 0).any() or not contents[histogram.inside].any():
        raise InputError("The histogram is empty, or has negative or NaN contents.")
    ceiling = SATURATION.get(histogram.storage, np.inf)
    if (contents == ceiling).any():
        raise InputError(f"The histogram is saturated: a bin of type {histogram.storage} has stopped counting.")
    if histogram.variances is None and contents.sum() < 100 and (contents != np.floor(contents)).any():
        raise InputError("The histogram is normalised and has no errors, so its number of events is lost. Give counts.")


def _edges(axis: Axis) -> np.ndarray:
    """The edges of the bins. A label that is a whole number stands for that multiplicity."""
    if axis.labels is None:
        return axis.edges
    values = [axis.labelled_number(number) for number in range(axis.size)]
    if not all(axis.labels) and set(values) == {None}:  # Words on a few bins are only remarks.
        return axis.edges
    if values[0] is None or values != list(range(values[0], values[0] + axis.size)):
        raise InputError("The histogram's axis has labels, and they are not consecutive multiplicities.")
    return np.arange(values[0], values[0] + axis.size + 1, dtype=float)


def _step(edges: np.ndarray, filled: np.ndarray) -> float:
    """The step in which the axis is counted: 1, unless that is too coarse for the bins or too fine for the axis."""
    finest = edges[-1] / limits.HISTOGRAM_MULTIPLICITY
    if np.diff(first_integers(edges))[filled].all():  # Each filled bin holds a whole number.
        return max(1, math.ceil(finest))
    width = float(np.diff(edges).min())
    if not np.allclose(np.diff(edges), width, rtol=1e-6, atol=0):  # No step fits all bins, so a round one is taken.
        return 10.0 ** max(math.floor(math.log10(width)) - 1, math.ceil(math.log10(finest)))
    if width < finest:
        return float(f"{width * math.ceil(finest / width):.9g}")
    return float(f"{width / 10 ** max(0, math.ceil(math.log10(_FEWEST_STEPS * width / edges[-1]))):.9g}")


def added(parts: Sequence[Distribution]) -> Distribution:
    """The sum of the distributions of histograms that have the same bins."""
    first = parts[0]
    for part in parts:
        if part.step != first.step or not np.array_equal(part.boundaries, first.boundaries):  # type: ignore[arg-type]
            raise InputError("The histograms have different bins, and cannot be added.")
    multiplicity = np.concatenate([part.multiplicity for part in parts])
    mass = np.bincount(multiplicity, np.concatenate([part.mass for part in parts]))
    variance = np.bincount(multiplicity, np.concatenate([part.variance for part in parts]))
    return Distribution(np.arange(len(mass)), mass, variance, first.boundaries, first.step)
