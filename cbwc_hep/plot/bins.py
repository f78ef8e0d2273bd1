"""A quantity against the multiplicity bin."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ..basics.axes import AXES
from ..basics.errors import InputError
from ..result.names import math_name
from ..result.records import Bins
from ..result.result import Result
from .canvas import Drawing, Look, canvas, draw_pulls, heading, marks, numbers, pulls_of
from .series import Results, named, prediction_for, shared_heading, shared_species

_FINE: Look = {"markersize": 3, "elinewidth": 0.4, "markeredgewidth": 0.7, "zorder": 1}
_JOINED: Look = {"marker": "s", "color": "#AA4499", "markerfacecolor": "#AA4499", "ecolor": "#CC99C4"}


class _DrawnBins:
    """The bins of a class that are drawn: those that CBWC uses."""

    def __init__(self, bins: Bins, species: str, quantity: str, axis: str) -> None:
        used = (bins.used if bins.used.any() else ~bins.used) & (bins.share > 1e-7)
        self.low, self.high, self.share = bins.low[used], bins.high[used], bins.share[used]
        self.value, self.error = (array[used] for array in bins.values[species][quantity])
        self.is_joined = np.zeros(len(self.low), bool) if bins.joined is None else bins.joined[used] > 1
        # A whole multiplicity stands in the middle of its bin.
        self.offset = 0.5 if AXES[axis].steps == 1 else 0.0
        self.x = (self.low + self.high) / 2 - self.offset
        if bins.mean is not None:
            self.x = np.where(self.is_joined, bins.mean[used], self.x)
        self.span = self.low[0] - self.offset, self.high[-1] - self.offset
        # An outlier that was joined to the last bin must not set the scale.
        inner = self.low[-1] - self.offset
        self.reach = (
            self.span[0],
            min(self.span[1], inner + 2 * (inner - self.span[0]) + 10 if len(self.low) > 2 else np.inf),
        )

    def expected(self, exact: Bins, species: str, quantity: str) -> np.ndarray:
        """The prediction's average over each bin or group."""
        which = np.searchsorted(self.low, exact.low, side="right") - 1
        inside = (which >= 0) & (exact.low < self.high[which])
        values = exact.values[species][quantity][0]
        total, weight = (
            np.bincount(which[inside], weights[inside], len(self.low))
            for weights in (exact.share * values, exact.share)
        )
        return total / np.where(weight > 0, weight, np.nan)


def per_bin(
    result: Results,
    quantity: str = "C2",
    *,
    species: str | None = None,
    prediction: Result | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    legend: bool = True,
) -> Drawing:
    """Draw a quantity in each multiplicity bin that CBWC uses, with the class edges and the CBWC averages.

    Joined bins have a bar across their range, and sparse tails do not set the scale. Of several results, only the bins
    are drawn.

    Args:
        result: A :class:`Result`, a list of them, or a dict of them by their names in the legend.
        quantity: The quantity to draw, such as ``C2`` or ``C4/C2``.
        species: Any species or pair of the result. By default it is the main one.
        prediction: A model's result, whose curves and pulls are added. By default it is that of :func:`compare`.
        ax: The axes to draw into. By default a new figure is made.
        label: Text above the axes whose first word is bold, such as ``"STAR Preliminary"``.
        legend: Whether to add a legend.

    Returns:
        The :class:`Drawing`, with the figure, the axes and the artists.

    Example:
        >>> import cbwc_hep as cb
        >>> table = cb.sample(cb.Model.preset("figure1"), events=2000, seed=1)
        >>> list(cb.plot.per_bin(cb.analyze(table), "C2").artists)
        ['bins', 'joined bins', 'CBWC']
    """
    results = named(result)
    first, species = next(iter(results.values())), shared_species(results, quantity, species)
    quantity = first.select(quantity, species=species)[0].quantity
    shown = {
        name: {
            key: _DrawnBins(bins, species, quantity, overlaid.axis)
            for key, bins in overlaid.bins.items()
            if len(bins.low)
        }
        for name, overlaid in results.items()
    }
    if not all(shown.values()) or len({overlaid.axis for overlaid in results.values()}) > 1:
        raise InputError(
            "The result has no multiplicity bins." if len(results) == 1 else "The results' bins are not alike."
        )
    prediction = prediction_for(first, species, prediction)
    title = heading(first, species, prediction) if len(results) == 1 else shared_heading(results.values(), species)
    with canvas(ax, label, legend, title) as drawing:
        everything = [drawn for classes in shown.values() for drawn in classes.values()]
        extent = [y for drawn in everything for y in _bulk(drawn.value, np.nan_to_num(drawn.error), drawn.share)]
        pulls = []
        if len(results) > 1:
            for number, (name, classes) in enumerate(shown.items()):
                for drawn in classes.values():
                    drawing.artists[name] = drawing.ax.errorbar(
                        drawn.x, drawn.value, drawn.error, **marks(number) | _FINE
                    )
        else:
            (classes,) = shown.values()
            pulls = _draw_classes(drawing, first, prediction, classes, species, quantity)
            extent += _draw_averages(drawing, first, prediction, classes, species, quantity)
        ends = [end for drawn in everything for end in drawn.reach]
        drawing.ax.set(xlim=(min(ends), max(ends)), xlabel=AXES[first.axis].label, ylabel=math_name(quantity, species))
        if (finite := [y for y in extent if np.isfinite(y)]) and (reach := max(finite) - min(finite)):
            drawing.ax.set_ylim(min(finite) - 0.15 * reach, max(finite) + 0.15 * reach)
        if pulls and prediction is not first:
            draw_pulls(drawing, pulls)
    return drawing


def _draw_classes(
    drawing: Drawing,
    result: Result,
    prediction: Result | None,
    classes: dict[str, _DrawnBins],
    species: str,
    quantity: str,
) -> list[tuple[np.ndarray, np.ndarray, Look]]:
    """Draw the bins of each class and the model's curve. Returns the pulls, each set with its places and its marks."""
    ax, artists, pulls = drawing.ax, drawing.artists, []
    for name, drawn in classes.items():
        alone, joined = ~drawn.is_joined, drawn.is_joined
        if prediction is not result and alone.any():
            look = marks("bins", ecolor="0.6", **_FINE)
            artists["bins"] = ax.errorbar(drawn.x[alone], drawn.value[alone], drawn.error[alone], **look)
        if joined.any():
            across = np.abs(np.stack([drawn.low, drawn.high]) - drawn.offset - drawn.x)[:, joined]
            look = marks("bins", **_FINE | _JOINED)
            artists["joined bins"] = ax.errorbar(
                drawn.x[joined], drawn.value[joined], drawn.error[joined], across, **look
            )
        if prediction is not None and name in prediction.bins:
            expected = drawn.expected(prediction.bins[name], species, quantity)
            artists["bins, formula"] = ax.plot(
                drawn.x, expected, **marks("bins", line=True, color="black", linewidth=0.9)
            )[0]
            pulls.append((drawn.x, pulls_of(drawn.value, drawn.error, expected), marks("bins", markersize=2)))
    for edge in {edge for centrality in result.classes for edge in (centrality.low, centrality.high) if edge}:
        artists["class edges"] = ax.axvline(
            edge - next(iter(classes.values())).offset, color="0.6", linewidth=0.7, zorder=0
        )
    return pulls


def _draw_averages(
    drawing: Drawing,
    result: Result,
    prediction: Result | None,
    classes: dict[str, _DrawnBins],
    species: str,
    quantity: str,
) -> list[float]:
    """Draw each class's CBWC value, and the model's true one, as a level. Returns the heights of the levels."""
    heights = []
    for name, drawn in classes.items():
        levels = {"CBWC": (result, "cbwc")}
        if prediction is not None and name in prediction.bins:
            levels["true, formula"] = prediction, "true"
        for text, (holder, method) in levels.items():
            level = numbers([holder.get(quantity, species=species, method=method, centrality=name).value] * 2)
            drawing.artists[text] = drawing.ax.plot(drawn.span, level, **marks(method, line=True, linewidth=2.2))[0]
            heights.append(level[0])
    return heights


def _bulk(value: np.ndarray, error: np.ndarray, share: np.ndarray) -> list[float]:
    """The range of values that holds the points of most events, with their error bars."""
    known = np.isfinite(value)
    if not known.any():
        return []
    quantile = partial(np.quantile, weights=share[known], method="inverted_cdf")
    return [float(quantile((value - error)[known], 0.03)), float(quantile((value + error)[known], 0.97))]
