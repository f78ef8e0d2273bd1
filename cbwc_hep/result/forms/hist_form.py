"""Results as histograms with errors."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..records import Bins, Row

Numbers = Sequence[float | None] | np.ndarray

if TYPE_CHECKING:
    import hist

    DenseHistogram = hist.Hist[Any]


def _filled(
    axis: "hist.axis.StrCategory | hist.axis.Variable", index: slice | np.ndarray, values: Numbers, errors: Numbers
) -> "DenseHistogram":
    """A histogram that has these values and errors in the bins ``index``, and NaN in all others."""
    import hist

    histogram = hist.Hist(axis, storage=hist.storage.Weight())
    view: Any = histogram.view()
    view.value, view.variance = np.nan, np.nan
    view.value[index] = np.array(values, dtype=float)
    view.variance[index] = np.array(errors, dtype=float) ** 2
    return histogram


def by_class(rows: Sequence[Row]) -> "DenseHistogram":
    """A histogram with a bin for the class of each row."""
    import hist

    axis = hist.axis.StrCategory([row.centrality for row in rows], name="centrality", overflow=False)
    return _filled(axis, slice(None), [row.value for row in rows], [row.error for row in rows])


def by_bin(bins: Bins, values: np.ndarray, errors: np.ndarray, name: str) -> "DenseHistogram":
    """A histogram against the multiplicity. A run of empty bins becomes one bin, so that an outlier costs no memory."""
    import hist

    edges = np.union1d(bins.low, bins.high)
    axis = hist.axis.Variable(edges, name=name)
    return _filled(axis, np.searchsorted(edges, bins.low), values, errors)
