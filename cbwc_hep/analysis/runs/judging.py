"""From a table that was filled by run to the findings of ``qa``."""

from collections.abc import Iterator

import numpy as np

from ...basics.threads import one_core
from ...result.run_quality import Quantity, RunQuality
from ...table.notes import input_notes
from ...table.table import CountTable
from .added_by_scatter import added_by_scatter
from .measuring import Multiplicity, Outliers, RunCells, Yield, yields_in
from .outliers import FEWEST_RUNS, Judged, Measured, judge, threshold_for

# A run with fewer events is shown, but not judged.
FEWEST_EVENTS = 10
# With fewer runs than this, the shared scatter is so badly known that only gross outliers are found.
_FEW_RUNS = 8
# If more than this share of the runs are outliers, they may be a period of their own.
_MANY_OUTLIERS = 0.2
# Yields are compared at each multiplicity, which on average should have at least so many runs and events.
_RUNS_AT_A_MULTIPLICITY, _EVENTS_AT_A_MULTIPLICITY = 1.5, 10
# Errors are too wide if the good runs' χ²/ndf is under this value, and so low that it is no fluctuation.
_LOW_CHI2, _CHANCE_OF_LOW_CHI2 = 0.7, 1e-3
_MOST_PASSES = 8


@one_core()
def quality_of(table: CountTable, clean: CountTable | None = None) -> RunQuality:
    """Measure and judge every run. A ``clean`` table of only the good runs gives the reference yields."""
    cells, yields = RunCells(table), yields_in(table)
    if clean is not None:
        clean_cells, clean_yields = RunCells(clean), {each.species.name: each for each in yields_in(clean)}
        yields = [
            each.with_reference_of(clean_yields[each.species.name], clean_cells, cells)
            if each.species.name in clean_yields
            else each
            for each in yields
        ]
    is_large = cells.events >= FEWEST_EVENTS
    threshold = threshold_for(int(is_large.sum()) * (1 + len(yields)))

    on_axis = table.on_axis(cells.multiplicities).astype(float)
    multiplicity = Multiplicity(on_axis, cells.sum_in_each_run(on_axis) / cells.events)
    quantities = {table.axis: _quantity(multiplicity, cells, is_large, threshold)}
    quantities |= {each.species.name: _quantity(each, cells, is_large, threshold) for each in yields}
    quality = RunQuality(
        runs=cells.runs,
        events=cells.events.astype(np.int64),
        quantities=quantities,
        threshold=threshold,
        added_by_scatter={},
        settings=table.describe(),
        inputs=table.inputs,
        notes=list(input_notes(table)),
    )
    quality.added_by_scatter.update(added_by_scatter(clean or table, cells, yields, quality))
    quality.notes.extend(_notes(quality, cells, is_large))
    return quality


def _quantity(what: Multiplicity | Yield, cells: RunCells, is_large: np.ndarray, threshold: float) -> Quantity:
    """Measure and judge one quantity, again and again until the outliers no longer shape the reference."""
    kind, outliers = what.kind, Outliers(np.zeros(len(is_large), bool), np.zeros(len(is_large)))
    for _ in range(_MOST_PASSES):
        measured = what.measured(cells, outliers)
        judged = _judged(measured, is_large & np.isfinite(measured.values), threshold)
        # A yield is given relative to that of a usual run.
        scale = judged.centre if kind == "ratio" and judged.centre > 0 else 1.0
        shift = judged.centre if kind == "excess" else 0.0
        values = measured.values / scale - shift
        is_outlier = np.abs(judged.significance) > threshold
        has_moved = np.abs(values - outliers.values) > measured.errors / 10
        if np.array_equal(is_outlier, outliers.which) and not has_moved[is_outlier].any():
            break
        outliers = Outliers(is_outlier, values)
    return Quantity(
        kind=kind,
        values=values,
        errors=measured.errors / scale,
        significance=judged.significance,
        is_outlier=is_outlier,
        centre=judged.centre / scale - shift,
        scatter=judged.scatter / scale,
        lowest=judged.lowest / scale - shift,
        highest=judged.highest / scale - shift,
    )


def _judged(measured: Measured, among: np.ndarray, threshold: float) -> Judged:
    """The judgement of the runs ``among`` all. The others, and all if there are too few, get NaN."""
    columns = np.full((3, len(among)), np.nan)
    if among.sum() < FEWEST_RUNS:
        is_known = np.isfinite(measured.values) & (measured.errors > 0)
        weights = measured.errors[is_known] ** -2
        centre = np.average(measured.values[is_known], weights=weights) if is_known.any() else measured.values[0]
        return Judged(float(centre), np.nan, *columns)
    judged = judge(Measured(measured.values[among], measured.errors[among], measured.skewness[among]), threshold)
    columns[:, among] = judged.significance, judged.lowest, judged.highest
    return Judged(judged.centre, judged.scatter, *columns)


def too_wide_errors(quality: RunQuality) -> list[str]:
    """The species whose yields scatter far less between the good runs than their errors say."""
    names = []
    for name, quantity in list(quality.quantities.items())[1:]:
        is_good = ~quality.is_outlier & np.isfinite(quantity.significance) & (quantity.errors > 0)
        if (freedom := int(is_good.sum()) - 1) > 0:
            pulls = (quantity.values - quantity.centre)[is_good] / quantity.errors[is_good]
            chi2 = float(pulls @ pulls) / freedom
            # This is Chernoff's bound on the chance of so low a χ²/ndf.
            if chi2 < _LOW_CHI2 and (chi2 * np.exp(1 - chi2)) ** (freedom / 2) < _CHANCE_OF_LOW_CHI2:
                names.append(name)
    return names


def _notes(quality: RunQuality, cells: RunCells, is_large: np.ndarray) -> Iterator[str]:
    judged, small = int(is_large.sum()), int(np.count_nonzero(~is_large))
    is_bad, occupied = quality.is_outlier, len(cells.multiplicities)
    if small:
        yield f"Runs with fewer than {FEWEST_EVENTS} events are not judged. That leaves out {small:,} of them."
    if judged < FEWEST_RUNS:
        yield f"It takes {FEWEST_RUNS} runs to tell which stands out, so none is judged. Compare their values yourself."
    elif judged < _FEW_RUNS:
        yield f"{judged} runs hardly show how much good ones scatter, so only a gross outlier would be named."
    if is_bad.sum() > max(_MANY_OUTLIERS * judged, 2):
        yield (
            f"{is_bad.sum() / judged:.0%} of the runs are outliers. If they follow each other, they may be a period "
            "with another efficiency, which you can correct on its own instead of dropping it. Look at the plots."
        )
    is_sparse = (
        len(cells) < _RUNS_AT_A_MULTIPLICITY * occupied or cells.events.sum() < _EVENTS_AT_A_MULTIPLICITY * occupied
    )
    if is_sparse and len(quality.quantities) > 1 and len(quality.runs) > 1:
        yield (
            "Too few events of different runs share a multiplicity, so the yields come out more alike than they are. "
            "If the multiplicity has very many values, divide it by a constant."
        )
    elif names := too_wide_errors(quality):
        yield (
            f"The runs scatter far less than their errors in {', '.join(names)}, so outliers may be missed. "
            "A few events with wild counts would cause that. Cut them, and look again."
        )
