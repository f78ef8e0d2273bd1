"""Adding a stream of events to the sums of their multiplicities."""

from collections.abc import Mapping

import numpy as np

from ...series.species import PROTON
from ...table.species_sums import ORDER, Detail, SpeciesSums, Summed, check_size
from . import kernel
from .recipe import recipe_for

# Up to this value, a tally finds the distinct keys faster than sorting does.
_MOST_TO_TALLY = 20_000


class SpeciesAccumulator:
    """The running sums of some species and pairs, by a key such as the multiplicity.

    Each key gets a slot when it comes.
    """

    def __init__(self, summed: Summed, detail: Detail, has_weights: bool) -> None:
        self._summed, self._detail = summed, detail
        self._recipes = {each.species: recipe_for(each.basis, detail, has_weights) for each in summed.observables()}
        self._keys, self._slots = np.zeros(0, np.int64), np.zeros(0, np.int64)  # in the order of the keys
        self._centres = {name: np.zeros((0, recipe.basis.size)) for name, recipe in self._recipes.items()}
        self._totals = {name: np.zeros((0, len(recipe.summands))) for name, recipe in self._recipes.items()}

    def add(self, keys: np.ndarray, logs: Mapping[str, np.ndarray], weights: np.ndarray | None) -> None:
        """Add events, whose log Y is ``logs[name][event, term]`` for each species and pair."""
        distinct, which = _distinct(keys)
        places = np.searchsorted(self._keys, distinct)
        is_new = places == np.searchsorted(self._keys, distinct, side="right")
        if is_new.any():
            self._open_slots(logs, which, is_new)
            self._slots = np.insert(self._slots, places[is_new], len(self._keys) + np.arange(is_new.sum()))
            self._keys = np.insert(self._keys, places[is_new], distinct[is_new])
            places = np.searchsorted(self._keys, distinct)
        bundles = kernel.deal_into_lanes(self._slots[places].take(which))
        weights = np.zeros(0) if weights is None else weights
        for name, recipe in self._recipes.items():
            steps = recipe.steps, recipe.factors, recipe.summands
            kernel.add_events(logs[name], weights, self._centres[name], *bundles, *steps, self._totals[name])

    def _open_slots(self, logs: Mapping[str, np.ndarray], which: np.ndarray, is_new: np.ndarray) -> None:
        """Make room for the keys that are new, and centre each on the mean of its first events."""
        slots, events = slice(len(self._keys), len(self._keys) + int(is_new.sum())), np.bincount(which)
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
            centre[: len(linear)] = self._centres[name][self._slots][:, linear].T
            sums[name] = recipe.sums(centre, self._totals[name][self._slots].T)
        return SpeciesSums(self._summed, self._keys, sums, self._detail)


def load_loops() -> None:
    """Load the compiled loops now, by running them on one track."""
    first, log = np.zeros(1, np.int64), np.zeros((1, ORDER + 1))
    kernel.add_tracks(np.ones(1), np.ones(1, np.int32), first, np.zeros((1, ORDER)))
    SpeciesAccumulator(Summed((PROTON,)), "all", has_weights=False).add(first, {PROTON.name: log}, None)


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys in ascending order, and the position of each event's among them."""
    if keys.max() > _MOST_TO_TALLY or keys.min() < 0:
        return np.unique(keys, return_inverse=True)
    keys = keys.astype(np.intp)
    occurs = np.bincount(keys) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1).take(keys)
