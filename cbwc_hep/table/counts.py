"""The rules for what may be a count."""

from collections.abc import Callable

import numpy as np

from .. import limits
from ..errors import InputError

COUNT_NAMES = ("protons", "antiprotons", "net")


def as_counts(name: str, values: np.ndarray, place: Callable[[int], str]) -> tuple[np.ndarray, int]:
    """``values`` as integers, and how many were floored, which only a multiplicity may be."""
    if values.dtype == bool or not len(values):
        return values.astype(np.int32), 0
    lowest = -limits.COUNT if name == "net" else 0
    if not lowest <= values.min().item() <= values.max().item() <= limits.COUNT:
        wide = values.astype(float)
        at = int(np.argmin((wide >= lowest) & (wide <= limits.COUNT)))
        if np.isnan(wide[at]):
            raise InputError(f"The count is NaN in {place(at)}.")
        if abs(wide[at]) > limits.COUNT:
            raise InputError(f"The count {wide[at]:.10g} in {place(at)} is past the limit of {limits.COUNT:,}.")
        hint = "" if name == "multiplicity" else " A net-proton number belongs in --net."
        raise InputError(f"The count {wide[at]:g} in {place(at)} is negative.{hint}")
    if values.dtype.kind != "f":
        return values, 0
    counts = values.astype(np.int32)
    fractional = counts != values
    if name != "multiplicity" and fractional.any():
        at = int(np.argmax(fractional))
        raise InputError(f"The count {values[at]:.10g} in {place(at)} is not a whole number.")
    return counts, int(np.count_nonzero(fractional))


def volume_keys(values: np.ndarray, place: Callable[[int], str]) -> np.ndarray:
    """Integers that label narrow bins of a volume: the bits of a float32.

    Whole numbers, such as Npart, are kept. Others go to the middle of a bin less than 0.8% wide.
    """
    good = (values >= 0) & (values < 1e30)
    if not good.all():
        at = int(np.argmin(good))
        raise InputError(f"The volume {values[at]:g} in {place(at)} is negative or not finite.")
    bits = np.abs(values.astype(np.float32)).view(np.int32)
    return np.where(values == np.floor(values), bits, (bits & ~0xFFFF) | 0x8000)
