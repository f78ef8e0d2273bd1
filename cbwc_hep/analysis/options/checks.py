"""The checks of the analysis options. Those that need NumPy import it late, so that ``--help`` stays quick."""

import math
import numbers
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from ...basics import limits
from ...basics.axes import AXES, class_edge
from ...basics.errors import InputError, located, number, one_of, share_of_baryons, whole
from .declaration import Check

_RULES = ("barlow", "rms", "max")
# Two uranium nuclei have 476 nucleons.
_MOST_PARTICIPANTS = 500


def whole_number(low: int, high: int | None = None) -> Check:
    return lambda name, value: whole(name, value, low, high)


def real_number(low: float, high: float = math.inf) -> Check:
    return lambda name, value: number(name, value, low, high)


def word(*choices: str) -> Check:
    return lambda name, value: one_of(name, value, choices)


def switch(name: str, value: object) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def class_edges(name: str, value: object) -> list[float]:
    return list(map(class_edge, _sorted_distinct(name, value, fewest=1)))


def class_percentiles(name: str, value: object) -> list[float]:
    percentiles = [float(percentile) for percentile in _sorted_distinct(name, value, fewest=2)]
    if not all(0 <= percentile <= 100 for percentile in percentiles):
        raise InputError(f"{name} must lie between 0 and 100, not {percentiles}.")
    return percentiles


def _sorted_distinct(name: str, given: object, fewest: int) -> list[float]:
    values: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(value, numbers.Real) for value in values):
        raise InputError(f"{name} must be a list of numbers.")
    if not fewest <= len(values) <= limits.CLASSES:
        raise InputError(f"{name} needs from {fewest} to {limits.CLASSES} values, not {len(values)}.")
    if len(set(values)) < len(values):
        raise InputError(f"{name} holds a value twice: {', '.join(f'{value:g}' for value in values)}.")
    return sorted(values)


def _one_or_many(value: object) -> list[object]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def participants_of_classes(name: str, value: object) -> list[float]:
    means = [number(f"each {name}", mean, 1, _MOST_PARTICIPANTS) for mean in _one_or_many(value)]
    if not means or any(later >= earlier for earlier, later in pairwise(means)):
        listed = ", ".join(f"{mean:g}" for mean in means) or "an empty list"
        raise InputError(f"{name} must begin with the most central class and fall from there, not {listed}.")
    return means


def width_of_bins(name: str, value: object) -> float:
    """A whole width comes back as an int, which is how a result prints it."""
    width = number(name, value, 1 / max(axis.steps for axis in AXES.values()))
    return int(width) if width.is_integer() else width


def systematics_rules(name: str, value: object) -> str | dict[str, str]:
    """One rule for all sources, or a rule for each by its name. Under the empty name stands that of all the others."""
    entries: list[tuple[object, object]] = list(value.items()) if isinstance(value, Mapping) else []
    if isinstance(value, str):
        entries = [(source, rule) for source, _, rule in (part.rpartition("=") for part in value.split(","))]
    if not entries:
        raise InputError(f"{name} must be a rule, or SOURCE=RULE for each source, not {value!r}.")
    rules = {str(source).strip(): one_of(name, str(rule).strip().lower(), _RULES) for source, rule in entries}
    if len(rules) < len(entries):
        raise InputError(f"{name} gives a source two rules: {value!r}.")
    return rules[""] if list(rules) == [""] else rules


def expression(name: str, value: object) -> str:
    from ...expressions.parser import as_text, parse

    with located(name):
        parse(as_text(value))
    return as_text(value)


def stored_functions(name: str, value: object) -> object:
    from ...expressions.maps.loading import load_maps

    return load_maps(value)


def pileup_fraction(name: str, value: object) -> float | str | None:
    """A fraction of 0 comes back as None, since there is then nothing to correct."""
    if value == "fit":
        return "fit"
    return number(f"{name}, unless it is fit,", value, 0, limits.PILEUP) or None


def collision_system(name: str, value: object) -> str:
    from ...multiplicity.glauber.nuclei import system_name

    return system_name(value)


def particle_name(name: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} must be a name, such as kaon, not {value!r}.")
    return " ".join(value.split())


def shares(name: str, value: object) -> float | list[float]:
    """A share above 0 and up to 1, or a list of them. A list of one comes back as its number."""
    checked = [share_of_baryons(name, share) for share in _one_or_many(value)]
    return checked[0] if len(checked) == 1 else checked


def shares_or_npart(name: str, value: object) -> float | list[float] | str:
    return "npart" if isinstance(value, str) and value == "npart" else shares(name, value)
