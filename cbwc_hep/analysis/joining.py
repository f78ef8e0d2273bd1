"""Joining sparse bins, and taking out the trend between them.

Leaving sparse bins out would drop the tails of the multiplicity, and joining them alone would bring volume
fluctuations back. So each joined bin's counts are shifted to its group's mean multiplicity, along the local slope.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..series.basis import Basis
from ..series.runs import run_starts
from ..series.sums import Sums

# With fewer events the errors of C3 and C4 come out too small; with many more, C4 is biased in small samples.
GROUP_EVENTS = 50
# A small group is too weak if it is worth less than this share of its events.
_LEAST_WORTH = 0.8
# A slope from a group alone would absorb some of its fluctuations. This many groups on each side join in.
_NEIGHBOURS = 2
# In n normal events, the spread of a k-statistic exceeds its delta-method error by about exp(a/n), with this a
# for each order, as analyses/sparse_bins.py checks to order 4. From order 6, normal events need no widening.
_SHORTFALL = {2: 2.0, 3: 5.0, 4: 11.0, 5: 15.0}


@dataclass(frozen=True)
class Groups:
    """A division of so many ``bins`` into groups of neighbours, which begin at the bins ``starts``."""

    starts: np.ndarray
    bins: int

    @classmethod
    def of_single_bins(cls, bins: int) -> "Groups":
        """The groups in which no bins are joined."""
        return cls(np.arange(bins), bins)

    @classmethod
    def joining(cls, events: np.ndarray) -> "Groups":
        """Join sparse bins with these numbers of ``events`` into groups of about ``GROUP_EVENTS``.

        A bin with enough events stays alone, unless it must take in a few stray events beside it.
        """
        if not len(events):
            return cls.of_single_bins(0)
        dense = events >= GROUP_EVENTS
        begins = dense.copy()
        runs = run_starts(dense)
        for start, stop in zip(runs, [*runs[1:], len(events)], strict=True):
            if dense[start]:
                continue
            ends = np.cumsum(events[start:stop])
            if ends[-1] >= GROUP_EVENTS / 2 or not dense.any():
                count = max(1, round(ends[-1] / GROUP_EVENTS))
                middles = ends - events[start:stop] / 2
                begins[start + run_starts(np.floor(middles * count / (ends[-1] + 1e-9)))] = True
            elif start == 0 or (stop < len(events) and events[stop] < events[start - 1]):
                begins[start], begins[stop] = True, False  # to the bin after them; otherwise to the one before
        return cls(np.flatnonzero(begins), len(events))

    def without_weak_groups(self, events: np.ndarray, mass: np.ndarray, variance: np.ndarray) -> "Groups":
        """The groups after each that is too weak has joined the one below it, or the lowest the one above.

        A group is as precise as mass²/variance plain events. Where pile-up is subtracted or weights differ, that can be
        far fewer than the ``events`` of its bins suggest, and its cumulants would divide by a weight near 0.
        """
        groups = self
        while len(groups.starts) > 1:
            worth = groups.total(mass).clip(0) ** 2 / np.maximum(groups.total(variance), 1e-300)
            is_weak = worth < np.minimum(GROUP_EVENTS / 2, _LEAST_WORTH * groups.total(events))
            if not is_weak.any():
                break
            groups = Groups(np.delete(groups.starts, max(np.flatnonzero(is_weak)[-1], 1)), self.bins)
        return groups

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of bins in each group."""
        return np.diff(self.starts, append=self.bins)

    @cached_property
    def owners(self) -> np.ndarray:
        """The group of each bin."""
        return np.repeat(np.arange(len(self.starts)), self.sizes)

    @property
    def joins_any(self) -> bool:
        return len(self.starts) < self.bins

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum in each group, of values whose last axis runs over the bins."""
        return np.add.reduceat(values, self.starts, axis=-1) if self.joins_any else values


def widening(basis: Basis, events: np.ndarray, groups: Groups) -> np.ndarray:
    """The factor ``[term, group]`` on the errors of the k-statistics of groups that join several bins."""
    shortfall = np.array([_SHORTFALL.get(degree, 0.0) for degree in basis.degrees])
    return np.asarray(np.exp(np.outer(shortfall, (groups.sizes > 1) / np.maximum(events, GROUP_EVENTS / 2))))


def trend(sums: Sums, multiplicity: np.ndarray, groups: Groups) -> np.ndarray:
    """The amount ``[x or y, bin]`` by which each bin lies above its group's mean because of its mean
    ``multiplicity``.
    """
    weight, totals = sums.weight, sums.totals()
    group_weight = np.maximum(groups.total(weight), 1e-300)
    group_m, group_x = groups.total(weight * multiplicity) / group_weight, groups.total(totals) / group_weight
    offset = multiplicity - group_m[groups.owners]
    offset[groups.sizes[groups.owners] == 1] = 0
    within_mm = groups.total(weight * offset**2)
    within_mx = groups.total(offset * (totals - weight * group_x[:, groups.owners]))

    # The least-squares slope over each group and its neighbours: what lies within them, and what between.
    near = np.arange(len(group_m))[:, np.newaxis] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    exists, near = (near >= 0) & (near < len(group_m)), near.clip(0, len(group_m) - 1)
    near_weight = group_weight[near] * exists
    apart = group_m[near] - np.average(group_m[near], axis=1, weights=near_weight, keepdims=True)
    mm = (within_mm[near] * exists + near_weight * apart**2).sum(axis=-1)
    mx = (within_mx[:, near] * exists + near_weight * apart * (group_x[:, near] - group_x[..., np.newaxis])).sum(
        axis=-1
    )
    slope = mx / np.where(mm > 0, mm, np.inf)

    amount = np.zeros(sums.centre.shape)
    amount[: len(slope)] = slope[:, groups.owners] * offset
    return amount
