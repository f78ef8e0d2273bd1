"""From the sums of each bin to per-bin and averaged values, with delta-method errors.

To first order an estimate moves by Σ w·(influence · Y) over the events, so its variance is a
quadratic form in the sums Σ w²·Yᵢ·Yⱼ. An influence is an array ``[term of Y, bin]``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import EllipsisType

import numpy as np

from ..series.observables import IMAGINARY_STEP, Observable, Quantities, baseline_name, divide
from ..series.sums import Sums, by_bin
from .joining import Groups, widening

# A mean this far below the spread is the rounding error of an exact 0, and must not be divided by.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Estimate:
    """The ``values`` of the quantities in each group of bins.

    For the delta method it also has their ``influences`` in each bin. ``owners`` gives the group that each bin belongs
    to.
    """

    values: Quantities
    influences: Quantities | None = None
    owners: np.ndarray | EllipsisType = ...

    def in_bins(self, values: np.ndarray) -> np.ndarray:
        """The values of the groups, repeated for each of their bins."""
        return values[self.owners]


class GroupedBins:
    """The sums of some ``bins``, pooled into ``groups``. By default each bin is a group.

    The ``trend`` is how far each bin's mean lies from its group's because of its multiplicity. It is taken out of the
    cumulants from the second on, while the means and the raw moments keep it.
    """

    def __init__(self, bins: Sums, groups: Groups | None = None, trend: np.ndarray | None = None) -> None:
        self._bins, self._basis, self._trend = bins, bins.basis, trend
        self._groups = groups or Groups.of_single_bins(bins.size)
        self._pooled = self._without_trend = bins.pooled(self._groups.starts)
        if trend is not None:
            self._without_trend = bins.shifted(-trend).pooled(self._groups.starts)
        self._moments = self._pooled.moments()

    def values(self, observable: Observable, estimator: str) -> Estimate:
        """The cumulants, factorial cumulants and raw moments in each group."""
        return self._estimate(observable, self._without_trend.cumulants(estimator))

    def values_of_draw(self, data: "GroupedBins", observable: Observable, estimator: str) -> Estimate:
        """The same, if these bins are a normal draw from those of the ``data``.

        Such resamples spread just as the delta method says, so their distance from the data is widened likewise.
        """
        sums = data._without_trend
        drawn, measured = sums.cumulants_of_draw(self._without_trend, estimator), sums.cumulants(estimator)
        distance = (drawn - measured[:, np.newaxis]) * data._widening(estimator)[:, np.newaxis]
        return self._estimate(observable, measured[:, np.newaxis] + distance)

    def values_and_influences(self, observable: Observable, estimator: str) -> Estimate:
        """The values of the data, with what the delta method needs for their errors."""
        basis, owners = self._basis, self._groups.owners
        of_moments = self._influence_on_moments()
        of_cumulants = self._influence_on_cumulants() * self._widening(estimator)[:, np.newaxis, owners]
        of_cumulants[basis.linear] = of_moments[basis.linear]
        weight = self._pooled.weight[owners]
        influences = observable.quantities(of_cumulants / weight, of_moments / weight)
        return Estimate(self.values(observable, estimator).values, influences, owners)

    def _estimate(self, observable: Observable, cumulants: np.ndarray) -> Estimate:
        """The quantities of each group, from the series that generates its cumulants without the trend."""
        basis = self._basis
        for variable, square in enumerate([(2, 0), (0, 2)]):
            if self._trend is not None and square in basis.index:
                # Where the trend is all there is, only rounding errors are left.
                varies = ~(np.abs(cumulants[basis.index[square]]) < 10 * _ROUNDING)
                cumulants[[place for place, term in enumerate(basis.exponents) if term[variable]]] *= varies
        cumulants[basis.linear] = self._moments[basis.linear]
        return Estimate(observable.quantities(cumulants, self._moments))

    def _widening(self, estimator: str) -> np.ndarray:
        """The factor ``[term, group]`` on the errors, which only the k-statistics of joined bins need."""
        pooled = self._without_trend
        if estimator != "kstat" or not self._groups.joins_any:
            return np.ones((self._basis.size, pooled.size))
        return widening(self._basis, pooled.events, self._groups)

    def _influence_on_cumulants(self) -> np.ndarray:
        """δ log H = δH / H, where a bin adds its Y to H about its group's centre."""
        basis, owners, pooled = self._basis, self._groups.owners, self._without_trend
        distance = self._bins.centre - pooled.centre[:, owners] - (0 if self._trend is None else self._trend)
        log_ratio = -basis.log(pooled.mean())[:, owners]
        log_ratio[basis.linear] += distance[: len(basis.linear)]
        return basis.multiplier(basis.exp(log_ratio))

    def _influence_on_moments(self) -> np.ndarray:
        """The raw moments are linear in H, so an event moves them by its own, less their mean."""
        influence = self._basis.multiplier(self._basis.exp_linear(*self._bins.centre))
        influence[:, 0] -= self._moments[:, self._groups.owners]
        return influence


def with_ratios(observable: Observable, estimate: Estimate) -> Estimate:
    """The estimate with the ratios of its quantities added, and with their influences."""
    values = observable.with_ratios(estimate.values)
    if estimate.influences is None:
        return Estimate(values)
    influences = dict(estimate.influences)
    for name, formula in observable.formulas.items():
        slopes = {argument: formula.slope(estimate.values, argument) for argument in formula.arguments}
        influences[name] = np.sum([estimate.in_bins(slope) * influences[by] for by, slope in slopes.items()], axis=0)
    return Estimate(values, influences, estimate.owners)


def average(observable: Observable, bins: Estimate, weights: np.ndarray, ratios: str) -> Estimate:
    """The CBWC average over the last axis. Bins of weight 0 are left out."""
    if ratios == "per-bin":
        bins = with_ratios(observable, bins)
    used = weights > 0
    total = weights.sum(axis=-1)
    shares = divide(weights, total[..., np.newaxis])

    def averaged(of_bins: np.ndarray) -> np.ndarray:
        return np.asarray(np.einsum("...b,...b->...", shares, np.where(used, of_bins, 0)))

    values = {name: averaged(of_bins) for name, of_bins in bins.values.items()}
    for name in values.keys() & {"C1", baseline_name(3)}:  # Ratios divide by these, and their bins can cancel.
        scale = averaged(np.abs(bins.values[name]))
        values[name] = np.where(np.abs(values[name]) < _ROUNDING * scale, 0.0, values[name])
    influences = None
    if bins.influences is not None:
        influences = {}
        for name in values:
            influence = bins.in_bins(shares) * bins.influences[name]
            # An event also raises the weight of its bin.
            influence[0] += divide(bins.in_bins(bins.values[name]) - values[name], total)
            influences[name] = np.where(bins.in_bins(used), influence, 0)
    mean = Estimate(values, influences)
    return mean if ratios == "per-bin" else with_ratios(observable, mean)


def averaged_in_runs(groups: Estimate, weights: np.ndarray, runs: Groups) -> Estimate:
    """The averages over each of some ``runs`` of groups. Groups of weight 0 are left out."""
    used, totals = weights > 0, runs.total(weights)[..., runs.owners]
    shares = np.where(used, divide(weights, totals), 0)
    values = {name: runs.total(shares * np.where(used, each, 0)) for name, each in groups.values.items()}
    if groups.influences is None:
        return Estimate(values)
    influences = {}
    for name, mean in values.items():
        influence = groups.in_bins(shares) * groups.influences[name]
        # An event also raises the weight of its group.
        influence[0] += groups.in_bins(divide(groups.values[name] - mean[runs.owners], totals))
        influences[name] = np.where(groups.in_bins(used), influence, 0)
    return Estimate(values, influences, groups.in_bins(runs.owners))


def transformed(estimate: Estimate, function: Callable[[Quantities], Quantities]) -> Estimate:
    """The estimate of the quantities that a ``function`` makes of another's. It must also take complex numbers."""
    values = function(estimate.values)
    if estimate.influences is None:
        return Estimate(values)
    influences: Quantities = {}
    for argument, influence in estimate.influences.items():
        moved = function(estimate.values | {argument: estimate.values[argument] + 1j * IMAGINARY_STEP})
        for name, value in moved.items():
            slope = estimate.in_bins(np.imag(value) / IMAGINARY_STEP)
            # An argument that is undefined must not spoil the quantities that do not depend on it.
            influences[name] = influences.get(name, 0) + np.where(slope == 0, 0, slope * influence)
    return Estimate(values, influences, estimate.owners)


def covariances(estimate: Estimate, sums: Sums, names: list[str]) -> np.ndarray:
    """Each bin's part ``[bin, name, name]`` of the delta-method covariance matrix."""
    assert estimate.influences is not None
    assert sums.products is not None
    influences = by_bin(np.stack([estimate.influences[name] for name in names]))
    return np.asarray(influences @ by_bin(sums.products) @ influences.transpose(0, 2, 1))
