"""What a diagnosis says, in plain words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ...basics.formatting import rounded, short
from ...result.records import defined
from ...schemas import Verdict
from .mixture import Goodness
from .omega import Omega
from .refusals import Parameters, count_name

ASSUMPTIONS = (
    "at fixed volume the multiplicity is a negative binomial, or a binomial, with one ω. The cumulants at fixed volume "
    "are fitted, and their correlation with the multiplicity has one of a few forms. The estimate is model-dependent, "
    "new in cbwc_hep and not peer-reviewed."
)
PUBLISHED_RATIOS = ("C2/C1", "C3/C2", "C4/C2")
# If the mean is less than this share of the variance, as for net protons at the LHC, the odd cumulants nearly vanish.
_SMALLEST_MEAN = 0.1


def judged_quantities(baseline: Mapping[str, float]) -> list[str]:
    """The cumulants and ratios of which a bias in percent means something, given their Poisson or Skellam values."""
    names = ["C2", "C3", "C4", *PUBLISHED_RATIOS]
    if abs(baseline["C1"]) < _SMALLEST_MEAN * baseline["C2"]:
        names = ["C2", "C4", "C2/Skellam", "C4/C2"]
    return [name for name in names if math.isfinite(baseline.get(name, math.nan))]


def fit_summary(
    omega: Omega, highest: float | None, goodness: Mapping[str, Goodness], parameters: Parameters
) -> list[str]:
    """A line on ω and the fit of P(M), and one on each count."""

    def quality(name: str) -> str:
        return f"χ²/ndf = {goodness[name].chi2:.1f}/{goodness[name].ndf}"

    if omega.taken_from:
        value = rounded(omega.value, omega.error) if omega.error else f"{omega.value:.3g}"
        on_omega = f"ω = {value}, from {omega.taken_from}"
    else:
        on_omega = "ω is not known, and is taken as 1" + (f"; P(M) allows up to {highest:.2f}" if highest else "")
    lines = [f"{on_omega}. Fit of P(M): {quality('multiplicity')}"]
    for count, fitted in parameters.items():
        if fitted["share"]["value"] is not None:
            share = rounded(fitted["share"]["value"], fitted["share"]["error"])
            lines.append(
                f"Covariance of {count_name(count)} with M at fixed volume, over their mean: {share} ({quality(count)})"
            )
    return lines


@dataclass(frozen=True)
class Percent:
    """A bias in percent ``of`` the corrected value or of the baseline.

    ``model`` is its systematic uncertainty at a known ω. An unknown ω lets it lie anywhere from ``lowest`` to
    ``highest``, which the whole ``systematic`` includes.
    """

    value: float
    error: float
    model: float
    systematic: float
    lowest: float
    highest: float
    of: Literal["corrected", "baseline"]

    @property
    def direction(self) -> int:
        """The sign of the bias if its whole range agrees on one by two standard deviations, and otherwise 0."""
        margin = max(2 * math.hypot(self.error, self.model), 1e-6)
        if self.highest < -margin:
            return -1
        return 1 if self.lowest > margin else 0

    @property
    def verb(self) -> str:
        if self.direction:
            return "undercorrects" if self.direction > 0 else "overcorrects"
        return "shows no significant bias in" if self.lowest == self.highest else "may over- or undercorrect"

    @property
    def amount(self) -> str:
        uncertainty = math.hypot(self.error, self.model)
        if self.lowest == self.highest:
            text = f"{rounded(abs(self.value) if self.direction else self.value, uncertainty)}%"
        elif self.direction:
            low, high = sorted((abs(self.lowest), abs(self.highest)))
            text = f"{short(low)} to {short(high)}% ± {short(uncertainty)}%"
        else:
            text = f"{short(self.lowest, '+')} to {short(self.highest, '+')}% ± {short(uncertainty)}%"
        return f"by {text}" if self.direction else f"({text})"


def verdict_on(percents: Mapping[str, Percent], sensitivity: float, omega_range: tuple[float, float] | None) -> Verdict:
    """The verdict on one class and species. Its words are on the ratios, or on the cumulants if there are none."""
    amounts: dict[str, list[str]] = {}
    for quantity in [name for name in percents if "/" in name] or percents:
        amounts.setdefault(percents[quantity].verb, []).append(f"{quantity} {percents[quantity].amount}")
    finding = text = " ".join(f"CBWC {verb} {', '.join(parts)}." for verb, parts in amounts.items())
    if omega_range is not None:
        text += (
            f" The ranges are for ω from {omega_range[0]:g} to {omega_range[1]:.2f}: "
            "--system with --energy, --omega or --volume would narrow them."
        )
    return {
        "text": text,
        "finding": finding,
        "bias_percent": {
            quantity: {
                "value": percent.value,
                "error": percent.error,
                "systematic": percent.systematic,
                "range": [percent.lowest, percent.highest],
                "of": percent.of,
            }
            for quantity, percent in percents.items()
        },
        "omega_sensitivity_percent": defined(sensitivity),
    }
