"""Histograms as functions in expressions."""

import hashlib
from typing import Any

import numpy as np

from ..errors import InputError
from .functions import real, require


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
    def of(cls, name: str, histogram: Any, path: str | None = None) -> "Map":
        """From a histogram of uproot, hist or boost-histogram."""
        if not hasattr(histogram, "axes") or not hasattr(histogram, "values"):
            raise InputError(f"The map {name} must be FILE:HISTOGRAM or a histogram, not {histogram!r}.")
        return cls(name, [axis_edges(axis) for axis in histogram.axes], histogram.values(), path)

    def to_record(self) -> dict[str, Any]:
        return {"edges": [axis.tolist() for axis in self.edges], "values": self.values.tolist()}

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
