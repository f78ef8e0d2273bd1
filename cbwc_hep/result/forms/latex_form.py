"""A result as LaTeX tables, which need no package."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator
from itertools import product

from ...basics.formatting import rounded, short
from ..class_table import class_cell, class_columns
from ..methods import Shown, method_named
from ..names import math_name, species_title
from ..records import Row
from ..result import Result
from ..shown_quantities import published_species, shown_quantities
from ..systematics import Key, Source, breakdown

_ESCAPES = {
    **{character: rf"\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}"},
}
# What fits a page of LaTeX's article class in \footnotesize, and the widths in points that fill it.
_MOST_LINES = 45
_TEXT_WIDTH = 345
_CHARACTER_WIDTH, _PLUS_MINUS_WIDTH, _COLUMN_GAP = 4.4, 11.0, 12.0
# A longer name of a source is broken into lines.
_LONGEST_LABEL = 24
# LaTeX stops if too many floats are waiting for their page, so a page is cleared after so many.
_FLOATS_AT_ONCE = 12


def to_latex(result: Result) -> str:
    """Tables of each species' cumulants and ratios.

    The main species, and those that the selection has added, also get tables of the scan and the systematics.
    """
    if not result.has_cumulants:
        return "\n".join(_classes(result))
    tables = [table for points in result.energies or [result] for table in _all_tables(points, bool(result.energies))]
    for last in range(_FLOATS_AT_ONCE - 1, len(tables), _FLOATS_AT_ONCE):
        tables[last] += "\\clearpage\n"
    return "\n".join(tables)


def _all_tables(result: Result, names_energy: bool) -> Iterator[str]:
    energy = f", {result.settings['energy']:g} GeV" if names_energy else ""
    for species in published_species(result):
        yield from _values(result, species, shown_quantities(result, species).sets, energy)
    sources = breakdown(result)
    for species in result.shown_species:
        sets = shown_quantities(result, species).sets
        for window, part in list(result.windows.items())[1:]:
            yield from _values(part, species, sets, f"{energy}, {window}")
        yield from _systematics(result, species, sets, sources, energy)


def escaped(text: str) -> str:
    """A user's text, such that LaTeX prints it as it is."""
    return "".join(map(_character, " ".join(text.split())))


def _character(character: str) -> str:
    """One character for pdfLaTeX, which knows the Latin letters but stops at most others outside ASCII."""
    if character.isascii() or "\u00c0" <= character <= "\u00ff":
        return _ESCAPES.get(character, character)
    name = unicodedata.name(character, "unknown")
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER ([A-Z]+)", name.replace("LAMDA", "LAMBDA"))
    if greek and greek[1] == "SMALL" and greek[2] != "OMICRON":
        return f"$\\{greek[2].lower()}$"
    if greek and character in "ΓΔΘΛΞΠΣΦΨΩ":
        return f"$\\{greek[2].capitalize()}$"
    return {"±": r"$\pm$", "−": "$-$", "–": "--", "√": r"$\surd$"}.get(character, f"({name.lower()})")


def _number(row: Row, has_systematic: bool) -> str:
    """A value with its uncertainties. Where the others have a systematic one, the lack of it shows."""
    if row.value is None:
        return "--"
    text = rounded(row.value, row.error, row.systematic)
    if has_systematic and row.systematic is None:
        text += " ± n/a"
    text = re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", text)
    return "$" + text.replace("±", r"\pm").replace("n/a", r"\mathrm{n/a}") + "$"


def _classes(result: Result) -> Iterator[str]:
    columns, lines = class_columns(result.classes), []
    for number, centrality in enumerate(result.classes):
        cells = (class_cell(column, number).replace("±", r"\pm") for column in columns)
        lines.append([escaped(centrality.name), *(f"${cell}$" for cell in cells)])
    return _tables("Centrality classes.", ["class", *(column.formula for column in columns)], lines)


def _values(result: Result, species: str, sets: list[list[str]], window: str) -> Iterator[str]:
    """The tables of one species, for each of the ``sets`` of quantities and each method that is published."""
    by_key = {row.key: row for row in result.rows}
    npart = {found.name: rounded(found.npart, found.npart_error) for found in result.classes if found.npart is not None}
    for method, quantities in product(result.methods_in(Shown.PUBLICATION), sets):
        by_class = {
            name: [
                by_key.get((name, species, method.name, each)) or Row(name, species, method.name, each, None)
                for each in quantities
            ]
            for name in result.class_names
        }
        rows = [row for of_class in by_class.values() for row in of_class]
        if all(row.value is None for row in rows):
            continue
        has_systematic = any(row.systematic is not None for row in rows)
        header = ["class", r"$\langle N_\mathrm{part}\rangle$"] if npart else ["class"]
        lines = []
        for name, of_class in by_class.items():
            participants = ["$" + npart.get(name, "-").replace("±", r"\pm") + "$"] if npart else []
            lines.append([escaped(name), *participants, *(_number(row, has_systematic) for row in of_class)])
        caption = f"{species_title(result, species)}, {method.label}{window}."
        if any(row.error is not None for row in rows):
            caption += f" The uncertainties are {'statistical and systematic' if has_systematic else 'statistical'}."
        yield from _tables(
            caption, [*header, *(math_name(quantity, species) for quantity in quantities)], lines, labels=len(header)
        )


def _systematics(
    result: Result, species: str, sets: list[list[str]], sources: dict[Key, dict[str, Source]], energy: str
) -> Iterator[str]:
    classes, methods = result.class_names, result.methods_in(Shown.PUBLICATION)
    with_values = {row.method for row in result.rows if row.species == species and row.value is not None}
    measured = [each.name for each in methods if not each.is_baseline and each.name in with_values]
    for method, quantities in product(measured, sets):
        if any((classes[0], species, method, quantity) not in sources for quantity in quantities):
            continue  # There are no variations, or they do not vary this method.
        lines = []
        for name in classes:
            found = [sources[name, species, method, quantity] for quantity in quantities]
            for source in found[0]:
                parts = (of_quantity[source].uncertainty for of_quantity in found)
                lines.append([escaped(name), _label(source), *("--" if x is None else short(x) for x in parts)])
        label = method_named(method).label
        caption = f"{species_title(result, species)}{energy}: systematic uncertainties by source for {label}."
        yield from _tables(
            caption, ["class", "source", *(math_name(quantity, species) for quantity in quantities)], lines, labels=2
        )


def _label(text: str) -> str:
    """A user's name in a cell, in several lines if it is long."""
    parts = [escaped(part) for part in textwrap.wrap(text, _LONGEST_LABEL)]
    return r"\shortstack[r]{" + r"\\{}".join(parts) + "}" if len(parts) > 1 else escaped(text)


def _width(cell: str) -> float:
    """About how many points a cell takes."""
    widths = []
    for line in cell.split(r"\\{}"):
        printed = re.sub(r"\\(mathrm|pm|shortstack\[r\])|[${}^_]", "", line)
        if cell.startswith("$"):
            printed = printed.replace(" ", "").replace("-", "--")  # a minus sign is nearly as wide as two digits
        widths.append(
            len(re.sub(r"\\[a-zA-Z]+", "xx", printed)) * _CHARACTER_WIDTH + line.count(r"\pm") * _PLUS_MINUS_WIDTH
        )
    return max(widths) + _COLUMN_GAP


def _tables(caption: str, header: list[str], lines: list[list[str]], labels: int = 1) -> Iterator[str]:
    """A table in as many parts as it takes to fit the page. Each part repeats the first ``labels`` columns."""
    widths = [max(map(_width, column)) for column in zip(header, *lines, strict=True)]
    column_sets: list[list[int]] = []
    for column in range(labels, len(header)):
        if not column_sets or sum(widths[taken] for taken in (*column_sets[-1], column)) > _TEXT_WIDTH:
            column_sets.append(list(range(labels)))
        column_sets[-1].append(column)
    tallest = max(cell.count(r"\\{}") + 1 for line in lines for cell in line)
    pages = math.ceil(len(lines) / max(_MOST_LINES // tallest, 1))
    for columns, page in product(column_sets, range(pages)):
        on_page = lines[page * len(lines) // pages : (page + 1) * len(lines) // pages]
        first, *rest = ([line[column] for column in columns] for line in (header, *on_page))
        yield _table(caption, first, rest)


def _table(caption: str, header: list[str], lines: list[list[str]]) -> str:
    first, *rest = (" & ".join(cells) + r" \\" for cells in (header, *lines))
    body = [rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}", r"\hline", first, r"\hline", *rest, r"\hline"]
    opening = [r"\begin{table}[htbp]", r"\centering\footnotesize", rf"\caption{{{escaped(caption)}}}"]
    return "\n".join([*opening, *body, r"\end{tabular}", r"\end{table}", ""])
