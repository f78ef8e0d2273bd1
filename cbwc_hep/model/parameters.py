"""The model's six numbers. :class:`Model` adds its formulas."""

import numbers
from dataclasses import asdict, dataclass

from .. import limits
from ..errors import InputError


@dataclass(frozen=True, kw_only=True)
class Parameters:
    k: float
    nu: float
    mu: float
    lam: float = 0.0
    nubar: float = 0.0
    lambar: float = 0.0

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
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
