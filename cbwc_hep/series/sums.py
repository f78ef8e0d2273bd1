"""The sums from which cumulants and their errors follow, with or without efficiency correction.

Each event has a series Y(t, s) whose mean is the moment generating function. Without losses
Y = exp(x·t + y·s). With them, Y is the product over the detected particles of
1 + (exp(x·t + y·s) − 1)/ε. Y is always centred, by a factor exp(−centre·t), before powers are taken.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .basis import Basis
from .kstatistics import SmallSampleTerms


@dataclass(frozen=True)
class Sums:
    """Sums over the events of each bin, with event weights w.

    A bin is one multiplicity or any run of them, up to a whole class.

    Attributes:
        centre: ``[variable, bin]``, for x, y and any further variable of the basis.
        events: ``[bin]``, unweighted.
        powers: ``[k - 1, term, bin]``, the series Σ (w·Y)ᵏ. The plug-in estimator needs only k = 1.
        products: ``[i, j, bin]``, Σ w²·Yᵢ·Yⱼ, for the delta method.
        subtracted: ``[term, bin]``, the pile-up that was taken out of Σ w·Y. The higher powers still hold it.

    Resampled sums have no products, and an axis of resamples before that of the bins in ``events``
    and ``powers``.
    """

    basis: Basis
    centre: np.ndarray
    events: np.ndarray
    powers: np.ndarray
    products: np.ndarray | None
    subtracted: np.ndarray | None = None

    @property
    def weight(self) -> np.ndarray:
        """The total weight of the events in each bin."""
        return np.asarray(self.powers[0, 0])

    @property
    def size(self) -> int:
        """The number of bins."""
        return int(self.centre.shape[1])

    def take(self, bins: np.ndarray | slice) -> "Sums":
        """The sums of only some bins."""
        products = None if self.products is None else self.products[..., bins]
        subtracted = None if self.subtracted is None else self.subtracted[..., bins]
        return Sums(
            self.basis, self.centre[:, bins], self.events[..., bins], self.powers[..., bins], products, subtracted
        )

    def truncated(self, basis: Basis) -> "Sums":
        """The sums for a basis of lower order."""
        terms = [self.basis.index[term] for term in basis.exponents]
        products = None if self.products is None else self.products[terms][:, terms]
        return Sums(basis, self.centre[: basis.variables], self.events, self.powers[: basis.order, terms], products)

    def weighted(self, weights: np.ndarray) -> "Sums":
        """The sums after the events of each bin have been multiplied by that bin's weight."""
        powers = np.stack([power * weights**k for k, power in enumerate(self.powers, 1)])
        products = None if self.products is None else self.products * weights**2
        return replace(self, powers=powers, products=products)

    def shifted(self, amount: np.ndarray) -> "Sums":
        """The sums for events whose variables are larger by ``amount[variable, bin]``."""
        return replace(self, centre=self.centre + amount)

    def recentred(self, centre: np.ndarray) -> "Sums":
        """The sums of the same events about another centre, for which Yᵏ gains the factor exp(k·distance·t)."""
        basis, distance = self.basis, self.centre - centre
        powers = [basis.multiply(power, basis.exp_linear(*(k * distance))) for k, power in enumerate(self.powers, 1)]
        products = None
        if self.products is not None:
            move = by_bin(basis.multiplier(basis.exp_linear(*distance)))
            products = np.moveaxis(move @ by_bin(self.products) @ move.transpose(0, 2, 1), 0, -1)
        subtracted = None if self.subtracted is None else basis.multiply(self.subtracted, basis.exp_linear(*distance))
        return Sums(basis, centre, self.events, np.stack(powers), products, subtracted)

    def about_the_mean(self) -> "Sums":
        """The sums about each bin's exact mean, which are the same whatever centre the events were summed about."""
        centre = np.zeros(self.centre.shape)
        centre[: len(self.basis.linear)] = self.totals() / self.weight
        return self.recentred(centre)

    def pooled(self, starts: np.ndarray) -> "Sums":
        """Join the runs of bins that begin at ``starts``, each about the whole numbers nearest to its mean."""
        if len(starts) == self.size:
            return self

        def total(array: np.ndarray) -> np.ndarray:
            return np.add.reduceat(array, starts, axis=-1)

        sizes = self.events.reshape(-1, self.size).sum(axis=0) + 1e-9
        centre = np.rint(total(self.centre * sizes) / total(sizes))
        centres = np.repeat(centre, np.diff(starts, append=self.size), axis=1)
        if len(starts) == 1 and self.powers.shape[:-3] == (1,):  # For many draws, one matrix product does it all.
            move = self.basis.multiplier(self.basis.exp_linear(*(self.centre - centres)))
            series = (self.powers[0] @ move.transpose(1, 2, 0)).sum(axis=0).T
            return Sums(self.basis, centre, total(self.events), series[np.newaxis, ..., np.newaxis], None)
        moved = self.recentred(centres)
        products = None if moved.products is None else total(moved.products)
        subtracted = None if moved.subtracted is None else total(moved.subtracted)
        return Sums(self.basis, centre, total(moved.events), total(moved.powers), products, subtracted)

    def mean(self) -> np.ndarray:
        """The mean of Y: the generating function of the moments about the centre."""
        return np.asarray(self.powers[0] / np.where(self.weight > 0, self.weight, np.nan))

    def totals(self) -> np.ndarray:
        """The sums ``[variable, bin]`` of w·x, w·y, …, as far as the basis has those variables."""
        return np.stack([self.powers[0, i] + self.centre[n] * self.weight for n, i in enumerate(self.basis.linear)])

    def moments(self) -> np.ndarray:
        """The generating function of the raw moments."""
        return self.basis.multiply(self.mean(), self.basis.exp_linear(*self.centre))

    def cumulants(self, estimator: str) -> np.ndarray:
        """The cumulant generating function, by ``moments`` or by ``kstat``, which needs the sums of all powers."""
        series = self.basis.log(self.mean())
        for n, i in enumerate(self.basis.linear):
            series[i] += self.centre[n]
        return series + self._small_sample_terms.total() if estimator == "kstat" else series

    def cumulants_of_draw(self, draw: "Sums", estimator: str) -> np.ndarray:
        """The same estimator for a normal draw from these sums, which has only the sum of Y and none of its powers."""
        series = draw.cumulants("moments")
        if estimator == "kstat":
            series += self._small_sample_terms.total_after(series - self.cumulants("moments")[:, np.newaxis])
        return series

    @cached_property
    def _small_sample_terms(self) -> SmallSampleTerms:
        recorded = self.powers
        if self.subtracted is not None:
            recorded = np.concatenate([recorded[:1] + self.subtracted, recorded[1:]])
        return SmallSampleTerms(self.basis, recorded, self.powers[0], self.events)


def by_bin(matrices: np.ndarray) -> np.ndarray:
    """``[i, j, bin]`` as ``[bin, i, j]``, laid out for matrix products."""
    return np.moveaxis(matrices, -1, 0).copy()


def concatenate(parts: Sequence[Sums]) -> Sums:
    """The sums that have the bins of all the parts, one after another."""

    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(part, name) for part in parts], axis=-1)

    products = None if parts[0].products is None else joined("products")
    return Sums(parts[0].basis, joined("centre"), joined("events"), joined("powers"), products)
