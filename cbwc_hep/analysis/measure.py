"""The measurement of centrality classes: per bin, CBWC and full, with their errors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..basics.axes import AXES
from ..result.records import Bins, CentralityClass, Row, defined, rows_from
from ..series.observables import Observable, Quantities, Single, is_mean
from ..series.runs import ONE_RUN
from ..series.sums import Sums
from .binning import bin_starts
from .classes import members, upper_ends
from .estimate import Estimate, GroupedBins, average, covariances, with_ratios
from .joining import Groups, trend
from .options import Options
from .population import Population
from .samples import Sample
from .spread import Spread, Spreading, errors_from

# In a smaller class, a slope between its bins would take up much of its fluctuations.
FEWEST_TO_JOIN = 10

# Of a trial only the values of each class are wanted, of a variation their errors too, and otherwise also the bins.
Wanted = Literal["values", "errors", "bins"]


@dataclass
class ClassValues:
    """One class's rows, its covariance matrices by species and method, and its values in each bin.

    ``baselines`` has C1, C2, … of the Skellam baseline, for each sum of charges.
    """

    rows: list[Row] = field(default_factory=list)
    matrices: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    per_bin: dict[str, dict[str, tuple[np.ndarray, np.ndarray]]] = field(default_factory=dict)
    baselines: dict[str, list[float | None]] = field(default_factory=dict)


class _Binned:
    """A sample's sums in the ``bins`` of a class: also ``grouped``, and ``pooled`` into the ``whole`` class."""

    def __init__(self, bins: Sums, groups: Groups, trend: np.ndarray | None) -> None:
        self.bins, self.trend, self.grouped = bins, trend, GroupedBins(bins, groups, trend)

    @cached_property
    def pooled(self) -> Sums:
        return self.bins.pooled(ONE_RUN)

    @cached_property
    def whole(self) -> GroupedBins:
        return GroupedBins(self.pooled)


class ClassMeasurement:
    """The measurement of one centrality class.

    Attributes:
        span: The class's part of the population's multiplicities.
        lows: The lower edge of each occupied bin.
        starts: Where each of those bins begins within the span.
        groups: Which bins are joined, since they are sparse.
        events: The number of events in each group.
        used: Whether each group has enough events to enter ``cbwc``.
        worth: The number of events of equal weight that would be as precise as the class.
        is_outweighed: Whether a few large weights leave it too little of that for any error.
    """

    # The methods whose estimates give rows. A subclass can measure others in the same bins, with the same errors.
    methods: tuple[str, ...] = ("full", "cbwc")

    def __init__(self, population: Population, centrality: CentralityClass, options: Options, wanted: Wanted) -> None:
        self.population, self.options, self._wanted = population, options, wanted
        self.span = members(population.multiplicity, centrality)
        self.fewest = options.fewest_events
        self._width = AXES[population.table.axis].in_steps("bin_width", options.bin_width)
        self.lows = self.starts = np.zeros(0, dtype=int)
        if self.span.stop > self.span.start:
            self.lows, self.starts = bin_starts(population.multiplicity[self.span], int(centrality.low), self._width)
        joins = options.min_events is None
        effective = self.in_bins(population.effective)
        self.groups = Groups.of_single_bins(len(self.lows))
        if joins:
            masses, variances = self.in_bins(population.mass), self.in_bins(population.variance)
            self.groups = Groups.joining(self.in_bins(population.worth)).without_weak_groups(
                effective, masses, variances
            )
        self.events = self.groups.total(self.in_bins(population.events))
        self.used = self.groups.total(effective) >= self.fewest
        mass, variance = population.mass[self.span].sum(), population.variance[self.span].sum()
        self.worth = float(mass**2 / variance) if population.table.has_weights and variance else float(effective.sum())
        self.is_outweighed = self.worth < min(FEWEST_TO_JOIN, effective.sum() / 2)
        self.is_too_small = self.is_outweighed or (self.groups.joins_any and effective.sum() < FEWEST_TO_JOIN)
        self.centrality = replace(
            centrality,
            events=int(self.events.sum()),
            events_dropped=int(self.events[~self.used].sum()),
            events_joined=int(self.events[self.groups.sizes > 1].sum()) if joins else None,
        )
        self._binned_data: dict[str, _Binned] = {}
        self._spreads: dict[tuple[str, str], Spread] = {}

    def in_bins(self, values: np.ndarray) -> np.ndarray:
        """The sum in each bin of the class, of values that are given at each of the population's multiplicities."""
        return np.add.reduceat(values[..., self.span], self.starts, axis=-1) if len(self.starts) else values[..., :0]

    def _mean_multiplicity(self, groups: Groups) -> np.ndarray:
        population = self.population
        weights = population.recorded_mass + 1e-30
        return np.asarray(
            groups.total(self.in_bins(weights * population.multiplicity)) / groups.total(self.in_bins(weights))
        )

    def _data(self, observable: Observable) -> _Binned:
        """The data's sums of one species. Their trend is measured before any subtraction, and serves every resample."""
        if observable.species not in self._binned_data:
            population, slope = self.population, None
            bins = population.sums(observable, self.span, self.starts, population.data)
            if self.groups.joins_any:
                recorded = bins
                if population.uncorrected is not population.data:
                    recorded = population.sums(observable, self.span, self.starts, population.uncorrected)
                slope = trend(recorded, self._mean_multiplicity(Groups.of_single_bins(len(self.lows))), self.groups)
            self._binned_data[observable.species] = _Binned(bins, self.groups, slope)
        return self._binned_data[observable.species]

    def _binned(self, observable: Observable, sample: Sample) -> _Binned:
        data = self._data(observable)
        if sample is self.population.data:
            return data
        return _Binned(self.population.sums(observable, self.span, self.starts, sample), self.groups, data.trend)

    def reported(self, observable: Observable) -> Observable:
        """The species or pair under whose name, and with whose quantities, the estimates of an observable stand."""
        return observable

    def estimates(
        self, observable: Observable, sample: Sample, *, for_delta_method: bool = False
    ) -> dict[str, tuple[Estimate, Sums]]:
        """The estimates ``full``, ``cbwc`` and perhaps ``bins``, each with the sums that it came from."""
        binned, data = self._binned(observable, sample), self._data(observable)
        whole = self._estimate(observable, binned.whole, data.whole, sample, for_delta_method)
        groups = self._in_groups(observable, binned, sample, for_delta_method)
        estimates = {
            "full": (average(observable, whole, binned.pooled.weight, self.options.ratios), binned.pooled),
            "cbwc": (self._averaged(observable, groups, binned.bins), binned.bins),
        }
        if self._wanted == "bins":
            estimates["bins"] = with_ratios(observable, groups), binned.bins
        return estimates

    def cbwc(self, observable: Observable, sample: Sample) -> Quantities:
        """Only the CBWC values of a sample."""
        binned = self._binned(observable, sample)
        return self._averaged(observable, self._in_groups(observable, binned, sample, False), binned.bins).values

    def full_series(self, observable: Observable, sample: Sample) -> np.ndarray:
        """The series ``[term, resample]`` that generates the cumulants of the whole class."""
        pooled = self.population.sums(observable, self.span, ONE_RUN, sample)
        if sample.is_normal_draw:
            series = self._data(observable).pooled.cumulants_of_draw(pooled, self.options.estimator)
        else:
            series = pooled.cumulants(self.options.estimator)
        return series[..., 0].reshape(observable.basis.size, -1)

    def _estimate(
        self, observable: Observable, bins: GroupedBins, data: GroupedBins, sample: Sample, for_delta_method: bool
    ) -> Estimate:
        """The estimate of a sample's ``bins``, beside which ``data`` are the same bins of the data."""
        if for_delta_method:
            return bins.values_and_influences(observable, self.options.estimator)
        if sample.is_normal_draw:
            return bins.values_of_draw(data, observable, self.options.estimator)
        return bins.values(observable, self.options.estimator)

    def _in_groups(self, observable: Observable, binned: _Binned, sample: Sample, for_delta_method: bool) -> Estimate:
        """The estimate in each group of joined bins."""
        groups = self._estimate(observable, binned.grouped, self._data(observable).grouped, sample, for_delta_method)
        if self.is_too_small:
            for name, values in groups.values.items():
                if not is_mean(name):
                    groups.values[name] = values * np.nan
        return groups

    def _averaged(self, observable: Observable, groups: Estimate, bins: Sums) -> Estimate:
        """The CBWC average over the groups that have enough events."""
        return average(observable, groups, self._weights(bins), self.options.ratios)

    def _weights(self, bins: Sums) -> np.ndarray:
        """The weight of each group in an average. It is 0 for one with too few events."""
        return np.where(self.groups.total(bins.events) >= self.fewest, self.groups.total(bins.weight), 0)

    def add_to_spreads(
        self, species: str, estimates: Mapping[str, tuple[Estimate, Sums]], spreading: Spreading
    ) -> None:
        """Add the values of a batch of resamples or subsamples to the spreads that give a species its errors."""
        for method, (estimate, _) in estimates.items():
            spread = self._spreads.setdefault((species, method), Spread(spreading))
            spread.add(np.stack(list(estimate.values.values()), axis=-1))

    def measured(self) -> ClassValues:
        """The values of the class.

        Their errors come from the spreads, if any values were added to those, or else from the delta method.
        """
        out, name = ClassValues(), self.centrality.name
        for observable in self.population.observables:
            reported = self.reported(observable)
            species, size = reported.species, len(reported.cumulant_names)
            if not len(self.lows):
                for method in self.methods:
                    out.rows += rows_from(name, species, method, reported.undefined())
                    out.matrices[species, method] = np.full((size, size), np.nan)
                continue
            by_delta_method = self._wanted != "values" and not self._spreads
            estimates = self.estimates(observable, self.population.data, for_delta_method=by_delta_method)
            for method, (estimate, sums) in estimates.items():
                if self._wanted == "values":
                    out.rows += rows_from(name, species, method, estimate.values)
                    continue
                matrix = self._covariance(species, method, estimate, sums)
                errors = dict(zip(estimate.values, errors_from(matrix).T, strict=True))
                if method == "bins":
                    out.per_bin[species] = {
                        quantity: (values, errors[quantity]) for quantity, values in estimate.values.items()
                    }
                else:
                    out.rows += rows_from(name, species, method, estimate.values, errors)
                    out.matrices[species, method] = matrix[:size, :size]
            if isinstance(observable, Single) and observable.member.kind == "charge":
                means = self._data(observable).pooled.moments()[observable.basis.linear, 0]
                out.baselines[species] = list(map(defined, means))
        return out

    def _covariance(self, species: str, method: str, estimate: Estimate, sums: Sums) -> np.ndarray:
        """The covariance matrix of an estimate's quantities.

        It is NaN where a value is undefined or has only one event.
        """
        if self._spreads:
            matrix = self._spreads[species, method].covariance()
        else:
            parts = covariances(estimate, sums, list(estimate.values))
            matrix = np.add.reduceat(parts, self.groups.starts) if method == "bins" else parts.sum(axis=0)
        events = self.events if method == "bins" else self.events.sum()
        has_spread = (events > 1) & (not self.is_outweighed)
        known = np.isfinite(np.stack(list(estimate.values.values()), axis=-1)) & has_spread[..., np.newaxis]
        return np.where(known[..., np.newaxis] & known[..., np.newaxis, :], matrix, np.nan)

    def bins(self, measured: ClassValues) -> Bins:
        """The record of the class's bins, as a result holds it."""
        groups, on_axis = self.groups, self.population.table.on_axis
        highs = upper_ends(self.lows, self._width, self.centrality)[groups.starts + groups.sizes - 1]
        lows, highs = on_axis(self.lows[groups.starts]), on_axis(highs)
        edges = self.population.table.bin_edges
        if edges is not None and len(highs):
            # A histogram's events are stored at its lower edges, so a group ends where the bin of its last event does.
            in_class = self.population.multiplicity[self.span]
            last = in_class[np.append(self.starts[groups.starts[1:]], len(in_class)) - 1]
            highs = np.maximum(highs, np.array(edges)[np.searchsorted(edges, on_axis(last), side="right")])
        mass = groups.total(self.in_bins(self.population.mass))
        bins = Bins(
            lows,
            highs,
            mass / mass.sum(),
            self.used,
            measured.per_bin,
            self.events,
        )
        if self.options.min_events is not None:
            return bins
        return replace(bins, joined=groups.sizes, mean=on_axis(self._mean_multiplicity(groups)))
