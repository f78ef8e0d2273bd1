"""Runs of equal values in sorted arrays."""

import numpy as np


def run_starts(*arrays: np.ndarray) -> np.ndarray:
    """Where the runs of equal rows begin."""
    new = np.zeros(len(arrays[0]), dtype=bool)
    new[:1] = True
    for values in arrays:
        new[1:] |= values[1:] != values[:-1]
    return np.flatnonzero(new)
