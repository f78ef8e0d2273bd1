"""The loops over tracks and events that NumPy cannot make fast, compiled with numba.

Importing this module takes half a second, so only a fill with further species, pairs or a per-track efficiency does.
"""

from collections.abc import Callable
from typing import TypeVar

import numba
import numpy as np
from numpy.polynomial import Polynomial

from ...basics.numerics import shield_from_root
from ...series.observables import PAIR_ORDER
from ...table.species_sums import ORDER

shield_from_root()  # numba loads scipy

# The loops run over this many events at once, which the compiler turns into vector instructions, up to 64 at a stroke.
_LANES = 64
# With a power of 2 for their length, the rows would compete for the same lines of the processor's cache.
_ROW_LENGTH = _LANES + 8
# A lane adds up this many events of one multiplicity before it writes to their sums, which is the slow step.
_EVENTS_PER_LANE = 4

Returned = TypeVar("Returned")


def _compiled(function: Callable[..., Returned]) -> Callable[..., Returned]:
    """Compile a function on its first call. numba's cache only saves time, so no fault of it may end the run."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    fresh: Callable[..., Returned] = numba.njit(**options)(function)
    try:
        cached = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return fresh
    use_cache = True

    def call(*arguments: np.ndarray) -> Returned:
        nonlocal use_cache
        if use_cache:
            try:
                returned: Returned = cached(*arguments)
                return returned
            except Exception:
                # The loops raise nothing themselves, so this is a damaged cache or a full disk, and the arguments
                # are untouched. Unpickling a damaged file can raise nearly any exception.
                use_cache = False
        return fresh(*arguments)

    return call


def _bernoulli_table() -> np.ndarray:
    """``[n, m]``: the coefficient of vᵐ in κₙ/v for even n, and in κₙ/(u·v) for odd n, from n = 2.

    κₙ is a cumulant of a Bernoulli trial, v = p·(1 − p) and u = 1 − 2p. These obey κₙ₊₁ = v·dκₙ/dp, with dv/dp = u and
    u² = 1 − 4v. For p = 1/ε all the terms of a polynomial have one sign, so nothing cancels.
    """
    table, v = np.zeros((ORDER + 1, ORDER // 2)), Polynomial([0, 1])
    polynomial = v  # κₙ for even n, and κₙ/u for odd n
    for n in range(2, ORDER + 1):
        table[n, : n // 2] = polynomial.coef[1:]
        polynomial = v * ((1 - 4 * v) * polynomial.deriv() - 2 * polynomial if n % 2 else polynomial.deriv())
    return table


_BERNOULLI = _bernoulli_table()


def _bernoulli_cumulant(n: int, p: float) -> float:
    """κₙ of a Bernoulli trial with the chance p, for n from 2."""
    v, total = p * (1 - p), 0.0
    for m in range(ORDER // 2 - 1, -1, -1):  # of a fixed length, so that the compiler unrolls it
        total = total * v + _BERNOULLI[n, m]
    return total * v * (1 - 2 * p if n % 2 else 1.0)


numba.extending.register_jitable(inline="always")(_bernoulli_cumulant)  # The compiled loops can now call it.


@_compiled
def add_tracks(efficiency: np.ndarray, charges: np.ndarray, parents: np.ndarray, out: np.ndarray) -> bool:
    """Add Σ aⁿ·κₙ(1/ε) over each event's tracks to ``out[event, n - 1]``, where a is a track's charge.

    If ``out`` has more than ORDER columns, they get Σ aⁿ/ε for n from 2. Returns whether every track that has a charge
    has an efficiency in (0, 1].
    """
    valid, has_baseline = True, out.shape[1] > ORDER
    for track in range(len(efficiency)):
        if charges[track]:
            valid &= 0 < efficiency[track] <= 1
            p, charge, event = 1 / efficiency[track], float(charges[track]), np.uint64(parents[track])
            power = charge
            out[event, 0] += charge * p
            for n in range(2, ORDER + 1):
                power *= charge
                out[event, n - 1] += power * _bernoulli_cumulant(n, p)
            if has_baseline:
                power = charge
                for n in range(2, ORDER + 1):
                    power *= charge
                    out[event, ORDER + n - 2] += power * p
    return valid


@_compiled
def add_shared_tracks(
    efficiency: np.ndarray, first: np.ndarray, second: np.ndarray, parents: np.ndarray, out: np.ndarray
) -> None:
    """Add Σ aⁱ·bʲ·κᵢ₊ⱼ(1/ε) to ``out[event, i - 1, j - 1]``, where a and b are a track's two charges."""
    for track in range(len(efficiency)):
        p, event, of_first = 1 / efficiency[track], parents[track], 1.0
        for i in range(1, PAIR_ORDER):
            of_first *= first[track]
            power = of_first
            for j in range(1, PAIR_ORDER + 1 - i):
                power *= second[track]
                out[event, i - 1, j - 1] += power * _bernoulli_cumulant(i + j, p)


def deal_into_lanes(slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Deal the events into small bundles that share a slot.

    Returns the events of each bundle, with −1 for an empty place, and the slot of each bundle.
    """
    # The arrays are made here, since numba would take a second to compile NumPy's functions.
    distinct = int(slots.max()) + 1
    most = distinct + len(slots) // _EVENTS_PER_LANE + _LANES
    events, bundle_slots = np.full((most, _EVENTS_PER_LANE), -1, np.int64), np.zeros(most, np.int64)
    bundles = _deal(slots, events, bundle_slots, np.zeros(distinct, np.int64), np.zeros(distinct, np.int64))
    bundles += -bundles % _LANES
    return events[:bundles], bundle_slots[:bundles]


@_compiled
def _deal(
    slots: np.ndarray, events: np.ndarray, bundle_slots: np.ndarray, open_bundle: np.ndarray, filled: np.ndarray
) -> int:
    """Fill ``events`` and ``bundle_slots``, and return the number of bundles. The last two arrays are kept by slot."""
    bundles = 0
    for event, slot in enumerate(slots):
        place = filled[slot] % _EVENTS_PER_LANE
        if place == 0:
            open_bundle[slot], bundle_slots[bundles] = bundles, slot
            bundles += 1
        events[open_bundle[slot], place] = event
        filled[slot] += 1
    return bundles


@_compiled
def add_events(
    logs: np.ndarray,
    weights: np.ndarray,
    centres: np.ndarray,
    events: np.ndarray,
    slots: np.ndarray,
    steps: np.ndarray,
    factors: np.ndarray,
    summands: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Run a :class:`Recipe` on the bundles of :func:`deal_into_lanes`, and add the outcome to ``sums[slot]``.

    ``logs[event, term]`` is log Y, and ``centres[slot, term]`` is subtracted from it. ``weights`` may be empty.
    """
    terms = logs.shape[1]
    rows = np.empty((terms + 1 + len(steps), _ROW_LENGTH))
    totals = np.empty((len(summands), _ROW_LENGTH))
    for start in range(0, len(slots), _LANES):
        totals[:] = 0
        for place in range(_EVENTS_PER_LANE):
            for lane in range(_LANES):
                event, slot = events[start + lane, place], slots[start + lane]
                if event >= 0:
                    rows[0, lane], rows[terms, lane] = 1, weights[event] if len(weights) else 1
                    for term in range(1, terms):
                        rows[term, lane] = logs[event, term] - centres[slot, term]
                else:  # An empty place is all zeros, and so adds nothing.
                    for term in range(terms + 1):
                        rows[term, lane] = 0

            last = 0
            for step in range(len(steps)):
                target, left, right, factor = steps[step, 0], steps[step, 1], steps[step, 2], factors[step]
                if target == last:
                    for lane in range(_LANES):
                        rows[target, lane] += factor * rows[left, lane] * rows[right, lane]
                else:
                    for lane in range(_LANES):
                        rows[target, lane] = factor * rows[left, lane] * rows[right, lane]
                last = target
            for at in range(len(summands)):
                left, right = summands[at, 0], summands[at, 1]
                for lane in range(_LANES):
                    totals[at, lane] += rows[left, lane] * rows[right, lane]

        for lane in range(_LANES):
            slot = slots[start + lane]
            for at in range(len(summands)):
                sums[slot, at] += totals[at, lane]
