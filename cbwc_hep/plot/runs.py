"""A quantity of ``qa`` against the run."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..basics.disk import PathLike, make_directory
from ..basics.errors import InputError, suggestion
from ..result.run_quality import Quantity, RunQuality
from .canvas import Drawing, Look, canvas, file_stems, marks, style

# The number of a run takes up about these shares of the width and the height of the axes.
_ROOM = (0.15, 0.04)
# With more runs than this, the points are small and have no error bars.
_CROWDED = 300


def qa(
    quality: RunQuality,
    quantity: str | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    legend: bool = True,
) -> Drawing:
    """Draw one quantity in each run, with the band in which a run passes, and mark the outliers.

    The runs stand side by side in the order of their numbers, without the gaps between those.

    Args:
        quality: What :func:`cbwc_hep.qa` has found.
        quantity: The name of a species, for its yield. By default it is the mean multiplicity.
        ax: The axes to draw into.
        label: Text above the plot whose first word is bold, such as ``"STAR Preliminary"``.
        legend: Whether to add a legend.

    Returns:
        The :class:`Drawing`.

    Example:
        >>> import cbwc_hep as cb
        >>> events = {"run": [1, 1, 2, 2], "multiplicity": [7, 9, 7, 9], "n_protons": [2, 3, 1, 3]}
        >>> cb.plot.qa(cb.qa(events, by="run"), "proton").save("runs.pdf")
    """
    name = next(iter(quality.quantities)) if quantity is None else quantity
    if name not in quality.quantities:
        raise InputError(f"There is no quantity {name!r}. {suggestion(name, quality.quantities)}")
    shown, places = quality.quantities[name], np.arange(len(quality.runs))
    is_crowded = len(places) > _CROWDED
    is_judged, size = np.isfinite(shown.significance), 1.5 if is_crowded else 4
    kinds = [
        ("good run", ~quality.is_outlier & is_judged, marks("cbwc", markersize=size)),
        ("not judged", ~quality.is_outlier & ~is_judged, marks("bins", markersize=size)),
        ("outlier", shown.is_outlier, marks("full", markerfacecolor=marks("full")["color"])),
        ("outlier in another quantity", quality.is_outlier & ~shown.is_outlier, marks("full")),
    ]
    with canvas(ax, label, legend) as drawing:
        ax = drawing.ax
        if np.isfinite(shown.lowest).any():
            drawing.artists["range that passes"] = ax.stairs(
                shown.highest, np.append(places, len(places)) - 0.5, baseline=shown.lowest, fill=True, color="0.87"
            )
        ax.axhline(shown.centre, color="black", linewidth=0.8)
        for title, among, look in kinds:
            if (among := among & np.isfinite(shown.values)).any():
                errors = None if is_crowded and not title.startswith("outlier") else shown.errors[among]
                drawing.artists[title] = ax.errorbar(places[among], shown.values[among], errors, elinewidth=0.8, **look)
        _set_range(ax, shown)
        _name_outliers(ax, quality.runs, shown)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda at, _: _run_at(quality, at)))
        ax.xaxis.minorticks_off()
        ax.set_xlim(-0.5 - 0.01 * len(places), 1.01 * len(places) - 0.5)
        ax.set_xlabel(quality.by, parse_math=False)
        ax.set_ylabel(
            shown.title(name) + {"mean": "", "ratio": " / usual", "excess": " per event"}[shown.kind], parse_math=False
        )
    return drawing


def save_plots(quality: RunQuality, directory: PathLike, label: str | None) -> list[str]:
    """Write the plot of each quantity as PNG and PDF, and say which files those are."""
    folder = make_directory(directory)
    for name, stem in zip(quality.quantities, file_stems(quality.quantities), strict=True):
        with style():
            drawing = qa(quality, name, ax=Figure((10, 4.8), layout="constrained").subplots(), label=label)
        for suffix in ("png", "pdf"):
            drawing.save(folder / f"qa_{stem}.{suffix}")
    return [f"{folder / 'qa_*'}.png and .pdf"]


def _run_at(quality: RunQuality, place: float) -> str:
    return str(quality.runs[round(place)]) if 0 <= round(place) < len(quality.runs) else ""


def _set_range(ax: Axes, shown: Quantity) -> None:
    """Show the outliers and the larger runs."""
    is_known = np.isfinite(shown.values)
    if not is_known.any():
        return
    judged = shown.errors[np.isfinite(shown.significance)]
    decides = shown.is_outlier | (is_known & (shown.errors <= (2 * np.median(judged) if len(judged) else np.inf)))
    ends = [(shown.values + side * shown.errors)[decides] for side in (-1, 1)]
    ends += [band[decides] for band in (shown.lowest, shown.highest)]
    margin = 0.08 * (np.nanmax(ends) - np.nanmin(ends)) or 0.1
    ax.set_ylim(np.nanmin(ends) - margin, np.nanmax(ends) + margin)


def _name_outliers(ax: Axes, runs: np.ndarray, shown: Quantity) -> None:
    """Write its number beside each outlier that has no other near it."""
    places = np.flatnonzero(shown.is_outlier)
    across, up = places / len(runs), shown.values[places] / np.ptp(ax.get_ylim())
    for at, x, y in zip(places, across, up, strict=True):
        if np.count_nonzero((np.abs(across - x) < _ROOM[0]) & (np.abs(up - y) < _ROOM[1])) == 1:
            side = 1 if x < 0.8 else -1
            where: Look = {"textcoords": "offset points", "ha": "left" if side > 0 else "right", "va": "center"}
            ax.annotate(str(runs[at]), (at, shown.values[at]), (7 * side, 0), size=9, **where)
