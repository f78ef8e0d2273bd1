"""The multiplications that take an event from log Y to its part of the :class:`Sums`, for any basis."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...series.basis import Basis
from ...series.sums import Sums


@dataclass(frozen=True)
class Recipe:
    """What the kernel does with each event. It works on numbered rows: 0 is the constant 1, and then come L = log Y.

    The coefficients of Lʲ/j! give every Yᵏ = Σ kʲ·Lʲ/j!, at less cost than an exponential for each k.

    Attributes:
        steps: The rows ``[target, left, right]`` of each step, which adds factor·left·right to the target. The steps
            of one target follow each other.
        factors: The factor of each step.
        summands: The rows ``[left, right]`` of each product that is summed over events: first the coefficients of
            Lʲ/j!, and then Yᵢ·Yⱼ for i ≤ j.
        coefficients: The j and the term of each of those coefficients.
    """

    basis: Basis
    steps: np.ndarray
    factors: np.ndarray
    summands: np.ndarray
    coefficients: list[tuple[int, int]]

    def sums(self, centre: np.ndarray, totals: np.ndarray) -> Sums:
        """The :class:`Sums` in the kernel's ``totals[summand, bin]``."""
        basis, (of_powers, of_products) = self.basis, np.split(totals, [len(self.coefficients)])
        products = np.empty((basis.size, basis.size, totals.shape[1]))
        i, j = np.triu_indices(basis.size)
        products[i, j] = products[j, i] = of_products

        powers_of_log = np.zeros((basis.order + 1, basis.size, totals.shape[1]))
        powers_of_log[tuple(np.transpose(self.coefficients))] = of_powers
        k = np.arange(1.0, basis.order + 1)
        powers = np.tensordot(k[:, np.newaxis] ** np.arange(basis.order + 1), powers_of_log, 1)
        return Sums(basis, centre, of_powers[0], powers, products)


@cache
def recipe_for(basis: Basis) -> Recipe:
    steps: list[tuple[int, int, int]] = []
    factors: list[float] = []
    size = basis.size

    def new_row(products: list[tuple[int, int]], factor: float) -> int:
        """Make a further row, which is a factor times a sum of products of earlier ones."""
        target = steps[-1][0] + 1 if steps else size
        steps.extend((target, left, right) for left, right in products)
        factors.extend([factor] * len(products))
        return target

    row_of = {(0, 0): 0} | {(1, term): term for term in range(1, size)}  # by j and term, for Lʲ/j!
    for j in range(2, basis.order + 1):
        for term, pairs in enumerate(basis.pairs):
            if products := [(left, row_of[j - 1, right]) for left, right in pairs[1:] if (j - 1, right) in row_of]:
                row_of[j, term] = new_row(products, 1 / j)
    y = []
    for term in range(size):
        parts = [row for (_, of_term), row in row_of.items() if of_term == term]
        y.append(parts[0] if len(parts) == 1 else new_row([(0, row) for row in parts], 1.0))
    summands = [(0, row) for row in row_of.values()] + [(y[i], y[j]) for i in range(size) for j in range(i, size)]
    # Unsigned indices spare the compiled loops the test for negative ones.
    return Recipe(basis, np.array(steps, np.uint64), np.array(factors), np.array(summands, np.uint64), list(row_of))
