"""Plain columns from a TTree."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
import uproot

from ..errors import InputError
from ..expressions.columns import Column, as_column, offsets_of


class TTreeReader:
    def __init__(self, tree: Any, is_local: bool) -> None:
        self._is_local = is_local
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
        branch = self._branches[path]
        if isinstance(branch.interpretation, uproot.interpretation.identify.UnknownInterpretation):
            raise InputError(f"uproot cannot interpret the branch {path}.")
        first, held = self._held.pop(path, (0, None))
        if held is None or not first <= start <= stop <= first + len(held):
            # Whole baskets are read and kept: one that spans many chunks is decompressed once.
            offsets = branch.entry_offsets
            if stop > offsets[-1]:
                raise ValueError(f"the branch {path} has fewer entries than its tree")
            baskets = range(bisect_right(offsets, start) - 1, bisect_left(offsets, stop))
            first, last = offsets[baskets.start], offsets[baskets.stop]
            held = _plain(branch, baskets) if self._is_local else None
            if held is None:
                held = as_column(path, branch.array(entry_start=first, entry_stop=last, array_cache=None))
            if len(held) != last - first:
                raise ValueError(f"the baskets of {path} do not match its entries")
        if first + len(held) > stop:
            self._held[path] = first, held
        return held.between(start - first, stop - first)


def _plain(branch: Any, baskets: range) -> Column | None:
    """Numbers or C arrays of numbers, straight from their baskets; None for any other branch.

    The scheduling in uproot's ``array`` costs time for each of ROOT's small baskets, and pays only for
    remote files, whose requests it batches.
    """
    content = branch.interpretation
    is_jagged = type(content) is uproot.AsJagged and not content.header_bytes
    content = content.content if is_jagged else content
    if type(content) is not uproot.AsDtype or content.from_dtype.kind not in "iuf" or not baskets:
        return None
    dtype = content.from_dtype
    read = [branch.basket(number) for number in baskets]
    if any((basket.byte_offsets is not None) != is_jagged for basket in read):
        return None
    values = np.concatenate([basket.data.view(dtype) for basket in read], dtype=dtype.newbyteorder("="))
    if not is_jagged:
        return Column(values)
    offsets = offsets_of(np.concatenate([np.diff(basket.byte_offsets) for basket in read]) // dtype.itemsize)
    return Column(values, offsets) if offsets[-1] == len(values) and (np.diff(offsets) >= 0).all() else None
