"""Adding a stream of events to the sums of their multiplicities."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial

from ...series.observables import Observable, observables
from ...series.sums import Sums
from ...table.efficiency.track_sums import ORDER, TrackSums, check_size
from . import kernel

# Up to this multiplicity, a tally finds the distinct values faster than sorting does.
_MOST_TO_TALLY = 20_000


@cache
def _log_coefficients() -> np.ndarray:
    """``[n, m]``: the coefficient of tⁿ·qᵐ in the log Y of one particle, where q = 1/ε − 1.

    Bernoulli cumulants obey κₙ₊₁ = p·(1 − p)·dκₙ/dp. In q all their terms have one sign, so nothing cancels.
    """
    matrix = np.zeros((ORDER + 1, ORDER + 1))
    coefficient = Polynomial([1, 1])
    for n in range(1, ORDER + 1):
        matrix[n, : n + 1] = coefficient.coef
        coefficient = Polynomial([0, -1, -1]) * coefficient.deriv() / (n + 1)
    return matrix


class TrackAccumulator:
    """The running sums of a per-track efficiency correction. Each multiplicity gets a slot when it first comes."""

    def __init__(self, counts: Sequence[str]) -> None:
        self._counts = counts
        self._observables = observables(counts, ORDER, mixed=False)
        self._signs = np.array([_signs(observable, counts) for observable in self._observables])
        self._multiplicity = np.zeros(0, np.int64)
        self._centres = np.zeros((len(self._observables), 2, 0))
        self._sums = np.zeros((len(self._observables), 0, kernel.WIDTH))

    def add(self, multiplicity: np.ndarray, odds_sums: Mapping[str, np.ndarray]) -> None:
        """Add events to the sums of their multiplicities.

        ``odds_sums[count][event, m]`` comes from :func:`kernel.odds_sums`.
        """
        logs = np.empty((len(self._counts), len(multiplicity), ORDER + 1))
        for name, log in zip(self._counts, logs, strict=True):
            np.matmul(odds_sums[name], _log_coefficients().T, out=log)
        events, slots = kernel.deal_into_lanes(self._slots(multiplicity, logs[:, :, 1]))
        for signs, centres, sums in zip(self._signs, self._centres, self._sums, strict=True):
            kernel.add_events(logs, signs, events, slots, centres, sums)

    def _slots(self, multiplicity: np.ndarray, corrected_counts: np.ndarray) -> np.ndarray:
        """Each event's slot. A new one is centred on the mean of its first events."""
        distinct, which = _distinct(multiplicity)
        new = ~np.isin(distinct, self._multiplicity)
        if new.any():
            check_size(len(self._multiplicity) + int(new.sum()))
            means = np.array([np.bincount(which, count) for count in corrected_counts]) / np.bincount(which)
            centres = np.rint(np.einsum("oct,cs->ots", self._signs[:, :, [1, -1]], means[:, new]))
            self._centres = np.ascontiguousarray(np.concatenate([self._centres, centres], axis=-1))
            self._multiplicity = np.append(self._multiplicity, distinct[new])
            if len(self._multiplicity) > self._sums.shape[1]:
                room = 3 * len(self._multiplicity) // 2 - self._sums.shape[1]
                self._sums = np.pad(self._sums, ((0, 0), (0, room), (0, 0)))
        order = np.argsort(self._multiplicity)
        return order[np.searchsorted(self._multiplicity, distinct, sorter=order)].take(which)

    def track_sums(self) -> TrackSums:
        if not len(self._multiplicity):
            return TrackSums.empty(self._counts)
        order = np.argsort(self._multiplicity)
        sums = {
            observable.species: _unpacked(observable, centre[:, order], rows[order].T)
            for observable, centre, rows in zip(self._observables, self._centres, self._sums, strict=True)
        }
        return TrackSums(self._multiplicity[order], sums)


def load_loops() -> None:
    """Load the compiled loops now, by running them on one track."""
    sums, first = np.zeros((1, ORDER + 1)), np.zeros(1, np.int64)
    kernel.odds_sums(np.ones(1), np.ones(1, bool), first, sums)
    TrackAccumulator(["protons"]).add(first, {"protons": sums})


def _signs(observable: Observable, counts: Sequence[str]) -> np.ndarray:
    """``[count, term]``: the factor with which each term of a count's log Y enters the observable's."""
    signs = np.zeros((len(counts), kernel.TERMS))
    for name, (in_t, in_s) in observable.loadings.items():
        signs[counts.index(name)] = [0, *(in_t**n for n in range(1, ORDER + 1)), in_s]
    return signs


def _distinct(multiplicity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct multiplicities in ascending order, and the position of each event's among them."""
    if multiplicity.max() > _MOST_TO_TALLY:
        return np.unique(multiplicity, return_inverse=True)
    multiplicity = multiplicity.astype(np.intp)
    occurs = np.bincount(multiplicity) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1).take(multiplicity)


def _unpacked(observable: Observable, centre: np.ndarray, rows: np.ndarray) -> Sums:
    """The :class:`Sums` in the kernel's rows, given as ``[number, slot]``."""
    products = np.zeros((kernel.TERMS, kernel.TERMS, rows.shape[1]))
    i, j = np.triu_indices(kernel.TERMS)
    products[i, j] = products[j, i] = rows[kernel.TRIANGLE :]
    events = products[0, 0]

    powers_of_log = np.zeros((ORDER, kernel.TERMS, rows.shape[1]))
    j, n = np.triu_indices(ORDER)
    powers_of_log[j, n + 1] = rows[: kernel.TRIANGLE]
    powers_of_log[0, -1] = products[0, -1]
    k = np.arange(1.0, ORDER + 1)
    powers = np.tensordot(k[:, np.newaxis] ** k, powers_of_log, 1)
    powers[:, 0] = events

    terms = [kernel.TERMS - 1 if b else a for a, b in observable.basis.exponents]
    return Sums(observable.basis, centre, events, powers[:, terms], products[terms][:, terms])
