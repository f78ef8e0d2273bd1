"""The quantities and the methods that a user has chosen to see."""

import re
from collections.abc import Iterable
from dataclasses import replace

from ..basics.errors import InputError, listing, near_miss
from .methods import method_named
from .ratios import with_ratios
from .result import Result

Names = Iterable[str] | str | None


def names_in(given: Names) -> list[str]:
    """The names in a list, or in a text that parts them by commas. A comma within brackets is part of a name."""
    names, depth = [""], 0
    for character in ",".join(map(str, [given] if isinstance(given, str) else given or ())):
        depth += {"(": 1, ")": -1}.get(character, 0)
        if character == "," and not depth:
            names.append("")
        else:
            names[-1] += character
    return list(dict.fromkeys(name.strip() for name in names if name.strip()))


def chosen(result: Result, quantities: Names = None, methods: Names = None) -> Result:
    """The result as the terminal, the plots, LaTeX and HEPData are to show it."""
    (one,) = chosen_of_each([result], quantities, methods)
    return one


def chosen_of_each(results: list[Result], quantities: Names, methods: Names) -> list[Result]:
    """The same for results that are shown together. A name need only be known to one of them."""
    # A ratio that has no rows yet must be spelled exactly, so c4/c1 becomes C4/C1.
    wanted = [
        re.sub(r"\b[cfm](?=[\d(])", lambda letter: letter[0].upper(), name.replace(" ", ""))
        for name in names_in(quantities)
    ]
    if not wanted and not names_in(methods):
        return results
    results = [with_ratios(result, wanted) for result in results]
    rows = [row for result in results for window in result.windows.values() for row in window.rows]
    if not rows:
        raise InputError("This result has only centrality classes, so there are no quantities or methods to choose.")
    wanted = check_known("quantity", wanted, (row.quantity for row in rows), results[0].further_ratios)
    by_methods = check_known("method", names_in(methods), (row.method for row in rows), "")
    return [_marked(result, wanted, by_methods) for result in results]


def check_known(what: str, names: list[str], known: Iterable[str], more: str) -> list[str]:
    """The names as the ``known`` ones are spelled. ``more`` ends the message's list of those."""
    spellings = list(dict.fromkeys(known))
    found = []
    for name in names:
        matches = [name] if name in spellings else [each for each in spellings if each.lower() == name.lower()]
        if len(matches) != 1:
            hint = (method_named(name).needs or near_miss(name, spellings)) if what == "method" else ""
            raise InputError(f"There is no {what} {name!r}. Available: {listing(spellings, 100)}{more}. {hint}".strip())
        found += matches
    return list(dict.fromkeys(found))


def _marked(result: Result, quantities: list[str], methods: list[str]) -> Result:
    return replace(
        result,
        chosen_quantities=tuple(quantities) or result.chosen_quantities,
        chosen_methods=tuple(methods) or result.chosen_methods,
        scan={value: _marked(window, quantities, methods) for value, window in result.scan.items()},
    )
