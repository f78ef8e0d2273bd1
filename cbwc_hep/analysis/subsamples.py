"""The subsamples of a table as samples: each alone, or the whole table without it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..basics.errors import InputError
from ..series.observables import Observable
from ..series.runs import run_starts
from ..series.sums import Sums
from ..table.subsamples import Subsamples, parts_of
from ..table.table import CountTable
from .samples import CellSample, StoredSample


def checked_subsamples(table: CountTable) -> Subsamples:
    """The subsamples of a table, if it has enough for a spread."""
    if table.subsamples is None:
        raise InputError(
            "errors subsamples needs events that were dealt to subsamples in the fill, and this table has none. "
            "Fill it again from the events, with --subsamples 20 or --subsample 'run % 20'. "
            "Of a histogram, --subsample names the axis that holds them."
        )
    if len(labels := table.subsamples.labels) < 2:
        raise InputError(f"All the events are in the subsample {labels[0]}, and a spread needs two at least.")
    return table.subsamples


def subsample_batches(
    table: CountTable, observables: Sequence[Observable], whole: StoredSample, sizes: Sequence[int], *, alone: bool
) -> Iterator[StoredSample]:
    """The subsamples in the order of their labels, in batches of these ``sizes``.

    ``whole`` has the sums of all events at each multiplicity. A subsample stands ``alone``, or else is left out of
    them.
    """
    subsamples = checked_subsamples(table)
    starts = run_starts(subsamples.cells.columns["key"])
    labels, multiplicity = parts_of(subsamples.cells.columns["key"][starts])
    which = np.searchsorted(subsamples.labels, labels)
    bins = np.searchsorted(np.unique(multiplicity), multiplicity)
    efficiency = table.efficiency.at(table.for_corrections(multiplicity))
    first_cell = np.append(starts, len(subsamples.cells))
    cells = CellSample(subsamples.cells, first_cell, efficiency, slice(0, len(starts)), has_products=False)

    done = 0
    for size in sizes:
        keys, batch = slice(*np.searchsorted(which, [done, done + size])), {}
        for observable in observables:
            if subsamples.sums is not None and observable.species in subsamples.sums.sums:
                own = subsamples.sums.sums[observable.species].take(keys).truncated(observable.basis)
            else:
                own = cells.sums(observable, keys, np.arange(keys.stop - keys.start))
            total = whole.by_species[observable.species]
            laid_out = _laid_out(own, total, which[keys] - done, bins[keys])
            batch[observable.species] = laid_out if alone else _without(total, laid_out)
        yield StoredSample(batch, is_normal_draw=not alone)
        done += size


def _laid_out(own: Sums, total: Sums, which: np.ndarray, bins: np.ndarray) -> Sums:
    """The sums of some subsamples about the centres of the ``total``, by the subsample and the bin."""
    moved = replace(own, powers=own.powers[:1]).recentred(total.centre[:, bins])
    shape = which[-1] + 1, total.size
    events, series = np.zeros(shape), np.zeros((total.basis.size, *shape))
    events[which, bins], series[:, which, bins] = moved.events, moved.powers[0]
    return Sums(total.basis, total.centre, events, series[np.newaxis], None)


def _without(total: Sums, own: Sums) -> Sums:
    """The total without each subsample. A bin that keeps any events counts as it does in the total, sparse or not."""
    is_left = total.events > own.events
    series = np.where(is_left, total.powers[0][:, np.newaxis] - own.powers[0], 0)
    return Sums(total.basis, total.centre, total.events * is_left, series[np.newaxis], None)
