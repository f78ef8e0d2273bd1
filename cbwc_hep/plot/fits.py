"""The fits of the multiplicity distribution."""

import numpy as np
from matplotlib.axes import Axes

from ..basics.errors import InputError
from ..result.result import Result
from .canvas import Drawing, canvas, lower_panel, marks, shade_classes


def multiplicity_fit(
    result: Result, *, ax: Axes | None = None, label: str | None = None, legend: bool = True
) -> Drawing:
    """Draw P(M) with its single and double collisions, and with the Glauber fit and the ratio of the data to it.

    Args:
        result: A result that was made with ``system`` or with ``pileup``.
        ax: The axes to draw into. By default a new figure is made.
        label: Text above the axes whose first word is bold, such as ``"STAR Preliminary"``.
        legend: Whether to add a legend.

    Returns:
        The :class:`Drawing`, with the figure, the axes and the artists.

    Example:
        >>> import cbwc_hep as cb
        >>> table = cb.sample(cb.Model.preset("figure1"), events=20_000, seed=1, pileup=0.02)
        >>> list(cb.plot.multiplicity_fit(cb.analyze(table, order=1, pileup=0.02, resamples=2)).artists)
        ['events', 'single collisions', 'double collisions']
    """
    pileup, glauber = result.pileup, result.glauber
    shift = 0 if "step" in result.settings else 0.5  # Edges are drawn between the integers, unless M is an amplitude.
    fit = pileup or glauber
    if fit is None:
        raise InputError("This result has no fit of P(M). Analyse with --pileup, or with --system and --energy.")
    events = "weighted events" if result.settings.get("weights") else "events"
    with canvas(ax, label, legend) as drawing:
        ax, artists = drawing.ax, drawing.artists
        edges, data = _per_unit(fit["curve"]["edges"], fit["curve"]["data"], shift)
        artists["events"] = ax.stairs(data, edges, color="0.3", linewidth=1.2, zorder=3)
        ax.set(yscale="log", xlim=(edges[0], edges[-1]), xlabel="multiplicity $M$", ylabel=f"{events} per unit of $M$")
        ax.set_ylim(max(0.5 * data[data > 0].min(), 1e-8 * data.max()), 2 * data.max())
        shade_classes(ax, result.classes, edges[0], edges[-1], shift)
        if pileup is not None:
            _, doubles = _per_unit(pileup["curve"]["edges"], pileup["curve"]["doubles"], shift)
            singles = np.where(edges[:-1] < pileup["singles_end"], data - doubles, 0).clip(0)
            artists["single collisions"] = ax.stairs(
                singles, edges, fill=True, color=marks("cbwc")["color"], alpha=0.25
            )
            artists["double collisions"] = ax.plot(_centres(edges), doubles, **marks("corrected", line=True), zorder=4)[
                0
            ]
        if glauber is not None:
            edges, seen = _per_unit(glauber["curve"]["edges"], glauber["curve"]["data"], shift)
            _, model = _per_unit(glauber["curve"]["edges"], glauber["curve"]["model"], shift)
            name = f"Glauber fit of {glauber['system']}{' (poor)' if glauber['poor'] else ''}"
            artists[name] = ax.plot(_centres(edges), model, **marks("full", line=True), zorder=4)[0]
            panel = lower_panel(drawing, "data / fit\n− 1")
            for end in (glauber["fit_min"], glauber.get("fit_max", edges[-1])):
                artists["range of that fit"] = ax.axvline(end, color="0.3", linewidth=0.8, linestyle=":")
                panel.axvline(end, color="0.3", linewidth=0.8, linestyle=":")
            mean_weight = (
                sum(glauber["curve"]["data"]) / result.settings["events"] if result.settings.get("weights") else 1
            )
            shown = model * np.diff(edges) > 10 * mean_weight
            panel.plot(_centres(edges)[shown], seen[shown] / model[shown] - 1, **marks("bins", markersize=2))
            panel.set_ylim(-0.25, 0.25)
    return drawing


def _per_unit(edges: list[float], events: list[float], shift: float) -> tuple[np.ndarray, np.ndarray]:
    """The edges moved down by ``shift``, and the events for each unit of the multiplicity."""
    return np.array(edges) - shift, np.array(events) / np.diff(edges)


def _centres(edges: np.ndarray) -> np.ndarray:
    return np.asarray((edges[1:] + edges[:-1]) / 2)
