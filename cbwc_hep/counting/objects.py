"""Counting an input that is a Python object, and not a file."""

from dataclasses import replace
from typing import Any

import awkward as ak

from ..basics.errors import InputError
from ..basics.threads import one_core
from ..expressions.evaluate import Block
from ..expressions.nodes import Node
from ..reading.events import Share
from ..reading.given import Kind, classified, in_memory
from ..reading.memory.arrays import InMemory
from ..rootio.histograms import as_histogram
from ..table.merging import Total
from ..table.origin import CountedInput, Origin
from ..table.table import CountTable
from .files.opening import count_events, event_id_of, with_rows_as_events
from .files.saved_tables import with_selection
from .files.stored_histograms import table_of_histogram
from .selection.plan import Plan
from .selection.selection import Selection, SelectionByRun

_NEEDS_ORDER = (
    "{} needs the entries in their order, which an RDataFrame on several threads loses. Give the file itself."
)


class _Seams:
    """Refuses chunks of particles whose ends lie within an event."""

    def __init__(self) -> None:
        self._last_id: object = None

    def check(self, rows: InMemory, event_id: Node) -> None:
        first, last = (
            Block({path: rows.read(path, row, row + 1) for path in event_id.columns}, range(1)).evaluate(event_id).array
            for row in (0, rows.entries - 1)
        )
        if first.tolist() == self._last_id:
            raise InputError(
                f"One chunk ends with the event {first[0]} and the next begins with it, so it would be counted as two. "
                "Give the rows in one piece or as their file, or split them between events. "
                "If these are different events, use fill with force=True."
            )
        self._last_id = last.tolist()


def table_of_object(kind: Kind, given: Any, selection: Selection, force: bool) -> CountTable:
    """The table of an input of any kind but ``files``."""
    if kind == "events":
        return table_of_events(given, selection, is_whole=True)
    if kind == "several":
        total, seams = Total(force), None if force else _Seams()
        for member_kind, member in map(classified, given):
            if member_kind == "files":
                raise InputError("A list holds either paths or objects. Fill each kind, and add the tables.")
            if member_kind == "events":
                total.add(table_of_events(member, selection, is_whole=False, seams=seams))
            else:
                total.add(table_of_object(member_kind, member, selection, force))
        return total.table()
    if isinstance(selection, SelectionByRun):
        raise InputError(f"qa needs events, and a {kind} does not tell their runs.")
    if kind == "table":
        return with_selection(given, selection)
    return table_of_histogram(as_histogram(given), replace(selection, histogram="in memory"), force)


@one_core()
def table_of_events(given: Any, selection: Selection, *, is_whole: bool, seams: _Seams | None = None) -> CountTable:
    """The table of events in memory. A chunk of coffea knows its entries, so that repeats among them are caught."""
    for option in ("histogram", "join"):
        if getattr(selection, option):
            raise InputError(f"{option} names an object in a file, and these events are in memory.")
    metadata = coffea_metadata(given)
    counted = _coffea_entries(metadata)
    rows = in_memory(given, is_whole=is_whole, first_entry=counted[0].ranges[0][0] if counted else 0)
    event_id = event_id_of(rows, selection)
    if event_id is not None and not rows.is_in_order:
        raise InputError(_NEEDS_ORDER.format("event_id"))
    events = with_rows_as_events(rows, event_id)
    plan = Plan(selection, events.header)
    rows.load(sorted({*plan.columns, *(event_id.columns if event_id else ())}))
    if seams is not None and event_id is not None and rows.entries:
        seams.check(rows, event_id)
    identity = f"{counted[0].uuid} {counted[0].name}" if counted else rows.identity()[0]
    counting, _ = count_events(events, plan, Share(), identity)
    if counting.has_time_steps and not rows.is_in_order:
        raise InputError(_NEEDS_ORDER.format("Finding the last time step"))
    counting.tally(masked=rows.masked)
    counting.notes += rows.notes
    is_whole_chunk = counted and counted[0].ranges[0][1] - rows.first_entry == rows.entries + rows.masked
    datasets = (str(metadata["dataset"]),) if metadata.get("dataset") is not None else ()
    return counting.table(Origin(inputs=counted if is_whole_chunk else (), datasets=datasets))


def coffea_metadata(events: Any) -> dict[str, Any]:
    metadata = getattr(events, "metadata", None) if isinstance(events, ak.Array) else None
    return metadata if isinstance(metadata, dict) else {}


def _coffea_entries(metadata: dict[str, Any]) -> tuple[CountedInput, ...]:
    keys = ("filename", "fileuuid", "treename", "entrystart", "entrystop")
    if any(metadata.get(key) in (None, "") for key in keys):
        return ()
    path, uuid, tree, start, stop = (metadata[key] for key in keys)
    return (CountedInput(str(path), str(uuid), tree.strip("/").partition(";")[0], ((int(start), int(stop)),)),)
