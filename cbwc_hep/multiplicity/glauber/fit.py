"""The Glauber fit of a measured P(M): its errors, what is doubtful in it, and the classes that follow from it."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache

import numpy as np

from ...basics.errors import listing
from ...basics.formatting import rounded
from ...schemas import GlauberRecord, ValueWithError
from ..distribution import Distribution, in_units
from .collisions import Collisions, collide, varied_collisions
from .model import GlauberModel
from .nuclei import System
from .ranges import chosen_range
from .solution import Prior, Solution, solve

_POOR_CHI2 = 4
# A fit that has a fifth fewer collisions than there are events cannot be right.
_HIGHEST_TRIGGER_EFFICIENCY = 1.25
# A parameter whose error is above this share of its value is not determined.
_UNDETERMINED = 0.5
# A gain of this much in χ² is one of two standard deviations.
_SIGNIFICANT_CHI2 = 4
# An edge is a whole number, which lies anywhere within half a unit of the exact percentile.
_ROUNDING = 1 / math.sqrt(12)
_CURVE_BINS = 200


class GlauberFit:
    """The fit of a distribution from ``fit_min`` to ``fit_max``. Either is found by the fit if it is 0 or None."""

    def __init__(self, system: System, data: Distribution, fit_min: int, fit_max: int | None) -> None:
        self.system, self._data = system, data
        self._range = chosen_range(system, data, fit_min, fit_max)
        self.best = self._range.best
        self.lowest, self.highest = int(self.best.edges[0]), int(self.best.edges[-1]) - 1

    def _refitted(self, prior: Prior, collisions: Collisions | None = None) -> Solution:
        """The fit of the same range with other assumptions, or with other nuclei."""
        best = self.best
        return solve(self.system, collisions or collide(self.system), self._data, best.edges, prior, best.parameters)

    @cached_property
    def _unbounded(self) -> Solution:
        """The fit in which x and the saturation may be negative.

        No detector gains tracks as it fills up, so this is not taken for the value. It shows how far the model's shape
        is from that of the data.
        """
        return self._refitted(self.best.prior._replace(allows_negative=True))

    @cached_property
    def alternatives(self) -> list[tuple[float, GlauberModel]]:
        """The models that the errors come from, each with the weight of its squared distance from the best."""
        best = self.best
        refits = [self._refitted(best.prior, collisions) for collisions in varied_collisions(self.system)]
        if not best.prior.is_ideal:
            refits += [self._unbounded, self._refitted(best.prior._replace(saturation_power=1))]
        return [
            *((1.0, model) for model in best.nearby),
            *((1.0, solution.model) for solution in refits),
            *((weight, solution.model) for weight, solution in self._range.other_starts),
            # The other prior counts in full, unless it is worse by more than 1 in χ²: then by one of its σ.
            *((1 / max(rival.cost - best.cost, 1), rival.model) for rival in self._range.rivals),
        ]

    def with_error(self, quantity: Callable[[GlauberModel], float]) -> tuple[float, float]:
        """A quantity of the best model, and its error from all the ``alternatives``."""
        value = float(quantity(self.best.model))
        return value, math.sqrt(sum(weight * (quantity(model) - value) ** 2 for weight, model in self.alternatives))

    @property
    def omega(self) -> tuple[float, float]:
        return self.with_error(lambda model: model.omega)

    @property
    def trigger_efficiency(self) -> tuple[float, float]:
        """The share of the cross-section that the events hold, with their weights if they have any."""
        return self.with_error(lambda model: self._data.mass.sum() / model.total)

    @cached_property
    def shows_losses(self) -> bool:
        """Whether the trigger efficiency is significantly below 1."""
        efficiency, error = self.trigger_efficiency
        return efficiency < 1 - 2 * error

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
        return math.hypot(self.with_error(edge)[1], (ends[0] - ends[1]) / 2, _ROUNDING)

    @property
    def problem(self) -> str | None:
        """The reason why the fit cannot be believed, or None."""
        if self.best.reduced_chi2 > _POOR_CHI2:
            return f"χ²/ndf = {self.best.chi2:.0f}/{self.best.ndf}"
        if (efficiency := self._data.mass.sum() / self.best.model.total) > _HIGHEST_TRIGGER_EFFICIENCY:
            return f"it accounts for only {1 / efficiency:.0%} of the events"
        return None

    @property
    def undetermined(self) -> list[str]:
        """Each parameter that the data leave open, with its value and its error.

        Priors hold x and the saturation, and μ only follows those two.
        """
        omega = tuple(self._data.step * each for each in self.omega)
        parameters = {"ω": omega, "the trigger efficiency": self.trigger_efficiency}
        return [
            f"{name} ({rounded(value, error)})"
            for name, (value, error) in parameters.items()
            if error > _UNDETERMINED * value
        ]

    def notes(self) -> Iterator[str]:
        """Notes on a doubtful range, and on parameters that are not determined or sit on a bound."""
        if self._range.is_last_resort:
            yield (
                f"Only the highest start of the Glauber fit passes, at M = {in_units(self.lowest, self._data.step)}. "
                "Either P(M) is distorted below that, or the model has not its shape. The cross-section then rests on "
                "the most central events alone, so look at the plot before you use these classes."
            )
        if self._range.passing_start is not None:
            yield (
                f"P(M) seems distorted where --fit-min starts the Glauber fit. By itself the fit would start at "
                f"M = {in_units(self._range.passing_start, self._data.step)}, and its errors hold the difference."
            )
        if self.undetermined:
            yield (
                f"The data do not determine {listing(self.undetermined)} in the Glauber fit, "
                "so its Npart and its percentiles may be off by more than their errors."
            )
        if stuck := [name for name in self.best.at_bounds if name not in self.best.at_zero]:
            yield f"The Glauber fit has {' and '.join(stuck)} at a bound, so its values and their errors are doubtful."
        if self.best.at_zero and not self.best.prior.is_ideal:
            yield self._note_on_zeros()

    def _note_on_zeros(self) -> str:
        held = f"The Glauber fit holds {' and '.join(self.best.at_zero)} at the bound of 0"
        if self.best.cost - self._unbounded.cost < _SIGNIFICANT_CHI2:
            return f"{held}. A lower value would not suit the data significantly better."
        free = self._unbounded.model
        return (
            f"{held}, but the data ask for less. Without bounds x is {free.x:.2f} and the saturation "
            f"{free.saturation:.2f}, and the errors include that fit."
        )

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
