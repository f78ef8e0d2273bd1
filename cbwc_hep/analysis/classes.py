"""Centrality classes: their edges, their names, and their bins."""

from itertools import pairwise

import numpy as np

from ..errors import InputError
from ..limits import STEPS_PER_PERCENT
from ..options import Options, in_steps
from ..result.records import CentralityClass
from ..series.runs import sums_from_the_top

_Span = tuple[str, int, int | None]


def classes_of(options: Options, multiplicity: np.ndarray, weights: np.ndarray) -> list[CentralityClass]:
    """The classes, most central first, for ascending multiplicities with these weights."""
    above = np.append(sums_from_the_top(weights), 0)
    total = above[0]
    edges, percentiles = options.edges, options.percentiles
    spans: list[_Span] = [("all", 0, None)]
    if percentiles is not None:
        cuts = [p for p in percentiles if p]
        if edges is None:  # of the integers that have the same share, the lowest is the edge
            candidates = np.append(0, multiplicity + 1)
            edges = [int(candidates[np.argmin(np.abs(100.0 * above - p * total))]) for p in cuts[::-1]]
        edge = dict(zip(cuts[::-1], edges, strict=True))
        spans = [(_name(a, b), edge[b], edge.get(a)) for a, b in pairwise(percentiles)]
    elif edges is not None:
        spans = [(f"{low}-{high - 1}", low, high) for low, high in pairwise(edges)]
        spans = [(f"{edges[-1]}+", edges[-1], None), *reversed(spans)]

    def percent(edge: int | None) -> float:
        return 0.0 if edge is None else float(100 * (above[np.searchsorted(multiplicity, edge)] / total))

    return [CentralityClass(name, low, high, (percent(high), percent(low))) for name, low, high in spans]


def centrality_classes(options: Options) -> list[CentralityClass]:
    """For a table of centralities the percentiles are the edges, here in the table's steps."""
    if options.edges is not None:
        raise InputError("edges are multiplicities. With a centrality, give percentiles.")
    if options.percentiles is None:
        return [CentralityClass("all", 0, 100 * STEPS_PER_PERCENT, (0.0, 100.0))]
    return [
        CentralityClass(_name(a, b), in_steps("a percentile", a), in_steps("a percentile", b), (a, b))
        for a, b in pairwise(options.percentiles)
    ]


def _name(low: float, high: float) -> str:
    return f"{low:g}-{high:g}%"


def members(multiplicity: np.ndarray, centrality: CentralityClass) -> slice:
    """The part of the ascending ``multiplicity`` that lies in a class."""
    stop = len(multiplicity) if centrality.high is None else np.searchsorted(multiplicity, centrality.high)
    return slice(int(np.searchsorted(multiplicity, centrality.low)), int(stop))


def upper_ends(lows: np.ndarray, width: int, centrality: CentralityClass) -> np.ndarray:
    """Of the bins that begin at ``lows``. The last is cut off at the end of its class."""
    highs = lows + min(width, 2**62)
    return highs if centrality.high is None else np.minimum(highs, centrality.high)
