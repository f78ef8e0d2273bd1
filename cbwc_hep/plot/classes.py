"""A quantity against the centrality class."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, NullLocator

from ..errors import InputError
from ..result.records import Row
from ..result.result import Result
from ..series.observables import observables
from .canvas import Drawing, canvas, draw_pulls, heading, lower_panel, marks, math_name, numbers, pulls_of

_LABELS = {"cbwc": "CBWC"}


def centrality(
    result: Result,
    quantity: str = "C4/C2",
    *,
    species: str | None = None,
    prediction: Result | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    legend: bool = True,
) -> Drawing:
    """Full beside CBWC, with the Poisson or Skellam baseline. Systematic uncertainties are boxes."""
    species = result.select(quantity, species=species)[0].species
    is_prediction = "true" in result.methods
    prediction = result if is_prediction else prediction or result.prediction
    with canvas(ax, label, legend, heading(result, species, prediction)) as drawing:
        methods = [] if is_prediction else [method for method in ("full", "cbwc") if method in result.methods]
        points = _draw_methods(drawing, result, quantity, species, methods)
        names = [row.centrality for row in result.select(quantity, species=species)]
        pulls = []
        for method in ("true", "full", "cbwc") if prediction else ():
            assert prediction is not None
            expected = numbers(
                [prediction.get(quantity, species=species, method=method, centrality=n).value for n in names]
            )
            text = f"{_LABELS.get(method, method)}, formula"
            drawing.artists[text] = _draw_levels(drawing.ax, expected, marks(method, line=True))
            if method in points:
                x, value, error = points[method]
                pulls.append((x, pulls_of(value, error, expected), marks(method)))
        _finish(drawing, points)
        if pulls:
            draw_pulls(drawing, pulls)
        _name_classes(drawing, names)
    return drawing


def diagnosis(
    result: Result,
    quantity: str = "C2",
    *,
    species: str | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    legend: bool = True,
) -> Drawing:
    """Full, CBWC, corrected and the cross-checks side by side, and below them their distance from CBWC."""
    if result.diagnosis is None:
        raise InputError("This result has no diagnosis. Make one with diagnose.")
    rows = result.select(quantity, species=species)
    species = rows[0].species
    methods = [
        method
        for method in result.methods
        if method != "bias"
        and any(row.value is not None for row in result.select(quantity, species=species, method=method))
    ]
    with canvas(ax, label, legend, heading(result, species, None)) as drawing:
        points = _draw_methods(drawing, result, quantity, species, methods)
        _finish(drawing, points)
        if others := [method for method in methods if method not in ("full", "cbwc")]:
            panel = lower_panel(drawing, "minus\nCBWC")
            for method in others:
                x, value, error = points[method]
                if method == "corrected":  # the error of CBWC cancels in the difference
                    error = numbers([row.error for row in result.select(quantity, species=species, method="bias")])
                panel.errorbar(x, value - numbers([row.value for row in rows]), error, **marks(method, markersize=4))
        _name_classes(drawing, [row.centrality for row in rows])
    return drawing


def _draw_methods(
    drawing: Drawing, result: Result, quantity: str, species: str, methods: Sequence[str]
) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    ax, points = drawing.ax, {}
    for i, method in enumerate(methods):
        rows = result.select(quantity, species=species, method=method)
        step = min(0.2, 0.7 / len(methods))
        x = np.arange(len(rows)) + step * (i - (len(methods) - 1) / 2)
        value, error, systematic = (
            numbers([getattr(row, f) for row in rows]) for f in ("value", "error", "systematic")
        )
        drawing.artists[_LABELS.get(method, method)] = ax.errorbar(x, value, error, zorder=3, **marks(method))
        if (known := np.isfinite(systematic)).any():
            boxes = ax.bar(
                x[known],
                2 * systematic[known],
                0.8 * step,
                (value - systematic)[known],
                alpha=0.3,
                color=marks(method)["color"],
            )
            drawing.artists["systematic"] = boxes
        points[method] = x, value, error
    if methods:
        baseline = [_baseline(result, row) for row in result.select(quantity, species=species)]
        if np.isfinite(baseline).any():
            look = {"color": "0.75", "linewidth": 4, "zorder": 1}
            name = "Skellam" if species == "net" else "Poisson"
            drawing.artists[f"{name} baseline"] = _draw_levels(ax, np.array(baseline), look)
    ax.set_ylabel(math_name(quantity))
    return points


def _baseline(result: Result, row: Row) -> float:
    """The quantity for independent Poisson protons and antiprotons with the measured means."""
    counts = {"protons": "proton", "antiprotons": "antiproton"}
    means = {
        n: result.get("C1", species=s, centrality=row.centrality).value
        for n, s in counts.items()
        if s in result.species
    }
    for each in observables(means, result.settings.get("order", 8)):
        if each.species == row.species and None not in means.values():
            series = np.sum([(mean or 0.0) * each.poisson_series(name) for name, mean in means.items()], axis=0)
            return float(each.with_ratios(each.quantities(series, each.basis.exp(series)))[row.quantity])
    return np.nan


def _draw_levels(ax: Axes, values: np.ndarray, look: dict[str, Any]) -> Any:
    """A level across each class."""
    x = np.arange(len(values))[:, np.newaxis] + [-0.42, 0.42, np.nan]
    return ax.plot(x.ravel(), np.repeat(values, 3), solid_capstyle="butt", **look)[0]


def _finish(drawing: Drawing, points: dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]) -> None:
    """Where the full values dwarf the rest, the axis is linear only across the rest."""
    ax = drawing.ax
    sizes = {
        method: np.nan_to_num(np.abs(value) + np.nan_to_num(error)).max()
        for method, (_, value, error) in points.items()
    }
    rest = max((size for method, size in sizes.items() if method != "full"), default=0)
    if 0 < 15 * rest < sizes.get("full", 0):
        decades = 10 ** np.arange(np.ceil(np.log10(rest / 3)), np.log10(sizes["full"]) + 2)
        ax.set_yscale("symlog", linthresh=decades[0], linscale=1.5)
        ax.yaxis.set_major_locator(FixedLocator([*-decades[::-1], 0, *decades]))
    ax.use_sticky_edges = False
    ax.margins(y=0.1)
    ax.autoscale_view()


def _name_classes(drawing: Drawing, names: list[str]) -> None:
    bottom = drawing.panel or drawing.ax
    every = len(names) // 16 + 1
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if len(names) > 4 else {}
    bottom.set_xticks(range(0, len(names), every), names[::every], parse_math=False, **slanted)
    bottom.xaxis.set_minor_locator(NullLocator())
    bottom.set_xlim(-0.5, len(names) - 0.5)
    bottom.set_xlabel("centrality class")
