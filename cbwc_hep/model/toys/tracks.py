"""Particles for toy events, such that the default acceptance gives back their counts."""

from collections.abc import Callable, Mapping

import awkward as ak
import numpy as np

from ...counting.selection.selection import ACCEPTANCE
from ...expressions.particle_properties import PROTON_MASS

# For every track inside the acceptance there are this many outside, so that cuts have work to do.
OUTSIDE_SHARE = 0.25
# Tracks keep this far from the edges, which float32 momenta would blur.
_MARGIN = 1e-3


def _exponential(rng: np.random.Generator, size: int, low: float, high: float, slope: float) -> np.ndarray:
    """Random values between ``low`` and ``high``, whose density falls as exp(−x/slope)."""
    return np.asarray(low - slope * np.log1p(rng.random(size) * np.expm1((low - high) / slope)))


def _longitudinal(rng: np.random.Generator, outside: np.ndarray, edge: float) -> np.ndarray:
    """Random rapidities within ±``edge``, or just beyond it for the tracks that are to lie ``outside``."""
    size = len(outside)
    distance = rng.random(size) * (edge - _MARGIN) + outside * (edge + _MARGIN)
    return np.asarray(distance * rng.choice([-1, 1], size))


def make_tracks(
    rng: np.random.Generator,
    counts: Mapping[str, np.ndarray],
    efficiencies: Mapping[str, Callable[[np.ndarray], np.ndarray]],
) -> tuple[dict[str, np.ndarray], dict[str, ak.Array]]:
    """The counts that are left after losses, and the jagged branches of the particles that are."""
    events = len(counts["multiplicity"])
    kept, parts = {}, []
    for name, inside in counts.items():
        extra = rng.poisson(OUTSIDE_SHARE * inside)
        event = np.concatenate([np.repeat(np.arange(events), numbers) for numbers in (inside, extra)])
        outside = np.arange(len(event)) >= inside.sum()
        size = len(event)
        if name == "multiplicity":
            pid = rng.choice(np.array([211, -211], np.int32), size)
            pt = _exponential(rng, size, 0.1, 5.0, 0.35)
            pz = pt * np.sinh(_longitudinal(rng, outside, ACCEPTANCE["eta_max"]))
        else:
            pid = np.full(size, 2212 if name == "protons" else -2212, np.int32)
            pt = _exponential(rng, size, ACCEPTANCE["pt_min"] + _MARGIN, ACCEPTANCE["pt_max"] - _MARGIN, 0.6)
            soft = outside & (rng.random(size) < 0.5)
            pt[soft] = rng.uniform(0.1, ACCEPTANCE["pt_min"] - _MARGIN, np.count_nonzero(soft))
            pz = np.hypot(pt, PROTON_MASS) * np.sinh(_longitudinal(rng, outside & ~soft, ACCEPTANCE["y_max"]))
        phi = rng.uniform(-np.pi, np.pi, size)
        efficiency = np.ones(size)
        if name in efficiencies:  # it need hold only within the acceptance
            efficiency[~outside] = efficiencies[name](pt[~outside])
        seen = rng.random(size) < efficiency
        kept[name] = np.bincount(event[seen & ~outside], minlength=events)
        momenta = {"px": pt * np.cos(phi), "py": pt * np.sin(phi), "pz": pz}
        floats = momenta | ({"efficiency": efficiency} if efficiencies else {})
        columns = {"event": event, "pid": pid} | {key: value.astype(np.float32) for key, value in floats.items()}
        parts.append({key: value[seen] for key, value in columns.items()})
    joined = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    event = joined.pop("event")
    order = np.argsort(event + rng.random(len(event)) / 2)  # by event, and mixed within it
    sizes = np.bincount(event, minlength=events)
    return kept, {key: ak.unflatten(values[order], sizes) for key, values in joined.items()}
