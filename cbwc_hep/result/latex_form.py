"""A result as LaTeX tables, which need no package."""

import re
import unicodedata
from collections.abc import Iterator

from ..formatting import rounded, short
from .class_table import class_cell, class_columns
from .contents import ResultContents
from .methods import Shown
from .names import main_quantities, math_name, species_title
from .records import Row
from .systematics import breakdown

_ESCAPES = {
    **{character: rf"\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}"},
}
_MOST_COLUMNS = 3
# LaTeX stops if too many floats are waiting for their page, so a page is cleared after so many.
_FLOATS_AT_ONCE = 12


def to_latex(result: ResultContents) -> str:
    """Tables of each species' cumulants and ratios.

    The main species also gets tables of the scan and the systematics.
    """
    if not result.rows:
        return _classes(result)
    tables: list[str] = []
    for species in sorted(set(result.species) - {"mixed"}, key=lambda name: (name != result.main_species, name)):
        tables += _values(result, species, "")
    for window, part in list(result.windows.items())[1:]:
        tables += _values(part, result.main_species, f", {window}")
    if result.variations:
        tables += _systematics(result)
    for last in range(_FLOATS_AT_ONCE - 1, len(tables), _FLOATS_AT_ONCE):
        tables[last] += "\\clearpage\n"
    return "\n".join(tables)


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


def _number(row: Row) -> str:
    if row.value is None:
        return "--"
    text = rounded(row.value, row.error, row.systematic).replace("±", r"\pm")
    return "$" + re.sub(r"e\+?(-?)0*(\d+)$", r"\\times 10^{\1\2}", text) + "$"


def _classes(result: ResultContents) -> str:
    columns, lines = class_columns(result.classes), []
    for number, centrality in enumerate(result.classes):
        cells = (class_cell(column, number).replace("±", r"\pm") for column in columns)
        lines.append([escaped(centrality.name), *(f"${cell}$" for cell in cells)])
    return _table("Centrality classes.", ["class", *(column.formula for column in columns)], lines)


def _values(result: ResultContents, species: str, window: str) -> Iterator[str]:
    npart = {
        centrality.name: rounded(centrality.npart, centrality.npart_error)
        for centrality in result.classes
        if centrality.npart is not None
    }
    for method in result.methods_in(Shown.PUBLICATION):
        for quantities in _columns(result, species):
            header = ["class", r"$\langle N_\mathrm{part}\rangle$"] if npart else ["class"]
            header += map(math_name, quantities)
            lines, rows = [], []
            for name in result.class_names:
                found = [
                    result.get(quantity, species=species, method=method.name, centrality=name)
                    for quantity in quantities
                ]
                participants = ["$" + npart.get(name, "-").replace("±", r"\pm") + "$"] if npart else []
                lines.append([escaped(name), *participants, *map(_number, found)])
                rows += found
            caption = f"{species_title(result, species)}, {method.label}{window}."
            if any(row.error is not None for row in rows):
                has_systematic = any(row.systematic is not None for row in rows)
                caption += (
                    f" The uncertainties are {'statistical and systematic' if has_systematic else 'statistical'}."
                )
            if any(row.value is not None for row in rows):
                yield _table(caption, header, lines)


def _columns(result: ResultContents, species: str) -> Iterator[list[str]]:
    """The quantities, in sets that fit the width of a page."""
    for quantities in main_quantities(result, species):
        tables = -(-len(quantities) // _MOST_COLUMNS)
        for i in range(tables):
            yield quantities[i * len(quantities) // tables : (i + 1) * len(quantities) // tables]


def _systematics(result: ResultContents) -> Iterator[str]:
    species, sources = result.main_species, breakdown(result)
    cumulants, ratios = main_quantities(result, species)
    for quantities in filter(None, (cumulants, ratios)):
        lines = []
        for name in result.class_names:
            found = [sources[name, species, result.main_method, quantity] for quantity in quantities]
            for source in found[0]:
                parts = (of_quantity[source].uncertainty for of_quantity in found)
                lines.append([escaped(name), escaped(source), *("--" if x is None else short(x) for x in parts)])
        caption = f"{species_title(result, species)}: systematic uncertainties by source."
        yield _table(caption, ["class", "source", *map(math_name, quantities)], lines)


def _table(caption: str, header: list[str], lines: list[list[str]]) -> str:
    first, *rest = (" & ".join(cells) + r" \\" for cells in (header, *lines))
    body = [rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}", r"\hline", first, r"\hline", *rest, r"\hline"]
    opening = [r"\begin{table}[htbp]", r"\centering\footnotesize", rf"\caption{{{escaped(caption)}}}"]
    return "\n".join([*opening, *body, r"\end{tabular}", r"\end{table}", ""])
