"""Events from a tree that has one particle a row."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...basics.errors import InputError, located
from ...expressions.columns import Column
from ...expressions.evaluate import Block
from ...expressions.nodes import Node
from ...series.runs import run_starts
from ..events import Events, Share
from .tree import Tree

_ID_NAME = re.compile(
    r"(?:.*[/.])?[fmi]?_?(?:(?:event|evt|ev|collision)_?(?:id|nr|no|num|number|index|idx)?|index\w*collisions)",
    re.IGNORECASE,
)
_ROWS_LOOKED_AT = 20_000


class RowsAsEvents(Tree):
    """A tree of particles, read as events: consecutive rows with one id are an event, and every column is a list."""

    def __init__(self, rows: Tree, event_id: Node) -> None:
        self._rows, self._event_id, self.name = rows, event_id, rows.name
        self.header = replace(rows.header, from_rows=True)
        self._known: np.ndarray | None = None

    @property
    def entries(self) -> int:  # type: ignore[override]
        return len(self._starts) - 1

    @property
    def _starts(self) -> np.ndarray:
        if self._known is None:
            with located("event_id"):
                self._known = _event_starts(self._rows, self._event_id)
        return self._known

    def typename(self, path: str) -> str:
        return f"{self._rows.typename(path)}[]"

    def identity(self) -> tuple[str, str | None]:
        return self._rows.identity()

    def chunking(self, paths: Sequence[str]) -> tuple[float, np.ndarray]:
        return self._rows.chunking(paths)[0], np.zeros(0, np.int64)

    def read(self, path: str, start: int, stop: int) -> Column:
        starts = self._starts[start : stop + 1]
        return lists_of_rows(self._rows.read(path, int(starts[0]), int(starts[-1])), starts - starts[0])


def lists_of_rows(rows: Column, offsets: np.ndarray) -> Column:
    """A column of rows as one of events, whose rows begin at ``offsets``."""
    if rows.offsets is None or (np.diff(rows.offsets) == 1).all():
        return Column(rows.values, offsets)
    return Column(rows.values, rows.offsets[offsets], nested=True)


def _event_starts(rows: Tree, event_id: Node) -> np.ndarray:
    """The first row of each event, and the number of rows."""
    if not event_id.columns:
        raise InputError(f"{event_id} is the same in every row.")
    starts, ids = [], []
    for chunk in rows.chunks(sorted(event_id.columns), Share()):
        values, lists = Block(chunk.columns, chunk.entries, "row").evaluate(event_id)
        if lists is not None and not lists.single:
            raise InputError(f"{event_id} is a list in each entry, so the entries are not single particles.")
        if values.dtype.kind == "f" and not (exact := np.abs(values) < 2 / np.finfo(values.dtype).eps).all():
            at = int(np.argmin(exact))
            raise InputError(f"{values[at]:.17g} in row {chunk.entries[at]} cannot tell neighbouring events apart.")
        first = run_starts(values)
        starts.append(first + chunk.entries.start)
        ids.append(values[first])
    if not ids:
        return np.zeros(1, np.int64)
    new = run_starts(np.concatenate(ids))  # an event may go on in the next chunk
    start, event = np.concatenate(starts)[new], np.concatenate(ids)[new]
    order = np.argsort(event, kind="stable")
    if len(again := order[1:][event[order][1:] == event[order][:-1]]):
        at = again.min()
        raise InputError(
            f"The id {event[at]} comes back in row {start[at]}, after other events. An event's rows must be "
            "consecutive. If these are different events, as in merged files, add the run: (run << 32) + event."
        )
    return np.append(start, rows.entries)


def repeating_id(events: Events) -> str | None:
    """A column that is named like an event's number, and that most of the first entries share with the next."""
    for path in filter(_ID_NAME.fullmatch, events.header.paths):
        try:
            column = events.first([path], _ROWS_LOOKED_AT).get(path)
        except InputError:
            continue
        if column is not None and column.offsets is None and 1 < len(run_starts(column.values)) <= len(column) / 2:
            return path
    return None
