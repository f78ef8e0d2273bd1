"""A quantity against the multiplicity bin, and against the bin width."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .. import limits
from ..analysis.analyze import analyze
from ..efficiency.deferred import OPTIONS
from ..errors import InputError
from ..maps.map import Map
from ..model.compare import with_model
from ..model.model import Model
from ..result.result import Result
from ..table.table import CountTable
from .canvas import Drawing, canvas, draw_pulls, heading, marks, math_name, numbers, pulls_of


def per_bin(
    result: Result,
    quantity: str = "C2",
    *,
    species: str | None = None,
    prediction: Result | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    legend: bool = True,
) -> Drawing:
    """The bins that CBWC uses, the class edges and the CBWC averages. Sparse tails do not set the scale."""
    row = result.select(quantity, species=species)[0]
    species, quantity = row.species, row.quantity
    prediction = result if "true" in result.methods else prediction or result.prediction
    shown = {name: bins for name, bins in result.bins.items() if len(bins.low)}
    if not shown:
        raise InputError("The result has no multiplicity bins.")
    with canvas(ax, label, legend, heading(result, species, prediction)) as drawing:
        ax, artists = drawing.ax, drawing.artists
        pulls = []
        extent: list[float] = []
        spans: list[float] = []
        for name, bins in shown.items():
            used = (bins.used if bins.used.any() else ~bins.used) & (bins.share > 1e-7)
            x = (bins.low + bins.high - 1)[used] / 2
            value, error = (array[used] for array in bins.values[species][quantity])
            span = bins.low[used][0] - 0.5, bins.high[used][-1] - 0.5
            spans += span
            extent += _bulk(value, np.nan_to_num(error), bins.share[used])
            levels = {"CBWC": (result, "cbwc")}
            if prediction is not result:
                artists["bins"] = ax.errorbar(
                    x,
                    value,
                    error,
                    **marks("bins", markersize=3, elinewidth=0.4, ecolor="0.6", markeredgewidth=0.7, zorder=1),
                )
            if prediction is not None and name in prediction.bins:
                exact = prediction.bins[name]
                lookup = dict(zip(exact.low.tolist(), exact.values[species][quantity][0], strict=True))
                expected = numbers([lookup.get(low) for low in bins.low[used].tolist()])
                artists["bins, formula"] = ax.plot(
                    x, expected, **marks("bins", line=True, color="black", linewidth=0.9)
                )[0]
                pulls.append((x, pulls_of(value, error, expected), marks("bins", markersize=2)))
                levels["true, formula"] = prediction, "true"
            for text, (source, method) in levels.items():
                level = numbers([source.get(quantity, species=species, method=method, centrality=name).value] * 2)
                artists[text] = ax.plot(span, level, **marks(method, line=True, linewidth=2.2))[0]
                extent += list(level)
        for edge in {edge for each in result.classes for edge in (each.low, each.high) if edge}:
            artists["class edges"] = ax.axvline(edge - 0.5, color="0.6", linewidth=0.7, zorder=0)
        ax.set(xlim=(min(spans), max(spans)), xlabel="multiplicity $M$", ylabel=math_name(quantity))
        if (finite := [y for y in extent if np.isfinite(y)]) and (reach := max(finite) - min(finite)):
            ax.set_ylim(min(finite) - 0.15 * reach, max(finite) + 0.15 * reach)
        if pulls and prediction is not result:
            draw_pulls(drawing, pulls)
    return drawing


def _bulk(value: np.ndarray, error: np.ndarray, share: np.ndarray) -> list[float]:
    """The range that holds the points of most events."""
    known = np.isfinite(value)
    if not known.any():
        return []
    quantile = partial(np.quantile, weights=share[known], method="inverted_cdf")
    return [float(quantile((value - error)[known], 0.03)), float(quantile((value + error)[known], 0.97))]


def bin_width(
    result: Result,
    table: CountTable,
    quantity: str = "C2",
    *,
    species: str | None = None,
    centrality: str | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    legend: bool = True,
) -> Drawing:
    """CBWC for bin widths from 1 to the whole class, by default the most central, with the result's settings."""
    return draw_scan(scan(result, table, centrality), quantity, species=species, ax=ax, label=label, legend=legend)


def scan(result: Result, table: CountTable, centrality: str | None = None) -> dict[int, Result]:
    """One class of a result, analysed again at each of about ten bin widths."""
    if not result.bins or "estimator" not in result.settings:
        raise InputError("A scan of the bin width needs the analysis of a table with multiplicities.")
    name = result.get(
        "C1", centrality=centrality or next((c.name for c in result.classes if c.events), None)
    ).centrality
    (chosen,) = (each for each in result.classes if each.name == name)
    bins, settings = result.bins[name], result.settings
    if not len(bins.low):
        raise InputError(f"Class {name} has no events.")
    table = replace(table, variations={})
    options = {key: settings[key] for key in ("order", "min_events", "estimator", "ratios", "weights")}
    options["map"] = Map.from_records(settings["maps"])
    if table.track_sums is None:
        options |= {option: settings["selection"].get(option) for option in OPTIONS.values()}
    edges = [chosen.low] if chosen.high is None else [chosen.low, chosen.high]
    narrowest = 1 + len(np.unique(table.cells.columns["multiplicity"])) // limits.BINS
    out = {}
    for width in np.unique(np.geomspace(narrowest, max(narrowest, bins.high[-1] - chosen.low), 10).round()).astype(int):
        each = analyze(table, edges=edges, bin_width=int(width), **options)
        if result.prediction is not None:
            each = with_model(each, Model.from_record(settings["model"]))
        out[int(width)] = replace(each, settings=each.settings | {"scanned_class": name})
    return out


def draw_scan(
    results: dict[int, Result], quantity: str, *, species: str | None, ax: Axes | None, **look: Any
) -> Drawing:
    first = next(iter(results.values()))
    species = first.select(quantity, species=species)[0].species
    title = f"{heading(first, species, None)}; class {first.settings['scanned_class']}"

    def column(field: str, method: str, *, formula: bool = False) -> np.ndarray:
        sources = [each.prediction if formula and each.prediction else each for each in results.values()]
        return numbers([getattr(each.select(quantity, species=species, method=method)[-1], field) for each in sources])

    with canvas(ax, title=title, **look) as drawing:
        ax, artists, widths = drawing.ax, drawing.artists, np.array(list(results))
        value, error = column("value", "cbwc"), column("error", "cbwc")
        artists["CBWC"] = ax.errorbar(widths, value, error, zorder=3, **marks("cbwc"))
        full = column("value", "full")[-1:], column("error", "full")[-1:]
        artists["full"] = ax.errorbar(widths[-1:] * 1.3, *full, zorder=3, **marks("full"))
        ax.set(xscale="log", xlabel=f"bin width in class {first.settings['scanned_class']}", ylabel=math_name(quantity))
        ax.set_xlim(widths[0] / 1.3, max(widths[-1] * 1.7, 11))
        ax.xaxis.set_major_formatter("{x:g}")
        if first.prediction is not None:
            for method, text in (("true", "true"), ("full", "full"), ("cbwc", "CBWC")):
                curve = column("value", method, formula=True)
                x = widths if method == "cbwc" else np.linspace(*ax.get_xlim(), len(widths))
                artists[f"{text}, formula"] = ax.plot(x, curve, **marks(method, line=True))[0]
            draw_pulls(drawing, [(widths, pulls_of(value, error, curve), marks("cbwc"))])
    return drawing
