"""Deciding whether the efficiencies of a selection wait for the analysis, or go track by track."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...basics.errors import located
from ...expressions.nodes import Node
from ...expressions.scope import Scope
from ...table.efficiency.deferred import Efficiency
from ...table.efficiency.options import OPTIONS


@dataclass(frozen=True)
class BoundEfficiencies:
    """The efficiencies of a selection.

    Either all are ``deferred`` to the analysis, or all are applied ``per_track``, with their ``texts`` for the table's
    record.
    """

    deferred: Efficiency = field(default_factory=Efficiency)
    per_track: dict[str, Node] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)


def floored_column(multiplicity: Node) -> str:
    """The column in which per-track efficiencies find an event's multiplicity as the table has it."""
    return f"multiplicity {multiplicity.text}"


def bind_efficiencies(given: Mapping[str, str], scope: Scope, axis: str, multiplicity: Node) -> BoundEfficiencies:
    """Parse the efficiencies, and decide when they are applied.

    If all depend on the multiplicity alone, the table stores them for the analysis. Otherwise all are applied track by
    track while filling. ``axis`` is the option that gave the multiplicity.
    """
    floored = Node("column", value=floored_column(multiplicity))
    names = dict.fromkeys([axis] if "M" in scope else [axis, "M"], floored)
    nodes, texts = {}, {}
    for name, text in given.items():
        with located(OPTIONS[name]):
            parsed = scope.parse(text)
            texts[OPTIONS[name]] = parsed.text
            nodes[name] = scope.bind(parsed, given=names).substituted(multiplicity, floored)
    if any(node.columns - floored.columns for node in nodes.values()):
        return BoundEfficiencies(per_track=nodes, texts=texts)
    variable = Node("column", value="multiplicity")
    return BoundEfficiencies(Efficiency.of({name: node.substituted(floored, variable) for name, node in nodes.items()}))
