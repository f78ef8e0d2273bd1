"""Exact sparse counts of integer tuples."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..basics.errors import InputError
from ..series.runs import run_starts

# A counter's dense array has at most so many cells, which take 64 MB.
_DENSE_CELLS = 8_000_000
# Sorted parts wait to be added until they have so many cells, since each addition sorts them all again.
_WAITING_CELLS = 1_000_000
# Counting in a dense array pays only while it has no more than so many cells for each row that was counted.
_DENSE_CELLS_PER_ROW = 30


@dataclass(frozen=True, eq=False)
class Cells:
    """Distinct rows of int64 ``columns`` in ascending order, each with its positive count."""

    columns: dict[str, np.ndarray]
    counts: np.ndarray

    def __len__(self) -> int:
        return len(self.counts)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Cells)
            and list(self.columns) == list(other.columns)
            and np.array_equal(self.counts, other.counts)
            and all(np.array_equal(values, other.columns[name]) for name, values in self.columns.items())
        )

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the numbers in the narrowest types that hold them, so that a worker hands its table over sooner."""
        return _widened, ({name: _narrowed(values) for name, values in self.columns.items()}, _narrowed(self.counts))

    @classmethod
    def empty(cls, names: Sequence[str]) -> "Cells":
        return cls({name: np.zeros(0, np.int64) for name in names}, np.zeros(0, np.int64))

    @classmethod
    def tally(cls, columns: Mapping[str, np.ndarray], counts: np.ndarray | None = None) -> "Cells":
        """Count equal rows, each of which stands for ``counts`` events (default 1)."""
        if counts is not None:
            if counts.sum(dtype=float) >= 2**62:
                raise InputError("There are more events than a 64-bit count can hold.")
            if not counts.all():
                columns, counts = ({name: values[counts > 0] for name, values in columns.items()}, counts[counts > 0])
        arrays = list(columns.values())
        if not len(arrays[0]):
            return cls.empty(list(columns))
        box = _Box.around(arrays)
        if box.size < 2**62:
            keys = box.keys(arrays)
            if counts is None:
                keys.sort()
                starts = run_starts(keys)
                rows = box.rows(keys[starts])
                return cls(dict(zip(columns, rows, strict=True)), np.diff(starts, append=len(keys)))
            order = np.argsort(keys, kind="stable")
            starts = run_starts(keys[order])
        else:
            order = np.lexsort(arrays[::-1])
            starts = run_starts(*(values[order] for values in arrays))
        totals = np.diff(starts, append=len(order)) if counts is None else np.add.reduceat(counts[order], starts)
        first = order[starts]
        return cls({name: v[first].astype(np.int64) for name, v in columns.items()}, totals.astype(np.int64))

    @classmethod
    def sum(cls, parts: Sequence["Cells"]) -> "Cells":
        """The cells with the counts of all the parts added."""
        if len(parts) == 1:
            return parts[0]
        columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns}
        return cls.tally(columns, np.concatenate([part.counts for part in parts]))


def _narrowed(values: np.ndarray) -> np.ndarray:
    largest = np.abs(values).max(initial=0)
    for dtype in (np.int8, np.int16, np.int32):
        if largest <= np.iinfo(dtype).max:
            return values.astype(dtype)
    return values


def _widened(columns: Mapping[str, np.ndarray], counts: np.ndarray) -> Cells:
    return Cells({name: values.astype(np.int64) for name, values in columns.items()}, counts.astype(np.int64))


@dataclass(frozen=True)
class _Box:
    """A range for each column, within which a row packs into one integer."""

    lows: tuple[int, ...]
    highs: tuple[int, ...]

    @classmethod
    def around(cls, arrays: Sequence[np.ndarray]) -> "_Box":
        return cls(tuple(int(a.min()) for a in arrays), tuple(int(a.max()) + 1 for a in arrays))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(high - low for low, high in zip(self.lows, self.highs, strict=True))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def union(self, other: "_Box") -> "_Box":
        return _Box(tuple(map(min, self.lows, other.lows)), tuple(map(max, self.highs, other.highs)))

    def padded(self) -> "_Box":
        """A larger box, with room for the tails that later events will bring."""
        margins = [size // 6 + 1 for size in self.shape]
        lows = (low - m if low < 0 else max(low - m, 0) for low, m in zip(self.lows, margins, strict=True))
        return _Box(tuple(lows), tuple(high + m for high, m in zip(self.highs, margins, strict=True)))

    def keys(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        """The integer that each row packs into. The keys ascend as the rows do."""
        dtype = np.int32 if max(self.size, *map(abs, self.lows)) < 2**31 else np.int64
        keys = np.subtract(arrays[0], self.lows[0], dtype=dtype, casting="unsafe")
        for values, low, size in zip(arrays[1:], self.lows[1:], self.shape[1:], strict=True):
            keys *= size
            keys += values.astype(dtype, copy=False)
            if low:
                keys -= low
        return np.asarray(keys)

    def rows(self, keys: np.ndarray) -> list[np.ndarray]:
        """The columns of the rows that have these keys."""
        rows = []
        keys = keys.astype(np.int64, copy=False)
        for low, size in zip(self.lows[::-1], self.shape[::-1], strict=True):
            rest = keys // size
            rows.append(keys - rest * size + low)
            keys = rest
        return rows[::-1]

    def cells(self, names: Sequence[str], counts: np.ndarray) -> Cells:
        """The cells of a dense array, which has the count of each key."""
        keys = np.flatnonzero(counts != 0)
        return Cells(dict(zip(names, self.rows(keys), strict=True)), counts[keys])


class Counter:
    """Counts a stream of rows: in a dense array while that is small and pays, otherwise by sorting."""

    def __init__(self, names: Sequence[str], among: int = 1) -> None:
        """``names`` are the columns. The counter is one ``among`` so many, which share the memory for dense arrays."""
        self._names = list(names)
        self._most_dense = max(_DENSE_CELLS // among, _DENSE_CELLS // 4)
        self._parts = [Cells.empty(names)]
        self._box: _Box | None = None
        self._dense = np.zeros(0, np.int64)
        self._rows = 0

    def add(self, columns: Mapping[str, np.ndarray]) -> None:
        """Count each row of these columns once."""
        arrays = [columns[name] for name in self._names]
        if not len(arrays[0]):
            return
        self._rows += len(arrays[0])
        needed = _Box.around(arrays)
        if self._box is not None:
            needed = needed.union(self._box)
        if needed != self._box:
            if needed.padded().size > min(self._most_dense, _DENSE_CELLS_PER_ROW * self._rows):
                self.add_cells(Cells.tally(dict(zip(self._names, arrays, strict=True))))
                return
            self._flush()
            self._box = needed = needed.padded()
            self._dense = np.zeros(needed.size, np.int64)
        np.add.at(self._dense, needed.keys(arrays), 1)

    def _flush(self) -> None:
        """Move what the dense array holds to the sorted parts."""
        if self._box is not None:
            self.add_cells(self._box.cells(self._names, self._dense))
            self._box = None

    def add_cells(self, cells: Cells) -> None:
        """Put cells among the sorted parts, and add those up once enough are waiting."""
        self._parts = [*filter(len, self._parts), cells]
        if sum(map(len, self._parts[1:])) > max(len(self._parts[0]), _WAITING_CELLS):
            self._parts = [Cells.sum(self._parts)]

    def cells(self) -> Cells:
        """All that has been counted so far."""
        self._flush()
        return Cells.sum(self._parts)
