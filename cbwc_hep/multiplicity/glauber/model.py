"""P(M) of a Glauber model.

A collision has the mean multiplicity μ·((1 − x)·Npart/2 + x·Ncoll)·(1 − a·(Npart/Npart_max)ᵖ), and the variance ω
times that. The last factor is the detector's saturation: it loses tracks as it fills up. Its power p is usually 2.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..at_fixed_volume import probabilities_below
from .collisions import Collisions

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
    saturation_power: int = 2

    @cached_property
    def _grid(self) -> "_Grid":
        return _grid_of(self.collisions, self.nucleons, self.mu, self.x, self.saturation, self.saturation_power)

    def shares_below(self, edges: np.ndarray, factor: np.ndarray | None = None) -> np.ndarray:
        """The share of the cross-section with M below each edge, in which each collision may count ``factor`` times."""
        grid = self._grid
        shares = grid.shares if factor is None else grid.gathered(self.collisions.share * factor)
        return np.asarray(shares @ _grid_below(grid.size, self.omega, tuple(edges.tolist())))

    def chances_between(self, low: float, high: float | None) -> np.ndarray:
        """The chance of each collision to have a multiplicity from ``low`` to before ``high``."""
        grid = self._grid
        chances = np.diff(_grid_below(grid.size, self.omega, (low, BEYOND if high is None else high)))[:, 0]
        return np.asarray(chances[grid.lower] + grid.upper_share * np.diff(chances)[grid.lower])

    def events(self, edges: np.ndarray) -> np.ndarray:
        """The weight of the events that the model puts between each two edges."""
        return self.total * np.diff(self.shares_below(edges))

    def mean(self, quantity: str, low: float, high: float | None) -> float:
        """The mean ``npart``, ``ncoll`` or ``impact`` parameter of the collisions between two multiplicities."""
        shares = self.chances_between(low, high) * self.collisions.share
        if shares.sum() < 1e-9:
            return math.nan
        return float(shares @ getattr(self.collisions, quantity) / shares.sum())


class _Grid:
    """Collisions with the mean multiplicities ``means``, each divided between the two nearest points of the grid.

    Attributes:
        lower: The point below each collision's mean.
        upper_share: The part of each collision that goes to the point above.
        size: The number of points. It is rounded up, so that nearby parameters have the same.
        shares: The share of the cross-section at each point.
    """

    def __init__(self, means: np.ndarray, shares: np.ndarray) -> None:
        place = np.sqrt(means) / _GRID_STEP
        self.lower = place.astype(np.intp)
        self.upper_share = place - self.lower
        self.size = 32 * (int(self.lower.max() + 1) // 32 + 1)
        self.shares = self.gathered(shares)

    def gathered(self, weights: np.ndarray) -> np.ndarray:
        """The sum at each point of a weight of the collisions."""
        upper_part = weights * self.upper_share
        at_lower = np.bincount(self.lower, weights - upper_part, self.size)
        return np.asarray(at_lower + np.bincount(self.lower + 1, upper_part, self.size))


@lru_cache(maxsize=8)
def _grid_of(collisions: Collisions, nucleons: int, mu: float, x: float, saturation: float, power: int) -> _Grid:
    """The collisions on the grid. A fit finds them there again when it varies ω or the total."""
    ancestors = (1 - x) * collisions.npart / 2 + x * collisions.ncoll
    means = mu * ancestors * (1 - saturation * (collisions.npart / nucleons) ** power)
    return _Grid(np.maximum(means, 0), collisions.share)


# There is room for the twenty or so models from which a fit's errors come, since each is asked again for every class.
@lru_cache(maxsize=32)
def _grid_below(size: int, omega: float, edges: tuple[float, ...]) -> np.ndarray:
    """P(M < edge) at each point of the grid. It is the costly part of a fit, and depends on no parameter but ω."""
    return probabilities_below((np.arange(size) * _GRID_STEP) ** 2, omega, np.array(edges))
