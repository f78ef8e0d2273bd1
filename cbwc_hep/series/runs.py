"""Runs of equal values in sorted arrays, and running sums over them."""

import numpy as np

# The ``starts`` of a single run that takes in everything.
ONE_RUN = np.zeros(1, dtype=int)


def run_starts(*arrays: np.ndarray) -> np.ndarray:
    """Where the runs of equal rows begin."""
    new = np.zeros(len(arrays[0]), dtype=bool)
    new[:1] = True
    for values in arrays:
        new[1:] |= values[1:] != values[:-1]
    return np.flatnonzero(new)


def sums_from_the_top(values: np.ndarray) -> np.ndarray:
    """The sum of each value and all that follow it."""
    return np.cumsum(values[::-1])[::-1]
