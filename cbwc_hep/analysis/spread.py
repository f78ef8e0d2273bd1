"""Errors from the spread of the values of resamples or subsamples."""

from typing import Literal

import numpy as np

# Whose values spread: resamples of all the events, subsamples alone, or all the events but one subsample.
Spreading = Literal["bootstrap", "subsamples", "jackknife"]

# A value that is undefined in more of the samples than this has no error. A jackknife needs every one of its values.
_UNDEFINED_SHARE = {"bootstrap": 0.1, "subsamples": 0.1, "jackknife": 0.0}


def errors_from(covariance: np.ndarray) -> np.ndarray:
    """The square roots of a covariance matrix's diagonal. Rounding can leave a variance of 0 slightly negative."""
    return np.asarray(np.sqrt(np.maximum(np.diagonal(covariance, 0, -1, -2), 0)))


def variance_factor(spreading: Spreading, samples: np.ndarray | int) -> np.ndarray | float:
    """The variance of the whole sample's value, over the sum of the squared deviations of so many ``samples``."""
    if spreading == "jackknife":
        return (samples - 1) / samples
    return 1 / (samples - 1) / (samples if spreading == "subsamples" else 1)


class Spread:
    """The covariance of some quantities, from a stream of their values ``[sample, ..., quantity]``, some undefined."""

    def __init__(self, spreading: Spreading = "bootstrap") -> None:
        self._spreading, self._samples = spreading, 0
        self._origin = self._pairs = self._firsts = self._seconds = np.zeros(())

    def add(self, values: np.ndarray) -> None:
        defined = np.isfinite(values)
        if not self._samples:
            self._origin = np.where(defined, values, 0).sum(axis=0) / np.maximum(defined.sum(axis=0), 1)
        self._samples += len(values)
        offsets = np.moveaxis(np.where(defined, values - self._origin, 0), 0, -1).copy()
        ones = np.moveaxis(defined, 0, -2).astype(float, order="C")
        self._pairs = self._pairs + ones.swapaxes(-1, -2) @ ones
        self._firsts = self._firsts + offsets @ ones
        self._seconds = self._seconds + offsets @ offsets.swapaxes(-1, -2)

    def covariance(self) -> np.ndarray:
        enough = self._pairs >= max(2, (1 - _UNDEFINED_SHARE[self._spreading]) * self._samples)
        pairs = np.where(enough, self._pairs, np.nan)
        squares = self._seconds - self._firsts * self._firsts.swapaxes(-1, -2) / pairs
        return np.asarray(squares * variance_factor(self._spreading, pairs))

    def errors(self) -> np.ndarray:
        return errors_from(self.covariance())
