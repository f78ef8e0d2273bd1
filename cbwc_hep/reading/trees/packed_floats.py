"""Float16_t and Double32_t, whose range and bits stand in a title such as ``x[n]/f[-3,3,12]``."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ...basics.errors import InputError

_ANGLES = {"2pi": 2 * math.pi, "2*pi": 2 * math.pi, "twopi": 2 * math.pi, "pi/2": math.pi / 2, "pi/4": math.pi / 4}


@dataclass(frozen=True)
class Packing:
    """How ROOT packs a float.

    With a range, a value is a step of that range. Without one, it is a float whose mantissa may be cut to ``bits``.
    """

    low: float
    high: float
    bits: int | None
    is_float16: bool

    @classmethod
    def of(cls, title: str, is_float16: bool) -> "Packing":
        """The packing that a branch's title asks for, by the rules of TStreamerElement::GetRange."""
        match = re.search(r"\[([^\[\],]*),([^\[\],]*)(?:,([^\[\],]*))?\]", title)
        if match is None:
            return cls(0, 0, 12 if is_float16 else None, is_float16)
        try:
            low, high, bits = _bound(match[1]), _bound(match[2]), int(match[3] or 32)
        except ValueError:
            raise InputError(f"The range in the title {title!r} cannot be understood.") from None
        bits = bits if 2 <= bits <= 32 else 32
        if low < high:
            return cls(low, high, bits, is_float16)
        return cls(0, 0, bits if bits < 15 else 12 if is_float16 else None, is_float16)

    @property
    def stored(self) -> np.dtype:
        if self.low < self.high:
            return np.dtype(">u4")
        return np.dtype(">f4" if self.bits is None else [("exponent", "u1"), ("mantissa", ">u2")])

    def decode(self, stored: np.ndarray) -> np.ndarray:
        if self.bits is None:
            return stored
        if self.low < self.high:
            steps_per_unit = min(2**self.bits, 2**32 - 1) / (self.high - self.low)
            return np.asarray(
                (stored / steps_per_unit + self.low).astype(np.float32 if self.is_float16 else np.float64)
            )
        sign_bit, mantissa = 1 << (self.bits + 1), stored["mantissa"].astype(np.int32)
        size = (stored["exponent"].astype(np.int32) << 23 | (mantissa & (sign_bit - 1)) << (23 - self.bits)).view("f4")
        return np.where(mantissa & sign_bit, -size, size)


def _bound(text: str) -> float:
    """One end of a range, which ROOT also lets be a simple multiple of π."""
    text = text.lower().replace(" ", "")
    if "pi" not in text:
        return float(text)
    return next((value for name, value in _ANGLES.items() if name in text), math.pi) * (-1 if "-" in text else 1)
