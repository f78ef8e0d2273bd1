"""The bias of CBWC in the fitted model.

At the volume y, with u = eᵗ − 1 for protons and likewise for antiprotons, the moment generating function at each M is

    exp(u·n(y)) · exp(u·s(y)·(a₁·Δ + a₂·Δ²)) P(M | y)

Its average over y gives each bin's cumulants, and so CBWC. The truth is u·⟨n⟩.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..analysis.measure import ClassMeasurement
from ..series.observables import Observable, Quantities, divide
from ..series.sums import Sums
from .fit import FittedModel
from .yields import difference


@dataclass(frozen=True)
class Moments:
    """At each multiplicity: the ``series`` of an event about its ``centre``, and the ``true`` cumulant series."""

    centre: np.ndarray
    series: np.ndarray
    true: np.ndarray


def moments_of(
    observable: Observable, fitted: FittedModel, multiplicity: np.ndarray, rates: dict[str, float]
) -> Moments:
    """The centres are M times the counts' ``rates``. Arrays are ``[term, M]``."""
    basis = observable.basis
    u = {name: observable.poisson_series(name) for name in observable.loadings}
    poisson = sum(np.multiply.outer(u[name], fitted.yields[name].mean) for name in u)
    couplings = sum(np.multiply.outer(u[name], fitted.yields[name].couplings) for name in u)
    at = np.minimum(multiplicity, fitted.joint.shape[1] - 1)
    correlated = _exp_of_differences(observable, np.asarray(couplings), fitted.joint)[..., at]

    centre = np.outer(observable.variables({name: np.array(rates[name]) for name in u}), multiplicity)
    log = np.repeat(np.asarray(poisson)[..., np.newaxis], len(at), axis=-1)
    log[basis.linear] -= centre[: len(basis.linear), np.newaxis]
    series = basis.multiply(basis.exp(log), correlated).sum(axis=1)
    return Moments(centre, series / series[0], poisson @ correlated[0] / series[0])


def _exp_of_differences(observable: Observable, couplings: np.ndarray, joint: np.ndarray) -> np.ndarray:
    """exp(Σ couplings[term, d - 1, atom]·Δᵈ) applied to ``joint``: the recursion of a series' exp, with operators."""
    basis = observable.basis
    out = np.zeros((basis.size, *joint.shape))
    out[0] = joint
    differences: list[list[np.ndarray]] = []
    for term in range(basis.size):
        for i, j in basis.pairs[term][1:]:
            for coupling, shifted in zip(couplings[i], differences[j], strict=True):
                out[term] += (basis.degrees[i] / basis.degrees[term] * coupling)[:, np.newaxis] * shifted
        differences.append([difference(out[term])])
        while len(differences[-1]) < couplings.shape[1]:
            differences[-1].append(difference(differences[-1][-1]))
    return out


def bias(
    observable: Observable, measurement: ClassMeasurement, moments: Sequence[Moments], events: np.ndarray
) -> tuple[Quantities, Quantities]:
    """CBWC over the bins that it uses minus the truth of the whole class, and that truth.

    There are ``moments`` and ``events[resample, M]`` for each resample. Joined bins have lost their trend, so they
    count as if they were apart.
    """
    span = measurement.span
    weight = events[:, span].clip(0)
    series, true = (
        np.stack([getattr(of_resample, name)[:, span] for of_resample in moments], axis=1)
        for name in ("series", "true")
    )
    sums = Sums(observable.basis, moments[0].centre[:, span], weight, (series * weight)[np.newaxis], None)
    bins = sums.pooled(measurement.starts)
    used = bins.weight * measurement.used[measurement.groups.owners]
    cbwc = divide(np.sum(np.where(used > 0, bins.cumulants("moments"), 0) * used, axis=-1), used.sum(axis=-1))
    true = divide(np.sum(true * weight, axis=-1), weight.sum(axis=-1))
    return observable.quantities(cbwc - true), observable.quantities(true)
