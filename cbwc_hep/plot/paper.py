"""A figure as the journals print it: panels with letters on one shared axis, below their caption and their legend."""

import string
import textwrap
from collections.abc import Collection, Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import MaxNLocator

from ..basics.errors import InputError, one_of
from ..result.acceptance import acceptance_of
from .canvas import DOTS_PER_INCH, Drawing, Drawn, add_label, add_legend, mark_cut_off, style
from .charts import Chart, draw_chart
from .class_axis import class_chart
from .scans import energy_chart, scan_chart
from .series import Results, known_models, named, shared_heading, shared_quantities, shared_species, with_choice

# Sizes are in inches. The figure is half as wide again as a journal's column, in which its smallest text is 7 points.
_WIDTH, _PANEL_HEIGHT, _LEAST_HEIGHT, _MARGIN, _LINE = 5.1, 1.6, 3.2, 0.1, 0.25
_LETTER = 0.36
_MOST_IN_A_COLUMN = 8
# A point whose error is so many times the usual one does not set the range, if it would stretch that so many times.
_NOISY = 8
_CHARACTERS_IN_A_LINE = 44


def publication(
    results: Results,
    quantities: Iterable[str] | None = None,
    *,
    against: str = "class",
    species: str | None = None,
    methods: Iterable[str] | None = None,
    centrality: str | None = None,
    models: Iterable[str] = (),
    label: str | None = None,
) -> Drawing:
    """Draw the figure of a paper, with a panel for each quantity. It is made to be printed one column wide.

    The system, the energy and the acceptance are written above it, as far as all the results know them and agree.

    Args:
        results: A :class:`Result`, a list of them, or a dict of them by their names in the legend.
        quantities: The panels, from the top. By default they are the ratios that suit the species.
        against: The horizontal axis: ``class``, ``energy`` or ``scan``. A class stands at its ⟨Npart⟩ if that is known.
        species: Any species or pair of the results. By default it is the main one.
        methods: The methods to draw. By default they are CBWC and the baselines.
        centrality: The class to draw against the energy or a scan.
        models: The names of series or methods that are models, and so are drawn as bands.
        label: Text at the top whose first word is bold, such as ``"STAR Preliminary"``.

    Returns:
        The :class:`Drawing`. Its ``ax`` is the top panel, and ``figure.axes`` has them all.

    Example:
        >>> import cbwc_hep as cb
        >>> result = cb.predict(cb.Model.preset("39GeV"), percentiles=[0, 10, 40, 100])
        >>> cb.plot.publication(result, ["C2/Skellam", "C4/C1"]).save("figure.pdf")
    """
    results = with_choice(results, quantities, methods)
    by_name = named(results)
    species = shared_species(by_name, None, species)
    if one_of("against", against, ("class", "energy", "scan")) == "class":
        chart = class_chart(by_name)
    else:
        chart = energy_chart(results, centrality) if against == "energy" else scan_chart(by_name, centrality)
    shown = shared_quantities([[stop.result for stop in stops] for stops in chart.series.values()], species)
    with style():
        return paper_figure(
            chart, shown.chosen or shown.ratios or shown.cumulants, species, label, known_models(results, models)
        )


def paper_figure(
    chart: Chart, quantities: Sequence[str], species: str, label: str | None, models: Collection[str]
) -> Drawing:
    """The figure of some quantities of a chart."""
    if not quantities:
        raise InputError(f"The results have no quantity in common for the species {species}.")
    columns = 2 if len(quantities) > _MOST_IN_A_COLUMN and len(quantities) % 2 == 0 else 1
    figure = Figure((columns * _WIDTH, _LEAST_HEIGHT), DOTS_PER_INCH)
    FigureCanvasAgg(figure)
    grid = figure.subplots(len(quantities) // columns, columns, sharex=True, squeeze=False)
    artists: dict[str, Drawn] = {}
    for number, (ax, quantity) in enumerate(zip(grid.ravel(), quantities, strict=True)):
        panel = Drawing(figure, ax)
        draw_chart(panel, chart, quantity, species, models=models)
        _set_range(ax, max(_PANEL_HEIGHT, _LEAST_HEIGHT / len(grid)))
        mark_cut_off(ax)
        ax.annotate(f"({_letter(number)})", (0, 1), (9, -8), "axes fraction", "offset points", va="top", size=13)
        if ax not in grid[-1]:
            ax.set_xlabel("")
            ax.tick_params(axis="x", which="both", labelbottom=False)
        artists = artists | panel.artists
    _lay_out(figure, grid, artists, _caption(chart, species), label)
    return Drawing(figure, grid[0, 0], artists=artists)


def _letter(number: int) -> str:
    rounds, place = divmod(number, len(string.ascii_lowercase))
    return string.ascii_lowercase[place] * (rounds + 1)


def _set_range(ax: Axes, inches: float) -> None:
    """Fit the vertical axis to what is drawn, with room for the letter, and keep its ticks off the neighbours'."""
    low, high = _range_without_noise(ax) or ax.dataLim.intervaly
    if not np.isfinite([low, high]).all():
        low, high = 0, 1
    reach = high - low if high - low > 1e-6 * abs(high) else 0.2 * abs(high) or 1
    headroom = _LETTER / (inches - _LETTER) * 1.1
    low, high = (low + high) / 2 - 0.6 * reach, (low + high) / 2 + (0.5 + headroom) * reach
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))
    ticks = ticks[np.abs(ticks - (low + high) / 2) < 0.44 * (high - low)]
    ax.set_yticks(ticks)
    ax.set_ylim(low, high)
    ax.ticklabel_format(axis="y", style="plain")


def _range_without_noise(ax: Axes) -> tuple[float, float] | None:
    """The range that leaves out some noisy points, if those would squeeze all the others into a line."""
    of_points = [each for each in ax.containers if isinstance(each, ErrorbarContainer)]
    values, errors = np.hstack([np.zeros((2, 0)), *map(_values_and_errors, of_points)])
    if not (errors > 0).any():
        return None
    is_noisy = errors > _NOISY * np.median(errors[errors > 0])
    lines = [
        np.asarray(line.get_ydata(), float) for line in ax.lines if all(line is not each.lines[0] for each in of_points)
    ]
    ends = np.concatenate([*((values + side * errors)[~is_noisy] for side in (-1, 1)), *lines])
    low, high = np.nanmin(ends), np.nanmax(ends)
    if np.ptp(ax.dataLim.intervaly) < _NOISY * (high - low):
        return None
    return low - (high - low) / 2, high + (high - low) / 2


def _values_and_errors(points: ErrorbarContainer) -> np.ndarray:
    """The heights of the points that have an error bar, and the half lengths of those bars."""
    bars = [segment[:, 1] for each in points.lines[2] for segment in each.get_segments() if len(segment) == 2]
    return np.array([[bar.mean(), abs(bar[1] - bar[0]) / 2] for bar in bars]).reshape(-1, 2).T


def _caption(chart: Chart, species: str) -> list[str]:
    """The phrases above a figure, on the collisions and on the particles. Each must hold for every result."""
    results = chart.results

    def shared(option: str) -> object:
        values = {result.settings.get(option) for result in results}
        return values.pop() if len(values) == 1 else None

    collisions = _as_text(str(shared("system") or ""))
    if isinstance(energy := shared("energy"), int | float):
        in_units = f"{energy / 1000:g} TeV" if energy >= 1000 else f"{energy:g} GeV"
        collisions.append(rf"$\sqrt{{s_\mathrm{{NN}}}}$ = {in_units}")
    first, *others = (acceptance_of(result, species) for result in results)
    acceptance = [limit for limit in first if all(limit in limits for limits in others)]
    collisions += _as_text("" if chart.centrality == "all" else chart.centrality)
    return [*_as_text(shared_heading(results, species)), *collisions, *acceptance]


def _as_text(text: str) -> list[str]:
    """A user's text as a phrase in which nothing is mathematics, or as no phrase if it is empty."""
    return ["\n".join(textwrap.wrap(text, _CHARACTERS_IN_A_LINE)).replace("$", r"\$")] if text else []


def _lay_out(
    figure: Figure, grid: np.ndarray, artists: dict[str, Drawn], caption: list[str], label: str | None
) -> None:
    """Stack the legend, the caption and the label above the panels, and make the figure just large enough."""
    top = grid[0, 0]

    def inches(pixels: float) -> float:
        return pixels / figure.dpi

    figure.align_ylabels()
    left = max(inches(ax.bbox.x0 - ax.yaxis.get_tightbbox().x0) for ax in grid.ravel()) + _MARGIN
    below = inches(grid[-1, 0].bbox.y0 - grid[-1, 0].xaxis.get_tightbbox().y0) + _MARGIN
    room = figure.get_figwidth() - left - _MARGIN

    above = inches(_legend(figure, top, artists, room).get_window_extent().height) + _MARGIN / 2 if artists else 0
    for line in reversed(_lines(top, caption, room)):
        text = top.annotate(line, (0, 1), (0, 72 * (above + 0.06)), "axes fraction", "offset points", size=12)
        above += max(_LINE, inches(text.get_window_extent().height) + 0.04)
    above += add_label(top, label, width=_CHARACTERS_IN_A_LINE, above=72 * above) / 72

    width, height = figure.get_figwidth(), max(_PANEL_HEIGHT * len(grid), _LEAST_HEIGHT) + below + above + _MARGIN
    figure.set_size_inches(width, height)
    right = 1 - 2 * _MARGIN / width
    between = (left + _MARGIN) / ((right * width - 2 * left - _MARGIN) / 2)
    figure.subplots_adjust(left / width, below / height, right, 1 - (above + _MARGIN) / height, between, hspace=0)


def _legend(figure: Figure, top: Axes, artists: dict[str, Drawn], room: float) -> Legend:
    """The legend above the top panel, in as many columns as fit."""
    wrapped = {"\n".join(textwrap.wrap(name, _CHARACTERS_IN_A_LINE - 6)): artist for name, artist in artists.items()}
    where = {"loc": "lower left", "bbox_to_anchor": (0, 1), "bbox_transform": top.transAxes}
    for columns in range(min(len(wrapped), 4), 0, -1):
        legend = add_legend(figure, wrapped, "", ncols=columns, borderaxespad=0.2, borderpad=0, **where)
        if columns == 1 or legend.get_window_extent().width <= (room - _MARGIN) * figure.dpi:
            break
        legend.remove()
    return legend


def _lines(ax: Axes, phrases: list[str], room: float) -> list[str]:
    """The phrases, joined by commas into lines that fit the room."""
    lines: list[str] = []
    for phrase in phrases:
        trial = ax.text(0, 0, f"{lines[-1]}, {phrase}" if lines else phrase, size=12)
        if lines and trial.get_window_extent().width <= room * ax.figure.dpi:
            lines[-1] = trial.get_text()
        else:
            lines.append(phrase)
        trial.remove()
    return lines
