"""Fitting the fixed-volume cumulants beyond the first, one order after another.

With u = eᵗ − 1, the protons at the volume y gain the term cₙ·uⁿ for each order n, where cₙ grows with their yield. Once
the lower orders are known, what is left of the n-th moment at each M is linear in cₙ.

How these terms are correlated with M shows only at the knee of P(M), and too faintly to be fitted in most samples. So
there are rival forms, which differ in how many of a term's particles are *tied* to M as a single particle is:

- ``each``: the term has the factor (1 + r·Δ)ⁿ, with r = a₁/c₁. Baryon conservation has this form exactly.
- ``none``: the term is not correlated with M, as for clusters that decay into protons alone.
- ``one``: it has the factor 1 + r·Δ. If only the net number is known, the antiprotons make terms of this form.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Literal, NamedTuple

import numpy as np

from ...analysis.population import Population
from ...series.observables import Observable, divide
from .fixed_volume_model import FixedVolumeModel, VolumeAverage
from .mixture import Mixture
from .observations import Observations, event_variances, scale_of
from .volume_fit import FirstOrder

Tied = Literal["each", "one", "none"]


@dataclass(frozen=True)
class OrderForm:
    """The form of the higher orders.

    Attributes:
        start: The multiplicity from which they are fitted.
        tied: How many particles of a term are tied to M.
        is_free: Whether the second order's correlation with M is also fitted, on top of that form.
    """

    start: int
    tied: Tied = "none"
    is_free: bool = False


class SecondOrder(NamedTuple):
    """What the second order of a species came to, for each resample: c₂, and the χ² of its fit."""

    excess: np.ndarray
    chi2: np.ndarray


class _Particles(NamedTuple):
    """One count's part of the model, u·s(y)·c₁·(1 + r·Δ + …), as arrays ``[…, resample, atom]``.

    Attributes:
        first_order: The whole polynomial in Δ that multiplies u.
        s: The yield n(y) over its central rate c₁. It is y itself where the yield per volume is constant.
        r: The ratio a₁/c₁, which is the covariance with M for each particle.
    """

    first_order: np.ndarray
    s: np.ndarray
    r: np.ndarray


def _particles(fits: Sequence[FirstOrder], count: str, atoms: np.ndarray) -> _Particles:
    yields = [fit.yields[count] for fit in fits]
    first_order = np.stack([np.vstack([found.mean, found.couplings]) for found in yields], axis=1)
    c1, a1 = np.array([[found.c1] for found in yields]), np.array([[found.a1] for found in yields])
    c1 = np.where(c1 == 0, np.inf, c1)
    s = np.clip(first_order[0] / c1, atoms / 2, 2 * atoms)
    # A rare count's r is mostly noise, which its powers must not blow up.
    return _Particles(first_order, s, np.clip(a1 / c1, -3, 3))


class HigherOrders:
    """Builds the model of every species from the first-order fits of a batch of samples."""

    def __init__(self, population: Population) -> None:
        self._population = population
        self._variance = population.variance * scale_of(population) ** 2
        self._event_variances = {
            observable.species: event_variances(population, observable) for observable in population.observables
        }

    def fit(
        self, mixture: Mixture, fits: Sequence[FirstOrder], seen: Observations, form: OrderForm | None
    ) -> tuple[dict[str, FixedVolumeModel], dict[str, SecondOrder]]:
        """The model of each species, and its second order. Without a ``form`` the particles are Poisson."""
        population = self._population
        particles = {count: _particles(fits, count, mixture.atoms) for count in seen.totals}
        order = population.observables[0].basis.order
        powers = order * (max(len(of_count.first_order) for of_count in particles.values()) - 1) + 1
        average = VolumeAverage(mixture, np.stack([fit.weights for fit in fits]), population.multiplicity, powers)
        models, second_orders = {}, {}
        own_terms: dict[str, list[np.ndarray]] = {}  # of each count, the polynomials that multiply u², u³, …
        for observable in population.observables:
            model = models[observable.species] = FixedVolumeModel(observable, average, len(fits))
            u = {count: observable.poisson_series(count) for count in observable.loadings}
            for count in observable.loadings:
                for n, polynomial in enumerate([particles[count].first_order, *own_terms.get(count, [])], 1):
                    model.add(_product(observable, [u[count]] * n), polynomial)
            if form is None:
                continue
            # A count has the terms uⁿ. The net number has both counts' terms already, and gains uⁿ⁻¹·v for their pairs.
            first, last = (list(observable.loadings)[place] for place in (0, -1))
            for n in range(2, order + 1):
                counts = [first] * (n - 1) + [last]
                series = _product(observable, [u[count] for count in counts])
                columns = [_polynomial([particles[count] for count in counts], mixture.atoms, form.tied)]
                if form.is_free and n == 2:
                    columns.append(np.stack([0 * columns[0][0], columns[0][0]]))
                coefficients, chi2 = self._fitted_order(model, average, seen, n, series, columns, form.start)
                polynomial = np.zeros((n + 1, *columns[0].shape[1:]))
                for coefficient, column in zip(coefficients, columns, strict=True):
                    polynomial[: len(column)] += coefficient[:, np.newaxis] * column
                model.add(series, polynomial)
                if first == last:
                    own_terms.setdefault(first, []).append(polynomial)
                if n == 2:
                    second_orders[observable.species] = SecondOrder(coefficients[0], chi2)
        return models, second_orders

    def _fitted_order(
        self,
        model: FixedVolumeModel,
        average: VolumeAverage,
        seen: Observations,
        n: int,
        series: np.ndarray,
        columns: list[np.ndarray],
        start: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients ``[column, resample]`` of the n-th order's term, and the χ² of each resample."""
        basis, species = model.observable.basis, model.observable.species
        term = basis.index[n, 0]
        # Dividing the measured series by the model's leaves what the model lacks. It also takes out the chance
        # deviations of the lower orders, whose noise would swamp this one.
        inverse = basis.exp(-basis.log(model.moments(seen.centres[species], n)))
        residual = sum(seen.series[species][i] * inverse[j] for i, j in basis.pairs[term])
        # The variance of one event's part in that, for a Poisson count: between the limits of many and of few.
        spread = self._event_variances[species]
        variance = self._variance * (math.factorial(n) * spread**n + spread) / math.factorial(n) ** 2
        used = average.is_known & (self._population.multiplicity >= start) & (variance > 0)
        precision = used / np.sqrt(np.maximum(variance, 1e-300))
        design = np.stack([series[term] * average.of(column) * seen.events * precision for column in columns], axis=-1)
        coefficients = np.einsum("rcm,rm->rc", np.linalg.pinv(design), residual * precision)
        left = residual * precision - np.einsum("rmc,rc->rm", design, coefficients)
        return coefficients.T, np.sum(left**2, axis=-1)


def _product(observable: Observable, factors: Sequence[np.ndarray]) -> np.ndarray:
    return reduce(observable.basis.multiply, factors)


def _polynomial(particles: Sequence[_Particles], atoms: np.ndarray, tied: Tied) -> np.ndarray:
    """How a term of these particles depends on the volume and on Δ, as ``[power of Δ, resample, atom]``.

    It is y·Π(s/y)·Π(1 + r·Δ), with the first product over all the particles and the second over those that are tied.
    If the yield per volume changes, each particle of the term brings that change, as with a changing acceptance.
    """
    polynomial = (atoms * np.prod([divide(one.s, atoms) for one in particles], axis=0))[np.newaxis]
    polynomial = np.nan_to_num(polynomial)
    for one in {"each": particles, "one": particles[:1], "none": []}[tied]:
        longer = np.concatenate([polynomial, 0 * polynomial[:1]])
        longer[1:] += one.r * polynomial
        polynomial = longer
    return np.asarray(polynomial)
