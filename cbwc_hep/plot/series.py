"""What plots of one or several results share: their names, and points with their error bars and boxes."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..basics.errors import InputError, listing
from ..result.choice import Names, chosen, chosen_of_each, names_in
from ..result.methods import method_named
from ..result.records import Row
from ..result.result import Result
from ..result.shown_quantities import ShownQuantities, by_kind, shown_quantities
from .canvas import SYSTEMATIC, Drawing, Look, heading, numbers

Results = Result | Sequence[Result] | Mapping[str, Result | Sequence[Result]]
Points = tuple[np.ndarray, np.ndarray, np.ndarray]

_EXPECTED = "Expected a Result, a list of them, or a dict of them by name."


def named(results: Results) -> dict[str, Result]:
    """Every result by its name in a legend: the one that the user gave, with whatever else tells the results apart."""
    labelled: list[tuple[str, Result]] = []
    for name, members in given_series(results):
        if len(members) > 1 or not name:
            has_one_system = bool(name) and len({member.settings.get("system") for member in members}) == 1
            in_order = sorted(members, key=lambda member: member.settings.get("energy", 0))
            labelled += [(f"{name} {description(each, not has_one_system)}".strip(), each) for each in in_order]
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
    if len({other.main_method for other in every if other.rows}) > 1 and not result.chosen_methods:
        parts.append(method_named(result.main_method).label)
    return f" ({', '.join(parts)})" if parts else ""


def shared_heading(results: Iterable[Result], species: str) -> str:
    """The title above several results, which names every particle and every stand-in model among them."""
    headings = list(dict.fromkeys(heading(result, species, None) for result in results))
    # "Net protons" adds nothing beside "Net protons; 39GeV stand-in parameters".
    return " / ".join(text for text in headings if not any(other.startswith(f"{text};") for other in headings))


def description(result: Result, with_system: bool) -> str:
    settings = result.settings
    energy = f"{settings['energy']:g} GeV" if "energy" in settings else None
    return " ".join(
        filter(
            None, [settings.get("system") if with_system else None, energy, "model" if is_prediction(result) else None]
        )
    )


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
    wanted = [
        result.select(quantity)[0].species if quantity else result.shown_species[0] for result in results.values()
    ]
    if not quantity:
        wanted += next(iter(results.values())).shown_species
    for candidate in wanted:
        if all(candidate in result.species for result in results.values()):
            return candidate
    held = (f"{name} has {listing(result.species)}" for name, result in results.items())
    raise InputError(f"The results have no main species in common: {'; '.join(held)}.")


def with_choice(results: Results, quantities: Names, methods: Names) -> Results:
    """The results in the shape that they were given in, each with the user's choice of quantities and methods."""
    if isinstance(results, Result):
        return chosen(results, quantities, methods)
    members = results.values() if isinstance(results, Mapping) else [results]
    every = [result for each in members for result in _listed(each)]
    marked = dict(zip(every, chosen_of_each(every, quantities, methods), strict=True))
    if not isinstance(results, Mapping):
        return [marked[result] for result in every]
    return {
        name: marked[each] if isinstance(each, Result) else [marked[result] for result in each]
        for name, each in results.items()
    }


def known_models(results: Results, models: Names) -> list[str]:
    """The names of the series and the methods that are to be drawn as models."""
    series = given_series(results)
    known = [
        *(name for name, _ in series if name),
        *(name for _, members in series for each in members for name in each.methods),
    ]
    for name in names_in(models):
        if name not in known:
            raise InputError(
                f"models: there is no series or method {name!r}. Available: {listing(dict.fromkeys(known), 40)}."
            )
    return names_in(models)


def shared_quantities(series: Sequence[Sequence[Result]], species: str) -> ShownQuantities:
    """The quantities for a figure of several series, each of which is some results.

    A usual one must be shown by some series, and be known to all. A chosen one needs a value in only one.
    """
    every = [result for members in series for result in members]
    # The result that shows the most quantities sets their order.
    offered = sorted(
        (shown_quantities(each, species) for each in dict.fromkeys(every)), key=lambda shown: -len(shown.every)
    )
    with_values = [
        {
            row.quantity
            for result in dict.fromkeys(members)
            for row in result.rows
            if row.species == species and row.value is not None
        }
        for members in series
    ]
    if every[0].chosen_quantities:
        names = [name for name in every[0].chosen_quantities if any(name in known for known in with_values)]
        return ShownQuantities(*by_kind(names), [], names)
    known = set.intersection(*with_values)
    cumulants, ratios, factorial = (
        [name for name in dict.fromkeys(name for shown in offered for name in shown[kind]) if name in known]
        for kind in range(3)
    )
    # C3/Skellam is C3/C1, which few papers show beside C3/C2.
    ratios = [name for name in ratios if name != "C3/Skellam" or "C3/C2" not in ratios]
    return ShownQuantities(cumulants, ratios, [name for name in factorial if "/" in name], [])


def draw_points(drawing: Drawing, name: str, x: np.ndarray, rows: Sequence[Row], look: Look, box: ArrayLike) -> Points:
    """Draw values with their statistical errors, and boxes of the width ``box`` for the systematic ones."""
    value, error, systematic = (
        numbers([getattr(row, field) for row in rows]) for field in ("value", "error", "systematic")
    )
    drawing.artists[name] = drawing.ax.errorbar(x, value, error, zorder=3, **look)
    if (known := np.isfinite(systematic + value)).any():
        widths, heights = np.broadcast_to(box, len(x))[known], 2 * systematic[known]
        boxes = drawing.ax.bar(x[known], heights, widths, (value - systematic)[known], alpha=0.3, color=look["color"])
        drawing.artists.setdefault(SYSTEMATIC, boxes)
    return x, value, error


def leave_margins(drawing: Drawing) -> None:
    drawing.ax.use_sticky_edges = False
    drawing.ax.margins(y=0.1)
    drawing.ax.autoscale_view()
