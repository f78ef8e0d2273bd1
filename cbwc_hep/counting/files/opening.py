"""The events that a selection reads from a file."""

from dataclasses import replace
from itertools import islice

import numpy as np

from ...basics.errors import located
from ...expressions.nodes import Node
from ...expressions.scope import Branches, Scope
from ...reading.events import Events, Share
from ...reading.layouts.final_states import FinalStates
from ...reading.trees.finding import open_tree, tree_beside
from ...reading.trees.indexed_friends import matched_by_index
from ...reading.trees.joins import Joined
from ...reading.trees.rows import RowsAsEvents
from ...reading.trees.tree import Tree
from ...rootio.objects import Objects
from ...table.origin import Ranges
from ..chunks.counting import Counting
from ..chunks.single_particles import check_ids, may_be_particles
from ..selection.plan import Plan
from ..selection.selection import Selection
from ..selection.weights import unused_weight_notes


def open_events(objects: Objects, name: str, selection: Selection) -> Tree:
    """A tree, with the trees that are joined to it, and with its rows grouped into events."""
    tree = open_tree(objects, name)
    joins: list[tuple[Tree, str | None]] = []
    for other, _, index in (join.partition(":") for join in selection.join):
        joined = open_tree(objects, tree_beside(objects, name, other))
        if not index:
            with located(objects.path):
                joined = matched_by_index(objects, joined, joins[-1][0] if joins else tree)
        joins.append((joined, index or None))
    with located(f"{objects.path}:{tree.name}"):
        if joins:
            tree = Joined(tree, joins)
        return with_rows_as_events(tree, event_id_of(tree, selection))


def event_id_of(tree: Tree, selection: Selection) -> Node | None:
    """What the rows of one event have in common, if the selection says that they are particles."""
    if selection.event_id is None:
        return None
    definitions = {name: str(text) for name, text in selection.define.items()}
    scope = Scope(Branches(tree.header.paths), definitions, dict(tree.header.aliases), selection.map)
    with located("event_id"):
        return scope.bind(scope.parse(selection.event_id))


def with_rows_as_events(tree: Tree, event_id: Node | None) -> Tree:
    return tree if event_id is None else RowsAsEvents(tree, event_id)


def count_events(
    events: Events, plan: Plan, share: Share, identity: str, most_chunks: int | None = None
) -> tuple[Counting, Ranges]:
    """Count a share of the events. Returns the counting, and the ranges of entries that were read.

    ``identity`` tells their file from all others.
    """
    is_empty = isinstance(events, Tree) and not events.entries
    final = FinalStates()
    if not is_empty:
        final = plan.final_states(lambda path: events.first([path])[path], is_whole_file=events.is_whole)
    if final.mask is not None:  # It is looked up by the entry.
        final = replace(final, mask=np.append(np.zeros(events.first_entry, bool), final.mask))
    counting = Counting(plan, final, f"{identity} {events.name}".strip())
    if not plan.every_entry and not share.index:
        looked_after = filter(None, [plan.default.weights.per_event, *plan.constant])
        counting.notes += unused_weight_notes(events, {path for node in looked_after for path in node.columns})
    share = replace(share, selections=len(list(plan.all_bound())))
    ranges: list[tuple[int, int]] = []
    for chunk in islice(events.chunks(list(dict.fromkeys([*plan.columns, *final.columns])), share), most_chunks):
        if not ranges and final.mask is None and may_be_particles(plan, chunk.columns):
            check_ids(events)
        counting.add(chunk)
        start, stop = chunk.entries.start, chunk.entries.stop
        if stop > start:
            ranges.append((ranges.pop()[0] if ranges and ranges[-1][1] == start else start, stop))
        del chunk  # before the next is read
    return counting, tuple(ranges)
