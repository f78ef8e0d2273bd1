"""The headings of published points, which people type in many spellings and with units."""

import re
from typing import NamedTuple

from ...basics.errors import InputError

_STATISTICAL = {"stat", "stats", "statistical", "staterr", "staterror"}
_SYSTEMATIC = {"sys", "syst", "systematic", "systematics", "syserr", "systerr", "syserror"}
_UNCERTAIN = {
    "err",
    "error",
    "errors",
    "unc",
    "uncert",
    "uncertainty",
    "uncertainties",
    "sigma",
    "yerr",
    "ey",
    "±",
}
_RELATIVE = {"rel", "relative", "fractional"}
_PERCENT = {"%", "percent", "pct"}
_FILLERS = {"in", "of", "the", "value", "abs", "absolute", "only", "1", "σ", "1σ"}
# An uncertainty of one of these is not the value's.
_ABSCISSAE = {"npart", "ncoll", "energy", "centrality", "x"}
_ENERGY = re.compile(r"(?:(?:cms?|collision)?energy|(?:sqrt|√|root)s(?:nn)?(?:nucleon)?|snn)+(?:in)?([mgt]ev)?")
# Our own columns of the systematics end in a user's name.
OWN_PREFIXES = ("systematic:", "shift:", "passed:")
GEV = {"mev": 1e-3, "gev": 1.0, "tev": 1e3}


class Heading(NamedTuple):
    """A column, whose numbers are multiplied by ``factor``, and by the row's value if it ``is_relative``."""

    name: str
    factor: float = 1.0
    is_relative: bool = False


def plain_name(cell: str) -> str:
    """A heading in lower case, without a unit in brackets."""
    if cell.startswith(OWN_PREFIXES):
        return cell
    return re.sub(r"\s*[(\[].*[)\]]$", "", cell.strip().strip("#").strip()).lower()


def headings_of(cells: list[str]) -> list[Heading]:
    """What each heading means. One that would change the numbers in a way that is not known here is refused."""
    plain = {cell.strip().lower() for cell in cells}
    return [_heading(cell, plain) for cell in cells]


def _heading(cell: str, beside: set[str]) -> Heading:
    name, text = plain_name(cell), cell.strip().strip("#").strip().lower()
    if cell.startswith(OWN_PREFIXES):
        return Heading(name)
    words = set(re.findall(r"[^\W_]+|[%±+]|-(?!\w)", text.replace("+/-", "±").replace("+-", "±")))
    if energy := _ENERGY.fullmatch(re.sub(r"\\(?:mathrm|rm|text)|[^a-z√]", "", text)):
        return Heading("energy", GEV[energy[1] or "gev"])
    if words & (_STATISTICAL | _SYSTEMATIC | _UNCERTAIN) and not words & _ABSCISSAE:
        kind = "systematic" if words & _SYSTEMATIC else "error"
        if kind in beside and text != kind:  # The column with the plain name counts, and this one is not used.
            return Heading(text)
        return _uncertainty(cell, words)
    is_remark = name == "value" and not re.search(r"[\d%]|percent", text)
    if name in ("energy", "value", "error", "systematic") and name != text and not is_remark:
        allowed = " The energy is √s_NN in MeV, GeV or TeV." if name == "energy" else ""
        raise InputError(f"The unit in the heading {cell!r} is not known.{allowed}")
    return Heading(name)


def _uncertainty(cell: str, words: set[str]) -> Heading:
    unknown = words - _STATISTICAL - _SYSTEMATIC - _UNCERTAIN - _RELATIVE - _PERCENT - _FILLERS
    if words & _SYSTEMATIC:
        unknown -= {"total"}
    if unknown or (words & _STATISTICAL and words & _SYSTEMATIC):
        raise InputError(
            f"The heading {cell!r} is an uncertainty of a kind that is not known. Give one symmetric statistical "
            "uncertainty as error, and one systematic one as systematic, each perhaps with the unit (%)."
        )
    name = "systematic" if words & _SYSTEMATIC else "error"
    return Heading(name, 0.01 if words & _PERCENT else 1.0, bool(words & (_PERCENT | _RELATIVE)))
