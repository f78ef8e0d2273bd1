"""Reading a table of text, however it was typed or saved: with any separator, decimal mark and title."""

import csv
import re
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from ...basics.errors import InputError, listing
from ..records import defined

_SEPARATORS = (",", ";", "\t", "|", " ")
_MISSING = ("", "-", "--", "n/a", "na", "nan", "none", "null", "#n/a")
_PASTED = str.maketrans({"−": "-", "–": "-", "—": "-", "\u2011": "-", "\u00a0": " ", "\u202f": " ", "\u200b": None})
# A number such as 1,234 or 1.234, in which the mark could as well group thousands.
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class Line(NamedTuple):
    """The ``cells`` of one row by their headings, and its ``number`` in the file."""

    number: int
    cells: dict[str, str]


def read_lines(text: str, required: Sequence[str]) -> tuple[list[Line], str]:
    """The rows below the first line that has the ``required`` headings, and the separator of their cells.

    Headings are in lower case, without a unit in brackets. Empty rows, comments and repeated headers are left out.
    """
    lines = text.translate(_PASTED).split("\n")
    start, separator, headings = _header(lines, required)
    if twice := [name for name in dict.fromkeys(headings) if name and headings.count(name) > 1 and ":" not in name]:
        raise InputError(f"The header has the column {listing(twice)} twice.")
    rows = []
    reader = csv.reader(_trimmed(lines[start + 1 :], separator), delimiter=separator, skipinitialspace=True)
    for raw in reader:
        number, cells = start + 1 + reader.line_num, [cell.strip() for cell in raw]
        is_decoration = cells and (cells[0].startswith(("#", "```")) or re.fullmatch(r"[-:= ]*", "".join(cells)))
        if not any(cells) or is_decoration or list(map(_heading, cells)) == headings:
            continue
        if any(cells[len(headings) :]):
            hint = " If a number has a decimal comma, put it in quotes." if separator == "," else ""
            raise InputError(f"row {number}: It has more cells than the header.{hint}")
        rows.append(Line(number, dict(zip_longest(headings, cells[: len(headings)], fillvalue=""))))
    return rows, separator


def _trimmed(lines: list[str], separator: str) -> list[str]:
    return [line.strip() for line in lines] if separator == " " else lines


def _heading(cell: str) -> str:
    if ":" in cell:  # our own columns of the systematics, which end in a user's name
        return cell
    return re.sub(r"\s*[(\[].*[)\]]$", "", cell.strip().strip("#").strip()).lower()


def _header(lines: list[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
    """The number of the header's line from 0, its separator, and its headings."""
    lacking = list(required)
    for number, line in enumerate(lines[:200]):
        for separator in _SEPARATORS:
            cells = next(csv.reader(_trimmed([line], separator), delimiter=separator, skipinitialspace=True), [])
            headings = list(map(_heading, cells))
            lacking = min(lacking, [name for name in required if name not in headings], key=len)
            if not lacking:
                return number, separator, headings
    raise InputError(f"No line is a header with the columns {listing(required)}: the nearest lacks {listing(lacking)}.")


class NumberReader:
    """Reads the numbers of one table, whose decimal mark it tells from all its ``cells`` together."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        marked = [cell for cell in cells if "," in cell or "." in cell]
        self._marks = {mark for mark in ".," for cell in marked if mark in cell}
        self._sure = {
            mark for mark in ".," for cell in marked if mark in cell and not _COULD_BE_THOUSANDS.fullmatch(cell)
        }
        if len(self._marks) == 1 and (self._marks == {"."} or separator == ";"):
            self._sure = self._marks  # spreadsheets part the cells by semicolons where the comma is the decimal mark

    def read(self, name: str, cell: str) -> float | None:
        """The number in a cell of the column ``name``, or None if the cell is empty."""
        if cell.lower() in _MISSING:
            return None
        if _COULD_BE_THOUSANDS.fullmatch(cell) and self._sure != {cell[-4]}:
            raise InputError(
                f"The {name} {cell!r} is ambiguous: its {cell[-4]!r} may be a decimal mark or group thousands. "
                "Use a decimal point throughout, and no thousands separators."
            )
        try:
            if "_" in cell:  # Python would read 1_0 as 10
                raise ValueError
            return defined(float(cell.replace(",", ".")))
        except ValueError:
            raise InputError(f"The {name} {cell!r} is not a number.") from None
