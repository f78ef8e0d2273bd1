"""The rules for what may be a count, a centrality or a volume."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ..basics import limits
from ..basics.axes import AXES, CENTRALITY, EventAxis
from ..basics.errors import InputError, listing, located
from ..series.species import PROTON_COUNTS
from .efficiency.options import OPTIONS


def as_counts(name: str, values: np.ndarray, place: Callable[[int], str]) -> tuple[np.ndarray, int]:
    """The values as integers, and how many of them were floored, which only a multiplicity may be.

    ``place`` names the event or the track at a position, for messages.
    """
    noun = {"charge": "charge", "subsample": "value"}.get(name, "count")
    if values.dtype == bool or not len(values):
        return values.astype(np.int32), 0
    lowest = 0 if name in ("multiplicity", "protons", "antiprotons") else -limits.COUNT
    if not lowest <= values.min().item() <= values.max().item() <= limits.COUNT:
        wide = values.astype(float)
        at = int(np.argmin((wide >= lowest) & (wide <= limits.COUNT)))
        if np.isnan(wide[at]):
            raise InputError(f"The {noun} is NaN in {place(at)}.")
        if abs(wide[at]) > limits.COUNT:
            raise InputError(f"The {noun} {wide[at]:.10g} in {place(at)} is past the limit of {limits.COUNT:,}.")
        hint = "" if name == "multiplicity" else " A number with a sign belongs in --net or --count."
        raise InputError(f"The count {wide[at]:g} in {place(at)} is negative.{hint}")
    if values.dtype.kind != "f":
        return values, 0
    counts = values.astype(np.int32)
    fractional = counts != values
    if name != "multiplicity" and fractional.any():
        at = int(np.argmax(fractional))
        digits = 17 if float(f"{values[at]:.10g}").is_integer() else 10
        raise InputError(f"The {noun} {values[at]:.{digits}g} in {place(at)} is not a whole number.")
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


def volumes_of(keys: np.ndarray) -> np.ndarray:
    """The volumes that :func:`volume_keys` has labelled."""
    return keys.astype(np.int32).view(np.float32).astype(float)


def in_steps(axis: EventAxis, values: np.ndarray, place: Callable[[int], str]) -> np.ndarray:
    """Percentiles or impact parameters, which both lie between 0 and 100, as the whole steps that a table stores.

    The steps' edges get the values' own precision, so that a float's 0.7 does not fall below 0.7.
    """
    good = (values >= 0) & (values <= 100)
    if not good.all():
        at = int(np.argmin(good))
        what = "percentile from 0 to 100" if axis is CENTRALITY else "impact parameter from 0 to 100 fm"
        raise InputError(f"{values[at]:g} in {place(at)} is no {what}. Leave such events out with --cut.")
    edges = np.arange(100 * axis.steps) / axis.steps
    return np.searchsorted(edges.astype(values.dtype) if values.dtype == np.float32 else edges, values, "right") - 1


def check_counts(names: list[str], corrected: Iterable[str] = ()) -> None:
    """Refuse a set of counts, or of their efficiencies, that makes no table."""
    if not names or ("net" in names and len(names) > 1):
        raise InputError("Give protons, with or without antiprotons, or else only net.")
    for name in corrected:
        if name not in names:
            raise InputError(f"{OPTIONS[name]} needs the number of {name}, but there is only {listing(names)}.")


def checked_columns(arrays: Mapping[str, np.ndarray], place: Callable[[int], str]) -> tuple[dict[str, np.ndarray], int]:
    """Per-event values as integer columns, and how many multiplicities were floored."""
    columns, floored = {}, 0
    for name, values in arrays.items():
        with located(name):
            if name == "volume":
                columns[name] = volume_keys(values, place)
            elif name in AXES and AXES[name].steps > 1:
                columns["multiplicity"] = in_steps(AXES[name], values, place)
            else:
                column = "multiplicity" if name in AXES else name
                columns[column], fractional = as_counts(column, values, place)
                floored += fractional
    return columns, floored


def layers(names: Iterable[str]) -> list[list[str]]:
    """The names of the columns of a table's main cells, and then those of each of its ``volume_cells``."""
    counts = [name for name in PROTON_COUNTS if name in names]
    by_volume = [["volume", *counts], ["multiplicity", "volume"]] if "volume" in names else []
    return [["multiplicity", *counts], *by_volume]
