"""The text of a ROOT TFormula, translated into the expression language."""

import math
import re
from collections.abc import Mapping
from functools import cache, reduce

from numpy.polynomial import Chebyshev, Polynomial

from ...basics.errors import InputError
from ..nodes import Node
from ..parser import parse
from ..scope import Branches, Scope, UnknownNameError

_GAUSSIAN = "exp(-((a - b) / c) ** 2 / 2)"
# What TFormula knows and expressions do not, in terms of the arguments a, b, c, d.
_SHORTHANDS = {
    ("sq", 1): "a * a",
    ("erfc", 1): "1 - erf(a)",
    ("freq", 1): "(1 + erf(a / sqrt(2))) / 2",
    ("gaus", 1): "exp(-a * a / 2)",
    ("gaus", 2): "exp(-(a - b) ** 2 / 2)",
    ("gaus", 3): _GAUSSIAN,
    ("gaus", 4): f"{_GAUSSIAN} / (d ? sqrt(2 * pi) * c : 1)",
    ("landau", 2): "landau(a - b)",
    ("landau", 3): "c > 0 ? landau((a - b) / c) : 0",
    ("landau", 4): "c > 0 ? landau((a - b) / c) / (d ? c : 1) : 0",
    ("sign", 2): "b < 0 ? -abs(a) : abs(a)",
    ("e", 0): repr(math.e),
    ("twopi", 0): "2 * pi",
}
# These functions of ROOT::Math take x, then a width that is 1 by default, and then a centre that is 0 by default.
_DISTRIBUTIONS = {
    "normal_cdf": "(1 + erf((a - c) / b / sqrt(2))) / 2",
    "normal_cdf_c": "(1 - erf((a - c) / b / sqrt(2))) / 2",
    "normal_pdf": "exp(-((a - c) / b) ** 2 / 2) / (sqrt(2 * pi) * abs(b))",
    "landau_pdf": "b > 0 ? landau((a - c) / b) / b : 0",
}
_CONSTANTS = {"e": math.e, "sqrt2": math.sqrt(2), "ln10": math.log(10), "loge": math.log10(math.e), "pi": math.pi}
_INTEGER = re.compile(r"(?<![\w.])(?<![\d.][eE][-+])\d+(?![\w.])")


def translated(text: str, parameters: Mapping[str, int], dimensions: int) -> str:
    """A TFormula's text as an expression in x, y, z and p0, p1, …. ``parameters`` has the number of each ``[name]``."""
    if text.lstrip().startswith(("[]", "[&]", "[=]")):
        raise InputError(f"Its formula is a C++ lambda, which cannot be evaluated here: {text[:80]}")
    plain = re.sub(r"\bx\[([012])\]", lambda match: "xyz"[int(match[1])], text)
    plain = re.sub(r"\[([^\[\]]+)\]", lambda match: f"p{_number_of(match[1], parameters)}", plain)
    try:
        return _translated(plain, dimensions)
    except InputError as error:
        raise InputError(f"Its formula {text[:200]} cannot be evaluated: {error}") from error


def _number_of(name: str, parameters: Mapping[str, int]) -> int:
    r"""The number of the parameter ``[name]``. In a formula, ROOT writes \s for a space in a name."""
    for spelling in (name, name.replace(r"\s", " ")):
        if spelling in parameters:
            return parameters[spelling]
    if not name.isdigit():
        raise InputError(f"Its formula has the parameter [{name}], which it does not list.")
    return int(name)


@cache
def _translated(text: str, dimensions: int) -> str:
    plain = text.replace("ROOT::Math::gaussian_", "normal_").replace("ROOT::Math::", "")
    node, _ = _rewritten(parse(_INTEGER.sub(r"integer(\g<0>)", plain), is_cpp=True))
    names = [*"xyz"[:dimensions], *re.findall(r"\bp\d+\b", text)]
    try:
        Scope(Branches(dict.fromkeys(names))).bind(node)
    except UnknownNameError as error:
        # The parser has dropped a prefix such as TMath::, which the message should show.
        spelled = re.search(rf"[\w:]*{re.escape(error.name)}", text, re.IGNORECASE)
        raise InputError(f"the term {spelled[0] if spelled else error.name} is unknown.") from error
    return node.text


def _rewritten(node: Node) -> tuple[Node, bool]:
    """The node with C++'s meaning spelled out, and whether C++ takes it for an integer. In C++, 1/2 is 0."""
    if node.op == "integer":
        return node.args[0], True
    if node.op == "name" and node.value in _CONSTANTS:
        return Node("number", value=_CONSTANTS[node.value]), False
    parts = [_rewritten(arg) for arg in node.args]
    args, all_whole = [arg for arg, _ in parts], all(whole for _, whole in parts)
    if (node.op, len(args)) in _SHORTHANDS:
        return _filled(parse(_SHORTHANDS[node.op, len(args)]), dict(zip("abcd", args, strict=False))), False
    if node.op in _DISTRIBUTIONS and 1 <= len(args) <= 3:
        defaults = {"b": Node("number", value=1), "c": Node("number", value=0)}
        return _filled(parse(_DISTRIBUTIONS[node.op]), defaults | dict(zip("abc", args, strict=False))), False
    if re.fullmatch(r"Chebyshev\d+", node.op):
        return _chebyshev(args[0], args[1:]), False
    out = Node(node.op, args, node.value)
    if node.op == "/" and all_whole:
        return Node("trunc", [out]), True
    if node.op == "where":
        return out, parts[1][1] and parts[2][1]
    return out, node.is_condition or (all_whole and node.op in ("+", "-", "*", "neg"))


def _chebyshev(x: Node, coefficients: list[Node]) -> Node:
    """The sum of the Chebyshev polynomials of x with these coefficients, each written out in powers of x."""
    terms = []
    for degree, coefficient in enumerate(coefficients):
        powers = Chebyshev.basis(degree).convert(kind=Polynomial).coef
        polynomial = " + ".join(f"{factor:.0f} * a ** {power}" for power, factor in enumerate(powers) if factor)
        terms.append(_filled(parse(f"b * ({polynomial})"), {"a": x, "b": coefficient}))
    return reduce(lambda total, term: Node("+", [total, term]), terms)


def _filled(node: Node, arguments: Mapping[str, Node]) -> Node:
    """A shorthand's expression, with the arguments in the place of their names."""
    if node.op == "name":
        return arguments.get(node.value, node)
    return Node(node.op, [_filled(arg, arguments) for arg in node.args], node.value)
