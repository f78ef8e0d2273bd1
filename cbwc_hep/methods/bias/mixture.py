"""P(M) as a mixture of negative binomials of one ω, which tells the volume's distribution at each M.

The volume is measured by y, the mean multiplicity that it gives; the variance is ω·y. The mixture has atoms on a
grid in √y that is finer than the width √ω/2, and their weights are the non-parametric maximum-likelihood
estimate. Newton steps find it in a few iterations, so that every resample can be fitted to convergence.
"""

from dataclasses import dataclass

import numpy as np

from ...basics.numerics import chdtrc, nnls
from ...multiplicity.at_fixed_volume import probabilities

_SPACING = 0.3
_TOLERANCE = 1e-2  # in the log-likelihood
_RANGE_EVENTS = 20
_POOR_FIT = 1e-4


@dataclass(frozen=True)
class Goodness:
    chi2: float
    ndf: int

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.ndf, self.chi2)) if self.ndf > 0 else 1.0

    @property
    def is_poor(self) -> bool:
        return self.p_value < _POOR_FIT


class Mixture:
    """A mixture that is fitted from the multiplicity ``lowest``.

    Its arrays run over M from 0 to a margin past the highest that was ``seen``. ``kernel[atom, M]`` is P(M | y), and
    ``reaching`` is each atom's chance to lie in the fitted range.
    """

    def __init__(self, seen: np.ndarray, lowest: int, omega: float) -> None:
        self.lowest, self.omega = lowest, omega
        width, first, last = np.sqrt(omega), np.sqrt(max(seen[0], lowest)), np.sqrt(seen[-1])
        self.atoms = np.arange(max(first - 1.5 * width, 0), last + width, _SPACING * width) ** 2
        self.kernel = probabilities(self.atoms, omega, int((last + 4 * max(width, 1)) ** 2 + 10 * omega))
        self.reaching = self.kernel[:, lowest:].sum(axis=1)
        self._fitted = (self.kernel[:, lowest:] / self.reaching[:, np.newaxis]).T.copy()

    def laid_out(self, multiplicity: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Values at some multiplicities as an array over all, with 0 below the fitted range."""
        out = np.zeros((*values.shape[:-1], self.kernel.shape[1]))
        out[..., multiplicity] = values
        out[..., : self.lowest] = 0
        return out

    def fit(self, events: np.ndarray, start: np.ndarray | None = None) -> np.ndarray:
        """The weights of the atoms, in events, for the ``events`` at each multiplicity."""
        events = events[self.lowest :]
        kernel, n = self._fitted[events > 0], events[events > 0].astype(float)
        if start is None:
            weights = np.full(len(self.atoms), n.sum() / len(self.atoms))
            for _ in range(50):  # expectation-maximisation gives a start
                weights = weights * (kernel.T @ (n / (kernel @ weights)))
        else:
            weights = start * self.reaching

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
        return np.asarray(weights / self.reaching)

    def expected(self, weights: np.ndarray) -> np.ndarray:
        return np.asarray(weights @ self.kernel)

    def log_likelihood(self, events: np.ndarray, weights: np.ndarray) -> float:
        expected = self.expected(weights)[self.lowest :]
        return float(events[self.lowest :].clip(0) @ np.log(expected + 1e-300) - expected.sum())

    def goodness(self, events: np.ndarray, variance: np.ndarray, weights: np.ndarray, start: int) -> Goodness:
        """Pearson's χ² from the multiplicity ``start``, with sparse multiplicities taken together."""
        expected = self.expected(weights)[start:]
        reached = np.floor(np.minimum(np.cumsum(expected), expected.sum() - _RANGE_EVENTS) / _RANGE_EVENTS)
        starts = np.append(0, np.flatnonzero(np.diff(reached[:-1], prepend=0)) + 1)
        seen, spread, expected = (
            np.add.reduceat(values, starts) for values in (events[start:], variance[start:], expected)
        )
        # Weights and subtracted pile-up make the variance differ from the count.
        variances = expected * np.where(spread > 0, spread / np.maximum(seen, 0.1 * expected + 1e-9), 1) + 1e-9
        parameters = np.count_nonzero(weights[self.atoms >= start])
        return Goodness(float(np.sum((seen - expected) ** 2 / variances)), len(starts) - int(parameters))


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
