"""The pages of an RNTuple, through uproot's internals.

uproot's own ``array`` decompresses whole clusters, which can be hundreds of megabytes, and does not check
the checksums of the pages and their lists, without which damaged data can decode to wrong numbers.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np
import xxhash

from ...basics.errors import BadFileError
from ...expressions.columns import Column
from ...rootio.protocols import Page, RNTuple
from .tree import FINGERPRINT_BYTES, evenly_chosen


@dataclass(frozen=True)
class Level:
    """One level of lists in a field.

    They have a fixed ``size``, or else the column ``index`` has where each ends within its cluster.
    """

    size: int | None = None
    index: int | None = None


@dataclass(frozen=True)
class Field:
    """The ``columns`` of a field.

    If it holds plain numbers, the last column has them, and ``levels`` are the lists around them.
    """

    columns: list[int]
    levels: list[Level] | None


class Pages:
    """Reads and verifies the pages of one RNTuple."""

    def __init__(self, ntuple: RNTuple, path: str) -> None:
        self._ntuple, self._path = ntuple, path
        for link in (group.page_list_link for group in ntuple.footer.cluster_group_records):
            envelope, _ = ntuple.read_locator(link.locator, link.env_uncomp_size)
            self._check_sum(envelope.raw_data, "the list of pages")
        self.clusters = np.array([*(c.num_first_entry for c in ntuple.cluster_summaries), ntuple.num_entries], np.int64)
        self._last_pages: dict[int, tuple[tuple[int, int], np.ndarray]] = {}

    def field(self, form: Any) -> Field:
        """The columns and levels of the field that has this awkward form."""
        columns = [int(number) for number in re.findall(r'"form_key": ?"column-(\d+)', form.to_json())]
        levels = []
        while not form.parameter("__array__"):
            key = re.fullmatch(r"column-(\d+)", form.form_key or "")
            if isinstance(form, ak.forms.RecordForm) and len(form.contents) == 1:
                (form,) = form.contents
            elif isinstance(form, ak.forms.RegularForm):
                levels.append(Level(size=form.size))
                form = form.content
            elif isinstance(form, ak.forms.ListOffsetForm) and key:
                levels.append(Level(index=int(key[1])))
                form = form.content
            elif isinstance(form, ak.forms.NumpyForm) and key and all(map(self._has_one_representation, columns)):
                return Field([*(level.index for level in levels if level.index is not None), int(key[1])], levels)
            else:
                break
        return Field(columns, None)

    def _has_one_representation(self, column: int) -> bool:
        metadata = self._ntuple.get_field_metadata(column)
        return metadata.dtype == metadata.dtype_result and not any(
            column < len(links) and links[column].suppressed for links in self._ntuple.page_link_list
        )

    def is_late(self, field: Field) -> bool:
        """Whether a field was added after some entries had been written."""
        return any(self._ntuple.column_records[column].first_element_index for column in field.columns)

    def size(self, fields: Sequence[Field]) -> int:
        """The bytes that these fields take in memory."""
        size = 0
        for column in {column for field in fields for column in field.columns}:
            elements = sum(page.num_elements for c in range(len(self.clusters) - 1) for page in self._pages(c, column))
            size += elements * self._ntuple.get_field_metadata(column).dtype.itemsize
        return size

    def excerpts(self) -> Iterator[np.ndarray]:
        """The first bytes of some columns, as they are stored."""
        for links in evenly_chosen(self._ntuple.page_link_list[0]) if len(self.clusters) > 1 else ():
            for place in (page.locator for page in links.pages[:1]):
                yield self._stored(place.offset, min(place.num_bytes, FINGERPRINT_BYTES))

    def verify(self, field: Field, start: int, stop: int) -> None:
        for cluster in self._clusters_of(start, stop):
            for column in field.columns:
                for page in self._pages(cluster, column):
                    self._verify(page)

    def decompress(self, field: Field, start: int, stop: int) -> None:
        """Fail if the pages are damaged."""
        for cluster in self._clusters_of(start, stop):
            for column in field.columns:
                for number in range(len(self._pages(cluster, column))):
                    self._page(cluster, column, number)

    def read(self, field: Field, start: int, stop: int) -> Column:
        """The entries from ``start`` to ``stop`` of a field of plain numbers."""
        assert field.levels is not None
        values: list[np.ndarray] = []
        offsets = [[np.zeros(1, np.int64)] for _ in field.levels]
        for cluster in self._clusters_of(start, stop):
            begin, end = map(int, self.clusters[cluster : cluster + 2])
            low, high = max(start, begin) - begin, min(stop, end) - begin
            # How many elements the cluster has at this level, as long as the entries fix that.
            total: int | None = end - begin
            for level, found in zip(field.levels, offsets, strict=True):
                if level.index is None:
                    assert level.size is not None
                    ends, total = np.arange(low, high + 1) * level.size, total and total * level.size
                else:
                    before = [np.zeros(1, np.int64)] if low == 0 else []
                    ends = np.concatenate(
                        [*before, *self._elements(cluster, level.index, max(low - 1, 0), high, total)]
                    )
                    total = None
                low, high = int(ends[0]), int(ends[-1])
                if len(ends) > 1:
                    found.append(ends[1:].astype(np.int64) - low + found[-1][-1])
            values += self._elements(cluster, field.columns[-1], low, high, total)
        dtype = self._ntuple.get_field_metadata(field.columns[-1]).dtype
        content = np.concatenate(values) if values else np.zeros(0, dtype)
        column = Column.of_levels(content, [np.concatenate(parts) for parts in offsets])
        if column.offsets is not None and column.offsets[-1] != len(content):
            raise ValueError("the lengths of the lists do not match their contents")
        return column

    def _clusters_of(self, start: int, stop: int) -> range:
        return range(np.searchsorted(self.clusters, start, side="right") - 1, np.searchsorted(self.clusters, stop))

    def _pages(self, cluster: int, column: int) -> list[Page]:
        links = self._ntuple.page_link_list[cluster]
        return links[column].pages if column < len(links) else []

    def _elements(self, cluster: int, column: int, low: int, high: int, total: int | None) -> Iterator[np.ndarray]:
        """The elements from ``low`` to ``high`` of a column in one cluster, page by page.

        A field that was added late lacks the first of its ``total`` elements, and ROOT reads those as 0.
        """
        pages, first = self._pages(cluster, column), 0
        if total is not None and self._ntuple.column_records[column].first_element_index:
            first = total - sum(page.num_elements for page in pages)
            if low < first:
                yield np.zeros(min(high, first) - low, self._ntuple.get_field_metadata(column).dtype)
        for number, page in enumerate(pages):
            if first < high and low < first + page.num_elements:
                yield self._page(cluster, column, number)[max(low - first, 0) : high - first]
            first += page.num_elements

    def _page(self, cluster: int, column: int, number: int) -> np.ndarray:
        """A decoded page. Each column's last one is kept, since the next chunk starts in it."""
        if self._last_pages.get(column, (None,))[0] != (cluster, number):
            page = self._pages(cluster, column)[number]
            self._verify(page)
            metadata = self._ntuple.get_field_metadata(column)
            values = np.empty(page.num_elements, metadata.dtype)
            self._ntuple.read_page(values, cluster, column, number, metadata)
            self._ntuple.post_process(values, metadata)
            self._last_pages[column] = (cluster, number), values
        return self._last_pages[column][1]

    def _stored(self, start: int, size: int) -> np.ndarray:
        return np.asarray(self._ntuple.file.source.chunk(start, start + size).raw_data)

    def _verify(self, page: Page) -> None:
        if page.has_checksum:
            self._check_sum(self._stored(page.locator.offset, page.locator.num_bytes + 8), "a page")

    def _check_sum(self, data: np.ndarray, what: str) -> None:
        """Refuse a page or an envelope whose last 8 bytes are not the checksum of the rest."""
        if xxhash.xxh3_64_intdigest(data[:-8].data) != int.from_bytes(bytes(data[-8:]), "little"):
            raise BadFileError(f"{self._path} is truncated or corrupt: {what} fails its checksum.")
