"""Binding the names in an expression to branches, definitions, functions and maps."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Protocol

from ..basics.errors import InputError, listing, located, suggestion
from .functions import FUNCTIONS
from .nodes import Node, joined, number, too_large
from .parser import parse

REDUCTIONS = ("sum", "any", "all", "len", "min", "max")
_MOST_NESTED_BINDINGS = 200

_SYNONYMS = {
    **{f"arc{name[1:]}": name for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")},
    **{"fabs": "abs", "ln": "log", "power": "pow", "nint": "round", "int": "trunc", "length": "len"},
}

# Functions that stand for expressions in their arguments a, b, c, d, so that their parts are shared.
_MACROS = {
    ("pi", 0): repr(math.pi),
    ("pow", 2): "a ** b",
    ("min", 2): "minimum(a, b)",
    ("max", 2): "maximum(a, b)",
    ("count", 1): "sum(a != 0)",
    ("mean", 1): "sum(a) / len(a)",
    ("pt", 2): "hypot(a, b)",
    ("phi", 2): "atan2(b, a)",
    ("eta", 3): "asinh(c / hypot(a, b))",
    ("rapidity", 2): "atanh(b / a)",
    ("rapidity", 4): "asinh(c / hypot(a, b, d))",
}
_ARITIES = {name: counts for name, (_, counts) in FUNCTIONS.items()} | dict.fromkeys(REDUCTIONS, (1,))
_ARITIES["where"] = (3,)


class UnknownNameError(InputError):
    """An expression uses a ``name`` that is no branch, definition, function or map."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


class Stored(Protocol):
    """A function or a list from a file, which the evaluator calls with arrays."""

    name: str
    label: str
    arity: int
    is_list: bool


class Branches:
    """The branches of a tree, under their full paths and their unambiguous short names."""

    def __init__(self, paths: Iterable[str]) -> None:
        self.paths = list(paths)
        self._names: dict[str, list[str]] = {}
        # Later spellings never displace earlier ones: a/a.b, then a.a.b, then a.b, then b.
        spellings: list[Callable[[str], str]] = [
            lambda path: path,
            lambda path: path.replace("/", "."),
            lambda path: path.rpartition("/")[2],
            lambda path: path.replace("/", ".").rpartition(".")[2],
        ]
        for spell in spellings:
            found: dict[str, list[str]] = {}
            for path in self.paths:
                for name in dict.fromkeys([spell(path), spell(_without_sizes(path))]):
                    found.setdefault(name, []).append(path)
            self._names = found | self._names

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def path(self, name: str) -> str:
        paths = self._names[name]
        if len(paths) > 1:
            raise InputError(f"{name!r} could be any of the branches {listing(paths)}. Write it in full.")
        return paths[0]

    @property
    def short_names(self) -> list[str]:
        return [_without_sizes(path).rpartition("/")[2] for path in self.paths]


def _without_sizes(path: str) -> str:
    """A path without the sizes of a fixed array, which is called v[2] in the tree and v in an expression."""
    return path.partition("[")[0] if path.endswith("]") else path


class Scope:
    """What names mean: the user's definitions first, then branches, then aliases and derived quantities."""

    def __init__(
        self,
        branches: Branches,
        define: Mapping[str, str] | None = None,
        derived: Mapping[str, str] | None = None,
        maps: Mapping[str, Stored] | None = None,
        lists: Mapping[str, Stored] | None = None,
    ) -> None:
        self.branches = branches
        self.define, self.derived, self.maps = define or {}, derived or {}, maps or {}
        self.lists = lists or {}
        self.used_derived: set[str] = set()
        self.refused: dict[str, str] = {}
        self.used_definitions: dict[str, str] = {}
        self._nesting = self._steps = 0

    def __contains__(self, name: object) -> bool:
        return name in self.define or name in self.branches or name in self.derived

    def parse(self, text: str) -> Node:
        return parse(text, self.branches)

    def bind(self, node: Node, within: tuple[str, ...] = (), given: Mapping[str, Node] | None = None) -> Node:
        """The node in terms of columns.

        ``within`` are the definitions that are being expanded, and the names in ``given`` win over all others.
        """
        self._nesting += 1
        self._steps += 1
        try:
            if self._nesting > _MOST_NESTED_BINDINGS or self._steps > 1_000_000:
                raise too_large()
            if node.op == "number":
                return node
            if node.op == "name":
                return given[node.value] if given and node.value in given else self._name(node.value, within, given)
            if node.op == "in" and node.args[1].op == "list":
                return self._membership(self.bind(node.args[0], within, given), node.args[1].value)
            return self._operation(node.op, [self.bind(arg, within, given) for arg in node.args])
        finally:
            self._nesting -= 1

    def _name(self, name: str, within: tuple[str, ...], given: Mapping[str, Node] | None) -> Node:
        if name.startswith("`"):  # always a branch
            name = name.strip("`")
            if name in self.branches:
                return Node("column", value=self.branches.path(name))
            raise self._unknown(name, self.branches.short_names)
        # A definition sees the branch of its own name, so that pt = 1.01*pt works.
        if name in self.define and name not in within:
            node = self.parse(self.define[name])
            self.used_definitions[name] = node.text
            if within:
                return self.bind(node, (*within, name), given)
            with located(f"the definition of {name}"):
                return self.bind(node, (name,), given)
        if name in self.refused:
            raise InputError(self.refused[name])
        # The end of a longer name, such as vertex.y, does not displace a derived quantity.
        is_derived = self.derived.get(name, name) != name
        if name in (self.branches.short_names if is_derived else self.branches):
            return Node("column", value=self.branches.path(name))
        if is_derived:
            self.used_derived.add(name)
            return self.bind(self.parse(self.derived[name]), within)
        if name in ("pi", "np.pi", "math.pi", "M_PI"):
            return number(math.pi)
        if name == "inf":
            return number(math.inf)
        if name in within:
            raise InputError(f"{name!r} is defined in terms of itself.")
        raise self._unknown(name, [*self.define, *(given or ()), *self.branches.short_names, *self.derived])

    def _membership(self, value: Node, name: str) -> Node:
        if name not in self.lists:
            raise InputError(f"There is no list {name!r}. Give one with --list {name}=FILE, or write in (a, b, …).")
        return Node("map", [value], self.lists[name])

    @staticmethod
    def _unknown(name: str, known: Iterable[str]) -> InputError:
        return UnknownNameError(f"There is no branch {name!r}. {suggestion(name, known)}", name)

    def _operation(self, op: str, args: list[Node]) -> Node:
        if op in ("&", "|") and any(arg.is_condition for arg in args):
            if not all(arg.columns for arg in args):
                raise InputError(f"{op} joins a condition and a constant. To test bits, write (a {op} b) != 0.")
            args = [arg if arg.is_condition else Node("flag", [arg]) for arg in args]
            op = "and" if op == "&" else "or"
        if op in ("and", "or"):
            return joined(op, args)
        if op == "!=" and any("index" in arg.operations for arg in args):
            # A missing element fails every comparison, but NaN != x is true.
            return Node("or", [Node("<", args), Node(">", args)])
        if op in ("not", "neg", "in", "index") or not (op[0].isalpha() or op[0] == "_"):
            return Node(op, args)
        return self._call(op, args)

    def _call(self, name: str, args: list[Node]) -> Node:
        if name in self.maps:
            counts = [self.maps[name].arity]
            if len(args) in counts:
                return Node("map", args, self.maps[name])
        else:
            function = _SYNONYMS.get(name.lower(), name.lower())
            if (function, len(args)) in _MACROS:
                return self.bind(parse(_MACROS[function, len(args)]), given=dict(zip("abcd", args, strict=False)))
            if function == "bin" and any(edge.columns for edge in args[1:]):
                raise InputError("The edges of bin must be numbers.")
            if len(args) in _ARITIES.get(function, ()):
                return Node(function, args)
            counts = sorted([*_ARITIES.get(function, ()), *(n for macro, n in _MACROS if macro == function)])
        if not counts:
            known = [*self.maps, *_ARITIES, *(macro for macro, _ in _MACROS)]
            raise UnknownNameError(f"There is no function or map {name!r}. {suggestion(name, known)}", name)
        wanted = f"{counts[0]} or more" if len(counts) > 3 else " or ".join(map(str, counts))
        raise InputError(f"{name} takes {wanted} argument(s), not {len(args)}.")
