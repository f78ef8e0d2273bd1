"""The fit of the whole table at one ω, for the data or for resamples of it."""

from dataclasses import dataclass, replace

import numpy as np

from ..analysis.population import Population
from ..numerics import chdtrc
from .mixture import Goodness, Mixture
from .observations import Observations, event_variances, scale_of
from .yields import Regression, Yield, YieldForm

_SIGNIFICANT = 1e-3


@dataclass(frozen=True)
class FittedModel:
    """The events ``joint[atom, M]`` that the mixture expects, and each count's yield at those atoms."""

    joint: np.ndarray
    yields: dict[str, Yield]


class VolumeFit:
    def __init__(self, population: Population, data: Observations, lowest: int, omega: float) -> None:
        self._multiplicity, self._data = population.multiplicity, data
        self.highest_seen = int(population.table.cells.columns["multiplicity"][-1])
        self.mixture = Mixture(self._multiplicity[population.events > 0], lowest, omega)
        self.events = self._laid_out(data.events[0])
        self._variance = self._laid_out(population.variance * scale_of(population) ** 2)
        self._spreads = {
            name: self._variance * self._laid_out(event_variances(population, name)) for name in data.totals
        }
        self._weights = self.mixture.fit(self.events)

    def _laid_out(self, values: np.ndarray) -> np.ndarray:
        inside = self._multiplicity < self.mixture.kernel.shape[1]
        return self.mixture.laid_out(self._multiplicity[inside], values[inside])

    def _regressions(self, seen: Observations, resample: int) -> dict[str, Regression]:
        events = self._laid_out(seen.events[resample])
        weights = self._weights if seen is self._data else self.mixture.fit(events, self._weights)
        return {
            name: Regression(self.mixture, weights, events, self._laid_out(totals[resample]), self._spreads[name])
            for name, totals in seen.totals.items()
        }

    def fitted(self, forms: dict[str, YieldForm], seen: Observations | None = None, resample: int = 0) -> FittedModel:
        """With a form for each count. By default, of the data."""
        regressions = self._regressions(seen or self._data, resample)
        yields = {name: regression.fit(forms[name]) for name, regression in regressions.items()}
        return FittedModel(next(iter(regressions.values())).joint, yields)

    def leanest(self, fullest: YieldForm) -> dict[str, YieldForm]:
        """For each count, a constant yield unless the data show that it changes.

        The test allows a second difference, since a cubic would otherwise gain by imitating it at the knee of P(M).
        """
        forms, constant = {}, replace(fullest, degree=0)
        for name, regression in self._regressions(self._data, 0).items():
            lean, full = (regression.fit(replace(form, differences=2)).chi2 for form in (constant, fullest))
            gain = lean - full
            forms[name] = (
                fullest if fullest.degree and chdtrc(fullest.degree, max(gain, 0)) < _SIGNIFICANT else constant
            )
        return forms

    def goodness(self, forms: dict[str, YieldForm]) -> dict[str, Goodness]:
        """Of the multiplicity distribution, and of each count's mean."""
        start = next(iter(forms.values())).start
        return {"multiplicity": self.mixture.goodness(self.events, self._variance, self._weights, start)} | {
            name: regression.goodness(regression.fit(forms[name]), forms[name])
            for name, regression in self._regressions(self._data, 0).items()
        }

    @property
    def log_likelihood(self) -> float:
        return self.mixture.log_likelihood(self.events, self._weights)

    @property
    def parameters(self) -> int:
        return int(np.count_nonzero(self._weights))

    def missing(self) -> tuple[float, float]:
        """The events that the mixture expects below the lowest multiplicity seen, and above the highest.

        Where pile-up was subtracted, the single collisions fade into its noise, and the table goes on beyond them.
        """
        expected, seen = self.mixture.expected(self._weights), np.flatnonzero(self.events > 0)
        return float(expected[self.mixture.lowest : seen[0]].sum()), float(expected[self.highest_seen + 1 :].sum())
