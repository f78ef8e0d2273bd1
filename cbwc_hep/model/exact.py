"""The exact values of one class, for either kind of model."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..series.basis import weighted_cumulants
from ..series.observables import Observable, Quantities
from ..series.runs import ONE_RUN
from ..series.sums import Sums
from .conserved import ConservedBaryons, conserved_baryons
from .distributions import support
from .formulas import GeneratingFunctions, mean_volume
from .model import Model
from .sum_of_collisions import SumOfCollisions


class ExactValues(NamedTuple):
    """The quantities of one class, without ratios: at its fixed mean volume, of all its events, and in each bin."""

    true: Quantities
    full: Quantities
    bins: Quantities


class ExactFormulas:
    """Exact values of the paper's model, from its generating functions."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def support(self, low: int, high: int | None, depth: float) -> tuple[np.ndarray, np.ndarray]:
        """The multiplicities in [low, high) with P within e^−depth of the largest there, and their relative P."""
        return support(self._model, low, high, depth)

    def probability(self, multiplicity: np.ndarray) -> np.ndarray:
        return self._model.probability(multiplicity=multiplicity)

    def values(
        self,
        observables: Sequence[Observable],
        multiplicity: np.ndarray,
        p: np.ndarray,
        starts: np.ndarray,
        is_cut: bool,
    ) -> Iterator[tuple[Observable, ExactValues]]:
        """The values of each species in a class that has these multiplicities with the probabilities ``p``.

        Its bins begin at ``starts``.
        """
        order = observables[0].basis.order
        in_bins, in_class = (weighted_cumulants(multiplicity, p, runs, order) for runs in (starts, ONE_RUN))
        volume = mean_volume(self._model, in_class[0, 0]) if is_cut else 1.0
        for observable in observables:
            pair = [GeneratingFunctions.of(self._model, observable, factorial=factorial) for factorial in (False, True)]
            true = _quantities(observable, *(volume * g.true() for g in pair))
            full = _quantities(observable, *(g.in_bins(in_class)[:, 0] if is_cut else g.full() for g in pair))
            yield observable, ExactValues(true, full, _quantities(observable, *(g.in_bins(in_bins) for g in pair)))


def _quantities(observable: Observable, cumulants: np.ndarray, factorial: np.ndarray | None = None) -> Quantities:
    """The quantities of a cumulant series.

    Factorial cumulants come from their own series if there is one, since small ones lose digits when they are made from
    the cumulants.
    """
    basis = observable.basis
    out = observable.quantities(cumulants, basis.exp(cumulants) if observable.has_moments else None)
    if observable.has_factorial and factorial is not None:
        out |= {f"F{n}": value for n, value in enumerate(basis.derivatives(factorial)) if n}
    return out


class ExactSums:
    """Exact values of a model that is known by its sums at each M. It has the methods of :class:`ExactFormulas`."""

    def __init__(self, model: SumOfCollisions | ConservedBaryons) -> None:
        self._model = model
        self._events: dict[str, Sums] = {}

    def support(self, low: int, high: int | None, depth: float) -> tuple[np.ndarray, np.ndarray]:
        p = self._model.distribution[0][low:high]
        kept = np.flatnonzero(p > max(p.max(initial=0) * np.exp(-depth), 1e-50))
        return low + kept, p[kept]

    def probability(self, multiplicity: np.ndarray) -> np.ndarray:
        p = np.append(self._model.distribution[0], 0)
        return np.asarray(p[np.minimum(multiplicity, len(p) - 1).astype(np.intp)])

    def values(
        self,
        observables: Sequence[Observable],
        multiplicity: np.ndarray,
        p: np.ndarray,
        starts: np.ndarray,
        is_cut: bool,
    ) -> Iterator[tuple[Observable, ExactValues]]:
        for observable in observables:
            if observable.species not in self._events:
                self._events[observable.species] = self._model.events(observable)
            sums = self._events[observable.species].take(multiplicity)
            true = self._model.true(observable, multiplicity)
            full, bins = sums.pooled(ONE_RUN).cumulants("moments")[:, 0], sums.pooled(starts).cumulants("moments")
            yield observable, ExactValues(*(_quantities(observable, series) for series in (true, full, bins)))


def exact_of(model: Model | SumOfCollisions) -> ExactFormulas | ExactSums:
    """What computes the exact values of a model."""
    if isinstance(model, SumOfCollisions):
        return ExactSums(model)
    return ExactFormulas(model) if model.gas is None else ExactSums(conserved_baryons(model))
