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
from ..series.runs import run_starts
from ..series.sums import Sums
from ..table.table import CountTable
from .samples import CellSample, NormalResampler, Resamples, Sample, StoredSample, TableSample

# A batch of resamples holds about so many numbers, which take 80 MB.
_RESAMPLE_NUMBERS = 10_000_000


class Population(ABC):
    """Events that can give the :class:`Sums` of any run of bins, for the data and for resamples.

    Attributes:
        table: The table that the events come from.
        observables: The species and pairs that the table has.
        multiplicity: The multiplicities, ascending. The next five arrays have an entry for each of them.
        events: The number of recorded events.
        weights: The weight of each of those events.
        mass: Their total weight.
        variance: The variance of that total.
        effective: The number of events that tells whether a bin is sparse.
        data: The sample from which values are computed.
        uncorrected: The same before any subtraction of pile-up.
    """

    table: CountTable
    observables: list[Observable]
    multiplicity: np.ndarray
    events: np.ndarray
    weights: np.ndarray
    mass: np.ndarray
    variance: np.ndarray
    effective: np.ndarray
    data: Sample
    uncorrected: Sample

    @abstractmethod
    def resamples(self, spans: Sequence[slice], number: int, rng: np.random.Generator) -> Iterator[Resamples]:
        """Bootstrap resamples in batches of bounded size: ``number`` of them for each span and each species."""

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

    def __init__(self, table: CountTable, order: int, weights: Node | None = None) -> None:
        self.table = table
        starts = run_starts(table.cells.columns["multiplicity"])
        self.multiplicity = table.cells.columns["multiplicity"][starts]
        self.events = self.effective = np.add.reduceat(table.cells.counts, starts)
        self.weights = np.ones(len(starts)) if weights is None else _weights(table, weights, self.multiplicity)
        self.mass, self.variance = self.events * self.weights, self.events * self.weights**2

        in_cells = [] if table.summed.has_proton_species else observables(table.counts, order)
        summed, stored = table.summed.observables(order), {}
        if table.species_sums is not None:
            stored = {o.species: table.species_sums.sums[o.species].truncated(o.basis) for o in summed}
        self.observables = [*in_cells, *summed]
        efficiency = table.efficiency.at(table.on_axis(self.multiplicity))
        cells = CellSample(table.cells, np.append(starts, len(table.cells)), efficiency, self.everything)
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


def batches(observables: Sequence[Observable], number: int, span: slice, cells: int = 0) -> list[int]:
    """The sizes of the batches that ``number`` resamples of a span with so many ``cells`` are drawn in."""
    sizes = [observable.basis.size for observable in observables]
    # The powers of Y are held for one species at a time, and the sum of Y for all.
    largest = max(sum(sizes), *(observable.basis.size * observable.basis.order for observable in observables))
    batch = max(1, _RESAMPLE_NUMBERS // max(cells, largest * (span.stop - span.start)))
    return [min(batch, number - done) for done in range(0, number, batch)]


def _weights(table: CountTable, node: Node, multiplicity: np.ndarray) -> np.ndarray:
    """The weight of an event at each multiplicity, scaled so that the largest is 1."""
    with located("weights"):
        if not table.has_multiplicity:
            raise InputError("The input has no multiplicity.")
        weights = weights_at(node, table.on_axis(multiplicity), table.axis)
    return np.asarray(weights / weights.max())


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
