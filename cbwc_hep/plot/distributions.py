"""The distributions in a table."""

from typing import Any

import hist
import mplhep
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from ..analysis.study import checked_table
from ..basics.errors import InputError, one_of
from ..model.exact import exact_of
from ..model.model import Model
from ..model.predict import AnyModel, model_from
from ..result.result import Result
from ..series.observables import observables
from ..table.table import CountTable
from .canvas import Drawing, canvas, draw_pulls, marks, shade_classes

_AXIS_LABELS = {"proton": "$N$", "antiproton": r"$\bar{N}$", "net": r"$N-\bar{N}$"}
_MOST_BINS = 600


def _axis(values: np.ndarray, counts: np.ndarray) -> hist.axis.Regular:
    """An axis whose bins hold whole integers, and which covers all the values but far outliers."""
    first, last = np.quantile(values, [0.001, 0.999], weights=counts, method="inverted_cdf")
    reach = 2 * (last - first) + 10
    near = values[(values >= first - reach) & (values <= last + reach)]
    low, size = int(near.min()), int(near.max() - near.min() + 1)
    width = -(-size // int(np.clip(2 * np.sqrt(counts.sum()), 50, _MOST_BINS)))
    bins = -(-size // width)
    return hist.axis.Regular(bins, low - 0.5, low - 0.5 + bins * width)


def _filled(table: CountTable, *values: np.ndarray) -> tuple[Any, str]:
    """A histogram of the table, and a remark if events lie beyond it."""
    if not checked_table(table).has_multiplicity or table.axis != "multiplicity":
        raise InputError("The table has no multiplicity.")
    counts = table.cells.counts
    histogram: Any = hist.Hist(*(_axis(column, counts) for column in values))
    histogram.fill(*values, weight=counts)
    beyond = table.events - round(histogram.values().sum())
    return histogram, f"{beyond:,} outlying event(s) not shown" if beyond else ""


def multiplicity(
    table: CountTable,
    result: Result | None = None,
    *,
    model: Model | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    legend: bool = True,
) -> Drawing:
    """Draw the multiplicity distribution of a table.

    Args:
        table: The :class:`CountTable`.
        result: A result whose classes are shaded, and whose model, if it has one, is drawn.
        model: A :class:`Model` whose P(M) is drawn.
        ax: The axes to draw into. By default a new figure is made.
        label: Text above the axes whose first word is bold, such as ``"STAR Preliminary"``.
        legend: Whether to add a legend.

    Returns:
        The :class:`Drawing`, with the figure, the axes and the artists.

    Example:
        >>> import cbwc_hep as cb
        >>> table = cb.sample(cb.Model.preset("figure1"), events=2000, seed=1)
        >>> list(cb.plot.multiplicity(table, model=cb.Model.preset("figure1")).artists)
        ['events', 'formula']
    """
    histogram, remark = _filled(table, table.cells.columns["multiplicity"])
    edges, events = histogram.axes[0].edges, histogram.values()
    chosen: AnyModel | None = model
    if model is None and result is not None and "model" in result.settings:
        chosen = model_from(result.settings["model"])
    with canvas(ax, label, legend, remark) as drawing:
        ax = drawing.ax
        drawing.artists["events"] = ax.stairs(events, edges, color=marks("cbwc")["color"], linewidth=1.2)
        width = round(edges[1] - edges[0])
        ax.set(yscale="log", xlim=(edges[0], edges[-1]), ylim=(0.5, 2 * events.max()), xlabel="multiplicity $M$")
        ax.set_ylabel("events" if width == 1 else f"events / {width}")
        shade_classes(ax, result.classes if result else [], edges[0], edges[-1])
        if chosen is not None:
            probability = exact_of(chosen).probability(np.arange(edges[0] + 0.5, edges[-1]))
            expected, centres = (table.events * probability.reshape(-1, width).sum(axis=1), histogram.axes[0].centers)
            drawing.artists["formula"] = ax.plot(centres, expected, **marks("full", line=True))[0]
            pulls = (events - expected) / np.sqrt(np.where(expected > 5, expected, np.nan))
            draw_pulls(drawing, [(centres, pulls, marks("bins", markersize=2))])
    return drawing


def joint(
    table: CountTable, *, species: str | None = None, ax: Axes | None = None, label: str | None = None
) -> Drawing:
    """Draw the number of events against the multiplicity and the number of one species.

    Args:
        table: The :class:`CountTable`.
        species: ``proton``, ``antiproton`` or ``net``. By default it is the table's first.
        ax: The axes to draw into. By default a new figure is made.
        label: Text above the axes whose first word is bold, such as ``"STAR Preliminary"``.

    Returns:
        The :class:`Drawing`, with the figure, the axes and the artists.

    Example:
        >>> import cbwc_hep as cb
        >>> table = cb.sample(cb.Model.preset("figure1"), events=2000, seed=1)
        >>> cb.plot.joint(table).ax.get_ylabel()
        '$N$'
    """
    known = {candidate.species: candidate for candidate in observables(checked_table(table).counts, 1)}
    if not known or (species is not None and species in table.summed.further_names):
        raise InputError("A table keeps the joint distribution only of protons, and not that of other species.")
    observable = known[one_of("species", species or next(iter(known)), list(known))]
    columns = table.cells.columns
    histogram, remark = _filled(table, columns["multiplicity"], observable.variables(columns)[0])
    with canvas(ax, label, legend=False) as drawing:
        ax, events = drawing.ax, histogram.values()
        norm = LogNorm(1, max(events.max(), 10))
        edges = [axis.edges for axis in histogram.axes]
        mesh = mplhep.hist2dplot(events, *edges, ax=ax, cbar=False, norm=norm, cmap="viridis", rasterized=True)
        drawing.artists["events"] = mesh.pcolormesh
        drawing.figure.colorbar(mesh.pcolormesh, ax=ax, label="events", pad=0.02)
        ax.set(xlabel="multiplicity $M$", ylabel=_AXIS_LABELS[observable.species])
        ax.text(0.04, 0.96, remark, transform=ax.transAxes, va="top", size=10)
    return drawing
