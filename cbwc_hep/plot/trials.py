"""The distribution of a quantity over the trials."""

import numpy as np
from matplotlib.axes import Axes

from ..result.names import math_name
from ..result.result import Result
from .canvas import Drawing, canvas, heading, marks, numbers


def draw_trials(
    result: Result, quantity: str, *, species: str, ax: Axes | None, label: str | None, legend: bool
) -> Drawing:
    """Draw the trials' values of the most central class, beside the default's value and its systematic uncertainty."""
    default = result.select(quantity, species=species)[0]
    values = numbers([row.value for rows in result.variations.values() for row in rows if row.key == default.key])
    values = values[np.isfinite(values)]
    with canvas(ax, label, legend, heading(result, species, None)) as drawing:
        ax, colour = drawing.ax, marks("cbwc")["color"]
        # NumPy cannot divide a range that is only rounding errors wide.
        span = (
            None
            if len(values) and np.ptp(values) > 1e-9 * np.abs(values).max()
            else (values.sum() / max(len(values), 1) + np.array([-0.5, 0.5])).tolist()
        )
        trials, edges = np.histogram(values, min(max(round(1.5 * np.sqrt(len(values))), 5), 30), span)
        drawing.artists["trials"] = ax.stairs(trials, edges, color="0.3", linewidth=1.4, zorder=3)
        if default.value is not None:
            drawing.artists["default"] = ax.axvline(default.value, color=colour, linewidth=1.6)
            if default.systematic is not None:
                ends = default.value - default.systematic, default.value + default.systematic
                drawing.artists["systematic"] = ax.axvspan(*ends, color=colour, alpha=0.2, linewidth=0)
        ax.set(xlabel=math_name(quantity, species), ylabel="trials")
        ax.locator_params(axis="x", nbins=5)
        ax.locator_params(axis="y", integer=True)
    return drawing
