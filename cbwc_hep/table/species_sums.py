"""What a table keeps of the species and pairs that its cells cannot give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ..basics import limits
from ..basics.errors import InputError
from ..schemas import Json
from ..series.observables import Observable, Pair, Single
from ..series.referenced import Referenced
from ..series.runs import run_starts
from ..series.species import PROTON_COUNTS, PROTON_SPECIES, Species, pair_name, proton_species
from ..series.sums import Sums, concatenate

# Part of the stored format: the sums of a species are always kept to this order.
ORDER = 8

# Which sums are kept. "all" give values and errors, the "powers" of Y give values, and its "means" serve a subsample.
Detail = Literal["all", "powers", "means"]


@dataclass(frozen=True)
class Summed:
    """Which ``species`` and ``pairs`` have their sums made in the fill.

    These are all that ``count`` and ``correlate`` add, and the protons if their efficiency differs between tracks
    or the events have weights. Each of the ``referenced`` species also has sums together with the ``reference``.
    """

    species: tuple[Species, ...] = ()
    pairs: tuple[tuple[Species, Species], ...] = ()
    reference: Species | None = None
    referenced: tuple[Species, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.species or self.pairs)

    def observables(self, order: int = ORDER) -> list[Observable]:
        """All that have sums: the species, the pairs, and the species beside the reference."""
        return [
            *(Single(member, order) for member in self.species),
            *(Pair(*pair, order) for pair in self.pairs),
            *(Referenced(member, self.reference) for member in self.referenced if self.reference),
        ]

    @property
    def added(self) -> list[Species]:
        """The species that are not made of protons."""
        return [member for member in self.species if member.name not in PROTON_SPECIES]

    @property
    def of_one_count(self) -> list[Species]:
        """The species that are not the difference of two counts."""
        return [member for member in self.species if len(member.counts) == 1]

    @property
    def further_names(self) -> list[str]:
        """The names of those species and of the pairs."""
        return [*(member.name for member in self.added), *(pair_name(a.name, b.name) for a, b in self.pairs)]

    @property
    def counts(self) -> list[str]:
        """The counts that the species and the pairs are made of."""
        members = [*self.species, *(member for pair in self.pairs for member in pair), *self.referenced]
        members += filter(None, [self.reference])
        return list(dict.fromkeys(count for member in members for count in member.counts))

    @property
    def has_proton_species(self) -> bool:
        return len(self.added) < len(self.species)

    @property
    def fixes_proton_efficiency(self) -> bool:
        """Whether any of the sums were corrected with the efficiency that the protons had in the fill."""
        return bool(set(self.counts) & set(PROTON_COUNTS))

    def with_negative(self, names: Sequence[str]) -> "Summed":
        """The same, where the species with these ``names`` are marked as having been negative in some event."""

        def marked(member: Species) -> Species:
            return replace(member, went_negative=member.name in names)

        pairs = tuple((marked(a), marked(b)) for a, b in self.pairs)
        return Summed(tuple(map(marked, self.species)), pairs, self.reference, tuple(map(marked, self.referenced)))

    def to_record(self) -> Json:
        def record(member: Species) -> Json:
            return {"name": member.name, "kind": member.kind, "signs": dict(member.signs)}

        return {
            "species": list(map(record, self.species)),
            "pairs": [list(map(record, pair)) for pair in self.pairs],
            "reference": self.reference and record(self.reference),
            "referenced": list(map(record, self.referenced)),
        }

    @classmethod
    def from_record(cls, record: Json) -> "Summed":
        def member(stored: Json) -> Species:
            return Species(stored["name"], stored["kind"], tuple(stored["signs"].items()))

        return cls(
            tuple(map(member, record["species"])),
            tuple((member(a), member(b)) for a, b in record["pairs"]),
            member(record["reference"]) if record.get("reference") else None,
            tuple(map(member, record.get("referenced", ()))),
        )


@dataclass(frozen=True, eq=False)
class SpeciesSums:
    """The centred :class:`Sums` of each ``summed`` species and pair, at each occupied multiplicity.

    Their size does not grow with the number of events, as that of a joint table of many counts would.
    """

    summed: Summed
    multiplicity: np.ndarray
    sums: dict[str, Sums]
    detail: Detail = "all"

    @classmethod
    def sum(cls, parts: Sequence["SpeciesSums"]) -> "SpeciesSums":
        parts = [part for part in parts if len(part.multiplicity)] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        multiplicity = np.concatenate([part.multiplicity for part in parts])
        order = np.argsort(multiplicity, kind="stable")
        starts = run_starts(multiplicity[order])
        check_size(len(starts), parts[0].detail)
        sums = {
            species: concatenate([part.sums[species] for part in parts]).take(order).pooled(starts)
            for species in parts[0].sums
        }
        return cls(parts[0].summed, multiplicity[order][starts], sums, parts[0].detail)

    def has_same_moments(self, other: "SpeciesSums", name: str) -> bool:
        """Whether one species or pair has the same moments at each multiplicity in both, but for rounding."""
        own, others = self.sums[name], other.sums[name]
        if own.basis.size != others.basis.size:
            return False
        scale = np.abs(own.powers[0]).max(axis=0)
        return bool((np.abs(others.recentred(own.centre).powers[0] - own.powers[0]) <= 1e-9 * scale).all())

    def to_numbers(self) -> np.ndarray:
        """All the sums in one flat array, for storage."""
        arrays = [a for s in self.sums.values() for a in (s.centre, s.events, s.powers, s.products) if a is not None]
        return np.concatenate([np.asarray(array, dtype=float).ravel() for array in arrays])

    @classmethod
    def from_numbers(
        cls, summed: Summed, multiplicity: np.ndarray, numbers: np.ndarray, detail: Detail
    ) -> "SpeciesSums":
        """The inverse of :meth:`to_numbers`."""

        def take(*lead: int) -> np.ndarray:
            nonlocal numbers
            taken, numbers = np.split(numbers, [math.prod(lead) * len(multiplicity)])
            return taken.reshape(*lead, len(multiplicity))

        sums = {}
        for observable in summed.observables():
            basis = observable.basis
            centre, events = take(basis.variables), take()
            powers = take(1 if detail == "means" else basis.order, basis.size)
            products = take(basis.size, basis.size) if detail == "all" else None
            sums[observable.species] = Sums(basis, centre, events, powers, products)
        return cls(summed, multiplicity, sums, detail)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle. Those of release 0.3 have only the species of protons, and bases of that release."""
        if "summed" not in state:
            counts = {"proton": "protons", "antiproton": "antiprotons", "net": "net"}
            names = [name for name in state["sums"] if name != "net"] or ["net"]
            summed = Summed(tuple(proton_species([counts[name] for name in names])))
            sums = {o.species: replace(state["sums"][o.species], basis=o.basis) for o in summed.observables()}
            state = state | {"summed": summed, "sums": sums}
        vars(self).update(state)


TrackSums = SpeciesSums  # Pickles of release 0.3 name the class so.


def check_size(multiplicities: int, detail: Detail) -> None:
    # A subsample has no more multiplicities than its table.
    if multiplicities > limits.BINS and detail != "means":
        raise InputError(
            f"A per-track efficiency, a weight, a count and a pair are limited to {limits.BINS:,} different "
            "multiplicities, and as many different volumes. Divide a large one by a constant."
        )
