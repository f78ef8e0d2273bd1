"""The sums from which cumulants and their errors follow, with or without efficiency correction.

Each event has a series Y(t, s) whose mean is the moment generating function. Without losses
Y = exp(x·t + y·s). With them, Y is the product over the detected particles of
1 + (exp(x·t + y·s) − 1)/ε. Y is always centred, by a factor exp(−centre·t), before powers are taken.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import comb, factorial

import numpy as np

from .basis import Basis, basis_of
from .observables import Observable

_BLOCK = 8192


@dataclass(frozen=True)
class Sums:
    """Sums over the events of each group. Groups are the last axis; resamples may come before it.

    With event weights w: ``powers[k - 1]`` is the series Σ (w·Y)ᵏ, for the estimators, and
    ``products[i, j]`` is Σ w²·Yᵢ·Yⱼ, for the delta method.
    """

    basis: Basis
    centre: np.ndarray
    events: np.ndarray
    powers: np.ndarray
    products: np.ndarray | None

    @property
    def weight(self) -> np.ndarray:
        return self.powers[0, 0]

    def take(self, groups: np.ndarray | slice) -> "Sums":
        products = None if self.products is None else self.products[..., groups]
        centre, events, powers = (a[..., groups] for a in (self.centre, self.events, self.powers))
        return Sums(self.basis, centre, events, powers, products)

    def truncated(self, basis: Basis) -> "Sums":
        """The sums for a basis of lower order."""
        terms = [self.basis.index[term] for term in basis.exponents]
        products = None if self.products is None else self.products[terms][:, terms]
        return Sums(basis, self.centre, self.events, self.powers[: basis.order, terms], products)

    def weighted(self, weights: np.ndarray) -> "Sums":
        """The sums with one more weight for the events of each group."""
        powers = np.stack([power * weights**k for k, power in enumerate(self.powers, 1)])
        products = None if self.products is None else self.products * weights**2
        return replace(self, powers=powers, products=products)

    def pooled(self, starts: np.ndarray) -> "Sums":
        """Join the runs of groups that begin at ``starts``, each about a common centre."""
        groups = self.centre.shape[1]
        if len(starts) == groups:
            return self
        size = self.events.reshape(-1, groups).sum(axis=0) + 1e-9
        centre = np.rint(np.add.reduceat(self.centre * size, starts, axis=1) / np.add.reduceat(size, starts))
        shift = self.centre - np.repeat(centre, np.diff(starts, append=groups), axis=1)
        powers = [
            np.add.reduceat(self.basis.multiply(power, self.basis.exp_linear(*(k * shift))), starts, axis=-1)
            for k, power in enumerate(self.powers, 1)
        ]
        products = None
        if self.products is not None:
            move = np.moveaxis(self.basis.multiplier(self.basis.exp_linear(*shift)), -1, 0).copy()
            moved = move @ np.moveaxis(self.products, -1, 0).copy() @ move.transpose(0, 2, 1)
            products = np.moveaxis(np.add.reduceat(moved, starts), 0, -1)
        events = np.add.reduceat(self.events, starts, axis=-1)
        return Sums(self.basis, centre, events, np.stack(powers), products)

    def mean(self) -> np.ndarray:
        """The mean of Y: the generating function of the moments about the centre."""
        return self.powers[0] / np.where(self.weight > 0, self.weight, np.nan)

    def moments(self) -> np.ndarray:
        """The generating function of the raw moments."""
        return self.basis.multiply(self.mean(), self.basis.exp_linear(*self.centre))

    def cumulants(self, estimator: str) -> np.ndarray:
        """The cumulant generating function, by the estimator ``kstat`` or ``moments``."""
        mean = self.mean()
        series = self._unbiased_log() if estimator == "kstat" else self.basis.log(mean)
        for term, centre in zip(((1, 0), (0, 1)), self.centre, strict=True):
            if (i := self.basis.index.get(term)) is not None:
                series[i] = mean[i] + centre
        return series

    def _unbiased_log(self) -> np.ndarray:
        """log H as a polynomial in H, with each Hʳ replaced by the mean of Y₁…Yᵣ over distinct events.

        Those means are elementary symmetric polynomials, which Newton's identities give from the
        power sums. Without losses or weights the result is Fisher's k-statistics.
        """
        basis = self.basis
        symmetric = [self.powers[0]]
        for r in range(2, basis.order + 1):
            total = (-1) ** (r - 1) * self.powers[r - 1]
            for k in range(1, r):
                total += (-1) ** (k - 1) * basis.multiply(symmetric[r - k - 1], self.powers[k - 1])
            symmetric.append(total / r)
        means = []
        for r, e in enumerate(symmetric, 1):
            # Where fewer than r events carry nearly all the weight, only rounding errors are left.
            enough = (self.events >= r) & (e[0] > 1e-6 * self.weight**r / factorial(r))
            means.append(e / np.where(enough, e[0], np.nan))
        out = np.zeros(self.powers.shape[1:])
        for i, n in enumerate(basis.degrees):
            for r in range(1, n + 1):
                out[i] += (-1) ** (r - 1) * comb(n, r) / r * means[r - 1][i]
        return out


def concatenate(parts: list[Sums]) -> Sums:
    """The groups of all parts, in a row."""
    centre, events, powers, products = (
        np.concatenate([getattr(part, name) for part in parts], axis=-1)
        for name in ("centre", "events", "powers", "products")
    )
    return Sums(parts[0].basis, centre, events, powers, products)


def bernoulli_cumulants(efficiency: np.ndarray, order: int) -> np.ndarray:
    """The cumulants ``[n - 1, particle]`` at p = 1/ε: the derivatives of one particle's log Y."""
    basis = basis_of(order)
    return basis.derivatives(basis.log(np.multiply.outer(basis.exp_linear(1.0), 1 / efficiency)))[1:]


def accumulate(
    observable: Observable,
    particles: Mapping[str, np.ndarray],
    starts: np.ndarray,
    counts: np.ndarray,
    resampled: np.ndarray | None = None,
) -> Sums:
    """Sum over units (cells or events) in the runs that begin at ``starts``.

    ``particles`` holds, for each count, either the numbers ``[unit]`` or, with losses, the sums of
    :func:`bernoulli_cumulants` over the unit's particles, ``[n - 1, unit]``. A unit stands for
    ``counts`` events, or in a bootstrap for ``resampled[resample]`` events.
    """
    basis = observable.basis
    lossless = all(values.ndim == 1 for values in particles.values())
    xy = observable.variables(particles if lossless else {n: v[0] for n, v in particles.items()})
    events = np.add.reduceat(counts, starts)
    # Whole-number centres keep the sums of lossless counts exact.
    centre = np.rint(np.add.reduceat(xy * counts.astype(float), starts, axis=1) / events)
    edges = np.append(starts, len(counts))
    centred = xy - np.repeat(centre, np.diff(edges), axis=1)

    weights = counts if resampled is None else resampled
    kept = 1 if lossless else basis.order
    powers = np.zeros((len(starts), kept * basis.size, *weights.shape[:-1]))
    products = np.zeros((len(starts), basis.size, basis.size)) if resampled is None else None
    for low in range(0, len(counts), _BLOCK):
        block = slice(low, min(low + _BLOCK, len(counts)))
        if lossless:
            terms = basis.exp_linear(*centred[:, block])
        else:
            terms = _lossy_powers(observable, {n: v[:, block] for n, v in particles.items()}, centred[:, block])
        weight = weights[..., block].astype(float)
        first, last = np.searchsorted(starts, [block.start, block.stop - 1], side="right") - 1
        for group in range(first, last + 1):
            run = slice(max(edges[group] - low, 0), edges[group + 1] - low)
            powers[group] += terms[:, run] @ weight[..., run].T
            if products is not None:
                y = terms[: basis.size, run]
                products[group] += (y * weight[run]) @ y.T

    powers = np.moveaxis(powers, 0, -1).reshape(kept, basis.size, *weights.shape[:-1], len(starts))
    if lossless:  # Yᵏ(t) = Y(k·t)
        degrees = np.array(basis.degrees, dtype=float)
        powers = np.stack([(powers[0].T * k**degrees).T.copy() for k in range(1, basis.order + 1)])
    return Sums(
        basis,
        centre,
        events if resampled is None else np.add.reduceat(resampled, starts, axis=-1),
        powers,
        None if products is None else np.moveaxis(products, 0, -1),
    )


def _lossy_powers(observable: Observable, particles: Mapping[str, np.ndarray], centred: np.ndarray) -> np.ndarray:
    """The coefficients of Y, Y², … for each unit, stacked."""
    basis = observable.basis
    log = np.zeros((basis.size, centred.shape[1]))
    for name in observable.loadings:
        for i, factor in enumerate(observable.poisson_series(name)):
            if factor and basis.degrees[i] > 1:
                log[i] += factor * particles[name][basis.degrees[i] - 1]
    for term, values in zip(((1, 0), (0, 1)), centred, strict=True):
        if term in basis.index:
            log[basis.index[term]] = values
    return np.concatenate([basis.exp(k * log) for k in range(1, basis.order + 1)])
