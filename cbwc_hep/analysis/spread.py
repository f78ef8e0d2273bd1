"""Errors from the spread of resampled values."""

import numpy as np

# A value that is undefined in more of the resamples than this has no bootstrap error.
_UNDEFINED_SHARE = 0.1


def errors_from(covariance: np.ndarray) -> np.ndarray:
    """The square roots of a covariance matrix's diagonal. Rounding can leave a variance of 0 slightly negative."""
    return np.asarray(np.sqrt(np.maximum(np.diagonal(covariance, 0, -1, -2), 0)))


class Spread:
    """The running covariance of resampled values ``[resample, ..., quantity]``, some of them undefined."""

    def __init__(self) -> None:
        self._resamples = 0
        self._origin = self._pairs = self._firsts = self._seconds = np.zeros(())

    def add(self, values: np.ndarray) -> None:
        defined = np.isfinite(values)
        if not self._resamples:
            self._origin = np.where(defined, values, 0).sum(axis=0) / np.maximum(defined.sum(axis=0), 1)
        self._resamples += len(values)
        offsets = np.moveaxis(np.where(defined, values - self._origin, 0), 0, -1).copy()
        ones = np.moveaxis(defined, 0, -2).astype(float, order="C")
        self._pairs = self._pairs + ones.swapaxes(-1, -2) @ ones
        self._firsts = self._firsts + offsets @ ones
        self._seconds = self._seconds + offsets @ offsets.swapaxes(-1, -2)

    def covariance(self) -> np.ndarray:
        enough = self._pairs >= max(2, (1 - _UNDEFINED_SHARE) * self._resamples)
        pairs = np.where(enough, self._pairs, np.nan)
        return np.asarray((self._seconds - self._firsts * self._firsts.swapaxes(-1, -2) / pairs) / (pairs - 1))

    def errors(self) -> np.ndarray:
        return errors_from(self.covariance())
