"""The whole numbers in a text file, such as a list of bad runs, however it was typed."""

import csv
import re

from ...basics.disk import read_text
from ...basics.errors import InputError

_COMMENT = re.compile(r"/\*.*?\*/|(?:#|//)[^\n]*|^[ \t]*```\w*", re.DOTALL | re.MULTILINE)
_SEPARATORS = re.compile(r"[\s,;{}\[\]()\"'\u200b]+")
_SPREADSHEET_ERROR = re.compile(r"#(REF!|VALUE!|DIV/0!|NUM!|NAME\?|N/A\b)")
_RUN_HEADING = re.compile(r"run[ _]?(id|number|nr|no\.?)?", re.IGNORECASE)
# Read as several short numbers, a run such as 244,918 would silently stay in the sample.
_GROUPED = re.compile(
    r"(?<![\d,])\d{1,3}(?:,\d{3}){1,2}(?!,?\d)"
    r"|(?<![\d,])\d{1,2}(?:,\d{3}){3}(?!,?\d)"
    r"|\d{1,3}(?:['\u202f\u2009]\d{3})+"
    r"|(?:^|(?<=[,;\t]))[\s\"]*(?:\d{1,3}|\d{1,2}[ \u00a0]\d{3})[ \u00a0]\d{3}[ \"]*(?=$|[,;\t])"
)
# Beside a number of so many digits, one with at least two fewer is something else, such as the run's events.
_DIGITS_OF_A_RUN = 5


def numbers_in(path: str) -> list[int]:
    """The numbers of a file with comments and any separators, or those of its column ``run`` if a header names one."""
    if not (text := read_text(path)).strip():
        raise InputError(f"{path} is empty. If it is meant to list nothing, write a # comment in it.")
    if failed := _SPREADSHEET_ERROR.search(text):
        raise InputError(f"{path} holds a spreadsheet's error {failed[0]}, so a number may be lost.")
    bare = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    lines = {place: line for place, line in enumerate(bare.split("\n"), 1) if _SEPARATORS.sub("", line)}
    lines = _run_column(path, text.split("\n"), lines)
    words = {place: _words(f"{path}, line {place}", line) for place, line in lines.items()}
    _check_one_column(path, words, is_array=any(bracket in bare for bracket in "{[("))
    return [int(word) for of_line in words.values() for word in of_line]


def _run_column(path: str, typed: list[str], lines: dict[int, str]) -> dict[int, str]:
    """The cells of the column ``run``, if the first of the ``lines`` or a comment above it is a header with one."""
    for place, header in reversed(list(enumerate(typed[: min(lines, default=0)], 1))):
        separator = next((mark for mark in "\t;," if mark in header), ",")
        headings = [heading.strip(' #/"') for heading in header.split(separator)]
        columns = [number for number, heading in enumerate(headings) if _RUN_HEADING.fullmatch(heading)]
        if len(columns) != 1:
            continue
        rows = {at: next(csv.reader([line], delimiter=separator)) for at, line in lines.items() if at > place}
        if place in lines or _fit_comment(list(rows.values()), len(headings)):
            return {
                at: _run_cell(f"{path}, line {at}", cells, headings, columns[0], separator)
                for at, cells in rows.items()
            }
    return lines


def _fit_comment(rows: list[list[str]], columns: int) -> bool:
    """Whether rows have the columns that a comment seems to name, and are not just runs side by side."""
    lengths = {len(cell.strip()) for cells in rows for cell in cells}
    return columns > 1 and all(len(cells) == columns for cells in rows) and len(lengths) > 1


def _run_cell(where: str, cells: list[str], headings: list[str], column: int, separator: str) -> str:
    run, after = [*cells, *[""] * (len(headings) + 1)][column : column + 2]
    if any(cell.strip() for cell in cells[len(headings) :]):
        raise InputError(f"{where}: It has more columns than the header. Leave out thousands separators.")
    if separator == "," and _GROUPED.fullmatch(f"{run},{after}"):
        raise InputError(f"{where}: '{run},{after}' may be one number or two. Leave out thousands separators.")
    if not run.strip():
        raise InputError(f"{where}: Its column {headings[column]} is empty.")
    return run


def _words(where: str, line: str) -> list[str]:
    if grouped := _GROUPED.search(line):
        raise InputError(
            f"{where}: {grouped[0].strip()!r} may be one number or several. "
            "Write each on its own line, without thousands separators."
        )
    words = list(filter(None, _SEPARATORS.split(line)))
    for word in words:
        if not re.fullmatch(r"[-+]?\d{1,18}(\.0{1,2})?", word):
            raise InputError(f"{where}: {word!r} is not a whole number. Start a comment with #.")
    return [word.partition(".")[0] for word in words]


def _check_one_column(path: str, words: dict[int, list[str]], is_array: bool) -> None:
    """Refuse lines that look like the rows of a table. The lines of an array in brackets may have any lengths."""
    is_table = False
    if len(words) > 1 and not is_array and len({len(of_line) for of_line in words.values()}) == 1:
        columns = [[len(word) for word in column] for column in zip(*words.values(), strict=True)]
        # Two columns may also be the ends of ranges. More are told by one whose numbers are all longer than another's.
        is_table = len(columns) == 2 or max(map(min, columns), default=0) > min(map(max, columns), default=0)
    for place, of_line in words.items():
        digits = [len(word) for word in of_line] or [0]
        if is_table or (max(digits) >= _DIGITS_OF_A_RUN and min(digits) <= max(digits) - 2):
            raise InputError(
                f"{path}, line {place}: The numbers seem to stand in several columns, and only one can be the list. "
                "Write each number on its own line, or name the columns in a header such as: run, events"
            )
