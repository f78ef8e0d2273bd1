"""P(M) of a Glauber model.

A collision has the mean multiplicity μ·((1 − x)·Npart/2 + x·Ncoll)·(1 − a·(Npart/Npart_max)²), and the variance ω
times that. The last factor is the detector's saturation: it loses tracks as it fills up.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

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

    @cached_property
    def _on_grid(self) -> tuple[np.ndarray, np.ndarray, int]:
        """The grid point below each collision's mean, its share that goes to the point above, and the grid's size."""
        npart, ncoll = self.collisions.npart, self.collisions.ncoll
        sources = (1 - self.x) * npart / 2 + self.x * ncoll
        place = np.sqrt(self.mu * sources * (1 - self.saturation * (npart / self.nucleons) ** 2)) / _GRID_STEP
        lower = place.astype(np.intp)
        # The size is rounded up, so that nearby parameters share one grid.
        return lower, place - lower, 32 * (int(lower.max() + 1) // 32 + 1)

    def shares_below(self, edges: np.ndarray, factor: np.ndarray | float = 1.0) -> np.ndarray:
        """The share of the cross-section with M below each edge, in which each collision counts ``factor`` times."""
        lower, upper_share, size = self._on_grid
        weight = self.collisions.share * factor
        upper_part = weight * upper_share
        grid = np.bincount(lower, weight - upper_part, size) + np.bincount(lower + 1, upper_part, size)
        return np.asarray(grid @ _grid_below(size, self.omega, tuple(edges.tolist())))

    def chances_between(self, low: float, high: float | None) -> np.ndarray:
        """The chance of each collision to have a multiplicity from ``low`` to before ``high``."""
        lower, upper_share, size = self._on_grid
        chances = np.diff(_grid_below(size, self.omega, (low, BEYOND if high is None else high)))[:, 0]
        return np.asarray(chances[lower] + upper_share * np.diff(chances)[lower])

    def events(self, edges: np.ndarray) -> np.ndarray:
        """The weight of the events that the model puts between each two edges."""
        return self.total * np.diff(self.shares_below(edges))

    def mean(self, quantity: str, low: float, high: float | None) -> float:
        """The mean ``npart``, ``ncoll`` or ``impact`` parameter of the collisions between two multiplicities."""
        shares = self.chances_between(low, high) * self.collisions.share
        if shares.sum() < 1e-9:
            return math.nan
        return float(shares @ getattr(self.collisions, quantity) / shares.sum())


@lru_cache(maxsize=8)
def _grid_below(size: int, omega: float, edges: tuple[float, ...]) -> np.ndarray:
    """P(M < edge) at each point of the grid. It is the costly part of a fit, and depends on no parameter but ω."""
    return probabilities_below((np.arange(size) * _GRID_STEP) ** 2, omega, np.array(edges))
