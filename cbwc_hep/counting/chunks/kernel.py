"""The loops of a per-track efficiency that NumPy cannot make fast, compiled with numba.

Importing this module takes half a second, so only a fill with such an efficiency does.
"""

from collections.abc import Callable
from typing import TypeVar

import numba
import numpy as np

from ...basics.numerics import shield_from_root

shield_from_root()  # numba loads scipy

# These are the ORDER of the stored sums and its consequences, as constants that the compiler can unroll.
_ORDER = 8
TERMS = _ORDER + 2  # 1, t … t⁸, s
TRIANGLE = _ORDER * (_ORDER + 1) // 2
WIDTH = TRIANGLE + TERMS * (TERMS + 1) // 2
# The loops run over this many events at once, which the compiler turns into vector instructions. With a power of 2 the
# rows would compete for the same lines of the processor's cache.
_LANES = 48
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


@_compiled
def odds_sums(efficiency: np.ndarray, selected: np.ndarray, parents: np.ndarray, out: np.ndarray) -> bool:
    """Add Σ qᵐ over each event's selected tracks to ``out[event, m]``, where q = 1/ε − 1 is the odds of a loss.

    Returns whether every selected efficiency lies in (0, 1].
    """
    valid = True
    for track in range(len(efficiency)):
        if selected[track]:
            valid &= 0 < efficiency[track] <= 1
            odds, power, event = 1 / efficiency[track] - 1, 1.0, parents[track]
            for m in range(_ORDER + 1):
                out[event, m] += power
                power *= odds
    return valid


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
    logs: np.ndarray, signs: np.ndarray, events: np.ndarray, slots: np.ndarray, centres: np.ndarray, sums: np.ndarray
) -> None:
    """Add the bundles of :func:`deal_into_lanes` to the rows ``sums[slot]`` of one observable.

    ``logs[count, event, term]`` is L = log Y of each count, and ``signs[count, term]`` combine these into the
    observable's. ``centres[:, slot]`` are subtracted from its terms in t and in s. A row has the coefficients of tⁿ
    in Lʲ/j! for 1 <= j <= n, from which every Yᵏ = Σ kʲ·Lʲ/j! follows, and then the products Yᵢ·Yⱼ for i <= j.
    """
    totals, powers, y = np.empty((WIDTH, _LANES)), np.empty((TRIANGLE, _LANES)), np.empty((TERMS, _LANES))
    for start in range(0, len(slots), _LANES):
        totals[:] = 0
        for place in range(_EVENTS_PER_LANE):
            y[:] = 0  # An empty place stays zero, and so adds nothing.
            for lane in range(_LANES):
                event, slot = events[start + lane, place], slots[start + lane]
                if event >= 0:
                    y[0, lane], y[1, lane], y[TERMS - 1, lane] = 1, -centres[0, slot], -centres[1, slot]
                    for count in range(len(logs)):
                        if signs[count, 1] != 0:
                            for n in range(1, _ORDER + 1):
                                y[n, lane] += signs[count, n] * logs[count, event, n]
                        y[TERMS - 1, lane] += signs[count, TERMS - 1] * logs[count, event, 1]

            for n in range(_ORDER):
                for lane in range(_LANES):
                    powers[n, lane] = y[n + 1, lane]
                    totals[n, lane] += y[n + 1, lane]
            at = _ORDER
            for j in range(2, _ORDER + 1):
                lower = at - (_ORDER + 1)  # powers[lower + n] is the coefficient of tⁿ for j − 1.
                for n in range(j, _ORDER + 1):
                    for lane in range(_LANES):
                        powers[at, lane] = 0
                    for i in range(1, n - j + 2):
                        for lane in range(_LANES):
                            powers[at, lane] += powers[i - 1, lane] * powers[lower + n - i, lane]
                    for lane in range(_LANES):
                        powers[at, lane] *= 1 / j
                        y[n, lane] += powers[at, lane]
                        totals[at, lane] += powers[at, lane]
                    at += 1
            for i in range(TERMS):
                for j in range(i, TERMS):
                    for lane in range(_LANES):
                        totals[at, lane] += y[i, lane] * y[j, lane]
                    at += 1

        for lane in range(_LANES):
            slot = slots[start + lane]
            for at in range(WIDTH):
                sums[slot, at] += totals[at, lane]
