"""The checks of the options ``count``, ``count_efficiency``, ``correlate`` and ``reference``, which need no input."""

import math
from collections.abc import Collection, Iterable

from ...basics import limits
from ...basics.errors import InputError, located, mapping, suggestion
from ...expressions.parser import parse
from ...series.species import MIXED, PROTON_COUNTS, PROTON_SPECIES, pair_name, proton_species
from .terms import factors_of

# Results and tables use these names already.
_TAKEN = (*PROTON_SPECIES, *PROTON_COUNTS, MIXED, "multiplicity", "centrality", "volume", "cut")


def by_species(option: str, given: object) -> dict[str, object]:
    """The entries of an option that is a table by the names of species, once those names are checked."""
    entries = {}
    for typed, value in mapping(option, given).items():
        name = " ".join(typed.split())
        if not 0 < len(name) <= limits.SPECIES_NAME or not name.isprintable() or "," in name or name[0] in "=+-@#":
            raise InputError(
                f"{option}: {typed!r} cannot name a species. A name has 1 to {limits.SPECIES_NAME} characters and no "
                "comma, and does not start with =, +, -, @ or #, which a spreadsheet would misread."
            )
        if name in entries:
            raise InputError(f"{option}: the name {name!r} is given twice.")
        entries[name] = value
    return entries


def check_species(count: dict[str, str], with_efficiency: Collection[str]) -> None:
    """Refuse the expressions of ``count``, and the names in ``count_efficiency``, that no input could make right."""
    if len(count) > limits.SPECIES:
        raise InputError(f"count has {len(count)} species, and the limit is {limits.SPECIES}.")
    for name, text in count.items():
        if name.lower() in _TAKEN:
            raise InputError(f"count: the name {name!r} is taken. Choose another.")
        with located(f"count {name}"):
            _check_whole(text)
    for name in with_efficiency:
        if name.lower() in (*PROTON_SPECIES, *PROTON_COUNTS):
            raise InputError(f"count_efficiency: for {name}, give --proton-efficiency and --antiproton-efficiency.")
        if name not in count:
            hint = (
                suggestion(name, count) if count else "It is applied in the fill, so give it there, with its --count."
            )
            raise InputError(f"count_efficiency: no count has the name {name!r}. {hint}")


def _check_whole(text: str) -> None:
    """Refuse a constant, or a constant times conditions, that is not a whole number."""
    numbers = [factor for factor in factors_of(parse(text)) if not factor.is_condition]
    if all(factor.op == "number" for factor in numbers):
        charge = float(math.prod(factor.value for factor in numbers))
        if not charge.is_integer():
            raise InputError(f"The charge {charge:g} is not a whole number.")


def checked_pairs(given: object, added: Collection[str], counts: Collection[str]) -> tuple[tuple[str, str], ...]:
    """The pairs of ``correlate``, among the ``added`` species and those of the proton ``counts`` that may be there."""
    if given is not None and (isinstance(given, str) or not isinstance(given, Iterable)):
        raise InputError(f'correlate must be a list of pairs, such as [("B", "S")], not {given!r}.')
    known = [*(member.name for member in proton_species(counts)), *added]
    pairs: list[tuple[str, str]] = []
    for first, second in map(_two_names, given or ()):
        with located(f"correlate {pair_name(first, second)}"):
            for name in (first, second):
                if name not in known:
                    raise InputError(f"There is no species {name!r}. {suggestion(name, known)}")
            if first == second:
                raise InputError("A pair needs two different species. The cumulants of one are given anyway.")
            if (first, second) in pairs or (second, first) in pairs:
                raise InputError("This pair is given twice. One order gives all its joint cumulants.")
        pairs.append((first, second))
    if len(pairs) > limits.PAIRS:
        raise InputError(f"correlate has {len(pairs)} pairs, and the limit is {limits.PAIRS}.")
    return tuple(pairs)


def _two_names(pair: object) -> tuple[str, str]:
    names = pair.split(",") if isinstance(pair, str) else list(pair) if isinstance(pair, Iterable) else []
    if len(names) != 2 or not all(isinstance(name, str) for name in names):
        raise InputError(f"correlate: {pair!r} is no pair. Name two species, as in B,S.")
    return " ".join(names[0].split()), " ".join(names[1].split())


def checked_reference(given: object, added: Collection[str], counts: Collection[str] | None) -> str | None:
    """The name of the reference, among the ``added`` species and those of the proton ``counts``.

    Where nothing is counted, and ``counts`` is None, any name may be that of a saved table's species.
    """
    if given is None:
        return None
    name = " ".join(str(given).split())
    if counts is None:
        return name
    of_protons = [member.name for member in proton_species(counts)]
    with located("reference"):
        if name in PROTON_SPECIES and ("antiprotons" in counts or name not in of_protons):
            raise InputError("A reference must have particles of its own, and net is made of proton and antiproton.")
        if name not in (*of_protons, *added):
            raise InputError(
                f"There is no species {name!r}. Count it first, as in --count west=EXPR --reference west. "
                f"{suggestion(name, added) if added else ''}".strip()
            )
        if len(of_protons) + len(added) < 2:
            raise InputError(f"{name} is the only species. Count another, such as --protons, to hold against it.")
    return name
