"""Sorting events into bins of the multiplicity, with awkward."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np
from numpy.typing import ArrayLike

from ..basics import limits
from ..basics.errors import InputError, suggestion


def group_by_multiplicity(events: Any, multiplicity: ArrayLike | str, edges: ArrayLike) -> ak.Array:
    """Group events into multiplicity bins, for an analysis of your own.

    This sorts the events. For cumulants a :class:`CountTable` is much faster.

    Args:
        events: Anything that awkward takes as an array, with an element for each event.
        multiplicity: A value for each event, or the name of a field of ``events``.
        edges: The inclusive lower end of each bin, in any order. The last bin has no upper end, and events below
            the lowest edge are left out.

    Returns:
        An awkward array ``[bin][event]``. The bins ascend, and events keep their order within a bin.

    Example:
        >>> import cbwc_hep as cb
        >>> cb.group_by_multiplicity(["a", "b", "c", "d"], [12, 3, 25, 10], [10, 20]).tolist()
        [['a', 'd'], ['c']]
    """
    events = ak.Array(events)
    if isinstance(multiplicity, str):
        if multiplicity not in events.fields:
            raise InputError(f"The events have no field {multiplicity!r}. {suggestion(multiplicity, events.fields)}")
        multiplicity = events[multiplicity]
    values, lows = np.asarray(multiplicity), np.sort(np.atleast_1d(edges))
    if values.shape != (len(events),) or np.isnan(values).any():
        raise InputError(f"multiplicity must hold one number for each of the {len(events)} events.")
    if lows.ndim != 1 or not len(lows) or np.isnan(lows).any() or (lows[1:] == lows[:-1]).any():
        raise InputError("edges must be one or more different numbers.")
    bins = np.searchsorted(lows, values, side="right")
    sizes = np.bincount(bins, minlength=len(lows) + 1)
    return ak.unflatten(events[np.argsort(bins, kind="stable")[sizes[0] :]], sizes[1:])


def bin_starts(
    multiplicity: np.ndarray, low: int, width: int, most: int = limits.BINS
) -> tuple[np.ndarray, np.ndarray]:
    """The lower edges of the occupied bins, and where each begins in the ascending ``multiplicity``."""
    lows = np.unique(low + (multiplicity - low) // width * width)
    if len(lows) > most:
        raise InputError(f"A class has {len(lows):,} bins, and the limit is {most:,}. Raise --bin-width.")
    grouped = group_by_multiplicity(np.arange(len(multiplicity)), multiplicity, lows)
    return lows, ak.to_numpy(grouped[:, 0])
