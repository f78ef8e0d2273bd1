"""The fit of the whole table, for the data or for resamples of it."""

from dataclasses import dataclass

import numpy as np

from ..analysis.population import Population
from .coupling import Coupling
from .mixture import Goodness, Mixture


@dataclass(frozen=True)
class Fitted:
    """``events[resample, M]``, ``volume[n - 1, resample, M]`` and ``couplings[count][b or c, resample]``.

    M runs over the population's multiplicities. Below the fitted range the volume's cumulants are NaN.
    """

    events: np.ndarray
    volume: np.ndarray
    couplings: dict[str, np.ndarray]


class Fit:
    def __init__(self, population: Population, counts: list[str], order: int, lowest: int) -> None:
        self._population, self._counts, self._order = population, counts, order
        self._inside = population.multiplicity >= lowest
        self.mixture = Mixture(population.multiplicity[self._inside], lowest)
        self._places = population.multiplicity[self._inside] - lowest
        self.events = self._dense(population.events)
        self._weights = self.mixture.fit(self.events)

    def _dense(self, values: np.ndarray) -> np.ndarray:
        out = np.zeros((*values.shape[:-1], len(self.mixture.multiplicity)))
        out[..., self._places] = values[..., self._inside]
        return out

    def _sums(self, counts: np.ndarray, name: str, power: int = 1) -> np.ndarray:
        """Σ (N/ε)^power at each multiplicity."""
        population = self._population
        sums = np.add.reduceat(
            counts * population.cells.columns[name].astype(float) ** power, population.first_cell[:-1], axis=-1
        )
        return self._dense(sums / population.efficiency.get(name, 1.0) ** power)

    def fitted(self, resampled: np.ndarray | None = None) -> Fitted:
        counts = self._population.cells.counts[np.newaxis] if resampled is None else resampled
        events = np.add.reduceat(counts, self._population.first_cell[:-1], axis=-1)
        sums = {name: self._sums(counts, name) for name in self._counts}
        volume = np.full((self._order, *events.shape), np.nan)
        couplings = {name: np.zeros((2, len(events))) for name in self._counts}
        for i, dense in enumerate(self._dense(events)):
            weights = self._weights if resampled is None else self.mixture.fit(dense, self._weights)
            cumulants = self.mixture.volume_cumulants(weights, self._order)
            volume[:, i, self._inside] = cumulants[:, self._places]
            coupling = Coupling(self.mixture.multiplicity, cumulants[0])
            for name in self._counts:
                couplings[name][:, i] = coupling.solve(dense, sums[name][i])
        return Fitted(events, volume, couplings)

    def goodness(self) -> dict[str, Goodness]:
        """Of the multiplicity distribution, and of each count's mean."""
        coupling = Coupling(self.mixture.multiplicity, self.mixture.volume_cumulants(self._weights, 1)[0])
        counts = self._population.cells.counts
        return {"multiplicity": self.mixture.goodness(self.events, self._weights)} | {
            name: coupling.goodness(self.events, self._sums(counts, name), self._sums(counts, name, 2))
            for name in self._counts
        }

    def missing(self) -> tuple[float, float]:
        """The events that the mixture expects below the lowest multiplicity seen, and above the highest."""
        expected = self.mixture.expected(self._weights)
        return float(expected[: self._places[0]].sum()), float(expected[self._places[-1] + 1 :].sum())
