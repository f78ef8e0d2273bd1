"""One number for each event, from expressions on a block of them."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...basics.errors import InputError, located
from ...expressions.columns import Column
from ...expressions.evaluate import Block, Lists
from ...expressions.functions import truth
from ...expressions.nodes import Node
from ...series.species import PROTON_COUNTS


class _Kept(Mapping[str, Column]):
    """Columns cut down to some events, each when it is first needed."""

    def __init__(self, columns: Mapping[str, Column], mask: np.ndarray) -> None:
        self._columns, self._mask = columns, mask

    def __getitem__(self, name: str) -> Column:
        return self._columns[name].kept(self._mask)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)


def kept(block: Block, mask: np.ndarray) -> Block:
    """The block of the events where ``mask`` is true."""
    if mask.all():
        return block
    index, entries = np.flatnonzero(mask), block.entries
    return Block(_Kept(block.columns, mask), index + entries.start if isinstance(entries, range) else entries[index])


def passes(block: Block, cut: Node, from_rows: bool, name: str = "cut") -> np.ndarray:
    """Whether each event of a block meets a condition, which messages call by this ``name``."""
    with located(name):
        values, lists = block.evaluate(cut)
        if lists is not None and not lists.single:
            if not from_rows or not _is_repeated(values, lists):
                raise InputError(f"{cut} has a value for each track. A cut is on events: use any(…), all(…) or sum(…).")
            values = values[lists.offsets[:-1]]
    return truth(values)


def per_event(block: Block, name: str, node: Node, from_rows: bool) -> np.ndarray:
    """The value of the option ``name`` in each event. A condition on tracks gives the number of tracks that meet it."""
    values, lists = block.evaluate(node)
    if lists is None or lists.single:
        return values
    if values.dtype == bool:
        return block.evaluate(Node("sum", [node])).array
    if from_rows and name not in PROTON_COUNTS and _is_repeated(values, lists):
        return np.asarray(values[lists.offsets[:-1]])
    first = f", or {node}[0] for a number that each row repeats" if from_rows else ""
    raise InputError(
        f"{node} is a list of numbers in each event. Give a condition to count, or use sum(…) or len(…){first}."
    )


def _is_repeated(values: np.ndarray, lists: Lists) -> bool:
    """Whether all the rows of each event have one value."""
    return bool(lists.sizes.all()) and np.array_equal(values, np.repeat(values[lists.offsets[:-1]], lists.sizes), True)
