"""The reasons for which a diagnosis gives no verdict."""

from collections.abc import Mapping

import numpy as np

from ...analysis.study import Study
from ...basics.formatting import rounded
from ...schemas import OptionalValue
from .mixture import Goodness
from .observations import Observations
from .omega import omega_of
from .volume_fit import VolumeFit

FEWEST_EVENTS = 10_000
# With fewer events not even the parameters are fitted.
FEWEST_TO_FIT = 1_000
# If the mixture expects so many events beyond an end of P(M), where there are none, the table is cut there.
_MISSING_EVENTS = 15
# The covariance of the protons with M, over their mean, must be known to this.
_LOOSEST_SHARE = 1.0

Parameters = dict[str, dict[str, OptionalValue]]


def too_few(events: int) -> str:
    return f"There are too few events: {events:,} in the fitted range, and a diagnosis needs {FEWEST_EVENTS:,}."


def cut_on_multiplicity(fit: VolumeFit, start: int = 0) -> str | None:
    """A sentence that says so, if the table seems cut on M.

    A cut far below the ``start`` of the central range, such as a trigger makes, does no harm.
    """
    first_seen = np.flatnonzero(fit.events > 0)[0]
    below, above = fit.missing()
    if above >= _MISSING_EVENTS:
        edge, advice = fit.highest_seen, ". If it has no cut, give a lower ω with --omega"
    elif below >= _MISSING_EVENTS and 2 * first_seen >= start:
        edge, advice = first_seen, f", or fit above the cut with --fit-min {first_seen}"
    else:
        return None
    return (
        f"The table seems cut on the multiplicity: P(M) ends at M = {edge} more sharply than any mixture with "
        f"ω = {fit.mixture.omega:.3g} can. Fill it without that cut{advice}."
    )


def table_is_cut(study: Study) -> bool:
    """Whether a table lacks some multiplicities, by the options or by the shape of its P(M)."""
    population = study.population
    if study.options.fit_min > 0 or population.events.sum() < FEWEST_TO_FIT:
        return study.options.fit_min > 0
    data = Observations.of_events(population, population.data)
    return cut_on_multiplicity(VolumeFit(population, data, 0, omega_of(study).value)) is not None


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
        return (
            f"{_poor('P(M)', goodness['multiplicity'])} ω = {omega:.3g} may be more than P(M) allows. "
            "If trigger losses are the cause, fit above them with --fit-min."
        )
    count, fitted = next(iter(parameters.items()))
    if problem := count_refusal(count, goodness):
        return problem
    share = fitted["share"]
    if share["error"] is None or share["error"] > _LOOSEST_SHARE:
        return (
            f"The data cannot fix the parameters: the covariance of the {count_name(count)} with M, over their mean, "
            f"is {rounded(share['value'], share['error'])}."
        )
    return None


def count_refusal(count: str, goodness: Mapping[str, Goodness]) -> str | None:
    """A sentence that says so, if the mean of one count is poorly fitted."""
    if not goodness[count].is_poor:
        return None
    causes = "Pile-up or trigger losses can do that: see --pileup and --fit-min."
    return f"{_poor(f'the mean number of {count_name(count)}', goodness[count])} {causes}"


def count_name(count: str) -> str:
    return "net protons" if count == "net" else count


def _poor(what: str, goodness: Goodness) -> str:
    return f"The fit is poor: {what} gives χ²/ndf = {goodness.chi2:.0f}/{goodness.ndf}."
