"""The interface that every input format has: events as named columns, a chunk at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ..expressions.columns import Column
from ..table.origin import Ranges


@dataclass(frozen=True)
class Header:
    """All that binding a selection needs to know of an input. Inputs with equal headers share a plan.

    Attributes:
        paths: The names of the columns.
        aliases: Names for expressions, which the file defines.
        text_format: The name of a generator's text format.
        y_cm: The rapidity of the centre of mass, if the file states one.
        notes: What a reader of the results should know about the file.
        from_rows: Whether events were put together from rows, so that a value of the event stands in each row.
    """

    paths: tuple[str, ...]
    aliases: tuple[tuple[str, str], ...] = ()
    text_format: str | None = None
    y_cm: float | None = None
    from_rows: bool = False
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Share:
    """Part ``index`` of ``count`` of an input, without the entries that are ``done``.

    ``selections`` is the number of selections that will count each entry, with all variations and windows.
    """

    index: int = 0
    count: int = 1
    done: Ranges = ()
    chunk_size: int | None = None
    selections: int = 1


@dataclass(frozen=True)
class Chunk:
    """The columns of some ``entries``, and ``tallies`` of what the input left out or could not identify."""

    columns: dict[str, Column]
    entries: range
    tallies: dict[str, int] = field(default_factory=dict)


class Events(ABC):
    """A tree, or a text file. ``energy`` is √s_NN in GeV, where the file states it.

    Events in memory may be a chunk of a longer input. They are then not ``is_whole``, and may have a ``first_entry``.
    """

    name: str
    header: Header
    energy: float | None = None
    is_whole: bool = True
    first_entry: int = 0

    @abstractmethod
    def typename(self, path: str) -> str:
        """The type of a column, as ``inspect`` shows it."""

    @abstractmethod
    def chunks(self, paths: Sequence[str], share: Share) -> Iterator[Chunk]:
        """Read these columns for a share of the events, a chunk at a time."""

    @abstractmethod
    def identity(self) -> tuple[str, str | None]:
        """The UUID and the fingerprint by which repeats are caught. Ask after the chunks are read."""

    def likeness(self) -> str | None:
        """A digest that the same events have in any text format, or None. Ask after the chunks are read."""
        return None

    def first(self, paths: Sequence[str], entries: int | None = None) -> dict[str, Column]:
        """Read these columns for at most the first ``entries``, or for all."""
        chunk = next(self.chunks(paths, Share(chunk_size=entries or 2**62)), None)
        return {} if chunk is None else chunk.columns
