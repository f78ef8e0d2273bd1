"""Centrality classes: their edges, their names, and their bins."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..basics.axes import CENTRALITY, IMPACT_PARAMETER, MULTIPLICITY
from ..basics.errors import InputError, listing
from ..result.records import CentralityClass
from ..series.runs import sums_from_the_top
from .options import Options


def classes_of(
    options: Options, multiplicity: np.ndarray, weights: np.ndarray, is_continuous: bool = False
) -> list[CentralityClass]:
    """The classes that the options ask for, most central first, for ascending multiplicities with these weights."""
    find_edge = _interpolated_edge_at if is_continuous else edge_at
    above = np.append(sums_from_the_top(weights), 0)

    def percent_from(edge: int | None) -> float:
        return 0.0 if edge is None else float(100 * (above[np.searchsorted(multiplicity, edge)] / above[0]))

    def between(name: str, low: int, high: int | None, nominal: tuple[float, float] | None = None) -> CentralityClass:
        return CentralityClass(name, low, high, (percent_from(high), percent_from(low)), nominal=nominal)

    edges, percentiles = options.edges_on(MULTIPLICITY), options.percentiles
    if percentiles is not None:
        # Edges ascend, so they belong to the percentiles in reverse. 0% has no edge.
        descending = [percentile for percentile in reversed(percentiles) if percentile > 0]
        edges = edges or [find_edge(percentile, multiplicity, weights) for percentile in descending]
        edge_of = dict(zip(descending, edges, strict=True))
        return [between(_name(a, b), edge_of[b], edge_of.get(a), (a, b)) for a, b in pairwise(percentiles)]
    if edges is not None:
        bounded = [between(f"{low}-{high - 1}", low, high) for low, high in pairwise(edges)]
        return [between(f"{edges[-1]}+", edges[-1], None), *reversed(bounded)]
    return [between("all", 0, None)]


def edge_at(percentile: float, multiplicity: np.ndarray, weights: np.ndarray) -> int:
    """The integer whose share of events at or above it is nearest to a percentile. Of several, it is the lowest."""
    above = np.append(sums_from_the_top(weights), 0)
    candidates = np.append(0, multiplicity + 1)
    return int(candidates[np.argmin(np.abs(100.0 * above - percentile * above[0]))])


def _interpolated_edge_at(percentile: float, steps: np.ndarray, weights: np.ndarray) -> int:
    """The step that is nearest to a percentile of a continuous quantity, whose events are spread over each step."""
    below = np.maximum.accumulate(np.append(0, np.cumsum(weights)))
    return round(float(np.interp(1 - percentile / 100, below / below[-1], np.append(steps, steps[-1] + 1))))


def centrality_classes(options: Options, bin_edges: Sequence[float] | None) -> list[CentralityClass]:
    """The classes of a table whose events came with a centrality. Their edges are in the table's steps.

    If the table is of a histogram, each class must begin and end at one of its ``bin_edges``.
    """
    if options.percentiles is None:
        low, high = (0.0, 100.0) if bin_edges is None else (bin_edges[0], bin_edges[-1])
        return [CentralityClass("all", round(low * CENTRALITY.steps), round(high * CENTRALITY.steps), (low, high))]
    for percentile in options.percentiles:
        if bin_edges is not None and not np.isclose(percentile, bin_edges).any():
            raise InputError(
                f"The percentile {percentile:g} is no edge of the histogram's bins, which lie at "
                f"{listing((f'{edge:g}' for edge in bin_edges[:-1]), 12)}, and end at {bin_edges[-1]:g}."
            )
    return [
        CentralityClass(_name(a, b), round(a * CENTRALITY.steps), round(b * CENTRALITY.steps), (a, b), nominal=(a, b))
        for a, b in pairwise(options.percentiles)
    ]


def impact_parameter_classes(options: Options, steps: np.ndarray, weights: np.ndarray) -> list[CentralityClass]:
    """The classes in an impact parameter, whose events have these ``weights`` at these ascending ``steps``."""
    below = np.append(0, np.cumsum(weights))

    def between(name: str, low: int, high: int, nominal: tuple[float, float] | None = None) -> CentralityClass:
        first, last = (100 * below[np.searchsorted(steps, [low, high])] / below[-1]).tolist()
        return CentralityClass(name, low, high, (first, last), nominal=nominal)

    edges, percentiles = options.edges_on(IMPACT_PARAMETER), options.percentiles
    if percentiles is not None:
        ascending, candidates = [percentile for percentile in percentiles if percentile > 0], np.append(0, steps + 1)
        edges = edges or [int(candidates[np.argmin(np.abs(100 * below - p * below[-1]))]) for p in ascending]
        edge_of = {0.0: 0} | dict(zip(ascending, edges, strict=True))
        return [between(_name(a, b), edge_of[a], edge_of[b], (a, b)) for a, b in pairwise(percentiles)]
    if edges is None:
        return [between("all", 0, int(steps[-1]) + 1)]
    if len(edges) < 2:
        raise InputError("With an impact parameter, edges are both ends of each class, as in 0,3,6. Give two at least.")
    unit = IMPACT_PARAMETER.steps
    return [between(f"{low / unit:g}-{high / unit:g} fm", low, high) for low, high in pairwise(edges)]


def _name(low: float, high: float) -> str:
    return f"{low:g}-{high:g}%"


def members(multiplicity: np.ndarray, centrality: CentralityClass) -> slice:
    """The part of the ascending ``multiplicity`` that lies in a class."""
    stop = len(multiplicity) if centrality.high is None else np.searchsorted(multiplicity, centrality.high)
    return slice(int(np.searchsorted(multiplicity, centrality.low)), int(stop))


def upper_ends(lows: np.ndarray, width: int, centrality: CentralityClass) -> np.ndarray:
    """The exclusive upper ends of the bins that begin at ``lows``. The last bin is cut off at the end of its class."""
    highs = lows + min(width, 2**62)
    return np.asarray(highs if centrality.high is None else np.minimum(highs, centrality.high))


def with_given_npart(classes: list[CentralityClass], options: Options) -> list[CentralityClass]:
    """The classes with the ⟨Npart⟩ that the options give, if they give any. A model's error does not apply to it."""
    if options.npart is None:
        return classes
    if len(options.npart) != len(classes):
        raise InputError(
            f"npart needs a value for each class, {len(classes)} in all, but has {len(options.npart)}. "
            f"The classes are {listing([centrality.name for centrality in classes], 12)}."
        )
    return [
        replace(centrality, npart=npart, npart_error=None)
        for centrality, npart in zip(classes, options.npart, strict=True)
    ]
