"""What a table keeps for an efficiency that differs from track to track."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...basics import limits
from ...basics.errors import InputError
from ...series.observables import observables
from ...series.runs import run_starts
from ...series.sums import Sums, concatenate

# Part of the stored format: the sums are always kept to this order.
ORDER = 8


@dataclass(frozen=True, eq=False)
class TrackSums:
    """For each species, the centred :class:`Sums` at each occupied multiplicity."""

    multiplicity: np.ndarray
    sums: dict[str, Sums]

    @classmethod
    def empty(cls, counts: Sequence[str]) -> "TrackSums":
        return cls.from_numbers(counts, np.zeros(0, np.int64), np.zeros(0))

    @classmethod
    def sum(cls, parts: Sequence["TrackSums"]) -> "TrackSums":
        parts = [part for part in parts if len(part.multiplicity)] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        multiplicity = np.concatenate([part.multiplicity for part in parts])
        order = np.argsort(multiplicity, kind="stable")
        starts = _starts(multiplicity[order])
        sums = {
            species: concatenate([part.sums[species] for part in parts]).take(order).pooled(starts)
            for species in parts[0].sums
        }
        return cls(multiplicity[order][starts], sums)

    def to_numbers(self) -> np.ndarray:
        """All the sums in one flat array, for storage."""
        arrays = [a for s in self.sums.values() for a in (s.centre, s.events, s.powers, s.products)]
        return np.concatenate([np.asarray(array, dtype=float).ravel() for array in arrays])

    @classmethod
    def from_numbers(cls, counts: Sequence[str], multiplicity: np.ndarray, numbers: np.ndarray) -> "TrackSums":
        sums = {}
        for observable in observables(counts, ORDER, mixed=False):
            arrays = []
            for lead in ((2,), (), (ORDER, observable.basis.size), (observable.basis.size, observable.basis.size)):
                shape = (*lead, len(multiplicity))
                taken, numbers = np.split(numbers, [np.prod(shape)])
                arrays.append(taken.reshape(shape))
            sums[observable.species] = Sums(observable.basis, *arrays)
        return cls(multiplicity, sums)


def _starts(multiplicity: np.ndarray) -> np.ndarray:
    starts = run_starts(multiplicity)
    check_size(len(starts))
    return starts


def check_size(multiplicities: int) -> None:
    if multiplicities > limits.BINS:
        raise InputError(f"A per-track efficiency is limited to {limits.BINS:,} different multiplicities.")
