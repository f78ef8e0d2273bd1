"""A species at a fixed volume y, and what that makes of it at each multiplicity.

The logarithm of its joint generating function with M is that of M alone, plus a series in t whose coefficients depend
on y and are polynomials in z − 1. A factor z − 1 acts on P(M | y) as the difference Δf(M) = f(M − 1) − f(M). The
coefficients of Δ⁰ are the true cumulants, and the others are the correlation with M.
"""

import numpy as np

from ...series.observables import Observable
from .mixture import Mixture
from .yields import difference

# Where the mixture expects fewer events than this, it says nothing of the multiplicity.
_FEWEST_EXPECTED = 1e-6


class VolumeAverage:
    """Averages over the volumes at each of these multiplicities, for the atoms' ``weights[resample, atom]``."""

    def __init__(self, mixture: Mixture, weights: np.ndarray, multiplicity: np.ndarray, powers: int) -> None:
        """``powers`` is the number of powers of Δ, from Δ⁰, that will be needed."""
        self.atoms, self.powers, self._weights = mixture.atoms, powers, weights
        kernels = [mixture.kernel]
        while len(kernels) < powers:
            kernels.append(difference(kernels[-1]))
        self._kernels = np.stack(kernels)[..., np.minimum(multiplicity, mixture.kernel.shape[1] - 1)]
        expected = weights @ self._kernels[0]
        self.is_known = expected > _FEWEST_EXPECTED
        self._per_event = self.is_known / np.maximum(expected, _FEWEST_EXPECTED)

    def of(self, polynomial: np.ndarray) -> np.ndarray:
        """The mean ``[…, resample, M]`` of a function of the volume, given as ``[…, power of Δ, resample, atom]``."""
        powers = polynomial.shape[-3]
        return np.asarray(
            np.tensordot(polynomial * self._weights, self._kernels[:powers], ([-3, -1], [0, 1])) * self._per_event
        )


class FixedVolumeModel:
    """The logarithm ``log[term, power of Δ, resample, atom]`` for one species, to which terms are added."""

    def __init__(self, observable: Observable, average: VolumeAverage, resamples: int) -> None:
        self.observable, self._average, self.is_known = observable, average, average.is_known
        self.log = np.zeros((observable.basis.size, average.powers, resamples, len(average.atoms)))
        self._moments = np.zeros((observable.basis.size, *average.is_known.shape))
        self._moments[0] = 1
        # exp(log), and the number of its terms that no later addition can change.
        self._exp, self._final = np.zeros(self.log.shape), 1
        self._exp[0, 0] = 1

    def add(self, series: np.ndarray, polynomial: np.ndarray) -> None:
        """Add a ``series`` in t, times a function of the volume that is given as ``[power of Δ, resample, atom]``."""
        for term in np.flatnonzero(series):
            self.log[term, : len(polynomial)] += series[term] * polynomial[: self._average.powers]
            self._final = min(self._final, int(term))

    def moments(self, centre: np.ndarray, order: int) -> np.ndarray:
        """The mean series ``[term, resample, M]`` of an event about a ``centre[x or y, M]``, right up to this order."""
        basis, powers = self.observable.basis, self._average.powers
        needed = sum(degree <= order for degree in basis.degrees)
        for term in range(self._final, needed):  # the recursion of Basis.exp, in which a product is one of polynomials
            self._exp[term] = 0
            for i, j in basis.pairs[term][1:]:
                for power in np.flatnonzero(self.log[i].any(axis=(1, 2))):
                    factor = basis.degrees[i] / basis.degrees[term] * self.log[i, power]
                    self._exp[term, power:] += factor * self._exp[j, : powers - power]
            self._moments[term] = self._average.of(self._exp[term])
        self._final = max(self._final, needed)
        return basis.multiply(self._moments, basis.exp_linear(*-centre)[:, np.newaxis])

    def true(self) -> np.ndarray:
        """The fixed-volume cumulant series ``[term, resample, M]``, averaged over the volumes at each multiplicity."""
        return self._average.of(self.log[:, :1])
