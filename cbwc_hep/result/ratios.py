"""Ratios that a result has no rows for, such as C4/C1, from the rows and the covariances that it has.

A ratio r = a/b moves by δa/b − r·δb/b. Where a and b are functions of the cumulants, the covariance of those gives
its error. Elsewhere the correlation of a and b is unknown, and an uncertainty is given only if that hardly matters.
"""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..basics.errors import listing
from ..series.basis import basis_of, stirling_first
from ..series.observables import is_raw_moment
from ..series.species import ANTIPROTON, NET, PROTON
from .methods import method_named
from .records import Covariances, Row, compared, defined
from .result import Result
from .systematics import with_inherited_systematics, with_systematics

# If one of two parts of an error is below this share of the other, no correlation moves their sum by more than that.
_NEGLIGIBLE_PART = 0.1
_CUMULANT = re.compile(r"C(\d+|\(\d+,\d+\))")

# The class, the species and the method of some rows.
Heading = tuple[str, str, str]


def with_ratios(result: Result, quantities: Iterable[str], species: Collection[str] | None = None) -> Result:
    """The result with rows for those ``quantities`` that are ratios of two that it has, in some or all ``species``.

    Its variations, its prediction and its scan get them too. Per-bin ratios cannot be made afterwards.
    """
    wanted = [name for name in dict.fromkeys(quantities) if name.count("/") == 1]
    if not wanted or result.settings.get("ratios") == "per-bin":
        return result
    default = _Ratios(result.rows, result.covariances)
    new = replace(result, rows=list(default.rows(wanted, species)), variations={}, shift_errors={})
    for name, varied in result.variations.items():
        ratios = _Ratios(varied, result.variation_covariances.get(name, {}))
        new.variations[name] = list(ratios.rows(wanted, species))
        new.shift_errors[name] = dict(_shift_errors(new.rows, default, ratios, result.shift_covariances.get(name, {})))
    rows = _with_systematics_of_variations(new) if result.variations else new.rows
    prediction = result.prediction and with_ratios(result.prediction, wanted, species)
    if prediction:
        rows = compared(rows, prediction.rows)
    return replace(
        result,
        rows=[*result.rows, *rows],
        variations={name: [*varied, *new.variations[name]] for name, varied in result.variations.items()},
        shift_errors={name: errors | new.shift_errors[name] for name, errors in result.shift_errors.items()},
        prediction=prediction,
        notes=[*result.notes, *_notes(result, rows)],
        scan={value: with_ratios(window, wanted, species) for value, window in result.scan.items()},
    )


def _notes(result: Result, ratios: Sequence[Row]) -> Iterator[str]:
    """A note on the new ``ratios`` that lack an uncertainty which their numerator has."""
    parts, lacking = {row.key: row for row in result.rows}, []
    for row in (row for row in ratios if row.value is not None):
        top = parts.get((*row.key[:3], row.quantity.partition("/")[0]), row)
        if (row.error is None and top.error is not None) or (row.systematic is None and top.systematic is not None):
            lacking.append(f"{row.quantity} ({row.method})")
    if lacking:
        yield (
            f"Some uncertainties of {listing(dict.fromkeys(lacking))} are left out, "
            "since the correlation of the ratio's two parts is not known."
        )


def _with_systematics_of_variations(result: Result) -> list[Row]:
    """The rows with what the variations give them. A method with an unknown uncertainty of its own gets no sum."""
    rows = [
        varied if method_named(own.method).systematics == "varied" else own
        for own, varied in zip(result.rows, with_systematics(result), strict=True)
    ]
    return [
        own if own.systematic is None else inherited
        for own, inherited in zip(rows, with_inherited_systematics(rows), strict=True)
    ]


def _shift_errors(
    rows: Sequence[Row], default: "_Ratios", varied: "_Ratios", joint: Covariances
) -> Iterator[tuple[tuple[str, ...], float]]:
    """The error of each ratio's shift, from the ``joint`` covariance of the default's cumulants and the variation's."""
    for row in rows if joint else ():
        before, after = default.gradient_of(row), varied.gradient_of(row)
        if before and after and before.heading in joint:
            error = _spread(np.concatenate([-before.slopes, after.slopes]), joint[before.heading])
            if error is not None:
                yield row.key, error


class _Gradient(NamedTuple):
    """The ``slopes`` of a quantity by each of the cumulants under a ``heading``."""

    heading: Heading
    slopes: np.ndarray


class _Ratios:
    """Makes ratios of some ``rows``, whose cumulants have these ``covariances``."""

    def __init__(self, rows: Sequence[Row], covariances: Covariances) -> None:
        self._covariances = covariances
        self._rows: dict[Heading, dict[str, Row]] = {}
        for row in rows:
            self._rows.setdefault((row.centrality, row.species, row.method), {})[row.quantity] = row

    def rows(self, quantities: Iterable[str], species: Collection[str] | None) -> Iterator[Row]:
        """A row for each ratio that is missing under a heading, and whose two parts are there."""
        for heading, present in self._rows.items():
            for quantity in quantities if species is None or heading[1] in species else ():
                if quantity not in present and (parts := self._parts(heading, quantity)):
                    yield self._bias(heading, quantity) if heading[2] == "bias" else self._ratio(quantity, *parts)
                elif quantity not in present and self._parts((*heading[:2], "full"), quantity):
                    yield Row(*heading, quantity, None)  # Not every method has raw moments.

    def _parts(self, heading: Heading, quantity: str) -> tuple[Row, Row] | None:
        """The rows of a ratio's numerator and denominator, if there are both."""
        present, (top, bottom) = self._rows.get(heading, {}), quantity.split("/")
        denominator = self._skellam(heading, top) if bottom == "Skellam" else present.get(bottom)
        return (present[top], denominator) if top in present and denominator and top != bottom else None

    def _skellam(self, heading: Heading, cumulant: str) -> Row | None:
        """The baseline of a cumulant of net protons, which is ⟨N − Nbar⟩ at odd orders and ⟨N + Nbar⟩ at even ones."""
        centrality, species, method = heading
        if species != NET.name or not re.fullmatch(r"C\d+", cumulant):
            return None
        if int(cumulant[1:]) % 2:
            return self._rows[heading].get("C1") if heading in self._rows else None
        first, second = (self._rows.get((centrality, each.name, method), {}).get("C1") for each in (PROTON, ANTIPROTON))
        if first is None or second is None:
            return None
        sums = [
            None if a is None or b is None else a + b
            for a, b in ((getattr(first, name), getattr(second, name)) for name in ("value", "error", "systematic"))
        ]
        return Row(*heading, "Skellam", *sums)

    def _ratio(self, quantity: str, top: Row, bottom: Row) -> Row:
        row = Row(top.centrality, top.species, top.method, quantity, None)
        if top.value is None or not bottom.value:
            return row
        row = replace(row, value=defined(top.value / bottom.value))
        return self._with_uncertainties(row, (top, bottom), _slopes(top.value, bottom.value))

    def _bias(self, heading: Heading, quantity: str) -> Row:
        """The bias of a ratio is that of cbwc less that of the corrected cumulants, and moves as the latter does."""
        measured, corrected = (self._parts((*heading[:2], method), quantity) for method in ("cbwc", "corrected"))
        parts, row = self._parts(heading, quantity), Row(*heading, quantity, None)
        if not (measured and corrected and parts):
            return row
        a, b, true_a, true_b = (part.value for part in (*measured, *corrected))
        if a is None or true_a is None or not b or not true_b:
            return row
        return self._with_uncertainties(replace(row, value=a / b - true_a / true_b), parts, _slopes(true_a, true_b))

    def _with_uncertainties(self, row: Row, parts: tuple[Row, Row], slopes: np.ndarray) -> Row:
        gradient, error = self._gradient(parts, slopes), None
        if gradient and gradient.heading in self._covariances:
            error = _spread(gradient.slopes, self._covariances[gradient.heading])
        if error is None:
            error = _whatever_the_correlation([part.error for part in parts], slopes)
        if method_named(row.method).systematics == "inherited":  # Its own part is the uncertainty of the bias.
            parts = self._parts((row.centrality, row.species, "bias"), row.quantity) or parts
        return replace(row, error=error, systematic=_whatever_the_correlation([p.systematic for p in parts], slopes))

    def gradient_of(self, ratio: Row) -> _Gradient | None:
        """How the ratio with the labels of this row depends on the cumulants."""
        parts = self._parts((ratio.centrality, ratio.species, ratio.method), ratio.quantity)
        if parts is None or parts[0].value is None or not parts[1].value:
            return None
        return self._gradient(parts, _slopes(parts[0].value, parts[1].value))

    def _gradient(self, parts: tuple[Row, Row], slopes: np.ndarray) -> _Gradient | None:
        """How slopes·parts depends on the cumulants, if it is a function of those of one method."""
        # Raw moments are those of the whole class.
        methods = {"full" if is_raw_moment(part.quantity) else part.method for part in parts}
        heading = parts[0].centrality, parts[0].species, methods.pop()
        if methods or heading not in self._rows:
            return None
        cumulants = {name: row.value for name, row in self._rows[heading].items() if _CUMULANT.fullmatch(name)}
        first, second = (_by_cumulants(part.quantity, cumulants) for part in parts)
        return None if first is None or second is None else _Gradient(heading, slopes[0] * first + slopes[1] * second)


def _spread(gradient: np.ndarray, covariance: np.ndarray) -> float | None:
    used = np.flatnonzero(gradient)  # A higher cumulant may be undefined.
    return defined(np.sqrt(np.maximum(gradient[used] @ covariance[np.ix_(used, used)] @ gradient[used], 0)))


def _slopes(top: float, bottom: float) -> np.ndarray:
    """The derivatives of top/bottom by each of the two."""
    return np.array([1 / bottom, -top / bottom**2])


def _by_cumulants(quantity: str, cumulants: dict[str, float | None]) -> np.ndarray | None:
    """The derivatives of a quantity by each of the cumulants, if it is a function of them."""
    orders = range(1, len(cumulants) + 1)
    if quantity in cumulants:
        return np.array([name == quantity for name in cumulants], float)
    if not re.fullmatch(r"[FM]\d+", quantity):
        return None
    n = int(quantity[1:])
    if quantity[0] == "F":
        return np.array([stirling_first(n, j) if j <= n else 0 for j in orders], float)
    if not cumulants:
        return None
    basis = basis_of(len(cumulants))
    moments = basis.derivatives(basis.exp(basis.from_derivatives(np.array([0, *cumulants.values()], float))))
    return np.array([math.comb(n, j) * moments[n - j] if j <= n else 0 for j in orders])


def _whatever_the_correlation(uncertainties: list[float | None], slopes: np.ndarray) -> float | None:
    """The uncertainty of slopes·parts, if one part makes nearly all of it."""
    if None in uncertainties:
        return None
    smaller, larger = np.sort(np.abs(slopes * np.array(uncertainties, float)))
    return math.hypot(smaller, larger) if smaller <= _NEGLIGIBLE_PART * larger else None
