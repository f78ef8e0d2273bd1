"""Telling what kind of input a Python object is."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any, Literal

import uproot

from ..basics.errors import InputError
from ..rootio.files import open_root
from ..rootio.pyroot import cpp_class_of, is_pending, running_root
from ..table.table import CountTable
from .inputs import Input
from .memory.arrays import Arrays, InMemory, column_names
from .memory.rdataframe import FrameEvents

Kind = Literal["files", "table", "histogram", "events", "several"]

_TAKEN = (
    "An input is a path, a URL or a CountTable; an awkward array with fields, a dict of columns, a structured array or "
    "a data frame; an uproot tree; a histogram of hist, boost-histogram, uproot or PyROOT; an RDataFrame or a TTree of "
    "PyROOT; or a list of such. For bare arrays of counts, use CountTable.from_arrays."
)


def classified(given: Any) -> tuple[Kind, Any]:
    """The kind of an input, and the input in the form that is read. Anything else is refused.

    ``files`` come as a list. A tree or a file that uproot has open is among them, if its path still leads to it.
    """
    if isinstance(given, str | os.PathLike | Input):
        return "files", [given]
    if isinstance(given, CountTable):
        return "table", given
    if isinstance(given, type | uproot.TBranch) or getattr(given, "ndim", None) == 0:
        raise _refusal(given)
    if isinstance(given, dict) and given and all(isinstance(each, str) for each in given.values()):
        raise InputError("A dict holds columns. Name a tree of a file as 'file.root:tree'.")
    if cpp_class := cpp_class_of(given):
        return _kind_in_pyroot(given, cpp_class), given
    if isinstance(given, uproot.ReadOnlyDirectory | uproot.TTree | uproot.behaviors.RNTuple.RNTuple):
        file = _as_file(given)
        if file is None and isinstance(given, uproot.ReadOnlyDirectory):
            raise InputError("This open file has no path that leads to it. Give one of its trees.")
        return ("events", _LazyBranches(given)) if file is None else ("files", [file])
    if hasattr(given, "classname") or (hasattr(given, "axes") and hasattr(given, "variances")):
        return "histogram", given
    if column_names(given) and not _is_series(given):
        return "events", given
    if isinstance(given, list | tuple | set | Iterator) or _holds_paths(given):
        return _kind_of_several(given)
    raise _refusal(given)


def _refusal(given: object) -> InputError:
    return InputError(f"{cpp_class_of(given) or type(given).__name__} cannot be an input. {_TAKEN}")


def _is_series(given: Any) -> bool:
    """Whether an object is one column of pandas, whose keys are its rows."""
    return getattr(given, "ndim", None) == 1 and hasattr(given, "iloc")


def _holds_paths(given: Any) -> bool:
    """Whether an object is any other collection of paths, such as an array of them or the values of a dict."""
    return isinstance(given, Iterable) and isinstance(next(iter(given), None), str | os.PathLike)


def _kind_of_several(given: Iterable[Any]) -> tuple[Kind, Any]:
    """Paths are read together. Chunks of events are taken one at a time, so that a generator need not hold all."""
    members = iter(given)
    first = next(members, None)
    if first is None:
        why = " The iterator is empty, or has been used up." if isinstance(given, Iterator) else ""
        raise InputError(f"No input files were given.{why}")
    kind, _ = classified(first)
    if kind != "files":
        return "several", chain([first], members)
    every = [classified(member) for member in (first, *members)]
    if all(kind == "files" for kind, _ in every):
        return "files", [file for _, files in every for file in files]
    return "several", [member for _, member in every]


def _kind_in_pyroot(given: Any, cpp_class: str) -> Kind:
    root = running_root()
    if cpp_class == "TObject" and not given:
        raise InputError("This input is a null pointer, as TFile.Get gives for a name that the file does not have.")
    if is_pending(given) or isinstance(given, root.TH1 | root.THnBase):
        return "histogram"
    if isinstance(given, root.TTree) or cpp_class.startswith(("ROOT::RDataFrame", "ROOT::RDF::RInterface<")):
        return "events"
    raise _refusal(given)


def _as_file(given: Any) -> Input | None:
    """The file of an object of uproot, with the name of its tree."""
    path, name = given.file.file_path, given.object_path.strip("/")
    if isinstance(given, uproot.ReadOnlyDirectory) and name:
        raise InputError(f"{name} is a directory in {path}. Give one of its trees.")
    with suppress(InputError):
        if isinstance(path, str):
            with open_root(path) as directory:
                if directory.file.uuid == given.file.uuid:
                    return Input(path, name or None)
    return None


class _LazyBranches:
    """The branches of an uproot tree that no path leads to, each read when it is asked for."""

    def __init__(self, tree: Any) -> None:
        self._tree = tree

    def keys(self) -> list[str]:
        return list(self._tree.keys())

    def __getitem__(self, name: str) -> Any:
        return self._tree[name].array()


def in_memory(events: Any, *, is_whole: bool, first_entry: int = 0) -> InMemory:
    """The reader of an input of the kind ``events``."""
    if not cpp_class_of(events):
        return Arrays(events, is_whole=is_whole, first_entry=first_entry)
    root = running_root()
    return FrameEvents(root.RDataFrame(events) if isinstance(events, root.TTree) else events)
