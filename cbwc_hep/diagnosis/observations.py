"""All that the fit takes from the data: the events, and the sum of each count, at each multiplicity."""

from dataclasses import dataclass

import numpy as np

from ..analysis.population import Population
from ..analysis.samples import Sample

_SPECIES = {"protons": "proton", "antiprotons": "antiproton"}
_SMOOTHING_GROUPS = 8


@dataclass(frozen=True)
class Observations:
    """``events[resample, M]`` and ``totals[count][resample, M]``, at the population's multiplicities.

    Weighted events are scaled so that, on the whole, their variance equals their number.
    """

    events: np.ndarray
    totals: dict[str, np.ndarray]

    @classmethod
    def of(cls, population: Population, sample: Sample) -> "Observations":
        starts = np.arange(len(population.multiplicity))
        # The net species has both counts, so it keeps their correlation in any kind of resample.
        observable = population.observables[-1]
        sums, scale = population.sums(observable, population.everything, starts, sample), scale_of(population)
        x, *y = np.reshape(scale * sums.totals(), (-1, sums.weight.size // len(starts), len(starts)))
        totals = {"protons": (y[0] + x) / 2, "antiprotons": (y[0] - x) / 2} if y else {population.table.counts[0]: x}
        return cls(np.atleast_2d(scale * sums.weight), totals)


def scale_of(population: Population) -> float:
    return float(population.mass.sum() / population.variance.sum())


def event_variances(population: Population, count: str) -> np.ndarray:
    """The variance of one event's count at each multiplicity, smoothed so that it does not follow the noise."""
    (observable,) = (candidate for candidate in population.observables if candidate.species == _SPECIES[count])
    multiplicity, events = population.multiplicity, population.events
    sums = population.sums(observable, population.everything, np.arange(len(events)), population.uncorrected)
    weight = np.where(events > 0, sums.weight, 1) / np.maximum(events, 1)
    # The t² term of Y² is 2·Y₂ + Y₁², and Y₁ is the count about its centre.
    squares = sums.powers[1, 2] / weight**2 - 2 * sums.powers[0, 2] / weight
    within = squares - (sums.powers[0, 1] / weight) ** 2 / np.maximum(events, 1)
    shape, freedom = multiplicity + 5.0, np.maximum(events - 1, 0)
    reached = np.cumsum(freedom * shape)
    groups = (_SMOOTHING_GROUPS * reached / (reached[-1] + 1e-9) * (1 - 1e-9)).astype(int)
    total, norm, place = (
        np.bincount(groups, values) for values in (within, freedom * shape, freedom * shape * multiplicity)
    )
    if not (filled := norm > 0).any():
        return np.asarray(shape)
    factor = np.interp(multiplicity, place[filled] / norm[filled], total[filled] / norm[filled])
    return np.asarray(shape * np.maximum(factor, 0.1 * factor.mean() + 1e-12))
