"""Events that are sums of independent collisions, each drawn from a count table: exact at any order."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..analysis.study import checked_table
from ..basics import limits
from ..basics.disk import PathLike
from ..basics.errors import InputError, located
from ..counting.fill import fill
from ..multiplicity.glauber.collisions import collide
from ..multiplicity.glauber.nuclei import System
from ..rootio.histograms import as_histogram, first_integers, load_histogram
from ..schemas import Json
from ..series.accumulate import accumulate
from ..series.observables import Observable, Single
from ..series.runs import ONE_RUN, run_starts
from ..series.species import PROTON
from ..series.sums import Sums
from ..table.cells import Cells
from ..table.table import CountTable

_MOST_CELLS = 100_000
_LEAST_CHANCE = 1e-30
_NAMES = ("multiplicity", "protons", "antiprotons")

# A count table of single collisions, or its file.
SourceLike = CountTable | PathLike | None
# A name, a "file.root:histogram", a histogram object, or a list of weights.
VolumesLike = object


@dataclass(frozen=True, eq=False)
class SumOfCollisions:
    """``cells`` count single collisions, and ``volumes[n]`` is the share of events that have n of them.

    With ``forward``, the multiplicity is not that of the cells, but an independent Poisson number with this mean in
    each collision.
    """

    cells: Cells
    volumes: np.ndarray
    volumes_name: str
    forward: float | None = None

    @classmethod
    def of(
        cls, source: CountTable | PathLike, volumes: VolumesLike, system: str | None, energy: float | None
    ) -> "SumOfCollisions":
        """The model of a user's ``source``, whose numbers of collisions come from ``volumes`` or from a Glauber
        ``system``.
        """
        with located("source"):
            table = checked_table(fill(source))
            if table.has_weights:
                raise InputError("Its collisions have weights, which toys cannot follow.")
            if table.axis != "multiplicity" or not table.has_multiplicity or "protons" not in table.counts:
                raise InputError("It needs a multiplicity and a number of protons.")
            if len(table.cells) > _MOST_CELLS:
                raise InputError(f"It has {len(table.cells):,} cells, and the limit is {_MOST_CELLS:,}.")
        zero = np.zeros_like(table.cells.counts)
        cells = Cells({name: table.cells.columns.get(name, zero) for name in _NAMES}, table.cells.counts)
        if (system is None) == (volumes is None):
            raise InputError(
                "The option source needs the numbers of collisions: give --system and --energy, or else --volumes."
            )
        if system is not None:
            nuclei = System.named(system, energy)
            return cls(cells, collide(nuclei).pairs(), f"{nuclei.name} at {energy:g} GeV")
        weights = _collision_numbers(volumes)
        return cls(cells, weights / weights.sum(), f"weights {hashlib.sha256(weights.tobytes()).hexdigest()[:16]}")

    def to_record(self) -> Json:
        cells = np.stack([*self.cells.columns.values(), self.cells.counts], axis=1)
        record = {"cells": cells.tolist(), "volumes": self.volumes.tolist(), "volumes_name": self.volumes_name}
        return record if self.forward is None else record | {"forward": self.forward}

    @classmethod
    def from_record(cls, record: Json) -> "SumOfCollisions":
        *columns, counts = np.array(record["cells"], dtype=np.int64).T
        cells = Cells(dict(zip(_NAMES, columns, strict=True)), counts)
        return cls(cells, np.array(record["volumes"]), record["volumes_name"], record.get("forward"))

    def __str__(self) -> str:
        return f"sums of collisions from a table of {self.cells.counts.sum():,}, with volumes of {self.volumes_name}"

    @property
    def counts(self) -> list[str]:
        return ["protons", "antiprotons"] if self.cells.columns["antiprotons"].any() else ["protons"]

    @property
    def mean_volume(self) -> float:
        """The mean number of collisions in an event."""
        return float(self.volumes @ np.arange(len(self.volumes)))

    @cached_property
    def _collisions(self) -> Cells:
        """The cells with the multiplicity that the events are binned in. Their counts need not be whole numbers."""
        if self.forward is None:
            return self.cells
        protons = Cells.tally({name: self.cells.columns[name] for name in _NAMES[1:]}, self.cells.counts)
        multiplicity = np.arange(int(self.forward + 12 * np.sqrt(self.forward)) + 20)
        chances = np.exp(multiplicity * np.log(self.forward) - self.forward - special.gammaln(multiplicity + 1))
        multiplicity, chances = multiplicity[chances > _LEAST_CHANCE], chances[chances > _LEAST_CHANCE]
        columns = {name: np.tile(values, len(chances)) for name, values in protons.columns.items()}
        counts = np.outer(chances, protons.counts).ravel()
        return Cells({"multiplicity": np.repeat(multiplicity, len(protons)), **columns}, counts)

    def mean(self, name: str) -> float:
        """The mean of a count in one collision."""
        return float(np.average(self._collisions.columns[name], weights=self._collisions.counts))

    @property
    def omega(self) -> float:
        """The multiplicity's variance over its mean, which is the same for any fixed number of collisions."""
        mean = self.mean("multiplicity")
        return float(
            np.average((self._collisions.columns["multiplicity"] - mean) ** 2, weights=self._collisions.counts)
        ) / (mean or 1)

    def one_collision(self, observable: Observable) -> Sums:
        """The probability-weighted sums of one collision at each multiplicity from 0, about centres proportional
        to it.
        """
        columns, basis = self._collisions.columns, observable.basis
        starts = run_starts(columns["multiplicity"])
        occupied = columns["multiplicity"][starts]
        sums = accumulate(basis, observable.variables(columns), starts, self._collisions.counts)
        slope = observable.variables({name: np.array(self.mean(name)) for name in _NAMES}) / (
            self.mean("multiplicity") or 1
        )
        series = np.zeros((basis.size, occupied[-1] + 1))
        series[:, occupied] = sums.recentred(np.outer(slope, occupied)).powers[0] / self._collisions.counts.sum()
        return Sums(basis, np.outer(slope, np.arange(series.shape[1])), series[0], series[np.newaxis], None)

    def events(self, observable: Observable, volumes: Sequence[float] | np.ndarray | None = None) -> Sums:
        """The probability-weighted sums of whole events at each multiplicity from 0.

        They are Σ volumes[n]·(one collision)ⁿ, where a product convolves over M. Horner's rule evaluates that
        polynomial.
        """
        one = self.one_collision(observable)
        basis, weights = one.basis, self.volumes if volumes is None else volumes
        if (len(weights) - 1) * (one.size - 1) > 10 * limits.FITTED_MULTIPLICITY:
            raise InputError(
                f"These sums of collisions span more than {10 * limits.FITTED_MULTIPLICITY:,} multiplicities."
            )
        series = np.zeros((basis.size, 1))
        for n in range(len(weights) - 1, -1, -1):
            series[0, 0] += weights[n]
            if n:
                series = np.array(
                    [sum(np.convolve(series[i], one.powers[0, j]) for i, j in pairs) for pairs in basis.pairs]
                )
                series = series[:, : np.flatnonzero(series[0] > 1e-60).max(initial=0) + 1]
        centre = np.outer(one.centre[:, min(1, one.size - 1)], np.arange(series.shape[1]))
        return Sums(basis, centre, series[0], series[np.newaxis], None)

    def true(self, observable: Observable, multiplicity: np.ndarray) -> np.ndarray:
        """The cumulant series of as many collisions as the events with these multiplicities have on average."""
        p, collisions = (values[multiplicity] for values in self.distribution)
        one = self.one_collision(observable).pooled(ONE_RUN).cumulants("moments")[:, 0]
        return np.asarray(np.average(collisions, weights=p) * one)

    @cached_property
    def distribution(self) -> tuple[np.ndarray, np.ndarray]:
        """P(M) from 0, and the mean number of collisions at each M."""
        plain = Single(PROTON, 1)
        p = self.events(plain).weight
        weighted = self.events(plain, self.volumes * np.arange(len(self.volumes))).weight
        return p, np.resize(weighted, len(p)) / np.maximum(p, 1e-300)


def _collision_numbers(volumes: VolumesLike) -> np.ndarray:
    """The weight of each number of collisions from 0: a list of them, or a histogram with a bin for each number."""
    if isinstance(volumes, str) and ":" not in volumes:
        raise InputError(
            f"With the option source, volumes is a histogram of the number of collisions, not {volumes!r}."
        )
    if isinstance(volumes, str) or hasattr(volumes, "axes"):
        histogram = load_histogram(volumes) if isinstance(volumes, str) else as_histogram(volumes)
        first = first_integers(histogram.axes[0].edges)
        if len(histogram.axes) > 1 or not histogram.inside.all() or (np.diff(first) != 1).any():
            raise InputError(
                "With the option source, the histogram of volumes needs one bin for each number, and no overflow."
            )
        numbers = first[histogram.bins[0]]
        weights = np.bincount(numbers, histogram.contents) if (numbers >= 0).all() else np.array([-1.0])
    else:
        weights = np.asarray(volumes, dtype=float)
    if weights.ndim != 1 or not (np.isfinite(weights) & (weights >= 0)).all() or not weights[1:].any():
        raise InputError("volumes must be weights that are not negative, for numbers of collisions from 0.")
    return np.trim_zeros(weights, "b")
