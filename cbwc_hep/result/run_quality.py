"""What ``qa`` has found in each run.

The module that shows and writes it needs this class, so the class imports it when called.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..basics.disk import PathLike
from ..basics.formatting import html_of, last_digit, rounded, text_of
from ..schemas import InputRecord, Settings

QuantityKind = Literal["mean", "ratio", "excess"]
_WORDS = {"ratio": "yield", "excess": "excess"}


@dataclass(frozen=True, eq=False)
class Quantity:
    """One quantity in every run. Each array has an entry for each run, which is NaN where it is undefined.

    Attributes:
        kind: ``mean`` for the mean multiplicity. A yield is the ``ratio`` to that of usual events of the same
            multiplicity or, if its mean is near zero, the ``excess`` over that in an event.
        values: The quantity.
        errors: The statistical error that it has in a usual run with these events.
        significance: Its distance from the ``centre``, in standard deviations of a normal distribution.
        is_outlier: Whether that is beyond the threshold.
        centre: The value of a usual run.
        scatter: The standard deviation between good runs, beyond their statistical errors.
        lowest: The lowest value at which the run would still pass.
        highest: The highest such value.
    """

    kind: QuantityKind
    values: np.ndarray
    errors: np.ndarray
    significance: np.ndarray
    is_outlier: np.ndarray
    centre: float
    scatter: float
    lowest: np.ndarray
    highest: np.ndarray

    def title(self, name: str) -> str:
        """What the quantity is called, if it is that of the axis or the species with this ``name``."""
        return f"mean {name.replace('_', ' ')}" if self.kind == "mean" else f"{name} {_WORDS[self.kind]}"

    def in_words(self, at: int) -> str:
        """The value of the run at a position, beside the range in which it would pass."""
        digits = max(last_digit((self.highest[at] - self.lowest[at]) / 2), 0)
        passing = f"{self.lowest[at]:.{digits}f} to {self.highest[at]:.{digits}f}"
        return f"{rounded(self.values[at], self.errors[at])}, where {passing} would pass"


@dataclass(frozen=True)
class AddedByScatter:
    """What the scatter of a species' yield between runs adds to its C2/C1.

    Attributes:
        share: It is given for this share of the recorded events, which are the most central.
        by_all_runs: What is added if all runs are kept.
        by_good_runs: What remains without the outliers. It can come out negative within its error.
        error: The error of that.
        error_of_ratio: The statistical error of C2/C1 itself.
    """

    share: float
    by_all_runs: float
    by_good_runs: float
    error: float
    error_of_ratio: float | None


@dataclass(frozen=True, eq=False, repr=False)
class RunQuality:
    """The numbers of each run, and the runs that stand out. :func:`qa` makes it.

    Attributes:
        runs: The values of ``by``, ascending.
        events: The events of each run that pass the selection.
        quantities: The mean multiplicity and the yields, by the name of the axis or the species.
        threshold: The significance beyond which a run is an outlier. It grows with the number of tests.
        added_by_scatter: For each species, what the scatter between runs adds to C2/C1.
        settings: The selection, and the account of the events.
        inputs: The files and entries that were read.
        notes: What a reader of the numbers should know.
    """

    runs: np.ndarray
    events: np.ndarray
    quantities: dict[str, Quantity]
    threshold: float
    added_by_scatter: dict[str, AddedByScatter]
    settings: Settings
    inputs: list[InputRecord]
    notes: list[str]

    @property
    def by(self) -> str:
        """The expression that gave each event's run."""
        return str(self.settings["selection"]["by"])

    @property
    def is_outlier(self) -> np.ndarray:
        """Whether each run stands out in any quantity."""
        return np.asarray(np.any([quantity.is_outlier for quantity in self.quantities.values()], axis=0))

    @property
    def outliers(self) -> dict[int, list[str]]:
        """The runs that stand out, each with its reasons."""
        return {int(self.runs[at]): self._reasons(at) for at in np.flatnonzero(self.is_outlier).tolist()}

    def _reasons(self, at: int) -> list[str]:
        outlying = {name: quantity for name, quantity in self.quantities.items() if quantity.is_outlier[at]}
        return [f"{quantity.title(name)} {quantity.in_words(at)}" for name, quantity in outlying.items()]

    def to_columns(self) -> dict[str, np.ndarray]:
        """Give a row for each run, as columns that ``pandas.DataFrame`` accepts.

        Returns:
            The columns ``run``, ``events`` and ``outlier``, and for each quantity its ``value:NAME``, ``error:NAME``
            and ``significance:NAME``.

        Example:
            >>> import cbwc_hep as cb
            >>> events = {"run": [1, 1, 2, 2], "multiplicity": [7, 9, 7, 9], "n_protons": [2, 3, 1, 3]}
            >>> list(cb.qa(events, by="run").to_columns())[:4]
            ['run', 'events', 'outlier', 'value:multiplicity']
        """
        columns = {"run": self.runs, "events": self.events, "outlier": self.is_outlier.astype(int)}
        for name, quantity in self.quantities.items():
            columns[f"value:{name}"], columns[f"error:{name}"] = quantity.values, quantity.errors
            columns[f"significance:{name}"] = quantity.significance
        return {name: values.copy() for name, values in columns.items()}

    def save(self, path: PathLike) -> None:
        """Write the numbers to a file, which appears whole or not at all.

        Args:
            path: A ``.csv`` file gets the columns of :meth:`to_columns`. A ``.json`` file gets everything.

        Example:
            >>> import cbwc_hep as cb
            >>> events = {"run": [1, 1, 2, 2], "multiplicity": [7, 9, 7, 9], "n_protons": [2, 3, 1, 3]}
            >>> cb.qa(events, by="run").save("runs.csv")
        """
        from .forms.run_quality_form import save

        save(self, path)

    def save_bad_list(self, path: PathLike, *, force: bool = False) -> None:
        """Write the outliers, one a line, as a selection's ``list`` reads them.

        Args:
            path: The text file. Without outliers it gets a comment, since an empty list would be refused.
            force: Also replace a file that is no list of numbers.

        Example:
            >>> import cbwc_hep as cb
            >>> events = {"run": [1, 1, 2, 2], "multiplicity": [7, 9, 7, 9], "n_protons": [2, 3, 1, 3]}
            >>> cb.qa(events, by="run").save_bad_list("bad_runs.txt")
        """
        from .forms.run_quality_form import save_bad_list

        save_bad_list(self, path, force)

    def __repr__(self) -> str:
        from .forms.run_quality_form import view_of_runs

        return text_of([*view_of_runs(self), *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        from .forms.run_quality_form import view_of_runs

        return html_of([*view_of_runs(self), *(f"Note: {note}" for note in self.notes)])
