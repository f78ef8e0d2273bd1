"""A result from a CSV file: one that we wrote, or a table of published points."""

from collections import Counter
from contextlib import nullcontext
from itertools import product

from ...basics.errors import InputError, listing, located
from ..records import LABELS, NUMBERS, CentralityClass, Row
from ..result import Result
from .headings import GEV, OWN_PREFIXES, Heading
from .migration import nominal_percentiles
from .points import check_no_formula, class_name, method_name, quantity_name, species_named
from .spreadsheet import Line, NumberReader, read_sheet

_REQUIRED = ("centrality", "quantity", "value")
_NUMERIC = (*NUMBERS, "energy", "npart")
# A window is named by what was scanned and its value. The rows outside any scan have none.
Window = tuple[str, float] | None


def from_csv(text: str) -> Result:
    """The result that a CSV text holds. Points at several energies become a scan of ``energy``, with no other rows."""
    lines, headings, separator = read_sheet(text, _REQUIRED)
    if not lines:
        raise InputError("There are no rows.")
    # Only our own files have raw moments. Theirs is the one kind of table in which no row may be missing.
    is_whole_result = any(line.cells["quantity"].upper() == "M1" for line in lines)
    reader = NumberReader((line.cells.get(name, "") for line in lines for name in _NUMERIC), separator)
    windows: dict[Window, list[Row]] = {}
    npart: dict[Window, dict[str, float]] = {}
    for line in lines:
        with located(f"row {line.number}"):
            numbers = _numbers(line, headings, reader)
            window, row = _window(line, numbers["energy"]), _row(line, numbers, is_whole_result)
            windows.setdefault(window, []).append(row)
            participants = numbers["npart"]
            if (
                participants is not None
                and npart.setdefault(window, {}).setdefault(row.centrality, participants) != participants
            ):
                raise InputError(f"The class {row.centrality} has two different values of npart.")
    results = {}
    for window, rows in windows.items():
        with located(f"{window[0]} = {window[1]:g}") if window else nullcontext():
            results[window] = Result(
                rows=_completed(rows, is_whole_result), classes=_classes(rows, npart.get(window, {}))
            )
    result = _joined(results)
    unused = [
        name
        for name in lines[0].cells
        if name and not name.startswith(OWN_PREFIXES) and name not in (*LABELS, *_NUMERIC, "scan")
    ]
    if unused:
        result.notes.append(f"The column {listing(unused)} of the CSV file is not used.")
    return result


def _numbers(line: Line, headings: dict[str, Heading], reader: NumberReader) -> dict[str, float | None]:
    """The numbers of a row, with the energy in GeV and absolute uncertainties. A cell's own unit wins."""
    numbers: dict[str, float | None] = {}
    for name in _NUMERIC:
        cell, heading = line.cells.get(name, ""), headings.get(name, Heading(name))
        if name == "energy" and cell[-3:].lower() in GEV:
            cell, heading = cell[:-3].strip(), Heading(name, GEV[cell[-3:].lower()])
        if name in ("error", "systematic") and cell.endswith("%"):
            cell, heading = cell[:-1].strip(), Heading(name, 0.01, is_relative=True)
        numbers[name] = number = reader.read(name, cell)
        if number is not None and heading != Heading(name):
            scale = abs(numbers["value"] or 0) if heading.is_relative else 1
            numbers[name] = float(f"{number * heading.factor * scale:.12g}")
    return numbers


def _window(line: Line, energy: float | None) -> Window:
    scanned, _, value = line.cells.get("scan", "").partition("=")
    if scanned and energy is not None:
        raise InputError("It has both an energy and the window of a scan. Put each window into a file of its own.")
    if scanned:
        check_no_formula("scan", scanned)
        try:
            return scanned, float(value.replace(",", "."))
        except ValueError:
            raise InputError(
                f"The scan {line.cells['scan']!r} is not a name with a value, such as y_max=0.3."
            ) from None
    if "energy" in line.cells and (energy is None or energy <= 0):
        raise InputError("It has no energy in GeV.")
    return None if energy is None else ("energy", energy)


def _row(line: Line, numbers: dict[str, float | None], is_whole_result: bool) -> Row:
    cells = line.cells
    if empty := [name for name in (LABELS if is_whole_result else _REQUIRED[:2]) if not cells.get(name)]:
        raise InputError(f"It has no {listing(empty)}.")
    if not is_whole_result and not cells["value"] and numbers["error"]:
        raise InputError("It has an error but no value. Is there a stray separator?")
    if negative := [name for name in ("error", "systematic") if (numbers[name] or 0) < 0]:
        raise InputError(f"Its {listing(negative)} is negative.")
    return Row(
        class_name(cells["centrality"], needs_percent=is_whole_result),
        species_named(cells.get("species", ""), is_exact=is_whole_result),
        method_name(cells.get("method", "")),
        quantity_name(cells["quantity"]),
        **{name: numbers[name] for name in NUMBERS},
    )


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
    if is_whole_result:
        return rows
    return sorted(completed, key=lambda row: nominal_percentiles(row.centrality) or (0, 0))


def _classes(rows: list[Row], npart: dict[str, float]) -> list[CentralityClass]:
    """The classes, if all are named by their percentiles. A CSV file does not say which multiplicities they have."""
    classes = []
    for name in dict.fromkeys(row.centrality for row in rows):
        percentiles = nominal_percentiles(name)
        if percentiles is None:
            return []
        classes.append(CentralityClass(name, 0, None, percentiles, npart=npart.get(name), nominal=percentiles))
    return sorted(classes, key=lambda centrality: centrality.percentiles)


def _joined(results: dict[Window, Result]) -> Result:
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
