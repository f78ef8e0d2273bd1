"""Options from a TOML file."""

import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import click

from ..disk import read_text
from ..errors import InputError, listing, located, suggestion

# A flag from one of these groups displaces the config's choice from the other.
_RIVALS = (({"edges"}, {"percentiles"}), ({"net"}, {"protons", "antiprotons"}))
# Options that no definition would be named after.
_NEVER_DEFINED = {
    *("inputs", "tree", "cut", "proton_efficiency", "antiproton_efficiency", "workers", "weights"),
    *("order", "edges", "percentiles", "bin_width", "min_events", "estimator", "errors", "ratios"),
}


def merged(flags: dict[str, Any], command: click.Command, commands: Iterable[click.Command]) -> dict[str, Any]:
    """The options that were given, from the flags and the config together."""
    options = {name: value for name, value in flags.items() if value is not None and value != ()}
    for name in {"define", "map"} & set(options):
        if len(dict(options[name])) < len(options[name]):
            raise InputError(f"--{name} gives one name twice.")
        options[name] = dict(options[name])
    if "config" not in options:
        return options
    known = {param.name for each in commands for param in each.params if param.name} - {"config"} | {"variations"}
    config = _load(options["config"], command, known)
    for a, b in _RIVALS:
        for given, displaced in ((a, b), (b, a)):
            if given & set(options):
                config = {name: value for name, value in config.items() if name not in displaced}
    for name in {"define", "map"} & set(options) & set(config):
        options[name] = config[name] | options[name]
    return config | options


def _load(path: str, command: click.Command, known: set[str]) -> dict[str, Any]:
    text = read_text(path)
    params = {param.name: param for param in command.params}
    options, unused = {}, []
    with located(path):
        for key, value in _parsed(text).items():
            name = key.replace("-", "_")
            if name not in known:
                raise InputError(f"Unknown key {key!r}. {suggestion(name, sorted(known))}")
            if name in options:
                raise InputError(f"{key!r} is given twice.")
            if name in ("define", "map", "variations") and "define" in params:
                if not isinstance(value, dict):
                    raise InputError(f"{key} must be a table, as in [{key}].")
                # A key below a table's header belongs to that table, however much it looks like an option.
                if name == "define" and (stray := [k for k in value if k.replace("-", "_") in _NEVER_DEFINED]):
                    raise InputError(f"{stray[0]!r} stands below [define]. Options go before the first table.")
                options[name] = value
            elif name in params:
                options[name] = _converted(params[name], key, value)
            else:
                unused.append(key)
        _resolve_paths(options, path)
    if unused:
        click.echo(f"Note: {command.name} does not use {listing(unused)} from {path}.", err=True)
    return options


def _parsed(text: str) -> dict[str, Any]:
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    try:  # text pasted from a page brings no-break spaces and code fences
        return tomllib.loads(re.sub(r"(?m)^```\w*\s*?$", "", text.replace("\u00a0", " ")))
    except tomllib.TOMLDecodeError as error:
        hint = " For Windows paths, use single quotes or forward slashes." if "\\" in text else ""
        if any(mark in text for mark in "“”‘’"):
            hint = " It has curly quotes; TOML needs straight ones."
        raise InputError(f"This is not valid TOML: {error}.{hint}") from error


def _converted(param: click.Parameter, key: str, value: Any) -> Any:
    many = param.multiple or param.nargs == -1
    values = value if many and isinstance(value, list) else [value]
    is_flag = isinstance(param, click.Option) and param.is_flag
    try:
        for each in values:
            nested = isinstance(each, dict) or (isinstance(each, list) and param.name not in ("edges", "percentiles"))
            if nested or (isinstance(each, bool) and not is_flag):
                raise InputError(f"{key} cannot be {each!r}.")
        values = [
            param.type.convert(each if isinstance(each, list) else str(each).strip(), param, None) for each in values
        ]
    except click.BadParameter as error:
        raise InputError(f"{key}: {error.message}") from error
    return tuple(values) if many else values[0]


def _resolve_paths(options: dict[str, Any], config: str) -> None:
    """Files that are read may be named relative to the config."""
    from ..running.inputs import beside

    if "inputs" in options:
        options["inputs"] = [beside(config, each) for each in options["inputs"]]
    if ":" in options.get("volumes", ""):
        options["volumes"] = beside(config, options["volumes"])
    sources = [source for source in options.get("variations", {}).values() if isinstance(source, dict)]
    for table in [options, *(each for source in sources for each in source.values() if isinstance(each, dict))]:
        if isinstance(table.get("map"), dict):
            table["map"] = {name: beside(config, str(text)) for name, text in table["map"].items()}
