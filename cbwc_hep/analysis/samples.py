"""The data, or a batch of resamples of them, as unweighted sums over any runs of multiplicities."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..series.accumulate import accumulate
from ..series.observables import Observable
from ..series.species import MIXED, PROTON_SPECIES
from ..series.sums import Sums, by_bin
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
            return accumulate(observable.basis, observable.variables(numbers), starts, counts, resampled)
        sizes = np.diff(self.first_cell)[span]
        cumulants = {}
        for name, particles in numbers.items():
            efficiency = self.efficiency[name][span] if name in self.efficiency else np.ones(len(sizes))
            cumulants[name] = np.repeat(bernoulli_cumulants(efficiency, observable.basis.order), sizes, 1) * particles
        return corrected_sums(observable, cumulants, starts, counts, resampled)


@dataclass(frozen=True)
class StoredSample:
    """A sample whose sums at each multiplicity are known already, for each species.

    The resamples of a :class:`NormalResampler` are a *normal draw*, which has only the sum of Y and none of its powers.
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


class NormalResampler:
    """The bootstrap of sums whose events are gone.

    Each multiplicity's number of events is redrawn from a Poisson distribution, and their mean Y from a normal
    one with the covariance that the products hold. The species share the numbers of events, and nothing else.
    """

    def __init__(self, data: StoredSample) -> None:
        # About their means, the sums of the same events give a seed the same resamples, however they were filled.
        self._data = {species: sums.about_the_mean() for species, sums in data.by_species.items()}
        self._roots = {species: _covariance_root(sums) for species, sums in self._data.items()}

    def draw(self, count: int, rng: np.random.Generator) -> StoredSample:
        """A batch of ``count`` resamples."""
        seen = next(iter(self._data.values())).events
        events = rng.poisson(seen, (count, len(seen)))
        drawn = {}
        for species, sums in self._data.items():
            noise = self._roots[species] @ rng.standard_normal((sums.size, sums.basis.size, count))
            series = sums.mean()[:, np.newaxis] * events + noise.transpose(1, 2, 0) * np.sqrt(events)
            drawn[species] = Sums(sums.basis, sums.centre, events, series[np.newaxis], None)
        return StoredSample(drawn, is_normal_draw=True)


def _covariance_root(sums: Sums) -> np.ndarray:
    """L with L·Lᵀ the covariance of one event's Y, for each bin.

    L comes from the symmetric square root, which is unique. The signs of the eigenvectors depend on rounding, so with
    them alone a seed would give other resamples on another processor.
    """
    assert sums.products is not None
    mean, second = sums.mean().T, by_bin(sums.products / sums.events)
    # Each term is measured by its own size, but at least by that for a distance of 1, below which lies only rounding.
    scale = np.sqrt(np.maximum(np.diagonal(second, 0, 1, 2), sums.basis.exp_linear(*[1.0] * len(sums.centre)) ** 2))
    covariance = second - mean[:, :, np.newaxis] * mean[:, np.newaxis]
    variances, axes = np.linalg.eigh(covariance / scale[:, :, np.newaxis] / scale[:, np.newaxis])
    widths = np.sqrt(np.where(variances > 1e-13, variances, 0))
    root = scale[:, :, np.newaxis] * (axes * widths[:, np.newaxis]) @ axes.transpose(0, 2, 1)
    root[:, 0] = 0
    return np.asarray(root)
