"""Systematic uncertainties from selection variations, with Barlow's test."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from .records import Row


def with_systematics(rows: Sequence[Row], variations: Mapping[str, Sequence[Row]]) -> list[Row]:
    """``rows`` with their systematic uncertainties. Variations are named ``source/label``."""
    sources: dict[str, list[dict[tuple[str, ...], Row]]] = {}
    for name, varied in variations.items():
        sources.setdefault(name.partition("/")[0], []).append({row.key: row for row in varied})
    return [
        replace(row, systematic=_systematic(row, [[v.get(row.key) for v in source] for source in sources.values()]))
        for row in rows
    ]


def _systematic(default: Row, sources: list[list[Row | None]]) -> float | None:
    """None if the default or any variation is undefined: a part of the sum would be too small."""
    total = 0.0
    for source in sources:
        passed = []
        for row in source:
            if row is None or row.value is None or row.error is None:
                return None
            if default.value is None or default.error is None:
                return None
            excess = (row.value - default.value) ** 2 - abs(default.error**2 - row.error**2)
            if excess > 0:
                passed.append(excess)
        total += sum(passed) / len(passed) if passed else 0.0
    return math.sqrt(total)
