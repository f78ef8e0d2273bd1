"""The two loops of a per-track efficiency that NumPy cannot make fast, compiled with numba.

Importing this module takes half a second, so only a fill with such an efficiency does.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from ..numerics import shield_from_root

shield_from_root()  # numba loads scipy

# These are the ORDER of the stored sums and its consequences, as constants that the compiler can unroll.
_ORDER = 8
TERMS = _ORDER + 2  # 1, t … t⁸, s
TRIANGLE = _ORDER * (_ORDER + 1) // 2
WIDTH = TRIANGLE + TERMS * (TERMS + 1) // 2
_TILE = 72  # with a power of 2 the rows compete for the same lines of the cache, and it takes twice as long


def _compiled(function: Callable[..., Any]) -> Any:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(**options)(function)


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


@_compiled
def add_events(log: np.ndarray, slots: np.ndarray, sums: np.ndarray) -> None:
    """Add each event to the row ``sums[slots[event]]``. ``log[term, event]`` is its centred L = log Y.

    A row has the coefficients of tⁿ in Lʲ/j! for 1 <= j <= n, from which every Yᵏ = Σ kʲ·Lʲ/j! follows,
    and then the products Yᵢ·Yⱼ for i <= j. The inner loops run over a tile of events, so they vectorise.
    """
    row, y = np.empty((WIDTH, _TILE)), np.empty((TERMS, _TILE))
    for start in range(0, len(slots), _TILE):
        size = min(_TILE, len(slots) - start)
        y[0] = 1
        for n in range(1, TERMS):
            for e in range(size):
                y[n, e] = log[n, start + e]
        for n in range(_ORDER):
            for e in range(size):
                row[n, e] = y[n + 1, e]

        at = _ORDER
        for j in range(2, _ORDER + 1):
            lower = at - (_ORDER + 1)  # row[lower + n] is the coefficient of tⁿ for j − 1
            for n in range(j, _ORDER + 1):
                for e in range(size):
                    row[at, e] = 0
                for i in range(1, n - j + 2):
                    for e in range(size):
                        row[at, e] += row[i - 1, e] * row[lower + n - i, e]
                for e in range(size):
                    row[at, e] *= 1 / j
                    y[n, e] += row[at, e]
                at += 1
        for i in range(TERMS):
            for j in range(i, TERMS):
                for e in range(size):
                    row[at, e] = y[i, e] * y[j, e]
                at += 1

        for e in range(size):
            slot = slots[start + e]
            for at in range(WIDTH):
                sums[slot, at] += row[at, e]
