"""The least-squares fit of a Glauber model to one range of P(M)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...basics.numerics import least_squares
from ..at_fixed_volume import LOWEST_OMEGA
from ..distribution import Distribution
from ..knee import knee_of
from .collisions import Collisions
from .model import GlauberModel
from .nuclei import System

_MOST_BINS = 40
_FEWEST_BINS = 7
_EVENTS_IN_A_BIN = 30
FEWEST_EVENTS = 300
# A Glauber model is not exact, and our collisions are finite. So each bin is trusted only to this share.
_TOLERANCE = 0.02

_HIGHEST_SATURATION = 0.5
# These are the lowest x and saturation of a fit that allows negative ones.
_LOWEST_X, _LOWEST_SATURATION = -0.1, -0.5
# A parameter that is nearer than this to one of its bounds sits on it.
_AT_BOUND = 3e-3


class Prior(NamedTuple):
    """What is assumed of x and of the saturation, which P(M) alone can hardly tell from ω and the trigger's losses."""

    x: float
    x_width: float
    saturation_width: float
    saturation_power: int = 2
    allows_negative: bool = False

    @property
    def is_ideal(self) -> bool:
        """Whether both are assumed to be 0, and so are not fitted to speak of."""
        return self == _WOUNDED_NUCLEONS


# Experiments find an x of 0.08 to 0.16, but none below about 3.5 GeV, where binary collisions add no particles.
_MEASURED = Prior(0.12, 0.04, 0.3)
_MEASURED_AT_LOW_ENERGY = Prior(0.0, 0.04, 0.3)
_LOW_ENERGY = 3.5
# Simulations often have an ideal detector, and a multiplicity that is proportional to Npart.
_WOUNDED_NUCLEONS = Prior(0.0, 0.002, 0.002)


def priors_for(system: System) -> list[Prior]:
    """The rival assumptions. The data choose between them, and the other one enters the errors."""
    if system.energy < _LOW_ENERGY:
        return [_MEASURED_AT_LOW_ENERGY]
    return [_MEASURED, _WOUNDED_NUCLEONS]


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of one fit.

    Attributes:
        model: The best model.
        edges: The edges of the bins that were fitted.
        prior: What was assumed.
        chi2: The χ² of the bins.
        cost: The same with the prior's part added.
        statistical_share: The mean share of a bin's variance that is statistical, and not the model's tolerance.
        nearby: The models that lie one error away from the best, along each axis of the errors.
        parameters: The best parameters, from which a similar fit can start.
        at_bounds: The names of the parameters that sit on a bound.
    """

    model: GlauberModel
    edges: np.ndarray
    prior: Prior
    chi2: float
    cost: float
    statistical_share: float
    nearby: list[GlauberModel]
    parameters: np.ndarray
    at_bounds: list[str]

    @property
    def ndf(self) -> int:
        """The number of bins less four parameters. The priors make up for the fifth."""
        return len(self.edges) - 1 - 4

    @property
    def reduced_chi2(self) -> float:
        return self.chi2 / self.ndf

    @property
    def at_zero(self) -> list[str]:
        """Those of the parameters ``at_bounds`` whose bound is 0."""
        values = {"x": self.model.x, "the saturation": self.model.saturation}
        return [name for name, value in values.items() if name in self.at_bounds and abs(value) < _AT_BOUND]


def fitted_edges(data: Distribution, lowest: int, highest: int) -> np.ndarray | None:
    """The edges of the bins for a fit from ``lowest`` to ``highest``, or None if that range holds too little."""
    events = data.effective_events(lowest)
    bins = int(np.clip(events / _EVENTS_IN_A_BIN, _FEWEST_BINS + 3, _MOST_BINS))
    edges = data.snapped(np.linspace(lowest, highest + 1, bins + 1))
    return edges if events >= FEWEST_EVENTS and lowest < highest and len(edges) > _FEWEST_BINS else None


def solve(
    system: System,
    collisions: Collisions,
    data: Distribution,
    edges: np.ndarray,
    prior: Prior,
    start: np.ndarray | None = None,
) -> Solution:
    """Fit (log μ, x, ω, a, log total) to the bins between ``edges``, from a ``start`` if one is known."""
    nucleons = system.projectile.nucleons + system.target.nucleons

    mass, variance = data.in_bins(edges)
    weight_of_event = np.where(mass > 0, variance / np.maximum(mass, 1e-300), variance.sum() / mass.sum())

    def model_of(parameters: np.ndarray) -> GlauberModel:
        log_mu, x, omega, saturation, log_total = parameters.tolist()
        mu, total = math.exp(log_mu), math.exp(log_total)
        return GlauberModel(collisions, nucleons, mu, x, omega, saturation, total, prior.saturation_power)

    def residuals(parameters: np.ndarray) -> np.ndarray:
        model = model_of(parameters)
        # The square root of a count, with Anscombe's 3/8, has the error 1/2 even where the count is small.
        seen, expected = (np.maximum(weights / weight_of_event, 0) + 0.375 for weights in (mass, model.events(edges)))
        of_bins = 2 * (np.sqrt(seen) - np.sqrt(expected)) / np.sqrt(1 + _TOLERANCE**2 * seen)
        return np.append(of_bins, [(model.x - prior.x) / prior.x_width, model.saturation / prior.saturation_width])

    ancestors = (1 - prior.x) * collisions.npart / 2 + prior.x * collisions.ncoll
    log_mu, log_total = math.log(data.knee / knee_of(ancestors + 1, collisions.share) / 1.05), math.log(data.mass.sum())
    guess = np.array([log_mu, prior.x + prior.x_width / 4, 1.3, prior.saturation_width / 10, log_total])
    lowest_x, lowest_saturation = (_LOWEST_X, _LOWEST_SATURATION) if prior.allows_negative else (0, 0)
    lowest = np.array([log_mu - 3, lowest_x, LOWEST_OMEGA, lowest_saturation, log_total - 3])
    highest = np.array([log_mu + 2, 1, max(50, data.knee / 20), _HIGHEST_SATURATION, log_total + 8])
    first = guess if start is None else np.clip(start, lowest + 1e-4, highest - 1e-4)
    scales = np.array([0.01, 0.01, 0.1, 0.01, 0.01])
    found = least_squares(residuals, first, bounds=(lowest, highest), x_scale=scales, ftol=1e-4)

    _, sizes, directions = np.linalg.svd(found.jac, full_matrices=False)
    nearby = []
    for step in directions / np.maximum(sizes, 1e-3)[:, np.newaxis]:
        # A step is shortened to stay within the bounds, and goes the way in which it can stay longer.
        both_ways = [np.clip(found.x + way, lowest, highest) for way in (step, -step)]
        nearby.append(model_of(max(both_ways, key=lambda point: float(np.abs((point - found.x) / scales).sum()))))
    names = ("μ", "x", "ω", "the saturation", "the trigger efficiency")
    at_bounds = [
        name
        for name, gap in zip(names, np.minimum(found.x - lowest, highest - found.x), strict=True)
        if gap < _AT_BOUND
    ]
    chi2 = float(np.sum(found.fun[: len(mass)] ** 2))
    statistical_share = float(np.mean(1 / (1 + _TOLERANCE**2 * np.maximum(mass / weight_of_event, 0))))
    return Solution(
        model_of(found.x), edges, prior, chi2, 2 * found.cost, statistical_share, nearby, found.x, at_bounds
    )
