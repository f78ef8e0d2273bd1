"""How protons depend on the multiplicity and on the volume: N = Binomial(M, b) + Poisson(c·y).

For any function w,  ⟨w(M)·N⟩ = b·⟨w(M)·M⟩ + c·⟨w(M − 1)·M⟩.  Only first moments of N enter, so no
fluctuation signal is used up. Two functions fix b and c, and more of them test the model.
"""

import numpy as np

from .mixture import Goodness

_TEST_FUNCTIONS = 10


class Coupling:
    """The equations on consecutive multiplicities, where the volume has the mean ``volume``."""

    def __init__(self, multiplicity: np.ndarray, volume: np.ndarray) -> None:
        self._m = multiplicity.astype(float)
        lowest = self._m[0]
        # The functions vanish smoothly below the fitted range.
        self._ramp = np.clip((self._m - lowest) / (2 * np.sqrt(lowest)), 0, 1) if lowest else np.ones(len(self._m))
        self._functions = np.stack([self._ramp, self._ramp * (volume - self._m) / (self._m + 1)])

    def _terms(self, functions: np.ndarray) -> np.ndarray:
        """The factors of b and of c: ``[parameter, function, multiplicity]``."""
        return np.stack([functions, np.pad(functions[:, :-1], ((0, 0), (1, 0)))]) * self._m

    def solve(self, events: np.ndarray, protons: np.ndarray) -> np.ndarray:
        """(b, c), from the events and the sum of N at each multiplicity."""
        return np.linalg.lstsq((self._terms(self._functions) @ events).T, self._functions @ protons, rcond=None)[0]

    def goodness(self, events: np.ndarray, protons: np.ndarray, squares: np.ndarray) -> Goodness:
        """Hansen's J, on triangular functions between quantiles of M."""
        quantiles = np.searchsorted(np.cumsum(events), np.linspace(0.005, 0.995, _TEST_FUNCTIONS) * events.sum())
        knots = np.unique(self._m[quantiles])
        functions = self._ramp * np.stack([np.interp(self._m, knots, unit) for unit in np.eye(len(knots))])
        terms = self._terms(functions)
        model = np.tensordot(self.solve(events, protons), terms, 1)
        cross = (functions * protons) @ model.T
        covariance = (functions * squares) @ functions.T - cross - cross.T + (model * events) @ model.T
        variances, axes = np.linalg.eigh(covariance)
        kept = variances > 1e-12 * max(variances.max(), 1.0)
        whiten = (axes[:, kept] / np.sqrt(variances[kept])).T
        design, target = whiten @ (terms @ events).T, whiten @ (functions @ protons)
        residual = target - design @ np.linalg.lstsq(design, target, rcond=None)[0]
        return Goodness(float(residual @ residual), max(int(kept.sum()) - 2, 0))
