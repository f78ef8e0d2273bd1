"""Which quantities of a species the terminal, the plots, LaTeX and HEPData show."""

import re
from typing import NamedTuple

from ..series.species import PROTON_SPECIES, is_joint
from .names import SYMBOLS
from .records import Row
from .result import Result

_PUBLISHED_RATIOS = ("C2/C1", "C3/C2", "C4/C2", "C5/C1", "C6/C2", "C2/Skellam", "C3/Skellam")
# Where the mean is compatible with zero, these have a denominator that is not.
_RATIOS_WITHOUT_THE_MEAN = ("C2/Skellam", "C3/C2", "C4/C2", "C6/C2")
# A mean is compatible with zero if it is within so many errors of it, in at least this share of the classes.
_ERRORS_FROM_ZERO, _SHARE_OF_CLASSES = 3, 0.25


class ShownQuantities(NamedTuple):
    """The quantities of one species, in the sets that each get a table and a figure.

    If the user has chosen any, ``chosen`` has those in their order, and the other sets only sort them by their kind.
    """

    cumulants: list[str]
    ratios: list[str]
    factorial: list[str]
    chosen: list[str]

    @property
    def sets(self) -> list[list[str]]:
        """The quantities of each table."""
        return [self.chosen] if self.chosen else [names for names in self[:3] if names]

    @property
    def every(self) -> list[str]:
        return [name for names in self.sets for name in names]


def shown_quantities(result: Result, species: str) -> ShownQuantities:
    """Those that the user has chosen, as far as the species has them, or else those that papers show."""
    rows = [row for row in result.rows if row.species == species]
    present = list(dict.fromkeys(row.quantity for row in rows))
    if result.chosen_quantities:
        names = [name for name in result.chosen_quantities if name in present]
        return ShownQuantities(*by_kind(names), [], names)
    cumulants, ratios = by_kind(present)
    if is_joint(species):  # C(i,0) and C(0,j) are shown with each species.
        return ShownQuantities([name for name in cumulants if not re.search(r"\(0,|,0\)", name)][:8], ratios, [], [])
    if "M1" not in present:  # of published points, all are wanted
        return ShownQuantities(cumulants, ratios, [], [])
    method = result.main_method
    means = [row for row in rows if (row.method, row.quantity) == (method, "C1")]
    is_number = any(row.quantity == "F1" and row.value is not None for row in rows)
    published = _RATIOS_WITHOUT_THE_MEAN if not is_number and _is_near_zero(means) else _PUBLISHED_RATIOS
    return ShownQuantities(
        [name for name in cumulants if name[0] == "C"],
        [name for name in published if name in present],
        [name for name in present if is_number and name[0] == "F" and name != "F1"],
        [],
    )


def by_kind(names: list[str]) -> tuple[list[str], list[str]]:
    """The cumulants and moments among some quantities, and the ratios."""
    ratios = [name for name in names if "/" in name or name in SYMBOLS]
    return [name for name in names if name not in ratios], ratios


def _is_near_zero(means: list[Row]) -> bool:
    """Whether a species' mean is compatible with zero. That of a formula has no error, and must be zero."""
    verdicts = [abs(row.value) <= _ERRORS_FROM_ZERO * (row.error or 0) for row in means if row.value is not None]
    return any(verdicts) and sum(verdicts) >= _SHARE_OF_CLASSES * len(verdicts)


def published_species(result: Result) -> list[str]:
    """The species that LaTeX and HEPData have tables of: the main one, the other protons, and then all that follow."""
    of_protons = sorted(name for name in result.species if name in PROTON_SPECIES)
    return list(dict.fromkeys([result.main_species, *of_protons, *result.shown_species])) if result.rows else []
