"""The look that all plots share."""

import io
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
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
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
# What a legend calls the boxes of all series. It comes last there.
SYSTEMATIC = "systematic"
_LONGEST_STEM = 100
_STYLE = {
    **mplhep.style.ROOT,
    **{"font.family": ["TeX Gyre Heros", "DejaVu Sans"], "font.size": 13, "mathtext.fontset": "stixsans"},
    **{"mathtext.default": "it", "axes.labelsize": 15, "axes.titlesize": 12, "axes.linewidth": 1.0},
    **{"legend.fontsize": 11, "legend.handlelength": 2.2, "legend.columnspacing": 1.2, "legend.labelspacing": 0.3},
    **{
        "figure.figsize": (7.0, 5.6),
        "text.usetex": False,
        "axes.unicode_minus": True,
        "axes.formatter.useoffset": False,
    },
    **{f"figure.constrained_layout.{side}_pad": 0.09 for side in "hw"},
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in (("major.size", 6), ("minor.size", 3), ("labelsize", 12))
    },
    **{f"{axis}axis.labellocation": "center" for axis in "xy"},
}

_BIN_MARK = Mark("#555555", "o", False, "-")
# The marks of numbered series. Their colours are Okabe and Ito's and Paul Tol's, which the colour-blind can tell apart,
# and no two have the same marker.
_SERIES = (
    Mark("#004488", "o", True, "-"),
    Mark("#D55E00", "s", False, "--"),
    Mark("#009E73", "D", True, "-."),
    Mark("#AA4499", "^", False, (0, (4, 1, 1, 1, 1, 1))),
    Mark("#000000", "v", True, ":"),
    Mark("#E69F00", "P", False, (0, (7, 2))),
    Mark("#56B4E9", "X", True, (0, (2, 2))),
    Mark("#882255", "<", False, (0, (7, 2, 1, 2))),
    Mark("#777777", ">", True, (0, (1, 3))),
    Mark("#117733", "p", False, (0, (4, 4))),
    Mark("#CC6677", "*", True, (0, (7, 1, 3, 1))),
    Mark("#332288", "h", False, (0, (1, 1, 1, 4))),
)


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
    if isinstance(series, int):
        return look_of_mark(_numbered_mark(series), line=line) | changes
    known = {method.name: method.mark for method in METHODS} | {"bins": _BIN_MARK}
    if series not in known:
        raise InputError(f"There are no marks for {series!r}. {suggestion(series, known)}")
    return look_of_mark(known[series], line=line) | changes


def _numbered_mark(number: int) -> Mark:
    """The mark of the n-th series. When the markers come again, they have another filling and another colour."""
    rounds, place = divmod(number, len(_SERIES))
    mark = _SERIES[place]
    return mark._replace(colour=_SERIES[(place + rounds) % len(_SERIES)].colour, is_filled=mark.is_filled != rounds % 2)


def distinct_marks(wished: Sequence[Mark | None]) -> list[Mark]:
    """A mark for each of some series: the one that is wished, unless an earlier series has its marker."""
    given: list[Mark] = []
    for number, wish in enumerate(wished):
        taken = {mark.marker for mark in given}
        free = (mark for mark in (wish, *_SERIES) if mark is not None and mark.marker not in taken)
        given.append(next(free, _numbered_mark(number)))
    return given


def look_of_mark(mark: Mark, *, line: bool = False) -> Look:
    """The matplotlib keywords that draw a mark as points, or as a line."""
    colour, marker, filled, dashes = mark
    if line:
        return {"color": colour, "linestyle": dashes, "linewidth": 1.6}
    face = colour if filled else "none"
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

    def _repr_png_(self) -> bytes | None:
        """The picture, for a notebook. A figure that pyplot knows is shown by that already."""
        if self.figure.canvas.manager is not None:
            return None
        picture = io.BytesIO()
        with style():
            self.figure.savefig(picture, format="png", dpi=100)
        return picture.getvalue()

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
            _make_headroom(ax, min(0.1 + 0.07 * ((len(drawing.artists) + 1) // 2), 0.7))
            look: Look = {"title_fontsize": 11, "frameon": True, "framealpha": 1, "edgecolor": "none"}
            add_legend(ax, drawing.artists, title, loc="upper center", ncols=2, **look)
        mark_cut_off(ax)
        add_label(ax, label)


def mark_cut_off(ax: Axes) -> None:
    """Put an arrow on the frame for each point that lies above or below it."""
    low, high = ax.get_ylim()
    for points in [each.lines[0] for each in ax.containers if isinstance(each, ErrorbarContainer)]:
        x, y = np.asarray(points.get_xydata()).T
        for is_beyond, height, arrow in ((y < low, 0.035, r"$\downarrow$"), (y > high, 0.965, r"$\uparrow$")):
            if is_beyond.any():
                look: Look = {
                    "color": points.get_color(),
                    "markersize": 4 + points.get_markersize(),
                    "markeredgewidth": 0.6,
                }
                on_frame: Look = {"transform": ax.get_xaxis_transform(), "linestyle": "none", "marker": arrow}
                ax.add_artist(Line2D(x[is_beyond], np.full(is_beyond.sum(), height), **look, **on_frame))


def add_legend(holder: Axes | Figure, artists: Mapping[str, Drawn], title: str, **look: Any) -> Legend:
    """Add a legend to axes or to a figure. Its texts may be a user's, so none is read as mathematics."""
    names = sorted(artists, key=lambda name: name == SYSTEMATIC)
    legend = holder.legend([artists[name] for name in names], names, title=title or None, **look)
    for text in (*legend.get_texts(), legend.get_title()):
        text.set_parse_math(False)
    return legend


def _make_headroom(ax: Axes, share: float) -> None:
    """Raise the top of the axis, so that this share of its height is free for the legend."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    ax.set_ylim(*scale.inverted().transform(np.array([low, low + (high - low) / (1 - share)])))


def add_label(ax: Axes, label: str | None, width: int = 55, above: float = 0) -> float:
    """Write a label so many points ``above`` the axes, and give its height in points.

    Its first word is bold, and the rest is wrapped at ``width`` characters.
    """
    experiment, _, text = " ".join((label or "").split()).partition(" ")
    if not experiment:
        return 0
    first, *rest = textwrap.wrap(text, width, initial_indent=" " * min(len(experiment) * 3 // 2, width - 10)) or [""]
    plain: Look = {"parse_math": False, "textcoords": "offset points", "va": "bottom"}
    start = 0, above + 4 + 16 * len(rest)
    bold = ax.annotate(experiment, (0, 1), start, "axes fraction", weight="bold", size=16, **plain)
    ax.annotate(first.lstrip(), (1, 0), (5, 0.5), bold, size=13, **plain)
    ax.annotate("\n".join(rest), (0, 1), (0, above + 4), "axes fraction", size=13, **plain)
    return 22 + 16 * len(rest)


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
