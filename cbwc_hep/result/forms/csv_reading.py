"""A result from a CSV file: one that we wrote, or a table of published points."""

from contextlib import nullcontext

from ...basics.errors import InputError, listing, located
from ..records import LABELS, NUMBERS, Row
from ..result import Result
from .headings import GEV, OWN_PREFIXES, Heading
from .points import check_no_formula, class_name, method_name, quantity_name, species_named
from .published import Window, joined, result_of_rows
from .spreadsheet import Line, NumberReader, read_sheet

_REQUIRED = ("centrality", "quantity", "value")
_NUMERIC = (*NUMBERS, "energy", "npart")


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
            participants_of = {name: (mean, None) for name, mean in npart.get(window, {}).items()}
            results[window] = result_of_rows(rows, participants_of, is_whole_result=is_whole_result)
    result = joined(results)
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
