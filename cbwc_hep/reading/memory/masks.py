"""The events and the tracks that ``ak.mask`` hides."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import awkward as ak
import numpy as np

from ...basics.errors import InputError, listing
from ...expressions.columns import Column, as_column


@dataclass
class _Collection:
    """Columns whose lists have the same ``sizes``, and for each of them by name which tracks it lacks."""

    sizes: np.ndarray
    missing: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def hidden(self) -> np.ndarray:
        return np.asarray(np.all(list(self.missing.values()), axis=0))


class Masks:
    """What is hidden in some columns.

    An event is hidden if it lacks a list of tracks, or every number. A track is hidden if it is missing in every column
    of its collection. Any other missing value, such as the largest pT of no tracks, is NaN and hides nothing.
    """

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self._events = _hidden_events(list(arrays.values()))
        self.hidden_events = int(self._events.sum())
        self._collections: list[_Collection] = []
        lists = {path: array for path, array in arrays.items() if isinstance(array, ak.Array) and array.ndim > 1}
        if any(_lacks_tracks(path, array) for path, array in lists.items()):
            for path, array in lists.items():
                if (collection := self._collection_of(array)) is None:
                    self._collections.append(collection := _Collection(_sizes(array)))
                collection.missing[path] = ak.to_numpy(ak.flatten(ak.is_none(array, axis=1)))
        partly = [
            path
            for each in self._collections
            for path, missing in each.missing.items()
            if (missing > each.hidden).any()
        ]
        self.notes = []
        if partly:
            self.notes.append(
                f"Some tracks are None in {listing(partly)}, but not in their other columns. Such a value is NaN, and "
                "the track still meets conditions with != or not. To leave tracks out, write tracks[mask]."
            )

    def _collection_of(self, array: ak.Array) -> _Collection | None:
        return next((each for each in self._collections if np.array_equal(each.sizes, _sizes(array))), None)

    def applied(self, path: str, array: Any) -> Column:
        """An array as a column, without what is hidden."""
        if isinstance(array, ak.Array) and array.ndim > 1 and (collection := self._collection_of(array)):
            array = ak.fill_none(array, [], axis=0)[ak.unflatten(~collection.hidden, collection.sizes)]
        column = as_column(path, array)
        return column.kept(~self._events) if self.hidden_events and len(column) == len(self._events) else column


def _sizes(array: ak.Array) -> np.ndarray:
    return np.asarray(ak.to_numpy(ak.fill_none(ak.num(array), 0)))


def _lacks_tracks(path: str, array: ak.Array) -> bool:
    """Whether any element of an array's lists is None."""
    layout = array.layout.content if array.layout.is_option or array.layout.is_indexed else array.layout
    if not (layout.is_list and layout.content.is_option):
        return False
    if array.ndim > 2:
        raise InputError(
            f"{path} holds a list, or None, in the place of each track, as when whole events are masked by a condition "
            "on tracks. Write events[mask], or put the tracks together with ak.zip."
        )
    return bool(ak.any(ak.is_none(array, axis=1)))


def _hidden_events(arrays: list[Any]) -> np.ndarray:
    lengths = {len(array) for array in arrays if hasattr(array, "__len__")}
    if len(lengths) != 1:
        return np.zeros(0, bool)  # The caller names the columns that differ.
    lacks_all, lacks_a_list = np.True_, np.False_
    for array in arrays:
        missing: Any = np.False_
        if isinstance(array, ak.Array) and array.layout.is_option:
            missing = ak.to_numpy(ak.is_none(array))
            if array.ndim > 1:
                lacks_a_list = lacks_a_list | missing
        elif isinstance(array, np.ma.MaskedArray) and array.ndim == 1:
            missing = np.ma.getmaskarray(array)
        lacks_all = lacks_all & missing
    return np.atleast_1d(lacks_all | lacks_a_list)
