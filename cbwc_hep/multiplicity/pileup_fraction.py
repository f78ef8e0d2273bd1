"""Single and double collisions in P(M), and the fit of the share α of events that are double.

With A what is measured and B the same for single collisions, A = (1 − α)·B + α·B∗B, where ∗ convolves over M
(after Nonaka, Kitazawa and Esumi, arXiv:2006.15809). Arrays run over M from 0, and may have resamples before.
"""

from dataclasses import dataclass

import numpy as np

from ..basics import limits
from ..basics.numerics import chdtrc, irfft, next_fast_len, rfft
from ..series.basis import Basis, basis_of
from ..series.runs import sums_from_the_top
from .knee import knee_of

# With fewer events, a tail would fix α to worse than a quarter.
_FEWEST_IN_THE_TAIL = 20
# A tail with a lower p-value is not shaped like double collisions.
_POOR_FIT = 1e-4
_MOST_STEPS = 50
# A fit may go a little beyond the highest α that a user can give.
_HIGHEST_FRACTION = 1.2 * limits.PILEUP
# How far α may change along the tail, beyond its noise.
_LEVEL_WITHIN = 0.25
# A tail of pure double collisions grows in proportion to α: d log(tail)/d log(α) is 1. It falls as the subtraction
# takes single collisions away, and rises if triple collisions fill the tail. Outside this range α is not fixed.
_PROPORTIONAL_SLOPES = (0.6, 1.05)
# The fall of the tail is measured, in its logarithm, over steps of this share of the knee. The single collisions end
# in a fall steeper than _STEEP_FALL, and a shoulder falls at most _SHOULDER times as steeply. With so many events
# beyond it, chance cannot halve a slope.
_SLOPE_STEP = 0.05
_STEEP_FALL = 0.4
_SHOULDER = 0.5
_FEWEST_IN_A_SHOULDER = 200
_TOO_MUCH = "there is so much pile-up, or P(M) falls so slowly, that its tail says little of it"


def doubles_in(
    basis: Basis, measured: np.ndarray, fraction: np.ndarray | float, length: int | None = None
) -> np.ndarray:
    """The part α·B∗B of the series ``measured[term, …, M]``, to ``length`` multiplicities.

    After a Fourier transform the equation is a quadratic, which is solved term by term.
    """
    size = next_fast_len(3 * measured.shape[-1], real=True)
    total = np.maximum(measured[0].sum(axis=-1, keepdims=True), 1e-300)  # a resample may be empty
    alpha = np.asarray(fraction)[..., np.newaxis]
    a = rfft(measured / total, size)
    b = np.empty_like(a)
    b[0] = _singles(a[0], alpha)
    square = np.empty_like(a)
    square[0] = b[0] ** 2
    for term in range(1, basis.size):
        known = sum(b[i] * b[j] for i, j in basis.pairs[term][1:-1])
        b[term] = (a[term] - alpha * known) / (1 - alpha + 2 * alpha * b[0])
        square[term] = known + 2 * b[0] * b[term]
    return np.asarray(alpha * total * irfft(square, size)[..., : length or measured.shape[-1]])


def _singles(a: np.ndarray, alpha: np.ndarray | float) -> np.ndarray:
    """The root b of a = (1 − α)·b + α·b², which is the Fourier transform of the single collisions' P(M)."""
    return np.asarray(2 * a / (1 - alpha + np.sqrt((1 - alpha) ** 2 + 4 * alpha * a)))


def double_events(mass: np.ndarray, fraction: np.ndarray | float, length: int | None = None) -> np.ndarray:
    """The weight of the double collisions at each multiplicity, if they are this ``fraction`` of the ``mass``."""
    return np.asarray(doubles_in(basis_of(0), mass[np.newaxis], fraction, length)[0])


def _doubles_from(mass: np.ndarray, fraction: np.ndarray | float, start: int) -> np.ndarray:
    """The double collisions at each multiplicity from ``start``, also beyond the highest that was seen."""
    return double_events(mass, fraction, 2 * mass.shape[-1])[..., start:]


def fraction_from(mass: np.ndarray, start: int) -> np.ndarray:
    """The α with which no single collisions are left from the multiplicity ``start``."""
    tail = mass[..., start:].sum(axis=-1)
    alpha = np.full(tail.shape, 0.01)
    for _ in range(_MOST_STEPS):
        expected = _doubles_from(mass, alpha, start).sum(axis=-1)
        before, alpha = alpha, np.clip(alpha * tail / np.maximum(expected, 1e-300), 1e-12, _HIGHEST_FRACTION)
        if np.allclose(alpha, before, rtol=1e-6, atol=0):
            break
    return alpha


class RefittedFraction:
    """:func:`fraction_from` for distributions that are close to one ``mass``, at the cost of one product for each.

    The expected tail is taken as linear in P(M), and as a power of α. Neither is far off within a resample's reach.
    """

    def __init__(self, mass: np.ndarray, fraction: float, start: int) -> None:
        self._fraction, self._start = fraction, start
        self._power = _growth_with_fraction(mass, fraction, start)
        # In Fourier space the doubles are N·f(a) for a = mass/N, with f = α·b² and f′ = 2α·b/(1 − α + 2α·b).
        size, total = next_fast_len(3 * len(mass), real=True), mass.sum()
        b = _singles(rfft(mass / total, size), fraction)
        in_tail = rfft((np.arange(size) >= start) & (np.arange(size) < 2 * len(mass)))
        slope = irfft(np.conj(2 * fraction * b / (1 - fraction + 2 * fraction * b)) * in_tail, size)[: len(mass)]
        self._tail_of_one_event = slope + (_doubles_from(mass, fraction, start).sum() - slope @ mass) / total

    def of(self, mass: np.ndarray) -> np.ndarray:
        """The α of each distribution ``[resample, M]``."""
        seen, expected = mass[..., self._start :].sum(axis=-1), mass @ self._tail_of_one_event
        alpha = self._fraction * (seen.clip(0) / np.maximum(expected, 1e-300)) ** (1 / self._power)
        return np.asarray(np.clip(alpha, 1e-12, _HIGHEST_FRACTION))


@dataclass(frozen=True)
class Tail:
    """Where only double collisions are left, and their ``fraction``.

    Without a ``start``, the data cannot fix α, for this ``reason``.
    """

    start: int | None
    reason: str = ""
    fraction: float = 0.0


def end_of(singles: np.ndarray) -> int:
    """The multiplicity at which the single collisions end.

    Beyond the first stretch of the tail that has none, the rest is only noise.
    """
    top = int(np.argmax(np.cumsum(singles) >= 0.99 * singles.sum()))
    width = max(1, round(np.sqrt(top) / 3))
    stretches = np.convolve(singles, np.ones(width))[width - 1 :][top + 1 :]
    return top + 1 + int(np.argmax(stretches <= 0)) if (stretches <= 0).any() else len(singles)


def find_tail(mass: np.ndarray, variance: np.ndarray) -> Tail:
    """Find the tail of P(M) that holds only double collisions, and the α that it gives."""
    level = _level_tail(mass, variance)
    if level.start is not None:
        return level
    start = _shoulder(mass, variance)
    if start is None:
        return level
    fitted = float(fraction_from(mass, start))
    return Tail(start, fraction=fitted) if _grows_in_proportion(mass, fitted, start) else Tail(None, _TOO_MUCH)


def _shoulder(mass: np.ndarray, variance: np.ndarray) -> int | None:
    """Where the steep fall of the single collisions has given way to the slower one of a second kind of events.

    This finds the tail also where α never levels off. In real data the second collision is often softer than the
    first, since it needed no trigger and came too late to be recorded whole.
    """
    above, spread = sums_from_the_top(mass), sums_from_the_top(variance)
    knee = knee_of(np.arange(len(mass)), mass)
    step = max(2, round(_SLOPE_STEP * knee))
    places = np.arange(knee // 2, len(mass) - step)
    places = places[
        (above[places + step] > 0) & (above[places + step] ** 2 >= _FEWEST_IN_A_SHOULDER * spread[places + step])
    ]
    if not len(places):
        return None
    fall = np.log(above[places] / above[places + step])
    flattening = fall / np.maximum.accumulate(np.maximum(fall, 1e-300))

    flattening[np.maximum.accumulate(fall) < _STEEP_FALL] = 1
    if flattening.min() > _SHOULDER:
        return None
    return int(places[np.argmin(flattening)]) + step // 2


def _level_tail(mass: np.ndarray, variance: np.ndarray) -> Tail:
    """The tail in which α is level. Taken from ever higher multiplicities, α falls until the singles have ended."""
    above = sums_from_the_top(mass)
    events = above**2 / np.maximum(sums_from_the_top(variance), 1e-300)
    if not (usable := events >= _FEWEST_IN_THE_TAIL).any():
        return Tail(None, "there are too few events")
    # α is approached from above. From below, doubles would stay among the singles and fill the far tail with triples.
    alpha = _HIGHEST_FRACTION
    for _ in range(_MOST_STEPS):
        singles = mass - double_events(mass, alpha)
        singles = singles[: end_of(singles)].clip(0)
        doubles = sums_from_the_top(np.convolve(singles, np.append(singles, 0 * mass)))[: len(mass)]
        ratio = above / above[0] / np.maximum(doubles / doubles[0], 1e-100)
        bound = np.min((ratio * (1 + 2 / np.sqrt(events)))[: len(singles) + 1][usable[: len(singles) + 1]])
        if bound > 0.999 * alpha:
            break
        alpha = float(bound)
    # From 3 singles for each double to 1, their share falls ever faster. Six such steps more leave 10⁻³.
    many, few = (int(np.argmax(ratio <= factor * alpha)) for factor in (4, 2))
    start = few + 6 * max(few - many, 1)
    if not many or start >= len(mass) or not usable[start]:
        return Tail(None, "P(M) has no tail of double collisions beyond the end of the single ones")
    fitted = float(fraction_from(mass, start))
    is_level = abs(np.log(fitted / alpha)) < _LEVEL_WITHIN + 4 / np.sqrt(events[start])
    if not is_level or not _grows_in_proportion(mass, fitted, start):
        return Tail(None, _TOO_MUCH)
    return Tail(start, fraction=fitted)


def _grows_in_proportion(mass: np.ndarray, fraction: float, start: int) -> bool:
    """Whether the expected tail from the multiplicity ``start`` grows in proportion to α."""
    lowest, highest = _PROPORTIONAL_SLOPES
    return lowest < _growth_with_fraction(mass, fraction, start) < highest


def _growth_with_fraction(mass: np.ndarray, fraction: float, start: int) -> float:
    """d log(tail)/d log(α) of the expected tail from the multiplicity ``start``."""
    step = 0.01
    tail, larger = (_doubles_from(mass, factor * fraction, start).sum() for factor in (1, 1 + step))
    return float((larger - tail) / (step * tail)) if tail > 0 else 0.0


def tail_goodness(mass: np.ndarray, variance: np.ndarray, fraction: float, start: int) -> tuple[float, int, bool]:
    """χ², its degrees of freedom, and whether it is poor, for the shape of the tail in bins of equal content."""
    expected = _doubles_from(mass, fraction, start).clip(0)
    unit = variance[start:].sum() / mass[start:].sum()
    bins = int(np.clip(expected.sum() / unit / 10, 2, 10))
    which = np.minimum(((np.cumsum(expected) - expected / 2) / expected.sum() * bins).astype(int), bins - 1)
    seen, expected = np.bincount(which[: len(mass) - start], mass[start:], bins), np.bincount(which, expected, bins)
    chi2 = float(np.sum((seen - expected)[expected > 0] ** 2 / (unit * expected[expected > 0])))
    return chi2, bins - 1, bool(chdtrc(bins - 1, chi2) < _POOR_FIT)
