"""The method ``fixed-volume``: the cumulants at each true volume of a simulation."""

from dataclasses import replace

import numpy as np

from ..analysis.classes import members
from ..analysis.estimate import GroupedBins, average
from ..analysis.options import Options
from ..analysis.population import RecordedEvents
from ..analysis.samples import Sample
from ..analysis.study import Study
from ..result.records import CentralityClass, Row
from ..series.observables import Observable, is_raw_moment
from ..series.sums import Sums
from ..table.cells import Cells
from ..table.efficiency.deferred import Efficiency
from ..table.table import CountTable
from .resampled_rows import Batch, RowHeading, flat_rows, with_errors

_FEWEST_AT_A_VOLUME = 10
# A note says when more than this share of a class lies at volumes that have too few events.
_NOTED_LOSS = 0.01


def fixed_volume_rows(study: Study) -> list[Row] | None:
    """The rows of the method, if the table was filled with a volume."""
    table = study.table
    if not table.volume_cells:
        return None
    if study.pileup or table.has_weights:
        study.notes.append("fixed-volume is withheld: it takes no weights or pile-up.")
        return []
    observables = study.population.observables
    if table.species_sums is not None and observables[0].species in table.species_sums.sums:
        if table.volume_sums is None:
            study.notes.append("fixed-volume is withheld: this table has no sums at each volume. Fill it again.")
            return []
        table = replace(table, efficiency=Efficiency())  # The sums are corrected already.
    elif not table.efficiency.is_constant:
        study.notes.append("fixed-volume is withheld for protons whose efficiency depends on the multiplicity alone.")
        return []
    check = FixedVolume(table, observables, study.options)
    classes = [measurement.centrality for measurement in study.measurements]
    for centrality in classes:
        if (share := check.sparse_share(centrality)) > _NOTED_LOSS:
            study.notes.append(f"fixed-volume leaves out {share:.0%} of class {centrality.name}, at sparse volumes.")
    return flat_rows(with_errors(study, check.batches(classes, study.new_rng())))


class FixedVolume:
    """The cumulants at each true volume, from all events, averaged over the volumes of a class.

    Binning in volume within the class would not do: the cut on M biases those cumulants too.
    """

    def __init__(self, table: CountTable, observables: list[Observable], options: Options) -> None:
        by_volume, self._joint = table.volume_cells
        columns = dict(zip(table.cells.columns, by_volume.columns.values(), strict=True))
        table = replace(table, cells=Cells(columns, by_volume.counts), species_sums=table.volume_sums)
        self._population = RecordedEvents(table, options.order).only(observables)
        self._options, self._fewest = options, options.fewest_events or _FEWEST_AT_A_VOLUME
        self._volume = np.searchsorted(self._population.multiplicity, self._joint.columns["volume"])
        self._all = slice(0, len(self._population.multiplicity))

    def _volumes_of(self, centrality: CentralityClass) -> np.ndarray:
        cells = members(self._joint.columns["multiplicity"], centrality)
        return np.bincount(self._volume[cells], self._joint.counts[cells], self._all.stop)

    def sparse_share(self, centrality: CentralityClass) -> float:
        """The share of a class at volumes with too few events."""
        events = self._volumes_of(centrality)
        return float(events[self._population.events < self._fewest].sum() / max(events.sum(), 1))

    def batches(self, classes: list[CentralityClass], rng: np.random.Generator) -> list[Batch]:
        """Values by class and species: of the data, then of each batch of resamples.

        The cumulants and the class's volumes are resampled independently.
        """
        population = self._population
        volumes = {centrality.name: self._volumes_of(centrality)[np.newaxis] for centrality in classes}
        out = [self._values(population.data, volumes)]
        for sample in population.resamples([self._all], self._options.resamples, rng):
            shape = sample.size, self._all.stop
            out.append(self._values(sample, {name: rng.poisson(events, shape) for name, events in volumes.items()}))
        return out

    def _sums(self, observable: Observable, sample: Sample) -> Sums:
        return self._population.sums(observable, self._all, np.arange(self._all.stop), sample)

    def _values(self, sample: Sample, volumes: dict[str, np.ndarray]) -> Batch:
        values = {}
        for observable in self._population.observables:
            sums, estimator = self._sums(observable, sample), self._options.estimator
            if sample.is_normal_draw:
                data = GroupedBins(self._sums(observable, self._population.data))
                at_volumes = GroupedBins(sums).values_of_draw(data, observable, estimator)
            else:
                at_volumes = GroupedBins(sums).values(observable, estimator)
            for name, events in volumes.items():
                mean = average(observable, at_volumes, np.where(sums.events >= self._fewest, events, 0), "of-averages")
                values[RowHeading(name, observable.species, "fixed-volume")] = {
                    quantity: value for quantity, value in mean.values.items() if not is_raw_moment(quantity)
                }
        return values
