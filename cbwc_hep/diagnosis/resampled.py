"""The methods that a diagnosis adds, as rows with bootstrap errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.measure import ClassMeasurement
from ..analysis.samples import Sample
from ..analysis.spread import Spread
from ..analysis.study import Study
from ..result.records import Row, rows_from
from ..series.observables import Quantities, divide
from .crosschecks import multiplicity_moments
from .estimator import Biases, Estimator, Key
from .observations import Observations

VERDICT_ORDERS = ("C2", "C3", "C4")


class Method(NamedTuple):
    centrality: str
    species: str
    method: str


# Values with an axis of resamples.
Batch = dict[Method, Quantities]
Found = dict[Method, dict[str, Row]]


def with_errors(batches: Sequence[Batch]) -> Found:
    """Rows with the values of the first batch, which is the data, and the spread of the others."""
    found = {}
    for key, data in batches[0].items():
        spread = Spread()
        for batch in batches[1:]:
            spread.add(np.stack(list(batch[key].values()), axis=-1))
        values, errors = (
            {name: np.ravel(each)[0] for name, each in data.items()},
            dict(zip(data, spread.errors(), strict=True)),
        )
        found[key] = {row.quantity: row for row in rows_from(*key, values, errors)}
    return found


def measured_cbwc(measurement: ClassMeasurement, sample: Sample) -> dict[str, Quantities]:
    """By species, with the ``Skellam`` baseline that a corrected ratio needs."""
    values = {
        each.species: measurement.estimates(each, sample)["cbwc"][0].values
        for each in measurement.population.observables
    }
    if "net" in values:
        values["net"] = values["net"] | {"Skellam": values["proton"]["C1"] + values["antiproton"]["C1"]}
    return values


class Methods:
    """Evaluates them for the data or a batch of resamples. Without an estimator there is only the cross-check."""

    def __init__(self, study: Study, estimator: Estimator | None, is_cut: bool) -> None:
        self._study, self._estimator, self._is_cut = study, estimator, is_cut

    def batch(self, sample: Sample, seen: Observations) -> tuple[Batch, Biases]:
        batch = self._cross_check(sample, seen)
        if self._estimator is None:
            return batch, {}
        fits = self._estimator.fitted(seen)
        for name in seen.totals:
            b, rate = np.array([(each.yields[name].b, each.yields[name].rate) for each in fits]).T
            batch[Method("", name, "fit")] = {"b": b, "c": rate - b, "share": divide(b, rate)}
        biases = self._estimator.biases(fits, seen)
        for measurement in self._estimator.measurements:
            cbwc = measured_cbwc(measurement, sample)
            for observable in self._study.population.observables:
                key = Key(measurement.centrality.name, observable.species)
                bias, corrected = biases[key].applied(observable, cbwc[key.species])
                batch |= {Method(*key, "bias"): bias, Method(*key, "corrected"): corrected}
                for method, truth in (("of baseline", biases[key].baseline), ("of corrected", corrected)):
                    batch[Method(*key, method)] = {
                        n: 100 * divide(bias[n], truth[n]) for n in VERDICT_ORDERS if n in bias
                    }
        return batch, biases

    def _cross_check(self, sample: Sample, seen: Observations) -> Batch:
        population, batch = self._study.population, {}
        for each in self._study.measurements:
            for observable in (
                population.observables if len(each.lows) and not (self._is_cut or each.centrality.is_cut) else ()
            ):
                pooled = population.sums(observable, each.span, np.zeros(1, int), sample)
                full = pooled.cumulants(each.statistics.estimator)[..., 0].reshape(observable.basis.size, -1)
                values = multiplicity_moments(observable, full, population.multiplicity, seen.events)
                batch[Method(each.centrality.name, observable.species, "multiplicity-moments")] = values
        return batch
