"""P(M) of a Glauber model.

A collision has the mean multiplicity μ·((1 − x)·Npart/2 + x·Ncoll)·(1 − a·(Npart/Npart_max)²), and the variance ω
times that. The last factor is the detector's saturation: it loses tracks as it fills up.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .collisions import Collisions
from .multiplicity import probabilities_below

# The collisions are gathered on a grid in √⟨M⟩. Its step widens them by under 1% of a Poisson distribution's variance.
_GRID_STEP = 0.1
# An edge beyond every multiplicity.
BEYOND = 10**9


@dataclass(frozen=True, eq=False)
class GlauberModel:
    """The multiplicities of some ``collisions`` of two nuclei with so many ``nucleons`` together.

    ``total`` is the weight that the events of the whole cross-section would have had, had all been recorded.
    """

    collisions: Collisions
    nucleons: int
    mu: float
    x: float
    omega: float
    saturation: float
    total: float

    def shares_below(self, edges: np.ndarray, factor: np.ndarray | float = 1.0) -> np.ndarray:
        """The share of the cross-section with M below each edge, in which each collision counts ``factor`` times."""
        npart, ncoll = self.collisions.npart, self.collisions.ncoll
        sources = (1 - self.x) * npart / 2 + self.x * ncoll
        means = self.mu * sources * (1 - self.saturation * (npart / self.nucleons) ** 2)
        # Each collision is divided between the two points of the grid beside it.
        place, weight = np.sqrt(means) / _GRID_STEP, self.collisions.share * factor
        lower = place.astype(np.intp)
        upper_part = weight * (place - lower)
        size = 32 * (int(lower.max() + 1) // 32 + 1)  # rounded up, so that nearby parameters share one grid
        grid = np.bincount(lower, weight - upper_part, size) + np.bincount(lower + 1, upper_part, size)
        return np.asarray(grid @ _grid_below(size, self.omega, tuple(edges.tolist())))

    def events(self, edges: np.ndarray) -> np.ndarray:
        """The weight of the events that the model puts between each two edges."""
        return self.total * np.diff(self.shares_below(edges))

    def mean(self, quantity: str, low: float, high: float | None) -> float:
        """The mean ``npart``, ``ncoll`` or ``impact`` parameter of the collisions between two multiplicities."""
        edges = np.array([low, BEYOND if high is None else high])
        share = np.diff(self.shares_below(edges))[0]
        if share < 1e-9:
            return math.nan
        return float(np.diff(self.shares_below(edges, getattr(self.collisions, quantity)))[0] / share)


@lru_cache(maxsize=8)
def _grid_below(size: int, omega: float, edges: tuple[int, ...]) -> np.ndarray:
    """P(M < edge) at each point of the grid. It is the costly part of a fit, and depends on no parameter but ω."""
    return probabilities_below((np.arange(size) * _GRID_STEP) ** 2, omega, np.array(edges))
