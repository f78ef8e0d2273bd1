"""The model's probability distributions, computed in logarithms and from positive terms only.

At a given M the resonances' protons are multinomial, and the primordial ones negative multinomial
with shape k + M. P(N, Nbar | M) is the convolution of the two.
"""

import math
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..basics import limits
from ..basics.errors import InputError
from ..basics.numerics import gammaln, xlogy
from .conserved import conserved_baryons
from .formulas import mean_volume
from .parameters import Parameters


def _log_rising(shape: float, n: np.ndarray) -> np.ndarray:
    """log(Γ(shape + n) / (Γ(shape)·shapeⁿ)). Stirling's series avoids the cancellation at large shapes."""
    if shape < 100:
        return np.asarray(gammaln(shape + n) - gammaln(shape) - n * math.log(shape))
    a, b = 1 / (shape + n), 1 / shape
    return np.asarray(
        (shape + n - 0.5) * np.log1p(n / shape) - n + (a - b) / 12 - (a**3 - b**3) / 360 + (a**5 - b**5) / 1260
    )


def log_gamma_poisson(shape: float, *pairs: tuple[np.ndarray, float]) -> np.ndarray:
    """log P of Poisson numbers, each given with its mean, that share a Gamma-distributed volume."""
    log = np.sum(np.broadcast_arrays(*(xlogy(n, mean) - gammaln(n + 1.0) for n, mean in pairs)), axis=0)
    total, mean = np.sum(np.broadcast_arrays(*(n for n, _ in pairs)), axis=0), sum(mean for _, mean in pairs)
    if math.isinf(shape):
        return np.asarray(log - mean)
    return np.asarray(log + _log_rising(shape, total) - (shape + total) * math.log1p(mean / shape))


def log_multiplicity(model: Parameters, multiplicity: np.ndarray) -> np.ndarray:
    """The logarithm of P(M), which is a negative binomial."""
    return log_gamma_poisson(model.k, (multiplicity, model.mean_multiplicity))


def support(model: Parameters, low: int, high: int | None, depth: float) -> tuple[np.ndarray, np.ndarray]:
    """The multiplicities in [low, high) with P within e^−depth of the largest there, and their relative P."""
    last = math.inf if high is None else high - 1
    if last < low or (low and not model.mean_multiplicity):
        return np.zeros(0, np.int64), np.zeros(0)
    peak = int(min(max(model.mean_multiplicity * (1 - 1 / model.k), low), last))
    floor = log_multiplicity(model, np.array(peak)) - depth
    ends = []
    for direction, end in ((-1, low), (1, last)):
        reach = 1
        while reach < abs(end - peak) and log_multiplicity(model, np.array(peak + direction * reach)) > floor:
            reach *= 2
            if reach > limits.MODEL_MULTIPLICITIES:
                raise InputError(f"The model spans more than {limits.MODEL_MULTIPLICITIES:,} multiplicities. Raise k.")
        ends.append(int(peak + direction * min(reach, abs(end - peak))))
    multiplicity = np.arange(ends[0], ends[1] + 1)
    log = log_multiplicity(model, multiplicity)
    return multiplicity[log > floor], np.exp(log[log > floor] - log.max())


def _numbers(*given: ArrayLike | None) -> tuple[list[np.ndarray], np.ndarray]:
    """The numbers broadcast, with 0 for what is not given or not possible, and where all are possible."""
    arrays = np.broadcast_arrays(*(np.asarray(0 if numbers is None else numbers, dtype=float) for numbers in given))
    if not np.isfinite(arrays).all():
        raise InputError("Numbers of particles must be finite.")
    possible = np.logical_and.reduce([(n >= 0) & (n == np.floor(n)) for n in arrays])
    return [np.where(possible, n, 0).astype(np.int64) for n in arrays], possible


def _conserving(model: Parameters, *given: ArrayLike | None) -> np.ndarray:
    """The joint probability of the multiplicity, the protons and the antiprotons, where baryons are conserved."""
    conserved = conserved_baryons(model)
    arrays, possible = _numbers(*given)
    probability = np.zeros(possible.shape)
    for place in np.ndindex(possible.shape):
        numbers = [None if wanted is None else int(array[place]) for wanted, array in zip(given, arrays, strict=True)]
        probability[place] = conserved.probability(*numbers)
    return cast(np.ndarray, probability * possible)


def joint(
    model: Parameters, multiplicity: ArrayLike | None, protons: ArrayLike | None, antiprotons: ArrayLike | None
) -> np.ndarray:
    """The joint probability of those numbers that are given."""
    if model.gas is not None and any(given is not None for given in (multiplicity, protons, antiprotons)):
        return _conserving(model, multiplicity, protons, antiprotons)
    if multiplicity is not None:
        (m,), _ = _numbers(multiplicity)
        return cast(
            np.ndarray, np.exp(log_multiplicity(model, m)) * conditional(model, multiplicity, protons, antiprotons)
        )
    if protons is None and antiprotons is None:
        raise InputError("Give multiplicity, protons or antiprotons.")
    (n, nbar), possible = _numbers(protons, antiprotons)
    # A species that is not asked for is summed over, which is the same as giving it the mean 0.
    means = (0 if protons is None else model.nu + model.lam, 0 if antiprotons is None else model.nubar + model.lambar)
    return cast(np.ndarray, np.exp(log_gamma_poisson(model.k, (n, means[0]), (nbar, means[1]))) * possible)


def conditional(
    model: Parameters, multiplicity: ArrayLike, protons: ArrayLike | None, antiprotons: ArrayLike | None
) -> np.ndarray:
    """The probability of the given numbers of protons and antiprotons at a multiplicity."""
    if model.gas is not None:
        of_multiplicity = _conserving(model, multiplicity, None, None)
        return np.asarray(
            _conserving(model, multiplicity, protons, antiprotons)
            / np.where(of_multiplicity > 0, of_multiplicity, np.inf)
        )
    (m, n, nbar), possible = _numbers(multiplicity, protons, antiprotons)
    if protons is None and antiprotons is None:
        return cast(np.ndarray, possible * 1.0)
    # A species that is not asked for is summed over, which is the same as leaving it out.
    nu, lam = (model.nu, model.lam) if protons is not None else (0, 0)
    nubar, lambar = (model.nubar, model.lambar) if antiprotons is not None else (0, 0)
    if protons is None:
        n, nbar, nu, lam, nubar, lambar = nbar, n, nubar, lambar, 0, 0
    total = model.mean_multiplicity or 1.0
    out = np.zeros(m.size)
    order = np.argsort(m, axis=None)
    for alike in np.split(order, np.flatnonzero(np.diff(m.flat[order])) + 1) if m.size else ():
        size, wanted, wanted_bar = int(m.flat[alike[0]]), n.flat[alike], nbar.flat[alike]
        if (int(wanted.max()) + 1) * (int(wanted_bar.max()) + 1) > limits.HISTOGRAM_CELLS:
            raise InputError(f"(N + 1)·(Nbar + 1) is limited to {limits.HISTOGRAM_CELLS:,}.")
        i, j = np.ogrid[: wanted.max() + 1, : wanted_bar.max() + 1]
        volume = mean_volume(model, size)
        primordial = np.exp(log_gamma_poisson(model.k + size, (i, nu * volume), (j, nubar * volume)))
        rest = np.maximum(size - i - j, 0)
        log = gammaln(size + 1.0) - gammaln(i + 1.0) - gammaln(j + 1.0) - gammaln(rest + 1.0)
        log = log + xlogy(i, lam / total) + xlogy(j, lambar / total) + xlogy(rest, max(total - lam - lambar, 0) / total)
        decays = np.exp(np.where(i + j <= size, log, -np.inf))
        if not wanted_bar.any():
            out[alike] = np.convolve(decays[:, 0], primordial[:, 0])[wanted]
            continue
        for value in np.unique(wanted):
            terms = decays[: value + 1].T @ primordial[value::-1]
            out[alike[wanted == value]] = np.bincount((j + j.T).ravel(), terms.ravel())[wanted_bar[wanted == value]]
    return cast(np.ndarray, out.reshape(m.shape) * possible)
