"""The first two steps of the diagnosis at one ω: the volumes from P(M), and each count's mean at each volume."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...analysis.population import Population
from ...basics.numerics import chdtrc
from .mixture import Goodness, Mixture
from .observations import Observations, event_variances, scale_of, single_counts
from .yields import Regression, Yield, YieldForm

# A fuller form of the yield is taken only if a simpler one would have this p-value.
_SIGNIFICANT = 1e-3


class FirstOrder(NamedTuple):
    """The fit of one sample: the ``weights`` of the mixture's atoms, and each count's yield at those atoms."""

    weights: np.ndarray
    yields: dict[str, Yield]


class VolumeFit:
    """The fit of a population from the multiplicity ``lowest``, for its ``data`` and for resamples of it."""

    def __init__(self, population: Population, data: Observations, lowest: int, omega: float) -> None:
        self._multiplicity, self._data = population.multiplicity, data
        self.highest_seen = int(population.table.cells.columns["multiplicity"][-1])
        self.mixture = Mixture(self._multiplicity[population.events > 0], lowest, omega)
        self.events = self._laid_out(data.events[0])
        self._variance = self._laid_out(population.variance * scale_of(population) ** 2)
        self._spreads = {
            count: self._variance * self._laid_out(event_variances(population, single_counts(population)[count]))
            for count in data.totals
        }
        self._weights = self.mixture.fit(self.events)

    def _laid_out(self, values: np.ndarray) -> np.ndarray:
        inside = self._multiplicity < self.mixture.kernel.shape[1]
        return self.mixture.laid_out(self._multiplicity[inside], values[inside])

    def _regressions(self, seen: Observations, resample: int) -> dict[str, Regression]:
        events = self._laid_out(seen.events[resample])
        weights = self._weights if seen is self._data else self.mixture.fit(events, self._weights)
        return {
            count: Regression(self.mixture, weights, events, self._laid_out(totals[resample]), self._spreads[count])
            for count, totals in seen.totals.items()
        }

    def first_orders(self, forms: dict[str, YieldForm], seen: Observations) -> list[FirstOrder]:
        """The fit of each resample, with a form for each count."""
        fits = []
        for resample in range(len(seen.events)):
            regressions = self._regressions(seen, resample)
            yields = {count: regression.fit(forms[count]) for count, regression in regressions.items()}
            fits.append(FirstOrder(next(iter(regressions.values())).weights, yields))
        return fits

    def leanest(self, fullest: YieldForm) -> dict[str, YieldForm]:
        """For each count, the form with a constant yield per volume, unless the data show that it changes.

        The test allows a second difference, since a cubic would otherwise gain by imitating it at the knee of P(M).
        """
        forms, constant = {}, replace(fullest, degree=0)
        for count, regression in self._regressions(self._data, 0).items():
            lean, full = (regression.fit(replace(form, differences=2)).chi2 for form in (constant, fullest))
            bends = fullest.degree > 0 and chdtrc(fullest.degree, max(lean - full, 0)) < _SIGNIFICANT
            forms[count] = fullest if bends else constant
        return forms

    def goodness(self, forms: dict[str, YieldForm]) -> dict[str, Goodness]:
        """How well the fit describes the multiplicity distribution, and each count's mean."""
        start = next(iter(forms.values())).start
        tests = {"multiplicity": self.mixture.goodness(self.events, self._variance, self._weights, start)}
        for count, regression in self._regressions(self._data, 0).items():
            tests[count] = regression.goodness(regression.fit(forms[count]), forms[count])
        return tests

    @property
    def log_likelihood(self) -> float:
        return self.mixture.log_likelihood(self.events, self._weights)

    @property
    def parameters(self) -> int:
        """The number of atoms that have any weight."""
        return int(np.count_nonzero(self._weights))

    def missing(self) -> tuple[float, float]:
        """The events that the mixture expects below the lowest multiplicity seen, and above the highest.

        Where pile-up was subtracted, the single collisions fade into its noise, and the table goes on beyond them.
        """
        expected, seen = self.mixture.expected(self._weights), np.flatnonzero(self.events > 0)
        return float(expected[self.mixture.lowest : seen[0]].sum()), float(expected[self.highest_seen + 1 :].sum())
