"""The options that give an efficiency, and the values that one may have."""

from collections.abc import Callable

import numpy as np

from ...basics.errors import InputError

OPTIONS = {"protons": "proton_efficiency", "antiprotons": "antiproton_efficiency"}


def option_of(count: str) -> str:
    """What messages call the option that gives the efficiency of a count."""
    return OPTIONS.get(count, f"count_efficiency {count}")


def check_efficiency(values: np.ndarray, place: Callable[[int], str]) -> np.ndarray:
    """The values, if all lie in (0, 1]. ``place`` says where the value at a position belongs, for the message."""
    good = (values > 0) & (values <= 1)
    if not good.all():
        at = int(np.argmin(good))
        raise InputError(f"The efficiency is {values[at]:.10g} {place(at)}; it must lie in (0, 1].")
    return values
