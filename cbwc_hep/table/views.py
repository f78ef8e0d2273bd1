"""What a table and its selection look like in a terminal and a notebook."""

import textwrap

from ..basics.errors import listing
from ..basics.formatting import Table, View
from ..schemas import Json
from .notes import means_of_added_species, notes_on
from .table import CountTable

_LONGEST_LINE = 200


def selection_lines(selection: Json, *, whole: bool = False) -> list[str]:
    """A line of text for each option of a selection.

    Unless ``whole`` is set, long lines are cut, and of many definitions only the names are given.
    """
    lines = []
    for option, value in selection.items():
        if option == "bin_edges":
            lines.append(f"centrality bins: {len(value) - 1}, from {value[0]:g} to {value[-1]:g}%")
        elif option == "correlate":
            lines.append(f"{option}: {'; '.join(value)}")
        elif not isinstance(value, dict):
            lines.append(f"{option}: {listing(map(str, value), 20) if isinstance(value, list) else value}")
        elif whole or option in ("count", "count_efficiency", "acceptance") or (option == "define" and len(value) <= 3):
            lines += [f"{option} {name}: {text}" for name, text in value.items()]
        else:
            lines.append(f"{option}: {listing(value)}")
    return lines if whole else [textwrap.shorten(line, _LONGEST_LINE, placeholder=" …") for line in lines]


def view_of_table(table: CountTable) -> View:
    account = table.origin.account(table.events)
    view: list[str | Table] = [f"CountTable of {table.events:,} events in {len(table.cells):,} cells ({account})"]
    if table.events:
        view += selection_lines(table.describe()["selection"])
    if files := list(dict.fromkeys(counted["path"] for counted in table.inputs)):
        view.append(f"inputs: {listing(files, 3)}")
    if table.deferred_weights:
        view.append(f"weights: {table.spelled(table.deferred_weights.expression)}")
    if table.variations and not table.has_trials:
        view.append(f"variations: {listing(table.variations)}")
    if table.scan:
        view.append(f"scan: {table.scanned} = {listing(f'{value:g}' for value in table.scan)}")
    if table.events:
        columns = table.to_columns()
        shares = columns.pop("count") / table.events
        rows = [[name, f"{v.min():,}", f"{v.max():,}", f"{v @ shares:.4g}"] for name, v in columns.items()]
        rows += [[name, "", "", f"{mean:.4g}"] for name, mean in means_of_added_species(table).items()]
        view.append(Table("", ["count", "lowest", "highest", "mean"], rows))
    return [*view, *(f"Note: {note}" for note in notes_on(table))]
