"""Exact values of the model with conserved baryons.

In a state with A baryons, Ā antibaryons and the volume x, the generating function of M and of an event's series is

    exp(μ·x·(z − 1)) · f^A · f̄^Ā,    f = 1 − p + p·(1 + u)·(1 − r + r·z)

where p is the baryon share, r the chance that a proton brings a pion, and f̄ the same for antibaryons. It is summed over
the states at points z on the unit circle, and a Fourier transform turns that into the series at each M.
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..basics import limits
from ..basics.errors import InputError
from ..basics.numerics import gammaln, irfft, log1p, xlog1py, xlogy
from ..series.canonical_gas import CanonicalGas
from ..series.observables import Observable
from ..series.runs import run_starts
from ..series.sums import Sums
from .conserved_states import States, states_of
from .parameters import Parameters

# What a Fourier transform gives below this share of its largest value is rounding noise.
_NOISE = 1e-15
# The logarithm of a generating function that is too small to matter.
_NEGLIGIBLE = -55.0
_STATES_AT_ONCE = 4000


# The power of the number of baryons in a moment, and that of the number of antibaryons.
Powers = tuple[int, int]


class _BaryonMoments(NamedTuple):
    """The ``means`` of the baryons and the antibaryons in a range of the volume, and their ``moments`` about them.

    The moments are ``[powers, z]``, since each state counts with its generating function of M.
    """

    means: np.ndarray
    moments: np.ndarray


class ConservedBaryons:
    """The distributions of a model that has a baryon share."""

    def __init__(self, model: Parameters, gas: CanonicalGas) -> None:
        self._model, self._gas = model, gas
        self._states = states_of(model, gas)
        self._shares, self._chances = (gas.share, gas.antibaryon_share), model.pion_chances
        most = model.mean_multiplicity * self._states.volume.max()
        # With an odd size z is never −1, where f can vanish.
        self._size = 2 * int(most / 2 + 6 * math.sqrt(most) + 15) + 1
        if self._size > limits.FITTED_MULTIPLICITY:
            raise InputError(
                f"With conserved baryons, the model is limited to {limits.FITTED_MULTIPLICITY:,} multiplicities."
            )
        self._z_minus_1 = np.expm1(-2j * np.pi * np.fft.rfftfreq(self._size))
        # log f and log f̄ at u = 0, which generate the pions that the baryons bring.
        self._log_f = [log1p(p * r * self._z_minus_1) for p, r in zip(self._shares, self._chances, strict=True)]
        self._events: dict[Hashable, Sums] = {}
        self._moments: dict[tuple[Powers, ...], list[_BaryonMoments]] = {}
        self._joint: dict[tuple[int | None, int | None], np.ndarray] = {}

    def _slices(self) -> Iterator[States]:
        """The states in narrow ranges of the volume.

        Each range is transformed by itself, so that its rounding noise does not swamp the rarer ranges.
        """
        model = self._model
        width = 1 / math.sqrt(model.mean_multiplicity + model.nu + model.nubar + 1)
        starts = run_starts(np.floor(np.sqrt(self._states.volume) / width))
        for start, stop in pairwise([*starts, len(self._states.volume)]):
            yield self._states.take(slice(start, stop))

    def _summed(self, states: States, factors: np.ndarray) -> np.ndarray:
        """Σ probability · factors[n, state] · (the generating function of M) over the states, as ``[n, z]``.

        The array ends at the last z where the generating function of any of the states matters.
        """
        numbers = np.stack([states.volume, states.baryons, states.antibaryons])
        logs = np.stack([self._model.mu * self._z_minus_1, *self._log_f])
        needed = np.flatnonzero(numbers.min(axis=1) @ logs.real > _NEGLIGIBLE)[-1] + 1
        total = np.zeros((len(factors), needed), complex)
        for start in range(0, len(states.volume), _STATES_AT_ONCE):
            part = slice(start, start + _STATES_AT_ONCE)
            total += (factors[:, part] * states.probability[part]) @ _exp_of_sum(numbers[:, part], logs[:, :needed])
        return total

    def _baryon_moments(self, powers: tuple[Powers, ...]) -> list[_BaryonMoments]:
        """The moments in each range of the volume. They are the costly step, and all species share them."""
        if powers not in self._moments:
            ranges = []
            for states in self._slices():
                # The numbers of baryons are expanded about the range's means, which keeps high orders precise.
                means = [np.average(n, weights=states.probability) for n in (states.baryons, states.antibaryons)]
                factors = np.stack(
                    [(states.baryons - means[0]) ** a * (states.antibaryons - means[1]) ** b for a, b in powers]
                )
                ranges.append(_BaryonMoments(np.array(means), self._summed(states, factors)))
            self._moments[powers] = ranges
        return self._moments[powers]

    def _at_each_multiplicity(self, transform: np.ndarray) -> np.ndarray:
        """The inverse transform of ``[n, z]``, which is taken as 0 beyond its last z.

        The outcome is set to 0 where its first row, a probability, is only noise.
        """
        values = irfft(transform, self._size)
        return np.asarray(values * (values[0] > _NOISE * values[0].max()))

    @cached_property
    def distribution(self) -> np.ndarray:
        """The rows P(M), P(M)·⟨baryons⟩ and P(M)·⟨antibaryons⟩, for M from 0."""
        total = np.zeros((3, self._size))
        for states in self._slices():
            factors = np.stack([np.ones(len(states.volume)), states.baryons, states.antibaryons])
            total += self._at_each_multiplicity(self._summed(states, factors))
        return total

    def true(self, observable: Observable, multiplicity: np.ndarray | slice) -> np.ndarray:
        """The cumulant series at a fixed volume, with the mean numbers of baryons that these multiplicities have."""
        events, baryons, antibaryons = self.distribution[:, multiplicity].sum(axis=1).clip(0)
        return replace(self._gas, baryons=baryons / events, antibaryons=antibaryons / events).series(observable)

    def events(self, observable: Observable) -> Sums:
        """The probability-weighted sums of a species at each multiplicity from 0."""
        key = observable.species, observable.basis
        if key not in self._events:
            self._events[key] = self._sums(observable)
        return self._events[key]

    def _sums(self, observable: Observable) -> Sums:
        basis = observable.basis
        # log(f/f(u = 0)) of one baryon and of one antibaryon, as series [term, z].
        logs = []
        for name, p, r, log_f in zip(("protons", "antiprotons"), self._shares, self._chances, self._log_f, strict=True):
            logs.append(
                basis.log(
                    np.multiply.outer(observable.poisson_series(name), p * (1 + r * self._z_minus_1) / np.exp(log_f))
                )
            )
        highest_antibaryon_power = basis.order if self._gas.antibaryons else 0
        powers = tuple((a, b) for b in range(highest_antibaryon_power + 1) for a in range(basis.order + 1 - b))
        products = {(0, 0): basis.exp(0 * logs[0])}  # of their powers, over the factorials
        for a, b in powers[1:]:
            products[a, b] = (
                basis.multiply(products[a - 1, b], logs[0]) / a
                if a
                else basis.multiply(products[a, b - 1], logs[1]) / b
            )

        _, baryons, antibaryons = self.distribution / np.maximum(self.distribution[0], 1e-300)
        centre = self._counted(observable, baryons, antibaryons)
        series = np.zeros((basis.size, self._size))
        stacked = np.stack(list(products.values()))
        for means, moments in self._baryon_moments(powers):
            needed = moments.shape[1]
            about_means = np.einsum("nz,ntz->tz", moments, stacked[..., :needed])
            own_centre = self._counted(observable, *means)
            of_means = means[0] * logs[0][:, :needed] + means[1] * logs[1][:, :needed]
            of_means[basis.linear] -= own_centre[: len(basis.linear), np.newaxis]
            part = self._at_each_multiplicity(basis.multiply(about_means, basis.exp(of_means)))
            series += basis.multiply(part, basis.exp_linear(*(own_centre[:, np.newaxis] - centre)))
        return Sums(basis, centre, series[0], series[np.newaxis], None)

    def _counted(self, observable: Observable, baryons: np.ndarray, antibaryons: np.ndarray) -> np.ndarray:
        """The mean variables of a species among so many baryons."""
        return observable.variables(
            {"protons": self._shares[0] * baryons, "antiprotons": self._shares[1] * antibaryons}
        )

    def probability(self, multiplicity: int | None, protons: int | None, antiprotons: int | None) -> float:
        """The joint probability of those numbers that are given."""
        if protons is None and antiprotons is None:
            return float(self.distribution[0, multiplicity]) if (multiplicity or 0) < self._size else 0.0
        if multiplicity is None:
            return float(self._chance_of(protons, antiprotons).sum())
        if (protons, antiprotons) not in self._joint:
            self._joint[protons, antiprotons] = self._with_counts(protons, antiprotons)
        return float(self._joint[protons, antiprotons][multiplicity]) if multiplicity < self._size else 0.0

    def _chance_of(self, protons: int | None, antiprotons: int | None) -> np.ndarray:
        """The probability of each state together with these counts, which are binomial within it."""
        chance = self._states.probability
        for counted, total, p in zip(
            (protons, antiprotons), (self._states.baryons, self._states.antibaryons), self._shares, strict=True
        ):
            if counted is not None:
                rest = np.maximum(total - counted, 0)
                log = gammaln(rest + counted + 1) - gammaln(rest + 1) - gammaln(counted + 1)
                chance = chance * np.exp(log + xlogy(counted, p) + xlog1py(rest, -p)) * (total >= counted)
        return chance

    def _with_counts(self, protons: int | None, antiprotons: int | None) -> np.ndarray:
        """The probability of these counts together with each multiplicity."""
        states = replace(self._states, probability=self._chance_of(protons, antiprotons))
        of_counted = np.ones(len(self._z_minus_1), complex)
        # Where a count is given, its particles bring the pions, and no longer the baryons that they were drawn from.
        for counted, field, r in zip((protons, antiprotons), ("baryons", "antibaryons"), self._chances, strict=True):
            if counted is not None:
                states = replace(states, **{field: np.zeros(len(states.volume))})
                of_counted *= (1 + r * self._z_minus_1) ** counted
        states = states.take(states.probability >= math.exp(_NEGLIGIBLE) * states.probability.max())
        summed = self._summed(states, np.ones((1, len(states.volume))))
        return np.asarray(self._at_each_multiplicity(of_counted[: summed.shape[1]] * summed)[0])


def _exp_of_sum(numbers: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """exp(Σᵢ numbers[i, state]·logs[i, z]) as ``[state, z]``.

    A complex exponential is slow. Where many states share their numbers, each factor is computed once and looked up.
    """
    distinct = [np.unique(row, return_inverse=True) for row in numbers]
    if sum(len(values) for values, _ in distinct) > numbers.shape[1] / 2:
        # On Intel's AVX-512, an exponential right after OpenBLAS's complex matrix product is 25 times slower.
        return np.asarray(np.exp(numbers.T @ logs.real + 1j * (numbers.T @ logs.imag)))
    product = np.ones((numbers.shape[1], logs.shape[1]), complex)
    for (values, which), log in zip(distinct, logs, strict=True):
        product *= np.exp(np.outer(values, log)).take(which, axis=0)
    return product


@lru_cache(maxsize=4)
def conserved_baryons(model: Parameters) -> ConservedBaryons:
    """The distributions of a model that has a baryon share. Those of the last few models are remembered."""
    assert model.gas is not None
    return ConservedBaryons(model, model.gas)
