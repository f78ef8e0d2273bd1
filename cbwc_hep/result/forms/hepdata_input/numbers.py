"""A value of a HEPData table, with its labelled uncertainties gathered into a statistical and a systematic one."""

import math
import re
from typing import NamedTuple

from ....basics.errors import InputError
from .files import Entry, Uncertainty

_MISSING = ("", "-", "--", "nan", "null", "~")
_STATISTICAL = {"stat", "stats", "statistical", "staterr"}
_PLAIN_WORDS = {"sys", "syst", "systematic", "systematics", "syserr", "tot", "total", "combined", "and", "oplus"}
_PLAIN_WORDS |= {"err", "error", "errors", "unc", "uncert", "uncertainty", "uncertainties"}
_LARGER_SIDE = "Of an asymmetric uncertainty, the larger side is taken."
_NOT_STATISTICAL = (
    "Some points have no uncertainty that is labelled stat. Their total or unlabelled one is the error bar."
)
_ONLY_TOTAL = "Some points have a statistical and a total uncertainty. What the total has more is taken for systematic."


class Numbers(NamedTuple):
    """A ``value`` with its two uncertainties, and ``notes`` on how those were read."""

    value: float | None
    error: float | None
    systematic: float | None
    notes: list[str]


def number_in(text: str) -> float | None:
    """The number in a cell, or None if it is missing."""
    if text.lower() in _MISSING:
        return None
    try:
        number = float(text.replace("−", "-"))
    except ValueError:
        raise InputError(f"{text!r} is not a number.") from None
    return number if math.isfinite(number) else None


def numbers_of(entry: Entry) -> Numbers:
    """Uncertainties of one kind add in quadrature, unless one of them is their total."""
    value = number_in(entry.value)
    if value is None:
        return Numbers(None, None, None, [])
    notes: list[str] = []
    sizes: dict[str, list[float]] = {}
    for uncertainty in entry.errors:
        up, down = (_size(text, value) for text in (uncertainty.up, uncertainty.down))
        notes += [_LARGER_SIDE] if not math.isclose(up, down) else []
        if up or down:  # HEPData's CSV writes 0 where a point lacks an uncertainty that others have.
            sizes.setdefault(_kind(uncertainty), []).append(max(up, down))
    of_kind = {kind: math.hypot(*each) for kind, each in sizes.items()}
    error, total = of_kind.get("statistical"), of_kind.get("total")
    others = [of_kind[kind] for kind in ("systematic", "unlabelled" if error else "") if kind in of_kind]
    systematic = of_kind.get("total systematic", math.hypot(*others) if others else None)
    if error is None and (total or "unlabelled" in of_kind):
        notes.append(_NOT_STATISTICAL)
        error, systematic = (total, None) if total else (of_kind["unlabelled"], systematic)
    elif error is not None and systematic is None and total is not None:
        notes.append(_ONLY_TOTAL)
        systematic = math.sqrt(max(total**2 - error**2, 0))
    return Numbers(value, error, systematic, notes)


def _size(text: str, value: float) -> float:
    """The absolute size of one side of an uncertainty, which may be in percent of the value."""
    size = abs(number_in(text.removesuffix("%").strip()) or 0)
    return float(f"{size * abs(value) / 100:.12g}") if text.endswith("%") else size


def _kind(uncertainty: Uncertainty) -> str:
    label = uncertainty.label.lower().strip()
    words = set(re.findall(r"[a-z]+", label))
    is_statistical, is_systematic = bool(words & _STATISTICAL), any(word.startswith("sys") for word in words)
    is_total = bool(words & {"tot", "total", "combined"})
    if words - _STATISTICAL - _PLAIN_WORDS:  # The label names a source, such as the statistics of the efficiency.
        return "statistical" if label.startswith("stat") and not is_systematic else "systematic"
    if is_statistical:
        return "total" if is_systematic else "statistical"
    if is_total:
        return "total systematic" if is_systematic else "total"
    if is_systematic:
        return "systematic"
    return "unlabelled"
