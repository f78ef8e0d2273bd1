"""Inputs in which any range of entries can be read, and how they divide into chunks."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np
import xxhash

from ...expressions.columns import Column
from ...table.origin import Ranges
from ..events import Chunk, Events, Share

Item = TypeVar("Item")

CHUNK_BYTES = 16_000_000
_MOST_CHUNK_BYTES = 3 * CHUNK_BYTES
# With one selection, a piece's start may move by this part of the piece's length to meet the start of a basket.
_MOST_UNEVENNESS = 0.25
# A fingerprint takes the first bytes of so many columns. Stored tables depend on these numbers.
FINGERPRINT_COLUMNS = 100
FINGERPRINT_BYTES = 4096


class Tree(Events):
    entries: int

    @abstractmethod
    def read(self, path: str, start: int, stop: int) -> Column:
        """One column of the entries from ``start`` to before ``stop``."""

    @abstractmethod
    def chunking(self, paths: Sequence[str]) -> tuple[float, np.ndarray]:
        """The bytes that these columns take in memory, and the entries at which it is cheap to start reading."""

    def chunks(self, paths: Sequence[str], share: Share) -> Iterator[Chunk]:
        size, cheap_starts = self.chunking(paths)
        cheap_starts = np.union1d(cheap_starts, [0, self.entries])
        first, end = (
            _start_of_piece(index, share, self.entries, cheap_starts) for index in (share.index, share.index + 1)
        )
        edges = _chunk_edges(range(first, end), cheap_starts, size / max(self.entries, 1), share.chunk_size)
        for start, stop in _remaining(edges, share.done):
            yield Chunk({path: self.read(path, start, stop) for path in paths}, range(start, stop))

    def first(self, paths: Sequence[str], entries: int | None = None) -> dict[str, Column]:
        stop = min(entries or self.entries, self.entries)
        return {path: self.read(path, 0, stop) for path in paths} if stop else {}


def evenly_chosen(items: Sequence[Item]) -> Sequence[Item]:
    """The columns that a fingerprint takes."""
    return items[:: -(-len(items) // FINGERPRINT_COLUMNS) or 1]


def fingerprint_of(excerpts: Iterable[bytes | np.ndarray]) -> str:
    digest = xxhash.xxh3_64()
    for excerpt in excerpts:
        digest.update(bytes(excerpt))
    return digest.hexdigest()


def _start_of_piece(index: int, share: Share, entries: int, cheap_starts: np.ndarray) -> int:
    """The first entry of a piece: where an even division puts it, or at the start of a basket that is near.

    A basket that two pieces share is decompressed twice, while uneven pieces keep a worker waiting. The more
    selections are counted, the more the waiting matters, and so the nearer the basket must be.
    """
    even = entries * index // share.count
    nearest = _nearest(cheap_starts, even)
    if abs(nearest - even) <= _MOST_UNEVENNESS / share.selections * entries / share.count:
        return nearest
    return even


def _chunk_edges(piece: range, cheap_starts: np.ndarray, bytes_per_entry: float, chunk_size: int | None) -> list[int]:
    """Entries that divide a piece into bounded chunks, at the starts of baskets where those are near."""
    bytes_per_entry = max(bytes_per_entry, 4)
    step = chunk_size or max(1, int(CHUNK_BYTES / bytes_per_entry))
    longest = chunk_size or max(1, int(_MOST_CHUNK_BYTES / bytes_per_entry))
    ends = np.append(cheap_starts[cheap_starts < piece.stop], piece.stop)
    edges = [piece.start]
    while (last := edges[-1]) < piece.stop:
        near = ends[np.searchsorted(ends, last, side="right") : np.searchsorted(ends, last + longest, side="right")]
        edges.append(_nearest(near, last + step) if len(near) else last + step)
    return edges


def _nearest(entries: np.ndarray, wanted: int) -> int:
    return int(entries[np.argmin(np.abs(entries - wanted))])


def _remaining(edges: Sequence[int], done: Ranges) -> list[tuple[int, int]]:
    """The chunks between ``edges``, without the entries that are ``done``."""
    cuts = sorted({*edges, *(entry for span in done for entry in span if edges[0] < entry < edges[-1])})
    return [(a, b) for a, b in pairwise(cuts) if not any(start <= a < stop for start, stop in done)]
