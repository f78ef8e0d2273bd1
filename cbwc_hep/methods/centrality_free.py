"""The method ``centrality-free``: a fit of P(N) over all events, which needs no classes.

The idea is Z. Wang's ("A centrality-independent framework for revealing genuine higher-order cumulants in heavy-ion
collisions"). The distribution is Σ P(V)·P(N | V) over the volumes V. Here P(N | V) has the generating function

    exp(Σ Fₖ(V)·(z − 1)ᵏ/k!),

in which each factorial cumulant Fₖ is V times a polynomial in V. A class gets the cumulants at its mean volume.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..analysis.classes import members
from ..analysis.study import Study
from ..basics.errors import listing
from ..multiplicity.glauber.fit import GlauberFit
from ..result.records import CentralityClass, Row, defined, rows_from
from ..series.basis import basis_of
from ..series.observables import IMAGINARY_STEP, Quantities, Single, divide
from ..series.species import PROTON_SPECIES
from ..table.cells import Cells
from ..table.values import volumes_of

METHOD = "centrality-free"
# The fit has so many factorial cumulants, and gives no higher cumulant.
_ORDERS = 4
# The value comes from the first of these degrees that fits, and the next higher one enters its uncertainty.
_DEGREES = (0, 1)
_LEAST_P_VALUE = 1e-4
_BIN_EVENTS = 20
_MOST_PARTICLES = 1000
# The fit starts where the events near the trigger's threshold are under this share of those with the same N.
_SHARE_NEAR_THRESHOLD = 0.01
# A trigger is taken to record every event above this share of the highest multiplicities.
_PERIPHERY = 0.2


class _WithheldError(Exception):
    """The reason why a species gets no value."""


@dataclass(frozen=True, eq=False)
class _Volumes:
    """A distribution of the volume, with its ``shares`` at some ``values``, and the mean in each class by name.

    A mean is NaN if the trigger has changed it by an unknown amount. ``above_threshold`` is the mean of all the events
    that the trigger does not touch.
    """

    values: np.ndarray
    shares: np.ndarray
    means: Mapping[str, float]
    above_threshold: float


class _Histogram(NamedTuple):
    """The ``events`` with a number of particles from each of the ``starts`` to the next. The last bin has no end."""

    starts: np.ndarray
    events: np.ndarray


class _Fit:
    """The maximum-likelihood fit of a histogram, with polynomials of some ``degree``.

    The parameters are θ[k − 1, j] in Fₖ = v·Σ θ·(v − 1)ʲ, where v is the volume over the ``unit``.
    """

    def __init__(self, data: _Histogram, volumes: _Volumes, unit: float, start: np.ndarray) -> None:
        self._data, self._volumes, self._unit, self._shape = data, volumes, unit, start.shape
        self._length = 2 ** math.ceil(math.log2(2 * data.starts[-1] + 32))
        z_less_1 = np.expm1(-2j * np.pi * np.fft.rfftfreq(self._length))
        self._of_z = np.array([z_less_1**k / math.factorial(k) for k in range(1, len(start) + 1)])
        self._of_volume = self._powers(volumes.values)
        found = optimize.least_squares(
            lambda flat: self._residuals(flat)[0],
            start.ravel(),
            lambda flat: self._residuals(flat)[1],
            x_scale="jac",
            max_nfev=200,
        )
        self.parameters = found.x.reshape(self._shape)
        self.chi2, self.ndf = 2 * float(found.cost), len(data.events) - 1 - start.size
        # The rows are the parameters' steps of one standard error along the axes of their covariance.
        scale = np.linalg.norm(found.jac, axis=0) + 1e-300
        _, singular, axes = np.linalg.svd(found.jac / scale, full_matrices=False)
        self._steps = (axes / np.maximum(singular, 1e-14)[:, np.newaxis] / scale).reshape(-1, *self._shape)

    @property
    def is_good(self) -> bool:
        return bool(special.chdtrc(self.ndf, self.chi2) > _LEAST_P_VALUE)

    def refitted(
        self, *, data: _Histogram | None = None, volumes: _Volumes | None = None, orders: int = 0, degrees: int = 0
    ) -> "_Fit":
        """The fit of other ``data``, with other ``volumes``, or with so many more ``orders`` or ``degrees``."""
        start = np.pad(self.parameters, ((0, orders), (0, degrees)))
        return _Fit(data or self._data, volumes or self._volumes, self._unit, start)

    def _powers(self, volume: np.ndarray) -> np.ndarray:
        """v·(v − 1)ʲ as ``[j, volume]``."""
        v = volume / self._unit
        return np.asarray(v * (v - 1) ** np.arange(self._shape[1])[:, np.newaxis])

    def _residuals(self, flat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bins' signed roots of the Poisson deviance, and their derivatives ``[bin, parameter]``.

        The squares add up to −2·log L, up to a constant. The model is scaled to the events in the fitted range.
        """
        exponent = (flat.reshape(self._shape) @ self._of_volume).T @ self._of_z
        # No distribution has a generating function above 1. The bound keeps a wild step of the fit finite.
        terms = self._volumes.shares[:, np.newaxis] * np.exp(np.minimum(exponent.real, 30) + 1j * exponent.imag)
        slopes = (self._of_z[:, np.newaxis] * (self._of_volume @ terms)).reshape(len(flat), -1)
        binned = np.add.reduceat(np.fft.irfft(np.vstack([terms.sum(axis=0), slopes])), self._data.starts, axis=1)
        shares, events = np.maximum(binned[0], 1e-14), self._data.events
        expected = events.sum() * shares / shares.sum()
        log_slopes = binned[1:] / shares - binned[1:].sum(axis=1, keepdims=True) / shares.sum()
        residuals = np.sign(expected - events) * np.sqrt(2 * np.maximum(special.kl_div(events, expected), 0))
        is_close = np.abs(residuals) < 1e-3  # There the residual is (expected − events)/√expected.
        by_log = np.where(is_close, np.sqrt(expected), (expected - events) / np.where(is_close, 1, residuals))
        return residuals, (by_log * log_slopes).T

    def quantities(self, single: Single, efficiency: float, volume: float) -> tuple[Quantities, np.ndarray]:
        """The quantities of a species at a volume, and their covariance matrix."""
        moved = self.parameters + 1j * IMAGINARY_STEP * self._steps
        factorial = (moved @ self._powers(np.array([volume])))[..., 0].T[:_ORDERS]
        factorial /= efficiency ** np.arange(1.0, len(factorial) + 1)[:, np.newaxis]
        basis = basis_of(single.basis.order)
        series = basis.compose(factorial, single.poisson_series(single.member.counts[0])[:, np.newaxis])
        series[_ORDERS + 1 :] = np.nan
        found = single.with_ratios(single.quantities(series))
        shifts = np.array([values.imag for values in found.values()]) / IMAGINARY_STEP
        return {name: values[0].real for name, values in found.items()}, shifts @ shifts.T


def centrality_free_rows(study: Study) -> list[Row] | None:
    """The rows of the method, if it was asked for."""
    if not study.options.centrality_free:
        return None
    rows: list[Row] = []
    for observable in study.population.observables:
        if not isinstance(observable, Single) or observable.member == study.table.summed.reference:
            continue
        try:
            _check_applies(study, observable)
            rows += _rows_of(study, observable)
        except _WithheldError as reason:
            study.notes.append(f"{METHOD} is withheld for {observable.species}: {reason}.")
    return rows


def _check_applies(study: Study, single: Single) -> None:
    table = study.table
    if not single.member.is_number:
        raise _WithheldError("it takes a number of particles, and no difference or charge")
    if single.species not in PROTON_SPECIES:
        raise _WithheldError("a table keeps P(N) only of protons. Give this count as --protons")
    if table.has_weights or study.pileup:
        raise _WithheldError("it takes no weights or pile-up")
    efficiency = table.efficiency.nodes().get(single.member.counts[0])
    if table.summed.has_proton_species or (efficiency is not None and efficiency.columns):
        raise _WithheldError("it takes at most a constant efficiency")
    if not table.volume_cells and _glauber_fit(study) is None:
        raise _WithheldError("P(V) needs --volume, or a good Glauber fit")
    if table.volume_cells and not table.volume_cells[1].columns["volume"].any():
        raise _WithheldError("the volume is 0 in every event")
    if _ends_sharply(study.population.events[::-1]):
        raise _WithheldError("P(M) ends sharply, so the events seem to be cut on the multiplicity")


class _Fits:
    """The ``best`` fit of one species, and the others from which its systematic uncertainty comes."""

    def __init__(self, study: Study, single: Single) -> None:
        (count,), cells, threshold = single.member.counts, study.table.cells, _threshold(study)
        multiplicity = cells.columns["multiplicity"]
        self._single, self._cells, self.data = single, cells, _histogram(cells, count, threshold)
        self._efficiency = float(study.table.efficiency.at(multiplicity[:1]).get(count, [1])[0])
        (_, self._volumes), *self._alternatives = study.shared(_volumes)

        start = np.zeros((_ORDERS, 1))
        start[0] = self._mean_number(multiplicity >= threshold)
        self.best = _best_fit(_Fit(self.data, self._volumes, self._volumes.above_threshold, start))
        self._wider = [self.best.refitted(degrees=1), self.best.refitted(orders=2)]
        if _glauber_fit(study) is None:  # Nothing then tells whether a trigger has lost peripheral events.
            top = np.quantile(multiplicity, 0.99, weights=cells.counts, method="inverted_cdf")
            self._wider.append(self.best.refitted(data=_histogram(cells, count, max(threshold, _PERIPHERY * top))))
        # Most of the Glauber fit's alternatives have the same P(V), and differ only in the classes' means.
        distinct = {other.shares.tobytes(): other for _, other in self._alternatives}
        self._refits = {key: self.best.refitted(volumes=other) for key, other in distinct.items()}

    def _mean_number(self, cells: np.ndarray | slice) -> float:
        numbers = self._cells.columns[self._single.member.counts[0]]
        return float(np.average(numbers[cells], weights=self._cells.counts[cells]))

    def in_class(self, centrality: CentralityClass) -> tuple[list[Row], np.ndarray] | None:
        """The rows of a class and the covariance of their quantities, or None if the trigger's losses reach it."""
        name, volume = centrality.name, self._volumes.means[centrality.name]
        mean = self._mean_number(members(self._cells.columns["multiplicity"], centrality))
        if np.isnan(volume) or mean < self.data.starts[0]:
            return None
        values, covariance = self.best.quantities(self._single, self._efficiency, volume)

        def moved(fit: _Fit, at: float) -> tuple[np.ndarray, np.ndarray]:
            """The squared shifts of the quantities in another fit or at another volume, and their variances there."""
            others, of_others = fit.quantities(self._single, self._efficiency, at)
            return np.subtract([*others.values()], [*values.values()]) ** 2, of_others.diagonal()

        # P(N) as a whole can hide a wrong yield in one class. So the volume that gives the class's own mean counts too.
        squares = moved(self.best, volume * float(divide(np.array(mean / self._efficiency), values["C1"])))[0]
        for fit in self._wider:  # Its shift counts, and so does what it cannot tell from noise.
            shifts, variances = moved(fit, volume)
            squares += shifts + np.maximum(variances - covariance.diagonal(), 0)
        for weight, other in self._alternatives:
            squares += weight * moved(self._refits[other.shares.tobytes()], other.means[name])[0]
        errors = dict(zip(values, np.sqrt(covariance.diagonal()), strict=True))
        rows = zip(rows_from(name, self._single.species, METHOD, values, errors), np.sqrt(squares), strict=True)
        return [replace(row, systematic=defined(systematic)) for row, systematic in rows], covariance


def _rows_of(study: Study, single: Single) -> list[Row]:
    """Fit one species, and give its rows in the classes that the fit reaches."""
    fits, size = _Fits(study, single), len(single.cumulant_names)
    rows, unreached = [], []
    for centrality in (measurement.centrality for measurement in study.measurements if len(measurement.lows)):
        if (found := fits.in_class(centrality)) is None:
            unreached.append(centrality.name)
        else:
            rows += found[0]
            study.added_covariances[centrality.name, single.species, METHOD] = found[1][:size, :size]
    note = (
        f"{METHOD} fits {single.species} from N = {fits.data.starts[0]}, with polynomials of degree "
        f"{fits.best.parameters.shape[1] - 1}: χ²/ndf = {fits.best.chi2:.0f}/{fits.best.ndf}."
    )
    if unreached:
        note += f" Class {listing(unreached)} lies where the trigger may lose events, and has no value."
    study.notes.append(note)
    return rows


def _best_fit(fit: _Fit) -> _Fit:
    """The fit of the lowest degree that is good, starting from that of degree 0."""
    for degree in _DEGREES:
        fit = fit.refitted(degrees=1) if degree else fit
        if fit.is_good:
            return fit
    raise _WithheldError(f"the fit of P(N) is poor, with χ²/ndf = {fit.chi2:.0f}/{fit.ndf}")


def _glauber_fit(study: Study) -> GlauberFit | None:
    return study.classification.good_fit if study.classification else None


def _ends_sharply(events: np.ndarray) -> bool:
    """Whether a distribution has more ``events`` at its first multiplicity than any tail would."""
    return bool(events[0] >= _BIN_EVENTS)


def _threshold(study: Study) -> int:
    """The multiplicity below which events may be missing."""
    population, fit = study.population, _glauber_fit(study)
    threshold = int(population.multiplicity[0]) if _ends_sharply(population.events) else 0
    if fit is None:
        return threshold
    if fit.shows_losses:
        return max(threshold, fit.lowest)
    if study.table.volume_cells:
        return threshold
    efficiency, error = fit.trigger_efficiency
    # The Glauber fit would overlook a loss of this share, and a trigger loses the lowest multiplicities.
    unnoticed = np.searchsorted(np.cumsum(population.events) / study.table.events, min(1 - efficiency + 2 * error, 0.5))
    return max(threshold, min(int(population.multiplicity[unnoticed]) + 1, fit.lowest))


def _histogram(cells: Cells, count: str, threshold: float) -> _Histogram:
    """P(N) above the reach of the events near a ``threshold`` in the multiplicity, in bins that are not sparse."""
    number, events = np.minimum(cells.columns[count], _MOST_PARTICLES), cells.counts
    is_near_threshold = cells.columns["multiplicity"] < threshold + 2 * math.sqrt(threshold)
    every, near = (np.bincount(number, events * among) for among in (1, is_near_threshold))
    reached = np.flatnonzero((near > _SHARE_NEAR_THRESHOLD * every) & (every >= _BIN_EVENTS))
    first = int(reached.max(initial=-1)) + 1
    if every[_MOST_PARTICLES:].sum() >= _BIN_EVENTS:
        raise _WithheldError(f"it is limited to {_MOST_PARTICLES:,} particles in an event")
    starts, held = [first], 0.0
    for value in range(first, len(every)):
        held += every[value]
        if held >= _BIN_EVENTS and every[value + 1 :].sum() >= _BIN_EVENTS:
            starts.append(value + 1)
            held = 0
    if len(starts) <= _ORDERS * (max(_DEGREES) + 2) + 1:
        where = f" above N = {first - 1}, where it must fit even if a trigger loses peripheral events" if first else ""
        raise _WithheldError(f"P(N) has too few filled bins{where}")
    return _Histogram(np.array(starts), np.add.reduceat(every, starts))


def _volumes(study: Study) -> list[tuple[float, _Volumes]]:
    """P(V), and then its alternatives, each with the weight of its squared shift."""
    classes = [measurement.centrality for measurement in study.measurements if len(measurement.lows)]
    threshold = _threshold(study)
    fit = _glauber_fit(study)
    if study.table.volume_cells or fit is None:
        return [(1.0, _true_volumes(study.table.volume_cells[1], classes, threshold))]
    given = {each.name: each.npart for each in study.classes if study.options.npart}
    alternatives = []
    for weight, model in [(1.0, fit.best.model), *fit.alternatives]:
        shares = np.bincount(model.collisions.npart, model.collisions.share)
        means = {each.name: given.get(each.name) or model.mean("npart", each.low, each.high) for each in classes}
        means |= {each.name: np.nan for each in classes if fit.shows_losses and each.low < fit.lowest}
        alternatives.append(
            (weight, _Volumes(np.arange(len(shares)), shares, means, model.mean("npart", threshold, None)))
        )
    return alternatives


def _true_volumes(cells: Cells, classes: list[CentralityClass], threshold: int) -> _Volumes:
    """The volumes in the ``cells`` of multiplicity and volume."""
    multiplicity, volume = cells.columns["multiplicity"], volumes_of(cells.columns["volume"])

    def mean(inside: np.ndarray | slice) -> float:
        return float(np.average(volume[inside], weights=cells.counts[inside]))

    values, which = np.unique(volume, return_inverse=True)
    means = {centrality.name: mean(members(multiplicity, centrality)) for centrality in classes}
    return _Volumes(
        values, np.bincount(which, cells.counts) / cells.counts.sum(), means, mean(multiplicity >= threshold)
    )
