"""The range of P(M) that a Glauber fit takes.

The lower a fit starts, the better it fixes the cross-section, until the trigger's losses spoil it. So several starts
are tried, and the lowest is taken that fits about as well as any.
"""

from dataclasses import dataclass

import numpy as np

from ...basics.errors import InputError
from ..distribution import Distribution, in_units
from .collisions import collide
from .nuclei import System
from .solution import FEWEST_EVENTS, Prior, Solution, fitted_edges, priors_for, solve

# These are shares of the knee.
_STARTS = (0.08, 0.12, 0.17, 0.23, 0.30, 0.40, 0.50)
# This share of the events is left out at the top, where pile-up and the tails of the detector's response lie.
_LEFT_OUT_AT_THE_TOP = 1e-3
# A χ²/ndf is good up to this multiple of what the statistics alone would give.
_GOOD_CHI2 = 1.5
# A χ²/ndf may also exceed the best by a margin. It is the first of these if statistics make all the errors of the bins,
# and the second if the model's roughness does.
_MARGINS = (0.3, 0.45)


@dataclass(frozen=True)
class ChosenRange:
    """The fits from which a range was chosen.

    Attributes:
        best: The fit of that range.
        rivals: The fits of the same range with the other priors.
        other_starts: The fits that show the drift with the start, each with the weight of its squared distance.
        is_last_resort: Whether lower starts were tried, and only the highest has passed.
        passing_start: If the user's start does not pass, the lowest one that does.
    """

    best: Solution
    rivals: list[Solution]
    other_starts: list[tuple[float, Solution]]
    is_last_resort: bool
    passing_start: int | None = None


def chosen_range(system: System, data: Distribution, fit_min: int, fit_max: int | None) -> ChosenRange:
    """Fit every candidate range, and choose one. ``fit_min`` and ``fit_max`` fix its ends, unless 0 or None."""
    by_start: list[list[Solution]] = []  # for each start, the solution with each prior, the best first
    latest: dict[Prior, np.ndarray] = {}
    for edges in _candidates(data, fit_min, fit_max):
        solutions = [
            solve(system, collide(system), data, edges, prior, latest.get(prior)) for prior in priors_for(system)
        ]
        latest = {solution.prior: solution.parameters for solution in solutions}
        by_start.append(sorted(solutions, key=lambda solution: solution.cost))

    lowest_chi2 = min(solutions[0].reduced_chi2 for solutions in by_start)
    passing = [number for number, solutions in enumerate(by_start) if _passes(solutions[0], lowest_chi2)]
    chosen = 0 if fit_min else passing[0]
    best, *rivals = by_start[chosen]

    def with_prior_of_best(number: int) -> Solution:
        return next(solution for solution in by_start[number] if solution.prior == best.prior)

    others = [(1.0, with_prior_of_best(number)) for number in passing if number > chosen]
    if chosen > 0:
        # A distortion moves χ² as the square of what it moves a result by. So this weight scales the start that has
        # just failed down to a distortion that would have passed.
        failed = with_prior_of_best(chosen - 1)
        others.append((1 / max((failed.reduced_chi2 - best.reduced_chi2) / _margin(best), 1), failed))
    other_starts = [(weight / len(others), solution) for weight, solution in others]
    passing_start = None if chosen == passing[0] else int(by_start[passing[0]][0].edges[0])
    return ChosenRange(best, rivals, other_starts, 0 < chosen == len(by_start) - 1, passing_start)


def _margin(solution: Solution) -> float:
    return float(np.interp(1 - solution.statistical_share, [0, 1], _MARGINS))


def _passes(solution: Solution, lowest_chi2: float) -> bool:
    """Whether a fit is good. A large sample that fits has a χ²/ndf far below 1, since each bin has its tolerance."""
    return solution.reduced_chi2 <= max(_GOOD_CHI2 * solution.statistical_share, lowest_chi2 + _margin(solution))


def _candidates(data: Distribution, fit_min: int, fit_max: int | None) -> list[np.ndarray]:
    """The edges of the bins of each range that can be fitted, from the lowest start."""
    if fit_max is None:
        weights = data.mass.clip(0)
        highest = int(np.quantile(data.multiplicity, 1 - _LEFT_OUT_AT_THE_TOP, weights=weights, method="inverted_cdf"))
    else:
        highest = min(fit_max, int(data.multiplicity[-1]))
    # A table may be cut below some multiplicity, and nothing is known of the events there.
    first_seen = int(data.multiplicity[np.argmax(data.mass > 0)])
    starts = sorted({max(round(share * data.knee), first_seen, 1) for share in _STARTS})
    if fit_min:  # The higher starts still show the drift.
        starts = [fit_min, *(start for start in starts if start > fit_min)]
    ranges = [edges for start in starts if (edges := fitted_edges(data, start, highest)) is not None]
    if not ranges or (fit_min and fitted_edges(data, fit_min, highest) is None):
        inside = np.count_nonzero((data.multiplicity >= starts[0]) & (data.multiplicity <= highest))
        low, high = in_units(starts[0], data.step), in_units(highest, data.step)
        raise InputError(
            f"A Glauber fit needs {FEWEST_EVENTS} events in 7 or more bins, and from M = {low} to {high} "
            f"there are {data.effective_events(starts[0]):,.0f} over {inside} multiplicities."
        )
    return ranges
