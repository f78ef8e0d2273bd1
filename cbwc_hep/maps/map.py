"""Histograms as functions in expressions."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError, located, named
from ..expressions.functions import real, require


class Map:
    """The content of the bin that holds a point. There is no interpolation and no extrapolation."""

    def __init__(self, name: str, edges: list[Any], values: Any, path: str | None = None) -> None:
        self.name, self.path = name, path
        self.edges = [real(axis) for axis in edges]
        self.values = real(values)
        content = b"".join(array.astype("<f8").tobytes() for array in (*self.edges, self.values))
        self.digest = hashlib.sha256(content).hexdigest()[:16]
        self.label = f"{name}#{self.digest[:8]}"

    @classmethod
    def from_records(cls, records: Mapping[str, Any]) -> dict[str, "Map"]:
        return {name: cls(name, **record) for name, record in records.items()}

    def to_record(self) -> dict[str, Any]:
        return {"edges": [axis.tolist() for axis in self.edges], "values": np.nan_to_num(self.values).tolist()}

    def __call__(self, *coordinates: np.ndarray) -> np.ndarray:
        bins = []
        for axis, edges, x in zip("xyz", self.edges, np.broadcast_arrays(*map(real, coordinates)), strict=False):
            span = f"[{edges[0]:g}, {edges[-1]:g})"
            require(
                (x >= edges[0]) & (x < edges[-1]), x, f"{{}} is outside the {axis} axis {span} of the map {self.name}"
            )
            bins.append(np.searchsorted(edges, x, side="right") - 1)
        return self.values[tuple(bins)]


def axis_edges(axis: Any) -> np.ndarray:
    """The bin edges of an axis of uproot (a method) or of boost-histogram (an attribute)."""
    return real(axis.edges() if callable(axis.edges) else axis.edges)


def load_maps(sources: Mapping[str, Any] | None) -> dict[str, Map]:
    """Maps from ``"file.root:name"``, or from histograms of uproot, hist or boost-histogram."""
    maps = {}
    for name, source in named("map", sources).items():
        with located(f"map {name}"):
            maps[name] = source if isinstance(source, Map) else _load(name, source)
    return maps


def _load(name: str, histogram: Any) -> Map:
    path = None
    if isinstance(histogram, str):
        from ..rootio.files import load_histogram, split_object

        path, histogram = split_object(histogram)[0], load_histogram(histogram)
    if not hasattr(histogram, "axes") or not hasattr(histogram, "values"):
        raise InputError(f"Expected FILE.root:HISTOGRAM or a histogram, not {histogram!r}.")
    return Map(name, [axis_edges(axis) for axis in histogram.axes], histogram.values(), path)
