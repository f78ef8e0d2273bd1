"""Events as named arrays in memory: an awkward array, a dict of columns, a structured array or a data frame."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import awkward as ak
import numpy as np
import xxhash

from ...basics.errors import InputError, listing
from ...expressions.columns import Column
from ..events import Chunk, Header, Share
from ..trees.tree import Tree
from .masks import Masks

_VALUES_HASHED = 1000


def column_names(events: Any) -> list[Any]:
    """The names of an object's columns, which it lacks if it holds no events."""
    if isinstance(events, ak.Array):
        return list(events.fields)
    if isinstance(events, np.ndarray):
        return list(events.dtype.names or ())
    if callable(getattr(events, "keys", None)):
        return list(events.keys())
    return list(getattr(events, "column_names", None) or getattr(events, "columns", ()))  # Arrow's and Polars's


class _NamedArrays(Mapping[str, Any]):
    """The arrays of some events by their dotted names. Each is fetched only when it is asked for."""

    def __init__(self, events: Any) -> None:
        self._holders = dict(_holders_in(events, ""))

    def __getitem__(self, path: str) -> Any:
        holder, name = self._holders[path]
        return holder[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._holders)

    def __len__(self) -> int:
        return len(self._holders)


def _holders_in(events: Any, prefix: str) -> Iterator[tuple[str, tuple[Any, Any]]]:
    """The dotted name of each column, with the object that holds it and its name there."""
    for level in getattr(getattr(events, "index", None), "names", ()):  # A data frame's index may hold the event.
        if level is not None and level not in column_names(events):
            yield f"{prefix}{level}", ({level: events.index.get_level_values(level)}, level)
    for name in column_names(events):
        # Only these hold records within records, and looking into them reads nothing.
        inner = events[name] if isinstance(events, ak.Array | np.ndarray) or type(events) is dict else None
        if isinstance(inner, ak.Array | np.ndarray | dict) and column_names(inner):
            yield from _holders_in(inner, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", (events, name)


class InMemory(Tree):
    """Events in memory, read as a tree's are. Before their entries are read, :meth:`load` must name the columns.

    ``masked`` is the number of events that were hidden, and ``is_in_order`` says whether the entries keep their order.
    """

    name = ""
    is_in_order = True

    def __init__(self, paths: Sequence[str], *, is_whole: bool = True, first_entry: int = 0) -> None:
        self.header, self.is_whole, self.first_entry = Header(tuple(paths)), is_whole, first_entry
        self.entries, self.masked = 0, 0
        self.notes: list[str] = []
        self._columns: dict[str, Column] = {}

    def load(self, paths: Sequence[str]) -> None:
        """Get the columns that a selection needs, which also tells how many entries there are."""
        self._columns = self._fetched(list(paths or self.header.paths[:1]))
        if len(lengths := {len(column) for column in self._columns.values()}) != 1:
            each = (f"{path} has {len(column)}" for path, column in self._columns.items())
            raise InputError(f"The lengths differ: {listing(each)}.")
        (self.entries,) = lengths

    @abstractmethod
    def _fetched(self, paths: list[str]) -> dict[str, Column]:
        """These columns, whole."""

    def read(self, path: str, start: int, stop: int) -> Column:
        if path not in self._columns:
            self._columns |= self._fetched([path])
            if len(self._columns[path]) != self.entries:
                raise InputError(f"The lengths differ: {path} has {len(self._columns[path])}, not {self.entries}.")
        return self._columns[path].between(start, stop)

    def chunking(self, paths: Sequence[str]) -> tuple[float, np.ndarray]:
        return 0, np.zeros(0, np.int64)  # A chunk is only a view, so its size hardly matters.

    def chunks(self, paths: Sequence[str], share: Share) -> Iterator[Chunk]:
        for chunk in super().chunks(paths, share):
            entries = range(self.first_entry + chunk.entries.start, self.first_entry + chunk.entries.stop)
            yield replace(chunk, entries=entries)

    def typename(self, path: str) -> str:
        return str(self.read(path, 0, 0).values.dtype)

    def identity(self) -> tuple[str, str | None]:
        """A digest of the first values, which gives each chunk its own draw of subsamples."""
        start = b"".join(column.values[:_VALUES_HASHED].tobytes() for column in self._columns.values())
        return xxhash.xxh64_hexdigest(start), None


class Arrays(InMemory):
    """The events of an object with named arrays. The events and tracks that ``ak.mask`` hides are left out."""

    def __init__(self, events: Any, *, is_whole: bool = True, first_entry: int = 0) -> None:
        self._arrays = _NamedArrays(events)
        if not self._arrays:
            raise InputError(f"Expected events with named columns, not {type(events).__name__} without any.")
        super().__init__(list(self._arrays), is_whole=is_whole, first_entry=first_entry)
        self._masks: Masks | None = None

    def _fetched(self, paths: list[str]) -> dict[str, Column]:
        arrays = {path: self._arrays[path] for path in paths}
        if self._masks is None:  # The columns of the selection come first, and decide for any that follow.
            self._masks = Masks(arrays)
            self.masked, self.notes = self._masks.hidden_events, self._masks.notes
        return {path: self._masks.applied(path, array) for path, array in arrays.items()}
