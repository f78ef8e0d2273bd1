"""What results and tables look like in a terminal, a notebook and a page.

A view is a list of lines and tables of plain strings. Each renderer escapes them.
"""

import html
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..errors import listing
from .records import CentralityClass, Row
from .result import Result

if TYPE_CHECKING:
    from ..table.table import CountTable

SPECIES_NAMES = {"proton": "protons", "antiproton": "antiprotons", "net": "net protons", "mixed": "mixed cumulants"}


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]


View = Sequence[str | Table]


def rounded(value: float | None, *errors: float | None) -> str:
    """A value to the second digit of its error.

    >>> rounded(35.8269, 0.0512), rounded(1441.6, 183.0, 40.0), rounded(None)
    ('35.827 ± 0.051', '1440 ± 180 ± 40', 'n/a')
    """
    if value is None:
        return "n/a"
    known = [error for error in errors if error is not None]
    if not known or known[0] <= abs(value) * 1e-12:
        return f"{value:.6g}"
    digits = 1 - math.floor(math.log10(float(f"{known[0]:.1e}")))
    exponent = math.floor(math.log10(max(abs(value), known[0])))
    if -5 < exponent < 7:
        return " ± ".join(f"{round(x, digits) + 0.0:.{max(digits, 0)}f}" for x in (value, *known))
    return (
        "(" + " ± ".join(f"{x / 10**exponent:.{max(digits + exponent, 0)}f}" for x in (value, *known)) + f")e{exponent}"
    )


def selection_lines(selection: dict[str, Any]) -> list[str]:
    lines = []
    for option, value in selection.items():
        pairs = [(f"{option} {k}", v) for k, v in value.items()] if isinstance(value, dict) else [(option, value)]
        lines += [f"{name}: {text}" for name, text in pairs]
    return lines


def view_of_table(table: "CountTable") -> View:
    lines = [
        f"CountTable of {table.events:,} events in {len(table.cells):,} cells ({table.origin.account(table.events)})"
    ]
    if table.events:
        columns = table.to_columns()
        weights = columns.pop("count")
        rows = [[n, f"{v.min():,}", f"{v.max():,}", f"{v @ (weights / table.events):.4g}"] for n, v in columns.items()]
        lines += selection_lines(table.describe()["selection"])
    if files := list(dict.fromkeys(each["path"] for each in table.inputs)):
        lines.append(f"inputs: {listing(files, 3)}")
    if table.variations:
        lines.append(f"variations: {listing(table.variations)}")
    ranges = [Table("", ["count", "lowest", "highest", "mean"], rows)] if table.events else []
    return [*lines, *ranges, *(f"Note: {note}" for note in table.notes)]


def view_of_result(result: Result, species: Sequence[str] = (), *, notes: bool = True) -> View:
    return [
        *summary(result),
        *tables(result, species),
        *diagnosis_lines(result, species),
        *(f"Note: {note}" for note in result.notes if notes),
    ]


def summary(result: Result) -> list[str]:
    settings = result.settings
    lines = [f"Model: {settings['model_text']}"] if "model_text" in settings else []
    if "events" in settings:
        outside = f", {settings['events_outside']:,} outside the classes" if settings["events_outside"] else ""
        lines.append(
            f"Events: {settings['events'] - settings['events_outside']:,} used ({settings['entries']}{outside})"
        )
    if "bin_width" in settings:
        words = [f"bin width {settings['bin_width']}"] if result.bins else []
        if "estimator" in settings:
            words += [f"{settings['estimator']} estimator", f"{settings['errors']} errors"]
        words += ["per-bin ratios"] * (settings["ratios"] == "per-bin")
        words += [f"weights {settings['weights']}"] if settings.get("weights") else []
        words += ["corrected for efficiency"] * any("efficiency" in key for key in settings.get("selection", ()))
        words += [f"second error from {len(result.variations)} variations"] * bool(result.variations)
        lines.append(f"Settings: {', '.join(words)}")
    return lines


def tables(result: Result, species: Sequence[str] = (), *, everything: bool = False) -> list[Table]:
    """The cumulants and their ratios in each class; ``everything`` adds the other quantities."""
    out = []
    classes = {each.name: each for each in result.classes}
    compared = "expected" in result.fields
    for kind in species or [result.main_species]:
        for name in dict.fromkeys(row.centrality for row in result.rows):
            columns: dict[str, dict[str, str]] = {}
            for row in result.rows:
                if (row.centrality, row.species) == (name, kind) and (everything or row.quantity[0] == "C"):
                    for heading, text in _cells(row, compared):
                        columns.setdefault(heading, {})[row.quantity] = text
            if result.diagnosis is not None:
                columns = {
                    h: cells for h, cells in columns.items() if h in ("full", "cbwc") or set(cells.values()) != {"n/a"}
                }
            quantities = dict.fromkeys(quantity for cells in columns.values() for quantity in cells)
            rows = [[quantity, *(cells.get(quantity, "") for cells in columns.values())] for quantity in quantities]
            out.append(
                Table(f"{SPECIES_NAMES[kind].capitalize()}, {_describe(classes.get(name), name)}", ["", *columns], rows)
            )
    return out


def _cells(row: Row, compared: bool) -> list[tuple[str, str]]:
    cells = [(row.method, rounded(row.value, row.error, row.systematic))]
    if compared:
        expected = "n/a" if row.expected is None else f"{row.expected:.5g}"
        cells.append(
            (f"{row.method} formula (pull)", expected if row.pull is None else f"{expected} ({row.pull:+.1f})")
        )
    return cells


def _describe(centrality: CentralityClass | None, name: str) -> str:
    text = f"class {name}"
    if centrality is None:
        return text
    if name != "all":
        span = f"M ≥ {centrality.low}" if centrality.high is None else f"{centrality.low} ≤ M < {centrality.high}"
        text += f" ({span}; {centrality.percentiles[0]:.2f}-{centrality.percentiles[1]:.2f}%)"
    if centrality.events is not None:
        text += f": {centrality.events:,} events"
    if centrality.events_dropped:
        text += f", {centrality.events_dropped:,} in sparse bins left out of cbwc"
    return text


def diagnosis_lines(result: Result, species: Sequence[str] = ()) -> list[str]:
    diagnosis = result.diagnosis
    if diagnosis is None:
        return []
    lines = list(diagnosis["fit_summary"])
    if diagnosis["refusal"]:
        lines.append(f"No verdict: {diagnosis['refusal']}")
    for verdict in diagnosis["verdicts"]:
        if verdict["species"] in (species or [result.main_species]):
            lines.append(
                f"Verdict for {SPECIES_NAMES[verdict['species']]}, class {verdict['centrality']}: {verdict['text']}"
            )
    return [*lines, f"Assumptions: {diagnosis['assumptions']}"]


def text_of(view: View) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    parts = []
    for item in view:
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
