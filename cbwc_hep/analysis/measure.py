"""The measurement of one centrality class: per bin, CBWC and full, with errors by either method."""

from dataclasses import dataclass, replace

import numpy as np

from .. import limits
from ..errors import one_of, whole
from ..result.records import Bins, CentralityClass, Row, rows_from
from ..series.observables import Observable
from ..series.sums import Sums
from .classes import Binning, members
from .estimate import Estimate, average, covariances, per_bin, with_ratios
from .grouping import bin_starts
from .population import Population

_ONE_GROUP = np.zeros(1, dtype=int)
# A value that is undefined in more of the resamples than this has no bootstrap error.
_UNDEFINED_SHARE = 0.1


@dataclass(frozen=True)
class Statistics:
    """Checked options for the estimator and its errors."""

    min_events: int
    estimator: str
    errors: str
    resamples: int
    seed: int

    @classmethod
    def checked(cls, min_events: int, estimator: str, errors: str, resamples: int, seed: int) -> "Statistics":
        return cls(
            whole("min_events", min_events, 1),
            one_of("estimator", estimator, ("kstat", "moments")),
            one_of("errors", errors, ("delta", "bootstrap")),
            whole("resamples", resamples, 2, limits.RESAMPLES),
            whole("seed", seed, 0),
        )

    def fewest_events(self, order: int) -> int:
        """The least that a bin needs: a k-statistic of order n takes n events."""
        return max(self.min_events, order if self.estimator == "kstat" else 1)


class ClassMeasurement:
    """One class of a population, in its bins."""

    def __init__(
        self, population: Population, centrality: CentralityClass, binning: Binning, statistics: Statistics
    ) -> None:
        self.population, self.binning, self.statistics = population, binning, statistics
        self.span = members(population.multiplicity, centrality)
        self.fewest = statistics.fewest_events(binning.order)
        self.lows = self.starts = self.events = np.zeros(0, dtype=int)
        if self.span.stop > self.span.start:
            multiplicity = population.multiplicity[self.span]
            self.lows, self.starts = bin_starts(multiplicity, centrality.low, binning.bin_width)
            self.events = np.add.reduceat(population.events[self.span], self.starts)
        self.used = self.events >= self.fewest
        self.centrality = replace(
            centrality, events=int(self.events.sum()), events_dropped=int(self.events[~self.used].sum())
        )

    def estimates(
        self, observable: Observable, resampled: np.ndarray | None = None
    ) -> dict[str, tuple[Estimate, Sums]]:
        """The estimates ``full``, ``cbwc`` and ``bins``, each with the sums that it came from."""
        estimator, ratios = self.statistics.estimator, self.binning.ratios
        sums = self.population.sums(observable, self.span, self.starts, resampled)
        bins = per_bin(observable, sums, estimator)
        pooled = sums.pooled(_ONE_GROUP)
        full = average(observable, per_bin(observable, pooled, estimator), pooled.weight, ratios)
        cbwc = average(observable, bins, np.where(sums.events >= self.fewest, sums.weight, 0), ratios)
        return {"full": (full, pooled), "cbwc": (cbwc, sums), "bins": (with_ratios(observable, bins), sums)}

    def run(self, rng: np.random.Generator) -> tuple[list[Row], Bins, dict[tuple[str, str], np.ndarray]]:
        """The rows, the per-bin values, and the covariance matrices by species and method."""
        rows: list[Row] = []
        matrices = {}
        weights = np.zeros(0)
        per_bin_values = {}
        spreads = self._bootstrap(rng) if self.statistics.errors == "bootstrap" and len(self.lows) else None
        for observable in self.population.observables:
            species = observable.species
            if not len(self.lows):
                for method in ("full", "cbwc"):
                    rows += rows_from(self.centrality.name, species, method, observable.undefined())
                    matrices[species, method] = np.full((len(observable.cumulant_names),) * 2, np.nan)
                continue
            for method, (estimate, sums) in self.estimates(observable).items():
                names = list(estimate.values)
                values = np.stack([estimate.values[name] for name in names], axis=-1)
                if spreads is not None:
                    matrix = spreads[species, method].covariance()
                else:
                    matrix = covariances(estimate, sums, names)
                    matrix = matrix if method == "bins" else matrix.sum(axis=0)
                events = self.events if method == "bins" else self.events.sum()
                known = np.isfinite(values) & (events > 1)[..., np.newaxis]
                matrix = np.where(known[..., np.newaxis] & known[..., np.newaxis, :], matrix, np.nan)
                errors = dict(zip(names, _errors(matrix).T, strict=True))
                if method == "bins":
                    weights = sums.weight
                    per_bin_values[species] = {name: (estimate.values[name], errors[name]) for name in names}
                else:
                    rows += rows_from(self.centrality.name, species, method, estimate.values, errors)
                    size = len(observable.cumulant_names)
                    matrices[species, method] = matrix[:size, :size]
        bins = Bins.of(self.centrality, self.lows, self.binning.bin_width, weights, per_bin_values)
        return rows, replace(bins, events=self.events, used=self.used), matrices

    def _bootstrap(self, rng: np.random.Generator) -> dict[tuple[str, str], "Spread"]:
        spreads: dict[tuple[str, str], Spread] = {}
        for resampled in self.population.resamples(self.span, self.statistics.resamples, rng):
            for observable in self.population.observables:
                for method, (estimate, _) in self.estimates(observable, resampled).items():
                    spread = spreads.setdefault((observable.species, method), Spread())
                    spread.add(np.stack(list(estimate.values.values()), axis=-1))
        return spreads


def _errors(covariance: np.ndarray) -> np.ndarray:
    """Rounding can leave a variance of 0 slightly negative."""
    return np.sqrt(np.maximum(np.diagonal(covariance, 0, -1, -2), 0))


class Spread:
    """The running covariance of resampled values ``[resample, ..., quantity]``, some of them undefined."""

    def __init__(self) -> None:
        self._resamples = 0
        self._origin = self._pairs = self._firsts = self._seconds = np.zeros(())

    def add(self, values: np.ndarray) -> None:
        defined = np.isfinite(values)
        if not self._resamples:
            self._origin = np.where(defined, values, 0).sum(axis=0) / np.maximum(defined.sum(axis=0), 1)
        self._resamples += len(values)
        offsets = np.moveaxis(np.where(defined, values - self._origin, 0), 0, -1).copy()
        ones = np.moveaxis(defined, 0, -2).astype(float, order="C")
        self._pairs = self._pairs + ones.swapaxes(-1, -2) @ ones
        self._firsts = self._firsts + offsets @ ones
        self._seconds = self._seconds + offsets @ offsets.swapaxes(-1, -2)

    def covariance(self) -> np.ndarray:
        enough = self._pairs >= max(2, (1 - _UNDEFINED_SHARE) * self._resamples)
        pairs = np.where(enough, self._pairs, np.nan)
        return (self._seconds - self._firsts * self._firsts.swapaxes(-1, -2) / pairs) / (pairs - 1)

    def errors(self) -> np.ndarray:
        return _errors(self.covariance())
