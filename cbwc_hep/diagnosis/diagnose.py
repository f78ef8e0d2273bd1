"""How far the CBWC result of a table is from its fixed-volume cumulants."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from .. import limits
from ..analysis.analyze import checked_table, measure
from ..analysis.classes import Binning
from ..analysis.measure import ClassMeasurement, Spread, Statistics
from ..analysis.population import Population
from ..errors import InputError, whole
from ..maps.map import load_maps
from ..result.records import Row, rows_from
from ..result.result import Result
from ..series.observables import Observable, Quantities, divide
from ..table.table import CountTable
from . import verdict
from .bias import bias
from .crosschecks import FixedVolume, multiplicity_moments
from .fit import Fit, Fitted

# Values with a resample axis, by class, species and method.
Batch = dict[tuple[str, str, str], Quantities]


def diagnose(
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
    resamples: int = 200,
    seed: int = 0,
    fit_min: int = 0,
    proton_efficiency: float | str | None = None,
    antiproton_efficiency: float | str | None = None,
    map: Mapping[str, Any] | None = None,
) -> Result:
    """:func:`analyze`, with the estimated ``bias`` of CBWC, the ``corrected`` values, and two cross-checks.

    The estimate is model-dependent and not peer-reviewed. It fits all multiplicities from ``fit_min``, so give it
    the uncut table and let it make the classes. The new methods have bootstrap errors. The result's
    ``diagnosis`` holds the fit and the verdicts; where there is a ``refusal``, ``bias`` and ``corrected`` are None.
    """
    binning = Binning.checked(whole("order", order, 2, limits.ORDER), edges, percentiles, bin_width, ratios)
    statistics = Statistics.checked(min_events, estimator, errors, resamples, seed)
    fit_min = whole("fit_min", fit_min, 0)
    efficiencies = {"protons": proton_efficiency, "antiprotons": antiproton_efficiency}
    table = checked_table(table).with_efficiency(efficiencies, load_maps(map))
    _check_suitable(table)
    result = measure(table, binning, statistics)
    population = Population(table, binning.order, mixed=False)
    measurements = [ClassMeasurement(population, each, binning, statistics) for each in result.classes if each.events]
    fitted_events = int(population.events[population.multiplicity >= fit_min].sum())
    fit = Fit(population, table.counts, binning.order, fit_min) if fitted_events >= verdict.FEWEST_TO_FIT else None
    is_cut = fit_min > 0 or (fit is not None and verdict.cut_on_multiplicity(fit) is not None)

    rng = np.random.default_rng(statistics.seed)
    batches = [
        _batch(measurements, resampled, fit.fitted(resampled if i else None) if fit else None, is_cut)
        for i, resampled in enumerate(population.data_and_resamples(statistics.resamples, rng))
    ]
    found = _with_errors(batches)
    methods = ["bias", "corrected", "multiplicity-moments"]
    if table.volume_cells:
        methods.append("fixed-volume")
        found |= _fixed_volume(table, result, binning.order, statistics, rng)

    diagnosis = _diagnosis(fit, fitted_events, found, table.counts)
    if diagnosis["refusal"]:
        found = {key: rows for key, rows in found.items() if key[2] not in ("bias", "corrected")}
    else:
        diagnosis["verdicts"] = [v for each in measurements for v in _verdicts(each, found, fit_min)]
    if is_cut or any(each.is_cut for each in result.classes):
        result.notes.append(
            "multiplicity-moments is withheld for classes cut on the multiplicity: the cut distorts P(M)."
        )
    if table.variations:
        result.notes.append("The diagnosis is of the default selection; it leaves the variations out.")
    rows = [row for row in result.rows if row.species != "mixed"]
    for centrality in result.classes:
        for observable in population.observables:
            undefined = {name: value for name, value in observable.undefined().items() if name[0] != "M"}
            for method in methods:
                key = (centrality.name, observable.species, method)
                rows += found[key].values() if key in found else rows_from(*key, undefined)
    return replace(result, rows=rows, diagnosis=diagnosis, settings=result.settings | {"fit_min": fit_min})


def _check_suitable(table: CountTable) -> None:
    if not table.has_multiplicity:
        raise InputError("A diagnosis needs the multiplicity, which the input does not have.")
    if table.counts == ["net"]:
        raise InputError("A diagnosis needs protons and antiprotons apart: the net number cannot fix both couplings.")
    if table.track_sums is not None:
        raise InputError("A diagnosis resamples cells, so its efficiency can depend on the multiplicity at most.")
    if (highest := table.cells.columns["multiplicity"][-1]) > limits.DIAGNOSIS_MULTIPLICITY:
        raise InputError(
            f"A diagnosis is limited to multiplicities of {limits.DIAGNOSIS_MULTIPLICITY:,}, and the table reaches "
            f"{highest:,}. Remove outliers with --cut."
        )


def _batch(
    measurements: Sequence[ClassMeasurement], resampled: np.ndarray, fitted: Fitted | None, is_cut: bool
) -> Batch:
    batch: Batch = {}
    for name, (b, c) in fitted.couplings.items() if fitted else ():
        batch["", name, "fit"] = {"b": b, "c": c, "share": divide(b, b + c)}
    for measurement in measurements:
        population, name = measurement.population, measurement.centrality.name
        cells = resampled[:, population.cell_range(measurement.span)]
        means = []
        for observable in population.observables:
            estimates = measurement.estimates(observable, cells)
            cbwc = estimates["cbwc"][0].values
            means.append(cbwc["C1"])
            if fitted is not None:
                measured = cbwc | {"Skellam": np.sum(means[:2], axis=0)}
                methods = _corrected(observable, measured, *bias(observable, measurement, fitted))
                batch |= {(name, observable.species, method): values for method, values in methods.items()}
            if not is_cut and not measurement.centrality.is_cut:
                full = estimates["full"][1].cumulants(measurement.statistics.estimator)[..., 0]
                events = np.add.reduceat(cells, population.first_cell[:-1], axis=-1)
                values = multiplicity_moments(observable, full, population.multiplicity, events)
                batch[name, observable.species, "multiplicity-moments"] = values
    return batch


def _corrected(
    observable: Observable, cbwc: Quantities, linear_bias: Quantities, true: Quantities
) -> dict[str, Quantities]:
    """The bias of a ratio is the CBWC ratio minus the ratio of corrected values."""
    corrected = observable.with_ratios({name: cbwc[name] - value for name, value in linear_bias.items()})
    bias = {name: linear_bias.get(name, cbwc[name] - value) for name, value in corrected.items()}
    # Relative to the model's truth, which is far more precise than a measured C4.
    relative: Quantities = {name: 100 * divide(bias[name], true[name]) for name in ("C2", "C3", "C4") if name in bias}
    return {"bias": bias, "corrected": corrected, "relative": relative}


def _with_errors(batches: Sequence[Batch]) -> dict[tuple[str, str, str], dict[str, Row]]:
    """Rows with the values of the first batch, which is the data, and the spread of the others."""
    out = {}
    for key, data in batches[0].items():
        spread = Spread()
        for batch in batches[1:]:
            spread.add(np.stack(list(batch[key].values()), axis=-1))
        rows = rows_from(
            *key, {name: value[0] for name, value in data.items()}, dict(zip(data, spread.errors(), strict=True))
        )
        out[key] = {row.quantity: row for row in rows}
    return out


def _fixed_volume(
    table: CountTable, result: Result, order: int, statistics: Statistics, rng: np.random.Generator
) -> dict[tuple[str, str, str], dict[str, Row]]:
    if not table.efficiency.is_constant:
        result.notes.append("fixed-volume is withheld, since the efficiency depends on the multiplicity.")
        return {}
    check = FixedVolume(table, order, statistics)
    for centrality in result.classes:
        if (share := check.sparse_share(centrality)) > 0.01:
            result.notes.append(f"fixed-volume leaves out {share:.0%} of class {centrality.name}, at sparse volumes.")
    batches = check.batches(result.classes, rng)
    return _with_errors([{(*key, "fixed-volume"): values for key, values in batch.items()} for batch in batches])


def _diagnosis(
    fit: Fit | None, events: int, found: dict[tuple[str, str, str], dict[str, Row]], counts: list[str]
) -> dict[str, Any]:
    out: dict[str, Any] = {
        "refusal": verdict.too_few(events),
        "verdicts": [],
        "parameters": {},
        "goodness": {},
        "fit_summary": [],
    }
    if fit is not None:
        goodness = fit.goodness()
        parameters = {
            name: {symbol: {"value": row.value, "error": row.error} for symbol, row in found["", name, "fit"].items()}
            for name in counts
        }
        out |= {
            "refusal": verdict.refusal(fit, goodness, parameters),
            "parameters": parameters,
            "goodness": {name: asdict(each) | {"p_value": each.p_value} for name, each in goodness.items()},
            "fit_summary": verdict.fit_summary(goodness, parameters),
        }
    return out | {"assumptions": verdict.ASSUMPTIONS}


def _verdicts(
    measurement: ClassMeasurement, found: dict[tuple[str, str, str], dict[str, Row]], fit_min: int
) -> list[dict[str, Any]]:
    population, name = measurement.population, measurement.centrality.name
    multiplicity = population.multiplicity[measurement.span]
    mean = float(np.average(multiplicity, weights=population.events[measurement.span]))
    out = []
    for observable in population.observables:
        corrected, relative = (found[name, observable.species, method] for method in ("corrected", "relative"))
        c1, c2 = corrected["C1"].value, corrected["C2"].value
        if c1 is not None and c2 and mean and relative["C2"].error is not None:
            if abs(c1) < 0.1 * c2:  # the odd cumulants nearly vanish, so a relative bias means nothing
                relative = {quantity: row for quantity, row in relative.items() if quantity != "C3"}
            said = verdict.verdict(relative, 100 * c1**2 / mean / c2)
        elif multiplicity[0] < fit_min:
            said = {"text": "None, since the class reaches below the fitted range."}
        else:
            said = {"text": "None, since the class has too few events or particles."}
        out.append({"centrality": name, "species": observable.species} | said)
    return out
