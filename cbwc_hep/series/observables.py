"""The quantities that a species or a pair of species has, and how they follow from its series."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .basis import Basis, basis_of, joint_basis, stirling_first
from .species import ANTIPROTON, MIXED, NET, PROTON, Species, pair_name, proton_species

Quantities = dict[str, np.ndarray]

# The joint cumulants of a pair go up to this total order.
PAIR_ORDER = 4
# A step of this size along the imaginary axis gives a derivative without any subtraction.
IMAGINARY_STEP = 1e-30
_CUMULANT_RATIOS = ((2, 1), (3, 1), (3, 2), (4, 2), (5, 1), (6, 2))


class Formula(NamedTuple):
    """A quantity that is a ``function`` of others, which are named in the order of its ``arguments``."""

    function: Callable[..., np.ndarray]
    arguments: tuple[str, ...]

    def value(self, values: Quantities) -> np.ndarray:
        return self.function(*(values[name] for name in self.arguments))

    def slope(self, values: Quantities, argument: str) -> np.ndarray:
        """The derivative by one argument."""
        moved = self.value(values | {argument: values[argument] + 1j * IMAGINARY_STEP})
        return np.asarray(moved.imag / IMAGINARY_STEP)


class Observable(ABC):
    """A species or a pair of them, up to some order. Its joint cumulants are those of the variables x, y, ….

    Attributes:
        species: What stands in the field ``species`` of its rows.
        basis: The terms of its series.
        loadings: For each count, what a unit of it adds to x and to y.
    """

    species: str
    basis: Basis
    loadings: Mapping[str, tuple[int, int]]
    has_factorial = False
    has_moments = False

    @property
    @abstractmethod
    def cumulant_names(self) -> dict[str, int]:
        """Each cumulant's name and place in the basis."""

    @property
    @abstractmethod
    def formulas(self) -> dict[str, Formula]:
        """The ratios and other quantities that are made from the cumulants."""

    def variables(self, counts: Mapping[str, np.ndarray]) -> np.ndarray:
        """The array ``[x, y]`` for the given numbers of particles."""
        return np.asarray(np.sum([np.multiply.outer(xy, counts[name]) for name, xy in self.loadings.items()], axis=0))

    def poisson_series(self, name: str) -> np.ndarray:
        """exp(x·t + y·s) − 1 for one particle of a count, or 0 if the count plays no part."""
        series = self.basis.exp_linear(*self.loadings.get(name, (0, 0)))
        series[0] = 0
        return series

    def quantities(self, cumulants: np.ndarray, moments: np.ndarray | None = None) -> Quantities:
        """The quantities by name, from the series that generate the cumulants and the raw moments.

        Those of the ``formulas`` are not included, so that all of these can be averaged or subtracted.
        """
        cumulants = self.basis.derivatives(cumulants)
        return {name: cumulants[place] for name, place in self.cumulant_names.items()}

    def with_ratios(self, values: Quantities) -> Quantities:
        """``values`` without the baselines, and then the quantities of the ``formulas``. What is undefined is NaN."""
        out = {name: value for name, value in values.items() if not is_baseline(name)}
        return out | {name: formula.value(values) for name, formula in self.formulas.items()}

    def undefined(self) -> Quantities:
        """Every quantity with the value NaN, as an empty class has them."""
        nothing = np.full(self.basis.size, np.nan)
        return self.with_ratios(self.quantities(nothing, nothing))


class Single(Observable):
    """One species, which is x. The means of the further variables give its Skellam baseline, Cₙ = ⟨Σ aⁿ⟩.

    For charges a of any size, those variables are Σ a², Σ a³, …. For a difference N − Nbar, y = N + Nbar serves all
    even orders, and x the odd ones. Taking x directly, and not from the mixed cumulants, avoids a cancellation where
    N and Nbar fluctuate together.
    """

    has_moments = True

    def __init__(self, member: Species, order: int) -> None:
        self.member, self.species = member, member.name
        has_sum = member.kind == "difference" and len(member.signs) > 1
        self.basis = basis_of(order, order - 1 if member.kind == "charge" else int(has_sum))
        self.loadings = {count: (sign, int(has_sum)) for count, sign in member.signs}
        self.has_factorial = member.kind == "number"

    @cached_property
    def cumulant_names(self) -> dict[str, int]:
        return {f"C{n}": self.basis.index[n, 0] for n in range(1, self.basis.order + 1)}

    @cached_property
    def _baseline_places(self) -> dict[int, int | None]:
        """For each order from 2, the term that holds the Skellam baseline, or None if the counts do not give it."""
        mean, *further = self.basis.linear
        orders = range(2, self.basis.order + 1)
        if self.member.kind == "charge":
            return dict(zip(orders, further, strict=True))
        if self.member.kind == "difference":
            return {n: mean if n % 2 else next(iter(further), None) for n in orders[:2]}
        return {}

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        order = self.basis.order
        ratios = {f"C{n}/C{m}": (f"C{n}", f"C{m}") for n, m in _CUMULANT_RATIOS if n <= order}
        if self.has_factorial:
            ratios |= {f"F{n}/F1": (f"F{n}", "F1") for n in range(2, order + 1)}
        ratios |= {f"C{n}/Skellam": (f"C{n}", baseline_name(n)) for n in (2, 3) if n in self._baseline_places}
        return {name: Formula(divide, arguments) for name, arguments in ratios.items()}

    def quantities(self, cumulants: np.ndarray, moments: np.ndarray | None = None) -> Quantities:
        """The cumulants, the factorial cumulants, the raw moments and the baselines, as far as the species has them."""
        out, orders = super().quantities(cumulants), range(1, self.basis.order + 1)
        if self.has_factorial:
            for n in orders:
                factorial = np.sum([stirling_first(n, j) * out[f"C{j}"] for j in orders[:n]], axis=0)
                out[f"F{n}"] = factorial if self.member.is_number else factorial * np.nan
        if moments is not None:
            moments = self.basis.derivatives(moments)
            out |= {f"M{n}": moments[self.basis.index[n, 0]] for n in orders}
        for n, place in self._baseline_places.items():
            out[baseline_name(n)] = cumulants[0] * np.nan if place is None else cumulants[place].copy()
        return out


class Pair(Observable):
    """Two species, which are x and y."""

    def __init__(self, first: Species, second: Species, order: int) -> None:
        self.members, self.species = (first, second), pair_name(first.name, second.name)
        self.basis = joint_basis(min(order, PAIR_ORDER))
        in_x, in_y = dict(first.signs), dict(second.signs)
        self.loadings = {count: (in_x.get(count, 0), in_y.get(count, 0)) for count in in_x | in_y}

    @cached_property
    def cumulant_names(self) -> dict[str, int]:
        return {f"C({a},{b})": place for (a, b), place in self.basis.index.items() if a or b}

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        if self.basis.order < 2:
            return {}
        formulas = {
            "rho": Formula(_rho, ("C(1,1)", "C(2,0)", "C(0,2)")),
            "C(1,1)/C(2,0)": Formula(divide, ("C(1,1)", "C(2,0)")),
            "C(1,1)/C(0,2)": Formula(divide, ("C(1,1)", "C(0,2)")),
        }
        if all(member.kind == "number" for member in self.members):
            means_and_variances = ("C(1,0)", "C(0,1)", "C(2,0)", "C(0,2)")
            of_numbers = {
                "nu_dyn": Formula(_nu_dyn, (*means_and_variances, "C(1,1)")),
                "Sigma": Formula(_sigma, (*means_and_variances, "C(1,1)")),
                "Delta": Formula(_delta, means_and_variances),
            }
            if not all(member.is_number for member in self.members):
                of_numbers = dict.fromkeys(of_numbers, Formula(_undefined, ("C(1,1)",)))
            formulas |= of_numbers
        return formulas


class Mixed(Pair):
    """The joint cumulants of protons and antiprotons at every order, and nothing else of that pair."""

    def __init__(self, order: int) -> None:
        super().__init__(PROTON, ANTIPROTON, order)
        self.species, self.basis = MIXED, joint_basis(order)

    @cached_property
    def cumulant_names(self) -> dict[str, int]:
        return {f"C({a},{b})": place for (a, b), place in self.basis.index.items() if a and b}

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        return {}


def divide(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """``top / bottom``, with NaN where the denominator is 0."""
    with np.errstate(invalid="ignore"):  # NumPy warns of a complex NaN, though not of a real one
        return np.asarray(top / np.where(bottom == 0, np.nan, bottom))


def _rho(covariance: np.ndarray, variance_a: np.ndarray, variance_b: np.ndarray) -> np.ndarray:
    """The correlation coefficient. It is undefined where a small corrected sample gives a negative variance."""
    are_positive = (np.real(variance_a) > 0) & (np.real(variance_b) > 0)
    return divide(covariance, np.sqrt(np.where(are_positive, variance_a * variance_b, 0)))


def _nu_dyn(
    a: np.ndarray, b: np.ndarray, variance_a: np.ndarray, variance_b: np.ndarray, covariance: np.ndarray
) -> np.ndarray:
    return np.asarray(divide(variance_a - a, a * a) + divide(variance_b - b, b * b) - 2 * divide(covariance, a * b))


def _sigma(
    a: np.ndarray, b: np.ndarray, variance_a: np.ndarray, variance_b: np.ndarray, covariance: np.ndarray
) -> np.ndarray:
    return divide(b * divide(variance_a, a) + a * divide(variance_b, b) - 2 * covariance, a + b)


def _delta(a: np.ndarray, b: np.ndarray, variance_a: np.ndarray, variance_b: np.ndarray) -> np.ndarray:
    return divide(b * divide(variance_a, a) - a * divide(variance_b, b), b - a)


def _undefined(value: np.ndarray) -> np.ndarray:
    return np.asarray(value * np.nan)


def baseline_name(order: int) -> str:
    """The name of Cₙ of the Skellam baseline, which ratios need and which has no row of its own."""
    return f"Skellam{order}"


def is_baseline(quantity: str) -> bool:
    return quantity.startswith("Skellam")


def is_raw_moment(quantity: str) -> bool:
    """Whether a quantity is one of M1, M2, …, which only the measured methods have."""
    return quantity.startswith("M")


def is_mean(quantity: str) -> bool:
    """Whether a quantity is a plain mean over events, which does not depend on how they are binned."""
    return quantity in ("C1", "F1", "C(1,0)", "C(0,1)") or is_raw_moment(quantity) or is_baseline(quantity)


def observables(counts: Collection[str], order: int, *, mixed: bool = True) -> list[Observable]:
    """What follows from the counts ``protons``, ``antiprotons`` or ``net``: their species, and the ``mixed`` rows."""
    species = proton_species(counts)
    has_mixed = mixed and order >= 2 and NET in species
    return [*(Single(member, order) for member in species), *([Mixed(order)] if has_mixed else [])]
