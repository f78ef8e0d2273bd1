"""Making a finished figure quick to save, without changing how it looks.

matplotlib keeps a figure ready for change. At each saving it lays the figure out again, measures the tick labels to
place the axis labels, and updates five artists for every tick. A report's figures never change, and need none of that.
So each axis is laid out once, and then replaced by plain lines and texts. docs/performance.md says what that saves.
"""

from collections.abc import Sequence
from itertools import compress

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, Tick, XAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoMinorLocator, NullLocator
from numpy.typing import ArrayLike

from .canvas import DOTS_PER_INCH

# A tick is still drawn if it lies beyond the end of its axis by this share of the length, as in matplotlib.
_ROUNDING = 1e-10


def freeze(figure: Figure) -> None:
    """Lay a figure out now and for good. Its size and the ranges of its axes must not change afterwards."""
    if mpl.rcParams["axes.grid"]:  # Only a user's own settings bring a grid, and matplotlib's axes must draw it.
        return
    figure.set_dpi(DOTS_PER_INCH)
    # With a canvas of its own, the figure keeps one renderer, which remembers the size of each text.
    renderer = FigureCanvasAgg(figure).get_renderer()  # type: ignore[no-untyped-call]
    every_ax = [ax for parent in figure.axes for ax in (parent, *parent.child_axes) if isinstance(ax, Axes)]
    every_axis = [axis for ax in every_ax for axis in (ax.xaxis, ax.yaxis)]
    # The minor ticks of a linear axis have no labels and point inwards, so the layout does not depend on them.
    with_minor_ticks = [axis for axis in every_axis if isinstance(axis.get_minor_locator(), AutoMinorLocator)]
    for axis in with_minor_ticks:
        axis.set_minor_locator(NullLocator())
    for ax in every_ax:  # Nor does it depend on the frames, which would each compute the ticks again.
        ax.spines[:].set_in_layout(False)

    engine = figure.get_layout_engine()
    if engine is not None:
        engine.execute(figure)
    figure.set_layout_engine(None)
    for ax in every_ax:  # A colour bar or a lower panel follows its parent only when it is asked to.
        locator = ax.get_axes_locator()
        ax.apply_aspect(None if locator is None else locator(ax, renderer))

    for axis in every_axis:
        axis.get_tightbbox()  # This writes the tick labels, and moves the axis label beside them.
    for axis in with_minor_ticks:
        axis.set_minor_locator(AutoMinorLocator())
    for axis in every_axis:
        _draw_label(axis)
        _draw_ticks(axis, axis.get_majorticklocs(), axis.majorTicks)
        _draw_ticks(axis, axis.get_minorticklocs(), axis.minorTicks)
        axis.set_visible(False)


def _draw_ticks(axis: Axis, places: ArrayLike, ticks: Sequence[Tick]) -> None:
    """Draw the ticks at these places as a row of markers on each side of the axes, and draw their labels."""
    is_shown = _is_in_view(axis, places)
    shown = np.asarray(places)[is_shown]
    for side, pattern in enumerate((ticks[0].tick1line, ticks[0].tick2line)):
        sides = np.full(len(shown), side)
        row = Line2D(shown, sides) if isinstance(axis, XAxis) else Line2D(sides, shown)
        row.update_from(pattern)
        _add_in_place_of(axis, row)
    for tick in compress(ticks, is_shown):
        _add_in_place_of(axis, tick.label1)
        _add_in_place_of(axis, tick.label2)


def _is_in_view(axis: Axis, places: ArrayLike) -> np.ndarray:
    to_scale = axis.get_transform().transform
    (start, end), on_scale = to_scale(axis.get_view_interval()), to_scale(np.asarray(places, dtype=float))
    along = (on_scale - start) / (end - start)
    return np.asarray((along >= -_ROUNDING) & (along <= 1 + _ROUNDING))


def _draw_label(axis: Axis) -> None:
    """Draw the label of an axis, and the common factor of its ticks, where the layout has put them."""
    for text in (axis.label, axis.offsetText):
        # Their places are in pixels, which a PDF does not have.
        on_canvas = text.get_transform().transform(text.get_position())
        text.set(transform=axis.axes.transAxes, position=axis.axes.transAxes.inverted().transform(on_canvas))
        _add_in_place_of(axis, text)


def _add_in_place_of(axis: Axis, artist: Artist) -> None:
    """Let the axes draw a part of an axis."""
    if artist.get_visible():
        artist.set_zorder(axis.get_zorder())
        artist.set_clip_on(False)
        axis.axes.add_artist(artist)
