"""The mean multiplicity of each run, and each species' yield against that of events of the same multiplicity.

The yields follow the model ⟨N⟩ = R·μ(M), in which a run has the factor R and all runs share the shape μ. Good runs have
R = 1. An outlier keeps its own R, and so neither moves μ nor widens the errors of the others. A species whose mean is
near zero, such as the net charge, has ⟨N⟩ = μ(M) + R instead, and its good runs have R = 0.
"""

from dataclasses import dataclass

import numpy as np

from ...result.run_quality import QuantityKind
from ...series.runs import run_starts
from ...series.species import Species, proton_species
from ...table.by_run import ByRun
from ...table.table import CountTable
from .outliers import Measured

# A species with a sign is measured as a ratio only if its mean is above this share of its standard deviation.
_MEAN_FOR_A_RATIO = 0.3


class RunCells:
    """The events of each run at each occupied multiplicity, and sums over them in either direction."""

    def __init__(self, by_run: ByRun, multiplicities: np.ndarray) -> None:
        self._starts = run_starts(by_run.cells.columns["run"])
        self._sizes = np.diff(self._starts, append=len(by_run.cells))
        self._counts = by_run.cells.counts.astype(float)
        self._places = _places_in(multiplicities, by_run.cells.columns["multiplicity"])
        self.events = np.add.reduceat(self._counts, self._starts)
        self.events_at = np.bincount(self._places, self._counts, len(multiplicities))

    def sum_in_each_run(self, at_each_multiplicity: np.ndarray) -> np.ndarray:
        """The sum over each run's events of a function of the multiplicity."""
        terms = at_each_multiplicity.take(self._places)
        terms *= self._counts
        return np.asarray(np.add.reduceat(terms, self._starts))

    def sum_at_each_multiplicity(self, of_each_run: np.ndarray) -> np.ndarray:
        """The sum over each multiplicity's events of a function of the run, which is 0 for most runs."""
        chosen = np.flatnonzero(np.repeat(of_each_run != 0, self._sizes))
        terms = np.repeat(of_each_run[of_each_run != 0], self._sizes[of_each_run != 0]) * self._counts[chosen]
        return np.bincount(self._places[chosen], terms, len(self.events_at))


def _places_in(distinct: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The position of each value among the ascending ``distinct`` ones, which are not negative."""
    if distinct[-1] > len(values):
        return np.searchsorted(distinct, values)
    return np.searchsorted(distinct, np.arange(distinct[-1] + 1)).take(values)


@dataclass(frozen=True)
class Multiplicity:
    """The ``values`` that the multiplicity takes, and its ``means`` in the runs."""

    values: np.ndarray
    means: np.ndarray
    kind: QuantityKind = "mean"

    def measured(self, cells: RunCells, outlying: np.ndarray) -> Measured:
        """The runs' means. Their errors come from the runs in which ``outlying`` is NaN."""
        events = cells.events_at - cells.sum_at_each_multiplicity(np.isfinite(outlying).astype(float))
        deviations = self.values - np.average(self.values, weights=events)
        variance, third = (np.average(deviations**power, weights=events) for power in (2, 3))
        skewness = third / variance**1.5 if variance else 0
        return Measured(self.means, np.sqrt(variance / cells.events), skewness / np.sqrt(cells.events))


@dataclass(frozen=True)
class Yield:
    """One species: its ``totals`` in the runs, and its ``sums`` and those of its ``squares`` at each multiplicity."""

    species: Species
    totals: np.ndarray
    sums: np.ndarray
    squares: np.ndarray
    kind: QuantityKind

    def measured(self, cells: RunCells, outlying: np.ndarray) -> Measured:
        """The runs' R. ``outlying`` has the R of each outlier, as far as it is known, and NaN for the good runs."""
        if self.kind == "excess":
            offset = np.nan_to_num(outlying)
            first, second = (cells.sum_at_each_multiplicity(offset**power) for power in (1, 2))
            mean = (self.sums - first) / cells.events_at
            variance = (self.squares - 2 * mean * first - second) / cells.events_at - mean**2
            errors = np.sqrt(cells.sum_in_each_run(variance.clip(0))) / cells.events
            return Measured((self.totals - cells.sum_in_each_run(mean)) / cells.events, errors, np.zeros(len(errors)))

        factor = np.abs(np.nan_to_num(outlying, nan=1))
        first, second = (cells.events_at + cells.sum_at_each_multiplicity(factor**power - 1) for power in (1, 2))
        # Where all the events are of runs without any yield, nothing is known of μ.
        first = np.where(first > 1e-9, first, np.inf)
        mean = self.sums / first
        variance = ((self.squares - mean**2 * second) / first).clip(0)
        expected = cells.sum_in_each_run(mean)
        expected[expected == 0] = np.nan
        errors = np.sqrt(cells.sum_in_each_run(variance)) / np.abs(expected)
        # A Poisson number has its relative error as its skewness. Twice that covers particles that come in clusters.
        return Measured(self.totals / expected, errors, 2 * errors)


def yields_in(table: CountTable, by_run: ByRun) -> list[Yield]:
    """Every species of a table that occurs at all."""
    occurring = [count for count in table.counts if table.cells.columns[count].any()]
    yields = []
    for species in [*proton_species(occurring), *table.summed.added]:
        sums, squares = _sums_and_squares(table, species)
        mean, mean_square = sums.sum() / table.events, squares.sum() / table.events
        if mean_square > 0:
            totals = np.sum([sign * by_run.totals[count] for count, sign in species.signs], axis=0)
            is_ratio = species.is_number or mean**2 > _MEAN_FOR_A_RATIO**2 * (mean_square - mean**2)
            yields.append(Yield(species, totals, sums, squares, "ratio" if is_ratio else "excess"))
    return yields


def _sums_and_squares(table: CountTable, species: Species) -> tuple[np.ndarray, np.ndarray]:
    """Σ N and Σ N² of a species at each occupied multiplicity, with the correction that the fill has applied."""
    if table.species_sums is not None and species.name in table.species_sums.sums:
        stored = table.species_sums.sums[species.name]
        assert stored.products is not None
        centre, centred = stored.centre[0], stored.powers[0, 1]
        return stored.totals()[0], stored.products[1, 1] + centre * (2 * centred + centre * stored.weight)
    columns = table.cells.columns
    number = np.sum([sign * columns[count] for count, sign in species.signs], axis=0, dtype=float)
    starts, weighted = run_starts(columns["multiplicity"]), number * table.cells.counts
    return np.add.reduceat(weighted, starts), np.add.reduceat(weighted * number, starts)
