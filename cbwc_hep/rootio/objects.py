"""Finding objects by their paths, through directories and through lists at any depth."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from ..errors import BadFileError, InputError, suggestion
from .files import RootObject, decoding, reading

_COLLECTIONS = ("TList", "THashList", "TObjArray", "TFolder")


class Objects:
    """The objects of an open file."""

    def __init__(self, directory: RootObject, path: str) -> None:
        self.directory, self.path = directory, path
        self._listed: dict[str, RootObject] = {}
        self._opened: set[str] = set()

    @cached_property
    def keyed(self) -> dict[str, str]:
        """The class of each object that has its own key. Finding these reads no object."""
        with reading(self.path):
            return dict(self.directory.classnames(cycle=False))

    def classes(self) -> dict[str, str]:
        """The class of every object, those in lists too. A list that cannot be decoded is passed over."""
        for name in self.keyed:
            try:
                self._open_list(name)
            except BadFileError:
                raise
            except InputError:
                continue
        return self.keyed | {name: member.classname for name, member in self._listed.items()}

    def get(self, name: str) -> RootObject:
        """The object at a path, which may lead through directories and lists."""
        name = name.strip("/")
        if name.partition(";")[0] in self.keyed and name in self.directory:
            return self._read(name)
        parts = name.split("/")
        for depth in range(1, len(parts)):
            self._open_list("/".join(parts[:depth]))
        if name not in self._listed:
            raise InputError(f"{self.path} has no object {name!r}. {suggestion(name, self.classes())}")
        return self._listed[name]

    def _read(self, name: str) -> RootObject:
        with decoding(
            self.path, f"{self.path}:{name}", lambda: self.directory.key(name).get_uncompressed_chunk_cursor()
        ):
            return self.directory[name]

    def _open_list(self, name: str) -> None:
        if self.keyed.get(name) in _COLLECTIONS and name not in self._opened:
            for path, member in _members(self._read(name), name):
                self._listed.setdefault(path, member)  # as FindObject does, take the first of a name
            self._opened.add(name)


def _members(collection: RootObject, prefix: str) -> Iterator[tuple[str, RootObject]]:
    for member in collection.member("fFolders") or () if collection.classname == "TFolder" else collection:
        with suppress(AttributeError):  # an empty slot
            path = f"{prefix}/{member.member('fName', none_if_missing=True) or member.classname}"
            yield path, member
            if member.classname in _COLLECTIONS:
                yield from _members(member, path)
