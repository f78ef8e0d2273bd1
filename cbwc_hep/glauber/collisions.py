"""Seeded collisions of two nuclei: nucleons collide if they pass within √(σ_NN/π) of each other."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from .nuclei import Nucleus, System

EVENTS = 80_000
_SEED = 1
_PAIRS_AT_ONCE = 500_000
# Drawing a nucleus costs more than colliding it, so each is used again with other partners and impact parameters.
_NUCLEI = 8_000
_MB_PER_FM2 = 10
# A measured centrality is not sorted exactly by Npart. This share allows for that.
_RESOLUTION = 0.01


@dataclass(frozen=True)
class Collisions:
    """Each (``npart``, ``ncoll``) that occurred, with its ``share`` of the cross-section."""

    npart: np.ndarray
    ncoll: np.ndarray
    share: np.ndarray

    def pairs(self) -> np.ndarray:
        """The share of each number of pairs of participants, Npart // 2, from 0."""
        return np.bincount(self.npart // 2, self.share)

    def mean_npart(self, low: float, high: float) -> float:
        """The mean Npart between two percentiles of Npart, where 0 is the most central."""
        shares = np.bincount(self.npart, self.share)[::-1]
        taken = np.diff(np.cumsum(shares).clip(low / 100, high / 100), prepend=low / 100)
        return float(np.average(np.arange(len(shares))[::-1], weights=taken))


@lru_cache(maxsize=16)
def collide(system: System, events: int = EVENTS) -> Collisions:
    """Collide two nuclei so many times.

    The impact parameters are evenly spaced and weighted by b, which gives the central knee many more events.
    """
    rng = np.random.default_rng(_SEED)
    reach2 = system.cross_section / _MB_PER_FM2 / math.pi
    widest = system.projectile.extent + system.target.extent
    impact = (np.arange(events) + 0.5) / events * (widest + math.sqrt(reach2) + 1)
    projectiles, targets = (
        nucleus.draw(rng, _NUCLEI).astype(np.float32) for nucleus in (system.projectile, system.target)
    )
    # |p − t|² < reach² is (p, 1, |p|²)·(2t, reach² − |t|², −1) > 0, which is a product of matrices.
    right = np.concatenate(
        [2 * targets, reach2 - (targets**2).sum(-1, keepdims=True), -np.ones_like(targets[..., :1])], -1
    )
    right = np.ascontiguousarray(right.transpose(0, 2, 1))
    npart, ncoll = np.zeros((2, events), np.int64)
    step = max(1, _PAIRS_AT_ONCE // (system.projectile.nucleons * system.target.nucleons))
    for start in range(0, events, step):
        part = slice(start, min(start + step, events))
        first, second = rng.integers(_NUCLEI, size=(2, part.stop - start))
        moved = projectiles[first]
        moved[..., 0] += impact[part, np.newaxis]
        left = np.concatenate([moved, np.ones_like(moved[..., :1]), (moved**2).sum(-1, keepdims=True)], -1)
        hits = (left @ right[second] > 0).view(np.uint8)
        of_targets = hits.sum(axis=1, dtype=np.uint8)
        npart[part] = np.count_nonzero(of_targets, axis=1) + np.count_nonzero(hits.view(bool).any(axis=2), axis=1)
        ncoll[part] = of_targets.sum(axis=1)
    collided = ncoll > 0
    outcomes, which = np.unique(np.stack([npart, ncoll])[:, collided], axis=1, return_inverse=True)
    share = np.bincount(which.ravel(), impact[collided])
    return Collisions(outcomes[0], outcomes[1], share / share.sum())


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


def npart_between(system: System, low: float, high: float) -> tuple[float, float]:
    """⟨Npart⟩ between two percentiles and its error, where there is no multiplicity to fit."""
    value = collide(system).mean_npart(low, high)
    others = [collisions.mean_npart(low, high) for collisions in varied_collisions(system)]
    return value, math.hypot(_RESOLUTION * value, *(other - value for other in others))
