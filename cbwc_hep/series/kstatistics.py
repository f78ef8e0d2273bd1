"""The unbiased estimator of cumulants. Without losses, weights or pile-up it gives Fisher's k-statistics.

Let H be the moment generating function, Ȳ the mean of the events' series Y, and X = Y/Ȳ − 1 for each event. Then

    log H = log Ȳ + Σ (−1)ʳ⁻¹·(H/Ȳ − 1)ʳ/r,

and the mean of X₁…Xᵣ over distinct events estimates the r-th power without bias. The first term is the plain
estimator, and the term r = 1 vanishes. A change of the centre multiplies Y and Ȳ alike, so no X depends on it.
"""

from math import comb, factorial

import numpy as np

from .basis import Basis, basis_of

# Newton's identities subtract large numbers. Below this share of its largest possible value, their outcome is noise.
_LEAST_SHARE_OF_TUPLES = 1e-6


class SmallSampleTerms:
    """The terms that k-statistics add to the plain cumulants of each bin.

    Args:
        powers: ``[k - 1, term, …]``, the series Σ (w·Y)ᵏ over the recorded events.
        total: The series Σ w·Y that gives the plain cumulants: the first of the ``powers``, less any pile-up.
        events: The number of events. A cumulant of a higher order than that is undefined.
    """

    def __init__(self, basis: Basis, powers: np.ndarray, total: np.ndarray, events: np.ndarray) -> None:
        self._basis = basis
        weight, recorded = _positive(total[0]), _positive(powers[0, 0])
        products = _symmetric_sums(basis, _central_powers(basis, powers, total / weight))
        # The weight of all sets of r events, if the events' weights add up to 1.
        tuples = _symmetric_sums(basis_of(0), [power[:1] / recorded**k for k, power in enumerate(powers, 1)])
        self._terms = []  # for r = 2, 3, …
        for r in range(2, basis.order + 1):
            # Where fewer than r events carry nearly all the weight, only rounding errors are left.
            enough = (events >= r) & (tuples[r - 1][0] > _LEAST_SHARE_OF_TUPLES / factorial(r))
            mean = products[r - 1] / np.where(enough, tuples[r - 1][0] * weight**r, np.nan)
            self._terms.append(_from_degree(basis, (-1) ** (r - 1) / r * mean, r))

    def total(self) -> np.ndarray | float:
        """The sum of the terms, for the events that they were made from."""
        return sum(self._terms, 0.0)

    def total_after(self, change: np.ndarray) -> np.ndarray:
        """The sum for resamples in which every Y is moved alike, so that log Ȳ gains ``change[term, resample, bin]``.

        The differences Y − Ȳ then stay as they are, so each X is multiplied by exp(−change).
        """
        basis, factor = self._basis, self._basis.exp(-change)
        total = np.zeros(change.shape)
        for r, term in reversed(list(enumerate(self._terms, 2))):  # Horner's scheme
            total = basis.multiply(total + term[:, np.newaxis], factor, lowest=r)
        return basis.multiply(total, factor, lowest=2)


def _positive(weight: np.ndarray) -> np.ndarray:
    return np.where(weight > 0, weight, np.nan)


def _from_degree(basis: Basis, series: np.ndarray, lowest: int) -> np.ndarray:
    """The series with exact zeros below a degree. A product of so many X has none of those terms."""
    series[np.less(basis.degrees, lowest)] = 0
    return series


def _central_powers(basis: Basis, powers: np.ndarray, mean: np.ndarray) -> list[np.ndarray]:
    """Σ (w·X)ᵏ for k = 1, 2, …, by the binomial theorem. The first is 0, also once the pile-up is subtracted.

    The theorem needs the mean of (Y/Ȳ)ʲ with the weights wᵏ, and the sums give it with the weights wʲ. The two are
    the same if the weights are equal, and have the same expectation if they are independent of the counts.
    """
    inverse = basis.exp(-basis.log(mean))
    means, divisor = [], inverse
    for power in powers:
        means.append(basis.multiply(power, divisor) / _positive(power[0]))
        divisor = basis.multiply(divisor, inverse)
    central = [np.zeros(mean.shape)]
    for k in range(2, len(powers) + 1):
        binomial = sum((-1) ** (k - j) * comb(k, j) * means[j - 1] for j in range(1, k + 1))
        central.append(_from_degree(basis, powers[k - 1, 0] * binomial, k))
    return central


def _symmetric_sums(basis: Basis, powers: list[np.ndarray]) -> list[np.ndarray]:
    """The sum of the products over all sets of r distinct events, for r = 1, 2, …, by Newton's identities."""
    sums = [powers[0]]
    for r in range(2, len(powers) + 1):
        total = (-1) ** (r - 1) * powers[r - 1]
        for k in range(1, r):
            if sums[r - k - 1].any() and powers[k - 1].any():
                total += (-1) ** (k - 1) * basis.multiply(sums[r - k - 1], powers[k - 1])
        sums.append(total / r)
    return sums
