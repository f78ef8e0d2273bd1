"""A parser for Python's and ROOT's spellings together.

Neither Python's ``ast`` nor formulate will do: both give ``&`` or ``0.4 < pt < 2`` a meaning that is
silently not the physicist's.
"""

import math
import numbers
import re
from collections.abc import Container
from itertools import pairwise

from ..basics import limits
from ..basics.errors import InputError
from .nodes import COMPARISONS, PLAIN_NAME, PRECEDENCE, Node, joined, number, too_large

_TOKEN = re.compile(
    rf"""(?P<number>0[xX][0-9a-fA-F]+|(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?[fF]?)
      | (?P<name>(?:\w+::)*{PLAIN_NAME.pattern}\$?)
      | `(?P<quoted>[^`]+)`
      | (?P<operator>\*\*|//|<<|>>|<=|>=|==|!=|&&|\|\||[-+*/%^<>&|!~?:,()\[\]])""",
    re.VERBOSE,
)
_PATH = re.compile(rf"(?:/{PLAIN_NAME.pattern})+")
_SPELLINGS = {"&&": "and", "||": "or", "^": "**", "~": "!"}
_KEYWORDS = ("and", "or", "not", "in")
_TRUTHS = {"true": 1, "True": 1, "kTRUE": 1, "false": 0, "False": 0, "kFALSE": 0}
_PREFIX = re.compile(r"^(?:TMath::|std::|ROOT::VecOps::|VecOps::|np\.|numpy\.|math\.|ak\.)")
_PASTED = str.maketrans({"−": "-", "≤": "<=", "≥": ">=", "≠": "!="})


def parse(text: str, branches: Container[str] = (), *, is_cpp: bool = False) -> Node:
    """The tree of an expression. A slash is a division unless it is part of one of ``branches``.

    If the text ``is_cpp``, comparisons do not chain: ``0 < x < 1`` is ``(0 < x) < 1``.
    >>> print(parse("TMath::Abs(pid)==211 & 0.4<pt<2"))
    abs(pid) == 211 and 0.4 < pt and pt < 2
    """
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise too_large()
    parser = _Parser(text.translate(_PASTED), branches, is_cpp)
    node = parser.expression()
    if parser.kind != "end":
        raise parser.error(f"unexpected {parser.token!r}")
    return node


class _Parser:
    """A parser that climbs the operators' precedence. ``kind`` and ``token`` describe the token that comes next."""

    def __init__(self, text: str, branches: Container[str], is_cpp: bool) -> None:
        self.text, self.branches, self.is_cpp = text, branches, is_cpp
        self.kind = self.token = ""
        self.start = self.stop = self.nesting = 0
        self.advance()

    def error(self, problem: str) -> InputError:
        shown = self.text if len(self.text) <= 80 else f"...{self.text[max(0, self.start - 40) : self.start + 40]}..."
        return InputError(f"Cannot read the expression {shown!r}: {problem} at character {self.start + 1}.")

    def advance(self) -> str:
        """Move to the next token, and return the one before."""
        previous = self.token
        self.start = self.stop
        while self.text[self.start : self.start + 1].isspace():
            self.start += 1
        if self.start == len(self.text):
            self.kind, self.token = "end", ""
            return previous
        match = _TOKEN.match(self.text, self.start)
        if not match or not match.lastgroup:
            character = self.text[self.start]
            raise self.error("write == to compare" if character == "=" else f"unexpected {character!r}")
        self.kind, self.token, self.stop = match.lastgroup, match[match.lastgroup], match.end()
        if self.kind == "name" and self.token in _KEYWORDS:
            self.kind = "operator"
        elif self.kind == "operator":
            self.token = _SPELLINGS.get(self.token, self.token)
        elif self.kind == "name" and (tail := _PATH.match(self.text, self.stop)):
            path = self.token + tail[0]
            while "/" in path and path not in self.branches:
                path = path.rpartition("/")[0]
            self.token, self.stop = path, self.start + len(path)
        return previous

    def at(self, *operators: str) -> bool:
        return self.kind == "operator" and self.token in operators

    def expect(self, operator: str) -> None:
        if not self.at(operator):
            raise self.error(f"expected {operator!r}")
        self.advance()

    def expression(self, level: int = 0) -> Node:
        """Parse as far as the operators bind more tightly than ``level``."""
        self.nesting += 1
        if self.nesting > 2 * limits.EXPRESSION_DEPTH:
            raise too_large()
        negated = self.at("!")
        left = self.operand()
        while self.kind == "operator":
            op = "in" if self.at("not") else self.token
            if op == "?" and level == 0:
                self.advance()
                chosen = self.expression()
                self.expect(":")
                left = Node("where", [left, chosen, self.expression()])
            elif PRECEDENCE.get(op, 0) <= level:
                break
            elif op in (*COMPARISONS, "in"):
                if negated:
                    raise self.error("write !(a < b) or (!a) < b, since C and Python disagree on this comparison")
                left = self.membership(left) if op == "in" else self.comparison(left)
            elif op in ("and", "or", "&", "|"):
                operands = [left]
                while self.at(op):
                    self.advance()
                    operands.append(self.expression(PRECEDENCE[op]))
                if all(operand.is_condition for operand in operands):
                    op = {"&": "and", "|": "or"}.get(op, op)
                left = joined(op, operands)
            else:
                self.advance()
                # A power groups from the right, so its exponent may itself be a power.
                left = Node(op, [left, self.expression(PRECEDENCE[op] - 1 if op == "**" else PRECEDENCE[op])])
        self.nesting -= 1
        return left

    def comparison(self, first: Node) -> Node:
        """Parse a chain of comparisons, such as ``0.4 < pt < 2``, as the conditions that it joins."""
        operands, operators = [first], []
        while self.at(*COMPARISONS):
            operators.append(self.advance())
            operands.append(self.expression(PRECEDENCE["=="]))
        if self.is_cpp:
            return _compared_as_in_cpp(operands, operators)
        if len(operators) > 1 and not any(set(operators) <= kind for kind in ({"<", "<="}, {">", ">="}, {"=="})):
            raise self.error("add parentheses to the ambiguous chain of comparisons that ends")
        return joined("and", [Node(op, pair) for op, pair in zip(operators, pairwise(operands), strict=True)])

    def membership(self, left: Node) -> Node:
        negated = self.advance() == "not"
        if negated:
            self.expect("in")
        if self.kind == "name":
            node = Node("in", [left, Node("list", value=self.advance())])
        elif not self.at("(", "["):
            raise self.error("expected a list of values")
        elif values := self.items(")" if self.advance() == "(" else "]"):
            node = Node("in", [left, *values])
        else:
            raise self.error("the list is empty")
        return Node("not", [node]) if negated else node

    def items(self, closing: str) -> list[Node]:
        items = []
        while not self.at(closing):
            items.append(self.expression())
            if not self.at(","):
                break
            self.advance()
        self.expect(closing)
        return items

    def operand(self) -> Node:
        """Parse a value with its signs and negations before it, and its indices after it."""
        if self.at("not", "!", "-", "+"):
            op = self.advance()
            operand = self.expression(PRECEDENCE["not" if op == "not" else "neg"])
            if op == "-":
                return number(-operand.value) if operand.op == "number" else Node("neg", [operand])
            return operand if op == "+" else Node("not", [operand])
        node = self.atom()
        while self.at("["):
            self.advance()
            node = Node("index", [node, self.expression()])
            self.expect("]")
        return node

    def atom(self) -> Node:
        """Parse a number, a name, a call or an expression in parentheses."""
        kind = self.kind
        if self.at("("):
            self.advance()
            node = self.expression()
            self.expect(")")
            return node
        if kind in ("operator", "end"):
            raise self.error("a value is missing")
        if kind == "number":
            node = number(self.number())
            self.advance()
            return node
        name = self.advance()
        if kind == "quoted":
            return Node("name", value=f"`{name}`")
        if self.at("("):
            self.advance()
            function = _PREFIX.sub("", name)
            # ROOT's names differ from ours by case and a dollar sign; a map keeps its case.
            return Node(function.rstrip("$").lower() if function != name or "$" in name else name, self.items(")"))
        return number(_TRUTHS[name]) if name in _TRUTHS else Node("name", value=name)

    def number(self) -> float:
        token = self.token
        try:
            if token[:2].lower() == "0x":
                value: float = int(token, 16)
            else:
                value = int(token) if token.replace("_", "").isdigit() else float(token.rstrip("fF"))
            if not math.isfinite(value):
                raise ValueError
        except (ValueError, OverflowError):
            raise self.error("not a usable number") from None
        return int(value) if value == int(value) and value < 2**64 else float(value)


def _compared_as_in_cpp(operands: list[Node], operators: list[str]) -> Node:
    """C++ compares from the left, and applies < and > before == and !=."""
    if not operators:
        return operands[0]
    equalities = [place for place, operator in enumerate(operators) if operator in ("==", "!=")]
    last = equalities[-1] if equalities else len(operators) - 1
    left = _compared_as_in_cpp(operands[: last + 1], operators[:last])
    return Node(operators[last], [left, _compared_as_in_cpp(operands[last + 1 :], operators[last + 1 :])])


def as_text(expression: object) -> str:
    """An expression that may have been given as a number."""
    if isinstance(expression, bool) or not isinstance(expression, str | numbers.Real):
        raise InputError(f"Expected an expression or a number, not {expression!r}.")
    return str(expression)
