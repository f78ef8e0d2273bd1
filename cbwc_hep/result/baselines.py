"""What a quantity would be for independent particles with the measured means: the Poisson or Skellam baseline."""

import numpy as np

from ..series.observables import Mixed, Observable, Single
from ..series.species import ANTIPROTON, MIXED, NET, PROTON, Species
from .records import Row
from .result import Result


def has_charges(result: Result, species: str) -> bool:
    """Whether a species' baseline is Skellam's, and not Poisson's."""
    return species == NET.name or any(row.species == species and "Skellam" in row.quantity for row in result.rows)


def baseline_of(result: Result, row: Row) -> float:
    """The baseline of a row's quantity, or NaN if the result does not tell it."""
    if not result.settings.get("order") and not any(other.quantity == "M1" for other in result.rows):
        return np.nan  # published points need not have the means
    order = result.settings.get("order", 8)
    # Only a number of particles has F1, which is its mean.
    means = {
        other.species: np.nan if other.value is None else other.value
        for other in result.rows
        if (other.centrality, other.method, other.quantity) == (row.centrality, result.main_method, "F1")
    }
    observable: Observable
    if (row.centrality, row.species) in result.baselines:
        observable = Single(Species.of_count(row.species, "charge"), order)
        cumulants, series = (
            np.array(result.baselines[row.centrality, row.species], float),
            np.zeros(observable.basis.size),
        )
        series[list(observable.cumulant_names.values())] = series[observable.basis.linear] = cumulants
        series = observable.basis.from_derivatives(series)
    elif row.species in (NET.name, MIXED) and {PROTON.name, ANTIPROTON.name} <= means.keys():
        observable = Mixed(order) if row.species == MIXED else Single(NET, order)
        parts = [means[member.name] * observable.poisson_series(member.counts[0]) for member in (PROTON, ANTIPROTON)]
        series = np.sum(parts, axis=0)
    elif row.species in means:
        observable = Single(Species.of_count(row.species, "number"), order)
        series = means[row.species] * observable.poisson_series(row.species)
    else:
        return np.nan
    return float(observable.with_ratios(observable.quantities(series, observable.basis.exp(series)))[row.quantity])
