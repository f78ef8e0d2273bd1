"""What a species is: a whole number for each event, which adds up from the particles of one or more counts."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from ..basics.errors import InputError, listing

# number:     a number of particles, such as protons or pions.
# difference: a number of particles less that of their antiparticles, so that every charge is ±1.
# charge:     a sum over tracks of whole charges of any size, such as the strangeness.
# signed:     any other whole number for each event, of whose particles nothing is known.
Kind = Literal["number", "difference", "charge", "signed"]


@dataclass(frozen=True)
class Species:
    """One species, with what each of its counts adds to it. A count is what one expression of a selection gives.

    The ``kind`` follows from the expression and never from the events, so that all the jobs of a fill agree on it.
    ``went_negative`` marks a supposed number of particles that the events have shown to be none.
    """

    name: str
    kind: Kind
    signs: tuple[tuple[str, int], ...]
    went_negative: bool = False

    @classmethod
    def of_count(cls, name: str, kind: Kind) -> "Species":
        """The species that is just the count of the same name."""
        return cls(name, kind, ((name, 1),))

    @property
    def counts(self) -> list[str]:
        return [count for count, _ in self.signs]

    @property
    def is_number(self) -> bool:
        """Whether this is a number of particles, by its expression and by its events."""
        return self.kind == "number" and not self.went_negative


PROTON = Species("proton", "number", (("protons", 1),))
ANTIPROTON = Species("antiproton", "number", (("antiprotons", 1),))
NET = Species("net", "difference", (("protons", 1), ("antiprotons", -1)))
# Net protons where the input has nothing else.
NET_ALONE = Species.of_count("net", "difference")

# The counts that have options of their own. A table keeps them in its cells.
PROTON_COUNTS = ("protons", "antiprotons", "net")
PROTON_SPECIES = (PROTON.name, ANTIPROTON.name, NET.name)
# The name of the rows with the joint cumulants of protons and antiprotons, which the cells give without being asked.
MIXED = "mixed"


def proton_species(counts: Collection[str]) -> list[Species]:
    """The species that follow from the counts ``protons``, ``antiprotons`` or ``net``."""
    return [species for species in (PROTON, ANTIPROTON, NET, NET_ALONE) if set(species.counts) <= set(counts)]


def pair_name(first: str, second: str) -> str:
    """What stands in the field ``species`` of a pair's rows."""
    return f"{first},{second}"


def is_joint(name: str) -> bool:
    """Whether the rows of this name hold the joint cumulants of two species."""
    return name == MIXED or "," in name


def named_among(typed: str, known: Collection[str]) -> str:
    """The species or pair that a user has ``typed``, with any spaces about its comma."""
    name = ",".join(" ".join(part.split()) for part in str(typed).split(","))
    if name.lower() in (*PROTON_SPECIES, MIXED):  # No count can have these names, in any case.
        name = name.lower()
    if name not in known:
        raise InputError(f"There is no species {typed!r}. Available: {listing(known, 80, '; ')}.")
    return name
