"""The bootstrap of sums whose events are gone."""

from collections.abc import Mapping
from dataclasses import replace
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

    def __init__(
        self, data: StoredSample, centres: Mapping[str, np.ndarray] | None = None, weights: np.ndarray | float = 1.0
    ) -> None:
        """The draws are about the ``centres`` of each species, if any are given, and are multiplied by ``weights``."""
        self._data, self._one_event = {}, {}
        for species, sums in data.by_species.items():
            centre = sums.centre if centres is None else centres[species]
            self._data[species], self._one_event[species] = replace(sums, centre=centre), _one_event(sums, centre)
        assert sums.products is not None
        self._worth, self._weights = sums.weight**2 / sums.products[0, 0], weights
        self._unit = weights * sums.products[0, 0] / sums.weight

    def draw(self, count: int, rng: np.random.Generator) -> StoredSample:
        """A batch of ``count`` resamples."""
        number = rng.poisson(self._worth, (count, len(self._worth)))
        weight, width = self._unit * number, self._unit * np.sqrt(number)
        drawn = {}
        for species, sums in self._data.items():
            mean, root, rest = self._one_event[species]
            # The first term is the weight, which has no noise beyond that of the number.
            noise = root[:, 1:, 1:] @ rng.standard_normal((sums.size, sums.basis.size - 1, count))
            series = np.empty((sums.basis.size, count, sums.size))
            series[0] = weight
            for term, row in enumerate(series[1:], 1):  # one at a time, which stays in the processor's cache
                np.multiply(noise[:, term - 1].T, width, out=row)
                row += mean[term] * weight
                row += rest[term] * self._weights
            events = number * (sums.events / self._worth)
            drawn[species] = Sums(sums.basis, sums.centre, events, series[np.newaxis], None)
        return StoredSample(drawn, is_normal_draw=True)


def _one_event(sums: Sums, centre: np.ndarray) -> _OneEvent:
    """The distribution of Y about a ``centre``.

    A seed must give the same resamples on every processor, and however the events were filled. So L is found about the
    exact mean, and is the symmetric square root, since the signs of eigenvectors depend on rounding.
    """
    sums = sums.about_the_mean()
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
    basis, shift = sums.basis, sums.basis.exp_linear(*(sums.centre - centre))
    return _OneEvent(basis.multiply(mean.T, shift), by_bin(basis.multiplier(shift)) @ root, basis.multiply(rest, shift))
