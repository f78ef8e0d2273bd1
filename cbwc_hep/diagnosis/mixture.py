"""P(M) as a mixture of Poisson distributions, which tells the volume's distribution at each M.

The volume is measured by y, the mean multiplicity that it gives. The mixture has atoms on a grid in √y that
is finer than the Poisson width of 1/2, and their weights are the non-parametric maximum-likelihood
estimate. Newton steps find it in a few iterations, so that every resample can be fitted to convergence.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.special import chdtrc, gammaln, pdtrc, xlogy

from ..series.basis import basis_of

_SPACING = 0.3
_TOLERANCE = 1e-2  # in the log-likelihood
_GROUP_EVENTS = 20


@dataclass(frozen=True)
class Goodness:
    chi2: float
    ndf: int

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.ndf, self.chi2)) if self.ndf > 0 else 1.0


class Mixture:
    """The mixture for multiplicities from ``lowest``, to a margin past the highest that was seen."""

    def __init__(self, seen: np.ndarray, lowest: int) -> None:
        self.multiplicity = np.arange(lowest, int((np.sqrt(seen[-1]) + 3) ** 2))
        start = max(np.sqrt(seen[0]) - 1.5, 0)
        self.atoms = np.arange(start, np.sqrt(seen[-1]) + 1, _SPACING) ** 2
        m = self.multiplicity[:, np.newaxis]
        kernel = np.exp(xlogy(m, self.atoms) - self.atoms - gammaln(m + 1.0))
        reaching = pdtrc(lowest - 1, self.atoms) if lowest else np.ones(len(self.atoms))
        self.atoms, self._kernel = self.atoms[reaching > 0], kernel[:, reaching > 0] / reaching[reaching > 0]
        self._kernel[self._kernel < 1e-100] = 1e-100  # denormal numbers are slow

    def fit(self, events: np.ndarray, start: np.ndarray | None = None) -> np.ndarray:
        """The weights of the atoms, in events, for the ``events`` at each multiplicity."""
        kernel, n = self._kernel[events > 0], events[events > 0].astype(float)
        if start is None:
            weights = np.full(len(self.atoms), n.sum() / len(self.atoms))
            for _ in range(50):  # expectation-maximisation gives a start
                weights = weights * (kernel.T @ (n / (kernel @ weights)))
        else:
            weights = start

        def cost(trial: np.ndarray) -> float:
            return float(trial.sum() - n @ np.log(kernel @ trial + 1e-300))

        for _ in range(200):
            step = _newton_target(kernel, n, weights) - weights
            before, length = cost(weights), 1.0
            while (after := cost(weights + length * step)) > before and length > 1e-6:
                length /= 2
            weights = weights + length * step
            if before - after < _TOLERANCE * length:
                break
        return weights

    def volume_cumulants(self, weights: np.ndarray, order: int) -> np.ndarray:
        """The cumulants ``[n - 1, multiplicity]`` of y, given M."""
        atoms, posterior = self.atoms[weights > 0], self._kernel[:, weights > 0] * weights[weights > 0]
        posterior /= posterior.sum(axis=1, keepdims=True)
        mean = posterior @ atoms
        basis = basis_of(order)
        cumulants = basis.derivatives(
            basis.log((basis.exp_linear(atoms - mean[:, np.newaxis]) * posterior).sum(axis=-1))
        )
        cumulants[1] = mean
        return cumulants[1:]

    def expected(self, weights: np.ndarray) -> np.ndarray:
        return self._kernel @ weights

    def goodness(self, events: np.ndarray, weights: np.ndarray) -> Goodness:
        """Pearson's χ², with sparse multiplicities grouped."""
        expected = self.expected(weights)
        reached = np.floor(np.minimum(np.cumsum(expected), expected.sum() - _GROUP_EVENTS) / _GROUP_EVENTS)
        starts = np.flatnonzero(np.diff(reached[:-1], prepend=0)) + 1
        starts = np.append(0, starts)
        seen, expected = np.add.reduceat(events, starts), np.add.reduceat(expected, starts)
        return Goodness(float(np.sum((seen - expected) ** 2 / expected)), len(starts) - int(np.count_nonzero(weights)))


def _newton_target(kernel: np.ndarray, n: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The non-negative minimum of the cost's quadratic approximation."""
    design = kernel * (np.sqrt(n) / (kernel @ weights))[:, np.newaxis]
    hessian = design.T @ design
    # An atom far from every event gets no weight, and would only spoil the scaling.
    near = np.diag(hessian) > 1e-6 / n.sum()
    scale = 1 / np.sqrt(np.diag(hessian)[near])
    ridge = 1e-10
    # NumPy's, not SciPy's: in turns, the threads of their two BLAS libraries would fight for the cores.
    lower = np.linalg.cholesky(hessian[near][:, near] * scale * scale[:, np.newaxis] + ridge * np.eye(len(scale)))
    pull = (2 * (design.T @ np.sqrt(n))[near] - 1) * scale + ridge * weights[near] / scale
    target = np.zeros(len(weights))
    target[near] = scale * nnls(lower.T, np.linalg.solve(lower, pull), maxiter=100 * len(scale))[0]
    return target
