"""Counting a stream of events by their run."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ...basics.errors import InputError
from ...series.runs import run_starts
from ...table.by_run import ByRun, band_of, check_number_of_runs
from ...table.cells import Cells, Counter
from .slots import Slots, distinct_keys

# A double holds every whole number up to this one.
_LARGEST_RUN = 2**53


class RunCounter:
    """Fills a :class:`ByRun`. Each run gets a slot when it first comes."""

    def __init__(self, counts: Iterable[str]) -> None:
        self._slots = Slots()
        self._counter = Counter(["slot", "multiplicity"])
        self._totals: dict[str, np.ndarray] = {count: np.zeros((0, 0)) for count in counts}

    def add(self, runs: np.ndarray, multiplicity: np.ndarray, counts: Mapping[str, np.ndarray]) -> None:
        """Add events, each of which has a run, a multiplicity and a value of every count."""
        # The events of a run mostly follow each other. A few such stretches are tallied in a small array of their own.
        starts, span = run_starts(runs), int(multiplicity.max()) + 1
        if len(starts) * span <= 2 * len(runs):
            keys = np.repeat(span * np.arange(len(starts)), np.diff(starts, append=len(runs)))
            np.add(keys, multiplicity, out=keys, casting="unsafe")
            events = np.bincount(keys)
            occupied = np.flatnonzero(events != 0)
            counts = {count: np.bincount(keys, counts[count]).take(occupied) for count in self._totals}
            stretch, multiplicity = np.divmod(occupied, span)
            slots = self._slots_of(runs[starts]).take(stretch)
            self._counter.add_cells(Cells.tally({"slot": slots, "multiplicity": multiplicity}, events.take(occupied)))
        else:
            slots = self._slots_of(runs)
            self._counter.add({"slot": slots, "multiplicity": multiplicity})

        bands = band_of(multiplicity)
        self._make_room(int(bands.max()) + 1)
        for count, total in self._totals.items():
            np.add.at(total.reshape(-1), slots * total.shape[1] + bands, counts[count].astype(float, copy=False))

    def _slots_of(self, runs: np.ndarray) -> np.ndarray:
        distinct, which = distinct_keys(runs)
        slots, _ = self._slots.open(distinct)
        check_number_of_runs(len(self._slots))
        return np.asarray(slots.take(which))

    def _make_room(self, bands: int) -> None:
        """Let the totals hold all the runs so far, and so many bands."""
        for count, total in self._totals.items():
            runs = 0 if len(total) >= len(self._slots) else 2 * len(self._slots) - len(total)
            if runs or total.shape[1] < bands:
                self._totals[count] = np.pad(total, [(0, runs), (0, max(bands - total.shape[1], 0))])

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
            "Put a continuous quantity into bins, as in bin(vz, -inf, 0, inf)."
        )
    return values.astype(np.int64)
