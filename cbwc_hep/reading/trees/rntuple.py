"""Columns from an RNTuple: page by page, or else through uproot's public interface."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ...expressions.columns import Column, as_column
from ...rootio.files import decoding, reading
from ...rootio.protocols import RNTuple
from ..events import Header
from .pages import Field, Pages
from .tree import Tree, fingerprint_of

_CHAR = re.compile(r"(?<!unsigned )\bchar\b")


class RNTupleReader(Tree):
    def __init__(self, ntuple: RNTuple, path: str, name: str) -> None:
        self._ntuple, self._path, self.name = ntuple, path, name
        self._pages: Pages | None = None
        with self._internals():
            self._pages = Pages(ntuple, path)
        self.entries = int(ntuple.num_entries)
        self._fields = {path: field for path, field in ntuple.iteritems() if not len(field.fields)}
        self.header = Header(tuple(self._fields))
        self._described: dict[str, Field] = {}
        self._whole: dict[str, Column] = {}

    @contextmanager
    def _internals(self) -> Iterator[None]:
        """A block that uses uproot's internals.

        If those have changed, the reader turns to uproot's public interface for good.
        """
        try:
            yield
        except (AttributeError, TypeError):
            self._pages = None

    def _field(self, pages: Pages, path: str) -> Field:
        if path not in self._described:
            self._described[path] = pages.field(self._fields[path].to_akform()[0])
        return self._described[path]

    def typename(self, path: str) -> str:
        return str(self._fields[path].typename)

    def identity(self) -> tuple[str, str | None]:
        fingerprint = None
        with reading(self._path), self._internals():
            fingerprint = None if self._pages is None else fingerprint_of(self._pages.excerpts())
        return str(self._ntuple.file.uuid), fingerprint

    def chunking(self, paths: Sequence[str]) -> tuple[float, np.ndarray]:
        with decoding(self._path, f"One of the fields {', '.join(paths)}", lambda: None), self._internals():
            if pages := self._pages:
                return pages.size([self._field(pages, path) for path in paths]), pages.clusters
        return 8 * len(paths) * self.entries, np.zeros(0, np.int64)

    def read(self, path: str, start: int, stop: int) -> Column:
        def read_bytes() -> None:
            if self._pages and path in self._described:
                self._pages.decompress(self._described[path], start, stop)

        with decoding(self._path, f"The field {path}", read_bytes):
            column = self._decoded(path, start, stop)
            if len(column) != stop - start:
                raise ValueError("its pages do not match its entries")
        if column.values.dtype == np.uint8 and _CHAR.search(self.typename(path)):  # uproot takes char for unsigned
            return replace(column, values=column.values.view(np.int8))
        return column

    def _decoded(self, path: str, start: int, stop: int) -> Column:
        may_be_late = True
        with self._internals():
            if pages := self._pages:
                field = self._field(pages, path)
                if field.levels is not None:
                    return pages.read(field, start, stop)
                pages.verify(field, start, stop)
                may_be_late = pages.is_late(field)
        if not may_be_late:
            return as_column(path, self._fields[path].array(entry_start=start, entry_stop=stop, array_cache=None))
        if path not in self._whole:  # uproot misplaces the entries of a late field in any part but the whole
            self._whole[path] = as_column(path, self._fields[path].array(array_cache=None))
        return self._whole[path].between(start, stop)
