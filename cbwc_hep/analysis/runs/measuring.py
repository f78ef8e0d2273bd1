"""The mean multiplicity of each run, and each species' yield against that of events of the same multiplicity.

The yields follow the model ⟨N⟩ = R·μ(M), in which a run has the factor R and all runs share the shape μ. Good runs have
R = 1. An outlier keeps its own R, so that its loss neither moves μ nor widens the errors of the others. A species
whose mean is near zero, such as the net charge, has ⟨N⟩ = μ(M) + R instead, and its good runs have R = 0.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...result.run_quality import QuantityKind
from ...series.runs import run_starts
from ...series.species import Species, proton_species
from ...table.by_run import ByRun, band_of
from ...table.table import CountTable
from .outliers import Measured

# A species with a sign is measured as a ratio only if its mean is above this share of its standard deviation.
_MEAN_FOR_A_RATIO = 0.3


class RunCells:
    """The events of each run at each occupied multiplicity, and sums over them in either direction."""

    def __init__(self, table: CountTable) -> None:
        by_run, stored = _by_run_of(table), table.cells.columns["multiplicity"]
        self.runs, self.multiplicities = by_run.runs, stored[run_starts(stored)]
        self._starts = run_starts(by_run.cells.columns["run"])
        self._sizes = np.diff(self._starts, append=len(by_run.cells))
        self._counts = by_run.cells.counts.astype(float)
        self._places = _places_in(self.multiplicities, by_run.cells.columns["multiplicity"])
        self.events = np.add.reduceat(self._counts, self._starts)
        self.events_at = np.bincount(self._places, self._counts, len(self.multiplicities))

    def __len__(self) -> int:
        return len(self._counts)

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


def _by_run_of(table: CountTable) -> ByRun:
    assert table.by_run is not None
    return table.by_run


def _places_in(distinct: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The position of each value among the ascending ``distinct`` ones, which are not negative."""
    if distinct[-1] > len(values):
        return np.searchsorted(distinct, values)
    return np.searchsorted(distinct, np.arange(distinct[-1] + 1)).take(values)


class Outliers(NamedTuple):
    """``which`` runs are outliers so far, and the ``values`` that all runs have."""

    which: np.ndarray
    values: np.ndarray


class Reference(NamedTuple):
    """The ``mean`` and the ``variance`` of a species in a good run, at each occupied multiplicity."""

    mean: np.ndarray
    variance: np.ndarray


@dataclass(frozen=True)
class Multiplicity:
    """The ``values`` that the multiplicity takes, and its ``means`` in the runs."""

    values: np.ndarray
    means: np.ndarray
    kind: QuantityKind = "mean"

    def measured(self, cells: RunCells, outliers: Outliers) -> Measured:
        """The runs' means, with errors that come from the good runs."""
        events = cells.events_at - cells.sum_at_each_multiplicity(outliers.which.astype(float))
        deviations = self.values - np.average(self.values, weights=events)
        variance, third = (np.average(deviations**power, weights=events) for power in (2, 3))
        skewness = third / variance**1.5 if variance else 0
        return Measured(self.means, np.sqrt(variance / cells.events), skewness / np.sqrt(cells.events))


@dataclass(frozen=True)
class Yield:
    """One species.

    Attributes:
        species: Which it is.
        totals: Its sums ``[run, band]``.
        sums: Σ N at each occupied multiplicity.
        squares: Σ N² at each.
        kind: Whether R is a ``ratio`` or an ``excess``.
        known: The reference, if it was measured without the outliers.
    """

    species: Species
    totals: np.ndarray
    sums: np.ndarray
    squares: np.ndarray
    kind: QuantityKind
    known: Reference | None = None

    def measured(self, cells: RunCells, outliers: Outliers) -> Measured:
        """The R of each run."""
        return self._against(self.reference(cells, outliers), self.totals.sum(axis=1), cells)

    def measured_in(self, bands: np.ndarray, cells: RunCells, outliers: Outliers) -> Measured:
        """The R of each run's events in some ``bands`` of the multiplicity."""
        is_inside = np.isin(band_of(cells.multiplicities), bands)
        mean, variance = self.reference(cells, outliers)
        return self._against(
            Reference(mean * is_inside, variance * is_inside), self.totals[:, bands].sum(axis=1), cells
        )

    def reference(self, cells: RunCells, outliers: Outliers) -> Reference:
        """μ and the variance about it, from the sums of all runs less what the outliers' R has added to those."""
        if self.known is not None:
            return self.known
        if self.kind == "excess":
            excess = np.where(outliers.which, outliers.values, 0)
            sum_of_r, sum_of_r2 = (cells.sum_at_each_multiplicity(excess**power) for power in (1, 2))
            mean = (self.sums - sum_of_r) / cells.events_at
            return Reference(
                mean, ((self.squares - 2 * mean * sum_of_r - sum_of_r2) / cells.events_at - mean**2).clip(0)
            )
        # Each event of a good run adds 1 to these sums, so only the outliers need be looked at.
        factor = np.where(outliers.which, np.abs(outliers.values), 1)
        sum_of_r, sum_of_r2 = (cells.events_at + cells.sum_at_each_multiplicity(factor**power - 1) for power in (1, 2))
        # Where all the events are of runs without any yield, nothing is known of μ.
        sum_of_r = np.where(sum_of_r > 1e-9, sum_of_r, np.inf)
        mean = self.sums / sum_of_r
        return Reference(mean, ((self.squares - mean**2 * sum_of_r2) / sum_of_r).clip(0))

    def _against(self, reference: Reference, totals: np.ndarray, cells: RunCells) -> Measured:
        expected, spread = cells.sum_in_each_run(reference.mean), np.sqrt(cells.sum_in_each_run(reference.variance))
        if self.kind == "excess":
            return Measured((totals - expected) / cells.events, spread / cells.events, np.zeros(len(totals)))
        expected[expected == 0] = np.nan
        errors = spread / np.abs(expected)
        # A Poisson number has its relative error as its skewness. Twice that covers particles that come in clusters.
        return Measured(totals / expected, errors, 2 * errors)

    def with_reference_of(self, clean: "Yield", clean_cells: RunCells, cells: RunCells) -> "Yield":
        """The same, held against the ``clean`` sample, which lacks the outliers. Its gaps are bridged by lines."""
        mean = clean.sums / clean_cells.events_at
        moments = mean, (clean.squares / clean_cells.events_at - mean**2).clip(0)
        known = Reference(*(np.interp(cells.multiplicities, clean_cells.multiplicities, each) for each in moments))
        return replace(self, kind=clean.kind, known=known)


def yields_in(table: CountTable) -> list[Yield]:
    """Every species of a table that occurs at all."""
    occurring = [count for count in table.counts if table.cells.columns[count].any()]
    yields = []
    for species in [*proton_species(occurring), *table.summed.added]:
        sums, squares = _sums_and_squares(table, species)
        mean, mean_square = sums.sum() / table.events, squares.sum() / table.events
        if mean_square > 0:
            totals = np.sum([sign * _by_run_of(table).totals[count] for count, sign in species.signs], axis=0)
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
