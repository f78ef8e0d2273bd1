"""The formula of a TF1 that ROOT 5 wrote, as text.

Its title may have been changed, and does not show predefined functions in full. The operations that it compiled
do: they are in reverse Polish order, each an action in the high bits and its argument in the low 23.
"""

import re

import uproot

from ...basics.errors import InputError
from ...rootio.protocols import StoredObject

# A formula that calls TMath holds objects of this class, which write only their base and cannot be skipped.
uproot.classes.setdefault("TMethodCall", uproot.classes["TObject"])

_ARGUMENT_BITS = 23
_NORMALISED = 1 << 14
# The numbers of the actions are those of ROOT::v5::TFormula.
_JUMP_IF, _JUMP, _PARAMETER, _CONSTANT, _SHORT_CIRCUIT, _VARIABLE, _CALL = 82, 83, 140, 141, 142, 144, 145
_EXPONENTIAL, _GAUSSIAN, _LANDAU, _POLYNOMIAL = 100, 110, 120, 130  # of x; one more for y, and two for z
_INFIX = {1: "+", 2: "-", 3: "*", 4: "/", 60: "&&", 61: "||", 62: "==", 63: "!=", 64: "<", 65: ">", 66: "<=", 67: ">="}
# Its asinh is left out: it returns small arguments unchanged, so it is unclear what was meant.
_FUNCTIONS = {
    **{10: "cos", 11: "sin", 12: "tan", 13: "acos", 14: "asin", 15: "atan", 21: "sq", 30: "log", 31: "exp"},
    **{32: "log10", 41: "abs", 43: "trunc", 70: "cosh", 71: "sinh", 72: "tanh", 73: "acosh", 75: "atanh"},
}
_TEMPLATES = {
    **{action: f"({{}} {symbol} {{}})" for action, symbol in _INFIX.items()},
    **{action: f"{name}({{}})" for action, name in _FUNCTIONS.items()},
    **{16: "atan2({}, {})", 17: "fmod({}, {})", 20: "pow({}, {})", 24: "min({}, {})", 25: "max({}, {})"},
    **{22: "sqrt({})", 40: "pi", 42: "({} < 0 ? -1.0 : 1.0)", 44: "(-{})", 68: "(!{})"},
}


def formula_text(function: StoredObject) -> str:
    """The formula of a ROOT 5 function, in ROOT 6's spelling.

    Every constant is a float, since ROOT 5 has no integer division.
    """
    stack: list[str] = []
    branch_ends: list[int] = []

    def apply(template: str) -> None:
        first = len(stack) - template.count("{}")
        stack[first:] = [template.format(*stack[first:])]

    for place, (word, operation) in enumerate(zip(function.member("fExpr"), function.member("fOper"), strict=True)):
        action, argument = divmod(int(operation), 1 << _ARGUMENT_BITS)
        if action == _JUMP:
            branch_ends.append(argument)
        elif action not in (_JUMP_IF, _SHORT_CIRCUIT):
            apply(_template(function, str(word), action, argument))
        while branch_ends and branch_ends[-1] == place:
            branch_ends.pop()
            apply("({} ? {} : {})")
    return stack[-1]


def _template(function: StoredObject, word: str, action: int, argument: int) -> str:
    """The text of one operation, with a ``{}`` for each value that it takes from the stack."""
    if action in _TEMPLATES:
        return _TEMPLATES[action]
    if action == _PARAMETER:
        return f"[{argument}]"
    if action == _CONSTANT:
        return repr(float(function.member("fConst")[argument]))
    if action == _VARIABLE:
        return f"x[{argument}]"
    if action == _CALL and (name := re.search(r"([\w:]+)\(", word)):
        return f"{name[1]}({', '.join(['{}'] * (argument % 1000))})"
    family, axis = action - action % 10, action % 10
    x = f"x[{axis}]"
    if family == _EXPONENTIAL and axis < 3:
        return f"exp([{argument}] + [{argument + 1}] * {x})"
    if family in (_GAUSSIAN, _LANDAU) and axis < 3:
        shape = "Gaus" if family == _GAUSSIAN else "Landau"
        is_normalised = int(bool(function.member("@fBits") & _NORMALISED))
        return f"([{argument}] * TMath::{shape}({x}, [{argument + 1}], [{argument + 2}], {is_normalised}))"
    if family == _POLYNOMIAL and axis < 3:
        degree, after_first = divmod(argument, 100)
        return "(" + " + ".join(f"[{after_first - 1 + n}] * pow({x}, {n})" for n in range(degree + 1)) + ")"
    raise InputError(f"Its formula cannot be evaluated: the term {word} is unknown.")
