"""CBWC against the bin width."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .. import limits
from ..analysis.analyze import analyze
from ..efficiency.options import OPTIONS
from ..errors import InputError
from ..limits import STEPS_PER_PERCENT
from ..maps.map import Map
from ..model.compare import with_model
from ..model.predict import model_from
from ..result.names import math_name
from ..result.result import Result
from ..table.table import CountTable
from .canvas import Drawing, canvas, draw_pulls, heading, marks, numbers, pulls_of

_PILEUP_RESAMPLES = 60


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
    return draw_widths(
        at_widths(result, table, centrality), quantity, species=species, ax=ax, label=label, legend=legend
    )


def at_widths(result: Result, table: CountTable, centrality: str | None = None) -> dict[float, Result]:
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
    table = replace(table, variations={}, scan={})
    options = {key: settings[key] for key in ("order", "min_events", "estimator", "ratios", "weights")}
    options["map"] = Map.from_records(settings["maps"])
    if table.track_sums is None:
        options |= {option: settings["selection"].get(option) for option in OPTIONS.values()}
    if result.pileup is not None:
        options |= {"pileup": result.pileup["fraction"]["value"], "resamples": _PILEUP_RESAMPLES}
    ends = [chosen.low] if chosen.high is None else [chosen.low, chosen.high]
    options["edges" if table.axis == "multiplicity" else "percentiles"] = ends
    unit = 1 if table.axis == "multiplicity" else STEPS_PER_PERCENT
    narrowest = 1 + len(np.unique(table.cells.columns["multiplicity"])) // limits.BINS
    widest = max(narrowest, (bins.high[-1] - chosen.low) * unit)
    out = {}
    for width in (np.unique(np.geomspace(narrowest, widest, 10).round()) / unit).tolist():
        each = analyze(table, bin_width=width, **options)
        if result.prediction is not None:
            each = with_model(each, model_from(settings["model"]))
        out[width] = replace(each, settings=each.settings | {"scanned_class": name})
    return out


def draw_widths(
    results: dict[float, Result], quantity: str, *, species: str | None, ax: Axes | None, **look: Any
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
        ax.set_xlim(widths[0] / 1.3, max(widths[-1] * 1.7, 11 * widths[0]))
        ax.xaxis.set_major_formatter("{x:g}")
        if first.prediction is not None:
            for method, text in (("true", "true"), ("full", "full"), ("cbwc", "CBWC")):
                curve = column("value", method, formula=True)
                x = widths if method == "cbwc" else np.linspace(*ax.get_xlim(), len(widths))
                artists[f"{text}, formula"] = ax.plot(x, curve, **marks(method, line=True))[0]
            draw_pulls(drawing, [(widths, pulls_of(value, error, curve), marks("cbwc"))])
    return drawing
