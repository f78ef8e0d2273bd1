"""Distributions of the reduced volume, all with mean 1."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from ...basics.errors import InputError
from ...multiplicity.glauber.collisions import collide
from ...multiplicity.glauber.nuclei import System
from ...rootio.histograms import as_histogram, load_histogram
from ..sum_of_collisions import VolumesLike


@dataclass(frozen=True)
class GammaVolumes:
    k: float
    name: str = "gamma"

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return np.ones(size) if math.isinf(self.k) else rng.gamma(self.k, 1 / self.k, size)


@dataclass(frozen=True)
class HistogramVolumes:
    """Volumes that follow a histogram, and are uniform within each of its bins."""

    name: str
    edges: np.ndarray
    contents: np.ndarray

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        mean = np.average((self.edges[1:] + self.edges[:-1]) / 2, weights=self.contents)
        cumulative = np.append(0, np.cumsum(self.contents))
        return np.asarray(np.interp(rng.random(size) * cumulative[-1], cumulative, self.edges) / mean)


def _minimum_bias() -> HistogramVolumes:
    """Volumes like a Glauber model's Npart: they fall as V^(−2/3), from 0.5% of a knee that is 5% wide."""
    edges = np.linspace(0.005, 1.3, 1296)
    centres = (edges[1:] + edges[:-1]) / 2
    knee = np.array([math.erfc((centre - 1) / (0.05 * math.sqrt(2))) for centre in centres])
    return HistogramVolumes("minimum-bias", edges, centres ** (-2 / 3) * knee)


def _glauber(system: System) -> HistogramVolumes:
    collisions = collide(system)
    shares = np.bincount(collisions.npart, collisions.share)[2:]
    return HistogramVolumes(
        f"Npart of {system.name}, {system.cross_section:g} mb", np.arange(len(shares) + 1) + 1.5, shares
    )


def volume_distribution(volumes: VolumesLike, k: float, system: System | None) -> GammaVolumes | HistogramVolumes:
    """The distribution that the options ``volumes`` and ``system`` ask for. By default it is a Gamma of shape ``k``."""
    if system is not None:
        if volumes is not None:
            raise InputError("Give volumes or a system, not both.")
        return _glauber(system)
    if volumes is None:
        return GammaVolumes(k)
    if isinstance(volumes, str) and volumes == "minimum-bias":
        return _minimum_bias()
    if isinstance(volumes, str) and ":" not in volumes:
        raise InputError(f"volumes must be gamma, minimum-bias or FILE.root:HISTOGRAM, not {volumes!r}.")
    histogram = load_histogram(volumes) if isinstance(volumes, str) else as_histogram(volumes)
    if len(histogram.axes) != 1:
        raise InputError("The histogram of volumes must have one axis.")
    edges, contents = histogram.axes[0].edges, histogram.dense()
    if not (np.isfinite(contents) & (contents >= 0)).all() or not contents.any():
        raise InputError("The histogram of volumes is empty, or has negative or NaN contents.")
    if not histogram.inside.all():
        raise InputError("The histogram of volumes has underflow or overflow, whose volumes are unknown.")
    if contents[edges[1:] <= 0].any():
        raise InputError("The histogram of volumes has entries at negative volumes.")
    digest = hashlib.sha256(edges.tobytes() + contents.tobytes()).hexdigest()[:16]
    return HistogramVolumes(f"histogram {digest}", np.maximum(edges, 0), contents)
