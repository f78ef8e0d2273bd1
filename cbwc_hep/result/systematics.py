"""Systematic uncertainties from selection variations, which are named ``source/label``."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from .methods import method_named
from .records import Row
from .result import Result


@dataclass(frozen=True)
class Shift:
    """How far a variation moves a value, and whether that ``passed`` Barlow's test. None if either is undefined."""

    shift: float | None
    passed: bool | None


@dataclass(frozen=True)
class Source:
    """One source's part of a row's systematic uncertainty, and the shift of each of its variations by label."""

    uncertainty: float | None
    shifts: dict[str, Shift]


def sources_of(
    rows: Sequence[Row], variations: Mapping[str, Sequence[Row]], rule: str
) -> Iterator[tuple[Row, dict[str, Source]]]:
    """Each row of a method that is varied, with the part that each source has in its systematic uncertainty."""
    by_source: dict[str, dict[str, dict[tuple[str, ...], Row]]] = {}
    for name, varied in variations.items():
        source, _, label = name.partition("/")
        by_source.setdefault(source, {})[label] = {row.key: row for row in varied}
    for row in rows:
        if by_source and method_named(row.method).systematics == "varied":
            yield row, {
                source: _source(row, {label: varied.get(row.key) for label, varied in labels.items()}, rule)
                for source, labels in by_source.items()
            }  # fmt: skip


def breakdown(result: Result) -> dict[tuple[str, ...], dict[str, Source]]:
    """The sources of a result's rows, by their keys."""
    rule = result.settings.get("systematics", "barlow")
    return {row.key: sources for row, sources in sources_of(result.rows, result.variations, rule)}


def with_systematics(rows: Sequence[Row], variations: Mapping[str, Sequence[Row]], rule: str) -> list[Row]:
    """The rows with their systematic uncertainty, in which the sources add in quadrature.

    If one source is undefined so is the sum, since a part of it would be too small.
    """
    totals = {}
    for row, sources in sources_of(rows, variations, rule):
        parts = [source.uncertainty for source in sources.values() if source.uncertainty is not None]
        totals[row.key] = math.hypot(*parts) if len(parts) == len(sources) else None
    return [replace(row, systematic=totals.get(row.key)) for row in rows]


def _source(default: Row, varied: Mapping[str, Row | None], rule: str) -> Source:
    """One source's uncertainty, from the row of the ``default`` selection and the same row in each of its
    variations.
    """
    shifts, squares = {}, []
    for label, row in varied.items():
        shifts[label] = Shift(None, None)
        if row is None or row.value is None or row.error is None or default.value is None or default.error is None:
            continue
        shift = row.value - default.value
        excess = shift**2 - abs(default.error**2 - row.error**2)
        shifts[label] = Shift(shift, excess > 0)
        if rule == "rms":
            squares.append(shift**2)
        elif excess > 0:
            squares.append(excess)
    if any(variation.shift is None for variation in shifts.values()):
        return Source(None, shifts)
    return Source(math.sqrt(sum(squares) / max(len(squares), 1)), shifts)
