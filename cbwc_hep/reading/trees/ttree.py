"""Columns from a TTree."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import uproot

from ...basics.errors import InputError
from ...basics.urls import is_url
from ...expressions.columns import Column, as_column
from ...rootio.files import decoding, reading
from ...rootio.protocols import Branch, TTree
from ..events import Header
from .baskets import Storage, has_offset_map, packing_of
from .tree import FINGERPRINT_BYTES, Tree, evenly_chosen, fingerprint_of

_PLAIN_LEAVES = {f"TLeaf{letter}" for letter in "OBSILGFD"}
_KEY_LENGTH = slice(14, 16)


class TTreeReader(Tree):
    def __init__(self, tree: TTree, path: str, name: str) -> None:
        self._tree, self._path, self.name = tree, path, name
        self.entries = int(tree.num_entries)
        # Each column's branch, and its leaf if that is one of a list. Of two with one name, ROOT takes the first.
        self._columns: dict[str, tuple[Branch, str | None]] = {}
        for column, branch, leaf in _columns_of(tree, ""):
            self._columns.setdefault(column, (branch, leaf))
        self.header = Header(tuple(self._columns), tuple(tree.aliases.items()))
        self._held: dict[str, tuple[int, Column | None]] = {}

    def typename(self, path: str) -> str:
        branch, leaf = self._columns[path]
        try:
            return str(branch.typename if leaf is None else branch.interpretation.to_dtype[leaf])
        except Exception:  # a C++ type can make uproot raise nearly anything
            return "unknown"

    def identity(self) -> tuple[str, str | None]:
        return str(self._tree.file.uuid), self._fingerprint

    @cached_property
    def _fingerprint(self) -> str | None:
        branches = [branch for branch, _ in evenly_chosen(list(self._columns.values()))]
        with reading(self._path), suppress(AttributeError):
            return fingerprint_of(map(self._first_bytes, branches))
        return None

    def _first_bytes(self, branch: Branch) -> np.ndarray | bytes:
        """The start of a branch's first basket as it is stored, without the key, which holds a date."""
        if not branch.member("fWriteBasket"):
            with suppress(Exception):  # it lies in the tree's own record, which was read whole and so is not damaged
                return np.asarray(branch.basket(0).data[:FINGERPRINT_BYTES])
            return b""
        if self._lies_elsewhere(branch):
            return b""
        start, size = int(branch.member("fBasketSeek")[0]), int(branch.member("fBasketBytes")[0])
        stored = self._tree.file.source.chunk(start, start + min(size, 2 * FINGERPRINT_BYTES)).raw_data
        return np.asarray(stored[int.from_bytes(bytes(stored[_KEY_LENGTH]), "big") :][:FINGERPRINT_BYTES])

    def chunking(self, paths: Sequence[str]) -> tuple[float, np.ndarray]:
        branches = [self._filled_branch(path) for path in paths]
        with decoding(self._path, f"One of the branches {', '.join(paths)}", lambda: None):
            common = set.intersection(*(set(branch.entry_offsets) for branch in branches)) if branches else set()
            return sum(branch.uncompressed_bytes for branch in branches), np.array(sorted(common), dtype=np.int64)

    def _filled_branch(self, path: str) -> Branch:
        """The branch of a column, if this file has all its entries."""
        branch, _ = self._columns[path]
        if (filled := branch.num_entries) < self.entries:
            why = f"has {filled:,} of the tree's {self.entries:,} entries, as when it was added late"
            raise InputError(f"The branch {path} {why if filled else 'was never filled'}, so it cannot be used.")
        if self._lies_elsewhere(branch):
            raise InputError(f"The branch {path} was written to another file (TBranch::SetFile), and cannot be read.")
        return branch

    def _lies_elsewhere(self, branch: Branch) -> bool:
        """Whether a branch was written to another file. uproot skips that file's name, but the baskets' places lie past
        the end of this one.
        """
        places = branch.member("fBasketSeek")[: branch.member("fWriteBasket")]
        return bool(places.max(initial=0) >= self._tree.file.fEND)

    def read(self, path: str, start: int, stop: int) -> Column:
        first, held = self._held.pop(path, (0, None))
        if held is None or not first <= start <= stop <= first + len(held):
            # Whole baskets are read and kept: one that spans many chunks is decompressed once.
            branch = self._filled_branch(path)
            with decoding(self._path, f"The branch {path}", lambda: None):
                offsets = branch.entry_offsets
                baskets = range(bisect_right(offsets, start) - 1, bisect_left(offsets, stop))
                first, last = offsets[baskets.start], offsets[baskets.stop]
            # Later baskets are in the tree's own record, and so are not damaged.
            written = range(baskets.start, min(baskets.stop, branch.member("fWriteBasket")))
            with decoding(self._path, f"The branch {path}", lambda: [branch.basket(n) for n in written]):
                held = self._decoded(path, baskets, first, last)
                if len(held) != last - first:
                    raise ValueError("its baskets do not match its entries")
        if first + len(held) > stop:
            self._held[path] = first, held
        return held.between(start - first, stop - first)

    def _decoded(self, path: str, baskets: range, start: int, stop: int) -> Column:
        """The column in some whole baskets, which hold the entries from ``start`` to ``stop``."""
        branch, leaf = self._columns[path]
        leaves = {own_leaf.classname for own_leaf in branch.member("fLeaves")}
        if isinstance(branch.interpretation, uproot.interpretation.identify.UnknownInterpretation) or (
            leaf is not None and not leaves <= _PLAIN_LEAVES
        ):
            raise InputError(f"The branch {path} ({branch.title}) is of a kind that cannot be decoded.")
        uproot_is_right = not has_offset_map(branch) and packing_of(branch) is None
        # uproot batches the requests for a remote file, and serves if its internals have changed.
        if leaf is None and not (uproot_is_right and is_url(self._path)):
            harmless = (AttributeError, TypeError) if uproot_is_right else ()
            with suppress(*harmless):
                if storage := Storage.of(branch):
                    return storage.column(branch, [branch.basket(number) for number in baskets])
        if not uproot_is_right and leaf is None:
            why = "with kGenerateOffsetMap" if has_offset_map(branch) else "as packed floats"
            raise InputError(f"The branch {path} ({branch.typename}) is written {why}, and cannot be decoded.")
        if leaf is not None:
            return as_column(
                path, branch.array(entry_start=start, entry_stop=stop, array_cache=None, library="np")[leaf]
            )
        return as_column(path, branch.array(entry_start=start, entry_stop=stop, array_cache=None))


def _columns_of(parent: TTree | Branch, prefix: str) -> Iterator[tuple[str, Branch, str | None]]:
    """The path, the branch and perhaps the leaf of each column below a tree or a branch."""
    for branch in parent.branches:
        path, leaves = prefix + branch.name, branch.member("fLeaves")
        if branch.branches:
            yield from _columns_of(branch, f"{path}/")
        elif len(leaves) > 1:
            yield from ((f"{path}/{leaf.member('fName')}", branch, leaf.member("fName")) for leaf in leaves)
        else:
            yield path, branch, None
