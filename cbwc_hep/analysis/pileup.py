"""The population of single collisions: a measured one, with its double collisions subtracted.

The series Y of two collisions is the product of theirs, so the subtraction holds with any efficiency. Only the
sum of Y changes. The sums of its higher powers stay those of the recorded events, since those are what fluctuates.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..multiplicity.double_collisions import DoubleCollisions, double_collisions
from ..multiplicity.pileup_fraction import doubles_in, fraction_from
from ..series.sums import Sums
from .normal_resampler import NormalResampler
from .population import Population, batches, check_fittable, check_weights_allow_pileup
from .samples import Resamples, StoredSample


class SingleCollisions(Population):
    """The events of a ``measured`` population that are not among its ``doubles``.

    It has every multiplicity from 0 to where the single collisions end. Weights apply before the subtraction. A
    fraction that was fitted is fitted anew in each resample.
    """

    def __init__(self, measured: Population, doubles: DoubleCollisions) -> None:
        self._measured, self.doubles = measured, doubles
        self.table, self.observables = measured.table, measured.observables
        self._raw = measured.tabulated(measured.data)
        kept = self._kept = slice(0, doubles.end)
        self.multiplicity, self.weights = np.arange(kept.stop), np.ones(kept.stop)
        events = dense(measured, measured.events)
        self.events = events[kept].astype(np.int64)
        self.unit, self.recorded_mass = measured.unit, self.events.astype(float)
        self.mass, self.variance = doubles.singles[kept], doubles.variance[kept]
        self._purity = np.clip(doubles.singles / np.maximum(doubles.mass, 1e-300), 0, 1)
        self.effective = self.worth = (events * self._purity**2)[kept]
        # Centres that are proportional to M add up as collisions do, so they survive the convolution.
        self._slopes = {
            species: sums.centre @ sums.events / max(measured.multiplicity @ sums.events, 1)
            for species, sums in self._raw.by_species.items()
        }
        self.uncorrected = StoredSample(
            {s: self._dense_sums(s, raw).take(kept) for s, raw in self._raw.by_species.items()}
        )
        self.data = self._subtracted(self._raw)

    def _dense_sums(self, species: str, sums: Sums) -> Sums:
        """The weighted sums of one species at every multiplicity from 0, about centres that are proportional to it."""
        measured = self._measured
        centre = np.multiply.outer(self._slopes[species], np.arange(len(self.doubles.mass)))
        if (measured.weights != 1).any():
            sums = sums.weighted(measured.weights)
        sums = replace(sums, products=None).recentred(centre[:, measured.multiplicity])
        return Sums(sums.basis, centre, dense(measured, sums.events), dense(measured, sums.powers), None)

    def _subtracted(self, sample: StoredSample) -> StoredSample:
        """A sample of the measured events, without its double collisions."""
        out = {}
        fraction: np.ndarray | float | None = None
        for species, raw in sample.by_species.items():
            sums = self._dense_sums(species, raw)
            if fraction is None:
                fraction = (
                    self.doubles.fraction
                    if self.doubles.tail is None
                    else fraction_from(sums.weight, self.doubles.tail)
                )
            doubles = doubles_in(sums.basis, sums.powers[0], fraction)
            sums.powers[0] -= doubles
            # Only the small-sample terms need what was subtracted, and a normal draw takes those from the data.
            subtracted = None if sample.is_normal_draw else doubles
            out[species] = replace(sums, events=sums.events * self._purity**2, subtracted=subtracted).take(self._kept)
        return replace(sample, by_species=out)

    def resamples(self, spans: Sequence[slice], number: int, rng: np.random.Generator) -> Iterator[Resamples]:
        resampler = NormalResampler(self._raw.of(self.observables))
        for count in batches(self.observables, number, slice(0, 3 * len(self.doubles.mass))):
            yield self._subtracted(resampler.draw(count, rng))

    def subsamples(self, *, alone: bool) -> Iterator[StoredSample]:
        return map(self._subtracted, self._measured.only(self.observables).subsamples(alone=alone))


def dense(population: Population, values: np.ndarray) -> np.ndarray:
    """Values at the occupied multiplicities, laid out over all from 0."""
    out = np.zeros((*values.shape[:-1], population.multiplicity[-1] + 1))
    out[..., population.multiplicity] = values
    return out


def doubles_of(measured: Population, pileup: float | str, fallback: float) -> tuple[DoubleCollisions | None, list[str]]:
    """The double collisions of a population, and notes. The ``fallback`` is a fraction that the data cannot fix."""
    check_fittable(measured.table, "A pile-up correction")
    check_weights_allow_pileup(measured.table)
    return double_collisions(dense(measured, measured.mass), dense(measured, measured.variance), pileup, fallback)
