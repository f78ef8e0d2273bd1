"""Every public function explains each argument, says what comes back, and has an example."""

import ast
import builtins
import doctest
import inspect
import re

import pytest
from test_compatibility import ATTRIBUTES

import cbwc_hep as cb

PUBLIC = [getattr(module, name) for module in (cb, cb.plot) for name in module.__all__]
MEMBERS = [getattr(kind, name, None) for kind, names in ATTRIBUTES.items() for name in names.split()]
CALLED = [value for value in PUBLIC + MEMBERS if inspect.isfunction(value) or inspect.ismethod(value)] + [
    cb.Model,
    cb.Selection,
    cb.CBWCProcessor,
]


@pytest.mark.parametrize("function", CALLED, ids=lambda function: function.__qualname__)
def test_a_public_docstring_is_complete(function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    explained = re.findall(r"^    (\w+): \S", text, re.MULTILINE)
    assert set(signature.parameters) - {"self"} - set(explained) == set()
    assert "Returns:" in text or signature.return_annotation in (None, "None")
    assert ">>> " in text


@pytest.mark.parametrize("documented", [*CALLED, cb.CountTable, cb.Result], ids=lambda value: value.__qualname__)
def test_an_example_can_be_pasted(documented):
    """doctest gives an example the names of its module, which a reader does not have."""
    examples = doctest.DocTestParser().get_examples(inspect.getdoc(documented))
    nodes = list(ast.walk(ast.parse("".join(example.source for example in examples))))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    made = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    made |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    assert "cb" in made
    assert {node.id for node in names} - made - set(dir(builtins)) == set()
