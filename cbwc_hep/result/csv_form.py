"""A result's rows as CSV."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from itertools import product

from ..errors import InputError, listing, located
from ..schemas import Cell
from .class_table import class_columns
from .contents import AnyResult, ResultContents
from .records import LABELS, NUMBERS, Row, defined
from .systematics import breakdown


def to_csv(result: ResultContents) -> str:
    columns = result.to_columns() | source_columns(result) if result.rows else class_fields(result)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()


def class_fields(result: ResultContents) -> dict[str, list[Cell]]:
    """The columns of a result that has only classes."""
    columns: dict[str, list[Cell]] = {"centrality": list(result.class_names)}
    for column in class_columns(result.classes):
        columns[column.field] = [value for value, _ in column.values]
        if any(error is not None for _, error in column.values):
            columns[f"{column.field}_error"] = [error for _, error in column.values]
    return columns | {"events": [centrality.events for centrality in result.classes]}


def source_columns(result: ResultContents) -> dict[str, list[Cell]]:
    """The columns with each source's systematic uncertainty and each variation's shift.

    A user's name comes last in a heading, so that a spreadsheet never takes it for a formula.
    """
    cells: list[dict[str, Cell]] = []
    for window in result.windows.values():
        sources = breakdown(window)
        for row in window.rows:
            cells.append({})
            for name, source in sources.get(row.key, {}).items():
                cells[-1][f"systematic:{name}"] = source.uncertainty
                for label, variation in source.shifts.items():
                    cells[-1][f"shift:{name}/{label}"] = variation.shift
                    cells[-1][f"passed:{name}/{label}"] = None if variation.passed is None else int(variation.passed)
    return {heading: [of_row.get(heading) for of_row in cells] for heading in max(cells, key=len, default=())}


def from_csv(kind: type[AnyResult], text: str) -> AnyResult:
    text = re.sub(r"\A\s*sep=.\n", "", text)  # Excel's hint; the header shows the separator too
    header = text.lstrip().partition("\n")[0].partition(":")[0]
    reader = csv.DictReader(filter(str.strip, io.StringIO(text)), delimiter=max(",;\t", key=header.count), strict=True)
    reader.fieldnames = [name.strip().lower() for name in reader.fieldnames or ()]
    if missing := [name for name in (*LABELS, "value") if name not in reader.fieldnames]:
        raise InputError(f"The first line is not a result's header: it lacks {listing(missing)}.")
    windows: dict[str, list[Row]] = {}
    for line in reader:
        with located(f"row {reader.line_num}"):
            if None in line or None in line.values():
                raise InputError("It does not have the columns of the header.")
            if any(cell.strip() for cell in line.values()):
                row = _row(line, reader.reader.dialect.delimiter)
                windows.setdefault(line.get("scan", "").strip(), []).append(row)
    for rows in windows.values():
        _check_whole(rows)
    if "" not in windows:
        raise InputError("There are no rows.")
    result = kind(rows=windows.pop(""))
    if not windows:
        return result
    scan = {float(name.partition("=")[2]): kind(rows=rows) for name, rows in windows.items()}
    return replace(result, scan=scan, settings={"scanned": next(iter(windows)).partition("=")[0]})


def _row(line: dict[str, str], delimiter: str) -> Row:
    """Other columns, such as those of the systematics' sources, are passed over."""
    if empty := [name for name in LABELS if not line[name].strip()]:
        raise InputError(f"It has no {listing(empty)}.")
    numbers = {}
    for name in NUMBERS:
        cell = line.get(name, "").strip()
        try:  # spreadsheets part the cells by semicolons where the comma is the decimal mark
            numbers[name] = defined(float(cell.replace(",", ".") if delimiter == ";" else cell)) if cell else None
        except ValueError:
            raise InputError(f"The {name} {cell!r} is not a number.") from None
    return Row(*(line[name].strip() for name in LABELS), **numbers)  # type: ignore[arg-type]


def _check_whole(rows: list[Row]) -> None:
    """Every class must have the same rows, each once."""
    found = Counter(row.key for row in rows)
    for centrality, kind in product(dict.fromkeys(key[0] for key in found), dict.fromkeys(key[1:] for key in found)):
        if (times := found[(centrality, *kind)]) != 1:
            raise InputError(f"The class {centrality!r} has {times or 'no'} rows for {' '.join(kind)}, and needs one.")
