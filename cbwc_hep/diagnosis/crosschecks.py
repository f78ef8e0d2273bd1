"""Two other ways to the fixed-volume cumulants."""

from dataclasses import replace

import numpy as np

from ..analysis.classes import members
from ..analysis.estimate import average, per_group
from ..analysis.options import Statistics
from ..analysis.population import Population
from ..analysis.samples import CellSample, Sample
from ..result.records import CentralityClass
from ..series.basis import stirling_first, weighted_cumulants
from ..series.observables import Observable, Quantities
from ..table.cells import Cells
from ..table.table import CountTable

_FEWEST_AT_A_VOLUME = 10
_ALL = np.zeros(1, dtype=int)


def multiplicity_moments(
    observable: Observable, full: np.ndarray, multiplicity: np.ndarray, events: np.ndarray
) -> Quantities:
    """After Holzmann, Koch, Rustamov and Stroth (arXiv:2403.03598); invalid for a class cut on M.

    The measured series ``full[term, resample]`` is V(G), where G is the fixed-volume one and V has the derivatives
    F_j[M]/⟨M⟩ʲ. Each pass of the iteration makes one more order of G exact.
    """
    basis = observable.basis
    cumulants = np.concatenate([weighted_cumulants(multiplicity, n, _ALL, basis.order) for n in events], axis=1)
    mean = np.where(cumulants[0] > 0, cumulants[0], np.nan)
    volume = [
        sum(stirling_first(j, i + 1) * cumulants[i] for i in range(j)) / mean**j for j in range(1, basis.order + 1)
    ]
    series = full
    for _ in range(basis.order):
        series = series + full - basis.compose(volume, series)
    return observable.with_ratios(observable.quantities(series))


class FixedVolume:
    """The cumulants at each true volume, from all events, averaged over the volumes of a class.

    Binning in volume within the class would not do: the cut on M biases those cumulants too.
    """

    def __init__(self, table: CountTable, order: int, statistics: Statistics) -> None:
        by_volume, self._joint = table.volume_cells
        columns = dict(zip(table.cells.columns, by_volume.columns.values(), strict=True))
        self._population = Population(replace(table, cells=Cells(columns, by_volume.counts)), order, mixed=False)
        self._statistics, self._fewest = statistics, statistics.fewest_events(order) or _FEWEST_AT_A_VOLUME
        self._volume = np.searchsorted(self._population.multiplicity, self._joint.columns["volume"])
        self._all = slice(0, len(self._population.multiplicity))

    def _volumes_of(self, centrality: CentralityClass) -> np.ndarray:
        cells = members(self._joint.columns["multiplicity"], centrality)
        return np.bincount(self._volume[cells], self._joint.counts[cells], self._all.stop)

    def sparse_share(self, centrality: CentralityClass) -> float:
        """The share of a class at volumes with too few events."""
        events = self._volumes_of(centrality)
        return float(events[self._population.events < self._fewest].sum() / max(events.sum(), 1))

    def batches(
        self, classes: list[CentralityClass], rng: np.random.Generator
    ) -> list[dict[tuple[str, str], Quantities]]:
        """Values by class and species: of the data, then of each batch of resamples.

        The cumulants and the class's volumes are resampled independently.
        """
        population = self._population
        volumes = {each.name: self._volumes_of(each)[np.newaxis] for each in classes}
        out = [self._values(population.data, volumes)]
        for sample in population.resamples([self._all], self._statistics.resamples, rng):
            assert isinstance(sample, CellSample)
            assert sample.resampled is not None
            shape = len(sample.resampled), self._all.stop
            out.append(self._values(sample, {name: rng.poisson(events, shape) for name, events in volumes.items()}))
        return out

    def _values(self, sample: Sample, volumes: dict[str, np.ndarray]) -> dict[tuple[str, str], Quantities]:
        values = {}
        for observable in self._population.observables:
            sums = self._population.sums(observable, self._all, np.arange(self._all.stop), sample)
            at_volumes = per_group(observable, replace(sums, products=None), self._statistics.estimator)
            for name, events in volumes.items():
                mean = average(observable, at_volumes, np.where(sums.events >= self._fewest, events, 0), "of-averages")
                values[name, observable.species] = {q: v for q, v in mean.values.items() if q[0] != "M"}
        return values
