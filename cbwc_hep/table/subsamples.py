"""What a table keeps of each of its subsamples, for errors from the spread among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics import limits
from ..basics.errors import InputError
from ..series.runs import run_starts
from .cells import Cells
from .species_sums import SpeciesSums

_MULTIPLICITY_BITS = 32


def key_of(label: np.ndarray, multiplicity: np.ndarray) -> np.ndarray:
    """One whole number for a subsample and a multiplicity. Keys ascend by the subsample first."""
    return np.asarray((label.astype(np.int64) << _MULTIPLICITY_BITS) + multiplicity)


def parts_of(key: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The subsample and the multiplicity of each key."""
    return key >> _MULTIPLICITY_BITS, key & (2**_MULTIPLICITY_BITS - 1)


@dataclass(frozen=True)
class Subsamples:
    """The ``cells`` and the ``sums`` of a table again, each with a key in the place of the multiplicity.

    The sums hold only Σ w·Y, and the cells have the counts of protons only if those have no sums.
    """

    cells: Cells
    sums: SpeciesSums | None = None

    def __post_init__(self) -> None:
        check_number(len(self.labels))

    @classmethod
    def of(cls, cells: Cells, sums: SpeciesSums | None = None) -> "Subsamples":
        """From cells whose first two columns are ``subsample`` and ``multiplicity``."""
        label, multiplicity, *counts = cells.columns.values()
        columns = dict(zip(["key", *list(cells.columns)[2:]], [key_of(label, multiplicity), *counts], strict=True))
        return cls(Cells(columns, cells.counts), sums)

    @classmethod
    def sum(cls, parts: Sequence["Subsamples"]) -> "Subsamples":
        sums = [part.sums for part in parts if part.sums is not None]
        return cls(Cells.sum([part.cells for part in parts]), SpeciesSums.sum(sums) if sums else None)

    @cached_property
    def labels(self) -> np.ndarray:
        """The numbers that name the subsamples, ascending."""
        labels, _ = parts_of(self.cells.columns["key"])
        return np.asarray(labels[run_starts(labels)])


def check_number(subsamples: int) -> None:
    if subsamples > limits.SUBSAMPLES:
        raise InputError(
            f"subsample has more than {limits.SUBSAMPLES:,} different values. Take its remainder, as in run % 20."
        )
