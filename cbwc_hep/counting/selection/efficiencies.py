"""Deciding whether the efficiencies of a selection wait for the analysis, or are applied in the fill."""

from dataclasses import dataclass

from ...basics.errors import located
from ...expressions.nodes import Node
from ...expressions.scope import Scope
from ...schemas import Json
from ...table.efficiency.deferred import Efficiency
from ...table.efficiency.options import OPTIONS, option_of
from .selection import Selection


@dataclass(frozen=True)
class BoundEfficiencies:
    """The efficiencies of a selection.

    Attributes:
        nodes: The efficiency of each count that has one, as the fill would apply it.
        deferred: Those of protons and antiprotons, if they can wait for the analysis.
        protons_in_fill: Whether they cannot, since one depends on more than the multiplicity.
        record: The texts of those that do not wait, for the table's record.
    """

    nodes: dict[str, Node]
    deferred: Efficiency
    protons_in_fill: bool
    record: Json

    @property
    def in_fill(self) -> list[Node]:
        """Those that do not wait."""
        return [node for count, node in self.nodes.items() if count not in self.deferred.expressions]


def floored_column(multiplicity: Node) -> str:
    """The column in which the fill's efficiencies find an event's multiplicity as the table has it."""
    return f"multiplicity {multiplicity.text}"


def bind_efficiencies(selection: Selection, scope: Scope, axis: str, multiplicity: Node) -> BoundEfficiencies:
    """Parse the efficiencies, and decide when they are applied. ``axis`` is the option that gave the multiplicity."""
    floored = Node("column", value=floored_column(multiplicity))
    names = dict.fromkeys([axis] if "M" in scope else [axis, "M"], floored)
    nodes, texts = {}, {}
    for count, text in {**selection.given_efficiencies, **selection.count_efficiency}.items():
        with located(option_of(count)):
            parsed = scope.parse(str(text))
            texts[count] = parsed.text
            nodes[count] = scope.bind(parsed, given=names).substituted(multiplicity, floored)
    record: Json = {}
    if selection.count_efficiency:
        record["count_efficiency"] = {count: texts[count] for count in selection.count_efficiency}
    of_protons = {count: node for count, node in nodes.items() if count in OPTIONS}
    if any(node.columns - floored.columns for node in of_protons.values()):
        return BoundEfficiencies(
            nodes, Efficiency(), True, {OPTIONS[count]: texts[count] for count in of_protons} | record
        )
    variable = Node("column", value="multiplicity")
    deferred = Efficiency.of({count: node.substituted(floored, variable) for count, node in of_protons.items()})
    return BoundEfficiencies(nodes, deferred, False, record)
