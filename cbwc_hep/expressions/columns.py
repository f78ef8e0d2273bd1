"""Columns of events as flat NumPy arrays, which is all that the evaluator works on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np

from ..basics.errors import InputError

# Evaluating a block at a time keeps the intermediate arrays in the processor's cache.
_BLOCK_VALUES = 200_000


@dataclass(frozen=True)
class Column:
    """One value for each event or, with ``offsets`` from 0, a list of values for each.

    ``nested`` marks lists of lists that were run together, so that a place in them means nothing.
    """

    values: np.ndarray
    offsets: np.ndarray | None = None
    nested: bool = False

    @classmethod
    def of_levels(cls, values: np.ndarray, levels: Sequence[np.ndarray]) -> "Column":
        """A column from its values and the offsets of lists within lists, the outermost first."""
        if not levels:
            return cls(values)
        offsets, nested = levels[0], False
        for inner in levels[1:]:
            nested |= bool((np.diff(offsets) > 1).any())
            offsets = inner[offsets]
        return cls(values, offsets, nested)

    def __len__(self) -> int:
        return len(self.values) if self.offsets is None else len(self.offsets) - 1

    def between(self, start: int, stop: int) -> "Column":
        """The events from ``start`` to before ``stop``."""
        if self.offsets is None:
            return Column(self.values[start:stop])
        offsets = self.offsets[start : stop + 1]
        return Column(self.values[offsets[0] : offsets[-1]], offsets - offsets[0], self.nested)

    def per_event(self, name: str) -> np.ndarray:
        """The values of a column that has one for each event, perhaps in lists of length one."""
        if self.offsets is not None and (np.diff(self.offsets) != 1).any():
            raise InputError(f"{name} must hold one number for each event, not lists.")
        return self.values

    def stretches(self, starts: np.ndarray, sizes: np.ndarray) -> "Column":
        """A column with a list for each stretch of these values, which has its place in ``starts`` and ``sizes``."""
        offsets = offsets_of(sizes)
        places = np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])
        return Column(self.values.take(places), offsets, self.nested)

    def kept(self, mask: np.ndarray) -> "Column":
        """The events where ``mask`` is true."""
        if self.offsets is None:
            return Column(self.values.take(np.flatnonzero(mask)))
        sizes = np.diff(self.offsets)
        return Column(self.values[np.repeat(mask, sizes)], offsets_of(sizes[mask]), self.nested)


def offsets_of(sizes: np.ndarray) -> np.ndarray:
    """Where lists of these sizes begin, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def as_column(name: str, array: Any) -> Column:
    """A column from NumPy, awkward, pandas, lists, or the arrays of RVecs that RDataFrame gives.

    Missing values become NaN, but a track whose condition is missing does not meet it.
    """
    if not isinstance(array, ak.Array | list | tuple | np.ma.MaskedArray):
        array = np.asarray(array)
        if array.dtype == object and array.ndim == 1:
            rows = [np.asarray(row) for row in array]
            if all(row.ndim == 1 for row in rows):
                values = np.concatenate([row for row in rows if len(row)] or [np.zeros(0)])
                return _numeric(name, values, offsets_of(np.array([len(row) for row in rows])))
            array = array.tolist()
        elif array.ndim < 2:
            return _numeric(name, array)
    try:
        array = ak.Array(array)
        layout = ak.to_layout(ak.materialize(array))
        is_plain = isinstance(layout, ak.contents.ListOffsetArray) and isinstance(
            layout.content, ak.contents.NumpyArray
        )
        if is_plain and layout.parameter("__array__") is None and array.ndim == 2:
            whole = _numeric(name, np.asarray(layout.content.data), np.asarray(layout.offsets.data, np.int64))
            return whole.between(0, len(whole))
        levels = []
        while array.ndim > 1:
            levels.append(offsets_of(ak.to_numpy(ak.fill_none(ak.num(array), 0))))
            array = ak.flatten(array)
        if levels and str(array.type.content) == "?bool":
            array = ak.fill_none(array, False)
        return Column.of_levels(_numeric(name, _filled(array)).values, levels)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise _not_numeric(name) from error


def _filled(array: ak.Array) -> np.ndarray:
    values = ak.to_numpy(array)
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else values.data
    return np.asarray(values)


def _numeric(name: str, values: np.ndarray, offsets: np.ndarray | None = None) -> Column:
    if values.ndim != 1 or values.dtype.kind not in "biuf":
        raise _not_numeric(name)
    return Column(values.astype(values.dtype.newbyteorder("="), copy=False), offsets)


def _not_numeric(name: str) -> InputError:
    return InputError(f"{name} must hold a number, or a list of numbers, for each event.")


def blocks(columns: Mapping[str, Column], events: int) -> Iterator[tuple[int, int]]:
    """Ranges of events that hold a bounded number of values."""
    values = max([events, *(len(column.values) for column in columns.values())])
    step = max(1, -(-events // max(1, round(values / _BLOCK_VALUES))))
    for start in range(0, events, step):
        yield start, min(start + step, events)
