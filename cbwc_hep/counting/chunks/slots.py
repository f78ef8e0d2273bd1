"""Numbering the keys of a stream of events, such as their multiplicities or their runs, in the order that they come."""

import numpy as np


class Slots:
    """The ``keys`` so far, ascending, and the ``slots`` that they have got."""

    def __init__(self) -> None:
        self.keys, self.slots = np.zeros(0, np.int64), np.zeros(0, np.int64)

    def __len__(self) -> int:
        return len(self.keys)

    def open(self, distinct: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slot of each of these ascending keys, and whether the key is new. New keys get the next slots."""
        places = np.searchsorted(self.keys, distinct)
        is_new = places == np.searchsorted(self.keys, distinct, side="right")
        if is_new.any():
            self.slots = np.insert(self.slots, places[is_new], len(self) + np.arange(is_new.sum()))
            self.keys = np.insert(self.keys, places[is_new], distinct[is_new])
            places = np.searchsorted(self.keys, distinct)
        return self.slots[places], is_new


def distinct_keys(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys in ascending order, and the position of each event's among them."""
    lowest = int(keys.min())
    span = int(keys.max()) - lowest + 1
    if span > 10 * len(keys):  # Within that span, a tally is faster than sorting.
        return np.unique(keys, return_inverse=True)
    offsets = np.subtract(keys, lowest, dtype=np.intp)
    occurs = np.zeros(span, bool)
    occurs[offsets] = True
    return np.flatnonzero(occurs) + lowest, (np.cumsum(occurs) - 1).take(offsets)
