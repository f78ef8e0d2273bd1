"""The parts of a result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Row:
    """One number. What is undefined is None."""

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


@dataclass(frozen=True)
class CentralityClass:
    """The events with ``low <= multiplicity < high``.

    ``percentiles`` are the shares of events, in percent, at or above ``high`` and ``low``.
    ``events_dropped`` of the ``events`` lie in sparse bins. A prediction has neither.
    """

    name: str
    low: int
    high: int | None
    percentiles: tuple[float, float]
    events: int | None = None
    events_dropped: int | None = None

    @property
    def is_cut(self) -> bool:
        """Whether it leaves out some multiplicities."""
        return self.low > 0 or self.high is not None


@dataclass(frozen=True, eq=False)
class Bins:
    """The occupied multiplicity bins of a class, as arrays. What is undefined is NaN.

    ``values[species][quantity]`` is a pair of arrays: values and errors. ``share`` is a bin's part of the
    class's weight, and ``used`` tells whether it entered ``cbwc``.
    """

    low: np.ndarray
    high: np.ndarray
    share: np.ndarray
    used: np.ndarray
    values: dict[str, dict[str, tuple[np.ndarray, np.ndarray]]]
    events: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        centrality: CentralityClass,
        low: np.ndarray,
        width: int,
        weights: np.ndarray,
        values: dict[str, dict[str, tuple[np.ndarray, np.ndarray]]],
    ) -> "Bins":
        high = low + min(width, 2**62)
        if centrality.high is not None:
            high = np.minimum(high, centrality.high)
        return cls(low, high, weights / weights.sum(), np.ones(len(low), dtype=bool), values)


def defined(number: Any) -> float | None:
    """A float, or None for what is not finite."""
    return float(number) + 0.0 if number is not None and math.isfinite(number) else None


def rows_from(
    centrality: str, species: str, method: str, values: Mapping[str, Any], errors: Mapping[str, Any] | None = None
) -> list[Row]:
    rows = []
    for name, number in values.items():
        value = defined(number)
        error = None if value is None or errors is None else defined(errors[name])
        rows.append(Row(centrality, species, method, name, value, error))
    return rows
