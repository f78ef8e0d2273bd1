"""The estimate of the bias for every class and species: of the data, of resamples, and under other assumptions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.measure import ClassMeasurement
from ..analysis.study import Study
from ..glauber.knee import knee_of
from ..series.observables import Observable, Quantities, divide
from .bias import bias, moments_of
from .fit import FittedModel, VolumeFit
from .observations import Observations
from .omega import Omega, highest_allowed
from .yields import YieldForm

# The correlation is fitted above this share of the multiplicity that 1% of events exceed: about the top 40%.
_CENTRAL_SHARE = 0.25
# The fit knows only first moments, and so nothing of pairs of protons that come with pions. These two shares stand
# for that, and were chosen on sums of Pythia's and UrQMD's collisions (analyses/diagnosis_study.py). There the pairs
# act like a few percent of a₁, and cancel most of what a₂ adds.
_FIRST_MOMENTS_SHARE = 0.035
_SECOND_DIFFERENCE_SHARE = 0.4


class Key(NamedTuple):
    centrality: str
    species: str


class Bias(NamedTuple):
    """The bias of the quantities that are linear in the cumulants, and their Poisson values, for each resample."""

    bias: Quantities
    baseline: Quantities

    def towards(self, other: "Bias", share: float) -> "Bias":
        return self._replace(bias={name: own + share * (other.bias[name] - own) for name, own in self.bias.items()})

    def applied(self, observable: Observable, cbwc: Quantities) -> tuple[Quantities, Quantities]:
        """The bias with that of the ratios, and the corrected values. A ratio is one of corrected cumulants."""
        corrected = observable.with_ratios({name: cbwc[name] - value for name, value in self.bias.items()})
        return {name: self.bias.get(name, cbwc[name] - value) for name, value in corrected.items()}, corrected


Biases = dict[Key, Bias]


class BiasEstimator:
    def __init__(self, study: Study, data: Observations, omega: Omega) -> None:
        self._study, self._data, self.omega = study, data, omega
        population, self._lowest = study.population, study.options.fit_min
        knee = knee_of(population.multiplicity, population.mass)
        # At the very edge of a fitted range, the mixture knows little of the volumes.
        edge = self._lowest + round(2 * np.sqrt(omega.value * self._lowest))
        self.start = min(edge if omega.is_poisson else max(edge, round(_CENTRAL_SHARE * knee)), max(knee, self._lowest))
        self._fullest = YieldForm(self.start, degree=0 if omega.yield_is_constant else 3)
        self.fit = VolumeFit(population, data, self._lowest, omega.value)
        self.forms = self.fit.leanest(self._fullest)
        self._rates = {
            name: float(totals.sum() / max(data.events[0] @ population.multiplicity, 1))
            for name, totals in data.totals.items()
        }
        self.measurements = [
            measurement
            for measurement in study.measurements
            if len(measurement.lows) and population.multiplicity[measurement.span.start] >= self._lowest
        ]

    def fitted(self, seen: Observations) -> list[FittedModel]:
        return [self.fit.fitted(self.forms, seen, resample) for resample in range(len(seen.events))]

    def biases(self, fits: Sequence[FittedModel], seen: Observations) -> Biases:
        population, out = self._study.population, {}
        for observable in population.observables:
            moments = [moments_of(observable, fit, population.multiplicity, self._rates) for fit in fits]
            for measurement in self.measurements:
                out[Key(measurement.centrality.name, observable.species)] = Bias(
                    *bias(observable, measurement, moments, seen.events)
                )
        return out

    def _with(self, omega: float | None = None, **changes: object) -> Biases:
        """The data's biases at another ω, or with changes to the forms."""
        fit = self.fit if omega is None else VolumeFit(self._study.population, self._data, self._lowest, omega)
        forms = {name: replace(form, **changes) for name, form in self.forms.items()}  # type: ignore[arg-type]
        return self.biases([fit.fitted(forms)], self._data)

    def alternatives(self, central: Biases) -> Iterator[list[Biases]]:
        """For each assumption, the biases without it. Each list's furthest counts, and lists add in quadrature."""
        omega, fullest = self.omega, self._fullest
        if omega.error:
            yield [self._with(max(omega.value + sign * omega.error, 0.3)) for sign in (-1, 1)]
        if omega.is_poisson:
            return
        yield [self._with(strength=1 + _FIRST_MOMENTS_SHARE)]
        second = self._with(differences=2)
        yield [{key: own.towards(second[key], _SECOND_DIFFERENCE_SHARE) for key, own in central.items()}]
        yield [
            self._with(start=max(round(factor * self.start), self.start if self._lowest else 0))
            for factor in (0.6, 1.6)
        ]
        if fullest.degree:
            yield [self._with(follows_yield=False)]
            # A yield that looks constant may still bend by as much as the data leave open.
            nudges = (-1.0, 1.0) if any(form != fullest for form in self.forms.values()) else ()
            yield [self._with(degree=4), *(self._with(degree=3, nudge=nudge) for nudge in nudges)]

    def omega_range(self) -> tuple[float, list[Biases]]:
        """The highest ω that P(M) allows, and the biases up to there."""
        highest = highest_allowed(self._study.population, self._data, max(self.start, self._lowest))
        return highest, [self._with(omega) for omega in np.linspace(1, highest, 4)[1:]]

    def below_the_fit(self, measurement: ClassMeasurement) -> float:
        """The share of a class below the central range, where the trigger and single collisions shape P(M)."""
        population = self._study.population
        if self.omega.is_poisson:
            return 0.0
        mass = population.mass[measurement.span]
        return float(divide(mass @ (population.multiplicity[measurement.span] < self.start), mass.sum()))
