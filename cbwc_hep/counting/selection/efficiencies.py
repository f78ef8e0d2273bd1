"""Deciding whether the efficiencies of a selection wait for the analysis, or are applied in the fill."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...basics.axes import AXES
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
        protons_in_fill: Whether they cannot, since one depends on more than the multiplicity, or events have weights.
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


def bind_on_axis(parsed: Node, scope: Scope, names: Sequence[str], multiplicities: Sequence[Node]) -> Node:
    """Bind an expression in which these ``names`` and the ``multiplicities`` mean the table's value.

    So do M and the name of any axis, where they mean nothing else.
    """
    floored = Node("column", value=floored_column(multiplicities[0]))
    free = [name for name in ("M", *AXES) if name not in scope]
    node = scope.bind(parsed, given=dict.fromkeys([*names, *free], floored))
    for multiplicity in multiplicities:
        node = node.substituted(multiplicity, floored)
    return node


def in_table_terms(node: Node, multiplicity: Node) -> Node | None:
    """A node of :func:`bind_on_axis` in terms of the column ``multiplicity``, or None if it needs any other."""
    floored = Node("column", value=floored_column(multiplicity))
    return None if node.columns - floored.columns else node.substituted(floored, Node("column", value="multiplicity"))


def bind_efficiencies(selection: Selection, scope: Scope, multiplicity: Node, has_weights: bool) -> BoundEfficiencies:
    """Parse the efficiencies, and decide when they are applied. If each event ``has_weights``, none can wait."""
    nodes, texts = {}, {}
    for count, text in {**selection.given_efficiencies, **selection.count_efficiency}.items():
        with located(option_of(count)):
            parsed = scope.parse(str(text))
            texts[count] = parsed.text
            nodes[count] = bind_on_axis(parsed, scope, [selection.axis], [multiplicity])
    record: Json = {}
    if selection.count_efficiency:
        record["count_efficiency"] = {count: texts[count] for count in selection.count_efficiency}
    of_protons = [count for count in nodes if count in OPTIONS]
    waiting = {count: node for count in of_protons if (node := in_table_terms(nodes[count], multiplicity))}
    if len(waiting) < len(of_protons) or has_weights:
        record = {OPTIONS[count]: texts[count] for count in of_protons} | record
        return BoundEfficiencies(nodes, Efficiency(), True, record)
    return BoundEfficiencies(nodes, Efficiency.of(waiting), False, record)
