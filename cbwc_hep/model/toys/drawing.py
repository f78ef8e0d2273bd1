"""The counts of single collisions of two nuclei, from either kind of model."""

import numpy as np

from ...basics import limits
from ...basics.errors import InputError
from ...multiplicity.glauber.nuclei import System
from ...schemas import ToyRecipe
from ...series.canonical_gas import CanonicalGas, draw_pairs
from ..model import Model
from ..sum_of_collisions import SumOfCollisions, VolumesLike
from .volumes import volume_distribution

Counts = dict[str, np.ndarray]

# So many single collisions are drawn at once, which keeps them in the processor's cache.
_DRAWS_AT_ONCE = 100_000
_MOST_LISTED = 20_000_000


class ModelCollisions:
    """Draws the paper's model: Poisson numbers of particles, with means proportional to a random volume."""

    mean_volume = 1.0

    def __init__(self, model: Model, volumes: VolumesLike, system: System | None, pair_share: float) -> None:
        self._model, self._pair_share = model, pair_share
        self._volumes = volume_distribution(volumes, model.k, system)
        self.recipe: ToyRecipe = {"model": model.to_record(), "volumes": self._volumes.name}

    def draw(self, rng: np.random.Generator, events: int) -> tuple[Counts, np.ndarray]:
        """The counts and the volume of each event."""
        m, volume = self._model, self._volumes.draw(rng, events)
        if volume.max() * (m.mean_multiplicity + m.nu + m.nubar) > limits.COUNT / 4:
            raise InputError(f"The model gives counts near the limit of {limits.COUNT:,}. Raise k.")

        def poisson(mean: float) -> np.ndarray:
            return rng.poisson(mean * volume) if mean else np.zeros(len(volume), np.int64)

        def primordial_pions() -> np.ndarray:
            return np.asarray(poisson(m.mu * (1 - self._pair_share)) + 2 * poisson(m.mu * self._pair_share / 2))

        if m.gas is None:
            decays, antidecays = poisson(m.lam), poisson(m.lambar)
            pions = primordial_pions()
            protons, antiprotons = poisson(m.nu) + decays, poisson(m.nubar) + antidecays
        else:
            protons, antiprotons = _counted_baryons(rng, m.gas, volume)
            decays, antidecays = map(rng.binomial, (protons, antiprotons), m.pion_chances)
            pions = primordial_pions()
        return {"multiplicity": pions + decays + antidecays, "protons": protons, "antiprotons": antiprotons}, volume


def _counted_baryons(rng: np.random.Generator, gas: CanonicalGas, volume: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The protons and antiprotons of events in which the volume fixes the net baryon number."""
    net = np.rint(volume * (gas.baryons - gas.antibaryons)).astype(np.int64)
    pairs = draw_pairs(rng, np.abs(net), volume * min(gas.baryons, gas.antibaryons))
    baryons, antibaryons = pairs + np.maximum(net, 0), pairs + np.maximum(-net, 0)
    return rng.binomial(baryons, gas.share), rng.binomial(antibaryons, gas.antibaryon_share)


class SourceCollisions:
    """Draws events that are sums of collisions from a table. An event's volume is the number of its collisions."""

    def __init__(self, model: SumOfCollisions) -> None:
        self._volumes, self.mean_volume, cells = model.volumes, model.mean_volume, model.cells
        self.recipe: ToyRecipe = {"model": None, "volumes": model.volumes_name, "source": model.to_record()}
        # The three counts of a cell share one integer, with room for their sums, so that one addition serves all.
        self._rooms = {name: int(values.max()) * len(model.volumes) + 1 for name, values in cells.columns.items()}
        if np.prod(list(self._rooms.values()), dtype=float) > 2**62 or max(self._rooms.values()) > limits.COUNT / 4:
            raise InputError("The counts of the option source are too large for sums of so many collisions.")
        self._packed = np.ravel_multi_index(tuple(cells.columns.values()), tuple(self._rooms.values()))
        self._ends = np.cumsum(cells.counts)
        self._listed = np.repeat(self._packed, cells.counts) if self._ends[-1] <= _MOST_LISTED else None

    def draw(self, rng: np.random.Generator, events: int) -> tuple[Counts, np.ndarray]:
        numbers = rng.choice(len(self._volumes), events, p=self._volumes)
        sums = []
        for part in np.array_split(numbers, numbers.sum() // _DRAWS_AT_ONCE + 1):
            chosen = rng.integers(self._ends[-1], size=part.sum())
            if self._listed is None:
                drawn = self._packed.take(np.searchsorted(self._ends, chosen, side="right"))
            else:
                drawn = self._listed.take(chosen)
            sums.append(np.add.reduceat(np.append(drawn, 0), np.cumsum(part) - part) * (part > 0))
        counts = np.unravel_index(np.concatenate(sums), tuple(self._rooms.values()))
        return {name: values.copy() for name, values in zip(self._rooms, counts, strict=True)}, numbers.astype(float)
