"""The methods that a diagnosis adds, as rows with bootstrap errors."""

import numpy as np

from ..analysis.measure import ClassMeasurement
from ..analysis.resampled_rows import Batch, RowGroup
from ..analysis.samples import Sample
from ..analysis.study import Study
from ..series.observables import Quantities, divide
from .estimator import Biases, BiasEstimator, Key
from .observations import Observations

VERDICT_ORDERS = ("C2", "C3", "C4")


def measured_cbwc(measurement: ClassMeasurement, sample: Sample) -> dict[str, Quantities]:
    """By species, with the ``Skellam`` baseline that a corrected ratio needs."""
    values = {
        observable.species: measurement.estimates(observable, sample)["cbwc"][0].values
        for observable in measurement.population.observables
    }
    if "net" in values:
        values["net"] = values["net"] | {"Skellam": values["proton"]["C1"] + values["antiproton"]["C1"]}
    return values


class BiasValues:
    """Evaluates the bias and the corrected values, for the data or for a batch of resamples."""

    def __init__(self, study: Study, estimator: BiasEstimator) -> None:
        self._study, self._estimator = study, estimator

    def batch(self, sample: Sample, seen: Observations) -> tuple[Batch, Biases]:
        batch: Batch = {}
        fits = self._estimator.fitted(seen)
        for name in seen.totals:
            b, rate = np.array([(fit.yields[name].b, fit.yields[name].rate) for fit in fits]).T
            batch[RowGroup("", name, "fit")] = {"b": b, "c": rate - b, "share": divide(b, rate)}
        biases = self._estimator.biases(fits, seen)
        for measurement in self._estimator.measurements:
            cbwc = measured_cbwc(measurement, sample)
            for observable in self._study.population.observables:
                key = Key(measurement.centrality.name, observable.species)
                bias, corrected = biases[key].applied(observable, cbwc[key.species])
                batch |= {RowGroup(*key, "bias"): bias, RowGroup(*key, "corrected"): corrected}
                for method, truth in (("of baseline", biases[key].baseline), ("of corrected", corrected)):
                    batch[RowGroup(*key, method)] = {
                        n: 100 * divide(bias[n], truth[n]) for n in VERDICT_ORDERS if n in bias
                    }
        return batch, biases
