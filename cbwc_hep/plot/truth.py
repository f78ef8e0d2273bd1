"""The paper's figure: a method over the truth, against a parameter of the model."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..basics.errors import InputError, one_of
from ..model.model import Model
from ..model.predict import predict
from ..model.scans import model_at
from ..result.choice import names_in
from ..result.methods import method_named
from ..result.names import math_name
from ..result.records import Row
from ..result.result import Result
from .canvas import Drawing, add_label, add_legend, canvas, heading, marks, numbers

_TITLES = {
    "k": "shape $k$ of the volume's distribution",
    "nu": r"primordial protons $\nu$",
    "mu": r"primordial pions $\mu$",
    "lam": r"resonances $\lambda$",
    "nubar": r"primordial antiprotons $\bar{\nu}$",
    "lambar": r"antiresonances $\bar{\lambda}$",
}
# A curve has about so many points. With conserved baryons each takes far longer, and it has a third of them.
_CURVE_POINTS = 24
# Values that span more than this factor get a logarithmic axis.
_WIDE_SPAN = 20
# A difference from the truth below this share of it is a rounding error.
_ROUNDING = 1e-7
_MOST_USUAL_ORDERS = 3


def over_truth(
    result: Result,
    quantities: Iterable[str] | None = None,
    *,
    method: str = "cbwc",
    species: str | None = None,
    centrality: str | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    legend: bool = True,
) -> Drawing:
    """Draw CBWC over the truth against a scanned parameter of the model, which is the main result of Friman and Koch.

    The formula is a curve, and toys are points. A vertical line marks where CBWC crosses the truth.

    Args:
        result: What :func:`cbwc_hep.predict` or :func:`cbwc_hep.compare` gives with a ``scan``.
        quantities: The quantities to draw. By default they are C2, C3 and C4, as far as their true values are positive.
        method: ``cbwc``, or ``full`` for the whole class.
        species: ``proton``, ``antiproton`` or ``net``. By default it is the main one.
        centrality: The class to draw. By default it is the most central.
        ax: The axes to draw into. By default a new figure is made.
        label: Text above the axes whose first word is bold, such as ``"Toy"``.
        legend: Whether to add a legend.

    Returns:
        The :class:`Drawing`, with the figure, the axes and the artists.

    Example:
        >>> import cbwc_hep as cb
        >>> result = cb.predict(cb.Model.preset("figure1"), order=2, scan={"lam": [0, 50, 100]})
        >>> list(cb.plot.over_truth(result).artists)
        ['C2, formula', 'C2 exact at 20.0', 'truth']
    """
    scan = _Scan(result, species, centrality)
    with canvas(ax, label, legend, scan.title) as drawing:
        _draw(drawing, scan, scan.chosen(names_in(quantities)), one_of("method", method, ("cbwc", "full")))
    return drawing


def both_over_truth(result: Result, species: str, label: str | None) -> Figure:
    """The figure of a report, with a panel for CBWC and one for the whole class, unless only one is chosen."""
    scan = _Scan(result, species, None)
    methods = [name for name in result.chosen_methods if name in ("cbwc", "full")] or ["cbwc", "full"]
    figure = Figure(figsize=(max(5.4 * len(methods), 7.5), 5.2), layout="constrained")
    drawing = Drawing(figure, figure.subplots(1, len(methods), squeeze=False)[0, 0])
    for ax, method in zip(figure.axes, methods, strict=True):
        drawing.ax = ax
        _draw(drawing, scan, scan.chosen(result.chosen_quantities), method)
    add_label(figure.axes[0], label, width=42)
    artists = {name: drawing.artists[name] for name in sorted(drawing.artists) if name != "truth"}
    columns = len(scan.chosen(result.chosen_quantities))
    add_legend(figure, artists, scan.title, loc="outside lower center", ncols=min(columns, 4), fontsize=12)
    return figure


class _Scan:
    """One species and class of a result with a scan of the model, and the formulas at any value of its parameter."""

    def __init__(self, result: Result, species: str | None, centrality: str | None) -> None:
        if not isinstance(result, Result) or not result.settings.get("scans_model"):
            raise InputError("This needs the result of predict or compare with a scan, such as lam=0,10,20.")
        self.result, self.parameter = result, result.settings["scanned"]
        self.species = result.species_named(species or result.main_species)
        self.centrality = result.class_named(centrality or result.class_names[0])
        self.title = heading(result, self.species, None) + (
            "" if self.centrality == "all" else f"; class {self.centrality}"
        )
        self.values = np.array(sorted(result.scan))
        self.is_logarithmic = bool(self.values[0] > 0 and self.values[-1] > _WIDE_SPAN * self.values[0])
        self._model = Model.from_record(result.settings["model"])
        self.formulas_at = cache(self._formulas_at)

    def _formulas_at(self, value: float) -> Result:
        window = self.result.scan.get(value)
        if window is not None:
            return window.prediction or window
        options = {
            name: self.result.settings.get(name) for name in ("order", "edges", "percentiles", "bin_width", "ratios")
        }
        return predict(model_at(self._model, self.parameter, value), **options)  # type: ignore[arg-type]

    @property
    def grid(self) -> np.ndarray:
        """The values of the parameter at which the curves are computed."""
        points = _CURVE_POINTS // (1 if self._model.gas is None and self.parameter != "baryon_share" else 3)
        spaced = np.geomspace if self.is_logarithmic else np.linspace
        if len(self.values) >= points:
            return self.values
        return np.union1d(self.values, spaced(self.values[0], self.values[-1], points)[1:-1])

    def row(self, result: Result, quantity: str, method: str) -> Row:
        """A row of one window. Its model may lack the species, if the scan takes the antiprotons to 0."""
        species = "proton" if self.species == "net" and "net" not in result.species else self.species
        if species not in result.species:
            return Row(self.centrality, species, method, quantity, None)
        return result.get(quantity, species=species, method=method, centrality=self.centrality)

    def exact(self, quantity: str, method: str, values: Iterable[float]) -> np.ndarray:
        return numbers([self.row(self.formulas_at(float(value)), quantity, method).value for value in values])

    def truth(self, quantity: str, values: Iterable[float]) -> np.ndarray:
        """The true values, with NaN where one is not positive. Below 0, too small a value would look too large."""
        true = self.exact(quantity, "true", values)
        return np.where(true > _ROUNDING, true, np.nan)

    def chosen(self, quantities: Sequence[str]) -> list[str]:
        """Those of the quantities, or else of the usual ones, that the truth can divide."""
        usual = [f"C{n}" for n in range(2, self.result.settings["order"] + 1)][:_MOST_USUAL_ORDERS] or ["C1"]
        names = [name for name in quantities or usual if np.isfinite(self.truth(name, self.values)).any()]
        if not names:
            raise InputError(
                f"The true value of {', '.join(quantities or usual)} is not positive, so nothing can be drawn over it."
            )
        return names

    def crossings(self, quantity: str) -> list[float]:
        """The values of the parameter at which CBWC crosses the truth."""
        grid = self.grid

        def excess(values: Iterable[float]) -> np.ndarray:
            return np.asarray(self.exact(quantity, "cbwc", values) - self.exact(quantity, "true", values))

        excesses = excess(grid)
        differs = np.abs(excesses) > _ROUNDING * self.truth(quantity, grid)
        # An end of the scan may itself be the crossing.
        found = [
            float(grid[end]) for end, beside in ((0, 1), (-1, -2)) if len(grid) > 1 and differs[beside] > differs[end]
        ]
        found = [value for value in found if abs(excess([value])[0]) <= _ROUNDING]
        grid, excesses = grid[differs], excesses[differs]
        for at in np.flatnonzero(excesses[:-1] * excesses[1:] < 0):
            (low, high), (at_low, at_high) = grid[at : at + 2], excesses[at : at + 2]
            for _ in range(2):  # Each step of false position takes one more prediction.
                middle = low - at_low * (high - low) / (at_high - at_low)
                (at_middle,) = excess([middle])
                low, at_low, high, at_high = (
                    (middle, at_middle, high, at_high) if at_middle * at_low > 0 else (low, at_low, middle, at_middle)
                )
            found.append(float(low - at_low * (high - low) / (at_high - at_low)))
        return found


def _draw(drawing: Drawing, scan: _Scan, quantities: list[str], method: str) -> None:
    """Draw one method's curves, toys and crossings."""
    ax, grid, heights = drawing.ax, scan.grid, []
    for number, quantity in enumerate(quantities):
        curve = scan.exact(quantity, method, grid) / scan.truth(quantity, grid)
        (drawing.artists[f"{quantity}, formula"],) = ax.plot(grid, curve, **marks(number, line=True))
        heights += [curve]
        if scan.result.prediction is not None:
            rows = [scan.row(scan.result.scan[each], quantity, method) for each in scan.values]
            true = scan.truth(quantity, scan.values)
            values, errors = (numbers([getattr(row, field) for row in rows]) / true for field in ("value", "error"))
            drawing.artists[f"{quantity}, toys"] = ax.errorbar(
                scan.values, values, np.abs(errors), zorder=9 - number % 6, **marks(number)
            )
        for crossing in scan.crossings(quantity) if method == "cbwc" else ():
            line = ax.axvline(crossing, **marks(number, line=True, linewidth=0.9))
            drawing.artists[f"{quantity} exact at {crossing:#.3g}".removesuffix(".")] = line
    drawing.artists["truth"] = ax.axhline(1, **marks("true", line=True, linewidth=1))
    _finish_axes(ax, scan, quantities, method, heights)


def _finish_axes(ax: Axes, scan: _Scan, quantities: list[str], method: str, heights: list[np.ndarray]) -> None:
    """Scale and label the axes for curves of these ``heights``, and shade where CBWC is too low."""
    lowest, highest = np.nanmin(heights), np.nanmax(heights)
    if lowest > 0 and highest > _WIDE_SPAN * lowest:
        ax.set_yscale("log")
    low, high = ax.get_ylim()
    if method == "cbwc" and lowest < 1 - _ROUNDING:
        ax.axhspan(low, 1, color="0.93", zorder=0)
        ax.annotate("overcorrected", (0.5, 0), (0, 6), "axes fraction", "offset points", size=12, ha="center")
        ax.set_ylim(low, high)
    if scan.is_logarithmic:
        ax.set_xscale("log")
    ax.set_xlabel(_TITLES.get(scan.parameter, scan.parameter.replace("_", " ")))
    of_one = f"{math_name(quantities[0], scan.species)}: " if len(quantities) == 1 else ""
    ax.set_ylabel(f"{of_one}{method_named(method).label} / truth")
