"""The method ``intensive``: strongly intensive cumulants (E. Sangaline, arXiv:1505.00261).

Let X be a species and Y a reference, both sums over the same independent sources, and independent of each other at a
fixed volume. Their joint cumulants give the two series

    A(s) = Σ C(n+1,0)·sⁿ/n!   and   B(s) = Σ C(n,1)·sⁿ/n!.

The volume's fluctuations are the same factor in both. So B(0)·A(s)/B(s) = Σ Cₙ₊₁·sⁿ/n! has the cumulants of X at the
mean volume. We take that in each bin, and average as CBWC does.

The k-statistics of A and B have no bias, but their ratio has one in a small bin. A/B is the same in every bin, so it is
also that of their averages over a *stretch* of neighbouring bins. With ``kstat``, the bins are thus joined into
stretches in which the bias is negligible, and this brings no volume fluctuations back.
"""

import math
from functools import cached_property, partial

import numpy as np

from ..analysis.estimate import Estimate, average, averaged_in_runs, transformed
from ..analysis.joining import Groups
from ..analysis.measure import ClassMeasurement, ClassValues
from ..analysis.samples import Sample
from ..analysis.study import Study
from ..basics.errors import listing
from ..result.records import Row
from ..series.basis import basis_of
from ..series.observables import PAIR_ORDER, Observable, Quantities, Single, divide, is_baseline, is_raw_moment
from ..series.referenced import Referenced
from ..series.sums import Sums

METHOD = "intensive"
# If the mean of Y in a stretch has the relative variance v, C4 has a bias of about 12·v·C1², and in a class of N events
# the error 5·C1²/√N. So with v under 1/(this·√N), the bias is under a twentieth of the error.
_PRECISION_PER_ROOT_OF_EVENTS = 50
# A class gets no value unless the mean of its reference is so many standard errors from 0.
_LEAST_SIGNIFICANCE = 10
# A drift of ⟨X⟩/⟨Y⟩ counts from so many standard errors.
_SIGNIFICANT_DRIFT = 5
# A reference whose variance in the bins is below this share of its mean is a function of the multiplicity.
_LEAST_VARIANCE = 1e-9


def intensive_rows(study: Study) -> list[Row] | None:
    """The rows of the method, if the table was filled with a reference."""
    reference = study.table.summed.reference
    if reference is None:
        return None
    part = study.only(study.population.referenced, _IntensiveMeasurement)
    rows: list[Row] = []
    withheld: dict[str, list[str]] = {}
    for measurement, measured in zip(part.measurements, part.values, strict=True):
        assert isinstance(measurement, _IntensiveMeasurement)
        name = measurement.centrality.name
        rows += [row for row in measured.rows if not is_raw_moment(row.quantity)]
        study.added_covariances |= {(name, *key): matrix for key, matrix in measured.matrices.items()}
        if len(measurement.lows) and measurement.objection:
            withheld.setdefault(measurement.objection, []).append(name)
    for observable in study.population.referenced:
        pairs = zip(part.measurements, part.values, strict=True)
        if names := [each.centrality.name for each, measured in pairs if _drifts(each, observable, measured)]:
            study.notes.append(
                f"In class {listing(names)}, the mean of {observable.member.name} is not proportional to that of the "
                "reference from bin to bin, so intensive is biased there by more than its error."
            )
    if study.table.variations or study.default is not None:
        study.added_deviations |= part.deviations
    for objection, names in withheld.items():
        study.notes.append(f"intensive is withheld in class {listing(names)}: the reference {objection}.")
    return rows


class _IntensiveMeasurement(ClassMeasurement):
    """The measurement of one class, whose observables are the species beside their reference."""

    methods = (METHOD,)

    def reported(self, observable: Observable) -> Single:
        assert isinstance(observable, Referenced)
        return Single(observable.member, self.options.order)

    def estimates(
        self, observable: Observable, sample: Sample, *, for_delta_method: bool = False
    ) -> dict[str, tuple[Estimate, Sums]]:
        binned, single = self._binned(observable, sample), self.reported(observable)
        weights = self._weights(binned.bins)
        joint = averaged_in_runs(
            self._in_groups(observable, binned, sample, for_delta_method), weights, self._stretches
        )
        intensive = transformed(joint, partial(_intensive, single, 1 if self.objection else PAIR_ORDER))
        return {METHOD: (average(single, intensive, self._stretches.total(weights), self.options.ratios), binned.bins)}

    def bias_from_drift(self, observable: Referenced) -> float:
        """The bias of C2 if ⟨X⟩/⟨Y⟩ drifts significantly with the multiplicity, and otherwise 0.

        The method subtracts C(1,1)·⟨X⟩/⟨Y⟩ from C(2,0), where C(1,1)·d⟨X⟩/d⟨Y⟩ would be right.
        """
        binned = self._binned(observable, self.population.data)
        weights, values = self._weights(binned.bins), binned.grouped.values(observable, "moments").values
        used = weights > 0
        shares = weights[used] / weights[used].sum()
        x, y, xx, xy, yy = (values[f"C({term})"][used] for term in ("1,0", "0,1", "2,0", "1,1", "0,2"))
        multiplicity = self._mean_multiplicity(self.groups)[used]
        lever, ratio = shares * (multiplicity - shares @ multiplicity), divide(shares @ x, shares @ y)
        drift = lever @ (x - ratio * y)
        variance = (lever**2 / shares) @ (xx - 2 * ratio * xy + ratio**2 * yy) / self.worth
        if used.sum() < 2 or not drift**2 > _SIGNIFICANT_DRIFT**2 * variance:
            return 0.0
        return float(divide(shares @ xy * drift, lever @ y))

    @cached_property
    def _reference(self) -> tuple[np.ndarray, float]:
        """The reference's sum over the events of each group, and its variance within the groups over its mean."""
        observable, data = self.population.observables[0], self.population.data
        binned = self._binned(observable, data)
        values, weights = binned.grouped.values(observable, "moments").values, self._weights(binned.bins)
        means, variances = (np.where(weights > 0, values[name], 0) for name in ("C(0,1)", "C(0,2)"))
        totals = self.worth * weights * means / (weights.sum() or 1)
        return totals, float(divide(weights @ variances, np.abs(weights @ means)))

    @cached_property
    def objection(self) -> str | None:
        """What speaks against the reference in this class, as the end of a sentence."""
        totals, omega = self._reference
        if self.is_too_small or not self.used.any():
            return None
        if omega < _LEAST_VARIANCE:
            return "does not vary within a bin, so it is a function of the multiplicity"
        if not abs(totals.sum()) > _LEAST_SIGNIFICANCE**2 * omega:
            return f"has a mean that is not {_LEAST_SIGNIFICANCE} standard errors from 0"
        return None

    @cached_property
    def _stretches(self) -> Groups:
        """The runs of groups in which the ratio is taken. For the plug-in estimator, each group is one."""
        totals, omega = self._reference
        if self.options.estimator != "kstat" or self.objection or not omega > _LEAST_VARIANCE:
            return Groups.of_single_bins(len(totals))
        needed = _PRECISION_PER_ROOT_OF_EVENTS * math.sqrt(self.worth) * omega
        ends = np.cumsum(np.clip(totals * np.sign(totals.sum()), 0, None))
        starts, done = [0], 0.0
        while (last := int(np.searchsorted(ends, done + needed))) < len(ends) and ends[-1] - ends[last] >= needed:
            starts.append(last + 1)
            done = ends[last]
        return Groups(np.array(starts), len(totals))


def _drifts(measurement: ClassMeasurement, observable: Referenced, measured: ClassValues) -> bool:
    """Whether the drift of ⟨X⟩/⟨Y⟩ in a class biases C2 by more than its error."""
    assert isinstance(measurement, _IntensiveMeasurement)
    errors = [row.error for row in measured.rows if (row.species, row.quantity) == (observable.member.name, "C2")]
    return any(error and abs(measurement.bias_from_drift(observable)) > error for error in errors)


def _intensive(single: Single, highest: int, joint: Quantities) -> Quantities:
    """The quantities of a species from its ``joint`` cumulants with the reference. Above ``highest`` they are NaN."""
    basis = basis_of(PAIR_ORDER - 1)
    a, b = (basis.from_derivatives(np.stack([joint[f"C({n + 1 - y},{y})"] for n in range(PAIR_ORDER)])) for y in (0, 1))
    # A bin whose reference is 0 in every event shows no volume fluctuations, and keeps its plain cumulants.
    b = b / np.where(b[0].real == 0, 1, b[0])
    cumulants = basis.derivatives(basis.multiply(a, basis.exp(-basis.log(b))))

    series = np.full((single.basis.size, *cumulants.shape[1:]), np.nan, cumulants.dtype)
    for place, cumulant in zip(single.cumulant_names.values(), cumulants[:highest], strict=False):
        series[place] = cumulant
    quantities = single.quantities(single.basis.from_derivatives(series))
    return quantities | {name: joint[name] for name in quantities.keys() & joint.keys() if is_baseline(name)}
