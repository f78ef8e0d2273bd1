"""Taking a count's expression apart, to tell what its particles are and of what kind its species is.

Only the expression and the types of the columns decide, so every chunk of an input comes to the same answer.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ...expressions.columns import Column
from ...expressions.nodes import Node, joined
from ...expressions.scope import REDUCTIONS
from ...series.species import Kind


@dataclass(frozen=True)
class ColumnTypes:
    """The names of the columns that hold ``lists``, and of those that hold ``truths``."""

    lists: frozenset[str] = frozenset()
    truths: frozenset[str] = frozenset()

    @classmethod
    def of(cls, columns: Mapping[str, Column]) -> "ColumnTypes":
        return cls(
            frozenset(name for name, column in columns.items() if column.offsets is not None),
            frozenset(name for name, column in columns.items() if column.values.dtype == bool),
        )

    def is_per_track(self, node: Node) -> bool:
        if node.op == "column":
            return node.value in self.lists
        if node.op == "index":
            return self.is_per_track(node.args[1])
        return node.op not in REDUCTIONS and any(map(self.is_per_track, node.args))

    def is_truth(self, node: Node) -> bool:
        """Whether a node's values are true and false, so that as an index it is a mask."""
        if node.op == "index":
            return self.is_truth(node.args[0]) and self.is_truth(node.args[1])
        if node.op in ("&", "|"):
            return all(map(self.is_truth, node.args))
        return node.is_condition or (node.op == "column" and node.value in self.truths)

    def is_zero_or_one(self, node: Node) -> bool:
        if node.op == "number":
            return node.value in (0, 1)
        if node.op == "column":
            return node.value in self.truths
        if node.op == "index":
            return self.is_zero_or_one(node.args[0])
        if node.op == "where":
            return all(map(self.is_zero_or_one, node.args[1:]))
        return node.is_condition or (node.op in ("*", "&", "|") and all(map(self.is_zero_or_one, node.args)))


class Term(NamedTuple):
    """A part of a count: ``factor`` times a ``node``, which is each track's charge or the event's number."""

    factor: int
    node: Node
    is_per_track: bool


class Count(NamedTuple):
    """A count as the sum of its ``terms``, and the ``kind`` of species that it makes."""

    kind: Kind
    terms: tuple[Term, ...]


def added_count(node: Node, types: ColumnTypes) -> Count:
    """The count of an expression of the option ``count``."""
    terms = tuple(terms_of(node, 1, types))
    numbers = [term.node.text for term in terms if not term.is_per_track]
    are_added = all(term.factor in (0, 1) for term in terms) and len(set(numbers)) == len(numbers)
    if are_added and all(_is_number(term, types) for term in terms):
        return Count("number", terms)
    if not numbers:
        return Count("charge", terms)
    # In a − b, b may be antiparticles or a part of a. Losses would act differently on the two.
    return Count("signed", (Term(1, node, False),))


def proton_count(node: Node, types: ColumnTypes) -> Count:
    """The count of protons, antiprotons or net protons. Unless it is made of numbers of particles, it is one term."""
    terms = added_count(node, types).terms
    if not all(abs(term.factor) == 1 and _is_number(term, types) for term in terms):
        terms = (Term(1, node, False),)
    return Count("number", terms)


def may_share_unseen(a: Term, b: Term, types: ColumnTypes) -> bool:
    """Whether two terms, which are not on one collection of tracks, still read the same particles."""
    if a.node.columns & b.node.columns & types.lists:
        return True
    return a.node.text != b.node.text and bool(_counted_columns(a.node) & _counted_columns(b.node))


def _counted_columns(node: Node) -> frozenset[str]:
    """The columns that a node reads outside its conditions."""
    if node.is_condition:
        return frozenset()
    return node.columns if node.op == "column" else frozenset().union(*map(_counted_columns, node.args))


def factors_of(node: Node) -> list[Node]:
    """The factors of a product, or else the node alone."""
    return [factor for arg in node.args for factor in factors_of(arg)] if node.op == "*" else [node]


def terms_of(node: Node, factor: int, types: ColumnTypes) -> Iterator[Term]:
    """The terms that add up to ``factor`` times a node."""
    constants = [arg for arg in node.args if arg.op == "number" and float(arg.value).is_integer()]
    if types.is_per_track(node):
        yield Term(factor, node, True)
    elif node.op == "sum" and types.is_per_track(node.args[0]):
        yield Term(factor, node.args[0], True)
    elif node.op in ("+", "-"):
        yield from terms_of(node.args[0], factor, types)
        yield from terms_of(node.args[1], factor if node.op == "+" else -factor, types)
    elif node.op == "neg":
        yield from terms_of(node.args[0], -factor, types)
    elif node.op == "*" and len(constants) == 1:
        (other,) = (arg for arg in node.args if arg is not constants[0])
        yield from terms_of(other, factor * int(constants[0].value), types)
    elif (on_tracks := _with_event_condition(node, types)) is not None:
        yield Term(factor, on_tracks, True)
    else:
        yield Term(factor, node, False)


def _with_event_condition(node: Node, types: ColumnTypes) -> Node | None:
    """For ``sum(x) * condition`` or ``condition ? sum(x) : 0``, the same as a value for each track."""
    factors = factors_of(node)
    if node.op == "where" and node.args[2].text == "0":
        factors = list(node.args[:2])
    sums = [factor for factor in factors if factor.op == "sum" and types.is_per_track(factor.args[0])]
    conditions = [factor for factor in factors if factor.is_condition]
    if len(sums) != 1 or len(conditions) != len(factors) - 1:
        return None
    return Node("*", [joined("and", conditions), sums[0].args[0]])


def _is_number(term: Term, types: ColumnTypes) -> bool:
    """Whether a term counts particles: tracks that meet a condition, or an event's number that nothing has scaled."""
    if term.is_per_track:
        return types.is_zero_or_one(term.node)
    return term.node.value == 0 if term.node.op == "number" else _is_plain_number(term.node, types)


def _is_plain_number(node: Node, types: ColumnTypes) -> bool:
    if types.is_zero_or_one(node) or node.op in ("column", "index", "len"):
        return True
    if node.op == "sum":
        return types.is_zero_or_one(node.args[0])
    if node.op == "*":
        numbers = [factor for factor in factors_of(node) if not types.is_zero_or_one(factor)]
        return len(numbers) == 1 and _is_plain_number(numbers[0], types)
    operands = node.args[1:] if node.op == "where" else node.args
    is_kept = node.op in ("+", "where", "round", "floor", "trunc")
    return is_kept and all(_is_plain_number(operand, types) for operand in operands)
