"""Whether the fit can be believed, and what it says in plain words."""

from typing import Any

import numpy as np

from ..result.records import Row, defined
from ..result.views import rounded
from .fit import Fit
from .mixture import Goodness

FEWEST_EVENTS = 10_000
FEWEST_TO_FIT = 1_000
_POOR_FIT = 1e-4
_MISSING_EVENTS = 15
_LOOSEST_SHARE = 0.1
_UNPHYSICAL_SIGMAS = 4

ASSUMPTIONS = (
    "at fixed volume the multiplicity is Poisson (ω = 1), and each proton either comes with one counted pion or is "
    "independent of them; terms that mix a signal with volume fluctuations are neglected. No goodness-of-fit test can "
    "be relied on to notice ω ≠ 1. The estimate is model-dependent, new in cbwc_hep and not peer-reviewed."
)


def too_few(events: int) -> str:
    return f"There are too few events: {events:,} in the fitted range, and a diagnosis needs {FEWEST_EVENTS:,}."


def cut_on_multiplicity(fit: Fit) -> str | None:
    seen = fit.mixture.multiplicity[fit.events > 0]
    below, above = fit.missing()
    if max(below, above) < _MISSING_EVENTS:
        return None
    edge, advice = (
        (seen[-1], "") if above >= _MISSING_EVENTS else (seen[0], f", or fit above the cut with --fit-min {seen[0]}")
    )
    return (
        f"The table seems cut on the multiplicity: P(M) ends at M = {edge} more sharply than any mixture of Poisson "
        f"distributions. Fill it without that cut{advice}."
    )


def refusal(fit: Fit, goodness: dict[str, Goodness], parameters: dict[str, dict[str, Any]]) -> str | None:
    """Why there can be no verdict, if so."""
    events, multiplicity = fit.events.sum(), fit.mixture.multiplicity
    if events < FEWEST_EVENTS:
        return too_few(int(events))
    if cut := cut_on_multiplicity(fit):
        return cut
    mean = np.average(multiplicity, weights=fit.events)
    variance = np.average((multiplicity - mean) ** 2, weights=fit.events)
    if not multiplicity[0] and variance <= mean * (1 + 5 * np.sqrt(2 / events)):
        return "There are no volume fluctuations to diagnose: P(M) is no wider than a Poisson distribution."
    for name, each in goodness.items():
        if each.p_value < _POOR_FIT:
            what = "P(M)" if name == "multiplicity" else f"the mean number of {name}"
            return (
                f"The fit is poor: {what} gives χ²/ndf = {each.chi2:.0f}/{each.ndf}. "
                "If trigger losses are the cause, fit above them with --fit-min."
            )
    for name, found in parameters.items():
        for symbol in "bc":
            value, error = found[symbol]["value"], found[symbol]["error"]
            highest = 1 if symbol == "b" else np.inf
            if (
                error is None
                or not -_UNPHYSICAL_SIGMAS * error - 1e-9 <= value <= highest + _UNPHYSICAL_SIGMAS * error + 1e-9
            ):
                return f"The parameters are unphysical: {symbol} = {rounded(value, error)} for {name}."
    name, found = next(iter(parameters.items()))
    if found["share"]["error"] is None or found["share"]["error"] > _LOOSEST_SHARE:
        share = rounded(*found["share"].values())
        return f"The data cannot fix the parameters: the share of {name} with a pion is {share}."
    return None


def fit_summary(goodness: dict[str, Goodness], parameters: dict[str, dict[str, Any]]) -> list[str]:
    def quality(each: Goodness) -> str:
        return f"χ²/ndf = {each.chi2:.1f}/{each.ndf}, p = {each.p_value:.2g}"

    return [f"Fit of P(M): {quality(goodness['multiplicity'])}"] + [
        f"Share of {name} that come with a counted pion: {rounded(*found['share'].values())} "
        f"({quality(goodness[name])})"
        for name, found in parameters.items()
        if found["share"]["value"] is not None
    ]


def verdict(relative: dict[str, Row], sensitivity: float) -> dict[str, Any]:
    """``relative`` has the bias of each cumulant in percent of the fitted model's fixed-volume value."""
    findings: dict[str, list[str]] = {}
    for quantity, row in relative.items():
        if row.value is None or row.error is None:
            continue
        if abs(row.value) <= max(2 * row.error, 1e-6):
            finding, amount = "shows no significant bias in", f"({rounded(row.value, row.error)}%)"
        else:
            finding = "overcorrects" if row.value < 0 else "undercorrects"
            amount = f"by {rounded(abs(row.value), row.error)}%"
        findings.setdefault(finding, []).append(f"{quantity} {amount}")
    sentences = [f"CBWC {finding} {', '.join(amounts)}." for finding, amounts in findings.items()]
    sentences.append(
        f"Each 0.1 by which ω exceeds 1 lowers the true bias of C2 by about {0.1 * sensitivity:.2g}% of C2."
    )
    return {
        "text": " ".join(sentences),
        "bias_percent": {quantity: {"value": row.value, "error": row.error} for quantity, row in relative.items()},
        "omega_sensitivity_percent": defined(sensitivity),
    }
