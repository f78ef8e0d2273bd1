"""Measuring the classes again, in each resample of a bootstrap or in each subsample."""

from collections.abc import Sequence

import numpy as np

from ..basics.progress import with_progress
from .measure import ClassMeasurement
from .options import Options
from .spread import Spreading, variance_factor

# For the key of a row, how far each subsample moves its value, by the subsample's label. The squares of these
# deviations add up to the value's variance.
Deviations = dict[tuple[str, ...], dict[int, float]]


def bootstrap(measurements: Sequence[ClassMeasurement], options: Options) -> None:
    """Draw the resamples of one population, and hand each to the classes that it covers."""
    filled = [measurement for measurement in measurements if len(measurement.lows)]
    if not filled:
        return
    population, rng = filled[0].population, np.random.default_rng(options.seed)
    samples = population.resamples([measurement.span for measurement in filled], options.resamples, rng)
    for sample in with_progress(samples, "Resampling"):
        for measurement in filled:
            if sample.span.start <= measurement.span.start and measurement.span.stop <= sample.span.stop:
                for observable in filter(sample.has, population.observables):
                    estimates = measurement.estimates(observable, sample)
                    measurement.add_to_spreads(measurement.reported(observable).species, estimates, "bootstrap")


def spreading_of(options: Options) -> Spreading:
    """How subsamples are used. Alone they give the collaborations' number, but only plain moments can bear that.

    A subsample's bins are sparse, so its k-statistics or its subtraction of pile-up would spread far more than their
    share. Leaving out one subsample at a time measures the same spread, with nearly all the events in each bin.
    """
    is_plain = options.estimator == "moments" and options.min_events == 1 and not options.pileup
    return "subsamples" if is_plain else "jackknife"


def measure_subsamples(measurements: Sequence[ClassMeasurement], options: Options) -> Deviations:
    """Measure every subsample in the classes of the whole sample. If the options ask for it, that gives the errors."""
    population, spreading = measurements[0].population, spreading_of(options)
    values: dict[tuple[str, ...], list[np.ndarray]] = {}
    for sample in population.subsamples(alone=spreading == "subsamples"):
        for measurement in (measurement for measurement in measurements if len(measurement.lows)):
            for observable in population.observables:
                species, estimates = measurement.reported(observable).species, measurement.estimates(observable, sample)
                if options.errors == "subsamples":
                    measurement.add_to_spreads(species, estimates, spreading)
                for method in measurement.methods:
                    for quantity, found in estimates[method][0].values.items():
                        key = measurement.centrality.name, species, method, quantity
                        values.setdefault(key, []).append(found)
    assert population.table.subsamples is not None
    labels = population.table.subsamples.labels.tolist()
    deviations: Deviations = {}
    for row, batches in values.items():
        found = np.concatenate(batches)
        scaled = (found - found.mean()) * np.sqrt(variance_factor(spreading, len(labels)))
        deviations[row] = dict(zip(labels, scaled.tolist(), strict=True))
    return deviations


def paired_deviations(first: Deviations, second: Deviations) -> dict[tuple[str, ...], np.ndarray]:
    """For each row that two analyses have, its deviations ``[analysis, subsample]`` in the same subsamples."""
    labels = sorted({label for each in (first, second) for of_row in each.values() for label in of_row})
    return {
        key: np.array([[each[key].get(label, 0) for label in labels] for each in (first, second)])
        for key in first
        if key in second
    }
