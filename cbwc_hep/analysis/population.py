"""A table's events as the statistics see them: by multiplicity, corrected and weighted."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from ..basics import limits
from ..basics.errors import InputError, located
from ..expressions.maps.one_variable import function_of
from ..expressions.nodes import Node
from ..series.observables import Observable, observables
from ..series.referenced import Referenced
from ..series.runs import run_starts
from ..series.sums import Sums
from ..table.table import CountTable
from .normal_resampler import NormalResampler
from .samples import CellSample, Resamples, Sample, StoredSample, TableSample
from .subsamples import checked_subsamples, subsample_batches

# A batch of resamples holds about so many numbers, which take 80 MB.
_RESAMPLE_NUMBERS = 10_000_000


class Population(ABC):
    """Events that can give the :class:`Sums` of any run of bins, for the data and for resamples.

    Attributes:
        table: The table that the events come from.
        observables: The species and pairs that the table has.
        referenced: Its species beside the reference. They are measured only where a method asks for them.
        multiplicity: The multiplicities, ascending. The next seven arrays have an entry for each of them.
        events: The number of recorded events.
        weights: The factor on the weights that those events got in the fill, which are 1 unless it gave them any.
        recorded_mass: Their total weight.
        mass: The same without any pile-up.
        variance: The variance of that total.
        effective: The number of events that tells whether a bin has ``min_events``.
        worth: The number that tells whether it is sparse. Events of unequal weights are worth fewer.
        unit: What a weight of 1 here is in the user's terms. The weights are scaled, to keep their powers in range.
        data: The sample from which values are computed.
        uncorrected: The same before any subtraction of pile-up.
    """

    table: CountTable
    observables: list[Observable]
    referenced: list[Referenced]
    multiplicity: np.ndarray
    events: np.ndarray
    weights: np.ndarray
    recorded_mass: np.ndarray
    mass: np.ndarray
    variance: np.ndarray
    effective: np.ndarray
    worth: np.ndarray
    unit: float
    data: Sample
    uncorrected: Sample

    @abstractmethod
    def resamples(self, spans: Sequence[slice], number: int, rng: np.random.Generator) -> Iterator[Resamples]:
        """Bootstrap resamples in batches of bounded size: ``number`` of them for each span and each species."""

    @abstractmethod
    def subsamples(self, *, alone: bool) -> Iterator[StoredSample]:
        """The subsamples in batches of bounded size: each ``alone``, or else all the events without it."""

    @property
    def everything(self) -> slice:
        """The span of all multiplicities."""
        return slice(0, len(self.multiplicity))

    def sums(self, observable: Observable, span: slice, starts: np.ndarray, sample: Sample) -> Sums:
        """The weighted sums of the bins that begin at ``starts`` within ``span`` of the multiplicities."""
        weights = self.weights[span]
        runs = np.union1d(starts, run_starts(weights))
        sums = sample.sums(observable, span, runs)
        if (weights != 1).any():
            sums = sums.weighted(weights[runs])
        return sums.pooled(np.searchsorted(runs, starts))

    def tabulated(self, sample: Sample) -> StoredSample:
        """A sample of all multiplicities as its sums at each of them, which are quick to use many times."""
        starts = np.arange(len(self.multiplicity))
        sums = {observable.species: sample.sums(observable, self.everything, starts) for observable in self.observables}
        return StoredSample(sums, sample.is_normal_draw)

    def only(self, observables: Sequence[Observable]) -> Self:
        """The same events, seen through only some of their species and pairs."""
        narrowed = copy(self)
        narrowed.observables = list(observables)
        return narrowed


class RecordedEvents(Population):
    """The events of a table, with their efficiency correction and their weights."""

    data: TableSample

    def __init__(self, table: CountTable, order: int, *, has_errors: bool = True) -> None:
        self.table = table
        starts = run_starts(table.cells.columns["multiplicity"])
        self.multiplicity = table.cells.columns["multiplicity"][starts]
        self.events = self.effective = np.add.reduceat(table.cells.counts, starts)
        mass, variance = table.weight_sums()
        self.worth = np.round(mass**2 / np.maximum(variance, 1e-300), 6)
        factors = _weights_by_multiplicity(table, self.multiplicity)
        self.unit = float(np.max(factors * mass / self.events))
        if (mass / self.events).max() < 1 / limits.WEIGHT:
            raise InputError(
                f"The weights are under the limit of {1 / limits.WEIGHT:g}. Scale them up, and fill again."
            )
        self.weights = factors / self.unit
        self.mass = self.recorded_mass = mass * self.weights
        self.variance = variance * self.weights**2

        in_cells = [] if table.summed.has_proton_species else observables(table.counts, order)
        summed, stored = table.summed.observables(order), {}
        if table.species_sums is not None:
            stored = {o.species: table.species_sums.sums[o.species].truncated(o.basis) for o in summed}
        self.referenced = [observable for observable in summed if isinstance(observable, Referenced)]
        self.observables = [*in_cells, *(observable for observable in summed if observable not in self.referenced)]
        efficiency = table.efficiency.at(table.for_corrections(self.multiplicity))
        cells = CellSample(
            table.cells, np.append(starts, len(table.cells)), efficiency, self.everything, has_products=has_errors
        )
        self.data = self.uncorrected = TableSample(cells, StoredSample(stored))

    def resamples(self, spans: Sequence[slice], number: int, rng: np.random.Generator) -> Iterator[Resamples]:
        """First the cells are redrawn, if they give any species, and then the stored sums."""
        cells, stored = self.data.cells, self.data.stored.of(self.observables)
        if in_cells := [observable for observable in self.observables if not stored.has(observable)]:
            for span in spans:
                counts = cells.cells.counts[cells.cell_range(span)]
                for count in batches(in_cells, number, span, len(counts)):
                    yield replace(cells, span=span, resampled=rng.poisson(counts, size=(count, len(counts))))
        if stored.by_species:
            resampler = NormalResampler(stored)
            for count in batches(list(filter(stored.has, self.observables)), number, self.everything):
                yield resampler.draw(count, rng)

    def subsamples(self, *, alone: bool) -> Iterator[StoredSample]:
        sizes = batches(self.observables, len(checked_subsamples(self.table).labels), self.everything)
        return subsample_batches(self.table, self.observables, self.tabulated(self.data), sizes, alone=alone)


def batches(observables: Sequence[Observable], number: int, span: slice, cells: int = 0) -> list[int]:
    """The sizes of the batches that ``number`` resamples of a span with so many ``cells`` are drawn in."""
    sizes = [observable.basis.size for observable in observables]
    # The powers of Y are held for one species at a time, and the sum of Y for all.
    largest = max(sum(sizes), *(observable.basis.size * observable.basis.order for observable in observables))
    batch = max(1, _RESAMPLE_NUMBERS // max(cells, largest * (span.stop - span.start)))
    return [min(batch, number - done) for done in range(0, number, batch)]


def _weights_by_multiplicity(table: CountTable, multiplicity: np.ndarray) -> np.ndarray:
    """The weights that have waited for the analysis, at each multiplicity."""
    if table.deferred_weights is None:
        return np.ones(len(multiplicity))
    with located("weights"):
        if not table.has_multiplicity:
            raise InputError("The input has no multiplicity.")
        return weights_at(table.deferred_weights.node(), table.for_corrections(multiplicity), table.axis)


def weights_at(node: Node, places: np.ndarray, axis: str = "multiplicity") -> np.ndarray:
    """The values of the expression for the weights, if all are positive and within the limit of each other."""
    weights = function_of("multiplicity", node)(places)
    if len(bad := np.flatnonzero(~(np.isfinite(weights) & (weights > 0)))):
        raise InputError(
            f"The weight is {weights[bad[0]]:g} at {axis} {places[bad[0]]}; it must be positive and finite."
        )
    if weights.min() < weights.max() / limits.WEIGHT_RATIO:
        raise InputError(f"The weights differ by more than the limit, a factor of {limits.WEIGHT_RATIO:g}.")
    return weights


def check_fittable(table: CountTable, what: str) -> None:
    """Refuse a table whose P(M) cannot be laid out as an array."""
    if not table.has_multiplicity or table.axis != "multiplicity":
        raise InputError(f"{what} needs the multiplicity, which the input does not have.")
    if (highest := table.cells.columns["multiplicity"][-1]) > limits.FITTED_MULTIPLICITY:
        raise InputError(
            f"{what} is limited to multiplicities of {limits.FITTED_MULTIPLICITY:,}, and the table reaches "
            f"{highest:,}. Remove outliers with --cut, or divide an amplitude by a constant."
        )


def check_weights_allow_pileup(table: CountTable | None) -> None:
    if table is not None and table.event_weights:
        raise InputError(
            "A pile-up correction takes only weights in the multiplicity, and these events have the weights "
            f"{table.event_weights}. The weight of a double collision does not follow from those of its two."
        )
