"""CBWC against the bin width."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from ..analysis.analyze import analyze
from ..basics import limits
from ..basics.axes import AXES
from ..basics.errors import InputError
from ..expressions.maps.map import Map
from ..model.compare import with_model
from ..model.predict import model_from
from ..result.names import math_name
from ..result.records import CentralityClass
from ..result.result import Result
from ..schemas import Json
from ..table.efficiency.options import OPTIONS
from ..table.table import CountTable
from .canvas import Drawing, canvas, draw_pulls, heading, marks, numbers, pulls_of
from .series import prediction_for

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
    """Draw CBWC for bin widths from 1 to the whole class, by analysing the table again with the result's settings.

    Args:
        result: The :class:`Result` of the table.
        table: The :class:`CountTable` that was analysed.
        quantity: The quantity to draw, such as ``C2`` or ``C4/C2``.
        species: Any species or pair of the result. By default it is the main one.
        centrality: The class to draw. By default it is the most central.
        ax: The axes to draw into. By default a new figure is made.
        label: Text above the axes whose first word is bold, such as ``"STAR Preliminary"``.
        legend: Whether to add a legend.

    Returns:
        The :class:`Drawing`, with the figure, the axes and the artists.

    Example:
        >>> import cbwc_hep as cb
        >>> table = cb.sample(cb.Model.preset("figure1"), events=2000, seed=1)
        >>> list(cb.plot.bin_width(cb.analyze(table, order=2), table).artists)
        ['CBWC', 'full']
    """
    return draw_widths(
        at_widths(result, table, centrality), quantity, species=species, ax=ax, label=label, legend=legend
    )


class WidthScan(NamedTuple):
    """The ``results`` of one class at each bin width. In each of them that class is the last."""

    centrality: str
    results: dict[float, Result]


def at_widths(result: Result, table: CountTable, centrality: str | None = None) -> WidthScan:
    """Analyse one class of a result again, at each of about ten bin widths from 1 to the whole class."""
    if not result.bins or "estimator" not in result.settings:
        raise InputError("A scan of the bin width needs the analysis of a table with multiplicities.")
    first_filled = next((candidate.name for candidate in result.classes if candidate.events), None)
    name = result.get("C1", centrality=centrality or first_filled).centrality
    chosen = result.classes[result.class_names.index(name)]
    bins = result.bins[name]
    if not len(bins.low):
        raise InputError(f"Class {name} has no events.")
    table = replace(table, variations={}, scan={})
    keywords = _keywords_that_repeat(result, table, chosen)
    unit = AXES[table.axis].steps
    narrowest = 1 + len(np.unique(table.cells.columns["multiplicity"])) // limits.BINS
    widest = max(narrowest, (bins.high[-1] - chosen.low) * unit)
    results = {}
    for width in (np.unique(np.geomspace(narrowest, widest, 10).round()) / unit).tolist():
        found = analyze(table, bin_width=width, **keywords)
        if result.prediction is not None:
            found = with_model(found, model_from(result.settings["model"]))
        results[found.settings["bin_width"]] = found  # A histogram's own bins may have widened it.
    return WidthScan(name, results)


def _keywords_that_repeat(result: Result, table: CountTable, centrality: CentralityClass) -> Json:
    """The keywords with which ``analyze`` gives one class of a result again, without repeating its fits."""
    settings = result.settings
    keywords: Json = {key: settings.get(key) for key in ("order", "min_events", "estimator", "ratios", "weights")}
    keywords["map"] = Map.from_records(settings["maps"])
    if not table.summed.fixes_proton_efficiency:
        keywords |= {option: settings["selection"].get(option) for option in OPTIONS.values()}
    if result.pileup is not None:
        keywords |= {"pileup": result.pileup["fraction"]["value"], "resamples": _PILEUP_RESAMPLES}
    ends = [centrality.low] if centrality.high is None else [centrality.low, centrality.high]
    keywords["percentiles" if table.axis == "centrality" else "edges"] = ends
    return keywords


def draw_widths(
    scan: WidthScan, quantity: str, *, species: str | None, ax: Axes | None, label: str | None, legend: bool
) -> Drawing:
    """Draw one quantity of a scan, which all the quantities of a report share."""
    results = scan.results
    first = next(iter(results.values()))
    species = first.select(quantity, species=species)[0].species
    title = f"{heading(first, species, None)}; class {scan.centrality}"

    in_units = f" ({unit})" if (unit := AXES[first.axis].unit.strip()) else ""

    def column(field: str, method: str, *, formula: bool = False) -> np.ndarray:
        holders = [result.prediction if formula and result.prediction else result for result in results.values()]
        return numbers(
            [getattr(holder.select(quantity, species=species, method=method)[-1], field) for holder in holders]
        )

    with canvas(ax, label, legend, title) as drawing:
        ax, artists, widths = drawing.ax, drawing.artists, np.array(list(results))
        value, error = column("value", "cbwc"), column("error", "cbwc")
        artists["CBWC"] = ax.errorbar(widths, value, error, zorder=3, **marks("cbwc"))
        full = column("value", "full")[-1:], column("error", "full")[-1:]
        artists["full"] = ax.errorbar(widths[-1:] * 1.3, *full, zorder=3, **marks("full"))
        ax.set(
            xscale="log", xlabel=f"bin width{in_units} in class {scan.centrality}", ylabel=math_name(quantity, species)
        )
        ax.set_xlim(widths[0] / 1.3, max(widths[-1] * 1.7, 11 * widths[0]))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
        if prediction_for(first, species, None) is not None:
            for method, text in (("true", "true"), ("full", "full"), ("cbwc", "CBWC")):
                curve = column("value", method, formula=True)
                x = widths if method == "cbwc" else np.linspace(*ax.get_xlim(), len(widths))
                artists[f"{text}, formula"] = ax.plot(x, curve, **marks(method, line=True))[0]
            draw_pulls(drawing, [(widths, pulls_of(value, error, curve), marks("cbwc"))])
    return drawing
