"""Notes on how far the numbers of each class can be trusted."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..basics.errors import listing
from ..series.basis import basis_of, weighted_cumulants
from ..series.observables import Observable, Single
from ..series.runs import sums_from_the_top
from ..series.species import PROTON_SPECIES
from ..table.subsamples import parts_of
from .joining import GROUP_EVENTS
from .measure import FEWEST_TO_JOIN, ClassMeasurement
from .resampling import spreading_of

# An error is doubtful if so few events make more than half of its variance.
_HANDFUL = 10
# To find those events quickly, the counts about their trend are put into so many bins.
_RESIDUAL_STEPS = 400
# A Poisson distribution with a larger mean than this has nearly the same shape.
_NEARLY_NORMAL = 100
# With fewer subsamples than this, an error is itself uncertain by more than a third.
_FEWEST_SUBSAMPLES = 5
# A subsample with less than this share of the average one's events has several times its variance.
_SMALLEST_SHARE = 0.3
# Plain moments of n events have only (n − 1)/n of the variance, and their higher orders lose far more.
_SPARSE_SUBSAMPLE = 20
# A note says when unequal weights leave a class worth less than this share of its events.
_NOTED_WORTH = 0.1
# A note says when sparse bins cost a class more than this share of its events.
_NOTED_LOSS = 0.05


def class_notes(measurements: Sequence[ClassMeasurement]) -> Iterator[str]:
    """Notes on classes that are empty or small, and on the bins that were joined or left out."""
    for measurement in measurements:
        yield from _losses(measurement)
    if joined := [measurement.centrality for measurement in measurements if measurement.centrality.events_joined]:
        shares = {centrality.name: (centrality.events_joined or 0) / (centrality.events or 1) for centrality in joined}
        parts = (f"{'under 1%' if share < 0.01 else f'{share:.0%}'} of class {name}" for name, share in shares.items())
        yield f"Sparse bins were joined into groups of about {GROUP_EVENTS} events: {listing(parts, 10)}."
    first = measurements[0]
    if first.fewest > (first.options.min_events or 0) and any(
        measurement.centrality.events_dropped for measurement in measurements
    ):
        yield f"k-statistics of order {first.options.order} need as many events, so smaller bins are left out of cbwc."


def _losses(measurement: ClassMeasurement) -> Iterator[str]:
    name, events = measurement.centrality.name, measurement.events
    has_weights = measurement.population.table.has_weights
    worth = f"Its weights make class {name} worth only {measurement.worth:,.0f} of its {events.sum():,} events."
    if not len(events):
        yield f"Class {name} has no events."
    elif measurement.is_outweighed:
        yield f"{worth} It has no errors, and cbwc has only its means."
    elif has_weights and measurement.worth < _NOTED_WORTH * events.sum():
        yield f"{worth} Its errors may be too small."
    elif measurement.is_too_small:
        yield f"Class {name} has fewer than {FEWEST_TO_JOIN} events, so cbwc has only its means."
    elif not measurement.used.any():
        yield f"Class {name} has no bin with {measurement.fewest} events, so cbwc is undefined. Raise --bin-width."
    elif (share := events[~measurement.used].sum() / events.sum()) > _NOTED_LOSS:
        yield f"Sparse bins cost cbwc {share:.0%} of the events in class {name}. Without --min-events they are joined."


def tail_notes(measurements: Sequence[ClassMeasurement]) -> Iterator[str]:
    """A note that names the cumulants of which a handful of events make more than half the variance."""
    classes: dict[tuple[str, int], list[str]] = {}
    for measurement in measurements:
        if measurement.events.sum() > 4 * _HANDFUL:  # in a tiny class, every event is one of a handful
            for species, order in _orders_in_the_tail(measurement):
                classes.setdefault((species, order), []).append(measurement.centrality.name)
    places = []
    for species, order in sorted(classes, key=lambda key: (key[0] != "net", key)):
        names = classes[species, order]
        where = f" in {listing(names, 3)}" if len(names) < len(measurements) else ""
        places.append(f"{species} C{order}{where}")
    if places:
        yield (
            "These errors, and those of higher orders, rest on a handful of tail events and may be too small: "
            f"{'; '.join(places)}."
        )


def _orders_in_the_tail(measurement: ClassMeasurement) -> Iterator[tuple[str, int]]:
    """Each species with the lowest order whose error rests on a handful of events."""
    order, basis = measurement.options.order, basis_of(measurement.options.order)
    for observable in measurement.population.observables:
        if order <= 2 or not isinstance(observable, Single):
            continue
        is_in_cells = observable.species in PROTON_SPECIES
        values, number = (_about_the_trend if is_in_cells else _like_poisson)(measurement, observable)
        if not len(values):
            continue
        # An event at x moves the cumulants in proportion to exp(x·t − K(t)).
        log = -basis.from_derivatives(np.vstack([[0], weighted_cumulants(values, number, np.zeros(1, int), order)]))
        squares = basis.multiply(basis.exp_linear(values), basis.exp(log)) ** 2
        for n in range(3, order + 1):
            largest = np.argsort(-squares[n])
            taken = np.diff(np.minimum(np.cumsum(number[largest]), _HANDFUL), prepend=0)
            if 2 * taken @ squares[n][largest] > number @ squares[n]:
                yield observable.species, n
                break


def _about_the_trend(measurement: ClassMeasurement, observable: Observable) -> tuple[np.ndarray, np.ndarray]:
    """The values of a species' uncorrected counts about their trend with M, and the number of events at each."""
    population = measurement.population
    columns, counts = population.table.cells.columns, population.table.cells.counts
    ends = population.multiplicity[measurement.span][[0, -1]]
    cells = slice(*np.searchsorted(columns["multiplicity"], ends + np.array([0, 1])))
    events = counts[cells].astype(float)
    shares = events / events.sum()
    m = columns["multiplicity"][cells] - shares @ columns["multiplicity"][cells]
    x = np.sum([loading * columns[name][cells] for name, (loading, _) in observable.loadings.items()], axis=0)
    residual = x - m * (shares @ (m * x) / (shares @ m**2 or np.inf))
    step = np.ptp(residual) / _RESIDUAL_STEPS
    if step < 1e-9:
        return np.zeros(0), np.zeros(0)
    number = np.bincount(((residual - residual.min()) / step + 0.5).astype(np.intp), events)
    values = np.arange(len(number)) * step
    if len(observable.loadings) == 1 and (mean := shares @ x) < 1:
        # A rare particle's next number may not have come yet. A Poisson distribution says how often it does.
        number = np.append(number, events[x == x.max()].sum() * mean / (x.max() + 1))
        values = np.append(values, values[-1] + 1)
    return values, number


def _like_poisson(measurement: ClassMeasurement, observable: Observable) -> tuple[np.ndarray, np.ndarray]:
    """The same for a species whose distribution is not kept. A Poisson one with its variance stands in for that."""
    variance = float(measurement.cbwc(observable, measurement.population.data)["C2"])
    if not variance > 0:
        return np.zeros(0), np.zeros(0)
    mean = min(variance, _NEARLY_NORMAL)
    values = np.arange(3.0 * _NEARLY_NORMAL)
    expected = measurement.events.sum() * np.exp(np.cumsum([-mean, *np.log(mean / values[1:])]))
    # As for protons, the tail goes one step beyond what a sample of this size is likely to hold.
    reach = int(np.flatnonzero(sums_from_the_top(expected) >= 1)[-1]) + 2
    return values[:reach], expected[:reach]


def subsample_notes(measurements: Sequence[ClassMeasurement]) -> Iterator[str]:
    """Notes on subsamples that are not used, and on those that are too few or too unequal for a steady error."""
    population, options = measurements[0].population, measurements[0].options
    subsamples = population.table.subsamples
    if subsamples is None:
        return
    if options.errors != "subsamples":
        yield f"The errors are {options.errors} errors. --errors subsamples takes them from the table's subsamples."
        return
    labels, multiplicity = parts_of(subsamples.cells.columns["key"])
    unequal, stand_alone = [], spreading_of(options) == "subsamples"
    which, number, few = np.searchsorted(subsamples.labels, labels), len(subsamples.labels), {}
    for measurement in (measurement for measurement in measurements if len(measurement.lows)):
        first, last = population.multiplicity[measurement.span][[0, -1]]
        events = np.bincount(which, subsamples.cells.counts * ((multiplicity >= first) & (multiplicity <= last)))
        if stand_alone and events[events > 0].min() < _SMALLEST_SHARE * events.sum() / number:
            unequal.append(measurement.centrality.name)
        if (worth := events.sum() ** 2 / max(events @ events, 1)) < max(number / 2, _FEWEST_SUBSAMPLES - 0.5):
            few[measurement.centrality.name] = worth
    if stand_alone and (sparse := _with_sparse_subsamples(measurements, number)):
        yield (
            f"In class {listing(sparse)}, a subsample has under {_SPARSE_SUBSAMPLE} events in the average bin. "
            "The cbwc errors of this recipe can then be half their right size. The default estimator has no such limit."
        )
    if unequal:
        yield (
            f"In class {listing(unequal)}, a subsample has far fewer events than the others. This recipe gives it the "
            "same say, which inflates the errors. The default estimator does not."
        )
    if few:
        yield (
            f"In class {listing(few)}, the events lie in so few subsamples, or so unequally, that the errors rest on "
            f"as few as {min(few.values()):.0f} of them, and are themselves very uncertain."
        )


def _with_sparse_subsamples(measurements: Sequence[ClassMeasurement], subsamples: int) -> list[str]:
    """The classes whose bins, on average, leave few events to each of so many subsamples."""
    return [
        measurement.centrality.name
        for measurement in measurements
        if len(events := measurement.events) and events.sum() / len(events) < _SPARSE_SUBSAMPLE * subsamples
    ]
