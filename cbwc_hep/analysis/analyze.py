"""The CBWC analysis of a count table."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..errors import InputError, located
from ..expressions.nodes import Node
from ..maps.map import load_maps
from ..maps.one_variable import in_multiplicity, maps_in, portable_text
from ..result.result import Result
from ..result.systematics import with_systematics
from ..table.table import CountTable
from .classes import Binning
from .measure import ClassMeasurement, Statistics
from .population import Population


def analyze(
    table: CountTable,
    *,
    order: int = 4,
    edges: Iterable[int] | None = None,
    percentiles: Iterable[float] | None = None,
    bin_width: int = 1,
    min_events: int = 10,
    estimator: str = "kstat",
    errors: str = "delta",
    ratios: str = "of-averages",
    resamples: int = 400,
    seed: int = 0,
    weights: str | None = None,
    proton_efficiency: float | str | None = None,
    antiproton_efficiency: float | str | None = None,
    map: Mapping[str, Any] | None = None,
) -> Result:
    """Per-bin, CBWC and full-class cumulants of every species in a table.

    Args:
        order: The highest cumulant, up to 8.
        edges: The inclusive lower multiplicity of each centrality class.
        percentiles: Classes by share of events instead, such as ``[0, 5, 10]``.
        bin_width: The width of the multiplicity bins.
        min_events: Bins with fewer events are left out of ``cbwc``.
        estimator: ``kstat`` is unbiased. ``moments`` is the plug-in estimator of STAR's codes, whose
            bias grows with the number of bins.
        errors: ``delta``, or ``bootstrap`` with ``resamples`` and ``seed``.
        ratios: ``of-averages`` divides CBWC cumulants; ``per-bin`` averages each bin's ratio.
        weights: An expression in ``multiplicity`` that weights the events.
        proton_efficiency, antiproton_efficiency: A number or an expression in ``multiplicity``.
            It replaces one that was given to the table's selection.
        map: Histograms, or ``"file.root:name"``, that those expressions can call by name.

    >>> table = CountTable.from_arrays([5] * 4 + [6] * 4, [1, 2, 2, 3, 5, 6, 6, 7])
    >>> result = analyze(table, order=2, min_events=4)
    >>> [round(result.get("C2", method=method).value, 3) for method in ("full", "cbwc")]
    [5.143, 0.667]
    """
    binning = Binning.checked(order, edges, percentiles, bin_width, ratios)
    statistics = Statistics.checked(min_events, estimator, errors, resamples, seed)
    maps = load_maps(map)
    table = checked_table(table).with_efficiency(
        {"protons": proton_efficiency, "antiprotons": antiproton_efficiency}, maps
    )
    with located("weights"):
        weighting = None if weights is None else in_multiplicity(weights, table.multiplicity_expression, maps)
    result = measure(table, binning, statistics, weighting)
    if not table.variations:
        return result
    varied = {}
    for name, variation in table.variations.items():
        with located(f"variation {name}"):
            varied[name] = measure(checked_table(variation), binning, statistics, weighting).rows
    return replace(result, rows=with_systematics(result.rows, varied), variations=varied)


def checked_table(table: CountTable) -> CountTable:
    if not isinstance(table, CountTable):
        raise InputError(f"Expected a CountTable, not {type(table).__name__}. Make one with fill or from_arrays.")
    if not table.events:
        raise InputError(f"There are no events to analyse ({table.origin.account(0)}).")
    return table


def measure(table: CountTable, binning: Binning, statistics: Statistics, weights: Node | None = None) -> Result:
    """The analysis of one table, without its variations."""
    if not table.has_multiplicity and (binning.edges or binning.percentiles):
        raise InputError("The input has no multiplicity, so it cannot be divided into classes.")
    if table.track_sums is not None and statistics.errors == "bootstrap":
        raise InputError("A per-track efficiency leaves sums, not cells that can be resampled. Use --errors delta.")
    population = Population(table, binning.order, weights)
    settings = asdict(binning) | asdict(statistics) | table.describe()
    called = {name: each.to_record() for name, each in maps_in(weights).items()} if weights else {}
    settings |= {"weights": weights and portable_text(weights), "maps": table.efficiency.maps | called}
    result = Result(settings=settings, inputs=table.inputs, notes=table.notes)
    rng = np.random.default_rng(statistics.seed)
    for centrality in binning.classes(population.multiplicity, population.events * population.weights):
        measurement = ClassMeasurement(population, centrality, binning, statistics)
        rows, bins, matrices = measurement.run(rng)
        centrality = measurement.centrality
        if table.has_multiplicity:
            result.bins[centrality.name] = bins
            result.notes.extend(_notes(measurement))
        else:
            rows = [row for row in rows if row.method == "full"]
            matrices = {key: matrix for key, matrix in matrices.items() if key[1] == "full"}
            centrality = replace(centrality, events_dropped=0)
        result.classes.append(centrality)
        result.rows.extend(rows)
        result.covariances.update({(centrality.name, *key): matrix for key, matrix in matrices.items()})
    settings["events_outside"] = table.events - sum(each.events or 0 for each in result.classes)
    if statistics.fewest_events(binning.order) > statistics.min_events and any(
        each.events_dropped for each in result.classes
    ):
        result.notes.append(
            f"k-statistics of order {binning.order} need as many events, so smaller bins are left out of cbwc."
        )
    return result


def _notes(measurement: ClassMeasurement) -> list[str]:
    name, events = measurement.centrality.name, measurement.events
    if not len(events):
        return [f"Class {name} has no events."]
    if not measurement.used.any():
        return [f"Class {name} has no bin with {measurement.fewest} events, so cbwc is undefined. Raise --bin-width."]
    share = events[~measurement.used].sum() / events.sum()
    if share > 0.05:
        return [f"Sparse bins cost cbwc {share:.0%} of the events in class {name}. A larger --bin-width keeps more."]
    return []
