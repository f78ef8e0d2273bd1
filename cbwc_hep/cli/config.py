"""Options from a TOML file."""

import os
import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from inspect import signature
from itertools import combinations
from typing import Any

import click

import cbwc_hep as cb

from ..analysis.options import DECLARATIONS
from ..basics.axes import AXES
from ..basics.disk import PathLike, read_text
from ..basics.errors import InputError, listing, located, suggestion
from .options import EVERYTHING, FlagOnly
from .types import Names, Numbers, Shares

# A flag from one of these groups displaces the config's choice from the other, unless the config has both.
_RIVALS = (
    ({"edges"}, {"percentiles"}),
    ({"net"}, {"protons", "antiprotons"}),
    ({"subsample"}, {"subsamples"}),
    *(({first}, {second}) for first, second in combinations(AXES, 2)),
)
# Below a table's header these keys are taken for misplaced options, since nobody would name a definition after them.
_PLAUSIBLE_DEFINITIONS = {"energy", "map", "omega", "particle", "pileup", "resamples", "seed", "system"}
_NEVER_DEFINED = {
    "inputs",
    "tree",
    "cut",
    "workers",
    "event_id",
    "join",
    "correlate",
    "subsamples",
    "trials",
    "hepdata",
    "plots",
    "bad_list",
    "quantities",
    "methods",
    *DECLARATIONS,
} - _PLAUSIBLE_DEFINITIONS


_TABLES = ("define", "map", "list", "count", "count_efficiency")
_INPUTS = click.Argument(["inputs"], nargs=-1)


@dataclass(frozen=True)
class Config:
    """The contents of a config file, as :func:`load_config` gives them.

    Attributes:
        options: Every key of the file, under the name of its Python keyword.
    """

    options: dict[str, Any]

    @property
    def inputs(self) -> list[str]:
        """The files that the config names."""
        return list(self.options.get("inputs", ()))

    @cached_property
    def selection(self) -> "cb.Selection":
        """The :class:`Selection` that the config describes."""
        return cb.Selection(**self.keywords(cb.Selection))

    def keywords(self, function: Callable[..., Any]) -> dict[str, Any]:
        """Pick the options that a function takes, other than those that belong to the selection.

        Args:
            function: A public function, such as :func:`analyze` or :func:`fill`.

        Returns:
            The keywords to call it with.

        Example:
            >>> from pathlib import Path
            >>> import cbwc_hep as cb
            >>> _ = Path("analysis.toml").write_text("workers = 4")
            >>> config = cb.load_config("analysis.toml")
            >>> config.keywords(cb.fill), config.keywords(cb.analyze)
            ({'workers': 4}, {})
        """
        taken = {
            name
            for name, parameter in signature(function).parameters.items()
            if parameter.kind == parameter.KEYWORD_ONLY
        }
        if function in (cb.analyze, cb.compare, cb.diagnose):
            taken -= {"proton_efficiency", "antiproton_efficiency"}  # the table has these already
            if "weights" not in self.options:  # only weights could still call a map
                taken -= {"map"}
        # On the command line these name results and folders, which are not what fill's output is.
        return {name: value for name, value in self.options.items() if name in taken - {"output"}}


def load_config(path: PathLike) -> Config:
    """Read a TOML file of options, as ``--config`` does.

    With it, ``table = fill(config.inputs, config.selection)`` and then ``analyze(table, **config.keywords(analyze))``
    do what the command line would.

    Args:
        path: The file.

    Returns:
        The config, with its ``inputs``, its ``selection`` and the ``keywords`` for each function.

    Example:
        >>> from pathlib import Path
        >>> import cbwc_hep as cb
        >>> _ = Path("analysis.toml").write_text("percentiles = [0, 5, 10]")
        >>> cb.load_config("analysis.toml").keywords(cb.analyze)
        {'percentiles': [0, 5, 10]}
    """
    return Config(_load(os.fspath(path), _every_parameter())[0])


def _every_parameter() -> dict[str, click.Parameter]:
    return {
        parameter.name: parameter
        for parameter in (_INPUTS, *(option for topic in reversed(EVERYTHING) for option in topic))
    }


def merged(flags: dict[str, Any], command: click.Command) -> dict[str, Any]:
    """The options that were given, from the flags and the config together."""
    options = {name: value for name, value in flags.items() if value is not None and value != ()}
    for name in set(_TABLES) & set(options):
        if len(dict(options[name])) < len(options[name]):
            raise InputError(f"--{name.replace('_', '-')} gives one name twice.")
        options[name] = dict(options[name])
    if "config" not in options:
        return options
    # A config's outputs are those of an analysis, and need not suit a command whose flag replaces them.
    params = [param for param in command.params if not isinstance(param, FlagOnly)]
    replaced = {"output"} & options.keys()
    config, unused = _load(options["config"], {param.name: param for param in params if param.name not in replaced})
    unused = [key for key in unused if key not in replaced]
    if unused:
        click.echo(f"Note: {command.name} does not use {listing(unused)} from {options['config']}.", err=True)
    for a, b in _RIVALS:
        for given, displaced in ((a, b), (b, a)):
            if given & set(options) and not given & set(config):
                config = {name: value for name, value in config.items() if name not in displaced}
    for name in set(_TABLES) & set(options) & set(config):
        options[name] = config[name] | options[name]
    return config | options


def _load(path: str, params: dict[str, click.Parameter]) -> tuple[dict[str, Any], list[str]]:
    """The options of a config file that are among ``params``, and its keys that only other commands take."""
    text = read_text(path)
    known = {*_every_parameter(), "variations", "path"}
    options, unused = {}, []
    with located(path):
        for key, value in _parsed(text).items():
            name = key.replace("-", "_")
            if name not in known:
                raise InputError(f"Unknown key {key!r}. {suggestion(name, sorted(known))}")
            if name in options:
                raise InputError(f"{key!r} is given twice.")
            is_table = name in (*_TABLES, "variations") or (name == "scan" and not isinstance(value, str))
            if is_table and ("define" in params or name in params):
                options[name] = _checked_table(key, value)
            elif name in params:
                options[name] = _converted(params[name], key, value)
            else:
                unused.append(key)
        _resolve_paths(options, path)
    return options, unused


def _checked_table(key: str, value: object) -> dict[str, Any]:
    """The table ``[key]`` of a config, if no option has slipped below its header."""
    if not isinstance(value, dict):
        raise InputError(f"{key} must be a table, as in [{key}].")
    # A key below a table's header belongs to that table, however much it looks like an option.
    for name, entry in value.items():
        is_stored_map = key == "map" and ":" in str(entry)
        if name.replace("-", "_") in _NEVER_DEFINED and key != "variations" and not is_stored_map:
            raise InputError(f"{name!r} stands below [{key}]. Options go before the first table.")
    return value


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


def _converted(param: click.Parameter, key: str, value: object) -> Any:
    """A config's value, converted as the text of the flag would be."""
    if param.name == "systematics" and isinstance(value, dict):  # a table with the rule of each source
        return value
    many = param.multiple or param.nargs == -1
    values = value if many and isinstance(value, list) else [value]
    if param.name in ("correlate", "species"):  # A pair may be written as ["B", "S"].
        values = [",".join(map(str, item)) if isinstance(item, list) else item for item in values]
    is_flag = isinstance(param, click.Option) and param.is_flag
    try:
        for item in values:
            nested = isinstance(item, dict) or (
                isinstance(item, list) and not isinstance(param.type, Names | Numbers | Shares)
            )
            if nested or (isinstance(item, bool) and not is_flag):
                raise InputError(f"{key} cannot be {item!r}.")
        values = [
            param.type.convert(item if isinstance(item, list) else str(item).strip(), param, None) for item in values
        ]
    except click.BadParameter as error:
        raise InputError(f"{key}: {error.message}") from error
    return tuple(values) if many else values[0]


def _resolve_paths(options: dict[str, Any], config: str) -> None:
    """Change the names of files that are read, where they are relative to the ``config`` file."""
    from ..reading.inputs import beside  # loads uproot

    if "inputs" in options:
        options["inputs"] = [beside(config, name) for name in options["inputs"]]
    if ":" in options.get("volumes", ""):
        options["volumes"] = beside(config, options["volumes"])
    if "source" in options:
        options["source"] = beside(config, options["source"])
    sources = [source for source in options.get("variations", {}).values() if isinstance(source, dict)]
    for table in [
        options,
        *(changes for source in sources for changes in source.values() if isinstance(changes, dict)),
    ]:
        for kind in (kind for kind in ("map", "list") if isinstance(table.get(kind), dict)):
            table[kind] = {name: beside(config, v) if isinstance(v, str) else v for name, v in table[kind].items()}
