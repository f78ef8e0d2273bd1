"""Systematic uncertainties from the variations of a selection, which are named ``source/label``, or from its trials."""

import math
import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ..basics.errors import listing
from ..table.origin import TRIALS
from .methods import method_named
from .records import Row
from .result import Result
from .shown_quantities import shown_quantities

Key = tuple[str, ...]


@dataclass(frozen=True)
class Shift:
    """How far a variation moves a value, and whether that ``passed`` Barlow's test. None if either is undefined.

    ``error`` is the shift's own statistical error, where subsamples give it.
    """

    shift: float | None
    passed: bool | None
    error: float | None = None


@dataclass(frozen=True)
class Source:
    """One source's part of a row's systematic uncertainty, and the shift of each of its variations by label.

    Trials are one source, without shifts. :func:`trial_values` gives their values.
    """

    uncertainty: float | None
    shifts: dict[str, Shift]


def has_trials(result: Result) -> bool:
    return result.settings.get("systematics") == TRIALS


def rule_of(result: Result, source: str) -> str:
    """The rule by which a source's shifts make its uncertainty."""
    rules = result.settings.get("systematics", "barlow")
    return rules if isinstance(rules, str) else rules[source]


def trial_values(result: Result) -> dict[Key, list[float | None]]:
    """The values that each row has in the trials, in their order. A trial that lacks a row has None."""
    values: dict[Key, list[float | None]] = {row.key: [] for row in _varied_rows(result)}
    for rows in result.variations.values():
        found = {row.key: row.value for row in rows}
        for key, of_row in values.items():
            of_row.append(found.get(key))
    return values


def breakdown(result: Result) -> dict[Key, dict[str, Source]]:
    """For each row of a method that is varied, the part that each source has in its systematic uncertainty."""
    if has_trials(result):
        return {key: {TRIALS: Source(_deviation(values), {})} for key, values in trial_values(result).items()}
    by_source: dict[str, dict[str, dict[Key, Row]]] = {}
    for name, varied in result.variations.items():
        source, _, label = name.partition("/")
        by_source.setdefault(source, {})[label] = {row.key: row for row in varied}
    return {
        row.key: {source: _source(result, row, source, labels) for source, labels in by_source.items()}
        for row in _varied_rows(result)
    }


def with_systematics(result: Result) -> list[Row]:
    """The rows with their systematic uncertainty, in which the sources add in quadrature.

    If one source is undefined so is the sum, since a part of it would be too small.
    """
    totals = {}
    for key, sources in breakdown(result).items():
        parts = [source.uncertainty for source in sources.values() if source.uncertainty is not None]
        totals[key] = math.hypot(*parts) if len(parts) == len(sources) else None
    return [replace(row, systematic=totals.get(row.key)) for row in result.rows]


def with_inherited_systematics(rows: Sequence[Row]) -> list[Row]:
    """The rows, where each method that inherits has the variations' uncertainty of ``cbwc`` added in quadrature."""
    of_cbwc = {(row.centrality, row.species, row.quantity): row.systematic for row in rows if row.method == "cbwc"}
    updated = []
    for row in rows:
        if method_named(row.method).systematics == "inherited" and row.value is not None:
            inherited = of_cbwc.get((row.centrality, row.species, row.quantity))
            row = replace(row, systematic=None if inherited is None else math.hypot(row.systematic or 0, inherited))
        updated.append(row)
    return updated


def _varied_rows(result: Result) -> list[Row]:
    varied = {method for method in result.methods if method_named(method).systematics == "varied"}
    return [row for row in result.rows if row.method in varied and result.variations]


def _deviation(values: list[float | None]) -> float | None:
    """The standard deviation of the trials' values, with their number in the denominator."""
    known = [value for value in values if value is not None]
    if len(known) < len(values):
        return None
    mean = statistics.fmean(known)
    return math.sqrt(statistics.fmean((value - mean) ** 2 for value in known))


def _source(result: Result, default: Row, source: str, labels: Mapping[str, Mapping[Key, Row]]) -> Source:
    """One source's uncertainty of a row, from the rows of each of its variations."""
    rule, shifts, squares = rule_of(result, source), {}, []
    for label, varied in labels.items():
        row = varied.get(default.key)
        if row is None or row.value is None or default.value is None:
            shifts[label] = Shift(None, None)
            continue
        shift, error = row.value - default.value, result.shift_errors.get(f"{source}/{label}", {}).get(default.key)
        excess = None
        if error is not None:
            excess = shift**2 - error**2
        elif default.error is not None and row.error is not None:
            excess = shift**2 - abs(default.error**2 - row.error**2)
        elif rule == "barlow":  # Without errors there is no test, and so no telling what the shift is worth.
            shifts[label] = Shift(None, None)
            continue
        shifts[label] = Shift(shift, None if excess is None else excess > 0, error)
        if rule != "barlow":
            squares.append(shift**2)
        elif excess is not None and excess > 0:
            squares.append(excess)
    if any(variation.shift is None for variation in shifts.values()):
        return Source(None, shifts)
    return Source(math.sqrt(max(squares) if rule == "max" else sum(squares) / max(len(squares), 1)), shifts)


def trial_notes(result: Result) -> Iterator[str]:
    """A note on the trials that lack a value which the default selection has, and so leave it without a systematic."""
    wanted = {row.key for row in result.rows if row.method == result.main_method and row.value is not None}
    lacking = [
        name.partition("/")[2]
        for name, rows in result.variations.items()
        if any(row.value is None and row.key in wanted for row in rows)
    ]
    if lacking:
        names = listing(lacking, 3, "; ")
        yield f"Some values are undefined in the trials {names}, and so have no systematic uncertainty."


def barlow_notes(result: Result, keeping_counts: Collection[str]) -> Iterator[str]:
    """A note on the sources whose every shift Barlow's test has dropped, for values that a paper would show.

    The variations of the sources ``keeping_counts`` have the same events and particles as the default selection.
    """
    usual = {species: shown_quantities(result, species) for species in result.shown_species}
    shown = {(species, name) for species, names in usual.items() for name in (*names.cumulants, *names.ratios)}
    method, sources = result.main_method, breakdown(result)
    rows = [row for row in result.rows if row.method == method and (row.species, row.quantity) in shown]
    rows = [row for row in rows if row.systematic is not None]
    dropped: dict[str, int] = {}
    for row in rows:
        for name, source in sources[row.key].items():
            if source.uncertainty == 0 and any(shift.shift for shift in source.shifts.values()):
                dropped[name] = dropped.get(name, 0) + 1
    if not dropped:
        return
    parts = listing((f"{name} in {number}" for name, number in dropped.items()), 20)
    note = f"Of {len(rows)} values, Barlow's test dropped every shift of {parts}."
    if zeros := sum(row.systematic == 0 for row in rows):
        note += f" That leaves {zeros} with a systematic uncertainty of 0."
    rules = ",".join(f"{name}=rms" for name in dropped if name in keeping_counts) or "SOURCE=rms"
    yield f"{note} For a change that keeps the events, such as an efficiency, give --systematics {rules}."
