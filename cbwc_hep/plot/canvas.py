"""The look that all plots share."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib as mpl
import mplhep
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from ..basics.disk import PathLike, atomic
from ..basics.errors import InputError, suggestion
from ..basics.formatting import distinct_names
from ..basics.presets import STAND_INS
from ..result.methods import METHODS, Mark
from ..result.names import species_title
from ..result.records import CentralityClass
from ..result.result import Result

# Keywords of a drawing function of matplotlib, and the artist or the container of artists that it returns.
Look = dict[str, Any]
Drawn = Any

DOTS_PER_INCH = 130
_LONGEST_STEM = 100
_STYLE = {
    **mplhep.style.ROOT,
    **{"font.family": ["TeX Gyre Heros", "DejaVu Sans"], "font.size": 13, "mathtext.fontset": "stixsans"},
    **{"mathtext.default": "it", "axes.labelsize": 15, "axes.titlesize": 12, "axes.linewidth": 1.0},
    **{"legend.fontsize": 11, "legend.handlelength": 2.2, "legend.columnspacing": 1.2, "legend.labelspacing": 0.3},
    **{"figure.figsize": (7.0, 5.6), "text.usetex": False, "axes.formatter.useoffset": False},
    **{f"figure.constrained_layout.{side}_pad": 0.09 for side in "hw"},
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in (("major.size", 6), ("minor.size", 3), ("labelsize", 12))
    },
    **{f"{axis}axis.labellocation": "center" for axis in "xy"},
}

_BIN_MARK = Mark("#555555", "o", False, "-")
# Numbered series borrow the marks of these methods, in turn.
_SERIES = ("cbwc", "full", "corrected", "multiplicity-moments", "fixed-volume")


@contextmanager
def style() -> Iterator[None]:
    """Use the package's matplotlib style for plots of your own.

    Returns:
        A context manager. The style holds within its ``with`` block only.

    Example:
        >>> import matplotlib
        >>> import cbwc_hep as cb
        >>> with cb.plot.style():
        ...     matplotlib.rcParams["font.size"]
        13.0
    """
    with mpl.rc_context(_STYLE):
        yield


def marks(series: str | int, *, line: bool = False, **changes: Any) -> Look:
    """Give the colour and the marker that the package's plots use for a method, for plots of your own.

    Args:
        series: The name of a method, or the number from 0 of any other series.
        line: Give the look of a line, and not that of points.
        changes: Keywords of matplotlib that replace those of the look.

    Returns:
        Keywords for matplotlib's ``plot`` or ``errorbar``.

    Example:
        >>> import cbwc_hep as cb
        >>> cb.plot.marks("cbwc")["marker"]
        'o'
    """
    name = _SERIES[series % len(_SERIES)] if isinstance(series, int) else series
    known = {method.name: method.mark for method in METHODS} | {"bins": _BIN_MARK}
    if name not in known:
        raise InputError(f"There are no marks for {series!r}. {suggestion(name, known)}")
    return look_of_mark(known[name], line=line) | changes


def look_of_mark(mark: Mark, *, line: bool = False) -> Look:
    """The matplotlib keywords that draw a mark as points, or as a line."""
    colour, marker, filled, dashes = mark
    if line:
        return {"color": colour, "linestyle": dashes, "linewidth": 1.6}
    face = colour if filled else "white"
    return {"color": colour, "marker": marker, "markerfacecolor": face, "markersize": 6, "linestyle": "none"}


@dataclass
class Drawing:
    """What a plot function has drawn.

    Attributes:
        figure: The matplotlib figure.
        ax: The axes that were drawn into.
        panel: The lower panel, if there is one.
        artists: What was drawn, by its label in the legend.
    """

    figure: Figure
    ax: Axes
    panel: Axes | None = None
    artists: dict[str, Drawn] = field(default_factory=dict)

    def save(self, path: PathLike) -> None:
        """Write the figure to a file.

        Args:
            path: Its suffix chooses the format, such as ``.pdf`` or ``.png``.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.plot.centrality(cb.predict(cb.Model.preset("figure1"))).save("ratio.pdf")
        """
        save_figure(self.figure, path)


def file_stems(names: Iterable[str]) -> list[str]:
    """A part of a file's name for each of these names. They are a user's text, and a disk may not tell B from b."""
    return distinct_names((re.sub(r"[^\w+-]", "_", name) for name in names), _LONGEST_STEM)


def save_figure(figure: Figure, path: PathLike) -> None:
    kind = Path(path).suffix.lstrip(".").lower()
    if kind not in figure.canvas.get_supported_filetypes():
        raise InputError(f"{path}: the name of a plot must end in .png, .pdf, .svg or the like.")
    with style(), atomic(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=DOTS_PER_INCH)


@contextmanager
def canvas(ax: Axes | None, label: str | None, legend: bool, title: str = "") -> Iterator[Drawing]:
    """Draw within the style, then add the legend above the data, and the label above the axes."""
    if ax is None:
        import matplotlib.pyplot as plt

        # This loads the backend. Within the style, a notebook's backend would lose its settings when the style ends,
        # and would show no further figure.
        plt.draw_if_interactive()  # type: ignore[no-untyped-call]
    with style():
        if ax is None:
            ax = plt.subplots(layout="constrained")[1]
        figure = ax.get_figure(root=True)
        assert figure is not None
        drawing = Drawing(figure, ax)
        yield drawing
        if legend:
            _make_headroom(ax, 0.1 + 0.07 * ((len(drawing.artists) + 1) // 2))
            look: Look = {"title_fontsize": 11, "frameon": True, "framealpha": 1, "edgecolor": "none"}
            add_legend(ax, drawing.artists, title, loc="upper center", ncols=2, **look)
        add_label(ax, label)


def add_legend(holder: Axes | Figure, artists: Mapping[str, Drawn], title: str, **look: Any) -> None:
    """Add a legend to axes or to a figure. Its texts may be a user's, so none is read as mathematics."""
    legend = holder.legend(list(artists.values()), list(artists), title=title or None, **look)
    for text in (*legend.get_texts(), legend.get_title()):
        text.set_parse_math(False)


def _make_headroom(ax: Axes, share: float) -> None:
    """Raise the top of the axis, so that this share of its height is free for the legend."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    ax.set_ylim(*scale.inverted().transform(np.array([low, low + (high - low) / (1 - share)])))


def add_label(ax: Axes, label: str | None, width: int = 55) -> None:
    """Write a label above the axes, with its first word in bold and the rest wrapped at ``width`` characters."""
    experiment, _, text = " ".join((label or "").split()).partition(" ")
    if experiment:
        first, *rest = textwrap.wrap(text, max(width - len(experiment), 20)) or [""]
        plain: Look = {"parse_math": False, "textcoords": "offset points", "va": "bottom"}
        bold = ax.annotate(
            experiment, (0, 1), (0, 4 + 16 * len(rest)), "axes fraction", weight="bold", size=16, **plain
        )
        ax.annotate(first, (1, 0), (5, 0.5), bold, size=13, **plain)
        ax.annotate("\n".join(rest), (0, 1), (0, 4), "axes fraction", size=13, **plain)


def lower_panel(drawing: Drawing, ylabel: str) -> Axes:
    """Hang a panel below the drawing's axes, which shares their horizontal axis."""
    ax = drawing.ax
    # Its height is in inches: the layout engine cannot fit a margin that grows with the axes.
    axes: Any = ax.transAxes
    below = drawing.figure.dpi_scale_trans + ScaledTranslation(0, 0, axes)
    place = blended_transform_factory(ax.transAxes, below)
    panel = drawing.panel = ax.inset_axes((0, -0.92, 1, 0.8), transform=place, sharex=ax)
    panel.set_xlabel(ax.get_xlabel())
    panel.set_ylabel(ylabel, size=12)
    panel.axhline(0, color="black", linewidth=0.8)
    panel.locator_params(axis="y", nbins=3)
    panel.yaxis.minorticks_off()
    ax.set_xlabel("")
    ax.tick_params(axis="x", which="both", labelbottom=False)
    return panel


def shade_classes(ax: Axes, classes: Sequence[CentralityClass], left: float, right: float, shift: float = 0.5) -> None:
    """Shade each class on an axis of the multiplicity from ``left`` to ``right``, and name those that have room.

    The edges are moved down by ``shift``, which puts them between two whole multiplicities.
    """
    for number, centrality in enumerate(classes):
        low, high = max(centrality.low - shift, left), min((centrality.high or np.inf) - shift, right)
        if not centrality.is_cut or low >= high:
            continue
        ax.axvspan(low, high, color="0.96" if number % 2 else "0.89", linewidth=0, zorder=0)
        if high - low > 0.025 * (right - left):
            # The most central class reaches far into the tail, so its name stays near its edge.
            x = low + min((high - low) / 2, 0.03 * (right - left)) if number == 0 else (low + high) / 2
            place: Look = {"transform": ax.get_xaxis_transform(), "ha": "center", "va": "bottom"}
            ax.text(x, 0.04, centrality.name, rotation=90, size=10, parse_math=False, **place)


def draw_pulls(drawing: Drawing, series: Sequence[tuple[np.ndarray, np.ndarray, Look]]) -> None:
    """Add a panel of pulls, with each series given as x, y and marks. A pull beyond the panel is drawn on its edge."""
    panel = lower_panel(drawing, "pull")
    panel.axhspan(-2, 2, color="0.92", zorder=0)
    sizes = np.abs(np.concatenate([pulls for _, pulls, _ in series]))
    reach = max(4.0, 1.2 * np.quantile(sizes[np.isfinite(sizes)], 0.99)) if np.isfinite(sizes).any() else 4.0
    for x, pulls, look in series:
        panel.plot(x, np.clip(pulls, -reach, reach), **{**look, "markersize": min(look["markersize"], 4)})
    panel.set_ylim(-reach, reach)


def numbers(values: Sequence[float | None]) -> np.ndarray:
    """An array of the values, with NaN for None."""
    return np.array(values, dtype=float)


def pulls_of(value: np.ndarray, error: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return np.asarray((value - expected) / np.where(error > 0, error, np.nan))


def heading(result: Result, species: str, prediction: Result | None) -> str:
    """The title of a legend: the species, with a warning if the model is a stand-in."""
    text = species_title(result, species)
    preset = (prediction or result).settings.get("preset")
    return f"{text}; {preset} stand-in parameters" if preset in STAND_INS else text
