"""The numbers of the model. :class:`Model` adds its formulas."""

import numbers
from dataclasses import asdict, dataclass

from ..basics import limits
from ..basics.errors import InputError, share_of_baryons
from ..series.canonical_gas import CanonicalGas


@dataclass(frozen=True, kw_only=True)
class Parameters:
    k: float
    nu: float
    mu: float
    lam: float = 0.0
    nubar: float = 0.0
    lambar: float = 0.0
    baryon_share: float | None = None
    antibaryon_share: float | None = None

    def __post_init__(self) -> None:
        if self.antibaryon_share is not None and self.baryon_share is None:
            raise InputError("antibaryon_share needs baryon_share too.")
        for name, value in asdict(self).items():
            if name in ("baryon_share", "antibaryon_share"):
                object.__setattr__(self, name, None if value is None else share_of_baryons(name, value))
                continue
            if isinstance(value, bool) or not isinstance(value, numbers.Real):
                raise InputError(f"{name} must be a number, not {value!r}.")
            value = float(value)
            if name == "k" and not value > 0:
                raise InputError(f"k must be positive, or inf for a fixed volume, not {value:g}.")
            if name != "k" and not 0 <= value <= limits.MODEL_MEAN:
                raise InputError(f"{name} is a mean number, from 0 to {limits.MODEL_MEAN:,.0f}, not {value:g}.")
            object.__setattr__(self, name, value)

    @property
    def mean_multiplicity(self) -> float:
        """The mean number of pions, ⟨M⟩ = μ + λ + λ̄."""
        return self.mu + self.lam + self.lambar

    @property
    def counts(self) -> list[str]:
        return ["protons", "antiprotons"] if self.nubar or self.lambar else ["protons"]

    @property
    def gas(self) -> CanonicalGas | None:
        """All the baryons in the mean volume, counted or not. It is None unless they are conserved."""
        if self.baryon_share is None:
            return None
        share, antishare = self.baryon_share, self.antibaryon_share or self.baryon_share
        return CanonicalGas((self.nu + self.lam) / share, (self.nubar + self.lambar) / antishare, share, antishare)

    @property
    def pion_chances(self) -> tuple[float, float]:
        """The chance that a counted proton brings a counted pion, and the same for an antiproton."""
        return self.lam / (self.nu + self.lam or 1), self.lambar / (self.nubar + self.lambar or 1)
