"""The multiplications that take an event from log Y to its part of the :class:`Sums`, for any basis."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...series.basis import Basis
from ...series.sums import Sums
from ...table.species_sums import Detail

# The row that holds the constant 1.
_ONE = 0


class Recipe:
    """What the kernel does with each event, on numbered rows: 1, the terms of L = log Y, the weight w, and more.

    The coefficients of Lʲ/j! give every Yᵏ = Σ kʲ·Lʲ/j!, at less cost than an exponential for each k. Without weights
    even that sum over j can wait until the events are added up.

    Attributes:
        steps: The rows ``[target, left, right]`` of each step, which adds factor·left·right to the target. The steps
            of one target follow each other.
        factors: The factor of each step.
        summands: The rows ``[left, right]`` of each product that is summed over events: 1, then what gives the powers
            of w·Y, and then w²·Yᵢ·Yⱼ for i ≤ j.
    """

    def __init__(self, basis: Basis, detail: Detail, has_weights: bool) -> None:
        self.basis, self._has_products = basis, detail == "all"
        self._steps: list[tuple[int, int, int]] = []
        self._factors: list[float] = []
        self._row_of = self._powers_of_log()
        terms, weight = range(basis.size), basis.size if has_weights else _ONE
        highest = 1 if detail == "means" else basis.order

        y: list[int] = []
        by_place: dict[tuple[int, int], tuple[int, int]] = {}
        if has_weights or detail == "means":
            weight_power = weight
            for k in range(1, highest + 1):
                by_place |= {(k, term): (weight_power, self._power_of_y(k, term)) for term in terms}
                weight_power = self._new_row([(weight_power, weight, 1.0)]) if k < highest else weight_power
            self._combination = np.eye(highest + 1)[1:]
            if self._has_products:
                y = [self._new_row([(*by_place[1, term], 1.0)]) for term in terms]
        else:
            by_place = {place: (_ONE, row) for place, row in self._row_of.items()}
            self._combination = np.arange(1.0, highest + 1)[:, np.newaxis] ** np.arange(highest + 1)
            if self._has_products:
                y = [self._power_of_y(1, term) for term in terms]
        self._places = tuple(np.transpose(list(by_place)))
        products = [(y[i], y[j]) for i in range(len(y)) for j in range(i, len(y))]

        # Unsigned indices spare the compiled loops the test for negative ones.
        self.steps, self.factors = np.array(self._steps, np.uint64), np.array(self._factors)
        self.summands = np.array([(_ONE, _ONE), *by_place.values(), *products], np.uint64)

    def _new_row(self, products: Sequence[tuple[int, int, float]]) -> int:
        """Make a further row, which is a sum of products of two earlier rows and a factor."""
        target = self._steps[-1][0] + 1 if self._steps else self.basis.size + 1
        self._steps += [(target, left, right) for left, right, _ in products]
        self._factors += [factor for _, _, factor in products]
        return target

    def _powers_of_log(self) -> dict[tuple[int, int], int]:
        """The row of each coefficient of Lʲ/j! that is not 0, by j and the term."""
        row_of = {(0, 0): _ONE} | {(1, term): term for term in range(1, self.basis.size)}
        for j in range(2, self.basis.order + 1):
            for term, pairs in enumerate(self.basis.pairs):
                products = [
                    (left, row_of[j - 1, right], 1 / j) for left, right in pairs[1:] if (j - 1, right) in row_of
                ]
                if products:
                    row_of[j, term] = self._new_row(products)
        return row_of

    def _power_of_y(self, k: int, term: int) -> int:
        """The row of one term of Yᵏ."""
        parts = [(_ONE, row, float(k**j)) for (j, of_term), row in self._row_of.items() if of_term == term]
        return parts[0][1] if len(parts) == 1 and parts[0][2] == 1 else self._new_row(parts)

    def sums(self, centre: np.ndarray, totals: np.ndarray) -> Sums:
        """The :class:`Sums` in the kernel's ``totals[summand, bin]``."""
        size, bins = self.basis.size, totals.shape[1]
        (events,), of_powers, of_products = np.split(totals, [1, 1 + len(self._places[0])])
        by_place = np.zeros((self._combination.shape[1], size, bins))
        by_place[self._places] = of_powers
        products = None
        if self._has_products:
            products, (i, j) = np.empty((size, size, bins)), np.triu_indices(size)
            products[i, j] = products[j, i] = of_products
        return Sums(self.basis, centre, events.copy(), np.tensordot(self._combination, by_place, 1), products)


@cache
def recipe_for(basis: Basis, detail: Detail, has_weights: bool) -> Recipe:
    return Recipe(basis, detail, has_weights)
