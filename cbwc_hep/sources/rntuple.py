"""Plain columns from an RNTuple, a page at a time.

uproot's own ``array`` decompresses whole clusters, which can be hundreds of megabytes, and does not check
the checksums of the pages and their lists, without which damaged data can decode to wrong numbers.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import awkward as ak
import numpy as np
import xxhash

from ..expressions.columns import Column, as_column


class RNTupleReader:
    def __init__(self, ntuple: Any) -> None:
        self._ntuple = ntuple
        for link in (group.page_list_link for group in ntuple.footer.cluster_group_records):
            envelope, _ = ntuple.read_locator(link.locator, link.env_uncomp_size)
            _check_sum(envelope.raw_data, "the list of pages")
        self.entries = int(ntuple.num_entries)
        self._fields = {path: field for path, field in ntuple.iteritems() if not len(field.fields)}
        self.paths = list(self._fields)
        self._clusters = np.array([*(c.num_first_entry for c in ntuple.cluster_summaries), self.entries], np.int64)
        self._forms: dict[str, tuple[list[int], bool]] = {}
        self._last_pages: dict[int, tuple[tuple[int, int], np.ndarray]] = {}

    def typename(self, path: str) -> str:
        return str(self._fields[path].typename)

    def chunking(self, paths: Sequence[str]) -> tuple[float, np.ndarray]:
        """The bytes that these fields take in memory, and the entries at which clusters start."""
        size = 0
        for column in {column for path in paths for column in self._columns(path)[0]}:
            elements = sum(page.num_elements for c in range(len(self._clusters) - 1) for page in self._pages(c, column))
            size += elements * self._ntuple.get_field_metadata(column).dtype.itemsize
        return size, self._clusters

    def read(self, path: str, start: int, stop: int) -> Column:
        columns, plain = self._columns(path)
        first = int(np.searchsorted(self._clusters, start, side="right")) - 1
        clusters = range(first, int(np.searchsorted(self._clusters, stop)))
        if not plain or start == stop:
            for page in (page for c in clusters for column in columns for page in self._pages(c, column)):
                self._verify(page)
            return as_column(path, self._fields[path].array(entry_start=start, entry_stop=stop, array_cache=None))
        values: list[np.ndarray] = []
        offsets = [np.zeros(1, np.int64)]
        for cluster in clusters:
            begin, end = self._clusters[cluster : cluster + 2]
            low, high = max(start, begin) - begin, min(stop, end) - begin
            if len(columns) == 2:  # an index column holds where each list ends, within its cluster
                before = [np.zeros(1, np.int64)] if low == 0 else []
                ends = np.concatenate([*before, *self._elements(cluster, columns[0], max(low - 1, 0), high)])
                low, high = int(ends[0]), int(ends[-1])
                offsets.append(ends[1:].astype(np.int64) - low + offsets[-1][-1])
            values += self._elements(cluster, columns[-1], low, high)
        content = np.concatenate(values) if values else np.zeros(0, self._ntuple.get_field_metadata(columns[-1]).dtype)
        column = Column(content, np.concatenate(offsets) if len(columns) == 2 else None)
        if len(column) != stop - start or (column.offsets is not None and column.offsets[-1] != len(content)):
            raise ValueError(f"the pages of {path} do not match its entries")
        return column

    def _columns(self, path: str) -> tuple[list[int], bool]:
        """A field's columns, and whether they are plain: numbers, or an index and numbers."""
        if path not in self._forms:
            form, _ = self._fields[path].to_akform()
            columns = [int(number) for number in re.findall(r'"form_key": ?"column-(\d+)', form.to_json())]
            keys = []
            while isinstance(form, ak.forms.ListOffsetForm | ak.forms.RecordForm) and not form.parameter("__array__"):
                if isinstance(form, ak.forms.ListOffsetForm):
                    keys.append(form.form_key)
                    form = form.content
                elif len(form.contents) == 1:
                    (form,) = form.contents
                else:
                    break
            keys.append(form.form_key)
            plain = isinstance(form, ak.forms.NumpyForm) and len(keys) <= 2
            plain = plain and all(re.fullmatch(r"column-\d+", key) for key in keys)
            if plain:
                columns = [int(key.removeprefix("column-")) for key in keys]
            self._forms[path] = columns, plain and all(map(self._always_stored, columns))
        return self._forms[path]

    def _always_stored(self, column: int) -> bool:
        """False for a field that was added late or that changes its representation."""
        metadata = self._ntuple.get_field_metadata(column)
        return (
            not self._ntuple.column_records[column].first_element_index
            and metadata.dtype == metadata.dtype_result
            and all(column < len(links) and not links[column].suppressed for links in self._ntuple.page_link_list)
        )

    def _pages(self, cluster: int, column: int) -> list[Any]:
        links = self._ntuple.page_link_list[cluster]
        return links[column].pages if column < len(links) else []

    def _elements(self, cluster: int, column: int, low: int, high: int) -> Iterator[np.ndarray]:
        first = 0
        for number, page in enumerate(self._pages(cluster, column)):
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

    def _verify(self, page: Any) -> None:
        if page.has_checksum:
            start = page.locator.offset
            _check_sum(self._ntuple.file.source.chunk(start, start + page.locator.num_bytes + 8).raw_data, "a page")


def _check_sum(data: np.ndarray, what: str) -> None:
    """Pages and envelopes end in the checksum of what comes before."""
    if xxhash.xxh3_64_intdigest(data[:-8].data) != int.from_bytes(bytes(data[-8:]), "little"):
        raise ValueError(f"{what} fails its checksum")
