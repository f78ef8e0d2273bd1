"""Seeded collisions of two nuclei: nucleons collide if they pass within √(σ_NN/π) of each other."""

import math
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...basics.cache import remembered
from ...basics.progress import progress_bar
from .nuclei import Nucleus, System

EVENTS = 80_000
_SEED = 1
_PAIRS_AT_ONCE = 500_000
# Drawing a nucleus costs more than colliding it, so each is used again with other partners and impact parameters.
_NUCLEI = 8_000
_MB_PER_FM2 = 10

# The x and the y ``[nucleus, nucleon]`` of the nucleons, in ascending order of x.
_Positions = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Collisions:
    """Each pair of ``npart`` and ``ncoll`` that occurred, with its ``share`` of the cross-section and its mean
    ``impact`` parameter in fm.
    """

    npart: np.ndarray
    ncoll: np.ndarray
    share: np.ndarray
    impact: np.ndarray

    def pairs(self) -> np.ndarray:
        """The share of each number of pairs of participants, Npart // 2, from 0."""
        return np.bincount(self.npart // 2, self.share)


@lru_cache(maxsize=16)
def collide(system: System, events: int = EVENTS) -> Collisions:
    """The outcome of so many collisions of two nuclei, which is kept on disk for the next run."""
    # The cache must not outlive a change to the code that draws and collides the nuclei, or to NumPy's generator.
    code = [Path(__file__).with_name(name).read_bytes() for name in ("collisions.py", "nuclei.py")]
    description = repr((system, events, np.__version__, code))
    npart, ncoll, share, impact = remembered(description, lambda: _simulated(system, events))
    return Collisions(npart.astype(np.int64), ncoll.astype(np.int64), share, impact)


def _simulated(system: System, events: int) -> np.ndarray:
    """The fields of :class:`Collisions` as the rows of one array.

    The impact parameters are evenly spaced and weighted by b, which gives the central knee many more events.
    """
    reach2 = system.cross_section / _MB_PER_FM2 / math.pi
    widest = system.projectile.extent + system.target.extent
    impact = (np.arange(events) + 0.5) / events * (widest + math.sqrt(reach2) + 1)
    nuclei = min(_NUCLEI, events)
    drawn = _drawn_nuclei(system.projectile, system.target, nuclei)
    pairs, rng = _PairsOfNuclei(drawn.projectiles, drawn.targets, reach2), deepcopy(drawn.rng)
    npart, ncoll = np.zeros((2, events), np.int64)
    step = max(1, _PAIRS_AT_ONCE // (system.projectile.nucleons * system.target.nucleons))
    with progress_bar(f"Colliding {system.name}", events) as advance:
        for start in range(0, events, step):
            part = slice(start, min(start + step, events))
            projectiles, targets = rng.integers(nuclei, size=(2, part.stop - start))
            npart[part], ncoll[part] = pairs.collided(projectiles, targets, impact[part])
            advance(step)
    collided = ncoll > 0
    shape = npart.max() + 1, ncoll.max() + 1
    outcomes, which = np.unique(np.ravel_multi_index((npart, ncoll), shape)[collided], return_inverse=True)
    share = np.bincount(which, impact[collided])
    mean_impact = np.bincount(which, impact[collided] ** 2) / share
    return np.vstack([*np.unravel_index(outcomes, shape), share / share.sum(), mean_impact])


class _DrawnNuclei(NamedTuple):
    """The nucleons of some projectiles and targets, and the random generator as it was after drawing them."""

    projectiles: _Positions
    targets: _Positions
    rng: np.random.Generator


@lru_cache(maxsize=3)
def _drawn_nuclei(projectile: Nucleus, target: Nucleus, count: int) -> _DrawnNuclei:
    """Draw the nuclei. They serve at every energy, so those of one system and of its variations are remembered."""
    rng = np.random.default_rng(_SEED)
    return _DrawnNuclei(_sorted_by_x(projectile.draw(rng, count)), _sorted_by_x(target.draw(rng, count)), rng)


class _PairsOfNuclei:
    """Some projectiles and targets, ready to be collided. Nucleons at p and t collide if they are within reach.

    The condition |p − t|² < reach² is (p, 1, |p|²)·(2t, reach² − |t|², −1) > 0. So one product of matrices tests all
    the nucleons of two nuclei, and each nucleus is kept as its factor ``[nucleus, term, nucleon]``.

    Even a change in the rounding here would change the toys that a seed gives.
    """

    def __init__(self, projectiles: _Positions, targets: _Positions, reach2: float) -> None:
        self._reach = math.sqrt(reach2)
        # The projectile comes from the right. Sorting by x puts the nucleons that face the other nucleus first.
        x, y = projectiles
        self._projectiles = np.stack([x, y, np.ones_like(x), y**2], axis=1)  # The x² is added once they are moved.
        x, y = (coordinate[:, ::-1] for coordinate in targets)
        self._targets = np.stack([2 * x, 2 * y, reach2 - (x**2 + y**2), -np.ones_like(x)], axis=1)

    def collided(
        self, projectiles: np.ndarray, targets: np.ndarray, impact: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Npart and Ncoll of the nuclei with these indices, when each projectile is moved right by its ``impact``."""
        left, right = self._projectiles.take(projectiles, axis=0), self._targets.take(targets, axis=0)
        left[:, 0] += impact[:, np.newaxis]
        left[:, 3] += left[:, 0] ** 2

        # Only nucleons within reach of the other nucleus's outermost one can collide.
        projectile_x, target_x, reach = left[:, 0], right[:, 0] / 2, self._reach + 0.01
        in_projectile = np.count_nonzero((projectile_x < target_x[:, :1] + reach).any(axis=0))
        in_target = np.count_nonzero((target_x > projectile_x[:, :1] - reach).any(axis=0))
        hits = (left[..., :in_projectile].transpose(0, 2, 1) @ right[..., :in_target] > 0).view(np.uint8)

        # A byte holds the collisions of one nucleon. On rows as short as these, einsum is twice as fast as sum.
        of_projectile, of_target = np.einsum("ept->ep", hits), np.einsum("ept->et", hits)
        return (of_projectile > 0).sum(axis=1) + (of_target > 0).sum(axis=1), of_target.sum(axis=1)


def _sorted_by_x(positions: np.ndarray) -> _Positions:
    """Sort the nucleons of each nucleus, which are given as ``[nucleus, nucleon, x or y]``."""
    order = np.argsort(positions[..., 0], axis=1)
    x, y = positions[..., 0].astype(np.float32), positions[..., 1].astype(np.float32)
    return np.take_along_axis(x, order, axis=1), np.take_along_axis(y, order, axis=1)


def variations_of(system: System) -> list[System]:
    """What is uncertain, each moved by its uncertainty: the radius by 2%, the skin by 10%, and σ_NN by 5%."""

    def both(field: str, factor: float) -> System:
        def changed(nucleus: Nucleus) -> Nucleus:
            return replace(nucleus, **{field: getattr(nucleus, field) * factor})

        return replace(system, projectile=changed(system.projectile), target=changed(system.target))

    return [both("radius", 1.02), both("skin", 0.9), replace(system, cross_section=1.05 * system.cross_section)]


def varied_collisions(system: System) -> list[Collisions]:
    """The collisions of each variation of the system. They only set errors, so half as many serve."""
    return [collide(varied, EVENTS // 2) for varied in variations_of(system)]
