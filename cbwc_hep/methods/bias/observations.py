"""All that the fit takes from the data: the events at each multiplicity, and the sums of each species there."""

from dataclasses import dataclass

import numpy as np

from ...analysis.population import Population
from ...analysis.samples import Sample
from ...series.observables import Observable

# The variance of a count is averaged over so many ranges of the multiplicity.
_SMOOTHING_RANGES = 8


@dataclass(frozen=True)
class Observations:
    """The data, or a batch of resamples, at the population's multiplicities.

    Weighted events are scaled so that, on the whole, their variance equals their number.

    Attributes:
        events: The events ``[resample, M]``.
        totals: For each count, its sum ``[resample, M]`` over those events.
        series: For each species, the sum ``[term, resample, M]`` of the events' series.
        centres: For each species, the centre ``[x or y, M]`` of that series.
    """

    events: np.ndarray
    totals: dict[str, np.ndarray]
    series: dict[str, np.ndarray]
    centres: dict[str, np.ndarray]

    @classmethod
    def of(cls, population: Population, sample: Sample) -> "Observations":
        size, scale = len(population.multiplicity), scale_of(population)
        sums = {
            observable.species: population.sums(observable, population.everything, np.arange(size), sample)
            for observable in population.observables
        }
        series = {name: scale * each.powers[0].reshape(each.basis.size, -1, size) for name, each in sums.items()}
        # The species that has all the counts keeps their correlation in any kind of resample.
        widest = max(population.observables, key=lambda observable: len(observable.loadings))
        x, *y = scale * sums[widest.species].totals().reshape(len(widest.basis.linear), -1, size)
        totals = dict(zip(widest.loadings, [(y[0] + x) / 2, (y[0] - x) / 2] if y else [x], strict=True))
        return cls(series[widest.species][0], totals, series, {name: each.centre for name, each in sums.items()})

    @classmethod
    def of_events(cls, population: Population, sample: Sample) -> "Observations":
        """The observations of P(M) alone."""
        size = len(population.multiplicity)
        sums = population.sums(population.observables[0], population.everything, np.arange(size), sample)
        return cls(scale_of(population) * sums.weight.reshape(-1, size), {}, {}, {})


def single_counts(population: Population) -> dict[str, Observable]:
    """For each count of a population, the species that is just that count."""
    return {count: each for each in population.observables for count in each.loadings if len(each.loadings) == 1}


def scale_of(population: Population) -> float:
    """The factor on the weights with which their sum equals their variance."""
    return float(population.mass.sum() / population.variance.sum())


def event_variances(population: Population, observable: Observable) -> np.ndarray:
    """The variance of one event's count at each multiplicity, smoothed so that it does not follow the noise."""
    multiplicity, events = population.multiplicity, population.events
    sums = population.sums(observable, population.everything, np.arange(len(events)), population.uncorrected)
    weight, square = (np.where(events > 0, total, 1) / np.maximum(events, 1) for total in sums.powers[:2, 0])
    first, second = observable.basis.index[1, 0], observable.basis.index[2, 0]
    # The t² term of Y² is 2·Y₂ + Y₁², and Y₁ is the count about its centre.
    squares = sums.powers[1, second] / square - 2 * sums.powers[0, second] / weight
    within = squares - (sums.powers[0, first] / weight) ** 2 / np.maximum(events, 1)
    # The variance grows about as the multiplicity does, so it is their ratio that is smoothed.
    shape, freedom = multiplicity + 5.0, np.maximum(events - 1, 0)
    reached = np.cumsum(freedom * shape)
    ranges = (_SMOOTHING_RANGES * reached / (reached[-1] + 1e-9) * (1 - 1e-9)).astype(int)
    total, norm, place = (
        np.bincount(ranges, values) for values in (within, freedom * shape, freedom * shape * multiplicity)
    )
    if not (filled := norm > 0).any():
        return np.asarray(shape)
    factor = np.interp(multiplicity, place[filled] / norm[filled], total[filled] / norm[filled])
    return np.asarray(shape * np.maximum(factor, 0.1 * factor.mean() + 1e-12))
