"""The parts of a result."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import SupportsFloat

import numpy as np

from .methods import formula_for


@dataclass(frozen=True)
class Row:
    """One number of a result. What is undefined is None.

    Attributes:
        centrality: The name of the class, such as ``0-5%``.
        species: ``proton``, ``antiproton``, ``net``, ``mixed``, the name of a count, or a pair such as ``B,S``.
        method: How the number was found, such as ``cbwc`` or ``full``.
        quantity: What it is, such as ``C2`` or ``C4/C2``.
        value: The number.
        error: Its statistical uncertainty.
        systematic: Its systematic uncertainty.
        expected: From :func:`compare`, the model's value.
        pull: From :func:`compare`, (value − expected)/error.
    """

    centrality: str
    species: str
    method: str
    quantity: str
    value: float | None
    error: float | None = None
    systematic: float | None = None
    expected: float | None = None
    pull: float | None = None

    @property
    def key(self) -> tuple[str, ...]:
        return self.centrality, self.species, self.method, self.quantity

    def compared_with(self, expected: float | None) -> "Row":
        """The row with a model's value, and with its pull against that."""
        pull = (
            None if self.value is None or expected is None or not self.error else (self.value - expected) / self.error
        )
        return replace(self, expected=expected, pull=pull)


# A class that is known only by its ⟨Npart⟩ has this name, with that number after it.
NPART_CLASS = "Npart="
# The fields of a row that make its key, and the rest.
LABELS = ("centrality", "species", "method", "quantity")
NUMBERS = tuple(row_field.name for row_field in fields(Row) if row_field.name not in LABELS)
# The covariance matrix of the cumulants, by the class, the species and the method.
Covariances = dict[tuple[str, str, str], np.ndarray]


@dataclass(frozen=True)
class CentralityClass:
    """The events with ``low <= multiplicity < high``.

    Attributes:
        name: Such as ``0-5%``, ``350-449`` or ``all``.
        low: The lowest multiplicity. If the events came with a centrality or an impact parameter, it is the lowest of
            that.
        high: The first multiplicity or percentile beyond the class, or None if it has no upper end.
        percentiles: The shares of events, in percent, that really lie at or above ``high`` and ``low``.
        events: The number of events in the class.
        events_dropped: How many of them ``cbwc`` leaves out, since their bins have fewer than ``min_events``.
        events_joined: How many of them lie in sparse bins that were joined.
        npart: The mean number of participants, from a Glauber model or from the events.
        npart_error: Its uncertainty.
        nominal: The percentiles that were asked for, if the class was defined by them.
        low_error: The uncertainty of ``low``, if a Glauber fit placed it.
        ncoll: The mean number of binary collisions, from a Glauber fit.
        ncoll_error: Its uncertainty.
        impact_parameter: The mean impact parameter in fm, from a Glauber fit or from the events.
        impact_parameter_error: Its uncertainty.
    """

    name: str
    low: float
    high: float | None
    percentiles: tuple[float, float]
    events: int | None = None
    events_dropped: int | None = None
    events_joined: int | None = None
    npart: float | None = None
    npart_error: float | None = None
    nominal: tuple[float, float] | None = None
    low_error: float | None = None
    ncoll: float | None = None
    ncoll_error: float | None = None
    impact_parameter: float | None = None
    impact_parameter_error: float | None = None

    @property
    def is_only_npart(self) -> bool:
        """Whether the class is that of published points, of which nothing but the ⟨Npart⟩ is known."""
        return self.name.startswith(NPART_CLASS)

    @property
    def is_cut(self) -> bool:
        """Whether the class leaves out some multiplicities."""
        return self.low > 0 or self.high is not None


@dataclass(frozen=True, eq=False, repr=False)
class Bins:
    """The occupied multiplicity bins of a class, as arrays. What is undefined is NaN.

    ``values[species][quantity]`` is a pair of arrays: values and errors. ``share`` is a bin's part of the
    class's weight, and ``used`` tells whether it entered ``cbwc``. Where sparse bins were joined, an entry
    stands for ``joined`` of them, and its events have the ``mean`` multiplicity.
    """

    low: np.ndarray
    high: np.ndarray
    share: np.ndarray
    used: np.ndarray
    values: dict[str, dict[str, tuple[np.ndarray, np.ndarray]]]
    events: np.ndarray | None = None
    joined: np.ndarray | None = None
    mean: np.ndarray | None = None

    def __repr__(self) -> str:
        if not len(self.low):
            return "<Bins: none>"
        events = "" if self.events is None else f", with {self.events.sum():,} events"
        span = f"from {self.low[0]:g} to {self.high[-1]:g}"
        return f"<Bins: {len(self.low):,} {span}{events}, and values for {', '.join(self.values)}>"


def defined(number: SupportsFloat | None) -> float | None:
    """The number as a float, or None if it is not finite."""
    return float(number) + 0.0 if number is not None and math.isfinite(number) else None


def compared(rows: Iterable[Row], predicted: Iterable[Row]) -> list[Row]:
    """The rows with what the ``predicted`` ones expect of each, and with their pulls."""
    expected = {row.key: row.value for row in predicted}
    return [row.compared_with(expected.get(replace(row, method=formula_for(row.method)).key)) for row in rows]


def rows_from(
    centrality: str,
    species: str,
    method: str,
    values: Mapping[str, SupportsFloat],
    errors: Mapping[str, SupportsFloat] | None = None,
) -> list[Row]:
    """A row for each quantity in ``values``. One without a value gets no error either."""
    rows = []
    for name, number in values.items():
        value = defined(number)
        error = None if value is None or errors is None else defined(errors[name])
        rows.append(Row(centrality, species, method, name, value, error))
    return rows
