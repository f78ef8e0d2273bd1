"""Events whose columns lie in several trees: friends, and tables of tracks with an index."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...basics.errors import InputError, located, suggestion
from ...expressions.columns import Column, offsets_of
from ...expressions.scope import Branches
from .rows import lists_of_rows
from .tree import Tree


@dataclass
class _Tracks:
    """A tree of tracks, whose branch ``index`` says which of so many ``events`` each row belongs to."""

    tree: Tree
    index: str
    events: int

    @cached_property
    def rows_and_offsets(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows in the order of their events, and where each event's begin among them."""
        with located(self.tree.name):
            found = self.tree.first([self.index])
            index = found[self.index].per_event(self.index) if found else np.zeros(0, np.int64)
            if not (valid := (index < self.events) & (index == np.floor(index))).all():
                at = int(np.argmin(valid))
                raise InputError(f"{self.index} is {index[at]} in row {at}, out of range for {self.events:,} events.")
        owned = np.flatnonzero(index >= 0)
        owners = index[owned].astype(np.int64)
        return owned[np.argsort(owners, kind="stable")], offsets_of(np.bincount(owners, minlength=self.events))

    def read(self, tree: Tree, path: str, start: int, stop: int) -> Column:
        """The tracks of the events from ``start`` to ``stop``, in a column of this tree or of one of its friends."""
        order, offsets = self.rows_and_offsets
        rows, offsets = order[offsets[start] : offsets[stop]], offsets[start : stop + 1] - offsets[start]
        taken = rows_of(tree, path, rows)
        return Column(taken.values, offsets) if taken.offsets is None else lists_of_rows(taken, offsets)


def rows_of(tree: Tree, path: str, rows: np.ndarray) -> Column:
    """A column of some rows of a tree, in any order."""
    if not len(rows):
        return Column(np.zeros(0, bool) if tree.typename(path) == "bool" else np.zeros(0))
    span, rows = tree.read(path, int(rows.min()), int(rows.max()) + 1), rows - rows.min()
    if span.offsets is None:
        return Column(span.values.take(rows))
    return span.stretches(span.offsets[rows], np.diff(span.offsets)[rows])


class Joined(Tree):
    """A tree of events with other trees joined.

    Their columns are called ``tree/branch``, or by any unambiguous ending.
    """

    def __init__(self, events: Tree, joins: Sequence[tuple[Tree, str | None]]) -> None:
        """Each join is a tree and its index, or None if it runs row by row with the one before."""
        self._events, self.name, self.entries = events, events.name, events.entries
        self._columns: dict[str, tuple[Tree, str, _Tracks | None]] = {p: (events, p, None) for p in events.header.paths}
        previous, tracks = events, None
        for tree, index in joins:
            if index is not None:
                branches = Branches(tree.header.paths)
                if index not in branches:
                    raise InputError(f"{tree.name} has no index {index!r}. {suggestion(index, branches.short_names)}")
                tracks = _Tracks(tree, branches.path(index), events.entries)
            elif tree.entries != previous.entries:
                hint = "Join it before any tree of tracks." if tracks and tree.entries == events.entries else ""
                raise InputError(
                    f"{tree.name} has {tree.entries:,} rows and {previous.name} has {previous.entries:,}, so they "
                    f"cannot be joined row by row. {hint or 'A tree of tracks needs its index: --join TREE:INDEX.'}"
                )
            short = tree.name.rpartition("/")[2]
            self._columns |= {f"{short}/{path}": (tree, path, tracks) for path in tree.header.paths}
            previous = tree
        self.header = replace(events.header, paths=tuple(self._columns))

    def typename(self, path: str) -> str:
        tree, branch, tracks = self._columns[path]
        return tree.typename(branch) if tracks is None else f"{tree.typename(branch)}[]"

    def identity(self) -> tuple[str, str | None]:
        return self._events.identity()

    def chunking(self, paths: Sequence[str]) -> tuple[float, np.ndarray]:
        size = sum(tree.chunking([branch])[0] for tree, branch, _ in map(self._columns.__getitem__, paths))
        return size, np.zeros(0, np.int64)

    def read(self, path: str, start: int, stop: int) -> Column:
        tree, branch, tracks = self._columns[path]
        return tree.read(branch, start, stop) if tracks is None else tracks.read(tree, branch, start, stop)
