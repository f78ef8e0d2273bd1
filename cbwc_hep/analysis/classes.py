"""The options that data and predictions share, and the centrality classes that they define."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, one_of, whole
from ..result.records import CentralityClass


@dataclass(frozen=True)
class Binning:
    """Checked options: which classes, which bins, which order and which ratios."""

    order: int
    edges: list[int] | None
    percentiles: list[float] | None
    bin_width: int
    ratios: str

    @classmethod
    def checked(
        cls,
        order: int,
        edges: Iterable[int] | None,
        percentiles: Iterable[float] | None,
        bin_width: int,
        ratios: str,
        highest_order: int = limits.ORDER,
    ) -> "Binning":
        if edges is not None and percentiles is not None:
            raise InputError("Give edges or percentiles, not both.")
        if edges is not None:
            edges = [whole("An edge", edge, 0, limits.COUNT) for edge in _distinct("edges", edges, 1)]
        if percentiles is not None:
            percentiles = [float(p) for p in _distinct("percentiles", percentiles, 2)]
            if not all(0 <= p <= 100 for p in percentiles):
                raise InputError(f"percentiles must lie between 0 and 100, not {percentiles}.")
        return cls(
            whole("order", order, 1, highest_order),
            edges,
            percentiles,
            whole("bin_width", bin_width, 1),
            one_of("ratios", ratios, ("of-averages", "per-bin")),
        )

    def classes(self, multiplicity: np.ndarray, weights: np.ndarray) -> list[CentralityClass]:
        """The classes, most central first, for ascending multiplicities with these weights."""
        above = np.append(np.cumsum(weights[::-1])[::-1], 0)
        total = above[0]
        spans: list[tuple[str, int, int | None]]
        if self.percentiles is not None:
            # Of the integers that have the same share, the lowest is the edge.
            candidates = np.append(0, multiplicity + 1)
            edge = {}
            for p in self.percentiles:
                edge[p] = int(candidates[np.argmin(np.abs(100.0 * above - p * total))])
            spans = [(f"{a:g}-{b:g}%", edge[b], edge[a] if a else None) for a, b in pairwise(self.percentiles)]
        elif self.edges is not None:
            spans = [(f"{low}-{high - 1}", low, high) for low, high in pairwise(self.edges)]
            spans = [(f"{self.edges[-1]}+", self.edges[-1], None), *reversed(spans)]
        else:
            spans = [("all", 0, None)]

        def percent(edge: int | None) -> float:
            return 0.0 if edge is None else float(100 * (above[np.searchsorted(multiplicity, edge)] / total))

        return [CentralityClass(name, low, high, (percent(high), percent(low))) for name, low, high in spans]


def _distinct(name: str, values: Any, least: int) -> list[Any]:
    values = list(values) if isinstance(values, Iterable) else [values]
    if not all(isinstance(value, numbers.Real) for value in values):
        raise InputError(f"{name} must be a list of numbers.")
    if not least <= len(values) <= limits.CLASSES:
        raise InputError(f"{name} needs from {least} to {limits.CLASSES} values, not {len(values)}.")
    if len(set(values)) < len(values):
        raise InputError(f"{name} holds a value twice: {', '.join(f'{value:g}' for value in values)}.")
    return sorted(values)


def members(multiplicity: np.ndarray, centrality: CentralityClass) -> slice:
    """The part of the ascending ``multiplicity`` that lies in a class."""
    stop = len(multiplicity) if centrality.high is None else np.searchsorted(multiplicity, centrality.high)
    return slice(int(np.searchsorted(multiplicity, centrality.low)), int(stop))
