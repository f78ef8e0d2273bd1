"""Numbers and arrays of numbers, straight from a branch's baskets.

The scheduling in uproot's ``array`` costs time for each of ROOT's small baskets. It also misreads packed floats
in arrays, and baskets written with kGenerateOffsetMap.
"""

import math
from dataclasses import dataclass

import numpy as np
import uproot

from ...expressions.columns import Column, offsets_of
from ...rootio.protocols import Basket, Branch
from .packed_floats import Packing


@dataclass(frozen=True)
class Storage:
    """How a branch stores its numbers.

    Each element is an array of ``shape``, and a jagged entry has many after its ``header_bytes``.
    """

    dtype: np.dtype
    shape: tuple[int, ...]
    is_jagged: bool
    header_bytes: int
    packing: Packing | None

    @classmethod
    def of(cls, branch: Branch) -> "Storage | None":
        """The storage of a branch, or None if it holds anything but plain numbers."""
        content = branch.interpretation
        is_jagged = type(content) is uproot.AsJagged
        header_bytes = content.header_bytes if is_jagged else 0
        content = content.content if is_jagged else content
        if type(content) not in (uproot.AsDtype, uproot.AsFloat16, uproot.AsDouble32):
            return None
        packing = packing_of(branch)
        dtype = content.from_dtype.base if packing is None else packing.stored
        if packing is None and dtype.kind not in "biuf":
            return None
        shape = content.from_dtype.shape if type(content) is uproot.AsDtype else content.to_dims
        return cls(dtype, tuple(shape), is_jagged, header_bytes, packing)

    def column(self, branch: Branch, baskets: list[Basket]) -> Column:
        """The numbers in some consecutive baskets of the branch."""
        if not self.is_jagged:
            data, levels = [basket.data for basket in baskets], []
        else:
            sizes = [self._entry_bytes(branch, basket) for basket in baskets]
            data = [
                self._without_headers(basket.data, entry_sizes)
                for basket, entry_sizes in zip(baskets, sizes, strict=True)
            ]
            lengths = (np.concatenate(sizes) - self.header_bytes) // (self.dtype.itemsize * math.prod(self.shape))
            levels = [offsets_of(lengths)]
        values = np.concatenate([part.view(self.dtype) for part in data], dtype=self.dtype.newbyteorder("="))
        if self.is_jagged and (levels[0][-1] * math.prod(self.shape) != len(values) or (lengths < 0).any()):
            raise ValueError("the lengths of the lists do not match their contents")
        for depth, size in enumerate(self.shape):
            levels.append(np.arange(len(values) // math.prod(self.shape[depth:]) + 1) * size)
        return Column.of_levels(values if self.packing is None else self.packing.decode(values), levels)

    def _entry_bytes(self, branch: Branch, basket: Basket) -> np.ndarray:
        """The size in bytes of each entry of a basket."""
        if basket.byte_offsets is None:  # ROOT regenerates them from the branch that counts
            start, stop = branch.basket_entry_start_stop(basket.basket_num)
            lengths = branch.count_branch.array(entry_start=start, entry_stop=stop, library="np").astype(np.int64)
            return np.asarray(lengths * self.dtype.itemsize * math.prod(self.shape) + self.header_bytes)
        return np.diff(entry_offsets(basket))

    def _without_headers(self, data: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        if not self.header_bytes:
            return data
        kept = np.ones(len(data), dtype=bool)
        kept[offsets_of(sizes)[:-1, np.newaxis] + np.arange(self.header_bytes)] = False
        return data[kept]


def packing_of(branch: Branch) -> Packing | None:
    """How a Float16_t or Double32_t branch packs its numbers, or None for any other branch."""
    leaf = branch.member("fLeaves")[0]
    if leaf.classname in ("TLeafF16", "TLeafD32"):
        return Packing.of(leaf.member("fTitle"), leaf.classname == "TLeafF16")
    streamer = branch.streamer if leaf.classname == "TLeafElement" else None
    if streamer is not None and getattr(streamer, "typename", "").rstrip("*") in ("Float16_t", "Double32_t"):
        return Packing.of(streamer.title, streamer.typename.startswith("Float16"))
    return None


def has_offset_map(branch: Branch) -> bool:
    """Whether a branch was written with kGenerateOffsetMap, which is the only bit that its features can have."""
    features = branch.member("fIOFeatures", none_if_missing=True)
    return features is not None and bool(features.member("fIOBits"))


def entry_offsets(basket: Basket) -> np.ndarray:
    """Where a basket's entries start, and the last ends. With an offset map, the table holds sizes instead."""
    offsets = np.asarray(basket.byte_offsets)
    if offsets[0] == 0:
        return offsets
    key_length = basket.member("fKeylen")
    return np.append(offsets_of(offsets[1:-1] + key_length), offsets[-1])
