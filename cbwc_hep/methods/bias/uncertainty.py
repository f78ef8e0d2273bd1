"""The systematic uncertainty of the bias: how far it moves under other assumptions."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...analysis.measure import ClassMeasurement
from ...series.observables import Observable, Quantities
from .estimator import Biases, BiasEstimator, ClassAndSpecies
from .in_model import Bias


@dataclass(frozen=True)
class Uncertainty:
    """For each quantity, what the ``model`` leaves open, and the ``lowest`` and ``highest`` shift from an unknown ω."""

    model: dict[str, float]
    lowest: dict[str, float]
    highest: dict[str, float]

    def systematic(self, quantity: str) -> float:
        return float(np.hypot(self.model[quantity], max(-self.lowest[quantity], self.highest[quantity])))


class Uncertainties:
    """Fits the data under all the other assumptions. ``omega_range`` is None unless ω is unknown."""

    def __init__(self, estimator: BiasEstimator, central: Biases) -> None:
        self._estimator, self._central = estimator, central
        self._alternatives = list(estimator.alternatives())
        self.omega_range: tuple[float, float] | None = None
        self._range: list[Biases] = []
        if estimator.omega.taken_from is None:
            self.omega_range, self._range = estimator.omega_range()

    def of(self, measurement: ClassMeasurement, observable: Observable, cbwc: Quantities) -> Uncertainty:
        """The uncertainty of one class and species, whose measured values are ``cbwc``."""
        key = ClassAndSpecies(measurement.centrality.name, observable.species)
        central = self._central[key]
        names = list(central.applied(observable, cbwc)[0])

        def shifts(others: Iterable[Bias]) -> np.ndarray:
            """How far the bias moves, as ``[alternative, quantity]`` after a row of zeros."""
            values = np.array(
                [np.ravel(list(other.applied(observable, cbwc)[0].values())) for other in (central, *others)]
            )
            return np.asarray(values - values[0])

        alternatives = [(weight, [biases[key] for biases in rivals]) for weight, rivals in self._alternatives]
        alternatives.append((1, [self._peripheral(measurement, central)]))
        model = np.sqrt(
            np.sum([weight * np.abs(shifts(rivals)).max(axis=0) ** 2 for weight, rivals in alternatives], axis=0)
        )
        spanned = shifts(biases[key] for biases in self._range)
        return Uncertainty(
            *(dict(zip(names, shift.tolist(), strict=True)) for shift in (model, spanned.min(0), spanned.max(0)))
        )

    def _peripheral(self, measurement: ClassMeasurement, central: Bias) -> Bias:
        """The bias with the mean volume at a given M moved by about ω, for the part of a class where P(M) cannot be
        trusted.
        """
        omega, population = self._estimator.omega.value, measurement.population
        mean = np.average(
            population.multiplicity[measurement.span], weights=population.mass[measurement.span].clip(1e-300)
        )
        share = self._estimator.below_the_fit(measurement) * omega / max(mean, omega)
        return central._replace(
            bias={name: value + share * central.baseline[name] for name, value in central.bias.items()}
        )
