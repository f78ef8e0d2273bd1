"""Plain columns from a TTree."""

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

    def typename(self, path: str) -> str:
        return str(self._branches[path].typename)

    def chunking(self, paths: Sequence[str]) -> tuple[float, np.ndarray]:
        """The bytes that these branches take in memory, and the entries at which all start a basket."""
        branches = [self._branches[path] for path in paths]
        common = set.intersection(*(set(branch.entry_offsets) for branch in branches)) if branches else set()
        return sum(branch.uncompressed_bytes for branch in branches), np.array(sorted(common), dtype=np.int64)

    def read(self, path: str, start: int, stop: int) -> Column:
        branch = self._branches[path]
        if type(branch.interpretation).__name__ == "UnknownInterpretation":
            raise InputError(f"uproot cannot interpret the branch {path}.")
        library = "np" if type(branch.interpretation).__name__ == "AsDtype" else "ak"
        return as_column(path, branch.array(entry_start=start, entry_stop=stop, library=library, array_cache=None))
