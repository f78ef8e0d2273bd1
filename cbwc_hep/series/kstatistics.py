"""The unbiased estimator of cumulants. Without losses or weights it gives Fisher's k-statistics.

To order n, log H is a polynomial in the moment generating function H = ⟨Y⟩. The mean of Y₁…Yᵣ over
distinct events is an unbiased estimate of Hʳ, so putting it in the place of Hʳ gives one of log H.
"""

from math import comb, factorial

import numpy as np

from .basis import Basis

# Newton's identities subtract large numbers. Below this share of its largest possible value, their outcome is noise.
_LEAST_SHARE_OF_TUPLES = 1e-6


def unbiased_log(basis: Basis, powers: np.ndarray, events: np.ndarray) -> np.ndarray:
    """The estimate of log H from the power sums ``powers[k - 1]`` = Σ Yᵏ of so many ``events``."""
    weight = powers[0, 0]
    estimates = []  # of H, H², …
    for r, symmetric in enumerate(_symmetric_sums(basis, powers), 1):
        tuples = symmetric[0]
        # Where fewer than r events carry nearly all the weight, only rounding errors are left.
        enough = (events >= r) & (tuples > _LEAST_SHARE_OF_TUPLES * weight**r / factorial(r))
        estimates.append(symmetric / np.where(enough, tuples, np.nan))

    log = np.zeros(powers.shape[1:])
    for term, degree in enumerate(basis.degrees):
        for r in range(1, degree + 1):
            log[term] += (-1) ** (r - 1) * comb(degree, r) / r * estimates[r - 1][term]
    return log


def _symmetric_sums(basis: Basis, powers: np.ndarray) -> list[np.ndarray]:
    """Σ Y₁…Yᵣ over all sets of r distinct events, for r = 1, 2, …, by Newton's identities."""
    sums = [powers[0]]
    for r in range(2, basis.order + 1):
        total = (-1) ** (r - 1) * powers[r - 1]
        for k in range(1, r):
            total += (-1) ** (k - 1) * basis.multiply(sums[r - k - 1], powers[k - 1])
        sums.append(total / r)
    return sums
