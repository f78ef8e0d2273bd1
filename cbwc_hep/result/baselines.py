"""What a quantity would be for independent particles with the measured means: the Poisson or Skellam baseline."""

import numpy as np

from ..series.observables import Mixed, Observable, Single, baseline_name, divide
from ..series.species import ANTIPROTON, MIXED, NET, PROTON, Species
from .result import Result


def baseline_label(result: Result, species: str) -> str:
    """What a species' baseline is called: Skellam's if it has charges, and otherwise Poisson's."""
    has_charges = species == NET.name or any(
        row.species == species and "Skellam" in row.quantity for row in result.rows
    )
    return "Skellam baseline" if has_charges else "Poisson baseline"


def baselines_of(result: Result, species: str, quantity: str) -> np.ndarray:
    """The baseline of a quantity in each class, or NaN where the result does not tell it."""
    order, method = result.settings.get("order", 8), "cbwc" if "cbwc" in result.methods else "full"
    # Only a number of particles has F1, which is its mean.
    means: dict[str, dict[str, float]] = {name: {} for name in result.class_names}
    for row in result.rows:
        if (row.method, row.quantity) == (method, "F1") and row.value is not None:
            means[row.centrality][row.species] = row.value
    values = np.array(
        [
            _baseline(species, quantity, order, each, result.baselines.get((name, species)))
            for name, each in means.items()
        ]
    )
    return np.where(np.isnan(values), _whatever_the_means(species, quantity), values)


def _whatever_the_means(species: str, quantity: str) -> float:
    """The baseline of a ratio that does not depend on the means, which published points need not have."""
    top, _, bottom = quantity.partition("/")
    if bottom == "Skellam":
        return 1.0
    if not (top[1:].isdecimal() and bottom[1:].isdecimal() and bottom[0] + top[0] in ("CC", "FF")):
        return np.nan
    if species in (PROTON.name, ANTIPROTON.name):
        return 1.0 if top[0] == "C" else 0.0 if bottom == "F1" else np.nan
    return 1.0 if species == NET.name and top[0] == "C" and int(top[1:]) % 2 == int(bottom[1:]) % 2 else np.nan


def _baseline(
    species: str, quantity: str, order: int, means: dict[str, float], of_charges: list[float | None] | None
) -> float:
    """The baseline in one class, from the ``means`` of the numbers of particles, or from that ``of_charges``."""
    observable: Observable
    if of_charges is not None:
        observable = Single(Species.of_count(species, "charge"), order)
        series = np.zeros(observable.basis.size)
        series[list(observable.cumulant_names.values())] = series[observable.basis.linear] = np.array(of_charges, float)
        series = observable.basis.from_derivatives(series)
    elif species in (NET.name, MIXED) and {PROTON.name, ANTIPROTON.name} <= means.keys():
        observable = Mixed(order) if species == MIXED else Single(NET, order)
        parts = [means[member.name] * observable.poisson_series(member.counts[0]) for member in (PROTON, ANTIPROTON)]
        series = np.sum(parts, axis=0)
    elif species in means:
        observable = Single(Species.of_count(species, "number"), order)
        series = means[species] * observable.poisson_series(species)
    else:
        return np.nan
    values = observable.quantities(series, observable.basis.exp(series))
    # The factorial cumulants of a Poisson distribution vanish, and their rounding errors must not be divided.
    values |= {name: value * 0 for name, value in values.items() if name[0] == "F" and name != "F1"}
    top, _, bottom = quantity.partition("/")
    if not bottom:
        return float(values.get(top, np.nan))
    bottom = baseline_name(int(top[1:])) if bottom == "Skellam" else bottom
    return float(divide(values[top], values[bottom])) if {top, bottom} <= values.keys() else np.nan
