"""Making a finished figure quick to save, without changing how it looks.

matplotlib keeps a figure ready for change. At each saving it lays the figure out again, measures the tick labels to
place the axis labels, and updates five artists for every tick. A report's figures never change, and need none of that.
"""

from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoMinorLocator, NullLocator

from .canvas import DOTS_PER_INCH


def freeze(figure: Figure) -> None:
    """Lay a figure out now and for good. Its size and the ranges of its axes must not change afterwards."""
    figure.set_dpi(DOTS_PER_INCH)
    # With a canvas of its own, the figure keeps one renderer, which remembers the size of each text.
    renderer = FigureCanvasAgg(figure).get_renderer()  # type: ignore[no-untyped-call]
    every_ax = [ax for parent in figure.axes for ax in (parent, *parent.child_axes) if isinstance(ax, Axes)]
    every_axis = [axis for ax in every_ax for axis in (ax.xaxis, ax.yaxis)]
    # The minor ticks of a linear axis have no labels and point inwards, so the layout does not depend on them.
    with_minor_ticks = [axis for axis in every_axis if isinstance(axis.get_minor_locator(), AutoMinorLocator)]
    for axis in with_minor_ticks:
        axis.set_minor_locator(NullLocator())

    engine = figure.get_layout_engine()
    if engine is not None:
        engine.execute(figure)
    figure.set_layout_engine(None)
    for ax in every_ax:  # A colour bar or a lower panel follows its parent only when it is asked to.
        locator = ax.get_axes_locator()
        ax.apply_aspect(None if locator is None else locator(ax, renderer))

    for axis in with_minor_ticks:
        _draw_minor_ticks(axis)
    for axis in every_axis:
        _pin_label(axis)


def _draw_minor_ticks(axis: Axis) -> None:
    """Draw the minor ticks as one row of markers on each side of the axes, which look like matplotlib's own."""
    axis.set_minor_locator(AutoMinorLocator())
    low, high = sorted(axis.get_view_interval())
    rounding = 1e-10 * (high - low)
    places = [place for place in axis.get_minorticklocs() if low - rounding <= place <= high + rounding]
    axis.set_minor_locator(NullLocator())
    tick = axis.get_minor_ticks(1)[0]
    for side, pattern in enumerate((tick.tick1line, tick.tick2line)):
        sides = [side] * len(places)
        row = Line2D(places, sides) if isinstance(axis, XAxis) else Line2D(sides, places)
        row.update_from(pattern)
        row.set(zorder=axis.get_zorder(), clip_on=False)
        axis.axes.add_artist(row)


def _pin_label(axis: Axis) -> None:
    """Keep an axis label where the layout has put it."""
    axis.get_tightbbox()  # This moves the label beside the tick labels.
    on_canvas = axis.label.get_transform().transform(axis.label.get_position())
    axis.set_label_coords(*axis.axes.transAxes.inverted().transform(on_canvas))
