"""Seeded collisions of two nuclei: nucleons collide if they pass within √(σ_NN/π) of each other."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..cache import remembered
from ..progress import progress_bar
from .nuclei import Nucleus, System

EVENTS = 80_000
_SEED = 1
_PAIRS_AT_ONCE = 500_000
# Drawing a nucleus costs more than colliding it, so each is used again with other partners and impact parameters.
_NUCLEI = 8_000
_MB_PER_FM2 = 10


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
    rng = np.random.default_rng(_SEED)
    reach2 = system.cross_section / _MB_PER_FM2 / math.pi
    widest = system.projectile.extent + system.target.extent
    impact = (np.arange(events) + 0.5) / events * (widest + math.sqrt(reach2) + 1)
    # The projectile comes from the right. Sorting by x puts the nucleons that face the other nucleus first.
    nuclei = min(_NUCLEI, events)
    projectiles = _sorted_by_x(system.projectile.draw(rng, nuclei))
    targets = _sorted_by_x(system.target.draw(rng, nuclei))[:, ::-1]
    # |p − t|² < reach² is (p, 1, |p|²)·(2t, reach² − |t|², −1) > 0, which is a product of matrices.
    right = np.concatenate(
        [2 * targets, reach2 - (targets**2).sum(-1, keepdims=True), -np.ones_like(targets[..., :1])], -1
    )
    right = np.ascontiguousarray(right.transpose(0, 2, 1))
    npart, ncoll = np.zeros((2, events), np.int64)
    step = max(1, _PAIRS_AT_ONCE // (system.projectile.nucleons * system.target.nucleons))
    with progress_bar(f"Colliding {system.name}", events) as advance:
        for start in range(0, events, step):
            part = slice(start, min(start + step, events))
            first, second = rng.integers(nuclei, size=(2, part.stop - start))
            moved, target_x = projectiles[first], targets[second, :, 0]
            moved[..., 0] += impact[part, np.newaxis]
            # Only nucleons within reach of the other nucleus's outermost one can collide.
            reach = math.sqrt(reach2) + 0.01
            in_projectile = (moved[..., 0] < target_x[:, :1] + reach).sum(axis=1).max()
            in_target = (target_x > moved[:, :1, 0] - reach).sum(axis=1).max()
            moved = moved[:, :in_projectile]
            left = np.concatenate([moved, np.ones_like(moved[..., :1]), (moved**2).sum(-1, keepdims=True)], -1)
            hits = left @ right[second, :, :in_target] > 0
            of_targets = hits.view(np.uint8).sum(axis=1, dtype=np.uint8)
            npart[part] = (of_targets > 0).sum(axis=1) + hits.any(axis=2).sum(axis=1)
            ncoll[part] = of_targets.sum(axis=1)
            advance(step)
    collided = ncoll > 0
    outcomes, which = np.unique(np.stack([npart, ncoll])[:, collided], axis=1, return_inverse=True)
    share = np.bincount(which.ravel(), impact[collided])
    return np.vstack([outcomes, share / share.sum(), np.bincount(which.ravel(), impact[collided] ** 2) / share])


def _sorted_by_x(positions: np.ndarray) -> np.ndarray:
    order = np.argsort(positions[..., :1], axis=1)
    return np.take_along_axis(positions.astype(np.float32), order, axis=1)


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
