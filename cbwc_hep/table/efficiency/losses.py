"""What independent losses do to an event's series Y: each detected particle is a Bernoulli trial with p = 1/ε."""

from collections.abc import Mapping

import numpy as np

from ...series.accumulate import accumulate
from ...series.basis import basis_of
from ...series.observables import Observable
from ...series.sums import Sums


def bernoulli_cumulants(efficiency: np.ndarray, order: int) -> np.ndarray:
    """The cumulants ``[n - 1, particle]`` at p = 1/ε: the derivatives of one particle's log Y."""
    basis = basis_of(order)
    return basis.derivatives(basis.log(np.multiply.outer(basis.exp_linear(1.0), 1 / efficiency)))[1:]


def corrected_sums(
    observable: Observable,
    cumulants: Mapping[str, np.ndarray],
    starts: np.ndarray,
    counts: np.ndarray,
    resampled: np.ndarray | None = None,
    *,
    with_products: bool = True,
) -> Sums:
    """The sums of :func:`accumulate`, corrected for losses.

    ``cumulants[count][n - 1, unit]`` is the sum of :func:`bernoulli_cumulants` over the particles of a unit.
    """
    basis = observable.basis

    def log_series(units: slice) -> np.ndarray:
        log = np.zeros((basis.size, units.stop - units.start))
        for name in observable.loadings:
            for term, factor in enumerate(observable.poisson_series(name)):
                if factor:
                    log[term] += factor * cumulants[name][basis.degrees[term] - 1, units]
        return log

    means = observable.variables({name: values[0] for name, values in cumulants.items()})
    return accumulate(basis, means, starts, counts, resampled, log_series, with_products=with_products)
