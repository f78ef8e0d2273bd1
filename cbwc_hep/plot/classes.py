"""A quantity against the centrality class."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator

from ..basics.errors import InputError
from ..result.baselines import baseline_label, baselines_of
from ..result.methods import Method, Shown, formula_for, method_named
from ..result.names import math_name
from ..result.result import Result
from .canvas import (
    Drawing,
    canvas,
    distinct_marks,
    draw_pulls,
    heading,
    look_of_mark,
    lower_panel,
    marks,
    numbers,
    pulls_of,
)
from .charts import draw_chart
from .class_axis import ClassAxis, class_chart
from .series import (
    Points,
    Results,
    draw_points,
    is_prediction,
    leave_margins,
    named,
    prediction_for,
    shared_heading,
    shared_species,
)

# Values that are so many times smaller than the largest cannot be told apart on a linear axis.
_DWARFING = 15


def centrality(
    result: Results,
    quantity: str = "C4/C2",
    *,
    species: str | None = None,
    prediction: Result | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    legend: bool = True,
) -> Drawing:
    """Draw a quantity against the centrality class, or against ⟨Npart⟩ where that is known.

    One result shows CBWC beside the full class and the baselines, and several show the CBWC of each. Systematic
    uncertainties are boxes.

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
        >>> list(cb.plot.centrality(cb.analyze(table, percentiles=[0, 10, 40])).artists)
        ['CBWC', 'full', 'Poisson baseline']
    """
    results = named(result)
    if len(results) > 1:
        return _overlay(results, quantity, species, None, ax=ax, label=label, legend=legend)
    (one,) = results.values()
    species, axis = one.select(quantity, species=species)[0].species, ClassAxis([one])
    prediction = prediction_for(one, species, prediction)
    with canvas(ax, label, legend, heading(one, species, prediction)) as drawing:
        methods = [] if is_prediction(one) else one.methods_in(Shown.CENTRALITY_PLOT)
        points = _draw_methods(drawing, axis, one, quantity, species, methods)
        pulls = []
        for method in ("true", "full", "cbwc") if prediction else ():
            assert prediction is not None
            rows = [prediction.get(quantity, species=species, method=method, centrality=n) for n in one.class_names]
            expected = numbers([row.value for row in rows])
            drawing.artists[f"{method_named(method).label}, formula"] = axis.levels(
                drawing, one, expected, marks(method, line=True)
            )
            for measured in (name for name in points if formula_for(name) == method):
                x, value, error = points[measured]
                pulls.append((x, pulls_of(value, error, expected), marks(measured)))
        _finish(drawing, points)
        if pulls:
            draw_pulls(drawing, pulls)
        axis.label(drawing.panel or drawing.ax)
    return drawing


def diagnosis(
    result: Results,
    quantity: str = "C2",
    *,
    species: str | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    legend: bool = True,
) -> Drawing:
    """Draw CBWC beside its corrected value and the cross-checks, with a panel of their distances from it.

    Of several results, the bias of each is drawn.

    Args:
        result: A :class:`Result`, a list of them, or a dict of them by their names in the legend.
        quantity: The quantity to draw, such as ``C2`` or ``C4/C2``.
        species: Any species or pair of the result. By default it is the main one.
        ax: The axes to draw into. By default a new figure is made.
        label: Text above the axes whose first word is bold, such as ``"STAR Preliminary"``.
        legend: Whether to add a legend.

    Returns:
        The :class:`Drawing`, with the figure, the axes and the artists.

    Example:
        >>> import cbwc_hep as cb
        >>> table = cb.sample(cb.Model.preset("figure1"), events=2000, seed=1)
        >>> "multiplicity-moments" in cb.plot.diagnosis(cb.diagnose(table, order=2, resamples=5)).artists
        True
    """
    results = named(result)
    if any(overlaid.diagnosis is None for overlaid in results.values()):
        raise InputError("This result has no diagnosis. Make one with diagnose.")
    if len(results) > 1:
        return _overlay(results, quantity, species, "bias", ax=ax, label=label, legend=legend)
    (one,) = results.values()
    rows, axis = one.select(quantity, species=species, method="cbwc"), ClassAxis([one])
    species, cbwc = rows[0].species, numbers([row.value for row in rows])
    methods = [
        method
        for method in one.methods_in(Shown.DIAGNOSIS_PLOT)
        if any(row.value is not None for row in one.select(quantity, species=species, method=method.name))
    ]
    with canvas(ax, label, legend, heading(one, species, None)) as drawing:
        points = _draw_methods(drawing, axis, one, quantity, species, methods)
        _finish(drawing, points)
        if others := [name for name in points if name not in ("full", "cbwc")]:
            panel = lower_panel(drawing, "minus\nCBWC")
            for method in others:
                x, value, _ = points[method]
                # The errors of CBWC cancel in its distance from corrected, which is the bias.
                own = one.select(quantity, species=species, method="bias" if method == "corrected" else method)
                error = numbers([row.error for row in own])
                if method_named(method).systematics != "varied":  # Variations would move CBWC as well.
                    error = np.hypot(error, [row.systematic or 0 for row in own])
                panel.errorbar(x, value - cbwc, error, **marks(method, markersize=4))
        axis.label(drawing.panel or drawing.ax)
    return drawing


def _overlay(
    results: dict[str, Result],
    quantity: str,
    species: str | None,
    method: str | None,
    ax: Axes | None,
    label: str | None,
    legend: bool,
) -> Drawing:
    """Draw several results: one ``method`` of each, or else what a figure for a paper has."""
    species = shared_species(results, quantity, species)
    with canvas(ax, label, legend, shared_heading(results.values(), species)) as drawing:
        draw_chart(drawing, class_chart(results), quantity, species, method=method)
    return drawing


def _draw_methods(
    drawing: Drawing, axis: ClassAxis, result: Result, quantity: str, species: str, methods: Sequence[Method]
) -> dict[str, Points]:
    """Draw measured methods as points side by side, and baselines as levels. Returns the points by method."""
    points = {}
    measured = [method for method in methods if not method.is_baseline]
    for number, (method, mark) in enumerate(
        zip(measured, distinct_marks([each.mark for each in measured]), strict=True)
    ):
        rows = result.select(quantity, species=species, method=method.name)
        x, box_width = axis.beside(result, number, len(measured)), 0.8 * axis.step(len(measured))
        points[method.name] = draw_points(drawing, method.label, x, rows, look_of_mark(mark), box_width)
    if methods:
        baseline = baselines_of(result, species, quantity.replace(" ", ""))
        if np.isfinite(baseline).any():
            drawing.artists[baseline_label(result, species)] = axis.levels(
                drawing, result, baseline, {"color": "0.75", "linewidth": 4, "zorder": 1}
            )
    for method in methods:
        values = numbers([row.value for row in result.select(quantity, species=species, method=method.name)])
        if method.is_baseline and np.isfinite(values).any():
            drawing.artists[method.label] = axis.levels(drawing, result, values, look_of_mark(method.mark, line=True))
    drawing.ax.set_ylabel(math_name(quantity, species))
    return points


def _finish(drawing: Drawing, points: dict[str, Points]) -> None:
    """Set the vertical axis. Where the full values dwarf all others, it is linear only across the others."""
    sizes = {
        method: np.nan_to_num(np.abs(value) + np.nan_to_num(error)).max()
        for method, (_, value, error) in points.items()
    }
    rest = max((size for method, size in sizes.items() if method != "full"), default=0)
    if 0 < _DWARFING * rest < sizes.get("full", 0):
        decades = 10 ** np.arange(np.ceil(np.log10(rest / 3)), np.log10(sizes["full"]) + 2)
        drawing.ax.set_yscale("symlog", linthresh=decades[0], linscale=1.5)
        drawing.ax.yaxis.set_major_locator(FixedLocator([*-decades[::-1], 0, *decades]))
    leave_margins(drawing)
