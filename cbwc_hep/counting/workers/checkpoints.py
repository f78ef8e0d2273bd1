"""The running account of a fill, and its checkpoint."""

import glob
import itertools
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...basics.errors import InputError, PassingFaultError, listing
from ...basics.progress import tell
from ...basics.urls import is_url
from ...reading.inputs import Input
from ...schemas import Json
from ...table.combining import difference
from ...table.merging import Total
from ...table.origin import CountedInput, Ranges
from ...table.storage import load_checkpoint, write_parts
from ...table.table import CountTable
from .pieces import Piece

CHECKPOINT_SECONDS = 60.0


class Ledger:
    """The tables that a fill has made so far.

    It holds each file's pieces apart until all are in, so that a bad file can be left out whole.
    """

    def __init__(self, files: Sequence[Input], options: Json, force: bool, checkpoint: Path | None) -> None:
        self._files, self._options, self._checkpoint = files, options, checkpoint
        self._total = Total(force)
        self._finished: dict[int, str] = {}  # with the file's stamp
        self._open: dict[int, Total] = {}
        self._stamps: dict[int, str] = {}
        self._missing: dict[int, int] = {}
        self._skipped: dict[int, str] = {}
        self._saved_at = time.monotonic()

    def resume(self) -> None:
        """Take up the work in the checkpoint."""
        assert self._checkpoint is not None
        state, tables = load_checkpoint(self._checkpoint)
        before, now = _set_options(state["options"]), _set_options(self._options)
        if before != now:
            raise InputError(
                f"{self._checkpoint} is from a run with another selection: "
                f"{difference(before, now)}. Start again without --resume."
            )
        numbers: dict[str, list[int]] = {}
        for number, file in enumerate(self._files):
            numbers.setdefault(_stored_name(file), []).append(number)
        if gone := [name for name, _ in state["finished"] if name not in numbers]:
            raise InputError(
                f"{self._checkpoint} holds {listing(gone)}, no longer among the inputs. Start again without --resume."
            )
        self._finished = {numbers[name].pop(0): stamp for name, stamp in state["finished"] if numbers[name]}
        self._stamps = {numbers[name][0]: stamp for name, stamp in state.get("open", ()) if numbers.get(name)}
        for name, table in zip(state["parts"], tables, strict=True):
            if name is None:
                self._total.add(table)
            elif numbers.get(name):
                self._open.setdefault(numbers[name].pop(0), Total()).add(table)

    def pieces(self, number: int, count: int, size: int) -> list[Piece]:
        """The pieces that are left to do of a file.

        A finished file gets one piece, which only checks that it is the same.
        """
        file = self._files[number]
        location = file.path if is_url(file.path) else os.path.abspath(os.path.expanduser(file.path))
        if number in self._finished:
            return [Piece(number, file, location, 0, 0, size, stamp=self._finished[number])]
        inputs: tuple[CountedInput, ...] = self._open[number].table().origin.inputs if number in self._open else ()
        done: dict[str, Ranges] = {counted.name: counted.ranges for counted in inputs}
        self._missing[number] = count
        if not inputs:
            self._stamps.pop(number, None)
        stamp = self._stamps.get(number, "unknown") if inputs else None
        return [Piece(number, file, location, i, count, size // count, done, stamp) for i in range(count)]

    def add(self, piece: Piece, stamp: str, table: CountTable | None) -> None:
        """Enter the table of a piece. The file's last piece moves the file into the total."""
        number = piece.number
        if number in self._skipped or number in self._finished:
            return
        if self._stamps.setdefault(number, stamp) != stamp:
            self._open.pop(number, None)
            raise PassingFaultError(f"{piece.file.name} changed while it was read. Is its job still running?")
        if table is not None:
            self._open.setdefault(number, Total()).add(table, piece.file.path)
        self._missing[number] -= 1
        if not self._missing[number]:
            if number in self._open:
                self._total.add(self._open[number].table(), piece.file.path)
                del self._open[number]
            self._finished[number] = stamp

    def skip(self, piece: Piece, reason: str) -> None:
        """Leave out the whole file that a piece belongs to."""
        if piece.number not in self._finished:
            self._open.pop(piece.number, None)
            self._skipped.setdefault(piece.number, reason)

    def save(self, *, when_due: bool = False) -> bool:
        """Write the checkpoint, if there is work to keep."""
        if self._checkpoint is None or (when_due and time.monotonic() < self._saved_at + CHECKPOINT_SECONDS):
            return False
        parts: list[tuple[str | None, Total]] = [(None, self._total)] if self._total else []
        parts += [(_stored_name(self._files[number]), total) for number, total in self._open.items()]
        if not parts:
            return False
        state = {
            "options": self._options,
            "finished": [(_stored_name(self._files[number]), stamp) for number, stamp in self._finished.items()],
            "open": [(_stored_name(self._files[n]), self._stamps[n]) for n in self._open if n in self._stamps],
            "parts": [name for name, _ in parts],
        }
        tables = [total.table() for _, total in parts]
        try:
            write_parts(self._checkpoint, tables, checkpoint=state)
        except InputError as error:  # A full disk must not end a run whose counts are still in memory.
            tell(f"No checkpoint could be written. {error}")
            return False
        finally:
            self._saved_at = time.monotonic()
        return True

    def table(self) -> CountTable:
        """The sum of all finished files, with the record of those that were left out."""
        skipped = tuple((self._files[number].name, reason) for number, reason in sorted(self._skipped.items()))
        if not self._total:
            raise InputError(f"No input could be read: {listing((reason for _, reason in skipped), 3)}")
        table = self._total.table()
        return replace(table, origin=replace(table.origin, skipped=(*table.origin.skipped, *skipped)))


def set_aside(checkpoint: Path, why: str) -> None:
    """Give a checkpoint another name, so that a fill which starts afresh does not replace it. Tell the user ``why``."""
    aside = next(path for n in itertools.count(1) if not (path := Path(f"{checkpoint}.{n}")).exists())
    checkpoint.rename(aside)
    tell(f"{why} The fill starts afresh, and that checkpoint is kept as {aside} until its files are counted.")


def remove_with_those_set_aside(checkpoint: Path, table: CountTable) -> None:
    """Remove a checkpoint, and those that were set aside and hold no other files than the finished ``table``."""
    checkpoint.unlink(missing_ok=True)
    counted = {each.path for each in table.origin.inputs}
    for aside in checkpoint.parent.glob(f"{glob.escape(checkpoint.name)}.*"):
        if aside.suffix[1:].isdecimal() and aside.stem == checkpoint.name:
            with suppress(InputError):
                if all(each.path in counted for part in load_checkpoint(aside)[1] for each in part.origin.inputs):
                    aside.unlink(missing_ok=True)


def _stored_name(file: Input) -> str:
    """The name by which a checkpoint knows a file. It has no token, so a run can be resumed with a new one."""
    return replace(file, path=file.name).identity


def _set_options(options: Json) -> Json:
    """The options without those that are not set, so that a checkpoint outlives the addition of an option."""
    variations = {name: _set_options(varied) for name, varied in options.get("variations", {}).items()}
    return {
        name: value for name, value in (options | {"variations": variations}).items() if value not in (None, {}, [])
    }
