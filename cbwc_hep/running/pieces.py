"""The work of one task: pieces of files, each counted into its own table."""

import time
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..errors import BadFileError, InputError, located
from ..rootio.codec import fast_zlib
from ..rootio.files import is_url, open_root, reading
from ..selection.counting import Counting
from ..selection.plan import Plan
from ..selection.selection import Selection
from ..sources.toy_record import read_recipe
from ..sources.trees import Reader, chunk_edges, find_trees, open_tree, remaining
from ..table.merging import Total
from ..table.origin import Ranges, Source
from ..table.storage import is_table
from ..table.table import CountTable
from .inputs import Input
from .saved_tables import histogram_table, saved_table

RETRY_WAITS = (0.5, 1.0, 2.0)

# The file's UUID, and a table unless the piece has nothing to add.
Counted = tuple[str, CountTable | None]


@dataclass(frozen=True)
class Piece:
    """Share ``index`` of ``count`` of a file. Each piece finds its own entries, so planning opens no file.

    ``done`` are the entries, by tree, that a resumed run has already, and ``uuid`` the file that they are from.
    With a ``count`` of 0 the file is finished, and only its UUID is checked.
    """

    number: int
    file: Input
    index: int
    count: int
    size: int
    done: dict[str, Ranges] = field(default_factory=dict)
    uuid: str | None = None


class Job:
    """What all pieces share. It travels to the workers by pickle."""

    def __init__(self, selection: Selection, chunk_size: int | None, force: bool) -> None:
        self.selection, self.chunk_size, self.force = selection, chunk_size, force
        self._plans: dict[tuple[str, ...], Plan] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.selection, self.chunk_size, self.force)

    def run(self, pieces: list[Piece]) -> list[Counted | InputError]:
        """The outcome of each piece."""
        outcomes: list[Counted | InputError] = []
        with fast_zlib():
            for piece in pieces:
                try:
                    outcomes.append(self._with_retries(piece))
                except InputError as error:
                    outcomes.append(error)
        return outcomes

    def _with_retries(self, piece: Piece) -> Counted:
        for wait in RETRY_WAITS if is_url(piece.file.path) else ():
            try:
                return self._count(piece)
            except BadFileError:
                time.sleep(wait)
        return self._count(piece)

    def _count(self, piece: Piece) -> Counted:
        path = piece.file.path
        with open_root(path) as directory:
            uuid = str(directory.file.uuid)
            if piece.uuid not in (None, uuid):
                raise InputError(
                    f"{path} was replaced after the run that is being resumed. Start again without --resume."
                )
            saved = is_table(directory)
            counted = saved or self.selection.histogram is not None
            if not piece.count or (counted and (piece.index or piece.done)):
                return uuid, None
            if counted:
                return uuid, (saved_table if saved else histogram_table)(directory, path, self.selection, self.force)
            names = find_trees(
                directory, path, piece.file.tree or self.selection.tree, partial(self._suits, directory, path)
            )
            with reading(path):
                toy = read_recipe(directory, path)
            total = Total()
            # Many trees are dealt out whole; few are each divided.
            whole = len(names) >= 2 * piece.count
            for name in names[piece.index :: piece.count] if whole else names:
                reader = open_tree(directory, path, name)
                source = Source(path, uuid, name.partition(";")[0], ())
                share = (0, 1) if whole else (piece.index, piece.count)
                total.add(self._count_tree(reader, source, share, piece.done.get(source.name, ()), toy))
            return uuid, total.table()

    def _plan(self, reader: Reader) -> Plan:
        key = tuple(reader.paths)
        if key not in self._plans:
            self._plans[key] = Plan(self.selection, key)
        return self._plans[key]

    def _suits(self, directory: Any, path: str, name: str) -> bool:
        reader = open_tree(directory, path, name)
        try:
            self._plan(reader)
        except InputError:
            return False
        return True

    def _count_tree(
        self, reader: Reader, source: Source, share: tuple[int, int], done: Ranges, toy: dict[str, Any] | None
    ) -> CountTable:
        place = f"{source.path}:{source.name}"

        def read(name: str, start: int = 0, stop: int = reader.entries) -> Any:
            with reading(source.path):
                return reader.read(name, start, stop)

        with located(place):
            plan = self._plan(reader)
        with reading(source.path):
            edges = chunk_edges(reader, plan.columns, self.chunk_size, share[1])
        first, last = ((len(edges) - 1) * index // share[1] for index in (share[0], share[0] + 1))
        chunks = remaining(edges[first : last + 1], done)
        counting = Counting(plan)
        ranges: list[tuple[int, int]] = []
        with located(place):
            final = plan.final_entries(lambda name: read(name).per_event(name)) if chunks else None
            for start, stop in chunks:
                columns = {name: read(name, start, stop) for name in plan.columns}
                counting.add(columns, range(start, stop), None if final is None else final[start:stop])
                del columns
                ranges.append((ranges.pop()[0] if ranges and ranges[-1][1] == start else start, stop))
        return counting.table((Source(source.path, source.uuid, source.name, tuple(ranges)),), toy)
