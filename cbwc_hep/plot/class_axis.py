"""The horizontal axis of plots against the centrality class."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from ..basics.errors import InputError
from ..result.axes import NPART, class_axis
from ..result.result import Result
from .canvas import Drawing, Drawn, Look
from .charts import Chart, Stop
from .series import is_prediction


class ClassAxis:
    """Where the classes of some results lie along the horizontal axis.

    The axis is ⟨Npart⟩ if every result knows it. Otherwise it has the classes' names if the results share them, or else
    their percentiles, which ``for_a_paper`` come first. ``unit`` is the room that one class has.
    """

    def __init__(self, results: Sequence[Result], *, for_a_paper: bool = False) -> None:
        self._names = max((result.class_names for result in results), key=len)
        classes = [centrality for result in results for centrality in result.classes]
        has_classes = all(result.classes for result in results)
        self.is_npart = all(class_axis(result)[0] == NPART for result in results)
        has_percentiles = for_a_paper and has_classes and all(centrality.nominal for centrality in classes)
        shares_names = all(set(result.class_names) <= set(self._names) for result in results)
        self._by_name = shares_names and not self.is_npart and not has_percentiles
        if not self._by_name and not has_classes:
            raise InputError(
                "These results have different classes, and a CSV file does not say which percentiles its own have."
            )
        if not self._by_name and not self.is_npart and any(centrality.is_only_npart for centrality in classes):
            raise InputError("Some points are known only by their Npart, so all need one. Analyse with --npart.")
        self._highest = max(self.places(result).max() for result in results)
        self.unit = 1.0 if self._by_name else self._highest / max(len(self._names), 8)

    def places(self, result: Result) -> np.ndarray:
        """The place of each class of a result."""
        if self._by_name:
            return np.array([self._names.index(name) for name in result.class_names], dtype=float)
        places = class_axis(result, by_npart=self.is_npart)[1]
        return np.array([places[name] for name in result.class_names])

    def step(self, series: int) -> float:
        """The distance between so many series within a class."""
        return self.unit * min(0.2, 0.7 / series)

    def beside(self, result: Result, number: int, series: int) -> np.ndarray:
        """The places of the n-th of so many series. They stand side by side, unless the axis has numbers to be read."""
        offset = self.step(series) * (number - (series - 1) / 2) if self._by_name else 0
        return np.asarray(self.places(result) + offset)

    def levels(self, drawing: Drawing, result: Result, values: np.ndarray, look: Look) -> Drawn:
        """Draw a horizontal line across each class, at its value."""
        x = self.places(result)[:, np.newaxis] + self.unit * np.array([-0.42, 0.42, np.nan])
        return drawing.ax.plot(x.ravel(), np.repeat(values, 3), solid_capstyle="butt", **look)[0]

    def label(self, bottom: Axes) -> None:
        names = self._names
        if not self._by_name:
            bottom.set_xlim(0, self._highest + self.unit)
            bottom.set_xlabel(r"$\langle N_\mathrm{part}\rangle$" if self.is_npart else "centrality (%)")
            return
        every = len(names) // 16 + 1
        slanted: Look = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if len(names) > 4 else {}
        bottom.set_xticks(range(0, len(names), every), names[::every], parse_math=False, **slanted)
        bottom.xaxis.set_minor_locator(NullLocator())
        bottom.set_xlim(-0.5, len(names) - 0.5)
        bottom.set_xlabel("centrality class")


def class_chart(results: Mapping[str, Result]) -> Chart:
    """A series for each result, with a point in each of its classes."""
    axis, series = ClassAxis(list(results.values()), for_a_paper=True), {}
    for number, (name, result) in enumerate(results.items()):
        places = axis.places(result) if is_prediction(result) else axis.beside(result, number, len(results))
        stops = [Stop(x, result, centrality) for x, centrality in zip(places, result.class_names, strict=True)]
        series[name if len(results) > 1 else ""] = stops
    return Chart(series, lambda x: np.full(len(x), axis.unit), axis.label, has_own_baseline=True)
