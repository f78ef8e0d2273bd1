"""What plots of one or several results share: their names, and points with their error bars and boxes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..basics.errors import InputError, listing
from ..result.methods import Shown, method_named, methods_shown
from ..result.records import Row
from ..result.result import Result
from .canvas import Drawing, Look, heading, marks, numbers

Results = Result | Sequence[Result] | Mapping[str, Result | Sequence[Result]]
Points = tuple[np.ndarray, np.ndarray, np.ndarray]

_MORE_COLOURS = ("#E69F00", "#56B4E9", "#882255", "#777777", "#117733")
_EXPECTED = "Expected a Result, a list of them, or a dict of them by name."


def named(results: Results) -> dict[str, Result]:
    """Every result by its name in a legend: the one that the user gave, with whatever else tells the results apart."""
    labelled: list[tuple[str, Result]] = []
    for name, members in given_series(results):
        if len(members) > 1 or not name:
            labelled += [(f"{name} {description(member)}".strip(), member) for member in members]
        else:
            labelled.append((name, members[0]))
    every = [result for _, result in labelled]
    names = [name + distinction(result, every) for name, result in labelled]
    return {
        name if name and names.count(name) == 1 else f"{name or 'result'} ({number})": result
        for number, (name, result) in enumerate(zip(names, every, strict=True), 1)
    }


def given_series(results: Results) -> list[tuple[str, list[Result]]]:
    """Each name that the user gave, or an empty one, with its results. Points at several energies are taken apart."""
    given = results.items() if isinstance(results, Mapping) else [("", result) for result in _listed(results)]
    series = [
        (str(name), [part for result in _listed(members) for part in result.energies or [result]])
        for name, members in given
    ]
    if not series:
        raise InputError(_EXPECTED)
    return series


def _listed(results: Result | Sequence[Result]) -> list[Result]:
    listed = list(results) if isinstance(results, Iterable) else [results]
    if not listed or not all(isinstance(result, Result) for result in listed):
        raise InputError(_EXPECTED)
    return listed


def distinction(result: Result, every: Sequence[Result]) -> str:
    """What a legend must add to a result's name, where not all have the same particle or the same main method."""
    parts = []
    if len({other.settings.get("particle", "proton") for other in every}) > 1:
        parts.append(result.settings.get("particle", "proton"))
    if len({other.main_method for other in every if other.rows}) > 1:
        parts.append(method_named(result.main_method).label)
    return f" ({', '.join(parts)})" if parts else ""


def shared_heading(results: Iterable[Result], species: str) -> str:
    """The title above several results, which names every particle and every stand-in model among them."""
    headings = list(dict.fromkeys(heading(result, species, None) for result in results))
    # "Net protons" adds nothing beside "Net protons; 39GeV stand-in parameters".
    return " / ".join(text for text in headings if not any(other.startswith(f"{text};") for other in headings))


def description(result: Result) -> str:
    settings = result.settings
    energy = f"{settings['energy']:g} GeV" if "energy" in settings else None
    return " ".join(filter(None, [settings.get("system"), energy, "model" if is_prediction(result) else None]))


def is_prediction(result: Result) -> bool:
    return "true" in result.methods


def prediction_for(result: Result, species: str, given: Result | None) -> Result | None:
    """The model's result whose curves are drawn beside a result, if there is one and it has this species."""
    prediction = result if is_prediction(result) else given or result.prediction
    return prediction if prediction is not None and species in prediction.species else None


def shared_species(results: Mapping[str, Result], quantity: str | None, species: str | None) -> str:
    """The species that was asked for, or else the first main species that all the results have."""
    if species:
        return next(iter(results.values())).species_named(species)
    wanted = [result.select(quantity)[0].species if quantity else result.main_species for result in results.values()]
    if not quantity:
        wanted += next(iter(results.values())).shown_species
    for candidate in wanted:
        if all(candidate in result.species for result in results.values()):
            return candidate
    held = (f"{name} has {listing(result.species)}" for name, result in results.items())
    raise InputError(f"The results have no main species in common: {'; '.join(held)}.")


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
    if len(rows) > 1 and all(row.error is None and row.systematic is None for row in rows):
        drawing.artists[name] = drawing.ax.plot(x, numbers([row.value for row in rows]), **look_of(number, line=True))[
            0
        ]
    else:
        draw_points(drawing, name, x, rows, look_of(number), box)
    leave_margins(drawing)


def draw_baselines(
    drawing: Drawing, name: str, x: np.ndarray, points: Sequence[tuple[Result, Row]], colour: str
) -> None:
    """Draw a line for each baseline method that the results have, beside the rows that are drawn of them."""
    for method in methods_shown(points[0][0].methods, Shown.CENTRALITY_PLOT):
        if method.is_baseline and method.name != points[0][1].method:
            rows = [
                {other.key: other for other in result.rows}.get(replace(row, method=method.name).key)
                for result, row in points
            ]
            look: Look = {"color": colour, "linestyle": ":", "marker": "_", "markersize": 12}
            values = numbers([row.value if row else None for row in rows])
            if np.isfinite(values).any():
                drawing.artists[f"{name}: {method.label}"] = drawing.ax.plot(x, values, **look)[0]


def leave_margins(drawing: Drawing) -> None:
    drawing.ax.use_sticky_edges = False
    drawing.ax.margins(y=0.1)
    drawing.ax.autoscale_view()
