"""The centrality classes of a result as a table, for the terminal, the page, CSV, LaTeX and HEPData."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..basics.formatting import Table, rounded
from .records import CentralityClass
from .result import Result


class ClassColumn(NamedTuple):
    """One property of the classes: the ``field`` that holds it, its headings, and each class's value and error."""

    field: str
    heading: str
    formula: str
    values: list[tuple[float | None, float | None]]


def class_columns(classes: Sequence[CentralityClass]) -> list[ClassColumn]:
    """The properties that any of the classes has."""
    columns = [
        ClassColumn("low", "M ≥", r"$M_\mathrm{min}$", [(c.low, c.low_error) for c in classes]),
        ClassColumn(
            "share",
            "share (%)",
            r"share (\%)",
            [(round(c.percentiles[1] - c.percentiles[0], 2), None) for c in classes],
        ),
        ClassColumn("npart", "Npart", r"$\langle N_\mathrm{part}\rangle$", [(c.npart, c.npart_error) for c in classes]),
        ClassColumn("ncoll", "Ncoll", r"$\langle N_\mathrm{coll}\rangle$", [(c.ncoll, c.ncoll_error) for c in classes]),
        ClassColumn(
            "impact_parameter",
            "b (fm)",
            r"$\langle b\rangle$ (fm)",
            [(c.impact_parameter, c.impact_parameter_error) for c in classes],
        ),
    ]
    return [column for column in columns if any(value is not None for value, _ in column.values)]


def class_cell(column: ClassColumn, number: int) -> str:
    """The text of one class's value. An edge stays the whole number that it is."""
    value, error = column.values[number]
    if column.field == "low" and error is None:
        return f"{value}"
    if column.field == "low" and isinstance(value, int):
        return f"{value} ± {error:.1f}"
    return rounded(value, error)


def class_view(result: Result) -> list[str | Table]:
    """The table of the classes, and the options that give them again."""
    columns = class_columns(result.classes)
    lines = [
        [centrality.name, *(class_cell(column, number) for column in columns), f"{centrality.events or 0:,}"]
        for number, centrality in enumerate(result.classes)
    ]
    table = Table("Centrality classes", ["class", *(column.heading for column in columns), "events"], lines)
    edges = {centrality.low for centrality in result.classes}
    edges |= {centrality.high for centrality in result.classes if centrality.high is not None}
    options = f"--edges {','.join(map(str, sorted(edges)))}"
    if (step := result.settings.get("step", 1)) % 1:  # An analysis needs a whole number for each event.
        in_steps = ",".join(str(round(edge / step)) for edge in sorted(edges))
        options = f"--multiplicity 'floor(YOUR_BRANCH / {step:g})' --edges {in_steps}"
    if percentiles := result.settings.get("percentiles"):
        if len(edges) < np.count_nonzero(percentiles):
            return [table, "Some classes have the same edge, since P(M) is too narrow for them. Choose wider ones."]
        options += f" --percentiles {','.join(f'{percentile:g}' for percentile in percentiles)}"
    return [table, f"To use these classes: {options}"]
