"""From the sums of each bin to per-bin and averaged values, with delta-method errors.

To first order an estimate moves by Σ w·(influence · Y) over the events, so its variance is a
quadratic form in the sums Σ w²·Yᵢ·Yⱼ. An influence is an array ``[term of Y, bin]``.
"""

from dataclasses import dataclass
from types import EllipsisType

import numpy as np

from ..series.observables import Observable, Quantities, divide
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


def per_group(
    observable: Observable, bins: Sums, estimator: str, groups: Groups | None = None, trend: np.ndarray | None = None
) -> Estimate:
    """Estimate the cumulants, factorial cumulants and raw moments in each group of bins.

    By default each bin is a group.

    The ``trend`` is how far each bin's mean lies from its group's because of its multiplicity. It is taken out of the
    cumulants from the second on, while the means and the raw moments keep it.
    """
    basis, groups = bins.basis, groups or Groups.of_single_bins(bins.size)
    plain = level = bins.pooled(groups.starts)
    if trend is not None:
        level = bins.shifted(-trend).pooled(groups.starts)
    cumulants, moments = level.cumulants(estimator), plain.moments()
    if trend is not None and (2, 0) in basis.index:  # where the trend is all there is, only rounding errors are left
        varies = ~(np.abs(cumulants[basis.index[2, 0]]) < 10 * _ROUNDING)
        cumulants[[term for term, (a, _) in enumerate(basis.exponents) if a]] *= varies
    cumulants[basis.linear] = moments[basis.linear]
    wider = np.ones((basis.size, 1))
    if estimator == "kstat" and groups.joins_any:
        wider = widening(basis, level.events.reshape(-1, level.size).mean(axis=0), groups)
        if len(bins.powers) < basis.order:  # normal resamples spread just as the delta method says
            cumulants = cumulants * wider[:, np.newaxis]
    values = observable.quantities(cumulants, moments)
    if bins.products is None:
        return Estimate(values)

    # δ log H = δH / H, where a bin adds its Y to H about the group's centre. The raw moments are linear in H.
    owners, weight = groups.owners, plain.weight[groups.owners]
    distance = bins.centre - level.centre[:, owners] - (0 if trend is None else trend)
    log_ratio = -basis.log(level.mean())[:, owners]
    log_ratio[basis.linear] += distance[: len(basis.linear)]
    of_cumulants = basis.multiplier(basis.exp(log_ratio))
    if groups.joins_any and estimator == "kstat":
        of_cumulants *= wider[:, np.newaxis, owners]
    of_moments = basis.multiplier(basis.exp_linear(*bins.centre))
    of_moments[:, 0] -= moments[:, owners]
    of_cumulants[basis.linear] = of_moments[basis.linear]
    return Estimate(values, observable.quantities(of_cumulants / weight, of_moments / weight), owners)


def with_ratios(observable: Observable, estimate: Estimate) -> Estimate:
    """The estimate with the ratios of its quantities added, and with their influences."""
    values = observable.with_ratios(estimate.values)
    if estimate.influences is None:
        return Estimate(values)
    influences = dict(estimate.influences)
    for name, (top, bottom) in observable.ratios.items():
        change = influences[top] - estimate.in_bins(values[name]) * influences[bottom]
        influences[name] = divide(change, estimate.in_bins(estimate.values[bottom]))
    return Estimate(values, influences, estimate.owners)


def average(observable: Observable, bins: Estimate, weights: np.ndarray, ratios: str) -> Estimate:
    """The CBWC average over the last axis. Bins of weight 0 are left out."""
    if ratios == "per-bin":
        bins = with_ratios(observable, bins)
    used = weights > 0
    total = weights.sum(axis=-1)
    shares = divide(weights, total[..., np.newaxis])
    values = {name: np.sum(shares * np.where(used, v, 0), axis=-1) for name, v in bins.values.items()}
    if "C1" in values:
        scale = np.sum(shares * np.where(used, np.abs(bins.values["C1"]), 0), axis=-1)
        values["C1"] = np.where(np.abs(values["C1"]) < _ROUNDING * scale, 0.0, values["C1"])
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


def covariances(estimate: Estimate, sums: Sums, names: list[str]) -> np.ndarray:
    """Each bin's part ``[bin, name, name]`` of the delta-method covariance matrix."""
    assert estimate.influences is not None
    assert sums.products is not None
    influences = by_bin(np.stack([estimate.influences[name] for name in names]))
    return np.asarray(influences @ by_bin(sums.products) @ influences.transpose(0, 2, 1))
