"""From the sums of each bin to per-bin and averaged values, with delta-method errors.

To first order an estimate moves by Σ w·(influence · Y) over the events, so its variance is a
quadratic form in the sums Σ w²·Yᵢ·Yⱼ. An influence is an array ``[term of Y, bin]``.
"""

from dataclasses import dataclass

import numpy as np

from ..series.observables import Observable, Quantities, divide
from ..series.sums import Sums

# A mean this far below the spread is the rounding error of an exact 0, and must not be divided by.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Estimate:
    """Values, and for the delta method their influences."""

    values: Quantities
    influences: Quantities | None = None


def per_bin(observable: Observable, sums: Sums, estimator: str) -> Estimate:
    """The quantities of each bin that are linear in its cumulants and moments."""
    basis = sums.basis
    moments = sums.moments()
    values = observable.quantities(sums.cumulants(estimator), moments)
    if sums.products is None:
        return Estimate(values)
    # δ log H = δH / H, and the raw moments are linear in H.
    of_cumulants = basis.multiplier(basis.exp(-basis.log(sums.mean())))
    of_moments = basis.multiplier(basis.exp_linear(*sums.centre))
    of_moments[:, 0] -= moments
    return Estimate(values, observable.quantities(of_cumulants / sums.weight, of_moments / sums.weight))


def with_ratios(observable: Observable, estimate: Estimate) -> Estimate:
    values = observable.with_ratios(estimate.values)
    if estimate.influences is None:
        return Estimate(values)
    influences = dict(estimate.influences)
    for top, bottom in observable.ratios:
        change = influences[top] - values[f"{top}/{bottom}"] * influences[bottom]
        influences[f"{top}/{bottom}"] = divide(change, estimate.values[bottom])
    return Estimate(values, influences)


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
            influence = shares * bins.influences[name]
            # An event also raises the weight of its bin.
            influence[0] += divide(bins.values[name] - values[name], total)
            influences[name] = np.where(used, influence, 0)
    mean = Estimate(values, influences)
    return mean if ratios == "per-bin" else with_ratios(observable, mean)


def covariances(estimate: Estimate, sums: Sums, names: list[str]) -> np.ndarray:
    """Each bin's part ``[bin, name, name]`` of the delta-method covariance matrix."""
    assert estimate.influences is not None
    assert sums.products is not None
    influences = np.moveaxis(np.stack([estimate.influences[name] for name in names]), -1, 0).copy()
    return influences @ np.moveaxis(sums.products, -1, 0).copy() @ influences.transpose(0, 2, 1)
