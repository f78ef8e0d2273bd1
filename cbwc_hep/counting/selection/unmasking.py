"""Rewriting a count so that it runs over whole collections of tracks, with conditions in the place of masks.

``pid[pt > 1]`` is a collection of its own, in which a track's place is lost. A pair must know which tracks its two
species share, and a condition such as ``final`` must reach every track, so both need the tracks in their places.
"""

from collections.abc import Callable

from ...expressions.nodes import Node, joined, number
from ...expressions.scope import REDUCTIONS
from .terms import ColumnTypes

# Gives the further conditions that the tracks in an expression must meet.
Restriction = Callable[[Node], list[Node]]


def unmasked(node: Node, types: ColumnTypes, restriction: Restriction = lambda _: []) -> Node:
    """The same count without masks, in which all that is summed over tracks also meets a ``restriction``."""
    if types.is_per_track(node):
        return _on_all_tracks(node, types, restriction(node))
    if node.op in ("sum", "any", "len") and types.is_per_track(tracks := node.args[0]):
        if node.op == "len":  # This holds for every element, also for NaN.
            tracks = Node("or", [Node("==", [tracks, tracks]), Node("isnan", [tracks])])
        return Node("any" if node.op == "any" else "sum", [_on_all_tracks(tracks, types, restriction(tracks))])
    if node.op in (*REDUCTIONS, "index"):
        return node
    return Node(node.op, [unmasked(arg, types, restriction) for arg in node.args], node.value)


def without_masks(node: Node, types: ColumnTypes) -> tuple[Node, list[Node]]:
    """A value for each track without its masks, and the conditions that those were, the innermost first."""
    if node.op == "index" and types.is_per_track(node.args[1]) and types.is_truth(node.args[1]):
        (values, inner), (mask, of_mask) = (without_masks(arg, types) for arg in node.args)
        return values, [*inner, *of_mask, mask]
    if node.op == "index":  # One collection is looked up by another, whose tracks these are.
        index, conditions = without_masks(node.args[1], types)
        return Node("index", [node.args[0], index]), conditions
    if node.op in REDUCTIONS:
        return node, []
    parts = [without_masks(arg, types) for arg in node.args]
    return Node(node.op, [arg for arg, _ in parts], node.value), [mask for _, masks in parts for mask in masks]


def _on_all_tracks(node: Node, types: ColumnTypes, conditions: list[Node]) -> Node:
    """A value for each track, which is 0 for those that a mask or the ``conditions`` leave out."""
    values, masks = without_masks(node, types)
    if not conditions and not masks:
        return node
    if types.is_truth(values):
        return joined("and", [*conditions, *masks, values])
    return Node("where", [joined("and", [*conditions, *masks]), values, number(0)])
