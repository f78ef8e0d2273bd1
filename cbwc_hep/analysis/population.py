"""A table's events as the statistics see them: by multiplicity, corrected and weighted."""

from collections.abc import Iterator

import numpy as np

from .. import limits
from ..errors import InputError, located
from ..expressions.nodes import Node
from ..maps.one_variable import function_of
from ..series.observables import Observable, observables
from ..series.sums import Sums, accumulate, bernoulli_cumulants
from ..table.cells import run_starts
from ..table.table import CountTable

_RESAMPLE_NUMBERS = 10_000_000


class Population:
    """Gives the :class:`Sums` of any run of bins, from cells or from per-track accumulators.

    ``multiplicity``, ``events`` and ``weights`` have one entry for each occupied multiplicity.
    """

    def __init__(self, table: CountTable, order: int, weights: Node | None = None, *, mixed: bool = True) -> None:
        self._table = table
        self.cells = table.cells
        starts = run_starts(self.cells.columns["multiplicity"])
        self.first_cell = np.append(starts, len(self.cells))
        self.multiplicity = self.cells.columns["multiplicity"][starts]
        self.events = np.add.reduceat(self.cells.counts, starts)
        self.observables = observables(table.counts, order, mixed=mixed and table.track_sums is None)
        self.weights = np.ones(len(starts)) if weights is None else self._weights(weights)
        self.efficiency = table.efficiency.at(self.multiplicity)

    def _weights(self, node: Node) -> np.ndarray:
        with located("weights"):
            if not self._table.has_multiplicity:
                raise InputError("The input has no multiplicity.")
            weights = function_of("multiplicity", node)(self.multiplicity)
            bad = np.flatnonzero(~(np.isfinite(weights) & (weights > 0)))
            if len(bad):
                raise InputError(
                    f"The weight is {weights[bad[0]]:g} at multiplicity {self.multiplicity[bad[0]]}; "
                    "it must be positive and finite."
                )
            if weights.min() < weights.max() / limits.WEIGHT_RATIO:
                raise InputError(f"The weights differ by more than the limit, a factor of {limits.WEIGHT_RATIO:g}.")
        return weights / weights.max()

    def cell_range(self, span: slice) -> slice:
        return slice(self.first_cell[span.start], self.first_cell[span.stop])

    def sums(
        self, observable: Observable, span: slice, starts: np.ndarray, resampled: np.ndarray | None = None
    ) -> Sums:
        """The sums of the bins that begin at ``starts`` within ``span`` of the multiplicities.

        ``resampled[resample, cell]`` replaces the counts of the span's cells.
        """
        weights = self.weights[span]
        runs = np.union1d(starts, run_starts(weights))
        if self._table.track_sums is not None:
            stored = self._table.track_sums.sums[observable.species]
            sums = stored.take(span).truncated(observable.basis).pooled(runs)
        else:
            cells = self.cell_range(span)
            particles = {name: self.cells.columns[name][cells] for name in observable.loadings}
            if self.efficiency:
                sizes = np.diff(self.first_cell)[span]
                for name in particles:
                    efficiency = self.efficiency.get(name, np.ones(len(self.multiplicity)))[span]
                    one = bernoulli_cumulants(efficiency, observable.basis.order)
                    particles[name] = np.repeat(one, sizes, axis=1) * particles[name]
            first = self.first_cell[span][runs] - cells.start
            sums = accumulate(observable, particles, first, self.cells.counts[cells], resampled)
        if (weights != 1).any():
            sums = sums.weighted(weights[runs])
        return sums.pooled(np.searchsorted(runs, starts))

    def resamples(self, span: slice, number: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Poisson resamples of the span's cells, in batches of bounded size."""
        counts = self.cells.counts[self.cell_range(span)]
        largest = max(each.basis.size * each.basis.order for each in self.observables)
        batch = max(1, _RESAMPLE_NUMBERS // max(len(counts), largest * (span.stop - span.start)))
        for done in range(0, number, batch):
            yield rng.poisson(counts, size=(min(batch, number - done), len(counts)))

    def data_and_resamples(self, number: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """The counts of all cells as a batch of one, then their resamples."""
        yield self.cells.counts[np.newaxis]
        yield from self.resamples(slice(0, len(self.multiplicity)), number, rng)
