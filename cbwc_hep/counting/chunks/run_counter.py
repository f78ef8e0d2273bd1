"""Counting a stream of events by their run."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ...basics.errors import InputError
from ...series.runs import run_starts
from ...table.by_run import ByRun, check_number_of_runs
from ...table.cells import Cells, Counter
from .slots import Slots, distinct_keys

# A double holds every whole number up to this one.
_LARGEST_RUN = 2**53


class RunCounter:
    """Fills a :class:`ByRun`. Each run gets a slot when it first comes."""

    def __init__(self, counts: Iterable[str]) -> None:
        self._slots = Slots()
        self._counter = Counter(["slot", "multiplicity"])
        self._totals: dict[str, np.ndarray] = {count: np.zeros(0) for count in counts}

    def add(self, runs: np.ndarray, multiplicity: np.ndarray, counts: Mapping[str, np.ndarray]) -> None:
        """Add events, each of which has a run, a multiplicity and a value of every count."""
        # The events of a run mostly follow each other, and then each such stretch is handled as one.
        starts = run_starts(runs)
        is_in_stretches = len(starts) < len(runs) // 4
        distinct, which = distinct_keys(runs[starts] if is_in_stretches else runs)
        slots = self._slots.open(distinct)[0].take(which)
        check_number_of_runs(len(self._slots))
        for count, total in self._totals.items():
            values = np.add.reduceat(counts[count], starts, dtype=float) if is_in_stretches else counts[count]
            self._totals[count] = np.bincount(slots, values, len(self._slots))
            self._totals[count][: len(total)] += total
        if is_in_stretches:  # The few runs of these events are counted faster on their own than among all.
            slots = np.repeat(slots.astype(np.int32), np.diff(starts, append=len(runs)))
            self._counter.add_cells(Cells.tally({"slot": slots, "multiplicity": multiplicity}))
        else:
            self._counter.add({"slot": slots, "multiplicity": multiplicity})

    def by_run(self) -> ByRun:
        """All that has been counted so far."""
        runs, slots = self._slots.keys, self._slots.slots
        cells, run_in_slot = self._counter.cells(), runs[np.argsort(slots)]
        columns = {"run": run_in_slot[cells.columns["slot"]], "multiplicity": cells.columns["multiplicity"]}
        is_sorted = np.array_equal(run_in_slot, runs)
        cells = Cells(columns, cells.counts) if is_sorted else Cells.tally(columns, cells.counts)
        return ByRun(runs, cells, {count: total[slots] for count, total in self._totals.items()})


def checked_runs(values: np.ndarray, place: Callable[[int], str]) -> np.ndarray:
    """The runs of some events as whole numbers. ``place`` names the event at a position, for the message."""
    if values.dtype.kind in "iu" and values.itemsize <= 4:
        return values
    is_whole = np.abs(values.astype(float)) < _LARGEST_RUN
    if values.dtype.kind == "f":
        is_whole &= values == np.floor(values)
    if not is_whole.all():
        at = int(np.argmin(is_whole))
        raise InputError(
            f"The value {values[at]:.10g} in {place(at)} is not a whole number of at most 15 digits. "
            "Put a continuous quantity into bins, as in bin(vz, -50, 0, 50)."
        )
    return values.astype(np.int64)
