"""Truncated power series in t, s and further variables: the algebra of generating functions.

A series is an array whose first axis runs over the terms of a :class:`Basis` and holds Taylor
coefficients. Further axes (bins, resamples) broadcast. Moments and cumulants of any order are
related by ``exp`` and ``log``, so no formula is written out term by term.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import product
from math import factorial, prod

import numpy as np
from numpy.typing import ArrayLike

# The powers of t and of s in a term. Those of further variables follow, up to the last that is not 0.
Exponents = tuple[int, ...]

# For fewer series than this, a loop over the pairs of terms would spend its time in Python. For more it is faster.
_FEW_SERIES = 100


class Basis:
    """The terms tᵃsᵇ… that a series keeps. With each term it must hold all lower ones."""

    def __init__(self, exponents: Iterable[Exponents]) -> None:
        self.exponents = sorted(exponents, key=lambda term: (sum(term), len(term), term[1]))
        self.index = {term: i for i, term in enumerate(self.exponents)}
        self.size = len(self.exponents)
        self.degrees = [sum(term) for term in self.exponents]
        self.order = self.degrees[-1]
        # The places of t, s, … as far as they are kept: the terms that hold the means.
        self.linear = [place for place, degree in enumerate(self.degrees) if degree == 1]
        # An array of means or centres has a row for each variable, and one for s even where that is not kept.
        self.variables = max(2, len(self.linear))
        self._factorials = np.array([float(prod(map(factorial, term))) for term in self.exponents])
        # For each term, the pairs of terms whose product it is. The first pair is (1, the term).
        self.pairs = [
            [(self.index[left], self.index[right]) for left, right in _factorings(term)] for term in self.exponents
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

    def multiply(self, a: np.ndarray, b: np.ndarray, lowest: int = 0) -> np.ndarray:
        """The product of two series, without the terms beyond the basis. Below the degree ``lowest``, ``a`` is 0."""
        if a.ndim == b.ndim and max(a.size, b.size) < self.size * _FEW_SERIES:
            products = np.multiply(a[self._lefts], b[self._rights], dtype=np.result_type(a, b, float))
            return np.add.reduceat(products, self._first_pairs)
        out = np.zeros((self.size, *np.broadcast_shapes(a.shape[1:], b.shape[1:])), np.result_type(a, b, float))
        for k, pairs in enumerate(self.pairs):
            for i, j in pairs:
                if self.degrees[i] >= lowest:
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

    def exp_linear(self, *factors: ArrayLike) -> np.ndarray:
        """The series of exp(x·t + y·s + …) for the ``factors`` x, y, …. Those that are not given are 0."""
        out = np.empty((self.size, *np.broadcast_shapes(*map(np.shape, factors))))
        out[0] = 1
        for k, term in enumerate(self.exponents[1:], 1):
            variable, power = next((variable, power) for variable, power in enumerate(term) if power)
            lower = self.index[_trimmed((*term[:variable], power - 1, *term[variable + 1 :]))]
            out[k] = out[lower] * factors[variable] / power if variable < len(factors) else 0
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


def _trimmed(term: Exponents) -> Exponents:
    while len(term) > 2 and not term[-1]:
        term = term[:-1]
    return term


def _factorings(term: Exponents) -> Iterator[tuple[Exponents, Exponents]]:
    """Every way to write a term as the product of two."""
    for left in product(*(range(power + 1) for power in term)):
        yield _trimmed(left), _trimmed(tuple(power - taken for power, taken in zip(term, left, strict=True)))


@cache
def basis_of(order: int, means: int = 0) -> Basis:
    """The powers of t up to ``order``, and the first power of so many further variables, which gives their means."""
    return Basis([*((power, 0) for power in range(order + 1)), *((0,) * place + (1,) for place in range(1, means + 1))])


@cache
def joint_basis(order: int) -> Basis:
    """All the terms tᵃsᵇ with a + b up to ``order``."""
    return Basis((a, b) for a in range(order + 1) for b in range(order + 1 - a))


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
