"""Counting events that are already in memory, in a loop or under coffea."""

from typing import Any, TypeVar

from ..basics.errors import InputError
from ..table.table import CountTable
from .objects import coffea_metadata, table_of_events
from .selection.selection import Selection, checked_selection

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
        dataset = coffea_metadata(events).get("dataset")
        if self.by_dataset and dataset is None:
            raise InputError("by_dataset needs chunks from coffea's Runner, which name their dataset.")
        table = table_of_events(events, self.selection, is_whole=False)
        return {dataset: table} if self.by_dataset else table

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
