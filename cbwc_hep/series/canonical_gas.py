"""Baryons that are conserved: the canonical ensemble of an ideal gas (Bzdak, Koch and Skokov, arXiv:1203.4529).

A collision with the net baryon number B has n pairs beside it, with P(n) ∝ z²ⁿ/(n!·Γ(|B| + n + 1)). If B is positive
there are B + n baryons and n antibaryons. Each of them is counted with a fixed chance, its share.
"""

from dataclasses import dataclass

import numpy as np

from .basis import weighted_cumulants
from .observables import Observable, Quantities
from .runs import ONE_RUN

# Above this many baryons and antibaryons, a formula gives z so well that the mean of n is right to 10⁻⁶.
_MANY = 100
_NEWTON_STEPS = 4


def pair_fugacity(net: np.ndarray, mean_pairs: np.ndarray) -> np.ndarray:
    """The z² with which there are ``mean_pairs`` on average, beside a ``net`` baryon number that is not negative."""
    from ..basics.numerics import hyp0f1

    # The identity z² = Var(n) + ⟨n⟩·(⟨n⟩ + B) is exact, and the variance has an asymptotic form.
    product, total = mean_pairs * (mean_pairs + net), 2 * mean_pairs + net
    few = total < _MANY
    fugacity = np.where(
        few, product + mean_pairs, product + product / np.maximum(total - 2 * product / np.maximum(total, 1) ** 2, 1)
    )
    z2, b, wanted = fugacity[few], net[few], mean_pairs[few]
    for _ in range(_NEWTON_STEPS):
        mean = z2 / (b + 1) * hyp0f1(b + 2, z2) / hyp0f1(b + 1, z2)
        z2 = z2 * np.exp((wanted - mean) / np.maximum(z2 - mean * (mean + b), 1e-300))
    fugacity[few] = z2
    return np.asarray(fugacity)


def pair_distribution(net: np.ndarray, mean_pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Numbers of pairs ``[case, point]`` and their probabilities, for each net number and mean number of pairs.

    A wide distribution is smooth, so every few of its numbers stand for those between without any loss of precision.
    """
    from ..basics.numerics import gammaln, xlogy

    if not mean_pairs.any():
        return np.zeros((len(net), 1)), np.ones((len(net), 1))
    width = np.sqrt(mean_pairs)[:, np.newaxis]  # at least the standard deviation, and at most √2 times it
    step = np.maximum(np.floor(width / 4), 1)
    first = np.maximum(np.floor(mean_pairs[:, np.newaxis] - 10 * width), 0)
    pairs = first + step * np.arange(np.max((20 * width + 25) / step))
    log = xlogy(pairs, pair_fugacity(net, mean_pairs)[:, np.newaxis])
    log -= gammaln(pairs + 1) + gammaln(net[:, np.newaxis] + pairs + 1)
    for _ in range(3):  # Newton's method makes the mean exact
        probability = np.exp(log - log.max(axis=1, keepdims=True))
        probability /= probability.sum(axis=1, keepdims=True)
        excess = pairs - mean_pairs[:, np.newaxis]
        offset, variance = (np.sum(probability * excess**power, axis=1, keepdims=True) for power in (1, 2))
        log -= excess * offset / np.maximum(variance, 1e-300)
    return pairs, probability


def draw_pairs(rng: np.random.Generator, net: np.ndarray, mean_pairs: np.ndarray) -> np.ndarray:
    """A random number of pairs for each event. Poisson numbers, which spread a little more, are drawn and rejected."""
    from ..basics.numerics import gammaln

    drawn, waiting = np.zeros(len(net), np.int64), np.flatnonzero(mean_pairs > 0)
    ratio = np.ones(len(net))
    ratio[waiting] = pair_fugacity(net[waiting].astype(float), mean_pairs[waiting]) / mean_pairs[waiting]
    while len(waiting):
        pairs, b, r = rng.poisson(mean_pairs[waiting]), net[waiting], ratio[waiting]
        likeliest = np.maximum(np.floor(r - b), 0)  # where P(n) over the Poisson probability is largest
        log_chance = (pairs - likeliest) * np.log(r) - gammaln(b + pairs + 1) + gammaln(b + likeliest + 1)
        accepted = rng.random(len(waiting)) < np.exp(log_chance)
        drawn[waiting[accepted]], waiting = pairs[accepted], waiting[~accepted]
    return drawn


@dataclass(frozen=True)
class CanonicalGas:
    """So many ``baryons`` and ``antibaryons`` on average, with a fixed difference, and the shares that are counted."""

    baryons: float
    antibaryons: float
    share: float
    antibaryon_share: float

    def series(self, observable: Observable, *, factorial: bool = False) -> np.ndarray:
        """The series that generates the cumulants of a species, or its ``factorial`` cumulants."""
        basis = observable.basis
        u, v = (observable.poisson_series(name) for name in ("protons", "antiprotons"))
        if factorial:
            u, v = (np.where(np.equal(basis.degrees, 1), series, 0) for series in (u, v))
        # Basis.log takes the constant term as 1, so these are log(1 + p·u) and log(1 + p̄·v).
        of_baryon, of_antibaryon = basis.log(self.share * u), basis.log(self.antibaryon_share * v)
        net, mean_pairs = self.baryons - self.antibaryons, min(self.baryons, self.antibaryons)
        pairs, probability = pair_distribution(np.array([abs(net)]), np.array([mean_pairs]))
        cumulants = weighted_cumulants(pairs[0], probability[0], ONE_RUN, basis.order)[:, 0]
        cumulants[0] = mean_pairs
        unpaired = net * of_baryon if net >= 0 else -net * of_antibaryon
        return np.asarray(unpaired + basis.compose(cumulants, of_baryon + of_antibaryon))

    def quantities(self, observable: Observable) -> Quantities:
        """The cumulants, factorial cumulants and ratios of a species."""
        values = observable.quantities(self.series(observable))
        if observable.has_factorial:  # from their own series, in which small ones keep their digits
            factorial = observable.basis.derivatives(self.series(observable, factorial=True))
            values |= {f"F{order}": factorial[order] for order in range(1, len(factorial))}
        return observable.with_ratios(values)
