"""The model with conserved baryons as a weighted list of states, over which every average is a plain sum.

At the volume x the net baryon number is the whole number nearest to x times its mean, and the mean number of pairs
is x times its mean. A state is one volume with one number of pairs.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..basics import limits
from ..basics.errors import InputError
from ..series.canonical_gas import CanonicalGas, pair_distribution
from .parameters import Parameters

# The volume is followed until its distribution's tail holds less than this.
_TAIL = 1e-22
# Up to so many values of the net baryon number each get their own volumes. Among more, it is treated as continuous.
_MOST_NET_NUMBERS = 3000
# Each short interval of the volume is integrated with so many Gauss-Legendre points.
_POINTS = 3


@dataclass(frozen=True, eq=False)
class States:
    """The ``probability`` of each state, its ``volume``, and its numbers of ``baryons`` and ``antibaryons``."""

    probability: np.ndarray
    volume: np.ndarray
    baryons: np.ndarray
    antibaryons: np.ndarray

    def take(self, chosen: np.ndarray | slice) -> "States":
        return States(self.probability[chosen], self.volume[chosen], self.baryons[chosen], self.antibaryons[chosen])


def states_of(model: Parameters, gas: CanonicalGas) -> States:
    """The states of a model, by ascending volume."""
    net = abs(gas.baryons - gas.antibaryons)
    volume, weight, whole_net = _volumes(model, net)
    pairs, chance = pair_distribution(whole_net, volume * min(gas.baryons, gas.antibaryons))
    majority = pairs + whole_net[:, np.newaxis]
    baryons, antibaryons = (majority, pairs) if gas.baryons >= gas.antibaryons else (pairs, majority)
    kept = chance > _TAIL
    volumes = np.broadcast_to(volume[:, np.newaxis], kept.shape)
    return States((weight[:, np.newaxis] * chance)[kept], volumes[kept], baryons[kept], antibaryons[kept])


def _volumes(model: Parameters, net: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points that integrate over the Gamma-distributed volume, their weights, and the net baryon number at each."""
    if math.isinf(model.k):
        return np.ones(1), np.ones(1), np.rint([net])
    from ..basics.numerics import gammainc, gammaincc, gammainccinv, gammaincinv

    k = model.k
    lowest, highest = max(gammaincinv(k, _TAIL) / k, 1e-300), gammainccinv(k, _TAIL) / k
    # Within an interval, neither the volume's density nor any particle's Poisson distribution changes much.
    step = 0.15 / math.sqrt(k + model.mean_multiplicity + model.nu + model.nubar)
    edges = (
        np.linspace(math.sqrt(lowest), math.sqrt(highest), int((math.sqrt(highest) - math.sqrt(lowest)) / step) + 2)
        ** 2
    )
    if len(edges) > limits.MODEL_VOLUMES:
        raise InputError("With conserved baryons, this model spans too many volumes. Raise k, or lower the means.")
    near_zero = edges[1] * 0.5 ** np.arange(1, 40)  # where the density may be singular
    edges = np.union1d(edges, near_zero[near_zero > lowest])
    is_continuous = net * (highest - lowest) > _MOST_NET_NUMBERS
    if net and not is_continuous:  # the net baryon number jumps at these volumes
        edges = np.union1d(edges, (np.arange(np.rint(net * lowest), np.rint(net * highest)) + 0.5) / net)

    nodes, node_weights = np.polynomial.legendre.leggauss(_POINTS)
    volume = edges[:-1, np.newaxis] + np.diff(edges)[:, np.newaxis] * (nodes + 1) / 2
    log_density = (k - 1) * np.log(volume) - k * volume
    within = node_weights * np.exp(log_density - log_density.max(axis=1, keepdims=True))
    of_interval = np.where(edges[1:] < 1, np.diff(gammainc(k, k * edges)), -np.diff(gammaincc(k, k * edges)))
    weight = (of_interval[:, np.newaxis] * within / within.sum(axis=1, keepdims=True)).ravel()
    volume = volume.ravel()
    if not is_continuous:
        return volume, weight, np.rint(net * volume)
    # Rounding adds 1/12 to the variance of the net number, as a step of √(1/12) to either side does.
    rounded = (net * volume[:, np.newaxis] + np.array([-1, 1]) / math.sqrt(12)).clip(0).ravel()
    return np.repeat(volume, 2), np.repeat(weight / 2, 2), rounded
