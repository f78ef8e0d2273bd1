"""The mass and the conserved charges of a particle, by its PDG id. Each is NaN where it is not known."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from .epos_ids import FIRST_NUCLEUS

PROTON_MASS = 0.93827208943
_MASSES = {2212: PROTON_MASS, 211: 0.13957039}
_STRANGE = 3
_NEUTRAL_KAONS = (130, 310)
# Nearly all particles of an event have ids within this distance of 0, and those are looked up in an array.
_COMMON_IDS = 4096


def _mass(pid: int) -> float:
    """In GeV."""
    if abs(pid) in _MASSES:  # spares the default selection the loading of the PDG table
        return _MASSES[abs(pid)]
    if abs(pid) in (12, 14, 16):
        return 0.0
    import particle

    try:
        mass = particle.Particle.from_pdgid(pid).mass
    except (particle.InvalidParticle, particle.ParticleNotFound, ValueError):
        return math.nan
    return math.nan if mass is None else float(mass) / 1000


def _charge(pid: int) -> float:
    import particle

    charge = particle.PDGID(pid).charge
    return math.nan if charge is None else float(charge)


def _quarks(pid: int) -> list[int] | None:
    """The flavours of the valence quarks that an id spells out, with a minus sign for an antiquark.

    The digits are read directly, since transport codes give their resonances ids that no table lists.
    """
    size, sign = abs(pid), 1 if pid > 0 else -1
    first, second, third = (size // 10**place % 10 for place in (3, 2, 1))
    if 0 < size <= 8:
        return [pid]
    if 11 <= size <= 80 or size in _NEUTRAL_KAONS:  # leptons and bosons, and even mixtures of K⁰ and its antiparticle
        return []
    if not second or 9 in (first, second, third):
        return None
    if first:  # a baryon, or without a third quark a diquark
        return [sign * flavour for flavour in (first, second, third) if flavour]
    # In a meson with a positive id, the heavier flavour is a quark if it is like u, and an antiquark if it is like d.
    heavier_sign = -sign if second % 2 else sign
    return [heavier_sign * second, -heavier_sign * third] if third else None


def _baryon_number(pid: int) -> float:
    if abs(pid) >= FIRST_NUCLEUS:  # ±10LZZZAAAI
        return math.copysign(abs(pid) // 10 % 1000, pid)
    quarks = _quarks(pid)
    return math.nan if quarks is None else sum(1 if quark > 0 else -1 for quark in quarks) / 3


def _strangeness(pid: int) -> float:
    if abs(pid) >= FIRST_NUCLEUS:  # Its digit L counts the strange quarks.
        return float((-1 if pid > 0 else 1) * (abs(pid) // 10**7 % 10))
    quarks = _quarks(pid)
    return math.nan if quarks is None else float(quarks.count(-_STRANGE) - quarks.count(_STRANGE))


PROPERTIES: dict[str, Callable[[int], float]] = {
    "mass": _mass,
    "charge": _charge,
    "baryon": _baryon_number,
    "strangeness": _strangeness,
}


@cache
def _property_of(name: str, pid: float) -> float:
    return PROPERTIES[name](int(pid)) if math.isfinite(pid) else math.nan


def properties_of(name: str, ids: np.ndarray) -> np.ndarray:
    """The property of this ``name`` for each of the ``ids``."""
    if ids.size and ids.min() == ids.max():
        return np.full(ids.shape, _property_of(name, ids.flat[0].item()))
    if ids.dtype.kind == "f":
        return _by_sorting(name, ids)
    # The two ends of the array stand for all the ids beyond it.
    places = np.clip(ids.astype(np.int64), -_COMMON_IDS, _COMMON_IDS) + _COMMON_IDS
    table = np.zeros(2 * _COMMON_IDS + 1)
    occurring = np.flatnonzero(np.bincount(places))
    table[occurring] = [_property_of(name, place - _COMMON_IDS) for place in occurring.tolist()]
    values = table.take(places)
    if len(occurring) and (occurring[0] == 0 or occurring[-1] == 2 * _COMMON_IDS):
        rare = np.flatnonzero((places == 0) | (places == 2 * _COMMON_IDS))
        values[rare] = _by_sorting(name, ids[rare])
    return values


def _by_sorting(name: str, ids: np.ndarray) -> np.ndarray:
    distinct = np.unique(ids)
    return np.asarray(np.array([_property_of(name, pid) for pid in distinct.tolist()])[np.searchsorted(distinct, ids)])
