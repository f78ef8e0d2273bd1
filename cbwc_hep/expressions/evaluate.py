"""Evaluating bound expressions on a block of events.

Each subexpression is computed once. In ``a and b`` the cheap conditions come first, and the costly ones
see only the tracks that are left.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..basics.errors import InputError
from .columns import Column, offsets_of
from .functions import FALLIBLE, FUNCTIONS, OPERATORS, BadValue, real, truth
from .nodes import Node
from .rapidity_cuts import without_asinh
from .scope import REDUCTIONS

_LEAVES = ("column", "index", *REDUCTIONS)
_COSTLY = frozenset(FUNCTIONS) - {"abs"} | {"**", "/"}


class Lists:
    """How the tracks of one collection divide into events."""

    def __init__(self, offsets: np.ndarray, name: str, nested: bool = False) -> None:
        self.offsets, self.name, self.nested = offsets, name, nested
        self.sizes = np.diff(offsets)

    @cached_property
    def single(self) -> bool:
        """Whether each list has one element, so that it can stand for a per-event value."""
        return bool((self.sizes == 1).all())

    @cached_property
    def parents(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def reduce(self, ufunc: np.ufunc, values: np.ndarray, empty: float, dtype: type) -> np.ndarray:
        """Combine the values of each event with a ufunc. An event without tracks gets the value ``empty``."""
        out: np.ndarray = np.full(len(self.sizes), empty, dtype=dtype)
        filled = self.sizes > 0
        out[filled] = ufunc.reduceat(values, self.offsets[:-1][filled], dtype=dtype)
        return out

    def count(self, mask: np.ndarray) -> np.ndarray:
        """The number of tracks in each event for which ``mask`` is true."""
        if np.count_nonzero(mask) * 10 < len(mask):  # for few tracks, searching beats summing
            return np.diff(np.searchsorted(np.flatnonzero(mask), self.offsets))
        return self.reduce(np.add, mask.view(np.uint8), 0, np.int32)


class Value(NamedTuple):
    """One number for each event, or with ``lists`` for each track."""

    array: np.ndarray
    lists: Lists | None = None


class Block:
    """Columns of events, with the entry number of each event for messages."""

    def __init__(self, columns: Mapping[str, Column], entries: np.ndarray | range, unit: str = "entry") -> None:
        self.columns, self.entries, self.unit = columns, entries, unit
        self._leaves: dict[str, Value] = {}
        self._shapes: dict[str, Lists | None] = {}
        self._views: dict[Lists | None, View] = {}
        self._lists: list[Lists] = []

    def evaluate(self, node: Node) -> Value:
        """The value of an expression for every event, or for every track of its collection."""
        lists = self.shape(node)
        with np.errstate(all="ignore"):  # NaN and infinity are refused where a count is made
            return Value(self.view(lists).full(node), lists)

    def evaluate_in(self, node: Node, view: "View") -> np.ndarray:
        """The value of an expression for only those tracks or events that are in a view."""
        self._common([view.lists, self.shape(node)], view.lists)
        with np.errstate(all="ignore"):
            return view.full(node)

    def place(self, lists: Lists | None, position: int) -> str:
        """The entry, and perhaps the track, at a position in an array, for messages."""
        if lists is None:
            return f"{self.unit} {self.entries[position]}"
        event = lists.parents[position]
        return f"{self.unit} {self.entries[event]}, track {position - lists.offsets[event]}"

    def view(self, lists: Lists | None) -> "View":
        if lists not in self._views:
            self._views[lists] = View(self, lists)
        return self._views[lists]

    def provide(self, name: str, values: np.ndarray) -> None:
        """Add a per-event column."""
        self._leaves[Node("column", value=name).text] = Value(values)

    def release(self) -> None:
        """Free the intermediate arrays now: views refer back to the block, which delays collection."""
        self._views.clear()
        self._leaves.clear()

    def shape(self, node: Node) -> Lists | None:
        """The collection that ``node`` has a value for each track of, or None if it is per event."""
        if node.text not in self._shapes:
            if node.op in _LEAVES:
                self._shapes[node.text] = self.leaf(node).lists
            else:
                self._shapes[node.text] = self._common([self.shape(arg) for arg in node.args])
        return self._shapes[node.text]

    def _common(self, shapes: list[Lists | None], wanted: Lists | None = None) -> Lists | None:
        """The one collection among the operands' ``shapes``. Lists of length one give way to any other."""
        found = list(dict.fromkeys(lists for lists in shapes if lists is not None))
        if len(found) > 1:
            found = [lists for lists in found if not lists.single or lists is wanted]
        if len(found) > 1:
            a, b = found[:2]
            event = int(np.argmax(a.sizes != b.sizes))
            raise InputError(
                f"{a.name} and {b.name} belong to different collections: in {self.place(None, event)} they have "
                f"{a.sizes[event]} and {b.sizes[event]} elements. Index one by the other, as in a[index]."
            )
        return found[0] if found else None

    def _interned(self, offsets: np.ndarray, name: str, nested: bool = False) -> Lists:
        """The collection with these offsets. Branches whose lists have the same lengths share one."""
        for lists in self._lists:
            if np.array_equal(lists.offsets, offsets):
                lists.nested |= nested
                return lists
        self._lists.append(Lists(offsets, name, nested))
        return self._lists[-1]

    def leaf(self, node: Node) -> Value:
        """The value of what is not computed element by element: a column, an indexing or a reduction."""
        if node.text not in self._leaves:
            if node.op == "column":
                column = self.columns[node.value]
                lists = None if column.offsets is None else self._interned(column.offsets, node.value, column.nested)
                value = Value(column.values, lists)
            else:
                array, lists = self.evaluate(node.args[0])
                if lists is None:
                    raise InputError(f"{node} needs a list for each event, but {node.args[0]} is one number.")
                value = self._index(node, array, lists) if node.op == "index" else _reduce(node.op, array, lists)
            self._leaves[node.text] = value
        return self._leaves[node.text]

    def _index(self, node: Node, array: np.ndarray, lists: Lists) -> Value:
        index, shape = self.evaluate(node.args[1])
        if index.dtype == bool:
            if shape is not lists:
                raise InputError(f"In {node}, the condition must be on the same collection.")
            return Value(array[index], self._interned(offsets_of(lists.count(index)), str(node)))
        if lists.nested:
            raise InputError(f"{node.args[0]} holds lists within lists, which can be counted but not indexed.")
        events = np.arange(len(lists.sizes)) if shape is None else shape.parents
        sizes, index = lists.sizes[events], real(index)
        constant = not node.args[1].columns
        if constant:
            index = np.where(index < 0, index + sizes, index)
        present = (index >= 0) & (index < sizes)
        wrong = (index >= 0) & (index != np.floor(index))
        if shape is not None:
            wrong |= index >= sizes
        if wrong.any():
            at = int(np.argmax(wrong))
            raise InputError(f"In {node}, {index[at]:g} is no index of {sizes[at]} elements ({self.place(shape, at)}).")
        out = np.full(len(index), np.nan)
        out[present] = array[lists.offsets[events[present]] + index[present].astype(np.int64)]
        return Value(out, shape)


def _reduce(op: str, array: np.ndarray, lists: Lists) -> Value:
    if op == "len":
        return Value(lists.sizes)
    if op in ("any", "all"):
        count = lists.count(truth(array))
        return Value(count > 0 if op == "any" else count == lists.sizes)
    if op == "sum":
        if array.dtype == bool:
            return Value(lists.count(array))
        return Value(lists.reduce(np.add, real(array), 0, np.float64))
    return Value(lists.reduce(np.fmin if op == "min" else np.fmax, real(array), np.nan, np.float64))


class View:
    """Where expressions are evaluated: for all events, for all tracks of one collection, or for those at ``index`` in a
    ``wider`` view.
    """

    def __init__(
        self, block: Block, lists: Lists | None, wider: "View | None" = None, index: np.ndarray | None = None
    ) -> None:
        self.block, self.lists, self.wider, self.index = block, lists, wider, index
        if index is not None:
            self.size = len(index)
        else:
            self.size = len(block.entries) if lists is None else int(lists.offsets[-1])
        self._known: dict[str, np.ndarray] = {}

    def narrowed(self, index: np.ndarray) -> "View":
        """The view of only the elements at ``index``."""
        return View(self.block, self.lists, self, index)

    def full(self, node: Node) -> np.ndarray:
        """The value of an expression for each element of the view, also if it is a constant."""
        values = self._values(node)
        return values if values.ndim else np.full(self.size, values)

    def _has(self, node: Node) -> bool:
        return node.text in self._known or (self.wider is not None and self.wider._has(node))

    def _values(self, node: Node) -> np.ndarray:
        """The values for this view; a constant stays a scalar."""
        if node.op == "number":
            return np.asarray(node.value)
        if node.text not in self._known:
            self._known[node.text] = self._compute(node)
        return self._known[node.text]

    def _compute(self, node: Node) -> np.ndarray:
        if self.wider is not None:
            if node.op in _LEAVES or self.wider._has(node):
                values = self.wider._values(node)
                return values.take(self.index) if values.ndim and self.index is not None else values
        elif node.op in _LEAVES or (
            node.columns and self.block.shape(node) is not self.lists and not node.operations & FALLIBLE
        ):
            return self._broadcast(node)
        if node.op in ("and", "or"):
            return self._logical(node)
        if node.op == "where":
            return self._choice(*node.args)
        node = without_asinh(node)
        function = node.value if node.op == "map" else OPERATORS.get(node.op) or FUNCTIONS[node.op][0]
        args = [self._values(arg) for arg in node.args]
        try:
            return np.asarray(function(*args))
        except BadValue as error:
            place = f" ({self.place(error.position)})" if self.size else ""
            raise InputError(f"In {node.args[0] if node.op == 'flag' else node}, {error}{place}.") from None

    def _broadcast(self, node: Node) -> np.ndarray:
        """The value of a leaf, or of a per-event expression, repeated for each element of this view."""
        array, lists = self.block.leaf(node) if node.op in _LEAVES else self.block.evaluate(node)
        if lists is self.lists:
            return array
        if lists is not None and not lists.single:
            raise InputError(f"{node} has a value for each track, where one for each event is needed.")
        return array if self.lists is None else np.repeat(array, self.lists.sizes)

    def place(self, position: int) -> str:
        if self.wider is None or self.index is None:
            return self.block.place(self.lists, position)
        return self.wider.place(int(self.index[position]))

    def _logical(self, node: Node) -> np.ndarray:
        """Evaluate ``and`` or ``or``, with the costly conditions applied only to the elements that are still
        undecided.
        """
        # A track stays open while its conditions leave the outcome undecided.
        is_and = node.op == "and"
        view, index = self, None
        still_open = None
        for operand in sorted(node.args, key=_cost):
            if still_open is not None and (
                operand.operations & FALLIBLE or 3 * np.count_nonzero(still_open) < len(still_open)
            ):
                chosen = np.flatnonzero(still_open)
                index = chosen if index is None else index[chosen]
                view, still_open = self.narrowed(index), None
            passed = truth(view.full(operand))
            passed = passed if is_and else ~passed
            still_open = passed if still_open is None else still_open & passed
        assert still_open is not None
        if index is not None:
            out = np.zeros(self.size, dtype=bool)
            out[index] = still_open
            still_open = out
        return still_open if is_and else ~still_open

    def _choice(self, condition: Node, chosen: Node, other: Node) -> np.ndarray:
        """Evaluate ``where``, with each branch applied only to the elements that choose it."""
        mask = truth(self.full(condition))
        parts = [
            (index, self.narrowed(index).full(node))
            for index, node in ((np.flatnonzero(mask), chosen), (np.flatnonzero(~mask), other))
        ]
        out = np.empty(self.size, dtype=np.result_type(*(values for _, values in parts)))
        for index, values in parts:
            out[index] = values
        return out


def _cost(node: Node) -> int:
    """The rank of a condition in the order of evaluation.

    Conditions of one rank keep their order, so a guard that is written first protects what follows.
    """
    return 2 if node.operations & FALLIBLE else 1 if node.operations & _COSTLY else 0
