"""What ``qa`` counts of each run, beside the table of all the events. It is never stored."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..basics import limits
from ..basics.errors import InputError
from .cells import Cells


@dataclass(frozen=True, eq=False)
class ByRun:
    """The events of each run at each multiplicity, and the run's total of each count.

    Attributes:
        runs: The numbers of the runs, ascending.
        cells: The events in each cell (run, multiplicity).
        totals: For each count, its sum ``[run, band]`` over the events in each band of the multiplicity. It is
            corrected if the fill corrects it.
    """

    runs: np.ndarray
    cells: Cells
    totals: dict[str, np.ndarray]

    @classmethod
    def sum(cls, parts: Sequence["ByRun"]) -> "ByRun":
        runs = np.unique(np.concatenate([part.runs for part in parts]))
        check_number_of_runs(len(runs))
        totals = {}
        for count in parts[0].totals:
            totals[count] = np.zeros((len(runs), max(part.totals[count].shape[1] for part in parts)))
            for part in parts:
                totals[count][np.searchsorted(runs, part.runs), : part.totals[count].shape[1]] += part.totals[count]
        return cls(runs, Cells.sum([part.cells for part in parts]), totals)


def band_of(multiplicity: np.ndarray) -> np.ndarray:
    """The band of each multiplicity. There are eight to each doubling, so the leading bits of a float number them."""
    bits = np.add(multiplicity, 1, dtype=np.float32, casting="unsafe").view(np.int32)
    return np.asarray((bits - np.float32(1).view(np.int32)) >> 20)


def check_number_of_runs(runs: int) -> None:
    if runs > limits.RUNS:
        raise InputError(
            f"by has more than {limits.RUNS:,} different values. Join neighbouring ones, as in floor(run / 10)."
        )
