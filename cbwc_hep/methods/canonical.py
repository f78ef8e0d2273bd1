"""The method ``canonical``: the cumulants at a fixed volume, with conserved baryons and each class's mean yields."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..analysis.study import Study
from ..basics.errors import InputError, located
from ..multiplicity.glauber.nuclei import System
from ..result.records import Row, rows_from
from ..series.canonical_gas import CanonicalGas
from ..series.observables import Observable
from ..series.species import PROTON_COUNTS

# No two nuclei that are collided hold more nucleons than two of uranium.
_MOST_NUCLEONS = 2 * 238
# Errors are carried over by numerical derivatives, with steps of this share of each error.
_STEP = 1e-2


class Yields(NamedTuple):
    """The mean numbers of protons and antiprotons in a class, its Npart, and the covariance matrix of the three."""

    means: np.ndarray
    covariance: np.ndarray


def canonical_rows(study: Study) -> list[Row] | None:
    """The rows of the baseline, if the options have a baryon share."""
    if study.options.baryon_share is None:
        return None
    if others := [observable.species for observable in study.population.observables if not _applies_to(observable)]:
        study.notes.append(f"The canonical baseline is that of protons, and does not apply to {'; '.join(others)}.")
    counts = study.root.table.counts
    if not counts:
        return []
    if "protons" not in counts:
        raise InputError(
            "The canonical baseline needs the yields of protons and antiprotons, not only their difference."
        )
    if "antiprotons" not in counts:
        study.notes.append(
            "No antiprotons are counted, so the canonical baseline takes it that there are no antibaryons."
        )
    fit = study.classification.good_fit if study.classification and study.root is study else None
    if study.options.baryon_share == "npart" and study.options.npart is None and fit and fit.undetermined:
        study.notes.append(
            "The canonical baseline takes its baryons from the Npart of a Glauber fit that is not well determined. "
            "If you know the classes' Npart, give it with --npart, or make the classes with --participants."
        )
    rows: list[Row] = []
    for number, measurement in enumerate(study.measurements):
        name, yields = measurement.centrality.name, _yields(study, number)
        if np.isfinite(yields.means[:2]).all() and np.isfinite(_yields(study.root, number).means[:2]).all():
            with located(f"class {name}"):
                rows += _class_rows(study, number, yields)
    return rows


def _applies_to(observable: Observable) -> bool:
    return set(observable.loadings) <= set(PROTON_COUNTS)


def _yields(study: Study, number: int) -> Yields:
    means, variances = {"antiproton": 0.0}, {"antiproton": 0.0}
    for row in study.values[number].rows:
        if (row.method, row.quantity) == ("full", "C1"):
            means[row.species] = math.nan if row.value is None else row.value
            variances[row.species] = math.nan if row.error is None else row.error**2
    npart, npart_error = 0.0, 0.0
    if study.options.baryon_share == "npart" and math.isfinite(means["proton"]):
        centrality = study.root.classes[number]
        if centrality.npart is None:
            how = "give --npart, or --system and --energy for a good fit"
            if study.table.axis == "impact_parameter":
                how = "classes in b have none, so give --npart, or take them in --participants"
            raise InputError(f"baryon_share npart needs each class's Npart: {how}.")
        npart, npart_error = centrality.npart, centrality.npart_error or 0.0
    covariance = np.diag([variances["proton"], variances["antiproton"], npart_error**2])
    if "net" in variances:
        covariance[0, 1] = covariance[1, 0] = (variances["proton"] + variances["antiproton"] - variances["net"]) / 2
    return Yields(np.array([means["proton"], means["antiproton"], npart]), covariance)


def _of_class(name: str, given: object, number: int, classes: int) -> float | None:
    """One class's share, out of a single one or a list. None stands for a share that follows from Npart."""
    if isinstance(given, list):
        if len(given) != classes:
            raise InputError(f"{name} has {len(given)} values, for {classes} classes. Give one, or one for each class.")
        return float(given[number])
    return given if isinstance(given, float) else None


def _shares(study: Study, number: int, yields: Yields) -> tuple[float | None, float | None]:
    """The shares of a class. In a window or a variation there are the same baryons, so they follow its yields."""
    options, classes = study.options, len(study.measurements)
    share = _of_class("baryon_share", options.baryon_share, number, classes)
    antibaryon_share = _of_class("antibaryon_share", options.antibaryon_share, number, classes) or share
    protons, antiprotons, _ = _yields(study.root, number).means
    # Where either yield is 0, no particle is counted and the share does not matter.
    if share and protons > 0 and yields.means[0] > 0:
        share *= yields.means[0] / protons
    if antibaryon_share and antiprotons > 0 and yields.means[1] > 0:
        antibaryon_share *= yields.means[1] / antiprotons
    return share, antibaryon_share


def _gas(means: np.ndarray, share: float | None, antibaryon_share: float | None) -> CanonicalGas:
    """The gas that has these mean yields. Without a ``share``, its net baryon number is Npart."""
    protons, antiprotons, npart = np.maximum(means, 0).tolist()
    if share is None and antibaryon_share is not None:
        share = protons / (npart + antiprotons / antibaryon_share)
    elif share is None:
        share = (protons - antiprotons) / npart
    if share <= 0:
        raise InputError("baryon_share npart needs more protons than antiprotons. Give the share as a number.")
    antibaryon_share = antibaryon_share or share
    return CanonicalGas(protons / share, antiprotons / antibaryon_share, share, antibaryon_share)


def _check(study: Study, gas: CanonicalGas, yields: Yields) -> None:
    """Refuse a gas that counts more baryons than it has, or that has more than the nuclei brought."""
    if (largest := max(gas.share, gas.antibaryon_share)) > 1 + 1e-9:
        raise InputError(f"The yields here would be a share of {largest:.3g} of the baryons, which is more than all.")
    net = gas.baryons - gas.antibaryons
    slopes = np.array([1 / gas.share, -1 / gas.antibaryon_share, 0])
    surely = abs(net) - 3 * math.sqrt(max(np.nan_to_num(slopes @ yields.covariance @ slopes), 0))
    needs = f"A baryon share of {gas.share:.3g} needs a net baryon number of {net:,.0f}"
    if study.options.system is not None:
        system = System.named(study.options.system, study.energy)
        if surely > (nucleons := system.projectile.nucleons + system.target.nucleons):
            raise InputError(
                f"{needs}, and the nuclei of {system.name} hold only {nucleons}. The share must be larger."
            )
    elif surely > _MOST_NUCLEONS and study.root is study:
        study.notes.append(f"{needs}, which is more than any two nuclei hold.")


def _class_rows(study: Study, number: int, yields: Yields) -> Iterator[Row]:
    shares = _shares(study, number, yields)
    gas = _gas(yields.means, *shares)
    _check(study, gas, yields)
    errors = np.sqrt(np.diag(yields.covariance))
    correlation = np.clip(yields.covariance / np.maximum(np.outer(errors, errors), 1e-300), -1, 1)
    moved = [_gas(yields.means + step, *shares) for step in np.diag(_STEP * np.nan_to_num(errors))]
    for observable in filter(_applies_to, study.population.observables):
        values = gas.quantities(observable)
        # How far each quantity moves when one of the three inputs moves by its error.
        shifts = (
            np.array([list(other.quantities(observable).values()) for other in moved]) - list(values.values())
        ) / _STEP
        spread = np.sqrt(
            np.maximum(np.einsum("iq,ij,jq->q", np.nan_to_num(shifts), correlation, np.nan_to_num(shifts)), 0)
        )
        name = study.measurements[number].centrality.name
        yield from rows_from(name, observable.species, "canonical", values, dict(zip(values, spread, strict=True)))
