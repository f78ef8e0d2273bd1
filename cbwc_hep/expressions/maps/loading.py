"""The ``map`` and ``list`` options: from what a user names to a :class:`Map`."""

import os
import re
from collections.abc import Iterable

from ...basics.errors import InputError, located, named, suggestion, whole
from ...rootio.files import open_root, split_object
from ...rootio.objects import Objects
from .conversion import as_function
from .kinds import Kind, Listed
from .list_files import numbers_in
from .map import Index, Map


def load_maps(by_name: object) -> dict[str, Map]:
    """Maps from ``"file.root:path"``, or from objects of uproot, PyROOT, hist or boost-histogram."""
    maps = {}
    for name, given in named("map", by_name).items():
        with located(f"map {name}"):
            if isinstance(given, Map):
                maps[name] = given
            elif isinstance(given, str):
                maps[name] = _from_file(name, given)
            else:
                maps[name] = Map(name, {(): as_function(given)})
    return maps


def _from_file(name: str, reference: str) -> Map:
    path, pattern = split_object(reference)
    if pattern is None:
        raise InputError(f"Expected FILE.root:OBJECT, not {reference!r}.")
    members: dict[Index, Kind] = {}
    with open_root(path) as directory:
        objects = Objects(directory, path)
        for index, member in _family(objects, pattern.strip("/")).items():
            given = objects.get(member)
            with located(f"{path}:{member}"):
                members[index] = as_function(given)
    return Map(name, members, pattern, path)


def _family(objects: Objects, pattern: str) -> dict[Index, str]:
    """The objects whose names have a whole number in the place of each ``{}`` of the pattern, by those numbers."""
    if "{}" not in pattern:
        return {(): pattern}
    if "{}{}" in pattern:
        raise InputError(f"In {pattern}, nothing tells where one number ends and the next begins.")
    expression = re.compile(r"(-?\d+)".join(map(re.escape, pattern.split("{}"))))
    names: dict[Index, str] = {}
    classes = objects.classes()
    if not any(map(expression.fullmatch, classes)):
        classes = objects.classes(with_fits=True)
    for name in classes:
        if match := expression.fullmatch(name):
            other = names.setdefault(tuple(map(int, match.groups())), name)
            if other != name:
                raise InputError(f"{other} and {name} are the same member of {pattern}.")
    if not names:
        hint = objects.unreadable.get(pattern.partition("/")[0]) or suggestion(pattern, classes)
        raise InputError(f"Nothing in {objects.path} matches {pattern}. {hint}")
    return names


def load_lists(by_name: object) -> dict[str, Map]:
    """Lists from text files, or from whole numbers."""
    lists = {}
    for name, given in named("list", by_name).items():
        with located(f"list {name}"):
            if isinstance(given, Map):
                lists[name] = given
            elif isinstance(given, str | os.PathLike):
                lists[name] = Map(name, {(): Listed(numbers_in(os.fspath(given)))}, path=os.fspath(given))
            elif isinstance(given, Iterable):
                lists[name] = Map(name, {(): Listed([whole("An entry", entry, -(2**63)) for entry in given])})
            else:
                raise InputError(f"Expected a file or whole numbers, not {given!r}.")
    return lists
