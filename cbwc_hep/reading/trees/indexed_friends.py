"""A friend tree that has an index (TTree::BuildIndex), in the order of the tree that it belongs to."""

from collections.abc import Sequence

import numpy as np

from ...basics.errors import InputError, located
from ...expressions.columns import Column
from ...expressions.evaluate import Block
from ...expressions.scope import Branches, Scope, UnknownNameError
from ...rootio.files import reading
from ...rootio.objects import Objects
from .joins import rows_of
from .tree import Tree

# In the record of a tree, an object is preceded by this mark and the name of its class.
_INDEX_TAG = b"\xff\xff\xff\xffTTreeIndex\x00"


class _Reordered(Tree):
    """Some ``rows`` of a tree, in their order."""

    def __init__(self, tree: Tree, rows: np.ndarray) -> None:
        self._tree, self._rows = tree, rows
        self.name, self.header, self.entries = tree.name, tree.header, len(rows)

    def typename(self, path: str) -> str:
        return self._tree.typename(path)

    def identity(self) -> tuple[str, str | None]:
        return self._tree.identity()

    def chunking(self, paths: Sequence[str]) -> tuple[float, np.ndarray]:
        return self._tree.chunking(paths)[0], np.zeros(0, np.int64)

    def read(self, path: str, start: int, stop: int) -> Column:
        return rows_of(self._tree, path, self._rows[start:stop])


def matched_by_index(objects: Objects, friend: Tree, owner: Tree) -> Tree:
    """A friend whose rows run with those of its ``owner``. As in ROOT, an index counts if the owner has its keys."""
    expressions = _index_of(objects, friend.name)
    if not expressions or not owner.entries:
        return friend
    try:
        wanted = _keys(owner, expressions)
    except UnknownNameError:
        return friend
    what = f"{friend.name} has an index on {expressions[0]}"
    with located(what):
        offered = _keys(friend, expressions)
    if np.array_equal(wanted, offered):
        return friend
    distinct, places = np.unique(np.concatenate([offered, wanted]), axis=0, return_inverse=True)
    of_friend, of_owner = np.split(places.ravel(), [len(offered)])
    matches = np.bincount(of_friend, minlength=len(distinct))[of_owner]
    if len(unmatched := np.flatnonzero(matches != 1)):
        row = unmatched[0]
        raise InputError(f"{what}, and {matches[row] or 'no'} rows of it match row {row} of {owner.name}.")
    rows = np.zeros(len(distinct), np.int64)
    rows[of_friend] = np.arange(len(offered))
    return _Reordered(friend, rows[of_owner])


def _index_of(objects: Objects, name: str) -> list[str]:
    """The major and the minor expression of a tree's index, if it has one."""
    with reading(objects.path):
        if name not in objects.keyed:
            return []
        chunk, _ = objects.directory.key(name).get_uncompressed_chunk_cursor()
        # uproot cannot read an index, which has a streamer of its own. It writes its size and its version, its base
        # class with the size in front, and the two expressions.
        _, found, record = bytes(chunk.raw_data).partition(_INDEX_TAG)
        if not found:
            return []
        record = record[10 + int.from_bytes(record[7:10], "big") :]
        expressions = []
        for _ in ("major", "minor"):
            start, size = (5, int.from_bytes(record[1:5], "big")) if record[0] == 255 else (1, record[0])
            expressions.append(record[start : start + size].decode())
            record = record[start + size :]
        return expressions


def _keys(tree: Tree, expressions: list[str]) -> np.ndarray:
    """The values of an index's expressions as ``[row, expression]``."""
    scope = Scope(Branches(tree.header.paths), derived=dict(tree.header.aliases))
    nodes = [scope.bind(scope.parse(text)) for text in expressions]
    keys = np.zeros((tree.entries, len(nodes)), np.int64)
    if tree.entries:
        block = Block(tree.first(sorted({name for node in nodes for name in node.columns})), range(tree.entries), "row")
        for place, node in enumerate(nodes):
            values, lists = block.evaluate(node)
            if lists is not None:
                raise InputError(f"The index {node} has several values in a row.")
            keys[:, place] = values
    return keys
