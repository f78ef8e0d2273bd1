"""The work of one task: pieces of files, each counted into its own table."""

from dataclasses import dataclass, field, replace
from uuid import UUID

import xxhash

from ...basics.errors import BadFileError, InputError, check_not_passing, located
from ...basics.threads import one_core
from ...reading.events import Events, Header, Share
from ...reading.inputs import Input, result_as_input
from ...reading.run_header import energy_in_run_header
from ...reading.text.reader import TextEvents
from ...reading.toy_record import read_recipes
from ...reading.trees.finding import find_trees
from ...result.forms.root_form import RECORD
from ...rootio.codec import fast_zlib
from ...rootio.files import open_root, reading
from ...rootio.objects import Objects
from ...table.combining import combine
from ...table.merging import Total
from ...table.origin import CountedInput, Origin, Ranges
from ...table.storage import is_table
from ...table.table import CountTable
from ..files.opening import count_events, open_events
from ..files.saved_tables import saved_table
from ..files.stored_histograms import histogram_table
from ..selection.plan import Plan
from ..selection.selection import Selection, SelectionByRun

# A stamp by which a resumed run knows the file again, and a table unless the piece has nothing to add.
Counted = tuple[str, CountTable | None]


class ChangedFileError(InputError):
    """A file is not the one that a checkpoint has counts of."""


@dataclass(frozen=True)
class Piece:
    """Share ``index`` of ``count`` of a file. Each piece finds its own entries, so planning opens no file.

    ``done`` are the entries, by tree, that a resumed run has already, and ``stamp`` the file that they are from.
    With a ``count`` of 0 the file is finished, and only its stamp is checked. ``location`` is the absolute path,
    since a worker may have another working directory.
    """

    number: int
    file: Input
    location: str
    index: int
    count: int
    size: int
    done: dict[str, Ranges] = field(default_factory=dict)
    stamp: str | None = None

    def checked(self, stamp: str) -> str:
        """The file's ``stamp``, if it is the one that the resumed run saw."""
        if self.stamp not in (None, stamp):
            raise ChangedFileError(f"{self.file.name} may have changed since the checkpoint was written.")
        return stamp


class Job:
    """The counting of pieces, with what all of them share. It travels to the workers by pickle."""

    def __init__(self, selection: Selection, chunk_size: int | None, force: bool) -> None:
        self.selection, self.chunk_size, self.force = selection, chunk_size, force
        self._plans: dict[Header, Plan] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Job, (self.selection, self.chunk_size, self.force)

    def run(self, pieces: list[Piece]) -> list[Counted | InputError]:
        """Count each piece. Bad input is returned and not raised, so that the other pieces are not lost."""
        outcomes: list[Counted | InputError] = []
        with fast_zlib(), one_core():
            for piece in pieces:
                try:
                    outcomes.append(self._count(piece))
                except InputError as error:
                    outcomes.append(error)
        return outcomes

    def _count(self, piece: Piece) -> Counted:
        if piece.file.is_text:
            return self._count_text(piece)
        with open_root(piece.file.name, piece.location) as directory:
            objects = Objects(directory, piece.file.name)
            if RECORD in objects.keyed:
                raise result_as_input(piece.file.name)
            saved = is_table(directory) and (piece.file.tree or "cells") in ("cells", "parts")
            if saved and isinstance(self.selection, SelectionByRun):
                raise InputError(f"qa needs events, and {piece.file.name} is a table, which does not tell their runs.")
            if saved or self.selection.histogram is not None:
                return self._take_counted(piece, objects, saved)
            return self._count_trees(piece, objects)

    def _take_counted(self, piece: Piece, objects: Objects, saved: bool) -> Counted:
        """Read a saved table or a histogram. The file's first piece takes it whole, and the others add nothing."""
        stamp = _stamp_of_root_file(objects)
        is_wanted = piece.count and not piece.index and not piece.done
        if saved:
            piece.checked(stamp)
            if not is_wanted:
                return stamp, None
            return stamp, saved_table(objects.directory, objects.path, self.selection, self.force)
        table = histogram_table(objects, self.selection, self.force)
        return piece.checked(f"{stamp} {table.origin.inputs[0].fingerprint}"), table if is_wanted else None

    def _count_text(self, piece: Piece) -> Counted:
        path = piece.file.name
        for option in ("histogram", "event_id", "join"):
            if getattr(self.selection, option):
                raise InputError(f"{option} is for ROOT files, and {path} is a generator's text.")
        events = TextEvents(path, piece.location)
        stamp = piece.checked(_stamp_of_text_file(piece))
        if not piece.count:
            return stamp, None
        return stamp, self._table(events, path, path, Share(chunk_size=self.chunk_size), Origin(), stamp)

    def _count_trees(self, piece: Piece, objects: Objects) -> Counted:
        path = objects.path
        names = find_trees(objects, piece.file.tree or self.selection.tree, lambda name: self._suits(objects, name))
        first = open_events(objects, names[0], self.selection)
        stamp = piece.checked(f"{_stamp_of_root_file(objects)} {len(names)} {first.entries} {first.identity()[1]}")
        if not piece.count:
            return stamp, None
        origin = self._origin_of_toys(objects)
        if energy := energy_in_run_header(objects):
            origin = replace(origin, energies=(energy,))
        total, uuid = Total(), str(objects.directory.file.uuid)
        # Many trees are dealt out whole; few are each divided.
        whole = len(names) >= 2 * piece.count
        index, count = (0, 1) if whole else (piece.index, piece.count)
        for name in names[piece.index :: piece.count] if whole else names:
            tree = first if name == names[0] else open_events(objects, name, self.selection)
            share = Share(index, count, piece.done.get(tree.name, ()), self.chunk_size)
            total.add(self._table(tree, path, f"{path}:{tree.name}", share, origin, uuid))
        return stamp, total.table()

    def _origin_of_toys(self, objects: Objects) -> Origin:
        """The origin with the recipe of a file's toys. An ``hadd`` of toys of different models is refused."""
        with reading(objects.path):
            origins = [Origin(toy=recipe) for recipe in read_recipes(objects.directory, objects.path)]
        if len(origins) < 2:
            return origins[0] if origins else Origin()
        names = [f"one part of {objects.path}", *["another"] * (len(origins) - 1)]
        return combine(origins, names, [True] * len(origins), self.force)

    def _plan(self, events: Events) -> Plan:
        if events.header not in self._plans:
            self._plans[events.header] = Plan(self.selection, events.header)
        return self._plans[events.header]

    def _suits(self, objects: Objects, name: str) -> bool:
        """Whether the selection can be applied to the tree of this name."""
        if name.rpartition("/")[2] in (join.partition(":")[0] for join in self.selection.join):
            return False
        try:
            self._plan(open_events(objects, name, self.selection))
        except BadFileError:
            raise
        except InputError:
            return False
        return True

    def _table(self, events: Events, path: str, place: str, share: Share, origin: Origin, identity: str) -> CountTable:
        """The table of a share of the events. ``origin`` has what their file says of them.

        ``identity`` tells that file from all others before it is read.
        """
        toy = origin.toy
        with located(place):
            counting, ranges = count_events(events, self._plan(events), share, identity)
        uuid, fingerprint = events.identity()
        # A toy's UUID is made from its recipe, and so says more than its bytes, which depend on the compressor.
        counted = CountedInput(
            path,
            uuid,
            events.name,
            ranges,
            None if toy and UUID(uuid).version == 5 else fingerprint,
            events.header.text_format,
            events.likeness(),
        )
        energy = events.energy or origin.energy or (toy or {}).get("energy")
        return counting.table(replace(origin, inputs=(counted,), energies=(energy,) if energy else ()))


def _stamp_of_root_file(objects: Objects) -> str:
    """The file's UUID, and its end and the time of its last change, which any later writing moves."""
    file = objects.directory.file
    return f"{file.uuid} {file.fEND} {objects.directory.fDatimeM}"


def _stamp_of_text_file(piece: Piece) -> str:
    """A hash of the whole file, which takes far less time than its counting."""
    digest = xxhash.xxh3_64()
    try:
        with open(piece.location, "rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
    except OSError as error:
        check_not_passing(piece.file.name, error)
        raise
    return digest.hexdigest()
