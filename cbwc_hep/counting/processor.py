"""Counting events that are already in memory, in a loop or under coffea."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any, TypeVar

import awkward as ak
import numpy as np
import xxhash

from ..basics.errors import InputError, listing
from ..basics.threads import one_core
from ..expressions.columns import Column, as_column
from ..reading.events import Chunk, Header
from ..table.origin import CountedInput, Origin
from ..table.table import CountTable
from .chunks.counting import Counting
from .selection.plan import Plan
from .selection.selection import Selection, checked_selection

_VALUES_HASHED = 1000

Tables = TypeVar("Tables", CountTable, dict[str, CountTable])


class CBWCProcessor:
    """Counts events that are in memory. It serves in a loop of your own, and under coffea's ``Runner`` as it is.

    Args:
        selection: The :class:`Selection` that says what to count. By default the columns' names decide.
        by_dataset: Under coffea, give a dict with a table for each dataset. By default all datasets are added.

    Example:
        >>> import cbwc_hep as cb
        >>> events = {"multiplicity": [80, 95], "pid": [[2212, 211], [2212, 2212]]}
        >>> cb.CBWCProcessor(cb.Selection(protons="pid == 2212")).process(events).to_columns()["protons"].tolist()
        [1, 2]
    """

    def __init__(self, selection: Selection | None = None, *, by_dataset: bool = False) -> None:
        self.selection, self.by_dataset = checked_selection(selection), by_dataset
        if self.selection.histogram is not None:
            raise InputError("A processor counts events. For a histogram use fill or CountTable.from_hist.")
        if self.selection.event_id is not None or self.selection.join:
            raise InputError("A processor takes whole events. For event_id and join, use fill.")

    def process(self, events: Any) -> Any:
        """Count a chunk of events.

        Args:
            events: An awkward array of records, a structured NumPy array, a data frame or a dict of columns.

        Returns:
            The chunk's :class:`CountTable`. The tables of several chunks add with ``+`` or ``sum``. With
            ``by_dataset`` it stands in a dict, under the name of its dataset.

        Example:
            >>> import cbwc_hep as cb
            >>> chunk = {"multiplicity": [80, 95], "n_protons": [3, 5]}
            >>> sum(cb.CBWCProcessor().process(chunk) for _ in range(3)).events
            6
        """
        dataset = _coffea_metadata(events).get("dataset")
        if self.by_dataset and dataset is None:
            raise InputError("by_dataset needs chunks from coffea's Runner, which name their dataset.")
        table = self._table(events, () if dataset is None else (str(dataset),))
        return {dataset: table} if self.by_dataset else table

    def _table(self, events: Any, datasets: tuple[str, ...]) -> CountTable:
        arrays = dict(_columns_of(events))
        plan = Plan(self.selection, Header(tuple(arrays)))
        hidden = _masked_events([arrays[name] for name in plan.columns or list(arrays)[:1]])

        def column(name: str) -> Column:
            whole = as_column(name, arrays[name])
            return whole.kept(~hidden) if hidden.any() and len(whole) == len(hidden) else whole

        final = plan.final_states(column, is_whole_file=False)
        columns = {name: column(name) for name in [*plan.columns, *final.columns] or list(arrays)[:1]}
        lengths = {len(read) for read in columns.values()}
        if len(lengths) != 1:
            raise InputError(f"The lengths differ: {listing(f'{n} has {len(c)}' for n, c in columns.items())}.")
        (length,) = lengths
        counted = _coffea_entries(events)
        first = counted[0].ranges[0][0] if counted else 0
        if final.mask is not None:  # it runs over these entries only
            final = replace(final, mask=np.append(np.zeros(first, bool), final.mask))
        counting = Counting(plan, final, _identity(counted, columns) if self.selection.subsamples else "")
        with one_core():
            counting.add(Chunk(columns, range(first, first + length), {"masked": int(hidden.sum())}))
        is_whole_chunk = counted and counted[0].ranges[0][1] - first == length + hidden.sum()
        return counting.table(Origin(inputs=counted if is_whole_chunk else (), datasets=datasets))

    def __call__(self, events: Any) -> Any:
        return self.process(events)

    def postprocess(self, accumulator: Tables) -> Tables:
        """Finish a run under coffea, whose interface asks for this step.

        Args:
            accumulator: The sum of all the chunks' tables, or the dict of each dataset's.

        Returns:
            The same, which needs no further work.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.CBWCProcessor().postprocess(cb.CountTable.from_arrays([80], [3])).events
            1
        """
        return accumulator


def _columns_of(events: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each column with its dotted name. Lazy columns that are not needed stay unread."""
    if isinstance(events, ak.Array):
        names = events.fields
    elif isinstance(events, np.ndarray):
        names = list(events.dtype.names or ())
    else:
        names = list(events.keys()) if hasattr(events, "keys") else []
    if not names:
        raise InputError(f"Expected events with named columns, not {type(events).__name__} without any.")
    for name in names:
        column = events[name]
        if isinstance(column, ak.Array) and column.fields:
            yield from _columns_of(column, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", column


def _masked_events(columns: list[Any]) -> np.ndarray:
    """Which events ``ak.mask`` hides: those that lack a list of tracks, or every column.

    A single number that is missing, such as the largest pT of no tracks, is NaN and hides nothing.
    """
    if len({len(column) for column in columns if hasattr(column, "__len__")}) != 1:
        return np.zeros(0, bool)  # The caller names the columns that differ.
    missing, of_lists = [], []
    for column in columns:
        is_maskable = isinstance(column, ak.Array) and column.layout.is_option
        missing.append(ak.to_numpy(ak.is_none(column)) if is_maskable else np.False_)
        if isinstance(column, np.ma.MaskedArray) and column.ndim == 1:
            missing[-1] = np.ma.getmaskarray(column)
        if is_maskable and column.ndim > 1:
            of_lists.append(missing[-1])
    return np.atleast_1d(reduce(np.logical_or, of_lists, reduce(np.logical_and, missing)))


def _identity(counted: tuple[CountedInput, ...], columns: Mapping[str, Column]) -> str:
    """What tells a chunk from those of other inputs: the file and tree that coffea names, or else its contents."""
    if counted:
        return f"{counted[0].uuid} {counted[0].name}"
    return xxhash.xxh64_hexdigest(b"".join(column.values[:_VALUES_HASHED].tobytes() for column in columns.values()))


def _coffea_metadata(events: Any) -> dict[str, Any]:
    metadata = getattr(events, "metadata", None) if isinstance(events, ak.Array) else None
    return metadata if isinstance(metadata, dict) else {}


def _coffea_entries(events: Any) -> tuple[CountedInput, ...]:
    """The entries of a coffea chunk, so that those counted twice are caught here too."""
    metadata = _coffea_metadata(events)
    keys = ("filename", "fileuuid", "treename", "entrystart", "entrystop")
    if any(metadata.get(key) in (None, "") for key in keys):
        return ()
    path, uuid, tree, start, stop = (metadata[key] for key in keys)
    return (CountedInput(str(path), str(uuid), tree.strip("/").partition(";")[0], ((int(start), int(stop)),)),)
