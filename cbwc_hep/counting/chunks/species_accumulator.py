"""Adding a stream of events to the sums of their multiplicities."""

from collections.abc import Mapping

import numpy as np

from ...series.species import PROTON
from ...table.species_sums import ORDER, SpeciesSums, Summed, check_size
from . import kernel
from .recipe import recipe_for

# Up to this multiplicity, a tally finds the distinct values faster than sorting does.
_MOST_TO_TALLY = 20_000


class SpeciesAccumulator:
    """The running sums of some species and pairs. Each multiplicity gets a slot when it first comes."""

    def __init__(self, summed: Summed) -> None:
        self._summed = summed
        self._recipes = {observable.species: recipe_for(observable.basis) for observable in summed.observables()}
        self._multiplicity = np.zeros(0, np.int64)
        self._centres = {name: np.zeros((0, recipe.basis.size)) for name, recipe in self._recipes.items()}
        self._totals = {name: np.zeros((0, len(recipe.summands))) for name, recipe in self._recipes.items()}

    def add(self, multiplicity: np.ndarray, logs: Mapping[str, np.ndarray]) -> None:
        """Add events, whose log Y is ``logs[name][event, term]`` for each species and pair."""
        distinct, which = _distinct(multiplicity)
        is_new = ~np.isin(distinct, self._multiplicity)
        check_size(len(self._multiplicity) + int(is_new.sum()))
        self._multiplicity = np.append(self._multiplicity, distinct[is_new])
        order = np.argsort(self._multiplicity)
        slots = order[np.searchsorted(self._multiplicity, distinct, sorter=order)].take(which)
        bundles = kernel.deal_into_lanes(slots)
        for name, recipe in self._recipes.items():
            log = logs[name]
            if is_new.any():
                self._open_slots(name, log, which, is_new)
            centres, totals = self._centres[name], self._totals[name]
            kernel.add_events(log, centres, *bundles, recipe.steps, recipe.factors, recipe.summands, totals)

    def _open_slots(self, name: str, log: np.ndarray, which: np.ndarray, is_new: np.ndarray) -> None:
        """Make room for the multiplicities that are new, and centre each on the mean of its first events."""
        basis, events = self._recipes[name].basis, np.bincount(which)
        centres = np.zeros((int(is_new.sum()), basis.size))
        for term in basis.linear:
            centres[:, term] = np.rint(np.bincount(which, log[:, term]) / events)[is_new]
        self._centres[name] = np.concatenate([self._centres[name], centres])
        if len(self._multiplicity) > len(self._totals[name]):
            room = 3 * len(self._multiplicity) // 2 - len(self._totals[name])
            self._totals[name] = np.pad(self._totals[name], ((0, room), (0, 0)))

    def sums(self) -> SpeciesSums:
        """All that has been added so far."""
        order, sums = np.argsort(self._multiplicity), {}
        for name, recipe in self._recipes.items():
            linear = recipe.basis.linear
            centre = np.zeros((recipe.basis.variables, len(order)))
            centre[: len(linear)] = self._centres[name][order][:, linear].T
            sums[name] = recipe.sums(centre, self._totals[name][order].T)
        return SpeciesSums(self._summed, self._multiplicity[order], sums)


def load_loops() -> None:
    """Load the compiled loops now, by running them on one track."""
    first, log = np.zeros(1, np.int64), np.zeros((1, ORDER + 1))
    kernel.add_tracks(np.ones(1), np.ones(1, np.int32), first, np.zeros((1, ORDER)))
    SpeciesAccumulator(Summed((PROTON,))).add(first, {PROTON.name: log})


def _distinct(multiplicity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct multiplicities in ascending order, and the position of each event's among them."""
    if multiplicity.max() > _MOST_TO_TALLY:
        return np.unique(multiplicity, return_inverse=True)
    multiplicity = multiplicity.astype(np.intp)
    occurs = np.bincount(multiplicity) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1).take(multiplicity)
