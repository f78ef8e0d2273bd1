"""Expressions in one variable, as functions of an array."""

from collections.abc import Callable, Mapping

import numpy as np

from ...basics.axes import AXES
from ..columns import Column
from ..evaluate import Block
from ..functions import real
from ..nodes import Node
from ..parser import as_text, parse
from ..scope import Branches, Scope
from .map import Map

Function = Callable[[np.ndarray], np.ndarray]


def function_of(variable: str, node: Node) -> Function:
    """The function of an array that evaluates a bound expression whose only column is ``variable``."""
    return lambda values: real(Block({variable: Column(values)}, values, variable).evaluate(node).array)


def in_multiplicity(
    expression: object, definition: str | None, maps: Mapping[str, Map], define: Mapping[str, object] | None = None
) -> Node:
    """Bind an expression in ``multiplicity``, which is also ``M``, the name of any axis, and its own ``definition``."""

    def parsed(text: object) -> Node:
        node = parse(as_text(text))
        return node if definition is None else node.substituted(parse(definition), Node("name", value="multiplicity"))

    definitions = {name: parsed(text).text for name, text in (define or {}).items()}
    return Scope(Branches(["multiplicity"]), definitions, dict.fromkeys(("M", *AXES), "multiplicity"), maps).bind(
        parsed(expression)
    )


def maps_in(node: Node) -> dict[str, Map]:
    """The maps and lists that a bound expression calls."""
    found = {node.value.name: node.value} if node.op == "map" else {}
    return found | {name: called for arg in node.args for name, called in maps_in(arg).items()}


def portable_text(node: Node) -> str:
    """The text of a bound node, such that it can be parsed again beside its maps."""

    def unbound(part: Node) -> Node:
        if part.op == "flag":
            return unbound(part.args[0])
        op, value = (part.value.name, None) if part.op == "map" else (part.op, part.value)
        return Node(op, [unbound(arg) for arg in part.args], value)

    return unbound(node).text
