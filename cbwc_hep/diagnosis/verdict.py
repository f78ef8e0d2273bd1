"""Whether the fit can be believed, and what it says in plain words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..formatting import rounded, short
from ..result.records import defined
from ..schemas import OptionalValue, Verdict
from .fit import VolumeFit
from .mixture import Goodness
from .omega import Omega

FEWEST_EVENTS = 10_000
FEWEST_TO_FIT = 1_000
_MISSING_EVENTS = 15
_LOOSEST_SHARE = 1.0

ASSUMPTIONS = (
    "at fixed volume the multiplicity is a negative binomial with one ω, and the protons are Poisson, with any "
    "correlation to it; terms that mix a signal with volume fluctuations are neglected. The estimate is "
    "model-dependent, new in cbwc_hep and not peer-reviewed."
)

Parameters = dict[str, dict[str, OptionalValue]]


def too_few(events: int) -> str:
    return f"There are too few events: {events:,} in the fitted range, and a diagnosis needs {FEWEST_EVENTS:,}."


def cut_on_multiplicity(fit: VolumeFit, start: int = 0) -> str | None:
    """A sentence that says so, if the table seems cut on M.

    A cut far below the ``start`` of the central range, such as a trigger makes, does no harm.
    """
    seen = np.flatnonzero(fit.events > 0)
    below, above = fit.missing()
    if 2 * seen[0] < start:
        below = 0
    if max(below, above) < _MISSING_EVENTS:
        return None
    edge, advice = (
        (fit.highest_seen, "")
        if above >= _MISSING_EVENTS
        else (seen[0], f", or fit above the cut with --fit-min {seen[0]}")
    )
    return (
        f"The table seems cut on the multiplicity: P(M) ends at M = {edge} more sharply than any mixture with "
        f"ω = {fit.mixture.omega:.3g} can. Fill it without that cut{advice}."
    )


def refusal(
    fit: VolumeFit, start: int, events: int, goodness: Mapping[str, Goodness], parameters: Parameters
) -> str | None:
    """The reason why there can be no verdict for any species, or None."""
    if events < FEWEST_EVENTS:
        return too_few(events)
    omega, multiplicity = fit.mixture.omega, np.arange(len(fit.events))
    mean = np.average(multiplicity, weights=fit.events)
    variance = np.average((multiplicity - mean) ** 2, weights=fit.events)
    if cut := cut_on_multiplicity(fit, start):
        return cut
    if not fit.mixture.lowest and variance <= omega * mean * (1 + 5 * np.sqrt(2 / events)):
        return f"There are no volume fluctuations to diagnose: P(M) is no wider than ω = {omega:.3g} makes it."
    if goodness["multiplicity"].is_poor:
        causes = f"ω = {omega:.3g} may be more than P(M) allows. " if omega > 1 else ""
        causes += "If trigger losses are the cause, fit above them with --fit-min."
        return f"{_poor('P(M)', goodness['multiplicity'])} {causes}"
    name, found = next(iter(parameters.items()))
    if problem := count_refusal(name, goodness):
        return problem
    if found["share"]["error"] is None or found["share"]["error"] > _LOOSEST_SHARE:
        share = rounded(found["share"]["value"], found["share"]["error"])
        return f"The data cannot fix the parameters: the covariance of the {name} with M, over their mean, is {share}."
    return None


def count_refusal(count: str, goodness: Mapping[str, Goodness]) -> str | None:
    if not goodness[count].is_poor:
        return None
    causes = "Pile-up or trigger losses can do that: see --pileup and --fit-min."
    return f"{_poor(f'the mean number of {count}', goodness[count])} {causes}"


def _poor(what: str, goodness: Goodness) -> str:
    return f"The fit is poor: {what} gives χ²/ndf = {goodness.chi2:.0f}/{goodness.ndf}."


def fit_summary(
    omega: Omega, highest: float | None, goodness: Mapping[str, Goodness], parameters: Parameters
) -> list[str]:
    def quality(test: Goodness) -> str:
        return f"χ²/ndf = {test.chi2:.1f}/{test.ndf}"

    if omega.source:
        source = (
            f"ω = {rounded(omega.value, omega.error) if omega.error else f'{omega.value:.3g}'}, from {omega.source}"
        )
    else:
        source = "ω is not known, and is taken as 1" + (f"; P(M) allows up to {highest:.2f}" if highest else "")
    return [f"{source}. Fit of P(M): {quality(goodness['multiplicity'])}"] + [
        f"Covariance of {name} with M at fixed volume, over their mean: "
        f"{rounded(found['share']['value'], found['share']['error'])} "
        f"({quality(goodness[name])})"
        for name, found in parameters.items()
        if found["share"]["value"] is not None
    ]


@dataclass(frozen=True)
class Percent:
    """A bias in percent of the truth. An unknown ω lets it lie anywhere from ``lowest`` to ``highest``."""

    value: float
    error: float
    model: float
    systematic: float
    lowest: float
    highest: float

    @property
    def finding(self) -> str:
        """The verb of the verdict. It names a direction only if the whole range agrees, by two standard deviations."""
        margin = max(2 * math.hypot(self.error, self.model), 1e-6)
        if self.highest < -margin:
            return "overcorrects"
        if self.lowest > margin:
            return "undercorrects"
        return "shows no significant bias in" if self.lowest == self.highest else "may over- or undercorrect"

    @property
    def amount(self) -> str:
        has_direction, uncertainty = self.finding.endswith("corrects"), math.hypot(self.error, self.model)
        if self.lowest == self.highest:
            text = rounded(abs(self.value) if has_direction else self.value, uncertainty)
            return f"by {text}%" if has_direction else f"({text}%)"
        low, high = sorted(map(abs, (self.lowest, self.highest))) if has_direction else (self.lowest, self.highest)
        sign = "" if has_direction else "+"
        text = f"{short(low, sign)} to {short(high, sign)}% ± {short(uncertainty)}%"
        return f"by {text}" if has_direction else f"({text})"


def verdict(
    percents: Mapping[str, Percent],
    bases: Mapping[str, Literal["corrected", "baseline"]],
    sensitivity: float,
    highest_omega: float | None,
) -> Verdict:
    """The verdict in words. ``bases`` says whether each percentage is of the corrected value or of the baseline."""
    findings: dict[str, list[str]] = {}
    for quantity, percent in percents.items():
        findings.setdefault(percent.finding, []).append(f"{quantity} {percent.amount}")
    finding = " ".join(f"CBWC {name} {', '.join(amounts)}." for name, amounts in findings.items())
    advice = "" if highest_omega is None else (
        f" The ranges are for ω from 1 to {highest_omega:.2f}: "
        "--system with --energy, --omega or --volume would narrow them."
    )  # fmt: skip
    return {
        "text": finding + advice,
        "finding": finding,
        "bias_percent": {
            quantity: {
                "value": percent.value,
                "error": percent.error,
                "systematic": percent.systematic,
                "range": [percent.lowest, percent.highest],
                "of": bases[quantity],
            }
            for quantity, percent in percents.items()
        },
        "omega_sensitivity_percent": defined(sensitivity),
    }
