"""The tree of an expression."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ..basics import limits
from ..basics.errors import InputError

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")

# `&` and `|` bind more loosely than comparisons, unlike in C or Python: `pt > 1 & eta < 2` is two conditions.
PRECEDENCE = {
    **{"or": 1, "|": 2, "and": 3, "&": 4, "not": 5},
    **dict.fromkeys((*COMPARISONS, "in"), 6),
    **{"<<": 7, ">>": 7, "+": 8, "-": 8, "*": 9, "/": 9, "//": 9, "%": 9, "neg": 10, "**": 11},
}
_ATOM = 12
PLAIN_NAME = re.compile(r"[^\W\d]\w*(?:\.[^\W\d]\w*)*")


class Node:
    """An operation on other nodes. Nodes with the same ``text``, a canonical spelling, are the same.

    ``op`` is an operator, a function's name, or one of ``number``, ``name``, ``list``, ``column``,
    ``index`` and ``map``, whose number, name or map is ``value``.
    """

    def __init__(self, op: str, args: Sequence["Node"] = (), value: Any = None) -> None:
        self.op, self.args, self.value = op, tuple(args), value
        self.terms: int = 1 + sum(arg.terms for arg in args)
        self.depth: int = 1 + max((arg.depth for arg in args), default=0)
        if self.terms > limits.EXPRESSION_TERMS or self.depth > limits.EXPRESSION_DEPTH:
            raise too_large()
        self.text: str = self._spell()

    def _spell(self) -> str:
        """The canonical text of the node, with only the parentheses that it needs."""
        op, args = self.op, self.args
        if op == "number":
            return repr(self.value)
        if op in ("name", "column", "list"):
            return self.value if PLAIN_NAME.fullmatch(self.value) else f"`{self.value.strip('`')}`"
        if op == "index":
            return f"{args[0]._within(_ATOM)}[{args[1].text}]"
        if op not in PRECEDENCE:
            name = self.value.label if op == "map" else op
            return f"{name}({', '.join(arg.text for arg in args)})"
        level = PRECEDENCE[op]
        if op in ("neg", "not"):
            return ("-" if op == "neg" else "not ") + args[0]._within(_ATOM)
        if op == "in" and args[1].op == "list":
            return f"{args[0]._within(level + 1)} in {args[1].text}"
        if op == "in":
            return f"{args[0]._within(level + 1)} in ({', '.join(arg.text for arg in args[1:])})"
        first = args[0]._within(level + 1 if op in (*COMPARISONS, "**") else level)
        return f" {op} ".join([first, *(arg._within(level + 1) for arg in args[1:])])

    def _within(self, level: int) -> str:
        """The node's text as the operand of an operator of this precedence."""
        op = "neg" if self.op == "number" and self.value < 0 else self.op
        return self.text if PRECEDENCE.get(op, _ATOM) >= level else f"({self.text})"

    @cached_property
    def operations(self) -> frozenset[str]:
        """All the operations in this node and below it."""
        return frozenset([self.op]).union(*(arg.operations for arg in self.args))

    @cached_property
    def columns(self) -> frozenset[str]:
        """The names of the columns that it reads."""
        return frozenset([self.value] if self.op == "column" else []).union(*(arg.columns for arg in self.args))

    @property
    def is_condition(self) -> bool:
        return self.op in (*COMPARISONS, "in", "and", "or", "not", "any", "all", "isnan", "isfinite") or (
            self.op == "map" and self.value.is_list
        )

    def substituted(self, old: "Node", new: "Node") -> "Node":
        """The node with ``new`` wherever ``old`` stands, unless ``old`` is a constant."""
        if self.text == old.text and old.operations & {"name", "column"}:
            return new
        return Node(self.op, [arg.substituted(old, new) for arg in self.args], self.value)

    def __str__(self) -> str:
        return self.text if len(self.text) <= 120 else self.text[:117] + "..."


def number(value: float) -> Node:
    return Node("number", value=value)


def joined(op: str, operands: Sequence[Node]) -> Node:
    """``operands`` joined by an associative operator, as one flat node."""
    flat = [part for operand in operands for part in (operand.args if operand.op == op else [operand])]
    return flat[0] if len(flat) == 1 else Node(op, flat)


def too_large() -> InputError:
    return InputError(
        f"The expression is too large: the limits are {limits.EXPRESSION_CHARACTERS:,} characters, "
        f"{limits.EXPRESSION_TERMS:,} terms and {limits.EXPRESSION_DEPTH} levels, with definitions written out."
    )
