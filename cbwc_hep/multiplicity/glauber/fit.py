"""The Glauber fit of a measured P(M): the choice of its range, its errors, and the classes that follow from it."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache

import numpy as np

from ...basics.errors import InputError
from ...basics.formatting import rounded
from ...schemas import GlauberRecord, ValueWithError
from ..distribution import Distribution, in_units
from .collisions import collide, varied_collisions
from .model import GlauberModel
from .nuclei import System
from .solution import FEWEST_EVENTS, Prior, Solution, fitted_edges, priors_for, solve

# The lower the fit starts, the better it fixes the cross-section, until the trigger's losses spoil it. These starts
# are tried, as shares of the knee. The lowest is taken whose χ²/ndf is good, or is nearly as good as the best.
_STARTS = (0.08, 0.12, 0.17, 0.23, 0.30, 0.40, 0.50)
_GOOD_CHI2 = 1.5
_NEARLY_AS_GOOD = 0.3
_POOR_CHI2 = 4
# This share of the events is left out at the top, where pile-up and the tails of the detector's response lie.
_LEFT_OUT_AT_THE_TOP = 1e-3
# A fit that has a fifth fewer collisions than there are events cannot be right.
_HIGHEST_TRIGGER_EFFICIENCY = 1.25
_CURVE_BINS = 200


class GlauberFit:
    """The fit of a distribution from ``fit_min`` to ``fit_max``. Either is found by the fit if it is 0 or None."""

    def __init__(self, system: System, data: Distribution, fit_min: int, fit_max: int | None) -> None:
        self.system, self._data = system, data
        highest = int(
            np.quantile(data.multiplicity, 1 - _LEFT_OUT_AT_THE_TOP, weights=data.mass.clip(0), method="inverted_cdf")
        )
        if fit_max is not None:
            highest = min(fit_max, int(data.multiplicity[-1]))
        # A table may be cut below some multiplicity, and nothing is known of the events there.
        first_seen = int(data.multiplicity[np.argmax(data.mass > 0)])
        starts = [fit_min] if fit_min else sorted({max(round(share * data.knee), first_seen, 1) for share in _STARTS})
        ranges = [edges for start in starts if (edges := fitted_edges(data, start, highest)) is not None]
        if not ranges:
            inside = np.count_nonzero((data.multiplicity >= starts[0]) & (data.multiplicity <= highest))
            low, high = in_units(starts[0], data.step), in_units(highest, data.step)
            raise InputError(
                f"A Glauber fit needs {FEWEST_EVENTS} events in 7 or more bins, and from M = {low} to {high} "
                f"there are {data.effective_events(starts[0]):,.0f} over {inside} multiplicities."
            )

        by_range: list[list[Solution]] = []  # for each range, the solution with each prior, the best first
        latest: dict[Prior, np.ndarray] = {}
        for edges in ranges:
            solutions = [
                solve(system, collide(system), data, edges, prior, latest.get(prior)) for prior in priors_for(system)
            ]
            latest = {solution.prior: solution.parameters for solution in solutions}
            by_range.append(sorted(solutions, key=lambda solution: solution.cost))
        acceptable = max(_GOOD_CHI2, min(solutions[0].reduced_chi2 for solutions in by_range) + _NEARLY_AS_GOOD)
        accepted = [solutions for solutions in by_range if solutions[0].reduced_chi2 <= acceptable]
        self.best, *self._rivals = accepted[0]
        self._higher_starts = [
            solution for solutions in accepted[1:] for solution in solutions if solution.prior == self.best.prior
        ]
        self.lowest, self.highest = int(self.best.edges[0]), int(self.best.edges[-1]) - 1

    @cached_property
    def alternatives(self) -> list[tuple[float, GlauberModel]]:
        """The models that the errors come from, each with the weight of its squared distance from the best."""
        best = self.best
        of_nuclei = [
            solve(self.system, collisions, self._data, best.edges, best.prior, best.parameters).model
            for collisions in varied_collisions(self.system)
        ]
        alternatives = [(1.0, model) for model in (*best.nearby, *of_nuclei)]
        alternatives += [(1 / len(self._higher_starts), solution.model) for solution in self._higher_starts]
        # The other prior counts in full, unless it is worse by more than 1 in χ²: then by one of its σ.
        return alternatives + [(1 / max(rival.cost - best.cost, 1), rival.model) for rival in self._rivals]

    def with_error(self, quantity: Callable[[GlauberModel], float]) -> tuple[float, float]:
        """A quantity of the best model, and its error from the statistics, the priors, the range and the nuclei."""
        value = float(quantity(self.best.model))
        return value, math.sqrt(sum(weight * (quantity(model) - value) ** 2 for weight, model in self.alternatives))

    @property
    def omega(self) -> tuple[float, float]:
        return self.with_error(lambda model: model.omega)

    @property
    def trigger_efficiency(self) -> tuple[float, float]:
        """The share of the cross-section that the events hold, with their weights if they have any."""
        return self.with_error(lambda model: self._data.mass.sum() / model.total)

    def mean(self, quantity: str, low: float, high: float | None) -> tuple[float, float]:
        """The mean ``npart``, ``ncoll`` or ``impact`` parameter between two multiplicities, and its error."""
        return self.with_error(lambda model: model.mean(quantity, low, high))

    def edge_error(self, percentile: float) -> float:
        """The error of the multiplicity above which this percentage of the cross-section lies."""

        def edge(model: GlauberModel) -> float:
            multiplicity, mass = self.whole_cross_section(model)
            above = np.maximum.accumulate(np.cumsum(mass[::-1]))
            return float(np.interp(percentile / 100 * mass.sum(), above, multiplicity[::-1]))

        # The events above an edge are a finite sample too.
        events_above = self._data.effective_events() * percentile / 100
        multiplicity, mass = self.whole_cross_section()
        shares = np.maximum.accumulate(np.cumsum(mass[::-1])) / mass.sum()
        step = percentile / 100 * math.sqrt((1 - percentile / 100) / max(events_above, 1))
        ends = np.interp([percentile / 100 - step, percentile / 100 + step], shares, multiplicity[::-1])
        return math.hypot(self.with_error(edge)[1], (ends[0] - ends[1]) / 2)

    @property
    def problem(self) -> str | None:
        """The reason why the fit cannot be believed, or None."""
        if self.best.reduced_chi2 > _POOR_CHI2:
            return f"χ²/ndf = {self.best.chi2:.0f}/{self.best.ndf}"
        if (efficiency := self._data.mass.sum() / self.best.model.total) > _HIGHEST_TRIGGER_EFFICIENCY:
            return f"it accounts for only {1 / efficiency:.0%} of the events"
        return None

    def notes(self) -> Iterator[str]:
        """Notes on the parameters that sit on a bound."""
        model = self.best.model
        absent = [
            name
            for name, value in (("x", model.x), ("the saturation", model.saturation))
            if name in self.best.at_bounds and value < 0.1
        ]
        if absent:
            yield f"The Glauber fit has {' and '.join(absent)} at the bound of 0: the data ask for none."
        if stuck := [name for name in self.best.at_bounds if name not in absent]:
            yield f"The Glauber fit has {' and '.join(stuck)} at a bound, so its values and their errors are doubtful."

    def whole_cross_section(self, model: GlauberModel | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Multiplicities and their weights: the data from where they were fitted, and the model below that."""
        inside = self._data.multiplicity >= self.lowest
        below = (model or self.best.model).events(np.arange(self.lowest + 1))
        return np.append(np.arange(self.lowest), self._data.multiplicity[inside]), np.append(
            below, self._data.mass[inside]
        )

    def to_record(self) -> GlauberRecord:
        def recorded(value: float, error: float) -> ValueWithError:
            return {"value": value, "error": error}

        best, data = self.best, self._data
        lowest, highest = in_units(self.lowest, data.step), in_units(self.highest, data.step)
        omega, mu = (
            [data.step * each for each in pair] for pair in (self.omega, self.with_error(lambda model: model.mu))
        )
        edges = data.snapped(np.linspace(0, min(1.3 * data.knee + 10, data.multiplicity[-1] + 1), _CURVE_BINS))
        outcome = f"poor ({self.problem})"
        if self.problem is None:
            outcome = (
                f"ω = {rounded(*omega)}, trigger efficiency {rounded(*self.trigger_efficiency)}, "
                f"χ²/ndf = {best.chi2:.0f}/{best.ndf}"
            )
        return {
            "system": self.system.name,
            "cross_section": self.system.cross_section,
            "fit_min": lowest,
            "fit_max": highest,
            "omega": recorded(*omega),
            "trigger_efficiency": recorded(*self.trigger_efficiency),
            "mu": recorded(*mu),
            "x": recorded(*self.with_error(lambda model: model.x)),
            "saturation": recorded(*self.with_error(lambda model: model.saturation)),
            "chi2": best.chi2,
            "ndf": best.ndf,
            "poor": self.problem is not None,
            "curve": {
                "edges": [in_units(edge, data.step) for edge in edges.tolist()],
                "data": data.in_bins(edges)[0].tolist(),
                "model": best.model.events(edges).tolist(),
            },
            "summary": f"Glauber fit of {self.system.name} from M = {lowest} to {highest}: {outcome}",
        }


@lru_cache(maxsize=32)
def fit_of(system: System, data: Distribution, fit_min: int, fit_max: int | None) -> GlauberFit:
    """Fit P(M). The last few fits are remembered, since most variations and windows have the same P(M)."""
    return GlauberFit(system, data, fit_min, fit_max)
