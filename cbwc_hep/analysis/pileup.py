"""The population of single collisions: a measured one, with its double collisions subtracted.

The series Y of two collisions is the product of theirs, so the subtraction holds with any efficiency. Only the
sum of Y changes. The sums of its higher powers stay those of the measured events, which keeps k-statistics unbiased.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..formatting import rounded
from ..schemas import PileupRecord
from ..series.sums import Sums
from .pileup_fraction import double_events, doubles_in, end_of, find_tail, fraction_from, tail_goodness
from .population import Population, check_fittable
from .samples import NormalResampler, Sample, StoredSample

_FRACTION_RESAMPLES = 200
# A given fraction agrees with the tail within this share, or within four standard errors.
_AGREEMENT = 0.1


class SingleCollisions(Population):
    """The events of a ``measured`` population that are single collisions.

    It has every multiplicity from 0 to where the single collisions end. Weights apply before the subtraction. If the
    ``fraction`` was fitted from the multiplicity ``tail`` on, it is fitted anew in each resample.
    """

    def __init__(self, measured: Population, fraction: float, tail: int | None) -> None:
        self._measured, self.fraction, self._tail = measured, fraction, tail
        self.table, self.observables = measured.table, measured.observables
        self._raw = measured.tabulated(measured.data)
        self._mass, self._variance = dense(measured, measured.mass), dense(measured, measured.variance)
        self._doubles = double_events(self._mass, self.fraction)
        singles = self._mass - self._doubles
        kept = self._kept = slice(0, end_of(singles))
        self.multiplicity, self.weights = np.arange(kept.stop), np.ones(kept.stop)
        events = dense(measured, measured.events)
        self.events = events[kept].astype(np.int64)
        self.mass, self.variance = singles[kept], self._variance[kept]
        self._purity = np.clip(singles / np.maximum(self._mass, 1e-300), 0, 1)
        self.effective = (events * self._purity**2)[kept]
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
        centre = np.multiply.outer(self._slopes[species], np.arange(len(self._mass)))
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
                fraction = self.fraction if self._tail is None else fraction_from(sums.weight, self._tail)
            sums.powers[0] -= doubles_in(sums.basis, sums.powers[0], fraction)
            out[species] = replace(sums, events=sums.events * self._purity**2).take(self._kept)
        return StoredSample(out)

    def resamples(self, spans: Sequence[slice], number: int, rng: np.random.Generator) -> Iterator[Sample]:
        resampler = NormalResampler(self._raw)
        for count in self.batches(number, slice(0, 3 * len(self._mass))):
            yield self._subtracted(resampler.draw(count, rng))

    def to_record(self, seed: int) -> PileupRecord:
        measured, error = self._measured, None
        summary = f"Pile-up: corrected for {100 * self.fraction:.3g}% of double collisions"
        if self._tail is not None:
            events = np.random.default_rng(seed).poisson(measured.events, (_FRACTION_RESAMPLES, len(measured.events)))
            error = float(fraction_from(dense(measured, events * measured.weights), self._tail).std())
            share = rounded(100 * self.fraction, 100 * error)
            summary = f"Pile-up: corrected for ({share})% of double collisions, fitted from M = {self._tail}"
        edges = np.unique(np.linspace(0, len(self._mass), 200).astype(np.int64))
        data, doubles = (np.add.reduceat(weights, edges[:-1]).tolist() for weights in (self._mass, self._doubles))
        return {
            "fraction": {"value": self.fraction, "error": error},
            "fit_min": self._tail,
            "singles_end": self._kept.stop,
            "curve": {"edges": edges.tolist(), "data": data, "doubles": doubles},
            "summary": summary,
        }

    def notes(self) -> Iterator[str]:
        """Notes for when the tail of P(M) does not agree with the pile-up that was fitted or given."""
        if self._tail is not None:
            chi2, ndf, is_poor = tail_goodness(self._mass, self._variance, self.fraction, self._tail)
            if is_poor:
                yield (
                    f"The tail of P(M) is not shaped like double collisions (χ²/ndf = {chi2:.0f}/{ndf}), so the fitted "
                    "pile-up is doubtful. A cut that rejects pile-up, or events of three collisions, can do that."
                )
        elif (found := find_tail(self._mass, self._variance)).start is not None:
            fitted, tail = found.fraction, slice(found.start, None)
            events = self._mass[tail].sum() ** 2 / self._variance[tail].sum()
            if abs(fitted - self.fraction) > fitted * max(_AGREEMENT, 4 / np.sqrt(events)):
                yield f"The tail of P(M) suggests {fitted:.2%} of pile-up, not the {self.fraction:.2%} given."
        elif (beyond := self._doubles[self._kept.stop :].sum()) > 2 * self._mass[self._kept.stop :].sum() + 20:
            yield f"The pile-up given would put {beyond:,.0f} events into the tail of P(M), which has far fewer."


def dense(population: Population, values: np.ndarray) -> np.ndarray:
    """Values at the occupied multiplicities, laid out over all from 0."""
    out = np.zeros((*values.shape[:-1], population.multiplicity[-1] + 1))
    out[..., population.multiplicity] = values
    return out


def without_pileup(measured: Population, pileup: float | str, fallback: float = 0.0) -> tuple[Population, list[str]]:
    """The single collisions, and notes. If the data cannot fix the fraction, it is the ``fallback``."""
    check_fittable(measured.table, "A pile-up correction")
    fraction, tail = pileup if isinstance(pileup, float) else fallback, None
    if pileup == "fit":
        found = find_tail(dense(measured, measured.mass), dense(measured, measured.variance))
        if found.start is not None:
            fraction, tail = found.fraction, found.start
        elif not fallback:
            return measured, [
                f"The data cannot fix the pile-up fraction, so nothing is corrected: {found.reason}. "
                "If you know the fraction, give it to --pileup."
            ]
    singles = SingleCollisions(measured, fraction, tail)
    return singles, list(singles.notes())
