"""The quantities that events can be binned in, each declared once. A table stores each as a whole number of steps."""

import re
from collections.abc import Container
from dataclasses import dataclass
from typing import TYPE_CHECKING

from . import limits
from .errors import InputError, number

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True)
class EventAxis:
    """One such quantity.

    Attributes:
        name: The option that gives it.
        in_words: What a sentence calls it.
        symbol: What a heading calls it.
        label: What a plot calls it.
        unit: What follows one of its values.
        steps: How many of a table's steps make one unit.
        rises_with_overlap: Whether its largest values are the most central.
    """

    name: str
    in_words: str
    symbol: str
    label: str
    unit: str = ""
    steps: int = 1
    rises_with_overlap: bool = True

    def in_units(self, stored: "np.ndarray") -> "np.ndarray":
        """A table's steps in the user's units. Whole numbers stay whole."""
        return stored if self.steps == 1 else stored / self.steps

    def in_steps(self, option: str, value: float) -> int:
        """The value of an option as a whole number of steps."""
        steps = value * self.steps
        if abs(steps - round(steps)) <= 1e-6:
            return round(steps)
        if self.steps == 1:
            raise InputError(f"{option} must be a whole number, not {value:g}.")
        raise InputError(
            f"With {self.in_words}, {option} must be a multiple of {1 / self.steps}{self.unit}, not {value:g}."
        )


MULTIPLICITY = EventAxis("multiplicity", "a multiplicity", "M", "multiplicity $M$")
CENTRALITY = EventAxis("centrality", "a centrality", "centrality", "centrality (%)", "%", 10, rises_with_overlap=False)
IMPACT_PARAMETER = EventAxis(
    "impact_parameter", "an impact parameter", "b", "impact parameter $b$ (fm)", " fm", 100, rises_with_overlap=False
)
PARTICIPANTS = EventAxis("participants", "a number of participants", "Npart", r"$N_\mathrm{part}$")
AXES = {axis.name: axis for axis in (MULTIPLICITY, CENTRALITY, IMPACT_PARAMETER, PARTICIPANTS)}

# What generators call the two, in the last part of a branch's name.
_GENERATORS_NAMES = {
    IMPACT_PARAMETER: r"[fm]?_?(b|bim|bimp|b_imp|imp|impact|impact_?b|impact_?par(am(eter)?)?)",
    PARTICIPANTS: r"[fm]?_?n_?part(icipants)?",
}


def axis_of(selection: Container[str]) -> EventAxis:
    """The axis that the record of a selection names."""
    return next((axis for name, axis in AXES.items() if name in selection), MULTIPLICITY)


def check_is_percentile(expression: str) -> None:
    """Refuse as a centrality a branch whose name says that it is not in percent."""
    for axis, pattern in _GENERATORS_NAMES.items():
        if re.fullmatch(rf"\s*`?(\w+[./])*{pattern}`?\s*", expression, re.IGNORECASE):
            raise InputError(
                f"centrality takes a percentile, and {expression.strip()} seems to be {axis.in_words}. "
                f"Give it as --{axis.name.replace('_', '-')}. If it is in percent, write 1 * {expression.strip()}."
            )


def class_edge(value: object) -> float:
    """One edge of a class. A whole one comes back as an int."""
    edge = number("An edge", value, 0, limits.COUNT)
    return int(edge) if edge.is_integer() else edge
