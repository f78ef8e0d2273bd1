"""The method ``multiplicity-moments``, after Holzmann, Koch, Rustamov and Stroth (arXiv:2403.03598).

If M is Poisson at a fixed volume, the factorial cumulants of M are the cumulants of the volume. Those are then taken
out of the whole class's cumulants. A cut on M distorts P(M), so the method is withheld for such a class.
"""

from itertools import chain, product

import numpy as np

from ..analysis.measure import ClassMeasurement
from ..analysis.samples import Sample
from ..analysis.study import Study
from ..result.records import Row
from ..series.basis import stirling_first, weighted_cumulants
from ..series.runs import ONE_RUN
from .bias.observations import Observations
from .bias.refusals import table_is_cut
from .resampled_rows import Batch, RowHeading, flat_rows, with_errors


def multiplicity_moments_rows(study: Study) -> list[Row]:
    """The rows of the classes that are not cut on the multiplicity."""
    if table_is_cut(study):
        uncut = []
    else:
        uncut = [measurement for measurement in study.measurements if not measurement.centrality.is_cut]
    if len(uncut) < len(study.measurements):
        study.notes.append(
            "multiplicity-moments is withheld for classes cut on the multiplicity: the cut distorts P(M)."
        )
    uncut = [measurement for measurement in uncut if len(measurement.lows)]
    if not uncut:
        return []
    batches = [_values(uncut, sample) for sample in chain([study.population.data], study.resampled_sums())]
    return flat_rows(with_errors(study, batches))


def _values(measurements: list[ClassMeasurement], sample: Sample) -> Batch:
    """The method's quantities for the data, or for a batch of resamples."""
    population = measurements[0].population
    events = Observations.of_events(population, sample).events
    batch = {}
    for measurement, observable in product(measurements, population.observables):
        basis = observable.basis
        full = measurement.full_series(observable, sample)
        volume = _volume_cumulants(population.multiplicity, events, basis.order)
        heading = RowHeading(measurement.centrality.name, observable.species, "multiplicity-moments")
        batch[heading] = observable.with_ratios(observable.quantities(basis.decompose(volume, full)))
    return batch


def _volume_cumulants(multiplicity: np.ndarray, events: np.ndarray, order: int) -> list[np.ndarray]:
    """The cumulants F_j[M]/⟨M⟩ʲ of the volume over its mean, for the ``events[resample, M]``."""
    cumulants = np.concatenate([weighted_cumulants(multiplicity, counts, ONE_RUN, order) for counts in events], axis=1)
    mean = np.where(cumulants[0] > 0, cumulants[0], np.nan)
    return [sum(stirling_first(j, i + 1) * cumulants[i] for i in range(j)) / mean**j for j in range(1, order + 1)]
