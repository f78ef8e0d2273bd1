"""The distribution of the multiplicity at a fixed volume, which the Glauber fit and the diagnosis share.

It has a mean y and the variance ω·y. It is a negative binomial for ω above 1, a Poisson distribution at 1, and a
binomial below 1, as at a few GeV where most charged particles are the protons that were there before.
"""

import numpy as np

LOWEST_OMEGA = 0.3
# The two families are evaluated no nearer to ω = 1 than this, where each is a Poisson distribution for all purposes.
_NEAREST_TO_POISSON = 1e-4
# So many standard deviations from the mean, the cumulative distribution is taken as 0 or 1.
_REACH = 8


def probabilities(means: np.ndarray, omega: float, size: int) -> np.ndarray:
    """P(M | y) as ``[mean, M]`` for M from 0 to before ``size``. One ratio of neighbours serves every ω."""
    m = np.arange(size - 1)
    ratios = np.maximum(means[:, np.newaxis] + (omega - 1) * m, 0) / (omega * (m + 1))
    log = np.zeros((len(means), size))
    log[:, 1:] = np.cumsum(np.log(np.maximum(ratios, 1e-300)), axis=1)
    unnormalised = np.exp(np.maximum(log - log.max(axis=1, keepdims=True), -230))  # denormal numbers are slow
    return np.asarray(unnormalised / unnormalised.sum(axis=1, keepdims=True))


def probabilities_below(means: np.ndarray, omega: float, edges: np.ndarray) -> np.ndarray:
    """P(M < edge | y) as ``[mean, edge]``."""
    from ..basics.numerics import betainc

    y, edge = np.broadcast_arrays(np.maximum(means, 1e-9)[:, np.newaxis], np.asarray(edges, dtype=float))
    below = (edge > y).astype(float)
    near = (edge > 0) & (np.abs(np.sqrt(edge) - np.sqrt(y)) < _REACH * np.sqrt(max(omega, 1)) / 2)
    y, edge = y[near], edge[near]
    if omega >= 1:
        omega = max(omega, 1 + _NEAREST_TO_POISSON)
        below[near] = betainc(y / (omega - 1), edge, 1 / omega)
    else:
        omega = min(omega, 1 - _NEAREST_TO_POISSON)
        trials = y / (1 - omega)
        below[near] = betainc(np.maximum(trials - edge + 1, 1e-9), edge, omega)
    return below
