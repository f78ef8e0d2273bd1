"""Where ω comes from: the variance of the multiplicity over its mean, at fixed volume. P(M) alone only bounds it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.population import Population
from ...analysis.study import Study
from ...model.predict import model_from
from ...model.sum_of_collisions import SumOfCollisions
from ...multiplicity.knee import knee_of
from ...series.observables import Single
from ...series.species import PROTON_SPECIES, Species
from ...table.cells import Cells
from .observations import Observations
from .volume_fit import VolumeFit

# The negative binomial is only one shape with a given ω, and the fit has only one form of the mean multiplicity.
_GLAUBER_SHARE = 0.03
_HIGHEST = 50.0


@dataclass(frozen=True)
class Omega:
    """The ω of a diagnosis and what it is ``taken_from``, which is None if nothing fixes it.

    A toy's record also says that its ``yield_is_constant``.
    """

    value: float = 1.0
    error: float = 0.0
    taken_from: str | None = None
    yield_is_constant: bool = False
    is_poisson: bool = False


def omega_of(study: Study) -> Omega:
    """The ω of the first of these that has one: the option, the Glauber fit, the table's volumes, a toy's record."""
    if study.options.omega is not None:
        return Omega(study.options.omega, 0.0, "--omega")
    fit = study.classification.good_fit if study.classification else None
    if fit is not None and "ω" not in fit.best.at_bounds:
        value, error = fit.omega
        return Omega(value, math.hypot(error, _GLAUBER_SHARE * value), "the Glauber fit")
    table, toy = study.table, _of_toy(study)
    if study.population.observables[0].species not in PROTON_SPECIES:  # The record tells nothing of other counts.
        toy = Omega(toy.value, toy.error, toy.taken_from)
    found = _at_fixed_volume(table.volume_cells[1]) if table.volume_cells and study.pileup is None else None
    # Within their error the volumes only confirm a toy's exact value.
    if found and (toy.taken_from is None or abs(found[0] - toy.value) > 4 * found[1]):
        return Omega(*found, "--volume")
    return toy


def _of_toy(study: Study) -> Omega:
    toy = study.table.origin.toy
    if toy is None or not toy["selected_as_made"]:
        return Omega()
    if toy.get("in_forward_bins"):
        return Omega(1.0, 0.0, "the toy's record", True)
    model = model_from(toy["model"] or toy["source"])
    if isinstance(model, SumOfCollisions):
        return Omega(model.omega, 0.0, "the toy's record", True)
    excess = toy["pair_share"] * model.mu  # the variance of M beyond a Poisson distribution's
    if (gas := model.gas) is not None:
        # The pions that conserved baryons bring are themselves a share of those baryons.
        chance, antichance = model.pion_chances
        pions = replace(gas, share=gas.share * chance, antibaryon_share=gas.antibaryon_share * antichance)
        together = Single(Species("both", "number", (("protons", 1), ("antiprotons", 1))), 2)
        excess += float(pions.quantities(together)["F2"])
    is_poisson = gas is None and not excess
    return Omega(1 + excess / (model.mean_multiplicity or 1), 0.0, "the toy's record", True, is_poisson)


def _at_fixed_volume(cells: Cells) -> tuple[float, float] | None:
    """ω of the central volumes. Its error includes how much it changes across them."""
    m, counts = cells.columns["multiplicity"].astype(float), cells.counts
    _, volume = np.unique(cells.columns["volume"], return_inverse=True)
    events = np.bincount(volume, counts)
    mean = np.bincount(volume, counts * m) / events
    squares = np.bincount(volume, counts * (m - mean[volume]) ** 2)
    knee = knee_of(m, counts)

    def above(share: float) -> tuple[float, float]:
        chosen = mean >= share * knee
        freedom = (events - 1)[chosen]
        return float(squares[chosen].sum() / max(freedom @ mean[chosen], 1e-300)), float(freedom.sum())

    (value, freedom), (wider, _) = above(0.6), above(0.25)
    if freedom < 100 or value < 0.3:
        return None
    return value, math.hypot(value * math.sqrt(2 / freedom), value - wider)


def highest_allowed(population: Population, data: Observations, start: int) -> float:
    """The ω above which no mixture is as sharp as P(M) is from the multiplicity ``start``."""
    poisson = VolumeFit(population, data, start, 1.0)
    # With a smaller ω the mixture can also follow the noise, which gains it about a half for each atom.
    floor = poisson.log_likelihood - poisson.parameters / 2 - 8
    low, high = 1.0, _HIGHEST
    while high > 1.03 * low:
        middle = math.sqrt(low * high)
        low, high = (
            (middle, high) if VolumeFit(population, data, start, middle).log_likelihood > floor else (low, middle)
        )
    return high
