"""Rounded numbers, and views as text or HTML.

A view is a list of lines and tables of plain strings. Each renderer escapes them.
"""

import html
import io
import math
import shutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

# A systematic uncertainty below this share of the statistical one is shown as 0.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class Table:
    """A table of text. The first cell of each row names the row."""

    title: str
    header: list[str]
    rows: list[list[str]]

    def folded(self, width: int) -> Iterator["Table"]:
        """The table in parts that each fit ``width`` characters. Every part repeats the first column."""
        lines = [self.header, *self.rows]
        sizes = [max(map(len, column)) + 3 for column in zip(*lines, strict=True)]
        start = 1
        for stop in range(2, len(sizes) + 1):
            if stop == len(sizes) or sizes[0] + sum(sizes[start : stop + 1]) - 1 > width:
                header, *rows = ([line[0], *line[start:stop]] for line in lines)
                yield Table(self.title if start == 1 else "", header, rows)
                start = stop


View = Sequence[str | Table]


def last_digit(error: float) -> int:
    """The number of decimals that shows an error to two significant digits."""
    return 1 - math.floor(math.log10(float(f"{error:.1e}")))


def rounded(value: float | None, *errors: float | None) -> str:
    """A value and its errors as text, rounded to the second digit of the first error.

    >>> rounded(35.8269, 0.0512), rounded(1441.6, 183.0, 40.0), rounded(None)
    ('35.827 ± 0.051', '1440 ± 180 ± 40', 'n/a')
    >>> rounded(1441.6, 183.0, 2.7), rounded(1441.6, 183.0, 0.0)
    ('1440 ± 180 ± 3', '1440 ± 180 ± 0')
    """
    if value is None:
        return "n/a"
    known = [error for error in errors if error is not None]
    if known and errors[0] is None:  # a systematic uncertainty must not stand in the statistical one's place
        return rounded(value, *known).replace("±", "± n/a ±", 1)
    if not known or known[0] <= abs(value) * 1e-12:
        return f"{value:.6g}"
    digits = last_digit(known[0])
    exponent = math.floor(math.log10(max(abs(value), known[0])))
    if -5 < exponent < 7:
        parts = [_with_digits(x, digits) for x in (value, known[0])]
        return " ± ".join(parts + [_further_error(error, known[0]) for error in known[1:]])
    return (
        "(" + " ± ".join(f"{x / 10**exponent:.{max(digits + exponent, 0)}f}" for x in (value, *known)) + f")e{exponent}"
    )


def _further_error(error: float, first: float) -> str:
    """An error with the digits of the first one. If it would then read as 0, it keeps its own first digit."""
    digits = last_digit(first)
    if error > _NEGLIGIBLE * first and round(error, digits) == 0:
        digits = -math.floor(math.log10(error))
    return _with_digits(error, digits)


def _with_digits(number: float, digits: int) -> str:
    """A number with so many decimals. Fewer than none round it to tens or hundreds, and −0 loses its sign."""
    return f"{round(number, digits) + 0.0:.{max(digits, 0)}f}"


def short(number: float | None, sign: str = "") -> str:
    """A number to two significant digits. With the ``sign`` "+", a positive one shows its sign.

    >>> short(0.01234), short(1234.5, "+")
    ('0.012', '+1200')
    """
    return "n/a" if number is None else f"{float(f'{number:.2g}'):{sign}g}"


def text_of(view: View) -> str:
    """A view as plain text, with its tables folded to the width of the terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    width, parts = shutil.get_terminal_size((120, 0)).columns, []
    items: list[str | Table] = []
    for item in view:
        items += [item] if isinstance(item, str) else item.folded(width)
    for item in items:
        if isinstance(item, str):
            parts.append(item)
            continue
        table = RichTable(box=box.SIMPLE_HEAD, show_edge=False)
        for i, heading in enumerate(item.header):
            table.add_column(Text(heading), justify="right" if i else "left")
        for row in item.rows:
            table.add_row(*map(Text, row))
        # As wide as it needs: a number is never cut short.
        text = io.StringIO()
        Console(file=text, width=1000, color_system=None, force_jupyter=False).print(table)
        parts += ["", *filter(None, [item.title]), *(line.rstrip() for line in text.getvalue().splitlines()), ""]
    return "\n".join(parts).replace("\n\n\n", "\n\n").strip("\n")


def html_of(view: View) -> str:
    """A view as HTML, in which all text is escaped."""

    def line(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = []
    for item in view:
        if isinstance(item, str):
            parts.append(f"<p>{html.escape(item)}</p>")
        else:
            body = "".join(line(row, "td") for row in item.rows)
            parts.append(f"<table><caption>{html.escape(item.title)}</caption>{line(item.header, 'th')}{body}</table>")
    return "\n".join(parts)


def distinct_names(wanted: Iterable[str], longest: int, separator: str = "_") -> list[str]:
    """The names, cut to a length, and numbered where two would be the same but for their letter case."""
    names: dict[str, str] = {}
    for name in wanted:
        unique, number = name[:longest], 1
        while unique.lower() in names:
            number += 1
            unique = f"{name[: longest - len(f'{separator}{number}')]}{separator}{number}"
        names[unique.lower()] = unique
    return list(names.values())
