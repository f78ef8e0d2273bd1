"""Finding the trees of a file, and dividing them into chunks."""

import fnmatch
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import BadFileError, InputError, listing, suggestion
from ..rootio.files import TREE_CLASSES, is_url, reading
from ..table.origin import Ranges
from .rntuple import RNTupleReader
from .ttree import TTreeReader

Reader = TTreeReader | RNTupleReader

CHUNK_BYTES = 16_000_000
_MOST_CHUNK_BYTES = 3 * CHUNK_BYTES


def open_tree(directory: Any, path: str, name: str) -> Reader:
    with reading(path):
        tree = directory[name]
        return RNTupleReader(tree) if hasattr(tree, "cluster_summaries") else TTreeReader(tree, not is_url(path))


def find_trees(directory: Any, path: str, wanted: str | None, suits: Callable[[str], bool]) -> list[str]:
    """The trees that match a name or pattern; without one, the only tree, or the only one that ``suits``."""
    with reading(path):
        classes = directory.classnames(cycle=False)
    trees = [name for name, kind in classes.items() if kind in TREE_CLASSES]
    if not classes:
        raise BadFileError(f"{path} holds no objects. The job that wrote it may not have closed it.")
    if not trees:
        raise InputError(f"{path} holds no tree, only {listing(classes)}. For a histogram, give --histogram NAME.")
    if wanted is not None:
        wanted = wanted.strip("/")
        if wanted.partition(";")[0] in trees and wanted in directory:
            return [wanted]
        if matches := fnmatch.filter(trees, wanted):
            return matches
        raise InputError(f"{path} has no tree {wanted!r}. {suggestion(wanted, patterns(trees))}")
    candidates = trees if len(trees) == 1 else list(filter(suits, trees))
    if len(candidates) != 1:
        raise InputError(f"{path} has several trees. Choose with --tree: {listing(patterns(candidates or trees))}.")
    return candidates


def patterns(names: Sequence[str]) -> dict[str, list[str]]:
    """Group trees that differ only in a number that ends their directory's name, as ``DF_*/tree``."""
    groups: dict[str, list[str]] = {}
    for name in names:
        directory, slash, rest = name.partition("/")
        groups.setdefault(f"{directory.rstrip('0123456789')}*/{rest}" if slash else name, []).append(name)
    return {pattern if len(members) > 1 else members[0]: members for pattern, members in groups.items()}


def chunk_edges(reader: Reader, columns: Sequence[str], chunk_size: int | None, pieces: int) -> list[int]:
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


def remaining(edges: Sequence[int], done: Ranges) -> list[tuple[int, int]]:
    """The chunks between ``edges``, without the entries that are ``done``."""
    if not edges:
        return []
    cuts = sorted({*edges, *(entry for span in done for entry in span if edges[0] < entry < edges[-1])})
    return [(a, b) for a, b in pairwise(cuts) if not any(start <= a < stop for start, stop in done)]
