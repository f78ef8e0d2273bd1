"""The members of uproot's objects that we use. uproot makes its classes at run time, so they have no types to name."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol
from uuid import UUID

import numpy as np


class StoredObject(Protocol):
    """Anything that was read from a ROOT file. What a member holds depends on the C++ class."""

    classname: str
    bases: Sequence["StoredObject"]

    def member(self, name: str, *, none_if_missing: bool = False) -> Any: ...
    def has_member(self, name: str) -> bool: ...


class Bytes(Protocol):
    raw_data: np.ndarray


class ByteReader(Protocol):
    def chunk(self, start: int, stop: int) -> Bytes: ...


class File(Protocol):
    uuid: UUID
    fEND: int
    source: ByteReader
    streamers: Mapping[str, Mapping[int, Any]]


class Key(Protocol):
    def get_uncompressed_chunk_cursor(self) -> tuple[Any, object]: ...


class Directory(Protocol):
    """A directory of a file that is open for reading."""

    file: File
    fDatimeM: int

    def keys(self, *, recursive: bool = True, cycle: bool = True) -> list[str]: ...
    def classnames(self, *, cycle: bool = True) -> dict[str, str]: ...
    def key(self, name: str) -> Key: ...
    def __contains__(self, name: str) -> bool: ...
    def __getitem__(self, name: str) -> Any: ...


class WritableTree(Protocol):
    def extend(self, columns: Mapping[str, object]) -> None: ...


class WritableDirectory(Protocol):
    def mktree(self, name: str, types: Mapping[str, object], **naming: object) -> WritableTree: ...
    def mkrntuple(self, name: str, form: object) -> WritableTree: ...
    def update(self, objects: Mapping[str, object]) -> None: ...
    def __setitem__(self, name: str, value: object) -> None: ...


class Basket(StoredObject, Protocol):
    basket_num: int
    data: np.ndarray
    byte_offsets: np.ndarray | None


class Branch(StoredObject, Protocol):
    name: str
    title: str
    typename: str
    num_entries: int
    uncompressed_bytes: int
    entry_offsets: list[int]
    branches: Sequence["Branch"]
    count_branch: "Branch"
    interpretation: Any
    streamer: Any

    def array(self, **options: object) -> Any: ...
    def basket(self, number: int) -> Basket: ...
    def basket_entry_start_stop(self, number: int) -> tuple[int, int]: ...


class TTree(Protocol):
    file: File
    num_entries: int
    aliases: Mapping[str, str]
    branches: Sequence[Branch]

    def __getitem__(self, name: str) -> Branch: ...


class RField(Protocol):
    typename: str
    fields: Sequence["RField"]

    def array(self, **options: object) -> Any: ...
    def to_akform(self) -> tuple[Any, object]: ...


class Locator(Protocol):
    offset: int
    num_bytes: int


class Page(Protocol):
    num_elements: int
    has_checksum: bool
    locator: Locator


class PagesOfColumn(Protocol):
    pages: list[Page]
    suppressed: bool


class ColumnMetadata(Protocol):
    dtype: np.dtype
    dtype_result: np.dtype


class RNTuple(Protocol):
    """All from ``footer`` on belongs to uproot's internals, and the reader does without it if it has changed."""

    file: File
    num_entries: int

    def iteritems(self) -> Iterator[tuple[str, RField]]: ...

    footer: Any
    cluster_summaries: Sequence[Any]
    column_records: Sequence[Any]
    page_link_list: Sequence[Sequence[PagesOfColumn]]

    def get_field_metadata(self, column: int) -> ColumnMetadata: ...
    def read_locator(self, locator: Locator, size: int) -> tuple[Bytes, object]: ...
    def read_page(self, into: np.ndarray, cluster: int, column: int, page: int, metadata: ColumnMetadata) -> None: ...
    def post_process(self, values: np.ndarray, metadata: ColumnMetadata) -> None: ...
