"""Expressions in one variable, as functions of an array."""

from collections.abc import Callable, Mapping

import numpy as np

from ..errors import InputError
from .columns import Column
from .evaluate import Block
from .functions import real
from .maps import Map
from .nodes import PLAIN_NAME, Node
from .parser import parse
from .scope import Branches, Scope

Function = Callable[[np.ndarray], np.ndarray]


def as_text(expression: object) -> str:
    """An expression that may have been given as a number."""
    if isinstance(expression, bool) or not isinstance(expression, str | int | float | np.number):
        raise InputError(f"Expected an expression or a number, not {expression!r}.")
    return str(expression)


def function_of(variable: str, expression: str, scope: Scope) -> Function:
    node = scope.bind(parse(as_text(expression)))
    return lambda values: real(Block({variable: Column(values)}, values, variable).evaluate(node).array)


def multiplicity_scope(alias: str | None, maps: Mapping[str, Map] | None = None) -> Scope:
    """A scope with only ``multiplicity``, which is also ``M`` and the branch that it was read from."""
    names = ["M", alias] if alias and PLAIN_NAME.fullmatch(alias) else ["M"]
    return Scope(Branches(["multiplicity"]), derived=dict.fromkeys(names, "multiplicity"), maps=maps)


def function_of_multiplicity(expression: str, alias: str | None, maps: Mapping[str, Map] | None = None) -> Function:
    return function_of("multiplicity", expression, multiplicity_scope(alias, maps))


def portable_text(node: Node) -> str:
    """The text of a bound node, such that it can be parsed again beside its maps."""

    def unbound(part: Node) -> Node:
        if part.op == "flag":
            return unbound(part.args[0])
        op, value = (part.value.name, None) if part.op == "map" else (part.op, part.value)
        return Node(op, [unbound(arg) for arg in part.args], value)

    return unbound(node).text
