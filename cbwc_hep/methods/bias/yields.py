"""How a count depends on the volume y and on the multiplicity, from its first moments alone.

At fixed y, the logarithm of ⟨(1 + u)ᴺ·zᴹ⟩ is that of the negative binomial plus

    u·(n(y) + s(y)·(a₁·(z − 1) + a₂·(z − 1)²))

so n is the mean, and s·a₁ the covariance with M. A factor z − 1 is the difference Δf(M) = f(M − 1) − f(M).
The sum of N at each M is therefore linear in the coefficients of n and in the a, which a regression finds.
"""

from dataclasses import dataclass, replace

import numpy as np

from .mixture import Goodness, Mixture

_TEST_RANGES = 25
# No model of this kind is exact: a mean is trusted to this share.
_TOLERANCE = 5e-4
_FEWEST_FOR_A_YIELD = 500
# The polynomial in log y reaches down to this share of the first fitted multiplicity, since somewhat smaller volumes
# also give that multiplicity.
_KNOT_SHARE = 0.7
# The polynomial is taken about this value of log(y / highest y), half the highest volume, where its powers are least
# alike. The choice changes only the rounding errors.
_MIDDLE_LOG = -0.7


@dataclass(frozen=True)
class YieldForm:
    """The freedom of the fit.

    Attributes:
        start: The multiplicity from which the correlation is fitted. Below it, n is free to follow the data.
        degree: Of n/y as a polynomial in log y.
        differences: How many a there are.
        follows_yield: Whether s is proportional to n, or else to y.
        nudge: Moves a₁ by so many of its errors, and the rest with it.

    """

    start: int
    degree: int = 3
    differences: int = 1
    follows_yield: bool = True
    nudge: float = 0.0


@dataclass(frozen=True)
class Yield:
    """A count's fitted dependence on the volume.

    ``mean[atom]`` is n, and ``couplings[d - 1, atom]`` is s·a_d. In central collisions ``a1`` is a₁, and ``c1`` is the
    yield per volume, n/y.
    """

    mean: np.ndarray
    couplings: np.ndarray
    a1: float
    c1: float
    chi2: float


def difference(values: np.ndarray) -> np.ndarray:
    """Δ along the last axis, which runs over M from 0."""
    out = -values
    out[..., 1:] += values[..., :-1]
    return out


class Regression:
    """The regression of one count's ``totals`` at each M, which have this ``variance``, on a mixture with these
    ``weights``.
    """

    def __init__(
        self, mixture: Mixture, weights: np.ndarray, events: np.ndarray, totals: np.ndarray, variance: np.ndarray
    ) -> None:
        self._mixture, self._totals, self._variance = mixture, totals, variance
        self.weights, self.atoms = weights, mixture.atoms
        self._per_event = events / (weights @ mixture.kernel)
        self._precision = np.where(variance > 0, 1 / np.sqrt(np.maximum(variance, 1e-300)), 0)

    def _column(self, of_atoms: np.ndarray, differences: int = 0) -> np.ndarray:
        """What a function of the volume adds to the total at each M."""
        total = (of_atoms * self.weights) @ self._mixture.kernel
        for _ in range(differences):
            total = difference(total)
        return np.asarray(total * self._per_event)

    def _solved(
        self, columns: np.ndarray, target: np.ndarray, span: slice, nudge: float = 0.0
    ) -> tuple[np.ndarray, float]:
        """The least-squares coefficients of the ``columns`` within a ``span``, and χ².

        ``nudge`` moves the last one by so many of its errors.
        """
        design, wanted = (columns * self._precision)[:, span].T, (target * self._precision)[span]
        scale = np.linalg.norm(design, axis=0) + 1e-300
        inverse = np.linalg.pinv(design / scale, 1e-9) / scale[:, np.newaxis]
        found = inverse @ wanted
        if nudge:
            covariance = inverse @ inverse[-1]
            found = found + nudge * covariance / np.sqrt(covariance[-1] + 1e-300)
        return found, float(np.sum((wanted - design @ found) ** 2))

    def fit(self, form: YieldForm) -> Yield:
        """Fit n(y) = y·Σ pₖ·Lᵏ and the a, where L = log(max(y, knot) / highest y).

        The factor s is y at first. If it is to follow the yield, the fit is repeated with s = n / c1.
        """
        y, fitted = self.atoms, slice(form.start, None)
        knot = max(_KNOT_SHARE * form.start, 1.0)
        logs = np.log(np.maximum(y, knot) / self._mixture.atoms[-1])
        powers = y * (logs - _MIDDLE_LOG) ** np.arange(form.degree + 1)[:, np.newaxis]
        events = self.weights * self._mixture.kernel[:, fitted].sum(axis=1)
        s = y
        for _ in range(2 if form.follows_yield and form.degree else 1):
            shifts = [self._column(s, d) for d in range(form.differences, 0, -1)]
            found, chi2 = self._solved(np.vstack([self._column(powers), *shifts]), self._totals, fitted, form.nudge)
            mean, couplings = found[: len(powers)] @ powers, np.outer(found[len(powers) :][::-1], s)
            c1 = float(events @ mean / (events @ y))
            s = np.clip(mean / c1, y / 2, 2 * y) if c1 > 0 else y
        result = Yield(mean, couplings, float(found[-1]), c1, chi2)
        return self._with_small_volumes(result, form.start, knot) if form.start > self._mixture.lowest + 1 else result

    def _with_small_volumes(self, central: Yield, start: int, knot: float) -> Yield:
        """The yield with more freedom below the ``knot``, where n/y gains a part that is linear in log y between
        halvings of y.
        """
        y = self.atoms
        halvings = np.log2(knot / np.clip(y, 1, knot))
        ramps = y * np.clip(halvings - np.arange(max(np.ceil(halvings.max()), 1))[:, np.newaxis], 0, 1)
        columns = self._column(ramps)
        # Volumes with hardly any events keep the yield of those above them.
        known = (ramps > 0) @ (self.weights * self._mixture.reaching) > _FEWEST_FOR_A_YIELD
        if not known.any():
            return central
        found, _ = self._solved(columns[known], self._totals - self.expected(central), slice(0, start))
        return replace(central, mean=central.mean + found @ ramps[known])

    def expected(self, found: Yield) -> np.ndarray:
        return np.asarray(
            self._column(found.mean) + sum(self._column(coupling, d) for d, coupling in enumerate(found.couplings, 1))
        )

    def goodness(self, found: Yield, form: YieldForm) -> Goodness:
        """The χ² of a yield, in ranges of multiplicities that have equal shares of the standard deviation."""
        expected, variance = self.expected(found)[form.start :], self._variance[form.start :]
        reached = np.cumsum(np.sqrt(variance))
        ranges = (_TEST_RANGES * reached / (reached[-1] * (1 + 1e-9) + 1e-300)).astype(int)
        seen, expected, variance = (
            np.bincount(ranges, values) for values in (self._totals[form.start :], expected, variance)
        )
        filled = (variance > 0) & (np.abs(expected) + np.sqrt(variance) > 10)
        chi2 = np.sum((seen - expected)[filled] ** 2 / (variance + (_TOLERANCE * expected) ** 2)[filled])
        return Goodness(float(chi2), max(int(filled.sum()) - form.degree - 1 - form.differences, 0))
