"""A measured multiplicity distribution, as the Glauber fit and the classes take it."""

from dataclasses import dataclass

import numpy as np

from .knee import knee_of


def in_units(steps: float, step: float) -> float:
    """A number of steps in the user's units, without the noise of binary fractions. Whole steps keep it whole."""
    return steps * int(step) if step == int(step) else float(f"{steps * step:.12g}")


@dataclass(frozen=True, eq=False)
class Distribution:
    """P(M), as the weight of the events at each multiplicity.

    Attributes:
        multiplicity: The multiplicities, ascending.
        mass: The total weight of the events at each of them.
        variance: The variance of that total.
        boundaries: If the events came from a histogram, the first multiplicity of each of its bins, and the first
            beyond them. Only between these is the weight really known, so a fit takes its own bins from them.
        step: What one of these multiplicities is in the user's units. It is 1, but for an energy or an amplitude.
    """

    multiplicity: np.ndarray
    mass: np.ndarray
    variance: np.ndarray
    boundaries: np.ndarray | None = None
    step: float = 1

    def _contents(self) -> tuple[bytes, ...]:
        arrays = (self.multiplicity, self.mass, self.variance, () if self.boundaries is None else self.boundaries)
        return tuple(np.asarray(array, dtype=float).tobytes() for array in (*arrays, self.step))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and self._contents() == other._contents()

    def __hash__(self) -> int:
        return hash(self._contents())

    @property
    def knee(self) -> int:
        """The multiplicity that 1% of the events exceed."""
        return max(knee_of(self.multiplicity, self.mass), 1)

    def coarser(self, factor: int) -> "Distribution":
        """The same distribution in steps that are ``factor`` times as long."""
        mass, variance = (np.bincount(self.multiplicity // factor, values) for values in (self.mass, self.variance))
        boundaries = None if self.boundaries is None else np.unique(-(-self.boundaries // factor))
        return Distribution(np.arange(len(mass)), mass, variance, boundaries, in_units(factor, self.step))

    def in_bins(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weight of the events between each two edges, and its variance."""
        places = np.searchsorted(self.multiplicity, edges)
        mass, variance = (np.diff(np.append(0, np.cumsum(values))[places]) for values in (self.mass, self.variance))
        return mass, variance

    def effective_events(self, lowest: int = 0) -> float:
        """The number of unweighted events that would be as precise as those from the multiplicity ``lowest``."""
        inside = self.multiplicity >= lowest
        return float(self.mass[inside].sum() ** 2 / max(self.variance[inside].sum(), 1e-300))

    def snapped(self, edges: np.ndarray) -> np.ndarray:
        """The distinct whole numbers that are nearest to these edges, or the next boundaries of the histogram."""
        whole = np.rint(edges).astype(np.int64)
        if self.boundaries is None:
            return np.unique(whole)
        return np.unique(self.boundaries[np.searchsorted(self.boundaries, whole).clip(max=len(self.boundaries) - 1)])
