"""Results from loose points, whichever file they were read from, and one result from those of several energies."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product

from ...basics.errors import InputError
from ..records import NPART_CLASS, CentralityClass, Row
from ..result import Result
from .migration import nominal_percentiles

# A window is named by what was scanned and its value. The rows outside any scan have none.
Window = tuple[str, float] | None
# The ⟨Npart⟩ of each class, and its error.
Participants = Mapping[str, tuple[float | None, float | None]]


def result_of_rows(rows: list[Row], npart: Participants, *, is_whole_result: bool = False) -> Result:
    """The result of some points. Of a file that we wrote, which ``is_whole_result``, no row may be missing."""
    rows = _completed(rows, is_whole_result)
    classes = _classes(rows, npart)
    if not is_whole_result:
        order = {centrality.name: number for number, centrality in enumerate(classes)}
        rows.sort(key=lambda row: order.get(row.centrality, 0))
    return Result(rows=rows, classes=classes)


def _completed(rows: list[Row], is_whole_result: bool) -> list[Row]:
    """The rows, with one that has no value for each point that another class, or another method, has."""
    times = Counter(row.key for row in rows)
    kinds = dict.fromkeys(key[1:] for key in times)
    if not is_whole_result:
        methods = dict.fromkeys(row.method for row in rows)
        kinds = dict.fromkeys((species, method, quantity) for species, _, quantity in kinds for method in methods)
    by_key = {row.key: row for row in rows}
    completed = []
    for centrality, (species, method, quantity) in product(dict.fromkeys(key[0] for key in times), kinds):
        key = centrality, species, method, quantity
        if times[key] > 1 or (is_whole_result and not times[key]):
            raise InputError(
                f"The class {centrality!r} has {times[key] or 'no'} rows for {' '.join(key[1:])}, and needs one."
            )
        completed.append(by_key.get(key, Row(*key, None)))
    return rows if is_whole_result else completed


def _classes(rows: list[Row], npart: Participants) -> list[CentralityClass]:
    """The classes from the most central, if all are named by their percentiles or their Npart, or are all events.

    Points do not say which multiplicities a class has.
    """
    classes = []
    for name in dict.fromkeys(row.centrality for row in rows):
        percentiles, (mean, error) = nominal_percentiles(name), npart.get(name, (None, None))
        if name.startswith(NPART_CLASS):
            mean = float(name.removeprefix(NPART_CLASS))
        elif percentiles is None and name != "all":
            return []
        classes.append(
            CentralityClass(name, 0, None, percentiles or (0, 100), npart=mean, npart_error=error, nominal=percentiles)
        )
    return sorted(classes, key=lambda each: (each.nominal is None, each.percentiles, -(each.npart or 0)))


def joined(results: Mapping[Window, Result]) -> Result:
    """The result outside any window, with the others as its scan. Energies need no such result."""
    result = results.get(None) or Result()
    for window, part in results.items():
        if window is not None:
            result.settings["scanned"], result.scan[window[1]] = window[0], part
            if window[0] == "energy" and None not in results:
                part.settings["energy"] = window[1]
    if result.rows:
        return result
    if result.settings["scanned"] != "energy":
        raise InputError("There are no rows outside the scan.")
    return result if len(results) > 1 else part


def at_several_energies(results: Sequence[Result]) -> Result:
    """One result of several that belong to one series, and each have another energy."""
    parts = [part for result in results for part in result.energies or [result]]
    by_energy = {part.settings["energy"]: part for part in parts if part.rows and "energy" in part.settings}
    if len(by_energy) < len(parts) or len({part.settings.get("particle") for part in parts}) > 1:
        raise InputError(
            "Several results can be printed or written as one only if they are of one particle, and each has another "
            "energy. Any can be drawn together with --plots."
        )
    notes = [f"{energy:g} GeV: {note}" for energy, part in sorted(by_energy.items()) for note in part.notes]
    inputs = [record for part in parts for record in part.inputs]
    return Result(settings={"scanned": "energy"}, scan=dict(sorted(by_energy.items())), notes=notes, inputs=inputs)
