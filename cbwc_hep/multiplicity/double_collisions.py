"""The double collisions in a multiplicity distribution: how many there are, and whether the data agree."""

from collections.abc import Iterator

import numpy as np

from ..basics.formatting import rounded
from ..schemas import PileupRecord
from ..series.runs import sums_from_the_top
from .distribution import in_units
from .pileup_fraction import RefittedFraction, double_events, end_of, find_tail, tail_goodness

_FRACTION_RESAMPLES = 200
_CURVE_BINS = 200
# A given fraction agrees with the tail within this share, or within four standard errors.
_AGREEMENT = 0.1
# The events of a tail are given up if the double collisions are at least this share of them.
_EXPLAINED = 0.3


class DoubleCollisions:
    """A ``fraction`` of the events with this ``mass`` and ``variance`` at every multiplicity from 0.

    Attributes:
        tail: The multiplicity from which the fraction was fitted, or None if it was given.
        doubles: The weight of the double collisions at each multiplicity.
        singles: The rest of the weight.
        end: The first multiplicity without single collisions.
    """

    def __init__(self, mass: np.ndarray, variance: np.ndarray, fraction: float, tail: int | None) -> None:
        self.mass, self.variance, self.fraction, self.tail = mass, variance, fraction, tail
        self._refit = None if tail is None else RefittedFraction(mass, fraction, tail)
        self.doubles = double_events(mass, fraction)
        self.singles = mass - self.doubles
        # A gap in a sparse tail ends the single collisions only if pile-up can explain the events beyond it.
        gap = end_of(self.singles)
        is_explained = sums_from_the_top(self.doubles)[gap:] >= _EXPLAINED * sums_from_the_top(mass)[gap:]
        self.end = gap + int(np.argmax(np.append(is_explained, True)))

    def refitted(self, mass: np.ndarray) -> np.ndarray | float:
        """The fraction in resamples ``[resample, M]`` of the mass. One that was given stays as it is."""
        return self.fraction if self._refit is None else self._refit.of(mass)

    def to_record(self, seed: int, step: float = 1, unit: float = 1) -> PileupRecord:
        """What a result keeps of them.

        In the user's terms, one multiplicity here is ``step``, and a weight ``unit``.
        """
        error, tail = None, None if self.tail is None else in_units(self.tail, step)
        summary = f"Pile-up: corrected for {100 * self.fraction:.3g}% of double collisions"
        if self.tail is not None:
            weight = np.divide(self.variance, self.mass, out=np.ones(len(self.mass)), where=self.mass > 0)
            events = np.random.default_rng(seed).poisson(self.mass / weight, (_FRACTION_RESAMPLES, len(weight)))
            error = float(np.std(self.refitted(events * weight)))
            share = rounded(100 * self.fraction, 100 * error)
            summary = f"Pile-up: corrected for ({share})% of double collisions, fitted from M = {tail}"
        edges = np.unique(np.linspace(0, len(self.mass), _CURVE_BINS).astype(np.int64))
        data, doubles = (np.add.reduceat(unit * weights, edges[:-1]).tolist() for weights in (self.mass, self.doubles))
        return {
            "fraction": {"value": self.fraction, "error": error},
            "fit_min": tail,
            "singles_end": in_units(self.end, step),
            "curve": {"edges": [in_units(edge, step) for edge in edges.tolist()], "data": data, "doubles": doubles},
            "summary": summary,
        }

    def notes(self) -> Iterator[str]:
        """Notes for when the tail of P(M) does not agree with the pile-up that was fitted or given."""
        if self.tail is not None:
            chi2, ndf, is_poor = tail_goodness(self.mass, self.variance, self.fraction, self.tail)
            if is_poor:
                yield (
                    f"The tail of P(M) is not shaped like double collisions (χ²/ndf = {chi2:.0f}/{ndf}), so the fitted "
                    "pile-up is doubtful. A cut that rejects pile-up, a second collision that is only partly "
                    "recorded, or events of three collisions can do that."
                )
        elif (found := find_tail(self.mass, self.variance)).start is not None:
            fitted, tail = found.fraction, slice(found.start, None)
            events = self.mass[tail].sum() ** 2 / self.variance[tail].sum()
            if abs(fitted - self.fraction) > fitted * max(_AGREEMENT, 4 / np.sqrt(events)):
                yield f"The tail of P(M) suggests {fitted:.2%} of pile-up, not the {self.fraction:.2%} given."
        elif (beyond := self.doubles[self.end :].sum()) > 2 * self.mass[self.end :].sum() + 20:
            yield f"The pile-up given would put {beyond:,.0f} events into the tail of P(M), which has far fewer."


def double_collisions(
    mass: np.ndarray, variance: np.ndarray, pileup: float | str, fallback: float = 0.0
) -> tuple[DoubleCollisions | None, list[str]]:
    """The double collisions that the option ``pileup`` asks for, and notes on them.

    If the data cannot fix the fraction, it is the ``fallback``. Without one, there are none.
    """
    fraction, tail = fallback if isinstance(pileup, str) else pileup, None
    if pileup == "fit":
        found = find_tail(mass, variance)
        if found.start is not None:
            fraction, tail = found.fraction, found.start
        elif not fallback:
            return None, [
                f"The data cannot fix the pile-up fraction, so nothing is corrected: {found.reason}. "
                "If you know the fraction, give it to --pileup."
            ]
    doubles = DoubleCollisions(mass, variance, fraction, tail)
    return doubles, list(doubles.notes())
