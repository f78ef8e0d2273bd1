"""Writing a result's rows as CSV."""

import csv
import io

from ...schemas import Cell
from ..class_table import class_columns
from ..result import Result
from ..systematics import breakdown


def to_csv(result: Result) -> str:
    columns = class_fields(result)
    if result.has_cumulants:
        columns = result.to_columns() | source_columns(result) | class_column(result, "npart")
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()


def class_fields(result: Result) -> dict[str, list[Cell]]:
    """The columns of a result that has only classes."""
    columns: dict[str, list[Cell]] = {"centrality": list(result.class_names)}
    for column in class_columns(result.classes):
        columns[column.field] = [value for value, _ in column.values]
        if any(error is not None for _, error in column.values):
            columns[f"{column.field}_error"] = [error for _, error in column.values]
    return columns | {"events": [centrality.events for centrality in result.classes]}


def detail_columns(result: Result) -> dict[str, list[Cell]]:
    """The columns that a data frame can have beside the rows: the window as a number, Npart, and each source's part."""
    columns: dict[str, list[Cell]] = {}
    if result.scan:
        windows = zip([None, *result.scan], result.windows.values(), strict=True)
        columns["scan_value"] = [value for value, window in windows for _ in window.rows]
    sources = {name: cells for name, cells in source_columns(result).items() if name.startswith("systematic:")}
    return columns | class_column(result, "npart") | class_column(result, "npart_error") | sources


def class_column(result: Result, field: str) -> dict[str, list[Cell]]:
    """The column with a field of each row's class, if any class has it."""
    cells: list[Cell] = []
    for window in result.windows.values():
        of_class = {centrality.name: getattr(centrality, field) for centrality in window.classes}
        cells += [of_class.get(row.centrality) for row in window.rows]
    return {field: cells} if any(cell is not None for cell in cells) else {}


def source_columns(result: Result) -> dict[str, list[Cell]]:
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
