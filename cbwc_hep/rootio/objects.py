"""Finding objects by their paths: through directories, lists, canvases, and the fits that a histogram holds."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, cast

from ..basics.errors import BadFileError, InputError, suggestion
from .canvases import UnreadableCanvas
from .files import decoding, reading
from .protocols import Directory, StoredObject

_LISTS = ("TList", "THashList", "TObjArray")
# The member in which each other kind of container keeps its objects.
_CONTAINERS = {
    "TFolder": "fFolders",
    "TCanvas": "fPrimitives",
    "TPad": "fPrimitives",
    "THStack": "fHists",
    "TMultiGraph": "fGraphs",
}
_FITTED_CLASS = re.compile(r"TH[123][CSILFD]$|TProfile|TGraph(\w*Errors)?$|TEfficiency$")


class Objects:
    """The objects of an open file."""

    def __init__(self, directory: Directory, path: str) -> None:
        self.directory, self.path = directory, path
        self._listed: dict[str, StoredObject] = {}
        self._opened: set[str] = set()
        self.unreadable: dict[str, str] = {}  # why a canvas could not be read, by the key that holds it

    @cached_property
    def keyed(self) -> dict[str, str]:
        """The class of each object that has its own key. Finding these reads no object."""
        with reading(self.path):
            return dict(self.directory.classnames(cycle=False))

    def classes(self, *, with_fits: bool = False) -> dict[str, str]:
        """The class of every object, those in lists and canvases too. One that cannot be decoded is passed over.

        ``with_fits`` also reads every histogram and graph, to find the functions that were fitted to it.
        """
        for name, class_name in self.keyed.items():
            try:
                if with_fits or not _FITTED_CLASS.match(class_name):
                    self._open(name)
            except BadFileError:
                raise
            except InputError:
                continue
        return self.keyed | {name: member.classname for name, member in self._listed.items()}

    def get(self, name: str) -> Any:
        """The object at a path, such as ``folder/list/histogram/fit`` or ``canvas/pad/graph``."""
        name = name.strip("/")
        if name.partition(";")[0] in self.keyed and name in self.directory:
            return self._read(name)
        parts = name.split("/")
        for depth in range(1, len(parts)):
            self._open("/".join(parts[:depth]))
        if name not in self._listed:
            for key, reason in self.unreadable.items():
                if name.startswith(f"{key}/"):
                    raise InputError(f"{self.path}:{name}: {reason}")
            raise InputError(f"{self.path} has no object {name!r}. {suggestion(name, self.classes())}")
        return self._listed[name]

    def _read(self, name: str) -> Any:
        with decoding(
            self.path, f"{self.path}:{name}", lambda: self.directory.key(name).get_uncompressed_chunk_cursor()
        ):
            return self.directory[name]

    def _open(self, name: str) -> None:
        """List what the object with this key holds, if it is of a kind that holds others."""
        class_name = self.keyed.get(name, "")
        holds_others = class_name in (*_LISTS, *_CONTAINERS) or _FITTED_CLASS.match(class_name)
        if holds_others and name not in self._opened:
            holder = self._read(name)
            members = list(_members(holder, name))
            for path, found in [(name, holder), *members]:
                if isinstance(found, UnreadableCanvas):
                    self.unreadable[name] = found.reason
                elif found is not holder:
                    self._listed.setdefault(path, found)  # as FindObject does, take the first of a name
            self._opened.add(name)


def _members(holder: StoredObject, prefix: str) -> Iterator[tuple[str, StoredObject]]:
    """All the objects below one, at any depth, with their paths."""
    members: Iterable[StoredObject] = ()
    if holder.classname in _LISTS:
        members = cast(Iterable[StoredObject], holder)
    elif holder.classname in _CONTAINERS or _FITTED_CLASS.match(holder.classname):
        members = holder.member(_CONTAINERS.get(holder.classname, "fFunctions"), none_if_missing=True) or ()
    for member in members:
        with suppress(AttributeError):  # an empty slot
            path = f"{prefix}/{member.member('fName', none_if_missing=True) or member.classname}"
            yield path, member
            if holder.classname in (*_LISTS, *_CONTAINERS):  # what a histogram holds may point back to it
                yield from _members(member, path)
