"""Sources in which any range of entries can be read, and how they divide into chunks."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
import xxhash

from ..expressions.columns import Column
from ..rootio.files import RootObject
from ..table.origin import Ranges
from .events import Chunk, Events, Share

CHUNK_BYTES = 16_000_000
_MOST_CHUNK_BYTES = 3 * CHUNK_BYTES
# A fingerprint samples the first bytes of so many columns. Stored tables depend on these numbers.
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
        edges = _chunk_edges(self, paths, share.chunk_size, share.count)
        first, last = ((len(edges) - 1) * index // share.count for index in (share.index, share.index + 1))
        for start, stop in _remaining(edges[first : last + 1], share.done):
            yield Chunk({path: self.read(path, start, stop) for path in paths}, range(start, stop))

    def first(self, paths: Sequence[str], entries: int | None = None) -> dict[str, Column]:
        stop = min(entries or self.entries, self.entries)
        return {path: self.read(path, 0, stop) for path in paths} if stop else {}


def evenly_chosen(items: Sequence[RootObject]) -> Sequence[RootObject]:
    """The columns that a fingerprint samples."""
    return items[:: -(-len(items) // FINGERPRINT_COLUMNS) or 1]


def fingerprint_of(samples: Iterable[bytes | np.ndarray]) -> str:
    digest = xxhash.xxh3_64()
    for sample in samples:
        digest.update(bytes(sample))
    return digest.hexdigest()


def _chunk_edges(reader: Tree, columns: Sequence[str], chunk_size: int | None, pieces: int) -> list[int]:
    """Entries that divide a tree into bounded chunks, at the starts of baskets where those are near."""
    size, starts = reader.chunking(columns)
    per_entry = max(size / max(reader.entries, 1), 4)
    step = chunk_size or max(1, min(int(CHUNK_BYTES / per_entry), -(-reader.entries // pieces)))
    longest = chunk_size or max(step, min(int(_MOST_CHUNK_BYTES / per_entry), -(-reader.entries // pieces)))
    starts = np.append(starts, reader.entries)
    edges = [0]
    while (last := edges[-1]) < reader.entries:
        near = starts[
            np.searchsorted(starts, last, side="right") : np.searchsorted(starts, last + longest, side="right")
        ]
        edges.append(int(near[np.argmin(np.abs(near - last - step))]) if len(near) else last + step)
    return edges


def _remaining(edges: Sequence[int], done: Ranges) -> list[tuple[int, int]]:
    """The chunks between ``edges``, without the entries that are ``done``."""
    if not edges:
        return []
    cuts = sorted({*edges, *(entry for span in done for entry in span if edges[0] < entry < edges[-1])})
    return [(a, b) for a, b in pairwise(cuts) if not any(start <= a < stop for start, stop in done)]
