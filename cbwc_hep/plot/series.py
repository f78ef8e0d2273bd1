"""What plots of one or several results share: their names, and points with their error bars and boxes."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..result.records import Row
from ..result.result import Result
from .canvas import Drawing, Look, marks, numbers

Results = Result | Sequence[Result] | Mapping[str, Result]
Points = tuple[np.ndarray, np.ndarray, np.ndarray]

_MORE_COLOURS = ("#E69F00", "#56B4E9", "#882255", "#777777", "#117733")


def named(results: Results) -> dict[str, Result]:
    """The results by their names in a legend: those that the user gave, or else what tells the results apart."""
    listed = (
        [results]
        if isinstance(results, Result)
        else list(results.values() if isinstance(results, Mapping) else results)
    )
    if not listed or not all(isinstance(result, Result) for result in listed):
        raise InputError("Expected a Result, a list of them, or a dict of them by name.")
    if isinstance(results, Mapping):
        return {str(name): result for name, result in results.items()}
    names = [_description(result) for result in listed]
    return {
        name if name and names.count(name) == 1 else f"{name or 'result'} ({number})": result
        for number, (name, result) in enumerate(zip(names, listed, strict=True), 1)
    }


def _description(result: Result) -> str:
    settings = result.settings
    energy = f"{settings['energy']:g} GeV" if "energy" in settings else None
    return " ".join(filter(None, [settings.get("system"), energy, "model" if is_prediction(result) else None]))


def is_prediction(result: Result) -> bool:
    return "true" in result.methods


def shared_species(results: Mapping[str, Result], quantity: str, species: str | None) -> str:
    """The species that was asked for, or else the first main species that all the results have."""
    wanted = [species] if species else [result.select(quantity)[0].species for result in results.values()]
    return next((name for name in wanted if all(name in result.species for result in results.values())), wanted[0])


def look_of(number: int, *, line: bool = False) -> Look:
    """The marks of the n-th result. There are five sets of marks, and further results get other colours."""
    look = marks(number, line=line)
    if number >= 5:
        look["color"] = _MORE_COLOURS[number % len(_MORE_COLOURS)]
        look |= {} if line else {"markerfacecolor": look["color"] if number % 2 else "white"}
    return look


def draw_points(drawing: Drawing, name: str, x: np.ndarray, rows: Sequence[Row], look: Look, box: ArrayLike) -> Points:
    """Draw values with their statistical errors, and boxes of the width ``box`` for the systematic ones."""
    value, error, systematic = (
        numbers([getattr(row, field) for row in rows]) for field in ("value", "error", "systematic")
    )
    drawing.artists[name] = drawing.ax.errorbar(x, value, error, zorder=3, **look)
    if (known := np.isfinite(systematic + value)).any():
        widths, heights = np.broadcast_to(box, len(x))[known], 2 * systematic[known]
        boxes = drawing.ax.bar(x[known], heights, widths, (value - systematic)[known], alpha=0.3, color=look["color"])
        drawing.artists.setdefault("systematic", boxes)
    return x, value, error


def draw_result(drawing: Drawing, name: str, number: int, x: np.ndarray, rows: Sequence[Row], box: ArrayLike) -> None:
    """Draw the n-th of several results as points or, if it has no errors and so is a prediction, as a line."""
    if len(rows) > 1 and all(row.error is None for row in rows):
        drawing.artists[name] = drawing.ax.plot(x, numbers([row.value for row in rows]), **look_of(number, line=True))[
            0
        ]
    else:
        draw_points(drawing, name, x, rows, look_of(number), box)
    leave_margins(drawing)


def leave_margins(drawing: Drawing) -> None:
    drawing.ax.use_sticky_edges = False
    drawing.ax.margins(y=0.1)
    drawing.ax.autoscale_view()
