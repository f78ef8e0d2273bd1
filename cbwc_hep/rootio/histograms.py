"""Histograms of ROOT, hist and boost-histogram, all in one sparse form."""

import math
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics import limits
from ..basics.errors import InputError, located
from .files import open_root, split_object
from .objects import Objects
from .protocols import StoredObject
from .pyroot import as_uproot

if TYPE_CHECKING:
    from hist import Hist

HISTOGRAM_CLASS = re.compile(r"TH[123][CSILFD]$|THn(Sparse)?T<|TProfile([23]D)?$")
_STORAGES = {"char": "C", "short": "S", "int": "I", "float": "F"}


def first_integers(edges: np.ndarray) -> np.ndarray:
    """The first whole number at or above each edge, which rounding may have left a little too high."""
    return np.asarray(np.ceil(edges - 1e-6).astype(np.int64))


@dataclass(frozen=True)
class Axis:
    """An axis of a histogram. If its bins have ``labels``, these say what they hold, and the edges mean nothing."""

    edges: np.ndarray
    titles: tuple[str, ...]
    labels: tuple[str, ...] | None = None

    @property
    def size(self) -> int:
        return len(self.edges) - 1

    def labelled_number(self, bin_number: int) -> int | None:
        """The whole number that is a bin's label, or None if its label is something else."""
        text = (self.labels[bin_number] if self.labels else "").strip().replace("−", "-")
        return int(float(text)) if re.fullmatch(r"[-+]?[0-9]{1,15}(\.0*)?", text) else None

    def holds(self, bin_number: int, value: int | None) -> bool:
        """Whether a value lies between the edges of a bin."""
        return value is not None and bool(self.edges[bin_number] <= value < self.edges[bin_number + 1])


@dataclass(frozen=True)
class Histogram:
    """A histogram as its filled ``bins[axis, n]``, which are counted from 0: −1 is the underflow, and an axis's size
    its overflow.

    ``storage`` is the letter that ends the names of ROOT's classes. A profile's contents are its means. ``entries`` is
    how often ROOT says that it was filled.
    """

    axes: list[Axis]
    bins: np.ndarray
    contents: np.ndarray
    variances: np.ndarray | None
    storage: str = "D"
    is_profile: bool = False
    entries: float | None = None

    @property
    def inside(self) -> np.ndarray:
        """Whether each filled bin lies within the axes."""
        sizes = np.array([[axis.size] for axis in self.axes])
        return np.asarray(np.logical_and.reduce((self.bins >= 0) & (self.bins < sizes)))

    def dense(self) -> np.ndarray:
        """The contents within the axes."""
        shape = [axis.size for axis in self.axes]
        if math.prod(shape) > limits.HISTOGRAM_CELLS:
            raise InputError(
                f"The histogram has {math.prod(shape):,} bins, past the limit of {limits.HISTOGRAM_CELLS:,}."
            )
        values = np.zeros(shape)
        values[tuple(self.bins[:, self.inside])] = self.contents[self.inside]
        return values


def load_histogram(reference: str) -> Histogram:
    """The histogram ``file.root:name``."""
    path, name = split_object(reference)
    if name is None:
        raise InputError(f"Expected FILE.root:HISTOGRAM, not {reference!r}.")
    with open_root(path) as directory:
        found = Objects(directory, path).get(name)
        with located(reference):
            return as_histogram(found)


def as_histogram(stored: Any) -> Histogram:
    """The sparse form of a histogram of uproot, PyROOT, hist or boost-histogram."""
    if isinstance(stored, Histogram):
        return stored
    stored = as_uproot(stored)
    if not hasattr(stored, "classname"):
        if not hasattr(stored, "axes") or not hasattr(stored, "values"):
            raise InputError(f"Expected a histogram, not {type(stored).__name__}.")
        return _from_boost(stored)
    if not HISTOGRAM_CLASS.match(stored.classname):
        raise InputError(f"This is a {stored.classname}, not a histogram with rectangular bins.")
    histogram = _from_thn(stored) if stored.classname.startswith("THn") else _from_th1(stored)
    return replace(histogram, entries=float(stored.member("fEntries")))


def _sparse(
    axes: list[Axis],
    contents: np.ndarray,
    variances: np.ndarray | None,
    first: ArrayLike = -1,
    storage: str = "D",
    is_profile: bool = False,
) -> Histogram:
    """The sparse form of dense arrays, whose axes start at the bins ``first``."""
    contents = np.asarray(contents, dtype=float)
    filled = np.nonzero(contents if variances is None else (contents != 0) | (variances != 0))
    bins = np.array(filled) + np.reshape(first, (-1, 1))
    return Histogram(
        axes, bins, contents[filled], None if variances is None else variances[filled], storage, is_profile
    )


def _from_boost(stored: "Hist[Any]") -> Histogram:
    axes = []
    for axis in stored.axes:
        titles = tuple(str(getattr(axis, name, "")) for name in ("name", "label"))
        labels = tuple(str(value) for value in axis) if axis.traits.discrete else None
        axes.append(Axis(np.asarray(axis.edges, float), titles, labels))
    first = [-int(axis.traits.underflow) for axis in stored.axes]
    return _sparse(
        axes, stored.values(flow=True), stored.variances(flow=True), first, is_profile=stored.kind != "COUNT"
    )


def _axis(axis: Any) -> Axis:
    edges = np.asarray(axis.edges(), float)
    # A label carries the number of its bin, from 1, since only some bins may have one.
    stored = list(axis.member("fLabels", none_if_missing=True) or ())
    texts = {label.all_members.get("@fUniqueID") or place: str(label).strip() for place, label in enumerate(stored, 1)}
    labels = tuple(texts.get(number, "") for number in range(1, len(edges))) if any(texts.values()) else None
    labelled = Axis(edges, (str(axis.member("fTitle")),), labels)
    if all(labelled.holds(place, labelled.labelled_number(place)) for place, label in enumerate(labels or ()) if label):
        return replace(labelled, labels=None)  # Labels that agree with their bins only serve as ticks.
    return labelled


def _from_th1(stored: StoredObject) -> Histogram:
    is_profile = stored.classname.startswith("TProfile")
    dimensions = int(stored.classname[-2]) if stored.classname != "TProfile" else 1
    axes = [_axis(stored.member(f"f{letter}axis")) for letter in "XYZ"[:dimensions]]

    def cube(flat: object) -> np.ndarray:
        return np.array(flat, dtype=float).reshape([axis.size + 2 for axis in axes[::-1]]).T

    # A profile keeps its sums in the array of the histogram that it derives from.
    storage = stored.bases[0] if is_profile else stored
    contents = cube(storage.bases[-1])
    variances = cube(squares) if len(squares := stored.member("fSumw2")) and not is_profile else None
    buffer = np.asarray(stored.member("fBuffer"), dtype=float)
    if len(buffer) and buffer[0] > 0:  # a negative number says that the bins have these entries already
        if is_profile or any(axis.edges[0] >= axis.edges[-1] for axis in axes):
            raise InputError("Its entries are still in its buffer. Call BufferEmpty() before writing it.")
        weights, *points = buffer[1:][: int(buffer[0]) * (dimensions + 1)].reshape(-1, dimensions + 1).T
        bins = tuple(np.searchsorted(axis.edges, x, side="right") for axis, x in zip(axes, points, strict=True))
        variances = contents.copy() if variances is None else variances
        np.add.at(contents, bins, weights)
        np.add.at(variances, bins, weights**2)
    if is_profile:
        entries = cube(stored.member("fBinEntries"))
        contents = contents / np.where(entries == 0, np.inf, entries)
    return _sparse(axes, contents, variances, storage=stored.classname[-1], is_profile=is_profile)


def _from_thn(stored: StoredObject) -> Histogram:
    axes = [_axis(axis) for axis in stored.member("fAxes")]
    element = stored.classname.partition("<")[2].removesuffix(">")
    storage = _STORAGES.get(element.lower().removesuffix("_t"), element.removeprefix("TArray"))
    weighted = stored.member("fTsumw2") >= 0
    if "Sparse" not in stored.classname:
        shape = [axis.size + 2 for axis in axes]

        def cube(name: str) -> np.ndarray:
            flat = np.asarray(stored.member(name).member("fData"), dtype=float)
            return flat.reshape(shape) if len(flat) else np.zeros(shape)

        return _sparse(axes, cube("fArray"), cube("fSumw2") if weighted else None, storage=storage)

    # Each bin's coordinates are packed into as few bits as the axes need, lowest bit first.
    ends = np.cumsum([(axis.size + 2).bit_length() for axis in axes])
    bins, contents, variances = [np.zeros((len(axes), 0), np.int64)], [np.zeros(0)], [np.zeros(0)]
    for chunk in stored.member("fBinContent"):
        packed = np.asarray(chunk.member("fCoordinates")).view(np.uint8)
        bits = np.unpackbits(packed.reshape(-1, chunk.member("fSingleCoordinateSize")), axis=1, bitorder="little")
        bins.append(np.array([part @ 2 ** np.arange(part.shape[1]) for part in np.split(bits, ends, axis=1)[:-1]]) - 1)
        contents.append(np.asarray(chunk.member("fContent"), dtype=float)[: len(bits)])
        if weighted:
            variances.append(np.asarray(chunk.member("fSumw2"), dtype=float)[: len(bits)])
    squares = np.concatenate(variances) if weighted else None
    return Histogram(axes, np.concatenate(bins, axis=1), np.concatenate(contents), squares, storage)
