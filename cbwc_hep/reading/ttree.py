"""Plain columns from a TTree."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..expressions.columns import Column, as_column


class TTreeReader:
    def __init__(self, tree: Any) -> None:
        self.entries = int(tree.num_entries)
        self._branches = {path: branch for path, branch in tree.iteritems() if not branch.branches}
        self.paths = list(self._branches)
        self._held: dict[str, tuple[int, Column | None]] = {}

    def typename(self, path: str) -> str:
        return str(self._branches[path].typename)

    def chunking(self, paths: Sequence[str]) -> tuple[float, np.ndarray]:
        """The bytes that these branches take in memory, and the entries at which all start a basket."""
        branches = [self._branches[path] for path in paths]
        common = set.intersection(*(set(branch.entry_offsets) for branch in branches)) if branches else set()
        return sum(branch.uncompressed_bytes for branch in branches), np.array(sorted(common), dtype=np.int64)

    def read(self, path: str, start: int, stop: int) -> Column:
        first, held = self._held.pop(path, (0, None))
        if held is None or not first <= start <= stop <= first + len(held):
            offsets = self._branches[path].entry_offsets
            end = offsets[min(bisect_left(offsets, stop), len(offsets) - 1)]
            # A basket that is larger than a chunk is kept, or every chunk would decompress it again.
            first, held = start, self._read(path, start, end if end - stop > stop - start else stop)
        if first + len(held) > stop:
            self._held[path] = first, held
        return held.between(start - first, stop - first)

    def _read(self, path: str, start: int, stop: int) -> Column:
        branch = self._branches[path]
        kind = type(branch.interpretation).__name__
        if kind == "UnknownInterpretation":
            raise InputError(f"uproot cannot interpret the branch {path}.")
        library = "np" if kind == "AsDtype" else "ak"
        column = as_column(path, branch.array(entry_start=start, entry_stop=stop, library=library, array_cache=None))
        if len(column) != stop - start:
            raise ValueError(f"the branch {path} has fewer entries than its tree")
        return column
