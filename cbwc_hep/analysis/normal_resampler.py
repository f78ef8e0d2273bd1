"""The bootstrap of sums whose events are gone."""

from typing import NamedTuple

import numpy as np

from ..series.sums import Sums, by_bin
from .samples import StoredSample


class _OneEvent(NamedTuple):
    """The distribution of an event's Y in each bin, in which each event counts with the square of its weight.

    Attributes:
        mean: ``[term, bin]``.
        root: ``[bin, term, term]``, a matrix L with L·Lᵀ the covariance.
        rest: ``[term, bin]``, what Σ w·Y has beyond Σ w times that mean. It is 0 unless the weights follow the counts.
    """

    mean: np.ndarray
    root: np.ndarray
    rest: np.ndarray


class NormalResampler:
    """Each multiplicity's number of events is redrawn from a Poisson distribution, and their mean Y from a normal one.

    Events of unequal weights are redrawn as fewer of equal weight, which have the same Σ w and Σ w². The species share
    the numbers of events, and nothing else.
    """

    def __init__(self, data: StoredSample) -> None:
        # About their means, the sums of the same events give a seed the same resamples, however they were filled.
        self._data = {species: sums.about_the_mean() for species, sums in data.by_species.items()}
        self._one_event = {species: _one_event(sums) for species, sums in self._data.items()}
        first = next(iter(self._data.values()))
        assert first.products is not None
        self._unit = first.products[0, 0] / first.weight
        self._worth = first.weight / self._unit

    def draw(self, count: int, rng: np.random.Generator) -> StoredSample:
        """A batch of ``count`` resamples."""
        number = rng.poisson(self._worth, (count, len(self._worth)))
        weight, width = self._unit * number, self._unit * np.sqrt(number)
        drawn = {}
        for species, sums in self._data.items():
            mean, root, rest = self._one_event[species]
            noise = root @ rng.standard_normal((sums.size, sums.basis.size, count))
            series = mean[:, np.newaxis] * weight + noise.transpose(1, 2, 0) * width + rest[:, np.newaxis]
            events = number * (sums.events / self._worth)
            drawn[species] = Sums(sums.basis, sums.centre, events, series[np.newaxis], None)
        return StoredSample(drawn, is_normal_draw=True)


def _one_event(sums: Sums) -> _OneEvent:
    """L comes from the symmetric square root, which is unique.

    The signs of the eigenvectors depend on rounding, so with them alone a seed would give other resamples on another
    processor.
    """
    assert sums.products is not None
    second = by_bin(sums.products / sums.products[0, 0])
    mean = second[:, 0]
    # Each term is measured by its own size, but at least by that for a distance of 1, below which lies only rounding.
    scale = np.sqrt(np.maximum(np.diagonal(second, 0, 1, 2), sums.basis.exp_linear(*[1.0] * len(sums.centre)) ** 2))
    covariance = second - mean[:, :, np.newaxis] * mean[:, np.newaxis]
    variances, axes = np.linalg.eigh(covariance / scale[:, :, np.newaxis] / scale[:, np.newaxis])
    widths = np.sqrt(np.where(variances > 1e-13, variances, 0))
    root = scale[:, :, np.newaxis] * (axes * widths[:, np.newaxis]) @ axes.transpose(0, 2, 1)
    root[:, 0] = 0
    rest = sums.powers[0] - mean.T * sums.weight
    rest[0] = 0
    return _OneEvent(mean.T, root, rest)
