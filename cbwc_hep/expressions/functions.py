"""The operators and functions that act value by value.

Integers are widened before any arithmetic, and floats are computed in double precision, as C++ does.
"""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from ..basics import limits
from ..basics.numerics import shield_from_root
from .epos_ids import ONLY_IN_PDG, pdg_of_epos
from .particle_properties import PROPERTIES, properties_of


class BadValue(Exception):
    """A function cannot take the value at ``position``. The evaluator adds the entry."""

    def __init__(self, message: str, position: int) -> None:
        super().__init__(message)
        self.position = position


def require(good: np.ndarray, values: np.ndarray, message: str) -> None:
    """Raise for the first value that is not good. ``message`` has a ``{}`` for it."""
    if not np.all(good):
        position = int(np.argmin(good))
        raise BadValue(message.format(f"{np.ravel(values)[position]:.10g}"), position)


def real(x: ArrayLike) -> np.ndarray:
    return np.asarray(x, dtype=np.float64)


def truth(x: np.ndarray) -> np.ndarray:
    """Where ``x`` is neither 0 nor NaN."""
    return x if x.dtype == bool else (x != 0) & (x == x)


def _wide(x: np.ndarray) -> np.ndarray:
    """The numbers as int64 where a sum of two cannot overflow that, and otherwise as float64."""
    if x.dtype.kind == "f" or (x.itemsize == 8 and x.size and max(-int(x.min()), int(x.max())) >= 2**62):
        return real(x)
    return x.astype(np.int64, copy=False)


def _bits(x: np.ndarray) -> np.ndarray:
    if x.dtype.kind == "f":
        require((x == np.floor(x)) & (np.abs(x) <= 2**53), x, "bit operations need whole numbers, not {}")
    return x.astype(np.int64, copy=False)


def _bitwise(ufunc: np.ufunc) -> Callable[..., np.ndarray]:
    def apply(*operands: np.ndarray) -> np.ndarray:
        if all(x.dtype == bool for x in operands):
            return reduce(ufunc, operands)
        return reduce(ufunc, map(_bits, operands)).view(np.uint64)

    return apply


def _flag(x: np.ndarray) -> np.ndarray:
    """A number that is joined to a condition by & or |, as a condition. It must be 0 or 1."""
    require((x == 0) | (x == 1), x, "& or | joins a condition and the number {}: write && or ||, or (a & b) != 0")
    return np.asarray(x != 0)


def _compare(ufunc: np.ufunc) -> Callable[..., np.ndarray]:
    def apply(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        if "f" in (a.dtype.kind, b.dtype.kind):
            return np.asarray(ufunc(a, b, signature=(np.float64, np.float64, None)))
        # NumPy compares any integer array with a Python int exactly, and without widening it.
        return np.asarray(ufunc(a, b.item() if b.ndim == 0 and a.dtype != bool else b))

    return apply


_equal = _compare(np.equal)


def _abs(x: np.ndarray) -> np.ndarray:
    # Seen as unsigned, even the absolute value of the most negative integer is right.
    return np.asarray(np.abs(x).view(f"u{x.itemsize}") if x.dtype.kind == "i" else np.abs(x))


def _modulo(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    a, b = np.broadcast_arrays(a, b)
    require(~(a < 0), a, "C and Python disagree on % of the negative number {}: use abs or fmod")
    require(~(b <= 0), b, "% needs a positive divisor, not {}")
    return np.asarray(_wide(a) % _wide(b))


def _norm(*components: np.ndarray) -> np.ndarray:
    total = np.square(components[0], dtype=np.float64)
    for component in components[1:]:
        total = total + np.square(component, dtype=np.float64)
    return np.asarray(np.sqrt(total))


def _lookup(name: str) -> Callable[[np.ndarray], np.ndarray]:
    def apply(pid: np.ndarray) -> np.ndarray:
        values = properties_of(name, pid)
        what = "baryon number" if name == "baryon" else name
        require(~np.isnan(values), pid, f"the particle id {{}} has no known {what}")
        return values

    return apply


def _pid_of_epos(codes: np.ndarray) -> np.ndarray:
    require(
        ~np.isin(codes, ONLY_IN_PDG), codes, "These are PDG ids, and not those of EPOS. Say so with --define pid=id"
    )
    return pdg_of_epos(codes)


def _of_reals(function: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    return lambda *args: function(*map(real, args))


def _in_double(ufunc: np.ufunc) -> tuple[Callable[..., np.ndarray], tuple[int, ...]]:
    return lambda *args: ufunc(*args, dtype=np.float64), (ufunc.nin,)


def _landau(x: np.ndarray) -> np.ndarray:
    """The Landau density in ROOT's convention, whose peak is at −0.223."""
    shield_from_root()
    from scipy.stats import landau

    return np.asarray(landau.pdf(x, loc=np.log(np.pi / 2), scale=np.pi / 2))


def _erf(x: np.ndarray) -> np.ndarray:
    from ..basics.numerics import erf

    return np.asarray(erf(x))


def interval_of(x: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The i with edges[i] <= x < edges[i + 1], for an x within the edges."""
    bins = len(edges) - 1
    if x.size < 1000 or not np.allclose(edges, np.linspace(edges[0], edges[-1], bins + 1), 0, np.diff(edges).min() / 4):
        return np.searchsorted(edges, x, side="right") - 1
    # Nearly even edges: arithmetic is several times faster than a search, and off by one at most.
    guess = np.minimum(((x - edges[0]) * (bins / (edges[-1] - edges[0]))).astype(np.intp), bins - 1)
    guess -= x < edges.take(guess)
    guess += x >= edges[1:].take(guess)
    return np.asarray(guess)


def _bin(x: np.ndarray, *edges: np.ndarray) -> np.ndarray:
    x, ends = real(x), real(edges)
    if not (np.diff(ends) > 0).all():
        raise BadValue("the edges must ascend", 0)
    require((x >= ends[0]) & (x < ends[-1]), x, f"{{}} is outside the edges [{ends[0]:g}, {ends[-1]:g})")
    return np.searchsorted(ends, x, side="right") - 1


def uniform(*keys: np.ndarray) -> np.ndarray:
    """A number in [0, 1) that SplitMix64 mixes from the keys.

    Stored tables depend on these numbers, so they never change.
    """
    shape = np.broadcast_shapes(*(key.shape for key in keys))
    state = np.zeros(shape or 1, np.uint64)
    for key in keys:
        if key.dtype.kind == "f":
            require((key == np.floor(key)) & (np.abs(key) <= 2**53), key, "uniform needs whole numbers, not {}")
        state = (state ^ key.astype(np.int64).view(np.uint64)) + np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
        state ^= state >> np.uint64(31)
    return ((state >> np.uint64(11)) * 2.0**-53).reshape(shape)


OPERATORS: dict[str, Callable[..., np.ndarray]] = {
    "+": lambda a, b: _wide(a) + _wide(b),
    "-": lambda a, b: _wide(a) - _wide(b),
    "neg": lambda a: -_wide(a),
    "*": _in_double(np.multiply)[0],
    "/": _in_double(np.divide)[0],
    "//": _in_double(np.floor_divide)[0],
    "%": _modulo,
    "**": _of_reals(lambda a, b: a**b),
    "<<": lambda a, b: _bits(a).view(np.uint64) << _bits(b).view(np.uint64),
    ">>": lambda a, b: _bits(a).view(a.dtype if a.dtype == np.uint64 else np.int64) >> _bits(b).astype(np.uint8),
    "&": _bitwise(np.bitwise_and),
    "|": _bitwise(np.bitwise_or),
    "flag": _flag,
    "not": lambda a: ~truth(a),
    "==": _equal,
    "!=": _compare(np.not_equal),
    "<": _compare(np.less),
    "<=": _compare(np.less_equal),
    ">": _compare(np.greater),
    ">=": _compare(np.greater_equal),
    "in": lambda a, *values: reduce(np.logical_or, (_equal(a, value) for value in values)),
}

# Each function with the numbers of arguments that it takes.
FUNCTIONS: dict[str, tuple[Callable[..., np.ndarray], Sequence[int]]] = {
    **{
        name: _in_double(getattr(np, name))
        for name in (
            *("sqrt", "exp", "log", "log10", "log2", "floor", "ceil", "trunc", "fmod", "sign"),
            *("sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
            *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "minimum", "maximum"),
        )
    },
    "abs": (_abs, (1,)),
    "round": _in_double(np.rint),
    "erf": (_of_reals(_erf), (1,)),
    "landau": (_of_reals(_landau), (1,)),
    "isnan": (np.isnan, (1,)),
    "isfinite": (np.isfinite, (1,)),
    "hypot": (_norm, (2, 3, 4)),
    **{name: (_lookup(name), (1,)) for name in PROPERTIES},
    "pid_of_epos": (_pid_of_epos, (1,)),
    "bin": (_bin, range(3, limits.EXPRESSION_TERMS)),
    "uniform": (uniform, range(1, limits.EXPRESSION_TERMS)),
}

# These can refuse a value, so they see only the tracks that have passed the other conditions.
FALLIBLE = frozenset({"map", *PROPERTIES, "pid_of_epos", "bin", "%"})
