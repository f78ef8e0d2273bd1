"""What the plots against the class, the energy and a scan share: series of points along one axis, and their drawing."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ..basics.errors import InputError
from ..result.baselines import baseline_label, baselines_of
from ..result.methods import Mark, Method, Shown, formula_for, method_named
from ..result.names import math_name
from ..result.records import Row
from ..result.result import Result
from .canvas import Drawing, Look, distinct_marks, look_of_mark, numbers
from .series import draw_points, is_prediction, leave_margins

_BASELINE: Look = {"color": "0.55", "linestyle": (0, (5, 3)), "linewidth": 1.2, "zorder": 1}


class Stop(NamedTuple):
    """The place ``x`` of one point, and the ``result`` and the ``centrality`` class that give its value."""

    x: float
    result: Result
    centrality: str


@dataclass(frozen=True)
class Chart:
    """Some series along a horizontal axis, before a quantity is chosen.

    Attributes:
        series: The stops of each series, by its name. The only series of a chart may have an empty name.
        room: Gives the width that a point has for itself, at some places.
        label_axis: Gives the horizontal axis its scale, its range and its title.
        centrality: The class, if all the points are of one.
        has_own_baseline: Whether to draw a Poisson or Skellam baseline that changes along the axis.
    """

    series: dict[str, list[Stop]]
    room: Callable[[np.ndarray], np.ndarray]
    label_axis: Callable[[Axes], None]
    centrality: str = ""
    has_own_baseline: bool = False

    @property
    def results(self) -> list[Result]:
        return list(dict.fromkeys(stop.result for stops in self.series.values() for stop in stops))


class _Curve(NamedTuple):
    """One method of one series, with its ``label`` in the legend."""

    series: str
    label: str
    method: Method
    stops: list[Stop]


def draw_chart(
    drawing: Drawing,
    chart: Chart,
    quantity: str,
    species: str,
    *,
    method: str | None = None,
    models: Collection[str] = (),
) -> None:
    """Draw one quantity: measurements as points, and predictions, baselines and the named ``models`` as lines or bands.

    A series that lacks the quantity is left out, unless all do.
    """
    curves, failures = list(_curves(chart, method)), []
    for curve, mark in zip(curves, _marks(curves), strict=True):
        try:
            rows = _rows(curve.stops, quantity, species, curve.method.name)
        except InputError as error:
            failures.append(error)
            continue
        x, values = np.array([stop.x for stop in curve.stops]), numbers([row.value for row in rows])
        is_exact = not any(_has_errors(result, curve.method.name) for result in {stop.result for stop in curve.stops})
        is_model = curve.method.name in models or any(_is_named(curve.series, name) for name in models)
        if not np.isfinite(values).any():
            continue
        if (
            is_model
            or curve.method.is_baseline
            or (is_exact and (len(rows) > 1 or is_prediction(curve.stops[0].result)))
        ):
            errors = np.hypot(
                *(np.array([getattr(row, each) or 0 for row in rows]) for each in ("error", "systematic"))
            )
            _draw_line(drawing, curve.label, chart, x, values, look_of_mark(mark, line=True), errors)
        else:
            draw_points(drawing, curve.label, x, rows, look_of_mark(mark), 0.25 * chart.room(x))
    if len(failures) == len(curves):
        raise failures[0]
    is_bias = all(curve.method.name == "bias" for curve in curves)
    if not is_bias:
        _draw_formulas(drawing, chart, quantity, species)
        _draw_baseline(drawing, chart, quantity, species)
    drawing.ax.set_ylabel(("bias of " if is_bias else "") + math_name(quantity, species))
    leave_margins(drawing)
    chart.label_axis(drawing.ax)


def _has_errors(result: Result, method: str) -> bool:
    """Whether a method is a measurement. One of its ratios may still lack an error, which is then only unknown."""
    return any(row.method == method and (row.error, row.systematic) != (None, None) for row in result.rows)


def _is_named(series: str, name: str) -> bool:
    """Whether a series has a user's ``name``, perhaps with its energy or its particle after it."""
    return series == name or series.startswith(f"{name} ")


def _curves(chart: Chart, only: str | None) -> Iterator[_Curve]:
    for name, stops in chart.series.items():
        results = list(dict.fromkeys(stop.result for stop in stops))
        methods = {each.name: each for result in results for each in result.methods_in(Shown.FIGURE)}
        if len(chart.series) == 1 and is_prediction(results[0]) and not results[0].chosen_methods and not name:
            methods["true"] = method_named("true")
        if only is not None:
            methods = {only: method_named(only)}
        for number, method in enumerate(methods.values()):
            is_plain = not number and (len(methods) == 1 or method.name == "cbwc") and not results[0].chosen_methods
            label = name if name and is_plain else ": ".join(filter(None, [name, method.label]))
            yield _Curve(name, label, method, stops)


def _marks(curves: Sequence[_Curve]) -> list[Mark]:
    """A mark for each curve. A lone series keeps the marks of its methods, and a baseline has its series' colour."""
    is_alone = len({curve.series for curve in curves}) == 1
    measured = [curve for curve in curves if not curve.method.is_baseline]
    own = distinct_marks([curve.method.mark if is_alone else None for curve in measured])
    marks = {(curve.series, curve.method.name): mark for curve, mark in zip(measured, own, strict=True)}
    for curve in curves:
        first = next((mark for (series, _), mark in marks.items() if series == curve.series), None)
        beside = curve.method.mark if is_alone or first is None else first._replace(line_style=":")
        marks.setdefault((curve.series, curve.method.name), beside)
    return [marks[curve.series, curve.method.name] for curve in curves]


def _rows(stops: Sequence[Stop], quantity: str, species: str, method: str) -> list[Row]:
    """The row at each stop. A published point may be missing at some, but not at all."""
    found: dict[tuple[Result, str], Row] = {}
    failures = []
    for result in dict.fromkeys(stop.result for stop in stops):
        try:
            found |= {(result, row.centrality): row for row in result.select(quantity, species=species, method=method)}
        except InputError as error:
            failures.append(error)
    if not found:
        raise failures[0]
    missing = Row("", species, method, quantity, None)
    return [found.get((stop.result, stop.centrality), missing) for stop in stops]


def _draw_line(
    drawing: Drawing, label: str, chart: Chart, x: np.ndarray, values: np.ndarray, look: Look, errors: np.ndarray
) -> None:
    """Draw a line through the values, in a band of their errors. A lone value becomes a short level."""
    x, values, errors = (array[np.isfinite(values)] for array in (x, values, errors))
    if len(x) == 1:
        x, values, errors = x + 0.4 * chart.room(x) * np.array([-1, 1]), np.repeat(values, 2), np.repeat(errors, 2)
    (drawing.artists[label],) = drawing.ax.plot(x, values, **look)
    if errors.any():
        drawing.ax.fill_between(x, values - errors, values + errors, color=look["color"], alpha=0.25, linewidth=0)


def _draw_formulas(drawing: Drawing, chart: Chart, quantity: str, species: str) -> None:
    """Draw the model's curves beside a lone series of toys."""
    stops, *others = chart.series.values()
    exact = [stop._replace(result=stop.result.prediction) for stop in stops if stop.result.prediction is not None]
    if others or len(exact) < len(stops):
        return
    for name in dict.fromkeys(map(formula_for, stops[0].result.chosen_methods or ("cbwc", "true"))):
        with suppress(InputError):  # The model has only protons, and only some of the methods.
            values = numbers([row.value for row in _rows(exact, quantity, species, name)])
            method, x = method_named(name), np.array([stop.x for stop in stops])
            if np.isfinite(values).any():
                look = look_of_mark(method.mark, line=True)
                _draw_line(drawing, f"{method.label}, formula", chart, x, values, look, np.zeros(len(x)))


def _draw_baseline(drawing: Drawing, chart: Chart, quantity: str, species: str) -> None:
    """Draw the Poisson or Skellam baseline, if it is the same for all the points or there is only one series."""
    results = [result for result in chart.results if species in result.species]
    found = {
        (result, name): value
        for result in results
        for name, value in zip(result.class_names, baselines_of(result, species, quantity), strict=True)
    }
    stops = [stop for each in chart.series.values() for stop in each]
    values = np.array([found.get((stop.result, stop.centrality), np.nan) for stop in stops])
    known = values[np.isfinite(values)]
    if not len(known):
        return
    label = baseline_label(results[0], species)
    if "/" in quantity and np.allclose(known, round(known[0]), rtol=0, atol=1e-9):
        drawing.artists[label] = drawing.ax.axhline(round(known[0]), **_BASELINE)
    elif chart.has_own_baseline and len(chart.series) == 1:
        _draw_line(drawing, label, chart, np.array([stop.x for stop in stops]), values, _BASELINE, np.zeros(len(stops)))
