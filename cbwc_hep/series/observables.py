"""The species, and the names and definitions of the quantities that each one has."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from .basis import Basis, basis_of, stirling_first

Quantities = dict[str, np.ndarray]

_CUMULANT_RATIOS = ((2, 1), (3, 1), (3, 2), (4, 2), (5, 1), (6, 2))


@dataclass(frozen=True)
class Observable:
    """A pair of variables (x, y), linear in the counts, whose joint cumulants make up a species.

    ``loadings`` gives what one particle of each count adds to (x, y). Net protons have
    x = N − Nbar, and y = N + Nbar for the Skellam baseline. Taking x directly, and not from the mixed
    cumulants, avoids a cancellation where N and Nbar fluctuate together.
    """

    species: str
    basis: Basis
    loadings: Mapping[str, tuple[int, int]]

    def variables(self, counts: Mapping[str, np.ndarray]) -> np.ndarray:
        """The array ``[x, y]`` for the given numbers of particles."""
        return np.asarray(np.sum([np.multiply.outer(xy, counts[name]) for name, xy in self.loadings.items()], axis=0))

    def poisson_series(self, name: str) -> np.ndarray:
        """exp(x·t + y·s) − 1 for one particle of a count, or 0 if the count plays no part."""
        series = self.basis.exp_linear(*self.loadings.get(name, (0, 0)))
        series[0] = 0
        return series

    @property
    def cumulant_names(self) -> dict[str, int]:
        """Each cumulant's name and place in the basis."""
        terms = self.basis.index.items()
        if self.species == "mixed":
            return {f"C({a},{b})": i for (a, b), i in terms if a and b}
        return {f"C{a}": i for (a, b), i in terms if a and not b}

    @property
    def has_factorial(self) -> bool:
        """Whether the species has factorial cumulants, which a difference of two numbers does not."""
        return self.species in ("proton", "antiproton")

    @property
    def ratios(self) -> dict[str, tuple[str, str]]:
        """The numerator and the denominator of each ratio."""
        if self.species == "mixed":
            return {}
        order = self.basis.order
        pairs = [(f"C{n}", f"C{m}") for n, m in _CUMULANT_RATIOS if n <= order]
        if self.has_factorial:
            pairs += [(f"F{n}", "F1") for n in range(2, order + 1)]
        elif order >= 2:
            pairs.append(("C2", "Skellam"))
        ratios = {f"{top}/{bottom}": (top, bottom) for top, bottom in pairs}
        if self.species == "net" and order >= 3:  # the odd cumulants of a Skellam distribution are its mean
            ratios["C3/Skellam"] = "C3", "C1"
        return ratios

    def quantities(self, cumulants: np.ndarray, moments: np.ndarray | None = None) -> Quantities:
        """The cumulants, factorial cumulants and raw moments by name, from the series that generate them.

        Ratios are not included, so that all of these can be averaged or subtracted.
        """
        cumulants = self.basis.derivatives(cumulants)
        out = {name: cumulants[i] for name, i in self.cumulant_names.items()}
        orders = range(1, self.basis.order + 1)
        if self.has_factorial:
            for n in orders:
                out[f"F{n}"] = np.sum([stirling_first(n, j) * out[f"C{j}"] for j in orders[:n]], axis=0)
        if moments is not None and self.species != "mixed":
            moments = self.basis.derivatives(moments)
            out |= {f"M{n}": moments[self.basis.index[n, 0]] for n in orders}
        if self.species == "net":
            baseline = self.basis.index.get((0, 1))
            out["Skellam"] = cumulants[0] * np.nan if baseline is None else cumulants[baseline]
        return out

    def with_ratios(self, values: Quantities) -> Quantities:
        """``values`` and their ratios, without the helper ``Skellam``. Undefined ratios are NaN."""
        out = {name: value for name, value in values.items() if name != "Skellam"}
        for name, (top, bottom) in self.ratios.items():
            out[name] = divide(values[top], values[bottom])
        return out

    def undefined(self) -> Quantities:
        """Every quantity with the value NaN, as an empty class has them."""
        nothing = np.full(self.basis.size, np.nan)
        return self.with_ratios(self.quantities(nothing, nothing))


def divide(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """``top / bottom``, with NaN where the denominator is 0."""
    return np.asarray(top / np.where(bottom == 0, np.nan, bottom))


def is_raw_moment(quantity: str) -> bool:
    """Whether a quantity is one of M1, M2, …, which only the measured methods have."""
    return quantity.startswith("M")


def observables(counts: Collection[str], order: int, *, mixed: bool = True) -> list[Observable]:
    """The species that follow from counts named ``protons``, ``antiprotons`` or ``net``."""
    single = {"protons": "proton", "antiprotons": "antiproton", "net": "net"}
    out = [Observable(species, basis_of(order), {n: (1, 0)}) for n, species in single.items() if n in counts]
    if len(out) == 2:
        out.append(Observable("net", basis_of(order, 1), {"protons": (1, 1), "antiprotons": (-1, 1)}))
        if mixed and order >= 2:
            loadings = {"protons": (1, 0), "antiprotons": (0, 1)}
            out.append(Observable("mixed", basis_of(order, order, mixed=True), loadings))
    return out
