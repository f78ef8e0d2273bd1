"""Each event's log Y for the species and pairs of one selection.

A track with the charges a and b of two species and the efficiency ε adds aⁱ·bʲ·κᵢ₊ⱼ(1/ε)/(i!·j!) to the term tⁱsʲ,
where κₙ(p) is a cumulant of a Bernoulli trial. So a pair needs the sums of each species, and those of shared tracks.
"""

from collections import Counter as Tallies
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import factorial

import numpy as np

from ...basics.errors import InputError, located
from ...expressions.nodes import Node, number
from ...series.observables import PAIR_ORDER, Observable, Pair, Single
from ...series.referenced import Referenced
from ...series.species import PROTON_COUNTS
from ...table.efficiency.options import check_efficiency, option_of
from ...table.origin import negative_tally, repeated_tally, shared_tally
from ...table.species_sums import ORDER, Summed
from ..selection.terms import ColumnTypes, Count, may_share_unseen
from . import kernel
from .particles import BlockParticles, Candidates, Particles

# Two efficiencies of a track are the same within this share, which allows for a branch of single precision.
_SAME_EFFICIENCY = 1e-6
# A count, or two counts for the particles that they share.
_Source = str | tuple[str, str]


@dataclass(frozen=True)
class _Detected:
    """Some ``particles``, which lie among the ``candidates``, and the ``efficiency`` of each candidate."""

    particles: Particles
    candidates: Candidates
    efficiency: np.ndarray

    @cached_property
    def values(self) -> np.ndarray:
        """The charge of each candidate, or its number of particles."""
        return self.particles.values.take(self.candidates.index).astype(np.int32, copy=False)

    @cached_property
    def efficiency_by_place(self) -> np.ndarray:
        """The efficiency of every track of the collection, or of every event, as far as they are candidates."""
        efficiency = np.ones(len(self.particles.values))
        efficiency[self.candidates.index] = self.efficiency
        return efficiency

    def check_efficiency(self) -> None:
        check_efficiency(np.where(self.values, self.efficiency, 1), lambda at: f"in {self.candidates.view.place(at)}")


class EventSeries:
    """Gives log Y for the events of each block, and ``tallies`` what the notes on a species need."""

    def __init__(
        self, summed: Summed, counts: Mapping[str, Count], efficiencies: Mapping[str, Node], types: ColumnTypes
    ) -> None:
        self._counts, self._efficiencies, self._types = counts, efficiencies, types
        self._matrices = {observable.species: dict(_matrices(observable)) for observable in summed.observables()}
        self._are_same_tracks: dict[frozenset[str], bool] = {}
        self.tallies: Tallies[str] = Tallies()

    def logs(self, source: BlockParticles) -> dict[str, np.ndarray]:
        """``[event, term]`` of each species and pair."""
        events = len(source.block.entries)
        detected = {count: list(self._detected(count, source)) for count in self._counts}
        sums: dict[_Source, np.ndarray] = {count: self._own_sums(count, detected[count], events) for count in detected}
        logs = {}
        for name, matrices in self._matrices.items():
            for key in matrices:
                if isinstance(key, tuple) and key not in sums:
                    sums[key] = self._shared_sums(key, detected, events)
            first, *others = (sums[key][:, : len(matrix)] @ matrix for key, matrix in matrices.items())
            logs[name] = sum(others, first)
        return logs

    def _detected(self, count: str, source: BlockParticles) -> Iterator[_Detected]:
        """The particles of a count in each collection."""
        kind, terms = self._counts[count]
        merged: list[Particles] = []
        with located(count if count in PROTON_COUNTS else f"count {count}"):
            for particles in map(source.particles, terms):
                same = [n for n, other in enumerate(merged) if self._overlap((count,), other, particles)]
                if same and particles.lists is not None:
                    values = np.add(merged[same[0]].values, particles.values, dtype=np.int32)
                    merged[same[0]] = replace(merged[same[0]], values=values)
                else:
                    merged.append(particles)
        if count not in PROTON_COUNTS:
            self._tally(count, merged, source)
        with located(option_of(count)):
            if kind == "signed" and count in self._efficiencies:
                raise InputError(
                    f"Losses act on particles, and {count} does not tell its own. Give it as a sum over tracks. "
                    "Without tracks, only a number of particles can be corrected, or the difference of two that are "
                    "given as --protons and --antiprotons."
                )
            for particles in merged:
                efficiency = self._efficiencies.get(count, number(1))
                yield _Detected(particles, *source.efficiencies(count, particles, efficiency))

    def _tally(self, count: str, merged: list[Particles], source: BlockParticles) -> None:
        """Count the events that speak against the kind of species which the expression has made of a count."""
        kind, (first, *others) = self._counts[count].kind, merged
        numbers = [particles.values for particles in merged if particles.lists is None]
        if kind == "number" and numbers and (is_negative := np.min(numbers, axis=0) < 0).any():
            if count in self._efficiencies:
                place = source.block.place(None, int(is_negative.argmax()))
                raise InputError(
                    f"{option_of(count)}: {count} is negative in {place}, "
                    "so it is no number of particles, and cannot be corrected. Give it as a sum over tracks."
                )
            self.tallies[negative_tally(count)] += int(is_negative.sum())
        elif kind == "charge" and first.lists is not None and not others:
            parents = first.lists.parents
            if not ((first.values[1:] != first.values[:-1]) & (parents[1:] == parents[:-1])).any():
                self.tallies[repeated_tally(count)] += len(source.block.entries)

    def _overlap(self, counts: tuple[str, ...], a: Particles, b: Particles) -> bool:
        """Whether two terms of these ``counts`` are about the same particles.

        If a correction must guess, it refuses.
        """
        if self._settle_collection(a, b):
            return True
        if self._efficiencies.keys() & set(counts) and may_share_unseen(a.term, b.term, self._types):
            raise InputError(
                f"The correction of {' and '.join(counts)} must know which particles {a.term.node} and {b.term.node} "
                "share, and cannot tell. Write each as a condition or a charge for each track of one collection."
            )
        return False

    def _settle_collection(self, a: Particles, b: Particles) -> bool:
        """Whether two terms are the same number, or tracks of one collection. The answer is kept for later blocks.

        As in expressions, lists are of one collection if their lengths agree. In a few events that can be chance, so a
        later block that shows otherwise is refused.
        """
        if a.lists is None or b.lists is None:
            return a.lists is b.lists and a.term.node.text == b.term.node.text
        key = frozenset([a.term.node.text, b.term.node.text])
        if a.lists is not b.lists:
            if self._are_same_tracks.get(key):
                raise InputError(
                    f"{a.lists.name} and {b.lists.name} belong to different collections, but in the first entries "
                    "their lengths agreed by chance. Read more entries at once, with --chunk-size."
                )
            self._are_same_tracks[key] = False
        elif key not in self._are_same_tracks and np.logical_and(a.values, b.values).any():
            self._are_same_tracks[key] = True
        return self._are_same_tracks.get(key, True)

    def _own_sums(self, count: str, parts: list[_Detected], events: int) -> np.ndarray:
        """The sums of :func:`kernel.add_tracks` over the particles of one count."""
        total = np.zeros((events, 2 * ORDER - 1 if self._counts[count].kind == "charge" else ORDER))
        for part in parts:
            is_number = part.particles.lists is None
            sums = np.zeros(total.shape) if is_number else total
            charges = (part.values != 0).astype(np.int32) if is_number else part.values
            if not kernel.add_tracks(part.efficiency, charges, part.candidates.parents, sums):
                with located(option_of(count)):
                    part.check_efficiency()
            if is_number:
                total += sums * part.particles.values[:, np.newaxis]
        return total

    def _shared_sums(self, counts: tuple[str, str], detected: dict[str, list[_Detected]], events: int) -> np.ndarray:
        """The sums of :func:`kernel.add_shared_tracks` over the particles that two counts share."""
        total = np.zeros((events, PAIR_ORDER - 1, PAIR_ORDER - 1))
        for a, b in product(*(detected[count] for count in counts)):
            if not self._overlap(counts, a.particles, b.particles):
                continue
            of_second = b.particles.values.take(a.candidates.index)
            among = np.flatnonzero(np.logical_and(a.values, of_second))
            efficiency, parents = a.efficiency.take(among), a.candidates.parents.take(among)
            other = b.efficiency_by_place.take(a.candidates.index.take(among))
            if (differs := np.abs(efficiency - other) > _SAME_EFFICIENCY * efficiency).any():
                at = int(differs.argmax())
                raise InputError(
                    f"{counts[0]} and {counts[1]} are correlated and share the particle in "
                    f"{a.candidates.view.place(int(among[at]))}, but give it the efficiencies {efficiency[at]:.7g} and "
                    f"{other[at]:.7g}. A particle has one efficiency, which is 1 where none is given."
                )
            self.tallies[shared_tally(*counts)] += len(among)
            if a.particles.lists is None:
                sums, ones = np.zeros(total.shape), np.ones(len(among), np.int32)
                kernel.add_shared_tracks(efficiency, ones, ones, parents, sums)
                total += sums * a.particles.values[:, np.newaxis, np.newaxis]
            else:
                charges = a.values.take(among), of_second.take(among).astype(np.int32)
                kernel.add_shared_tracks(efficiency, *charges, parents, total)
        return total.reshape(events, -1)


def _matrices(observable: Observable) -> Iterator[tuple[_Source, np.ndarray]]:
    """For each count, and for each two that may share particles, the matrix from its sums to the terms of log Y."""
    basis = observable.basis
    if isinstance(observable, Referenced):  # With no particle in common, the two just add their log Y.
        for alone, places in zip(observable.alone, observable.places, strict=True):
            for key, own in _matrices(alone):
                matrix = np.zeros((len(own), basis.size))
                matrix[:, places] = own
                yield key, matrix
        return
    if isinstance(observable, Single) and observable.member.kind == "charge":
        # The sums have the cumulants up to ORDER, and then the means of the baseline.
        matrix = np.zeros((2 * ORDER - 1, basis.size))
        matrix[range(basis.order), list(observable.cumulant_names.values())] = 1
        matrix[range(ORDER, ORDER + basis.order - 1), basis.linear[1:]] = 1
        yield observable.species, basis.from_derivatives(matrix.T).T.copy()
        return
    for count in observable.loadings:
        matrix = np.zeros((basis.order, basis.size))
        matrix[np.subtract(basis.degrees[1:], 1), np.arange(1, basis.size)] = observable.poisson_series(count)[1:]
        yield count, matrix
    if isinstance(observable, Pair):
        for (first, x), (second, y) in product(*(member.signs for member in observable.members)):
            # Protons and antiprotons are different particles. What a count shares with itself is in its loadings.
            if not {first, second} <= set(PROTON_COUNTS):
                matrix = np.zeros((PAIR_ORDER - 1, PAIR_ORDER - 1, basis.size))
                for (i, j), place in basis.index.items():
                    if i and j:
                        matrix[i - 1, j - 1, place] = x**i * y**j / (factorial(i) * factorial(j))
                yield (first, second), matrix.reshape(-1, basis.size)
