"""The fit of P(M) with Glauber collisions and a negative binomial.

A collision has (1 − x)·Npart/2 + x·Ncoll sources. M is a negative binomial with the mean μ for each source,
and the variance ω times its mean.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..errors import InputError
from ..formatting import rounded
from ..numerics import betainc, least_squares
from ..schemas import GlauberRecord, ValueWithError
from ..series.runs import sums_from_the_top
from .collisions import Collisions, collide, varied_collisions
from .knee import knee_of
from .nuclei import System

FEWEST_EVENTS = 300
_BINS = 50
# A Glauber model is not exact, and our collisions are finite: each bin is trusted to this share.
_TOLERANCE = 0.02
_POOR_CHI2 = 4
_GRID_STEP = 0.1  # in √⟨M⟩


@dataclass(frozen=True)
class Shape:
    """P(M) for given collisions and parameters."""

    collisions: Collisions
    mu: float
    x: float
    omega: float

    def below(self, edges: np.ndarray, moment: np.ndarray | float = 1.0) -> np.ndarray:
        """The share of the cross-section with M below each edge, each collision weighted by ``moment``."""
        c = self.collisions
        place = np.sqrt(self.mu * ((1 - self.x) * c.npart / 2 + self.x * c.ncoll)) / _GRID_STEP
        lower = place.astype(np.intp)
        size, weight = lower.max() + 2, c.share * moment
        grid = np.bincount(lower, weight * (lower + 1 - place), size) + np.bincount(
            lower + 1, weight * (place - lower), size
        )
        means = np.maximum(np.flatnonzero(grid) * _GRID_STEP, 1e-6) ** 2
        cumulative = betainc(means[:, np.newaxis] / (self.omega - 1), np.clip(edges, 1e-9, 1e9), 1 / self.omega)
        return np.asarray(grid[grid != 0] @ np.where(edges > 0, cumulative, 0))

    def npart(self, low: float, high: float | None) -> float:
        edges = np.array([low, 1e9 if high is None else high], dtype=float)
        share, total = (np.diff(self.below(edges, moment))[0] for moment in (1.0, self.collisions.npart))
        return total / share if share > 1e-9 else math.nan


@dataclass(frozen=True)
class _Solution:
    """``total`` is the weight that the whole cross-section would have had. ``nearby`` are one error away."""

    shape: Shape
    total: float
    chi2: float
    nearby: list[tuple[Shape, float]]


class GlauberFit:
    def __init__(
        self, system: System, multiplicity: np.ndarray, mass: np.ndarray, variance: np.ndarray, lowest: int
    ) -> None:
        """``mass`` is the weight of the events at each multiplicity. The fit starts at ``lowest``, or by itself."""
        self.system, self._multiplicity, self._mass = system, multiplicity, mass
        above = sums_from_the_top(mass)
        self._knee = max(knee_of(multiplicity, mass), 1)
        self.lowest = lowest or round(0.2 * self._knee)
        inside = multiplicity >= self.lowest
        events = mass[inside].sum() ** 2 / max(variance[inside].sum(), 1e-300)
        top = multiplicity[np.argmax(above < max(2e-4, 5 / max(events, 1)) * mass[inside].sum()) - 1]
        bins = int(np.clip(events / 30, 10, _BINS))
        self._edges = np.append(np.unique(np.linspace(self.lowest, top, bins).astype(np.int64)), 10**9)
        if events < FEWEST_EVENTS or len(self._edges) < 8:
            raise InputError(
                f"A Glauber fit needs {FEWEST_EVENTS} events over 7 or more multiplicities, and from M = {self.lowest} "
                f"there are {events:,.0f} over {np.count_nonzero(inside)}."
            )
        which = np.searchsorted(self._edges, multiplicity[inside], side="right") - 1
        self._seen, variances = (
            np.bincount(which, values[inside], len(self._edges) - 1) for values in (mass, variance)
        )
        self._unit = np.where(
            self._seen > 0, variances / np.maximum(self._seen, 1e-300), variances.sum() / self._seen.sum()
        )
        self.ndf = len(self._seen) - 4
        self.best = self._solve(collide(system))

    def _solve(self, collisions: Collisions) -> _Solution:
        def shape_of(parameters: np.ndarray) -> tuple[Shape, float]:
            log_mu, x, omega, log_total = parameters
            return Shape(collisions, math.exp(log_mu), x, omega), math.exp(log_total)

        def residuals(parameters: np.ndarray) -> np.ndarray:
            shape, total = shape_of(parameters)
            # Square roots of counts have a constant variance, also where there are few.
            seen, expected = (
                np.maximum(weights / self._unit, 0) + 0.375
                for weights in (self._seen, total * np.diff(shape.below(self._edges)))
            )
            return np.asarray(2 * (np.sqrt(seen) - np.sqrt(expected)) / np.sqrt(1 + _TOLERANCE**2 * seen))

        knee = knee_of(collisions.npart, collisions.share) / 2
        start = np.array([math.log(self._knee / knee / 1.1), 0.03, 1.5, math.log(self._mass.sum())])
        bounds = [start[0] - 3, 0, 1.0001, start[3] - 3], [start[0] + 2, 1, 50, start[3] + 8]
        found = least_squares(residuals, start, bounds=bounds, x_scale=[0.01, 0.01, 0.1, 0.01], ftol=1e-5)
        _, sizes, directions = np.linalg.svd(found.jac, full_matrices=False)
        steps = directions / np.maximum(sizes, 1e-3)[:, np.newaxis]
        nearby = []
        for step in steps:  # of the two ways along each axis, the one that the bounds leave longer
            moved = [np.clip(found.x + sign * step, *bounds) for sign in (1, -1)]
            nearby.append(shape_of(max(moved, key=lambda point: float(np.abs(point - found.x).sum()))))
        return _Solution(*shape_of(found.x), 2 * found.cost, nearby)

    @cached_property
    def _alternatives(self) -> list[tuple[Shape, float]]:
        """Each is one uncertainty away from the best fit: its own errors, then those of the nuclei."""
        others = [self._solve(collisions) for collisions in varied_collisions(self.system)]
        return self.best.nearby + [(solution.shape, solution.total) for solution in others]

    def _with_error(self, quantity: Callable[[Shape, float], float]) -> tuple[float, float]:
        value = float(quantity(self.best.shape, self.best.total))
        return value, math.hypot(*(quantity(*alternative) - value for alternative in self._alternatives))

    @property
    def omega(self) -> tuple[float, float]:
        return self._with_error(lambda shape, _: shape.omega)

    @property
    def trigger_efficiency(self) -> tuple[float, float]:
        return self._with_error(lambda _, total: self._mass.sum() / total)

    def npart(self, low: float, high: float | None) -> tuple[float, float]:
        """The mean Npart of the events between two multiplicities, and its error."""
        return self._with_error(lambda shape, _: shape.npart(low, high))

    @property
    def problem(self) -> str | None:
        """The reason why the fit cannot be believed, or None."""
        if self.best.chi2 > _POOR_CHI2 * self.ndf:
            return f"χ²/ndf = {self.best.chi2:.0f}/{self.ndf}"
        if (efficiency := self._mass.sum() / self.best.total) > 1.25:
            return f"it accounts for only {1 / efficiency:.0%} of the events"
        return None

    def whole_cross_section(self) -> tuple[np.ndarray, np.ndarray]:
        """Multiplicities and their weights: the data where they were fitted, and below that the model."""
        inside = self._multiplicity >= self.lowest
        model = self.best.total * np.diff(self.best.shape.below(np.arange(self.lowest + 1)))
        return np.append(np.arange(self.lowest), self._multiplicity[inside]), np.append(model, self._mass[inside])

    def to_record(self) -> GlauberRecord:
        shape = self.best.shape

        edges = np.unique(np.linspace(0, 1.15 * self._edges[-2] + 2, 200).astype(np.int64))
        seen = np.histogram(self._multiplicity, edges - 0.5, weights=self._mass)[0]
        summary = (
            f"ω = {rounded(*self.omega)}, trigger efficiency {rounded(*self.trigger_efficiency)}, "
            f"χ²/ndf = {self.best.chi2:.0f}/{self.ndf}"
        )
        return {
            "system": self.system.name,
            "cross_section": self.system.cross_section,
            "fit_min": self.lowest,
            "omega": _recorded(*self.omega),
            "trigger_efficiency": _recorded(*self.trigger_efficiency),
            "mu": _recorded(*self._with_error(lambda shape, _: shape.mu)),
            "x": _recorded(*self._with_error(lambda shape, _: shape.x)),
            "chi2": self.best.chi2,
            "ndf": self.ndf,
            "poor": self.problem is not None,
            "curve": {
                "edges": edges.tolist(),
                "data": seen.tolist(),
                "model": (self.best.total * np.diff(shape.below(edges))).tolist(),
            },
            "summary": f"Glauber fit of {self.system.name} from M = {self.lowest}: "
            + (summary if self.problem is None else f"poor ({self.problem})"),
        }


def _recorded(value: float, error: float) -> ValueWithError:
    return {"value": value, "error": error}


def fit_of(system: System, multiplicity: np.ndarray, mass: np.ndarray, variance: np.ndarray, lowest: int) -> GlauberFit:
    """Fit P(M). The last few fits are remembered, since most variations and windows have the same P(M)."""
    return _remembered(system, np.stack([multiplicity, mass, variance]).astype(float).tobytes(), lowest)


@lru_cache(maxsize=32)
def _remembered(system: System, arrays: bytes, lowest: int) -> GlauberFit:
    multiplicity, mass, variance = np.frombuffer(arrays).reshape(3, -1)
    return GlauberFit(system, multiplicity.astype(np.int64), mass, variance, lowest)
