"""The bias of CBWC in a fitted model: its cumulants in the bins of a class, less those at a fixed volume."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...analysis.measure import ClassMeasurement
from ...series.observables import Observable, Quantities, divide
from ...series.sums import Sums
from .fixed_volume_model import FixedVolumeModel
from .observations import Observations


class Bias(NamedTuple):
    """Quantities of one class and species, each with a value for each resample.

    Attributes:
        bias: CBWC less the truth, for the quantities that are linear in the cumulants.
        baseline: What those quantities would be for Poisson particles with the true means.
    """

    bias: Quantities
    baseline: Quantities

    def applied(self, observable: Observable, cbwc: Quantities) -> tuple[Quantities, Quantities]:
        """The bias with that of the ratios, and the corrected values. A ratio is one of corrected cumulants."""
        corrected = observable.with_ratios({name: cbwc[name] - value for name, value in self.bias.items()})
        return {name: self.bias.get(name, cbwc[name] - value) for name, value in corrected.items()}, corrected


def biases_in(model: FixedVolumeModel, measurements: Sequence[ClassMeasurement], seen: Observations) -> list[Bias]:
    """The bias in each class. Joined bins have lost their trend, so they count as if they were apart."""
    observable, basis = model.observable, model.observable.basis
    centre = seen.centres[observable.species]
    moments, true_series = model.moments(centre, basis.order), model.true()
    biases = []
    for measurement in measurements:
        span = measurement.span
        weight = seen.events[:, span].clip(0) * model.is_known[:, span]
        bins = Sums(basis, centre[:, span], weight, (moments[..., span] * weight)[np.newaxis], None).pooled(
            measurement.starts
        )
        used = bins.weight * measurement.used[measurement.groups.owners]
        cbwc = divide(np.sum(np.where(used > 0, bins.cumulants("moments"), 0) * used, axis=-1), used.sum(axis=-1))
        true = divide(np.sum(true_series[..., span] * weight, axis=-1), weight.sum(axis=-1))
        biases.append(Bias(observable.quantities(cbwc - true), _baseline(observable, true)))
    return biases


def _baseline(observable: Observable, true: np.ndarray) -> Quantities:
    """A Poisson or Skellam distribution has the difference of the means at odd orders, and their sum at even ones."""
    basis = observable.basis
    cumulants = basis.derivatives(true)
    odd, even = cumulants[basis.linear[0]], cumulants[basis.linear[-1]]
    if list(observable.loadings) == ["net"]:  # the sum is not known, and the true C2 is the nearest thing to it
        even = cumulants[basis.index[2, 0]]
    for (order, of_sum), term in basis.index.items():
        if order and not of_sum:
            cumulants[term] = odd if order % 2 else even
    return observable.quantities(basis.from_derivatives(cumulants))
