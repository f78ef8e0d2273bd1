"""A result's rows as CSV."""

import csv
import io
import re
from dataclasses import replace
from typing import Any

from ..errors import InputError
from .contents import AnyResult, ResultContents
from .records import Row, defined
from .systematics import breakdown

_LABELS = ("centrality", "species", "method", "quantity")


def to_csv(result: ResultContents) -> str:
    columns = result.to_columns() | source_columns(result)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()


def source_columns(result: ResultContents) -> dict[str, list[Any]]:
    """The systematic uncertainties in detail. A user's name comes last in a heading, where it is never a formula."""
    cells: list[dict[str, Any]] = []
    for window in result.windows.values():
        sources = breakdown(window)
        for row in window.rows:
            cells.append({})
            for name, source in sources.get(row.key, {}).items():
                cells[-1][f"systematic:{name}"] = source.uncertainty
                for label, each in source.shifts.items():
                    cells[-1][f"shift:{name}/{label}"] = each.shift
                    cells[-1][f"passed:{name}/{label}"] = None if each.passed is None else int(each.passed)
    return {heading: [each.get(heading) for each in cells] for heading in max(cells, key=len, default=())}


def from_csv(kind: type[AnyResult], text: str) -> AnyResult:
    text = re.sub(r"\A\s*sep=.\n", "", text)  # Excel's hint; the header shows the separator too
    header = text.lstrip().partition("\n")[0].partition(":")[0]
    reader = csv.DictReader(io.StringIO(text.strip()), delimiter=max(",;\t", key=header.count), strict=True)
    windows: dict[str, list[Row]] = {}
    for line in reader:
        if None in line or None in line.values():
            raise InputError(f"Line {reader.line_num} does not have the columns of the header.")
        if any(line.values()):
            window, labels = line.pop("scan", "").strip(), [line.pop(name).strip() for name in _LABELS]
            numbers = {
                name: _number(cell, reader.reader.dialect.delimiter) for name, cell in line.items() if ":" not in name
            }
            windows.setdefault(window, []).append(Row(*labels, **numbers))  # type: ignore[misc, arg-type]
    if "" not in windows:
        raise InputError("There are no rows.")
    result = kind(rows=windows.pop(""))
    if not windows:
        return result
    scan = {float(name.partition("=")[2]): kind(rows=rows) for name, rows in windows.items()}
    return replace(result, scan=scan, settings={"scanned": next(iter(windows)).partition("=")[0]})


def _number(cell: str, delimiter: str) -> float | None:
    """Spreadsheets part the cells by semicolons where the comma is the decimal mark."""
    return defined(float(cell.replace(",", ".") if delimiter == ";" else cell)) if cell.strip() else None
