"""The exact values of one class, for either kind of model."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..series.basis import weighted_cumulants
from ..series.observables import Observable, Quantities
from ..series.sums import Sums
from .collisions import SumOfCollisions
from .distributions import support
from .formulas import GeneratingFunctions, mean_volume
from .model import Model

_ONE_GROUP = np.zeros(1, dtype=int)


class ClassValues(NamedTuple):
    """The quantities that are linear in cumulants and moments: at the fixed mean volume, of the class, of each bin."""

    true: Quantities
    full: Quantities
    bins: Quantities


class ExactFormulas:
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
    ) -> Iterator[tuple[Observable, ClassValues]]:
        """For a class with this support, whose bins begin at ``starts``."""
        order = observables[0].basis.order
        in_bins, in_class = (weighted_cumulants(multiplicity, p, each, order) for each in (starts, _ONE_GROUP))
        volume = mean_volume(self._model, in_class[0, 0]) if is_cut else 1.0
        for each in observables:
            pair = [GeneratingFunctions.of(self._model, each, factorial=factorial) for factorial in (False, True)]
            true = _quantities(each, *(volume * g.true() for g in pair))
            full = _quantities(each, *(g.in_bins(in_class)[:, 0] if is_cut else g.full() for g in pair))
            yield each, ClassValues(true, full, _quantities(each, *(g.in_bins(in_bins) for g in pair)))


def _quantities(observable: Observable, cumulants: np.ndarray, factorial: np.ndarray | None = None) -> Quantities:
    """Factorial cumulants come from their own series if there is one: from the cumulants, small ones lose digits."""
    basis = observable.basis
    out = observable.quantities(cumulants, None if observable.species == "mixed" else basis.exp(cumulants))
    if observable.has_factorial and factorial is not None:
        out |= {f"F{n}": value for n, value in enumerate(basis.derivatives(factorial)) if n}
    return out


class ExactSums:
    """The same methods, for sums of collisions."""

    def __init__(self, model: SumOfCollisions) -> None:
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
    ) -> Iterator[tuple[Observable, ClassValues]]:
        collisions = np.average(self._model.distribution[1][multiplicity], weights=p)
        for each in observables:
            if each.species not in self._events:
                self._events[each.species] = self._model.events(each)
            sums = self._events[each.species].take(multiplicity)
            one, full, bins = (
                part.pooled(first).cumulants("moments")
                for part, first in ((self._model.one_collision(each), _ONE_GROUP), (sums, _ONE_GROUP), (sums, starts))
            )
            yield (
                each,
                ClassValues(*(_quantities(each, series) for series in (collisions * one[:, 0], full[:, 0], bins))),
            )


def exact_of(model: Model | SumOfCollisions) -> ExactFormulas | ExactSums:
    return ExactFormulas(model) if isinstance(model, Model) else ExactSums(model)
