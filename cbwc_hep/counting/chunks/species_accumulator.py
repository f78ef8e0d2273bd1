"""Adding a stream of events to the sums of their multiplicities."""

from collections.abc import Mapping

import numpy as np

from ...series.species import PROTON
from ...table.species_sums import ORDER, Detail, SpeciesSums, Summed, check_size
from . import kernel
from .recipe import recipe_for
from .slots import Slots, distinct_keys


class SpeciesAccumulator:
    """The running sums of some species and pairs, by a key such as the multiplicity.

    Each key gets a slot when it comes.
    """

    def __init__(self, summed: Summed, detail: Detail, has_weights: bool) -> None:
        self._summed, self._detail = summed, detail
        self._recipes = {each.species: recipe_for(each.basis, detail, has_weights) for each in summed.observables()}
        self._slots = Slots()
        self._centres = {name: np.zeros((0, recipe.basis.size)) for name, recipe in self._recipes.items()}
        self._totals = {name: np.zeros((0, len(recipe.summands))) for name, recipe in self._recipes.items()}

    def add(self, keys: np.ndarray, logs: Mapping[str, np.ndarray], weights: np.ndarray | None) -> None:
        """Add events, whose log Y is ``logs[name][event, term]`` for each species and pair."""
        distinct, which = distinct_keys(keys)
        slots, is_new = self._slots.open(distinct)
        if is_new.any():
            self._make_room(logs, which, is_new)
        bundles = kernel.deal_into_lanes(slots.take(which))
        weights = np.zeros(0) if weights is None else weights
        for name, recipe in self._recipes.items():
            steps = recipe.steps, recipe.factors, recipe.summands
            kernel.add_events(logs[name], weights, self._centres[name], *bundles, *steps, self._totals[name])

    def _make_room(self, logs: Mapping[str, np.ndarray], which: np.ndarray, is_new: np.ndarray) -> None:
        """Make room for the keys that are new, and centre each on the mean of its first events."""
        slots, events = slice(len(self._slots) - int(is_new.sum()), len(self._slots)), np.bincount(which)
        check_size(slots.stop, self._detail)
        for name, recipe in self._recipes.items():
            if slots.stop > len(self._totals[name]):
                room = ((0, 5 * slots.stop // 4 - len(self._totals[name])), (0, 0))
                self._centres[name], self._totals[name] = (np.pad(a[name], room) for a in (self._centres, self._totals))
            for term in recipe.basis.linear:
                self._centres[name][slots, term] = np.rint(np.bincount(which, logs[name][:, term]) / events)[is_new]

    def sums(self) -> SpeciesSums:
        """All that has been added so far."""
        sums = {}
        for name, recipe in self._recipes.items():
            linear = recipe.basis.linear
            centre = np.zeros((recipe.basis.variables, len(self._slots)))
            centre[: len(linear)] = self._centres[name][self._slots.slots][:, linear].T
            sums[name] = recipe.sums(centre, self._totals[name][self._slots.slots].T)
        return SpeciesSums(self._summed, self._slots.keys, sums, self._detail)


def load_loops() -> None:
    """Load the compiled loops now, by running them on one track."""
    first, log = np.zeros(1, np.int64), np.zeros((1, ORDER + 1))
    kernel.add_tracks(np.ones(1), np.ones(1, np.int32), first, np.zeros((1, ORDER)))
    SpeciesAccumulator(Summed((PROTON,)), "all", has_weights=False).add(first, {PROTON.name: log}, None)
