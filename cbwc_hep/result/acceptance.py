"""The limits on pT, y and η that the selection of a result puts on a species, for the text of a figure."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ..basics.errors import InputError
from ..expressions.nodes import Node
from ..expressions.parser import parse
from ..schemas import Json
from ..series.species import ANTIPROTON, NET, PROTON
from .result import Result

_SYMBOLS = {"pt": r"p_\mathrm{T}", "y": "y", "rapidity": "y", "eta": r"\eta"}
_MOST_NESTED_DEFINITIONS = 20


class _Limit(NamedTuple):
    """A lower or an upper limit on a ``variable``, such as ``y`` or ``|y|``."""

    variable: str
    is_upper: bool
    value: float


def acceptance_of(result: Result, species: str) -> list[str]:
    """The limits, as formulas, that hold for all the particles of a species or a pair."""
    selection = result.settings.get("selection", {})
    texts = [text for member in species.split(",") for text in _expressions(selection, member)]
    found = [_limits_in(text, selection) for text in texts]
    shared = [limit for limit in found[0] if all(limit in others for others in found)] if found else []
    unit = " GeV/$c$" if _is_in_gev(texts, selection) else ""
    formulas = []
    for variable in dict.fromkeys(limit.variable for limit in shared):
        low = max((each.value for each in shared if each.variable == variable and not each.is_upper), default=None)
        high = min((each.value for each in shared if each.variable == variable and each.is_upper), default=None)
        lower = "" if low is None else f"{low:g} < "
        formula = f"{variable} > {low:g}" if high is None else f"{lower}{variable} < {high:g}"
        formulas.append(f"${formula}$" + (unit if variable == _SYMBOLS["pt"] else ""))
    return formulas


def _is_in_gev(texts: list[str | None], selection: Json) -> bool:
    """Whether the selection shows that its momenta are in GeV, which a detector's own branch need not be.

    So it does by using the options ``pt_min`` or ``pt_max``, a generator's PDG ids, or the proton's mass in GeV.
    """
    written = " ".join(filter(None, [*texts, *selection.get("define", {}).values()]))
    by_ids = "pt" not in selection.get("define", {}) and re.search(r"\bpid\b", written)
    return bool(by_ids or re.search(r"\b(pt_min|pt_max)\b|\b0\.938", written))


def _expressions(selection: Json, species: str) -> list[str | None]:
    """The expression of each count of a species."""
    if species == NET.name and NET.name in selection:
        return [selection[NET.name]]
    if member := next((member for member in (PROTON, ANTIPROTON, NET) if member.name == species), None):
        return [selection.get(count) for count in member.counts]
    return [selection.get("count", {}).get(species)]


def _limits_in(text: str | None, selection: Json) -> list[_Limit]:
    names = {
        name: str(value) for name, value in (selection.get("acceptance", {}) | selection.get("define", {})).items()
    }
    with suppress(InputError):  # A branch may have a name that only its file can explain.
        conditions = _conditions(parse(text), names, _MOST_NESTED_DEFINITIONS) if text else ()
        return [limit for condition in conditions if (limit := _as_limit(condition, names))]
    return []


def _conditions(node: Node, names: dict[str, str], depth: int) -> Iterator[Node]:
    """The conditions that a track must all meet to count."""
    if node.op in ("and", "*") or (node.op == "sum" and len(node.args) == 1):
        for argument in node.args:
            yield from _conditions(argument, names, depth)
    elif node.op == "name" and node.value in names and depth:
        yield from _conditions(parse(names[node.value]), names, depth - 1)
    else:
        yield node


def _as_limit(condition: Node, names: dict[str, str]) -> _Limit | None:
    if condition.op not in ("<", "<=", ">", ">="):
        return None
    smaller, larger = condition.args if condition.op[0] == "<" else condition.args[::-1]
    for limited, bound, is_upper in ((smaller, larger, True), (larger, smaller, False)):
        is_absolute = limited.op in ("abs", "fabs")
        name = limited.args[0] if is_absolute else limited
        value = _number(bound, names)
        if name.op == "name" and name.value in _SYMBOLS and value is not None:
            return _Limit(f"|{_SYMBOLS[name.value]}|" if is_absolute else _SYMBOLS[name.value], is_upper, value)
    return None


def _number(node: Node, names: dict[str, str]) -> float | None:
    """The value of a number, or of a name that stands for one."""
    if node.op == "neg":
        value = _number(node.args[0], names)
        return None if value is None else -value
    if node.op == "name" and node.value in names:
        node = parse(names[node.value])
    return float(node.value) if node.op == "number" else None
