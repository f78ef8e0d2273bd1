"""Computing the :class:`Sums` from units, which are either the cells of a table or single events."""

from collections.abc import Callable, Iterator

import numpy as np

from .basis import Basis
from .sums import Sums

# So many units are worked on at once, which keeps their series in the processor's cache.
_BLOCK = 8192

# Gives log Y, as ``[term, unit]``, for a slice of the units. Its linear terms are ignored.
LogSeries = Callable[[slice], np.ndarray]


def accumulate(
    basis: Basis,
    means: np.ndarray,
    starts: np.ndarray,
    counts: np.ndarray,
    resampled: np.ndarray | None = None,
    log_series: LogSeries | None = None,
    *,
    with_products: bool = True,
) -> Sums:
    """Sum over the runs of units that begin at ``starts``.

    Args:
        means: Each unit's ``[x, y]``, the linear terms of its log Y.
        counts: The events that each unit stands for.
        resampled: ``[resample, unit]``, to stand in for ``counts`` in a bootstrap.
        log_series: The higher terms of log Y, which only losses bring.
        with_products: Whether the products are wanted, which only the errors of the data need.
    """
    events = np.add.reduceat(counts, starts)
    # Whole-number centres keep the sums of lossless counts exact.
    centre = np.rint(np.add.reduceat(means * counts.astype(float), starts, axis=1) / events)
    centred = means - np.repeat(centre, np.diff(starts, append=len(counts)), axis=1)

    weights = counts if resampled is None else resampled
    resamples = weights.shape[:-1]
    highest_power = 1 if log_series is None else basis.order
    powers = np.zeros((len(starts), highest_power * basis.size, *resamples))
    products = np.zeros((len(starts), basis.size, basis.size)) if with_products and resampled is None else None
    for low in range(0, len(counts), _BLOCK):
        block = slice(low, min(low + _BLOCK, len(counts)))
        if log_series is None:
            series = basis.exp_linear(*centred[:, block])
        else:
            series = _all_powers(basis, log_series(block), centred[:, block])
        weight = weights[..., block].astype(float)
        for number, run in _runs_within(block, starts):
            powers[number] += series[:, run] @ weight[..., run].T
            if products is not None:
                first_power = series[: basis.size, run]
                products[number] += (first_power * weight[run]) @ first_power.T

    powers = np.moveaxis(powers, 0, -1).reshape(highest_power, basis.size, *resamples, len(starts))
    if log_series is None:
        powers = _lossless_powers(basis, powers[0])
    if resampled is None:
        return Sums(basis, centre, events, powers, None if products is None else np.moveaxis(products, 0, -1))
    return Sums(basis, centre, np.add.reduceat(resampled, starts, axis=-1), powers, None)


def _runs_within(block: slice, starts: np.ndarray) -> Iterator[tuple[int, slice]]:
    """Each bin that has units in a block, and their place in the block."""
    first, last = np.searchsorted(starts, [block.start, block.stop - 1], side="right") - 1
    for number in range(first, last + 1):
        stop = starts[number + 1] if number < last else block.stop
        yield number, slice(max(starts[number] - block.start, 0), stop - block.start)


def _all_powers(basis: Basis, log: np.ndarray, centred: np.ndarray) -> np.ndarray:
    """The coefficients of Y, Y², … for each unit, stacked."""
    log[basis.linear] = centred[: len(basis.linear)]
    return np.concatenate([basis.exp(k * log) for k in range(1, basis.order + 1)])


def _lossless_powers(basis: Basis, first: np.ndarray) -> np.ndarray:
    """Without losses Yᵏ(t) = Y(k·t), so Σ Y gives all the power sums."""
    degrees = np.array(basis.degrees, dtype=float)
    return np.stack([(first.T * k**degrees).T.copy() for k in range(1, basis.order + 1)])
