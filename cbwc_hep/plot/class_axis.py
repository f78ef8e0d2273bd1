"""The horizontal axis of plots against the centrality class."""

from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import NullLocator

from ..basics.errors import InputError
from ..result.axes import NPART, class_axis
from ..result.result import Result
from .canvas import Drawing, Drawn, Look


class ClassAxis:
    """Where the classes of some results lie along the horizontal axis.

    The axis is ⟨Npart⟩ if every result knows it, or else the classes' names if the results share them, or else their
    percentiles. ``unit`` is the room that one class has.
    """

    def __init__(self, results: Sequence[Result]) -> None:
        self._names = max((result.class_names for result in results), key=len)
        self.is_npart = all(class_axis(result)[0] == NPART for result in results)
        self._by_name = not self.is_npart and all(set(result.class_names) <= set(self._names) for result in results)
        if not self._by_name and not all(result.classes for result in results):
            raise InputError(
                "These results have different classes, and a CSV file does not say which percentiles its own have."
            )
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
        """The places of the n-th of so many series, which stand side by side in each class."""
        if self._by_name:
            return np.asarray(self.places(result) + self.step(series) * (number - (series - 1) / 2))
        # On an axis of numbers, the first series stays where it belongs.
        return np.asarray(self.places(result) + self.step(series) * number)

    def levels(self, drawing: Drawing, result: Result, values: np.ndarray, look: Look) -> Drawn:
        """Draw a horizontal line across each class, at its value."""
        x = self.places(result)[:, np.newaxis] + self.unit * np.array([-0.42, 0.42, np.nan])
        return drawing.ax.plot(x.ravel(), np.repeat(values, 3), solid_capstyle="butt", **look)[0]

    def label(self, drawing: Drawing) -> None:
        bottom, names = drawing.panel or drawing.ax, self._names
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
