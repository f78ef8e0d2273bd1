"""Which of many measurements of one quantity stand out from the rest.

The values are taken to scatter about a common centre with the variance error² + scatter², where the scatter is what
all good runs share. The search starts from the runs near the median, which no outlier can move. It fits the centre and
the scatter to those, admits every run that agrees with the fit, and repeats until no more come in.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

# At most about this share of clean samples get a false alarm, however many runs and quantities they have.
FALSE_ALARMS = 0.01
# With fewer runs, there is no majority that could show the centre and the scatter.
FEWEST_RUNS = 3
# The search starts from the runs within so many standard deviations of the median.
_START_WITHIN = 3.0
_MEDIAN_OF_ABSOLUTE_NORMAL = NormalDist().inv_cdf(0.75)
_ROUNDS = 30
# The degrees of freedom grow by this factor times the statistical share of a run's variance.
_GAIN_IN_FREEDOM = 2
# An error is at least this share of the largest value, so that the rounding of a constant makes no outlier.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Measured:
    """One quantity in each run: its ``values``, their statistical ``errors``, and the ``skewness`` of those errors."""

    values: np.ndarray
    errors: np.ndarray
    skewness: np.ndarray


@dataclass(frozen=True)
class Judged:
    """What the runs have in common, and how far each is from it.

    Attributes:
        centre: The value of a usual run.
        scatter: The standard deviation between good runs, beyond their statistical errors.
        significance: Each run's distance from the centre, in standard deviations of a normal distribution.
        lowest: The lowest value at which each run would still pass.
        highest: The highest such value.
    """

    centre: float
    scatter: float
    significance: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray


def threshold_for(tests: int) -> float:
    """The significance beyond which a run is an outlier, if so many values are tested in all."""
    return -NormalDist().inv_cdf(FALSE_ALARMS / (2 * max(tests, 1)))


def judge(measured: Measured, threshold: float) -> Judged:
    """Hold each of at least ``FEWEST_RUNS`` runs against the others."""
    values = measured.values
    variances = np.maximum(measured.errors, _ROUNDING * max(np.abs(values).max(), 1)) ** 2
    distances = np.abs(values - np.median(values))
    # Each run needs some scatter to lie within the usual distance, and half of the runs should.
    shared = max(float(np.median((distances / _MEDIAN_OF_ABSOLUTE_NORMAL) ** 2 - variances)), 0)
    is_good = distances <= _START_WITHIN * np.sqrt(variances + shared)
    while True:
        judged = _judged_by(is_good, measured, variances, threshold)
        admitted = ~is_good & (np.abs(judged.significance) <= threshold)
        if not admitted.any():
            return judged
        is_good |= admitted


def _judged_by(is_good: np.ndarray, measured: Measured, variances: np.ndarray, threshold: float) -> Judged:
    """Every run's significance, with the centre and the scatter of the runs that are taken for good."""
    centre, shared = _centre_and_shared_variance(measured.values[is_good], variances[is_good])
    weights = 1 / (variances[is_good] + shared)
    # The shared variance is raised by its own error, or a very large run would be judged by more than is known.
    totals = variances + shared + np.sqrt(2 / np.sum(weights**2)) + 1 / weights.sum()
    widths, skewness = np.sqrt(totals), measured.skewness * (variances / totals) ** 1.5
    # A width that rests on few runs makes the pulls Student's t. Its statistical part does not rest on them.
    statistical_share = float(np.median(variances[is_good] * weights))
    freedom = max(int(is_good.sum()) - 1, 1) * (1 + _GAIN_IN_FREEDOM * statistical_share)

    pulls = (measured.values - centre) / widths
    distances = _without_skew(np.abs(pulls), np.sign(pulls) * skewness)
    reach = _student_from_normal(threshold, freedom)
    return Judged(
        centre,
        float(np.sqrt(shared)),
        np.sign(pulls) * _normal_from_student(distances, freedom),
        centre - widths * _with_skew(reach, -skewness),
        centre + widths * _with_skew(reach, skewness),
    )


def _centre_and_shared_variance(values: np.ndarray, variances: np.ndarray) -> tuple[float, float]:
    """The estimates of restricted maximum likelihood, by iteration from the plain variance."""
    shared = float(np.var(values))
    for _ in range(_ROUNDS):
        weights = 1 / (variances + shared)
        centre = np.average(values, weights=weights)
        excess = np.average((values - centre) ** 2 - variances, weights=weights**2)
        shared = max(float(excess + 1 / weights.sum()), 0)
    return float(centre), shared


def _without_skew(distances: np.ndarray, skewness: np.ndarray) -> np.ndarray:
    """Distances on the long side of a skewed distribution, as the normal ones with the same tail.

    This is the cube root of Wilson and Hilferty. The mean of a small run has such a tail, and its short side is taken
    as normal.
    """
    skewness = np.maximum(skewness, _ROUNDING)
    normal = 6 / skewness * np.expm1(np.log1p(skewness * distances / 2) / 3) + skewness / 6
    return np.asarray(np.minimum(distances, normal))


def _with_skew(distance: float, skewness: np.ndarray) -> np.ndarray:
    """The inverse of :func:`_without_skew`."""
    skewness = np.maximum(skewness, _ROUNDING)
    step = skewness * (distance - skewness / 6) / 6
    return np.asarray(np.maximum(distance, 2 / skewness * step * (3 + 3 * step + step**2)))


def _normal_from_student(t: np.ndarray, freedom: float) -> np.ndarray:
    """The normal deviate with the same tail as Student's t, by Wallace's approximation."""
    return np.asarray((8 * freedom + 1) / (8 * freedom + 3) * np.sqrt(freedom * np.log1p(t**2 / freedom)))


def _student_from_normal(z: float, freedom: float) -> float:
    """The inverse of :func:`_normal_from_student`."""
    return float(np.sqrt(freedom * np.expm1((z * (8 * freedom + 3) / (8 * freedom + 1)) ** 2 / freedom)))
