"""Where a table's events came from."""

import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field

from ..basics.urls import public_name, without_secrets
from ..schemas import Json, ToyRecipe

Ranges = tuple[tuple[int, int], ...]

TEXT_MARK = "text-"
# The one source that the variations of a table have if they are trials.
TRIALS = "trials"
# Headers round the energy differently, so two that differ by less than this factor are taken as the same.
_SAME_ENERGY = 1.01

_LEFT_OUT = {
    "masked": "masked",
    "not_final": "not final states",
    "no_collision": "without a collision",
    "failed_cut": "failed the cut",
    "no_weight": "of weight 0",
    "no_percentile": "beyond the centrality axis",
    "overflow": "in histogram overflow",
}


def negative_tally(count: str) -> str:
    """The tally of the events in which a count that was taken for a number of particles is negative."""
    return f"negative:{count}"


def repeated_tally(count: str) -> str:
    """The tally of the events in which a count that was taken for the tracks' charges has one value for all of them."""
    return f"repeated:{count}"


def shared_tally(first: str, second: str) -> str:
    """The tally that is not 0 if the two counts of a pair have any particle in common."""
    return f"shared:{first},{second}"


def are_same_energy(*energies: float) -> bool:
    return max(energies) < _SAME_ENERGY * min(energies)


@dataclass(frozen=True)
class CountedInput:
    """Ranges of entries of one tree, or one histogram, of the file with this UUID.

    UUIDs can be zero or shared, so a ``fingerprint`` of the contents tells such files apart. Tables of
    format 1 have none, and then the UUID decides alone. A text file's UUID is made from its particles.
    Another ``text_format`` rounds those differently, but the same events still have the same ``likeness``.
    """

    path: str
    uuid: str
    name: str
    ranges: Ranges
    fingerprint: str | None = None
    text_format: str | None = None
    likeness: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", public_name(self.path))

    @property
    def is_text(self) -> bool:
        return self.uuid.startswith(TEXT_MARK)

    @property
    def key(self) -> tuple[str, str]:
        return self.uuid, self.name


@dataclass(frozen=True)
class Origin:
    """The selection in canonical form (None for bare arrays), the inputs, and what was left out.

    ``tallies`` counts entries by the reasons in ``_LEFT_OUT``, and those ``floored``. ``skipped`` holds a
    path and a reason for each bad file. ``toy`` is the recipe of toy events, if all have the same. ``datasets`` are
    the names that coffea gave the inputs.
    """

    selection: Json | None = None
    inputs: tuple[CountedInput, ...] = ()
    tallies: dict[str, int] = field(default_factory=dict)
    skipped: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    toy: ToyRecipe | None = None
    energies: tuple[float, ...] = ()
    unused_definitions: tuple[str, ...] = ()
    datasets: tuple[str, ...] = ()

    @property
    def energy(self) -> float | None:
        """The √s_NN in GeV that the inputs state, if they agree. An afterburner states only a default."""
        if self.tallies.get("default_energy"):
            return None
        return min(self.energies) if self.energies and are_same_energy(*self.energies) else None

    def account(self, events: int) -> str:
        """A line that accounts for every entry read."""
        left_out = {text: self.tallies[key] for key, text in _LEFT_OUT.items() if self.tallies.get(key)}
        parts = [f"{events + sum(left_out.values()):,} read", *(f"{n:,} {text}" for text, n in left_out.items())]
        return ", ".join(parts)

    def to_record(self) -> Json:
        record = {"sources" if name == "inputs" else name: value for name, value in asdict(self).items()}
        for name in ("unused_definitions", "datasets"):
            if not record[name]:
                del record[name]
        return record

    @classmethod
    def from_record(cls, record: Json) -> "Origin":
        inputs = tuple(
            CountedInput(**stored | {"ranges": tuple(map(tuple, stored["ranges"]))}) for stored in record["sources"]
        )
        skipped = tuple((public_name(path), without_secrets(reason)) for path, reason in record["skipped"])
        notes, energies = tuple(record["notes"]), tuple(record.get("energies", ()))
        unused = tuple(record.get("unused_definitions") or _unused_definitions_in(notes))
        tallies, datasets = record["tallies"], tuple(record.get("datasets", ()))
        return cls(record["selection"], inputs, tallies, skipped, notes, record["toy"], energies, unused, datasets)

    def __setstate__(self, state: Json) -> None:
        """Load a pickle. In those of release 0.3, as in a table's file, the inputs are called ``sources``."""
        vars(self).update({"inputs" if name == "sources" else name: value for name, value in state.items()})


Source = CountedInput  # Pickles of release 0.3 name the class so.


def _unused_definitions_in(notes: Iterable[str]) -> list[str]:
    """Tables of earlier releases name their unused definitions only in a note."""
    start = "The selection does not use "
    return [name for note in notes if note.startswith(start) for name in re.findall(r"\w+", note.removeprefix(start))]
