"""The data, or a batch of resamples of them, as unweighted sums over any runs of multiplicities."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..series.accumulate import accumulate
from ..series.observables import Observable
from ..series.species import MIXED, PROTON_SPECIES
from ..series.sums import Sums
from ..table.cells import Cells
from ..table.efficiency.losses import bernoulli_cumulants, corrected_sums


@dataclass(frozen=True)
class CellSample:
    """A sample that sums the cells of a table, in which those of the n-th multiplicity begin at ``first_cell[n]``.

    ``efficiency`` has the efficiency of each count at each multiplicity. In a bootstrap, ``resampled[resample, cell]``
    replaces the counts of the cells in ``span``.
    """

    cells: Cells
    first_cell: np.ndarray
    efficiency: Mapping[str, np.ndarray]
    span: slice
    resampled: np.ndarray | None = None
    has_products: bool = True
    is_normal_draw = False

    def has(self, observable: Observable) -> bool:
        """Whether the sample can give the sums of a species or pair."""
        return observable.species in (*PROTON_SPECIES, MIXED)

    @property
    def size(self) -> int:
        """The number of resamples in the batch."""
        return 1 if self.resampled is None else len(self.resampled)

    def cell_range(self, span: slice) -> slice:
        return slice(self.first_cell[span.start], self.first_cell[span.stop])

    def sums(self, observable: Observable, span: slice, runs: np.ndarray) -> Sums:
        """The sums of the runs of multiplicities that begin at ``runs`` within ``span``."""
        cells = self.cell_range(span)
        starts, counts = self.first_cell[span][runs] - cells.start, self.cells.counts[cells]
        resampled = self.resampled
        if resampled is not None:
            resampled = resampled[:, cells.start - self.first_cell[self.span.start] :][:, : len(counts)]
        numbers = {name: self.cells.columns[name][cells] for name in observable.loadings}
        if not self.efficiency:
            return accumulate(
                observable.basis,
                observable.variables(numbers),
                starts,
                counts,
                resampled,
                with_products=self.has_products,
            )
        sizes = np.diff(self.first_cell)[span]
        cumulants = {}
        for name, particles in numbers.items():
            efficiency = self.efficiency[name][span] if name in self.efficiency else np.ones(len(sizes))
            cumulants[name] = np.repeat(bernoulli_cumulants(efficiency, observable.basis.order), sizes, 1) * particles
        return corrected_sums(observable, cumulants, starts, counts, resampled, with_products=self.has_products)


@dataclass(frozen=True)
class StoredSample:
    """A sample whose sums at each multiplicity are known already, for each species.

    The resamples of a :class:`NormalResampler` are a *normal draw*, which has only the sum of Y and none of its powers.
    So is a sample without one of its subsamples. Both take the small-sample terms of k-statistics from the data.
    """

    by_species: Mapping[str, Sums]
    is_normal_draw: bool = False

    @property
    def span(self) -> slice:
        return slice(0, next(iter(self.by_species.values())).size)

    @property
    def size(self) -> int:
        """The number of resamples in the batch."""
        return len(np.atleast_2d(next(iter(self.by_species.values())).events))

    def has(self, observable: Observable) -> bool:
        """Whether the sample can give the sums of a species or pair."""
        return observable.species in self.by_species

    def sums(self, observable: Observable, span: slice, runs: np.ndarray) -> Sums:
        return self.by_species[observable.species].take(span).pooled(runs)

    def of(self, observables: Iterable[Observable]) -> "StoredSample":
        """The sample with only those of these species and pairs that it has."""
        return replace(self, by_species={o.species: self.by_species[o.species] for o in observables if self.has(o)})


@dataclass(frozen=True)
class TableSample:
    """The data of a table. A species comes from the ``stored`` sums if it has any, and otherwise from the ``cells``."""

    cells: CellSample
    stored: StoredSample
    is_normal_draw = False

    def sums(self, observable: Observable, span: slice, runs: np.ndarray) -> Sums:
        return (self.stored if self.stored.has(observable) else self.cells).sums(observable, span, runs)


Resamples = CellSample | StoredSample
Sample = Resamples | TableSample
