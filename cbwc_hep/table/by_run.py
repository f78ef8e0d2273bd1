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
        totals: For each count, its sum over the events of each run. It is corrected if the fill corrects it.
    """

    runs: np.ndarray
    cells: Cells
    totals: dict[str, np.ndarray]

    @classmethod
    def sum(cls, parts: Sequence["ByRun"]) -> "ByRun":
        runs, which = np.unique(np.concatenate([part.runs for part in parts]), return_inverse=True)
        check_number_of_runs(len(runs))
        totals = {
            count: np.bincount(which, np.concatenate([part.totals[count] for part in parts]), len(runs))
            for count in parts[0].totals
        }
        return cls(runs, Cells.sum([part.cells for part in parts]), totals)


def check_number_of_runs(runs: int) -> None:
    if runs > limits.RUNS:
        raise InputError(
            f"by has more than {limits.RUNS:,} different values. Join neighbouring ones, as in floor(run / 10)."
        )
