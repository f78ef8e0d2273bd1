"""The estimate of the bias for every class and species: of the data, of resamples, and under other assumptions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...analysis.measure import ClassMeasurement
from ...analysis.study import Study
from ...multiplicity.at_fixed_volume import LOWEST_OMEGA
from ...multiplicity.knee import knee_of
from ...series.observables import divide
from .higher_orders import HigherOrders, OrderForm, SecondOrder, Tied
from .in_model import Bias, biases_in
from .observations import Observations, single_counts
from .omega import Omega, highest_allowed
from .volume_fit import FirstOrder, VolumeFit
from .yields import YieldForm

# The model is fitted above this share of the multiplicity that 1% of events exceed, which is about the top 40%.
_CENTRAL_SHARE = 0.25
# Other ranges start so many times lower and higher. The higher orders are also taken from the most central events
# alone, where a signal would be.
_OTHER_STARTS = (0.6, 1.6)
_MOST_CENTRAL_SHARE = 0.7
# The usual form is given up if another is better by this much in χ², which chance does once in a thousand times.
_EXCLUDED = 13.8
# Above this energy in GeV the multiplicity is never narrower than a Poisson distribution. Below it ω is about this low.
_HIGH_ENERGY = 5.0
_LOWEST_USUAL_OMEGA = 0.7


class ClassAndSpecies(NamedTuple):
    centrality: str
    species: str


Biases = dict[ClassAndSpecies, Bias]


@dataclass(frozen=True)
class Assumptions:
    """The form of each count's yield, and that of the higher orders. Without ``orders`` the particles are Poisson."""

    yields: dict[str, YieldForm]
    orders: OrderForm | None

    def with_yields(self, **changes: Any) -> "Assumptions":
        return replace(self, yields={count: replace(form, **changes) for count, form in self.yields.items()})

    def with_orders(self, **changes: Any) -> "Assumptions":
        return self if self.orders is None else replace(self, orders=replace(self.orders, **changes))


class Outcome(NamedTuple):
    """A fit of a batch of samples. ``chi2`` and ``excess``, which is c₂, are those of the first count."""

    first_orders: list[FirstOrder]
    biases: Biases
    chi2: float
    excess: float


class BiasEstimator:
    """Chooses the ``assumptions`` on the data, and then estimates the bias with them, or with others."""

    def __init__(self, study: Study, data: Observations, omega: Omega) -> None:
        self._study, self._data, self.omega = study, data, omega
        population, self._lowest = study.population, study.options.fit_min
        self._knee = knee_of(population.multiplicity, population.mass)
        # At the very edge of a fitted range, the mixture knows little of the volumes.
        edge = self._lowest + round(2 * np.sqrt(omega.value * self._lowest))
        start = edge if omega.is_poisson else max(edge, round(_CENTRAL_SHARE * self._knee))
        self.start = min(start, max(self._knee, self._lowest))
        self.fit = VolumeFit(population, data, self._lowest, omega.value)
        self._higher_orders = HigherOrders(population)
        self.measurements = [
            measurement
            for measurement in study.measurements
            if len(measurement.lows) and population.multiplicity[measurement.span.start] >= self._lowest
        ]
        self._fullest_yield = YieldForm(self.start, degree=0 if omega.yield_is_constant else 3)
        self.assumptions = Assumptions(self.fit.leanest(self._fullest_yield), None)
        self._rivals: list[tuple[float, Biases]] = []
        if not omega.is_poisson:
            self._choose_form()

    def _choose_form(self) -> None:
        """Choose how the orders are correlated with M, and weigh the rival forms by Akaike's criterion."""
        ties: list[Tied] = ["none", "each", "one"] if list(self._data.totals) == ["net"] else ["none", "each"]
        forms = [OrderForm(self.start, tied) for tied in ties] + [OrderForm(self.start, "each", is_free=True)]
        outcomes, scores = {}, {}
        for differences, form in product((1, 2), forms):
            outcome = self.outcome(
                self._data, replace(self.assumptions.with_yields(differences=differences), orders=form)
            )
            further_parameters = differences - 1 + int(form.is_free)
            outcomes[differences, form], scores[differences, form] = outcome, outcome.chi2 + 2 * further_parameters

        # Fewer pairs than chance would give are what conservation makes, and that ties each particle. More pairs come
        # from clusters, from uneven collisions, or in a net number from the antiprotons.
        fixed_forms = {form: scores[1, form] for form in forms if not form.is_free}
        if outcomes[1, forms[0]].excess < 0:
            chosen = OrderForm(self.start, "each")
        else:
            chosen = min((form for form in fixed_forms if form.tied != "each"), key=fixed_forms.__getitem__)
        # The forms with further parameters are too noisy for the estimate itself, and enter only its uncertainty.
        if fixed_forms[chosen] - min(fixed_forms.values()) > _EXCLUDED:
            chosen = min(fixed_forms, key=fixed_forms.__getitem__)
        self.assumptions = replace(self.assumptions, orders=chosen)
        best = min(scores.values())
        weights = {key: math.exp((best - score) / 2) for key, score in scores.items()}
        self._rivals = [(weight / sum(weights.values()), outcomes[key].biases) for key, weight in weights.items()]

    def outcome(
        self, seen: Observations, assumptions: Assumptions | None = None, fit: VolumeFit | None = None
    ) -> Outcome:
        """Fit the data or a batch of resamples, by default with the chosen assumptions and ω."""
        assumptions, fit = assumptions or self.assumptions, fit or self.fit
        first_orders = fit.first_orders(assumptions.yields, seen)
        models, second_orders = self._higher_orders.fit(fit.mixture, first_orders, seen, assumptions.orders)
        biases = {}
        for species, model in models.items():
            for measurement, bias in zip(self.measurements, biases_in(model, self.measurements, seen), strict=True):
                biases[ClassAndSpecies(measurement.centrality.name, species)] = bias
        count, observable = next(iter(single_counts(self._study.population).items()))
        second = second_orders.get(observable.species, SecondOrder(np.zeros(1), np.zeros(1)))
        return Outcome(first_orders, biases, first_orders[0].yields[count].chi2 + second.chi2[0], second.excess[0])

    def _with(self, assumptions: Assumptions) -> Biases:
        return self.outcome(self._data, assumptions).biases

    def _at(self, omega: float) -> Biases:
        return self.outcome(self._data, fit=VolumeFit(self._study.population, self._data, self._lowest, omega)).biases

    def alternatives(self) -> Iterator[tuple[float, list[Biases]]]:
        """The biases under other assumptions. The furthest of each list counts, in quadrature and with its weight."""
        omega, chosen = self.omega, self.assumptions
        if omega.error:
            yield 1, [self._at(max(omega.value + sign * omega.error, LOWEST_OMEGA)) for sign in (-1, 1)]
        if omega.is_poisson:
            return
        for weight, biases in self._rivals:
            yield weight, [biases]
        starts = [max(round(factor * self.start), self.start if self._lowest else 0) for factor in _OTHER_STARTS]
        ranges = [chosen.with_yields(start=start).with_orders(start=start) for start in starts]
        ranges.append(chosen.with_orders(start=max(round(_MOST_CENTRAL_SHARE * self._knee), self.start)))
        yield 1, list(map(self._with, ranges))
        if self._fullest_yield.degree:
            yield 1, [self._with(chosen.with_yields(follows_yield=False))]
            bent = [chosen.with_yields(degree=4)]
            if any(form.degree == 0 for form in chosen.yields.values()):
                # A yield that looks constant may still bend by as much as the data leave open.
                bent += [chosen.with_yields(degree=3, nudge=nudge) for nudge in (-1.0, 1.0)]
            yield 1, list(map(self._with, bent))

    def omega_range(self) -> tuple[tuple[float, float], list[Biases]]:
        """The lowest and the highest ω that could be, if nothing fixes it, and the biases across that range."""
        highest = highest_allowed(self._study.population, self._data, max(self.start, self._lowest))
        omegas = np.linspace(1, highest, 4)[1:].tolist()
        if (self._study.energy or 0) > _HIGH_ENERGY:
            return (1.0, highest), list(map(self._at, omegas))
        return (_LOWEST_USUAL_OMEGA, highest), list(map(self._at, [_LOWEST_USUAL_OMEGA, *omegas]))

    def below_the_fit(self, measurement: ClassMeasurement) -> float:
        """The share of a class below the central range, where the trigger and single collisions shape P(M)."""
        population = self._study.population
        if self.omega.is_poisson:
            return 0.0
        mass = population.mass[measurement.span]
        return float(divide(mass @ (population.multiplicity[measurement.span] < self.start), mass.sum()))
