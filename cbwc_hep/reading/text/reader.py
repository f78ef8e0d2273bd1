"""A generator's text file as an input."""

import os
from collections.abc import Iterator, Sequence

import numpy as np
import xxhash

from ...basics.errors import BadFileError
from ...expressions.columns import Column
from ...table.origin import TEXT_MARK
from ..events import Chunk, Events, Header, Share
from .ampt import Ampt
from .format import Format, TextEvent
from .hepmc import HepMC
from .lines import open_lines
from .oscar import Oscar1997, Oscar2013
from .urqmd import Urqmd

_FORMATS: tuple[type[Format], ...] = (Oscar2013, Oscar1997, Urqmd, HepMC, Ampt)
_CHUNK_ROWS = 50_000
# A file's identity comes from these, so it is the same however the numbers are spelled or compressed.
_IDENTIFYING = ("pid", "px", "py", "pz")
# With fewer events, two different runs could have the same numbers of pions by chance.
_FEWEST_FOR_A_LIKENESS = 3


def format_of(path: str, location: str | None = None) -> type[Format] | None:
    """The format that a file's first lines show, if any."""
    with open_lines(path, location, block=512) as lines:
        return format_starting([line for line in (lines.next(), lines.next()) if line is not None])


def format_starting(first: Sequence[str]) -> type[Format] | None:
    """The format that begins with these lines, which are the first two that are not blank."""
    return next((candidate for candidate in _FORMATS if first and candidate.recognises(first)), None)


class TextEvents(Events):
    """The events of a text file. It can only be read from its start, so the first share has all of them."""

    name = "events"

    def __init__(self, path: str, location: str | None = None) -> None:
        self._path, self._location = path, location
        kind = format_of(path, location)
        if kind is None:
            is_empty = not os.path.getsize(os.path.expanduser(location or path))
            raise BadFileError(f"{path} is {'empty' if is_empty else 'in no known format of events'}.")
        self._kind = kind
        with open_lines(path, location, block=4096) as lines:
            start = kind(lines)
        self._particle_columns, self.energy = start.particle_columns, start.energy
        self.header = Header(
            (*start.event_columns, *start.particle_columns),
            start.aliases,
            text_format=kind.name,
            y_cm=start.y_cm,
            notes=start.notes,
        )
        usual = [name for name in _IDENTIFYING if name in self._particle_columns]
        self._identifying = usual or self._particle_columns[:1]
        self._digest: str | None = None
        self._likeness: str | None = None

    def typename(self, path: str) -> str:
        kind = "int" if path in ("pid", "charge", "status") else "double"
        return f"{kind}[]" if path in self._particle_columns else kind

    def identity(self) -> tuple[str, str | None]:
        return f"{TEXT_MARK}{self._digest}", None

    def likeness(self) -> str | None:
        return self._likeness

    def chunks(self, paths: Sequence[str], share: Share) -> Iterator[Chunk]:
        if share.index or share.done:
            return
        digests = {name: xxhash.xxh3_128() for name in self._identifying}
        done, pions, events_with_pions = 0, xxhash.xxh3_64(), 0
        with open_lines(self._path, self._location) as lines:
            reader = self._kind(lines)
            for events, without_final_state in _batches(reader, share.chunk_size):
                columns = reader.decode(events, list(dict.fromkeys([*paths, *digests])))
                for name, digest in digests.items():
                    digest.update(np.ascontiguousarray(columns[name].values + 0.0, "<f8").data)
                tallies = {"not_final": without_final_state, "default_energy": len(events) * reader.has_default_energy}
                if "pid" in columns:
                    tallies["unidentified"] = int(np.count_nonzero(columns["pid"].values == 0))
                    numbers = _numbers_of_pions(columns["pid"])
                    pions.update(numbers.data)
                    events_with_pions += len(numbers)
                yield Chunk({path: columns[path] for path in paths}, range(done, done + len(events)), tallies)
                done += len(events)
        self._digest = xxhash.xxh3_128_hexdigest(b"".join(digest.digest() for digest in digests.values()))
        if events_with_pions >= _FEWEST_FOR_A_LIKENESS:
            self._likeness = pions.hexdigest()


def _numbers_of_pions(pid: Column) -> np.ndarray:
    """The numbers of π⁺ and π⁻ in each event that has any. These survive any rounding, and any format's omissions."""
    assert pid.offsets is not None
    numbers = np.stack(
        [np.diff(np.append(0, np.cumsum(pid.values == code))[pid.offsets]) for code in (211, -211)], axis=1
    )
    return np.ascontiguousarray(numbers[numbers.any(axis=1)], "<i8")


def _batches(reader: Format, most_events: int | None) -> Iterator[tuple[list[TextEvent], int]]:
    """Events of a bounded number of rows, and how many among them had no final state."""
    batch: list[TextEvent] = []
    rows = skipped = 0
    for event in reader.events():
        if event is None:
            skipped += 1
            continue
        batch.append(event)
        rows += len(event.rows.lines) + 1
        if rows >= _CHUNK_ROWS or len(batch) == most_events:
            yield batch, skipped
            batch, rows, skipped = [], 0, 0
    if batch or skipped:
        yield batch, skipped
