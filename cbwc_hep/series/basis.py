"""Truncated power series in two variables, t and s: the algebra of generating functions.

A series is an array whose first axis runs over the terms of a :class:`Basis` and holds Taylor
coefficients. Further axes (bins, resamples) broadcast. Moments and cumulants of any order are
related by ``exp`` and ``log``, so no formula is written out term by term.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from math import factorial

import numpy as np
from numpy.typing import ArrayLike

Exponents = tuple[int, int]

# For fewer series than this, a loop over the pairs of terms would spend its time in Python. For more it is faster.
_FEW_SERIES = 100


class Basis:
    """The terms tᵃsᵇ that a series keeps. With each term it must hold all lower ones."""

    def __init__(self, exponents: Iterable[Exponents]) -> None:
        self.exponents = sorted(exponents, key=lambda term: (sum(term), term[1]))
        self.index = {term: i for i, term in enumerate(self.exponents)}
        self.size = len(self.exponents)
        self.degrees = [a + b for a, b in self.exponents]
        self.order = self.degrees[-1]
        # The places of t and, if it is kept, of s: the terms that hold the means.
        self.linear = [self.index[term] for term in ((1, 0), (0, 1)) if term in self.index]
        self._factorials = np.array([float(factorial(a) * factorial(b)) for a, b in self.exponents])
        # For each term, the pairs of terms whose product it is. The first pair is (1, the term).
        self.pairs = [
            [(self.index[i, j], self.index[a - i, b - j]) for i in range(a + 1) for j in range(b + 1)]
            for a, b in self.exponents
        ]
        # The same pairs in one list, and where those of each term begin.
        self._lefts, self._rights = np.concatenate(self.pairs).T
        self._first_pairs = np.cumsum([0, *map(len, self.pairs[:-1])])

    def derivatives(self, series: np.ndarray) -> np.ndarray:
        """The derivatives of a series at 0. They are the moments or the cumulants, if the series generates those."""
        return np.asarray((series.T * self._factorials).T)

    def from_derivatives(self, derivatives: np.ndarray) -> np.ndarray:
        """The inverse of :meth:`derivatives`."""
        return np.asarray((derivatives.T / self._factorials).T)

    def multiply(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The product of two series, without the terms beyond the basis."""
        if a.ndim == b.ndim and max(a.size, b.size) < self.size * _FEW_SERIES:
            products = np.multiply(a[self._lefts], b[self._rights], dtype=np.result_type(a, b, float))
            return np.add.reduceat(products, self._first_pairs)
        out = np.zeros((self.size, *np.broadcast_shapes(a.shape[1:], b.shape[1:])), np.result_type(a, b, float))
        for k, pairs in enumerate(self.pairs):
            for i, j in pairs:
                out[k] += a[i] * b[j]
        return out

    def exp(self, series: np.ndarray) -> np.ndarray:
        """The exponential of a series, which makes moments from cumulants. The constant term is taken as 0."""
        out = np.zeros(series.shape, np.result_type(series, float))
        out[0] = 1
        scaled = (series.T * self.degrees).T
        for k in range(1, self.size):
            for i, j in self.pairs[k][1:]:
                out[k] += scaled[i] * out[j]
            out[k] /= self.degrees[k]
        return out

    def log(self, series: np.ndarray) -> np.ndarray:
        """The logarithm of a series, which makes cumulants from moments. The constant term is taken as 1."""
        scaled = (series.T * self.degrees).T.astype(np.result_type(series, float))
        scaled[0] = 0
        for k in range(1, self.size):
            for i, j in self.pairs[k][1:-1]:
                scaled[k] -= scaled[i] * series[j]
        return np.asarray((scaled.T / np.maximum(self.degrees, 1)).T)

    def exp_linear(self, x: ArrayLike, y: ArrayLike = 0.0) -> np.ndarray:
        """The series of exp(x·t + y·s)."""
        out = np.empty((self.size, *np.broadcast_shapes(np.shape(x), np.shape(y))))
        out[0] = 1
        for k, (a, b) in enumerate(self.exponents[1:], 1):
            lower, factor, power = ((a - 1, b), x, a) if a else ((a, b - 1), y, b)
            out[k] = out[self.index[lower]] * factor / power
        return out

    def compose(self, derivatives: Sequence[ArrayLike] | np.ndarray, inner: np.ndarray) -> np.ndarray:
        """f(inner), for f(0) = 0 and ``derivatives`` f′(0), f″(0), …: Faà di Bruno's formula."""
        power = inner
        out = 0.0 * inner
        for n, derivative in enumerate(derivatives[: self.order], 1):
            if n > 1:
                power = self.multiply(power, inner) / n
            out = out + power * derivative
        return np.asarray(out)

    def decompose(self, derivatives: Sequence[ArrayLike] | np.ndarray, composed: np.ndarray) -> np.ndarray:
        """The series g with f(g) = ``composed``, where f has these ``derivatives`` and f′(0) = 1.

        This undoes :meth:`compose`. Each pass of the iteration makes one more order of g exact.
        """
        inner = composed
        for _ in range(self.order):
            inner = inner + composed - self.compose(derivatives, inner)
        return inner

    def multiplier(self, series: np.ndarray) -> np.ndarray:
        """The matrix ``m[k, j, ...]`` that multiplies a series ``y[j]`` by ``series``."""
        matrix = np.zeros((self.size, *series.shape))
        for k, pairs in enumerate(self.pairs):
            for i, j in pairs:
                matrix[k, j] = series[i]
        return matrix


@cache
def basis_of(order: int, second: int = 0, *, mixed: bool = False) -> Basis:
    """The basis with the powers of t up to ``order`` and of s up to ``second``.

    With ``mixed`` it has their products too.
    """
    return Basis(
        (a, b) for a in range(order + 1) for b in range(second + 1) if a + b <= order and (mixed or a * b == 0)
    )


@cache
def stirling_first(n: int, j: int) -> int:
    """The signed Stirling number s(n, j), which turns cumulants into factorial cumulants."""
    if n == 0 or j == 0:
        return int(n == j)
    return stirling_first(n - 1, j - 1) - (n - 1) * stirling_first(n - 1, j)


def weighted_cumulants(values: np.ndarray, weights: np.ndarray, starts: np.ndarray, order: int) -> np.ndarray:
    """Cumulants ``[n - 1, run]`` of a distribution on ``values``, in the runs that begin at ``starts``."""
    basis = basis_of(order)
    total = np.add.reduceat(weights, starts)
    total = np.where(total > 0, total, np.nan)
    sizes = np.diff(starts, append=len(values))
    first = values[starts]
    mean = first + np.add.reduceat(weights * (values - np.repeat(first, sizes)), starts) / total
    terms = basis.exp_linear(values - np.repeat(mean, sizes)) * weights
    cumulants = basis.derivatives(basis.log(np.add.reduceat(terms, starts, axis=1) / total))
    cumulants[1] = mean
    return cumulants[1:]
