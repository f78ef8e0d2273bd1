"""The mean Npart of a class whose events came with their percentile, so that there is no P(M) to fit.

Such a percentile is of some measured multiplicity, which does not sort the events exactly by Npart. Its resolution is
not known here, so a usual one is assumed, and the error reaches to a perfect one and to a poor one.
"""

import math
from functools import lru_cache

import numpy as np

from .collisions import Collisions, collide, varied_collisions
from .model import BEYOND, GlauberModel
from .nuclei import System

# The usual estimator counts the charged particles in one unit of rapidity. There are about 0.77·s^0.153 of them for
# each pair of participants, with s in GeV². A poor one counts a quarter of that, and a perfect one many times more.
_PARTICLES_AT_1_GEV, _POWER_OF_S = 0.77, 0.153
_POOR, _PERFECT = 0.25, 10.0
_OMEGA = 1.2
# An estimator that also grows with Ncoll, or that saturates, moves Npart by about this share.
_FORM_OF_ESTIMATOR = 0.01


def npart_between(system: System, low: float, high: float) -> tuple[float, float]:
    """⟨Npart⟩ between two percentiles, where 0 is the most central, and its error."""
    usual = _PARTICLES_AT_1_GEV * system.energy ** (2 * _POWER_OF_S)

    def npart(collisions: Collisions, mu: float) -> float:
        shares, participants = _from_the_top(collisions, mu)
        first, last = np.interp([low / 100, high / 100], shares, participants)
        return float((last - first) / (high - low) * 100)

    value = npart(collide(system), usual)
    resolution = max(abs(npart(collide(system), factor * usual) - value) for factor in (_POOR, _PERFECT))
    of_nuclei = [npart(collisions, usual) - value for collisions in varied_collisions(system)]
    return value, math.hypot(resolution, _FORM_OF_ESTIMATOR * value, *of_nuclei)


@lru_cache(maxsize=8)
def _from_the_top(collisions: Collisions, mu: float) -> tuple[np.ndarray, np.ndarray]:
    """The share of the cross-section above ever lower multiplicities, and its sum of Npart."""
    most = int(collisions.npart.max())
    model = GlauberModel(collisions, most, mu, 0.0, _OMEGA, 0.0, 1.0)
    edges = np.append(np.unique(np.rint(np.linspace(0, math.sqrt(mu * most + 20), 400) ** 2)), BEYOND)[::-1]
    shares, participants = (model.shares_below(edges, factor) for factor in (None, collisions.npart))
    return shares[0] - shares, participants[0] - participants
