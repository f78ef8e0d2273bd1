"""The population of single collisions: a measured one, with its double collisions subtracted.

The series Y of two collisions is the product of theirs, so the subtraction holds with any efficiency. Only the
sum of Y changes. The sums of its higher powers stay those of the recorded events, since those are what fluctuates.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..multiplicity.double_collisions import DoubleCollisions, double_collisions
from ..multiplicity.pileup_fraction import doubles_in
from ..series.sums import Sums
from .normal_resampler import NormalResampler
from .population import Population, batches, check_fittable, check_weights_allow_pileup
from .samples import Resamples, StoredSample

# The noise of the double collisions in a resample is followed in at most so many steps of the multiplicity.
_COARSE_STEPS = 128


class SingleCollisions(Population):
    """The events of a ``measured`` population that are not among its ``doubles``.

    It has every multiplicity from 0 to where the single collisions end. Weights apply before the subtraction. A
    fraction that was fitted is fitted anew in each resample.
    """

    def __init__(self, measured: Population, doubles: DoubleCollisions) -> None:
        self._measured, self.doubles = measured, doubles
        self.table, self.observables, self.referenced = measured.table, measured.observables, measured.referenced
        self._raw = measured.only([*self.observables, *self.referenced]).tabulated(measured.data)
        kept = self._kept = slice(0, doubles.end)
        self.multiplicity, self.weights = np.arange(kept.stop), np.ones(kept.stop)
        events = dense(measured, measured.events)
        self.events = events[kept].astype(np.int64)
        self.unit, self.recorded_mass = measured.unit, self.events.astype(float)
        self.mass, self.variance = doubles.singles[kept], doubles.variance[kept]
        self._purity = np.clip(doubles.singles / np.maximum(doubles.mass, 1e-300), 0, 1)
        self.effective = self.worth = (events * self._purity**2)[kept]
        # Centres that are proportional to M add up as collisions do, so they survive the convolution.
        self._centres = {}
        for species, sums in self._raw.by_species.items():
            slopes = sums.about_the_mean().centre @ sums.events / max(measured.multiplicity @ sums.events, 1)
            self._centres[species] = np.multiply.outer(slopes, np.arange(len(events)))
        self._recorded = {species: self._dense_sums(species, raw) for species, raw in self._raw.by_species.items()}
        self._doubles = {
            species: doubles_in(sums.basis, sums.powers[0], doubles.fraction)
            for species, sums in self._recorded.items()
        }
        self.uncorrected = StoredSample({species: sums.take(kept) for species, sums in self._recorded.items()})
        self.data = StoredSample({species: self._singles(species) for species in self._recorded})

    def _dense_sums(self, species: str, sums: Sums) -> Sums:
        """The weighted sums of one species at every multiplicity from 0, about centres that are proportional to it."""
        measured, centre = self._measured, self._centres[species]
        if (measured.weights != 1).any():
            sums = sums.weighted(measured.weights)
        return self._laid_out(species, replace(sums, products=None).recentred(centre[:, measured.multiplicity]))

    def _laid_out(self, species: str, sums: Sums) -> Sums:
        events, powers = (dense(self._measured, values) for values in (sums.events, sums.powers))
        return Sums(sums.basis, self._centres[species], events, powers, None)

    def _singles(self, species: str) -> Sums:
        """The data's sums of one species without the double collisions, which the small-sample terms still need."""
        recorded, doubles = self._recorded[species], self._doubles[species]
        powers = np.concatenate([recorded.powers[:1] - doubles, recorded.powers[1:]])
        return replace(recorded, events=recorded.events * self._purity**2, powers=powers, subtracted=doubles).take(
            self._kept
        )

    def _subtracted(self, draws: Mapping[str, Sums]) -> StoredSample:
        """A batch of normal draws, which are laid out as :meth:`_dense_sums` does, without their double collisions."""
        fraction = self.doubles.refitted(next(iter(draws.values())).weight)
        out = {}
        for species, sums in draws.items():
            self._subtract_in_place(species, sums.powers[0], fraction)
            out[species] = replace(sums, events=sums.events * self._purity**2).take(self._kept)
        return StoredSample(out, is_normal_draw=True)

    def _subtract_in_place(self, species: str, drawn: np.ndarray, fraction: np.ndarray | float) -> None:
        """Take the double collisions out of ``drawn[term, resample, M]``.

        They are those of the data, scaled to a draw's events and fraction, and a small rest. That rest is a convolution
        of the noise, and so is smooth. It is found in coarse steps of M, which takes a fraction of the time.
        """
        recorded, length = self._recorded[species], drawn.shape[-1]
        starts = np.arange(0, length, -(-length // _COARSE_STEPS))
        sizes = np.diff(starts, append=length)
        of_draw, of_data = (
            doubles_in(recorded.basis, np.add.reduceat(series, starts, axis=-1), alpha)
            for series, alpha in ((drawn, fraction), (recorded.powers[0], self.doubles.fraction))
        )
        scale = (fraction / self.doubles.fraction * drawn[0].sum(axis=-1) / recorded.weight.sum())[:, np.newaxis]
        rest = (of_draw - scale * of_data[:, np.newaxis]) / sizes
        coarse_bin = np.repeat(np.arange(len(starts)), sizes)
        for term, row in enumerate(drawn):  # one at a time, which stays in the processor's cache
            row -= scale * self._doubles[species][term]
            row -= rest[term].take(coarse_bin, axis=-1)

    def resamples(self, spans: Sequence[slice], number: int, rng: np.random.Generator) -> Iterator[Resamples]:
        measured = self._measured
        centres = {species: centre[:, measured.multiplicity] for species, centre in self._centres.items()}
        resampler = NormalResampler(self._raw.of(self.observables), centres, measured.weights)
        for count in batches(self.observables, number, slice(0, 2 * len(self.doubles.mass))):
            draws = resampler.draw(count, rng).by_species
            yield self._subtracted({species: self._laid_out(species, sums) for species, sums in draws.items()})

    def subsamples(self, *, alone: bool) -> Iterator[StoredSample]:
        assert not alone  # A subsample alone has too few events for the subtraction.
        for batch in self._measured.only(self.observables).subsamples(alone=False):
            yield self._subtracted({name: self._dense_sums(name, sums) for name, sums in batch.by_species.items()})


def dense(population: Population, values: np.ndarray) -> np.ndarray:
    """Values at the occupied multiplicities, laid out over all from 0."""
    multiplicity = population.multiplicity
    out = np.zeros((*values.shape[:-1], multiplicity[-1] + 1))
    # Most of them follow each other without a gap, and a slice copies those much faster than an index.
    unbroken = int(np.searchsorted(multiplicity - np.arange(len(multiplicity)), multiplicity[0], side="right"))
    out[..., multiplicity[0] : multiplicity[0] + unbroken] = values[..., :unbroken]
    out[..., multiplicity[unbroken:]] = values[..., unbroken:]
    return out


def doubles_of(measured: Population, pileup: float | str, fallback: float) -> tuple[DoubleCollisions | None, list[str]]:
    """The double collisions of a population, and notes. The ``fallback`` is a fraction that the data cannot fix."""
    check_fittable(measured.table, "A pile-up correction")
    check_weights_allow_pileup(measured.table)
    return double_collisions(dense(measured, measured.mass), dense(measured, measured.variance), pileup, fallback)
