"""Single and double collisions in P(M), and the fit of the share α of events that are double.

With A what is measured and B the same for single collisions, A = (1 − α)·B + α·B∗B, where ∗ convolves over M
(after Nonaka, Kitazawa and Esumi, arXiv:2006.15809). Arrays run over M from 0, and may have resamples before.
"""

from dataclasses import dataclass

import numpy as np

from .. import limits
from ..numerics import chdtrc, irfft, next_fast_len, rfft
from ..series.basis import Basis, basis_of

_FEWEST_IN_THE_TAIL = 20
_POOR_FIT = 1e-4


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
    b[0] = 2 * a[0] / (1 - alpha + np.sqrt((1 - alpha) ** 2 + 4 * alpha * a[0]))
    square = np.empty_like(a)
    square[0] = b[0] ** 2
    for term in range(1, basis.size):
        known = sum(b[i] * b[j] for i, j in basis.pairs[term][1:-1])
        b[term] = (a[term] - alpha * known) / (1 - alpha + 2 * alpha * b[0])
        square[term] = known + 2 * b[0] * b[term]
    return alpha * total * irfft(square, size)[..., : length or measured.shape[-1]]


def double_events(mass: np.ndarray, fraction: np.ndarray | float, length: int | None = None) -> np.ndarray:
    return doubles_in(basis_of(0), mass[np.newaxis], fraction, length)[0]


def fraction_from(mass: np.ndarray, start: int) -> np.ndarray:
    """The α with which no single collisions are left from the multiplicity ``start``."""
    tail = mass[..., start:].sum(axis=-1)
    alpha = np.full(tail.shape, 0.01)
    for _ in range(8):
        expected = double_events(mass, alpha, 2 * mass.shape[-1])[..., start:].sum(axis=-1)
        alpha = np.clip(alpha * tail / np.maximum(expected, 1e-300), 1e-12, 1.2 * limits.PILEUP)
    return alpha


@dataclass(frozen=True)
class Tail:
    """Where only double collisions are left. Without a ``start``, the data cannot fix α, for this ``reason``."""

    start: int | None
    reason: str = ""


def find_tail(mass: np.ndarray, variance: np.ndarray) -> Tail:
    """Taken from ever higher multiplicities, α falls until the single collisions have died out, and then stays."""
    above, spread = (np.cumsum(each[::-1])[::-1] for each in (mass, variance))
    events = above**2 / spread
    if not (usable := events >= _FEWEST_IN_THE_TAIL).any():
        return Tail(None, "there are too few events")
    alpha = 0.01
    for _ in range(3):
        doubles = np.cumsum(double_events(mass, alpha, 2 * len(mass))[::-1])[::-1][: len(mass)] / alpha
        ratio = above / np.maximum(doubles, 1e-300)
        alpha = float(min(np.min((ratio * (1 + 2 / np.sqrt(events)))[usable]), limits.PILEUP))
    # From 9 singles for each double to 1, their share falls ever faster. Three such steps more leave 10⁻³.
    many, few = (int(np.argmax(ratio <= factor * alpha)) for factor in (10, 2))
    start = few + 3 * max(few - many, 1)
    if 10 * alpha > 1:  # the ratio starts at 1/α
        many = int(np.argmax(ratio <= 4 * alpha))
        start = few + 5 * max(few - many, 1)
    if start >= len(mass) or events[start] < _FEWEST_IN_THE_TAIL:
        return Tail(None, "P(M) has no tail of double collisions beyond the end of the single ones")
    return Tail(start)


def tail_goodness(mass: np.ndarray, variance: np.ndarray, start: int) -> tuple[float, int, bool]:
    """χ², its degrees of freedom, and whether it is poor, for the shape of the tail in bins of equal content."""
    expected = double_events(mass, fraction_from(mass, start), 2 * len(mass))[start:].clip(0)
    unit = variance[start:].sum() / mass[start:].sum()
    bins = int(np.clip(expected.sum() / unit / 10, 2, 10))
    which = np.minimum(((np.cumsum(expected) - expected / 2) / expected.sum() * bins).astype(int), bins - 1)
    seen, expected = np.bincount(which[: len(mass) - start], mass[start:], bins), np.bincount(which, expected, bins)
    chi2 = float(np.sum((seen - expected)[expected > 0] ** 2 / (unit * expected[expected > 0])))
    return chi2, bins - 1, bool(chdtrc(bins - 1, chi2) < _POOR_FIT)
