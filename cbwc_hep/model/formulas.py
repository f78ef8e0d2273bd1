"""The cumulant generating functions of the paper, as power series.

They are written in u = eᵗ − 1 and v = eˢ − 1. With s = −t they are those of net protons, and with u = t
they generate factorial cumulants. The paper's Stirling sums are their Taylor coefficients.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..series.basis import Basis
from ..series.observables import Observable
from .parameters import Parameters


@dataclass(frozen=True)
class GeneratingFunctions:
    """The generating functions of a model for one species.

    ``u`` and ``v`` are the series of a proton and an antiproton.
    """

    model: Parameters
    basis: Basis
    u: np.ndarray
    v: np.ndarray

    @classmethod
    def of(cls, model: Parameters, observable: Observable, *, factorial: bool = False) -> "GeneratingFunctions":
        basis = observable.basis
        u, v = (observable.poisson_series(name) for name in ("protons", "antiprotons"))
        kept = np.equal(basis.degrees, 1) if factorial else 1
        return cls(model, basis, u * kept, v * kept)

    def _gamma(self, shape: float, z: np.ndarray) -> np.ndarray:
        """The series −shape·log(1 − z/shape), which averages z over a Gamma-distributed volume.

        At a fixed volume it is z.
        """
        return z if math.isinf(shape) else -shape * self.basis.log(-z / shape)

    def true(self) -> np.ndarray:
        """G_true = (ν + λ)·u + (ν̄ + λ̄)·v."""
        m = self.model
        return np.asarray((m.nu + m.lam) * self.u + (m.nubar + m.lambar) * self.v)

    def full(self) -> np.ndarray:
        """G_vol = −k·log(1 − G_true/k)."""
        return self._gamma(self.model.k, self.true())

    def _resonances(self) -> np.ndarray:
        """log(1 + (λ·u + λ̄·v)/⟨M⟩): what each counted pion brings."""
        m = self.model
        if not m.mean_multiplicity:
            return np.asarray(0 * self.u)
        series = self.basis.log(m.lam / m.mean_multiplicity * self.u + m.lambar / m.mean_multiplicity * self.v)
        if m.mean_multiplicity in (m.lam, m.lambar):  # whole numbers then, and the zeros must be exact
            return self.basis.from_derivatives(np.rint(self.basis.derivatives(series)))
        return series

    def _primordial(self) -> np.ndarray:
        """−(k + ⟨M⟩)·log(1 − (ν·u + ν̄·v)/(k + ⟨M⟩))."""
        m = self.model
        return self._gamma(m.k + m.mean_multiplicity, m.nu * self.u + m.nubar * self.v)

    def cbwc(self) -> np.ndarray:
        """G_CBWC, for all multiplicities in bins of width 1."""
        return np.asarray(self.model.mean_multiplicity * self._resonances() + self._primordial())

    def in_bins(self, multiplicity_cumulants: np.ndarray) -> np.ndarray:
        """The series ``[term, bin]`` for bins in which M has the cumulants ``[n - 1, bin]``.

        The paper's g(t, s; M) is linear in M, g = g₀ + M·d. So in any bin G = g₀ + K(d), where K
        generates the cumulants of M.
        """
        m = self.model
        primordial = self._primordial()
        offset = primordial / (1 + m.mean_multiplicity / m.k)
        slope = self._resonances() + primordial / (m.k + m.mean_multiplicity)
        return np.asarray(offset[:, np.newaxis] + self.basis.compose(multiplicity_cumulants, slope[:, np.newaxis]))


def mean_volume(model: Parameters, mean_multiplicity: float) -> float:
    """⟨x⟩ = (k + M)/(k + μ + λ + λ̄) for events of multiplicity M."""
    return 1 + (mean_multiplicity - model.mean_multiplicity) / (model.k + model.mean_multiplicity)
