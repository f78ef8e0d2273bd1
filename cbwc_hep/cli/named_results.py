"""The results that ``plot`` is given, under the names of their series."""

import glob
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import cbwc_hep as cb

from ..basics.errors import InputError
from .steps import GivenOptions

Item = TypeVar("Item")


def listed(given: Item | list[Item]) -> list[Item]:
    return given if isinstance(given, list) else [given]


def named_files(arguments: Sequence[str]) -> dict[str, str | list[str]]:
    """The files of each NAME=FILE, and each other file under its own name."""
    bare = [argument for argument in arguments if "=" not in argument or Path(argument).exists()]
    stems_differ = len({Path(path).stem for path in bare}) == len(bare)
    named: dict[str, str | list[str]] = {}
    for argument in arguments:
        name, _, pattern = argument.partition("=")
        if argument in bare:
            name = Path(argument).stem if stems_differ else argument
        earlier = named.get(name.strip(), [])
        if isinstance(earlier, str) or (earlier and argument in bare) or not name.strip():
            raise InputError(f"{argument} needs a name of its own. Write NAME=FILE for each file of a series.")
        if argument in bare:
            named[name] = argument
        else:
            pattern = os.path.expanduser(pattern)
            named[name.strip()] = earlier + (
                [pattern] if Path(pattern).exists() else sorted(glob.glob(pattern)) or [pattern]
            )
    return named


def loaded_series(
    files: Mapping[str, str | list[str]], options: GivenOptions
) -> "dict[str, cb.Result | list[cb.Result]]":
    """The results of each series. ``--table`` and ``--column`` apply to those of the files that are from HEPData."""
    from ..result.forms.files import is_from_hepdata, load_published  # loads NumPy

    if malformed := [text for text in options.get("column", ()) if "=" not in text]:
        raise InputError(f"--column {malformed[0]!r} is not of the form TITLE=MEANING.")
    columns = {
        title.strip(): meaning for title, _, meaning in (each.rpartition("=") for each in options.get("column", ()))
    }
    records = [path for paths in files.values() for path in listed(paths) if is_from_hepdata(path)]
    if not records and options.keys() & {"table", "column"}:
        raise InputError("--table and --column are for the files of HEPData, and none of these is one.")

    def load(name: str, path: str) -> "cb.Result":
        if path not in records:
            result = cb.Result.load(path)
        else:
            choices = [
                each.split("=", 1) if each.partition("=")[0] in files else [name, each]
                for each in options.get("table", ())
            ]
            tables = [choice[-1] for choice in choices if choice[0] == name]
            # Of several records, each need not have every column that is named.
            result = load_published(path, tables, columns, needs_all=len(records) == 1)
        if "particle" in options:
            for window in result.windows.values():
                window.settings["particle"] = options["particle"]
        return result

    return {
        name: load(name, paths) if isinstance(paths, str) else [load(name, path) for path in paths]
        for name, paths in files.items()
    }
