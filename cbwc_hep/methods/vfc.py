"""The method ``vfc``: each whole class, with its volume fluctuations subtracted by formula.

For independent collisions, the cumulant generating function of the class is K_V(κ(t)), where K_V is that of the volume
and κ that of one collision (Skokov, Friman and Redlich, arXiv:1205.4756; Braun-Munzinger, Rustamov and Stachel,
arXiv:1612.00702). Inverting that assumes that the cut on M leaves the collisions alone. So it fails, as CBWC does,
where the protons are correlated with M.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import chain, product
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.classes import members
from ..analysis.measure import ClassMeasurement
from ..analysis.study import Study
from ..multiplicity.glauber.model import GlauberModel
from ..result.records import CentralityClass, Row, defined
from ..series.basis import weighted_cumulants
from ..series.observables import Observable, Quantities, divide
from ..series.runs import ONE_RUN
from ..table.values import volumes_of
from .resampled_rows import RowHeading, RowsByHeading, flat_rows, with_errors

if TYPE_CHECKING:
    from ..multiplicity.glauber.fit import GlauberFit

# Gives the cumulants [order, resample] of a class's volume over its mean, for so many resamples or else for the data.
Volumes = Callable[[CentralityClass, int | None], np.ndarray]


def vfc_rows(study: Study) -> list[Row] | None:
    """The rows of the method, if the table has true volumes or the options have a system."""
    fit = study.classification.good_fit if study.classification else None
    measurements = [measurement for measurement in study.measurements if len(measurement.lows)]
    if study.table.volume_cells and study.pileup is None and not study.table.event_weights:
        return flat_rows(_with_errors(study, measurements, partial(_true_volumes, study, study.new_rng().spawn(1)[0])))
    if fit is None:
        if not study.table.volume_cells and study.options.system is None:
            return None
        study.notes.append(
            "vfc is withheld: it needs a good Glauber fit, or true volumes without pile-up or event weights."
        )
        return []

    if fit.shows_losses and any(measurement.centrality.low < fit.lowest for measurement in measurements):
        study.notes.append(
            "vfc is withheld for classes below the Glauber fit, where the trigger has changed the volumes."
        )
        measurements = [measurement for measurement in measurements if measurement.centrality.low >= fit.lowest]
    order = study.options.order
    rows = _with_errors(study, measurements, lambda centrality, _: _participants(fit.best.model, centrality, order))
    for measurement, observable in product(measurements, study.population.observables):
        _add_systematics(
            rows[RowHeading(measurement.centrality.name, observable.species, "vfc")], fit, measurement, observable
        )
    return flat_rows(rows)


def _subtracted(observable: Observable, full: np.ndarray, volumes: np.ndarray) -> Quantities:
    return observable.with_ratios(observable.quantities(observable.basis.decompose(volumes, full)))


def _with_errors(study: Study, measurements: list[ClassMeasurement], volumes: Volumes) -> RowsByHeading:
    """The rows with bootstrap errors. A table does not tie an event's counts to its volume, so each is drawn alone."""
    population = study.population
    batches = []
    for sample in chain([population.data], study.resampled_sums()):
        batch = {}
        for measurement in measurements:
            fulls = [measurement.full_series(observable, sample) for observable in population.observables]
            of_class = volumes(measurement.centrality, None if sample is population.data else fulls[0].shape[1])
            for observable, full in zip(population.observables, fulls, strict=True):
                batch[RowHeading(measurement.centrality.name, observable.species, "vfc")] = _subtracted(
                    observable, full, of_class
                )
        batches.append(batch)
    return with_errors(study, batches)


def _over_the_mean(cumulants: np.ndarray) -> np.ndarray:
    """The cumulants ``[order, …]`` of the volume over its mean."""
    return np.stack([divide(cumulant, cumulants[0] ** order) for order, cumulant in enumerate(cumulants, 1)])


def _true_volumes(
    study: Study, rng: np.random.Generator, centrality: CentralityClass, resamples: int | None
) -> np.ndarray:
    cells, population = study.table.volume_cells[1], study.population
    inside = members(cells.columns["multiplicity"], centrality)
    keys, which = np.unique(cells.columns["volume"][inside], return_inverse=True)
    weights = population.weights[np.searchsorted(population.multiplicity, cells.columns["multiplicity"][inside])]
    mass, variance = (np.bincount(which, cells.counts[inside] * weights**power) for power in (1, 2))
    samples = mass[np.newaxis]
    if resamples is not None:
        samples = rng.poisson(mass**2 / variance, (resamples, len(mass))) * variance / mass
    starts = np.arange(len(samples)) * len(keys)
    return _over_the_mean(
        weighted_cumulants(np.tile(volumes_of(keys), len(samples)), samples.ravel(), starts, study.options.order)
    )


def _participants(model: GlauberModel, centrality: CentralityClass, order: int) -> np.ndarray:
    """The cumulants of Npart over its mean, for a class in a Glauber model."""
    chances = model.chances_between(centrality.low, centrality.high) * model.collisions.share
    shares = np.bincount(model.collisions.npart, chances)
    return _over_the_mean(weighted_cumulants(np.arange(len(shares)), shares, ONE_RUN, order))


def _add_systematics(
    rows: dict[str, Row], fit: "GlauberFit", measurement: ClassMeasurement, observable: Observable
) -> None:
    """Give each row the uncertainty that the Glauber fit leaves."""
    full, order = measurement.full_series(observable, measurement.population.data), observable.basis.order
    weights, models = zip(*fit.alternatives, strict=True)
    volumes = np.hstack([_participants(model, measurement.centrality, order) for model in models])
    for quantity, values in _subtracted(observable, full * np.ones(len(models)), volumes).items():
        if (central := rows[quantity].value) is not None:
            rows[quantity] = replace(
                rows[quantity], systematic=defined(np.sqrt(np.dot(weights, (values - central) ** 2)))
            )
