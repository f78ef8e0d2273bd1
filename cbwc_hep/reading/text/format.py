"""What a text format has to say about itself, and the table of particles that most have."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...expressions.columns import Column, offsets_of
from .lines import Lines, Rows
from .numbers import parse_rows

_WHOLE_NUMBERS = ("pid", "charge", "status")


class TextEvent(NamedTuple):
    """The lines of a final state, and the values of the format's ``event_columns``."""

    rows: Rows
    values: tuple[float, ...]


class Format(ABC):
    """Reads one file from its start. Once made, it knows the file's columns, frame and energy.

    Attributes:
        columns: The place of each column in a particle's row, which has ``width`` in all.
        event_columns: What an event has one value of. ``collided`` is 0 if the format marks that the nuclei missed.
        aliases: Names for expressions in these columns.
        notes: What a reader of the results should know about the file.
        least: The fewest columns that a row has if its last ones may run together.
    """

    name: str
    columns: dict[str, int]
    width: int
    least: int | None = None
    event_columns: tuple[str, ...] = ("event", "b", "collided")
    aliases: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    y_cm: float | None = None
    energy: float | None = None
    has_default_energy = False  # which tells samples apart, but is not that of the collisions

    def __init__(self, lines: Lines) -> None:
        self.lines = lines

    @staticmethod
    @abstractmethod
    def recognises(first: Sequence[str]) -> bool:
        """Whether a file with these first lines is of this format."""

    @abstractmethod
    def events(self) -> Iterator[TextEvent | None]:
        """Each event, or None for one without a final state."""

    @property
    def particle_columns(self) -> list[str]:
        return list(self.columns)

    def decode(self, events: Sequence[TextEvent], names: Collection[str]) -> dict[str, Column]:
        """The named columns of some events."""
        offsets = offsets_of(np.array([len(event.rows.lines) for event in events], np.int64))
        particles = self.particles([event.rows for event in events], [n for n in names if n not in self.event_columns])
        values = np.array([event.values for event in events], dtype=float).reshape(len(events), len(self.event_columns))
        columns = {name: Column(per_event) for name, per_event in zip(self.event_columns, values.T, strict=True)}
        for name, per_particle in particles.items():
            columns[name] = Column(per_particle.astype(np.int64) if name in _WHOLE_NUMBERS else per_particle, offsets)
        return columns

    def particles(self, blocks: Sequence[Rows], names: Sequence[str]) -> dict[str, np.ndarray]:
        """The named columns of the particles in these blocks of rows, as flat arrays."""
        places = {name: self.columns[name] for name in names}
        return parse_rows(blocks, places, self.width, self.least or self.width, self.lines)


def places_of(names: str) -> dict[str, int]:
    return {name: place for place, name in enumerate(names.split())}
