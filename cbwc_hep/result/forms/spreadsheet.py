"""Reading a table of text, however it was typed or saved: with any separator, decimal mark and title."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from ...basics.errors import InputError, listing
from ..records import defined
from .headings import OWN_PREFIXES, Heading, headings_of, plain_name

_SEPARATORS = (",", ";", "\t", "|", " ")
_MISSING = ("", "-", "--", "n/a", "na", "nan", "none", "null", "#n/a")
# What text brings along when it is pasted from a page.
_SPACES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": None})
_DASHES = str.maketrans(dict.fromkeys("−–—\u2011", "-"))
# A number such as 1,234 or 1.234, in which the mark could as well group thousands.
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class Line(NamedTuple):
    """The ``cells`` of one row by their headings, and its ``number`` in the file."""

    number: int
    cells: dict[str, str]


class Sheet(NamedTuple):
    """The rows of a table, what each of its ``headings`` means, and the ``separator`` of its cells."""

    lines: list[Line]
    headings: dict[str, Heading]
    separator: str


def read_sheet(text: str, required: Sequence[str]) -> Sheet:
    """The rows below the first line that has the ``required`` headings.

    Empty rows, comments and repeated headers are left out.
    """
    lines = text.translate(_SPACES).split("\n")
    start, separator, typed = _header([line.translate(_DASHES) for line in lines], required)
    headings = headings_of(typed)
    names = [heading.name for heading in headings]
    if twice := [
        name for name in dict.fromkeys(names) if name and names.count(name) > 1 and not name.startswith(OWN_PREFIXES)
    ]:
        raise InputError(f"The header has the column {listing(twice)} twice.")
    below = enumerate(_trimmed(lines, separator)[start + 1 :], start + 2)
    rows = {number: line for number, line in below if not line.lstrip().startswith(("#", "```"))}
    header = list(map(plain_name, typed))
    verbatim = names.index("species") if "species" in names else None  # A name such as K− keeps its sign.
    plain = {
        number: [cell if place == verbatim else cell.translate(_DASHES) for place, cell in enumerate(cells)]
        for number, cells in _cells(rows, separator)
    }
    by_number = {
        number: cells
        for number, cells in plain.items()
        if not re.fullmatch(r"[-:= ]*", "".join(cells).translate(_DASHES))
        and not cells[0].startswith("#")
        and list(map(plain_name, cells)) != header
    }
    _check_cells(by_number, names, separator)
    read = [Line(at, dict(zip_longest(names, cells[: len(names)], fillvalue=""))) for at, cells in by_number.items()]
    return Sheet(read, {heading.name: heading for heading in headings}, separator)


def _cells(lines: dict[int, str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each row. A cell in quotes may span lines, unless it would swallow rows."""
    numbers = list(lines)
    reader = csv.reader([*(f"{line}\n" for line in lines.values()), "\n"], delimiter=separator, skipinitialspace=True)
    first = 0
    for cells in reader:
        swallowed = [part for cell in cells for part in cell.split("\n")[1:] if part.count(separator) >= 2]
        if first < len(numbers) and (reader.line_num > len(numbers) or swallowed):
            raise InputError(f"row {numbers[first]}: A quote is opened and not closed.")
        if cells:
            yield numbers[first], [cell.strip() for cell in cells]
        first = reader.line_num


def _check_cells(rows: dict[int, list[str]], names: list[str], separator: str) -> None:
    """Refuse a row whose cells have slipped to the right, as a decimal comma or a stray separator makes them."""
    last_named, value = max(place for place, name in enumerate(names) if name), names.index("value")

    def is_split(cells: list[str]) -> bool:
        return separator == "," and bool(re.fullmatch(r"-?\d+,\d+", ",".join(cells[value : value + 2])))

    usual = max((len(cells) for cells in rows.values() if not is_split(cells)), default=len(names))
    has_rows_that_fit = any(len(cells) <= len(names) for cells in rows.values())
    for number, cells in rows.items():
        has_gap = any(not before and after for before, after in pairwise(cells[value:]))
        has_slipped = (
            len(cells) > usual if is_split(cells) else has_gap and has_rows_that_fit and len(cells) > len(names)
        )
        unheaded = [cell for cell in cells[last_named + 1 : len(names)] if re.fullmatch(r"[-+\d.,]+", cell)]
        if any(cells[len(names) :]) or has_slipped or unheaded:
            hint = " If a number has a decimal comma, put it in quotes." if separator == "," else ""
            raise InputError(f"row {number}: It has more cells than the header or the other rows.{hint}")


def _trimmed(lines: list[str], separator: str) -> list[str]:
    return [line.strip() for line in lines] if separator == " " else lines


def _header(lines: list[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
    """The number of the header's line from 0, its separator, and its cells."""
    lacking = list(required)
    for number, line in enumerate(lines[:200]):
        for separator in _SEPARATORS:
            cells = next(csv.reader(_trimmed([line], separator), delimiter=separator, skipinitialspace=True), [])
            headings = list(map(plain_name, cells))
            lacking = min(lacking, [name for name in required if name not in headings], key=len)
            if not lacking:
                return number, separator, cells
    raise InputError(f"No line is a header with the columns {listing(required)}: the nearest lacks {listing(lacking)}.")


class NumberReader:
    """Reads the numbers of one table, whose decimal mark it tells from all its ``cells`` together."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        marked = [cell for cell in cells if "," in cell or "." in cell]
        self._separator = separator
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
        if self._separator == "," and re.fullmatch(r"0\d+", cell):
            raise InputError(f"The {name} {cell!r} seems to be what follows a decimal comma. Use a decimal point.")
        try:
            if "_" in cell:  # Python would read 1_0 as 10
                raise ValueError
            return defined(float(cell.replace(",", ".")))
        except ValueError:
            raise InputError(f"The {name} {cell!r} is not a number.") from None
