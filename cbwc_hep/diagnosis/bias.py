"""The bias of CBWC in the fitted model.

    G_cbwc = ⟨ M·log(1 + b·u + b̄·v) + K_{y|M}(c·u + c̄·v) ⟩,    G_true = ⟨y⟩·((b + c)·u + (b̄ + c̄)·v)

with u = eᵗ − 1, v = eˢ − 1, and K the cumulant generating function of y given M.
"""

import numpy as np

from ..analysis.measure import ClassMeasurement
from ..series.observables import Observable, Quantities, divide
from .fit import Fitted


def bias(observable: Observable, measurement: ClassMeasurement, fitted: Fitted) -> tuple[Quantities, Quantities]:
    """For each resample: G_cbwc over the bins that CBWC uses minus G_true for the whole class, and G_true."""
    basis, span, starts = observable.basis, measurement.span, measurement.starts
    events, volume = fitted.events[:, span], fitted.volume[..., span]
    with_pion, alone = np.sum(
        [np.einsum("t,pr->ptr", observable.poisson_series(name), each) for name, each in fitted.couplings.items()],
        axis=0,
    )
    series = basis.log(with_pion)[..., np.newaxis] * measurement.population.multiplicity[span]
    series = series + basis.compose(volume, alone[..., np.newaxis])

    sizes = np.add.reduceat(events, starts, axis=-1)

    def bin_mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values * events, starts, axis=-1) / np.maximum(sizes, 1)

    bins = bin_mean(series)
    if len(starts) < events.shape[-1]:  # a wide bin is a mixture of its multiplicities
        spread = series - np.repeat(bins, np.diff(starts, append=events.shape[-1]), axis=-1)
        bins = bins + basis.log(bin_mean(basis.exp(spread)))
    weights = np.where(sizes >= measurement.fewest, sizes, 0)
    cbwc = divide(np.sum(bins * weights, axis=-1), weights.sum(axis=-1))
    true = (with_pion + alone) * divide(np.sum(volume[0] * events, axis=-1), events.sum(axis=-1))
    return observable.quantities(cbwc - true), observable.quantities(true)
