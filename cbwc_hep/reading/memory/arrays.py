"""Events as named arrays in memory: an awkward array, a dict of columns, a structured array or a data frame."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import awkward as ak
import numpy as np
import xxhash

from ...basics.errors import InputError, listing
from ...expressions.columns import Column, as_column
from ..events import Chunk, Header, Share
from ..trees.tree import Tree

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
    """The events of an object with named arrays. Those that ``ak.mask`` hides are left out."""

    def __init__(self, events: Any, *, is_whole: bool = True, first_entry: int = 0) -> None:
        self._arrays = _NamedArrays(events)
        if not self._arrays:
            raise InputError(f"Expected events with named columns, not {type(events).__name__} without any.")
        super().__init__(list(self._arrays), is_whole=is_whole, first_entry=first_entry)
        self._hidden: np.ndarray | None = None

    def _fetched(self, paths: list[str]) -> dict[str, Column]:
        arrays = [self._arrays[path] for path in paths]
        if self._hidden is None:
            self._hidden = _masked_events(arrays)
            self.masked = int(self._hidden.sum())
        columns = {path: as_column(path, array) for path, array in zip(paths, arrays, strict=True)}
        return {
            path: column.kept(~self._hidden) if self.masked and len(column) == len(self._hidden) else column
            for path, column in columns.items()
        }


def _masked_events(columns: list[Any]) -> np.ndarray:
    """Which events ``ak.mask`` hides: those that lack a list of tracks, or every column.

    A single number that is missing, such as the largest pT of no tracks, is NaN and hides nothing.
    """
    if len({len(column) for column in columns if hasattr(column, "__len__")}) != 1:
        return np.zeros(0, bool)  # The caller names the columns that differ.
    missing, of_lists = [], []
    for column in columns:
        is_maskable = isinstance(column, ak.Array) and column.layout.is_option
        missing.append(ak.to_numpy(ak.is_none(column)) if is_maskable else np.False_)
        if isinstance(column, np.ma.MaskedArray) and column.ndim == 1:
            missing[-1] = np.ma.getmaskarray(column)
        if is_maskable and column.ndim > 1:
            of_lists.append(missing[-1])
    return np.atleast_1d(reduce(np.logical_or, of_lists, reduce(np.logical_and, missing)))
