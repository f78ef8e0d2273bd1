"""Each option has its keyword, its flag, its config key and its line in the docstring."""

import inspect
import re
from pathlib import Path

import pytest

import cbwc_hep as cb
from cbwc_hep.analysis.options import DECLARATIONS, Options
from cbwc_hep.cli.commands import cli

TAKEN = [(name, function) for name, declaration in DECLARATIONS.items() for function in declaration.taken_by]
TOML_VALUES = {"integer": "3", "number": "2.5", "numbers": "[0, 5]", "text": '"1"', "switch": "true"}


@pytest.mark.parametrize(("name", "function"), TAKEN)
def test_an_option_has_a_keyword_a_flag_and_a_line_of_help(name, function):
    keyword = inspect.signature(getattr(cb, function)).parameters[name]
    if (name, function) not in [("resamples", "diagnose"), ("percentiles", "centrality")]:
        assert keyword.default == getattr(Options, name)
    assert f"--{name.replace('_', '-')}" in [flag for param in cli.commands[function].params for flag in param.opts]
    assert re.search(rf"^ +{name}: \S", inspect.getdoc(getattr(cb, function)), re.MULTILINE)


@pytest.mark.parametrize("function", ["analyze", "compare", "diagnose"])
def test_no_keyword_of_an_analysis_is_undeclared(function):
    parameters = inspect.signature(getattr(cb, function)).parameters.values()
    keywords = {parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY}
    # compare refuses weights, its shares are parameters of the model, and it can draw its own toys.
    others = {"weights", "baryon_share", "antibaryon_share", "scan", "events"} if function == "compare" else set()
    assert keywords - others - {"selection"} == {name for name, taker in TAKEN if taker == function}


@pytest.mark.parametrize("name", [name for name, declaration in DECLARATIONS.items() if declaration.topic])
def test_an_option_has_a_config_key(name):
    declaration = DECLARATIONS[name]
    value = (
        f'"{declaration.value[-1]}"'
        if isinstance(declaration.value, tuple)
        else TOML_VALUES.get(declaration.value, "0.1")
    )
    Path("config.toml").write_text(f"{name} = {value}")
    assert name in cb.load_config("config.toml").keywords(getattr(cb, declaration.taken_by[0]))
