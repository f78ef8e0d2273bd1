"""P(M) from histograms with one axis, which may be weighted and may have wide bins."""

from collections.abc import Sequence

import numpy as np

from ..basics import limits
from ..basics.errors import InputError
from ..rootio.histograms import Axis, Histogram
from ..table.hist_form import SATURATION
from .distribution import Distribution

# A histogram must show its knee, which the top 1% of events lie beyond.
_MOST_OVERFLOW = 0.005


def distribution_of(histogram: Histogram) -> tuple[Distribution, list[str]]:
    """The distribution of a histogram, and notes on it. The weight of a wide bin is spread evenly over its integers."""
    if histogram.is_profile:
        raise InputError("This is a profile, which holds means and not numbers of events.")
    (axis,), (bins,), contents = histogram.axes, histogram.bins, histogram.contents
    if not np.isfinite(contents).all() or (contents < 0).any() or not contents[histogram.inside].any():
        raise InputError("The histogram is empty, or has negative or NaN contents.")
    if (
        contents.max() >= SATURATION.get(histogram.storage, np.inf)
        and (contents == SATURATION[histogram.storage]).any()
    ):
        raise InputError(f"The histogram is saturated: a bin of type {histogram.storage} has stopped counting.")
    variances = contents if histogram.variances is None else histogram.variances
    if histogram.variances is None and contents.sum() < 100 and (contents != np.floor(contents)).any():
        raise InputError("The histogram is normalised and has no errors, so its number of events is lost. Give counts.")

    boundaries = _boundaries(axis, bins[histogram.inside])
    overflow = contents[bins == axis.size].sum()
    if overflow > _MOST_OVERFLOW * contents.sum():
        raise InputError(
            f"{overflow / contents.sum():.1%} of the events lie in the histogram's overflow, so the end of P(M) "
            "cannot be seen. Refill it with a wider axis."
        )
    # The underflow stands just below the axis and the overflow just above. Both count, but no fit reaches them.
    lows = np.concatenate([[max(boundaries[0] - 1, 0)], boundaries])[bins + 1]
    widths = np.concatenate([[1], np.diff(boundaries), [1]])[bins + 1].clip(1)
    if (lows + widths).max() > limits.HISTOGRAM_MULTIPLICITY:
        raise InputError(
            f"Multiplicities are limited to {limits.HISTOGRAM_MULTIPLICITY:,}. Divide an amplitude by a constant."
        )
    multiplicity = np.repeat(lows - np.cumsum(widths) + widths, widths) + np.arange(widths.sum())
    mass, variance = (np.bincount(multiplicity, np.repeat(values / widths, widths)) for values in (contents, variances))

    notes = []
    if widths.max() > 1:
        notes.append(f"The histogram has bins up to {widths.max()} wide, and an edge within one is interpolated.")
    if overflow:
        notes.append(f"{overflow:,.0f} events lie in the histogram's overflow, and count as the most central.")
    return Distribution(np.arange(len(mass)), mass, variance, np.unique(boundaries)), notes


def _boundaries(axis: Axis, filled: np.ndarray) -> np.ndarray:
    """The first whole multiplicity of each bin, and the first beyond the last bin."""
    edges = axis.edges
    if axis.labels is not None:
        if axis.labels.dtype.kind != "i" or (np.diff(axis.labels) != 1).any():
            raise InputError("The histogram's axis has labels, not multiplicities.")
        edges = np.append(axis.labels, axis.labels[-1] + 1)
    boundaries = np.ceil(edges - 1e-6).astype(np.int64)
    for number in filled:
        span = f"[{edges[number]:g}, {edges[number + 1]:g})"
        if boundaries[number + 1] <= 0:
            raise InputError(f"The bin {span} has events, but a multiplicity cannot be negative.")
        if boundaries[number] == boundaries[number + 1]:
            raise InputError(f"The bin {span} has events but holds no whole number. Rebin it to a width of 1 or more.")
    return np.asarray(boundaries.clip(0))


def added(parts: Sequence[Distribution]) -> Distribution:
    """The sum of the distributions of histograms that have the same bins."""
    first = parts[0]
    if any(not np.array_equal(part.boundaries, first.boundaries) for part in parts):  # type: ignore[arg-type]
        raise InputError("The histograms have different bins, and cannot be added.")
    multiplicity = np.concatenate([part.multiplicity for part in parts])
    mass = np.bincount(multiplicity, np.concatenate([part.mass for part in parts]))
    variance = np.bincount(multiplicity, np.concatenate([part.variance for part in parts]))
    return Distribution(np.arange(len(mass)), mass, variance, first.boundaries)
