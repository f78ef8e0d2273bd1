"""Notes on how far the numbers of each class can be trusted."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import listing
from ..series.basis import basis_of, weighted_cumulants
from .joining import GROUP_EVENTS
from .measure import FEWEST_TO_JOIN, ClassMeasurement

_HANDFUL = 10
_RESIDUAL_STEPS = 400


def class_notes(measurements: Sequence[ClassMeasurement]) -> Iterator[str]:
    for each in measurements:
        yield from _losses(each)
    if joined := [each.centrality for each in measurements if each.centrality.events_joined]:
        shares = {each.name: (each.events_joined or 0) / (each.events or 1) for each in joined}
        parts = (f"{'under 1%' if share < 0.01 else f'{share:.0%}'} of class {name}" for name, share in shares.items())
        yield f"Sparse bins were joined to about {GROUP_EVENTS} events, without their trend: {listing(parts, 10)}."
    first = measurements[0]
    if first.fewest > (first.options.min_events or 0) and any(each.centrality.events_dropped for each in measurements):
        yield f"k-statistics of order {first.options.order} need as many events, so smaller bins are left out of cbwc."


def _losses(measurement: ClassMeasurement) -> Iterator[str]:
    name, events = measurement.centrality.name, measurement.events
    if not len(events):
        yield f"Class {name} has no events."
    elif measurement.is_too_small:
        yield f"Class {name} has fewer than {FEWEST_TO_JOIN} events, so cbwc has only its means."
    elif not measurement.used.any():
        yield f"Class {name} has no bin with {measurement.fewest} events, so cbwc is undefined. Raise --bin-width."
    elif (share := events[~measurement.used].sum() / events.sum()) > 0.05:
        yield f"Sparse bins cost cbwc {share:.0%} of the events in class {name}. Without --min-events they are joined."


def tail_notes(measurements: Sequence[ClassMeasurement]) -> Iterator[str]:
    """Name the cumulants of which a handful of events make more than half the variance."""
    found: dict[tuple[str, int], list[str]] = {}
    for each in measurements:
        for species, order in _orders_in_the_tail(each) if each.events.sum() > 4 * _HANDFUL else ():
            found.setdefault((species, order), []).append(each.centrality.name)
    if found:
        places = [
            f"{species} C{order}" + f" in {listing(names, 3)}" * (len(names) < len(measurements))
            for (species, order), names in sorted(found.items(), key=lambda item: (item[0][0] != "net", item[0]))
        ]
        yield (
            "These errors, and those of higher orders, rest on a handful of tail events and may be too small: "
            f"{'; '.join(places)}."
        )


def _orders_in_the_tail(measurement: ClassMeasurement) -> Iterator[tuple[str, int]]:
    """For each species, the lowest such order, from the counts as they were measured."""
    population, order = measurement.population, measurement.options.order
    columns, counts = population.table.cells.columns, population.table.cells.counts
    ends = population.multiplicity[measurement.span][[0, -1]]
    cells = slice(*np.searchsorted(columns["multiplicity"], ends + np.array([0, 1])))
    events = counts[cells].astype(float)
    shares = events / events.sum()
    m = columns["multiplicity"][cells] - shares @ columns["multiplicity"][cells]
    basis = basis_of(order)
    for observable in (each for each in population.observables if each.species != "mixed" and order > 2):
        x = np.sum([loading * columns[name][cells] for name, (loading, _) in observable.loadings.items()], axis=0)
        residual = x - m * (shares @ (m * x) / (shares @ m**2 or np.inf))
        step = np.ptp(residual) / _RESIDUAL_STEPS
        if step < 1e-9:
            continue
        number = np.bincount(((residual - residual.min()) / step + 0.5).astype(np.intp), events)
        values = np.arange(len(number)) * step
        if len(observable.loadings) == 1 and (mean := shares @ x) < 1:
            # A rare particle's next number may not have come yet. A Poisson distribution says how often it does.
            number = np.append(number, events[x == x.max()].sum() * mean / (x.max() + 1))
            values = np.append(values, values[-1] + 1)
        # An event at x moves the cumulants in proportion to exp(x·t − K(t)).
        log = -basis.from_derivatives(np.vstack([[0], weighted_cumulants(values, number, np.zeros(1, int), order)]))
        squares = basis.multiply(basis.exp_linear(values), basis.exp(log)) ** 2
        for n in range(3, order + 1):
            largest = np.argsort(-squares[n])
            taken = np.diff(np.minimum(np.cumsum(number[largest]), _HANDFUL), prepend=0)
            if 2 * taken @ squares[n][largest] > number @ squares[n]:
                yield observable.species, n
                break
