"""The stability of the events from run to run."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial

import numpy as np

from ...basics.disk import PathLike, check_output
from ...basics.errors import InputError
from ...basics.threads import one_core
from ...counting.fill import fill
from ...counting.selection.binding import MissingCountError
from ...counting.selection.selection import Selection, SelectionByRun, checked_selection
from ...reading.inputs import Input, expand
from ...result.result import Result
from ...result.run_quality import AddedByScatter, Quantity, RunQuality
from ...series.runs import run_starts
from ...table.notes import input_notes
from ...table.table import CountTable
from ..analyze import analyze
from ..study import checked_table
from .measuring import Multiplicity, RunCells, Yield, yields_in
from .outliers import FEWEST_RUNS, Judged, Measured, judge, threshold_for

# A run with fewer events is shown, but not judged.
FEWEST_EVENTS = 10
# With fewer runs than this, the shared scatter is so badly known that only gross outliers are found.
_FEW_RUNS = 8
# If more than this share of the runs are outliers, they may be a period of their own.
_MANY_OUTLIERS = 0.2
# Yields are compared at each multiplicity, which on average should have at least so many runs and events.
_RUNS_AT_A_MULTIPLICITY, _EVENTS_AT_A_MULTIPLICITY = 1.5, 10
_MOST_PASSES = 8
_NOT_FOR_QA = {"variations", "trials", "scan", "subsample", "subsamples", "volume", "correlate"}


def qa(
    inputs: PathLike | Iterable[PathLike | Input],
    selection: Selection | None = None,
    *,
    by: str,
    bad_list: PathLike | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    chunk_size: int | None = None,
    skip_bad_files: bool = False,
    force: bool = False,
    progress: bool = True,
) -> RunQuality:
    """Find the runs whose mean multiplicity, or whose yield of any species, stands out from the others.

    Args:
        inputs: The events, in any form that :func:`fill` takes.
        selection: The :class:`Selection` of the analysis. Its variations, its scan and its pairs are left out.
        by: A whole number for each event, such as ``"run"`` or ``"bin(vz, -50, 0, 50)"``.
        bad_list: Write the outliers to this file, from which a selection's ``list`` can read them.
        workers: The number of local processes.
        executor: Any ``concurrent.futures`` executor or a dask ``Client``, in place of local processes.
        scheduler: The address of a dask.distributed scheduler, likewise.
        chunk_size: The most entries to read at once.
        skip_bad_files: Leave out the whole of a file that is damaged or lacks the tree, and record that.
        force: Accept, with a note, entries that come twice and inputs of different energies.
        progress: Show a bar in a terminal or a notebook.

    Returns:
        The :class:`RunQuality`, with the numbers of each run and the ``outliers``.

    Example:
        >>> import cbwc_hep as cb
        >>> _ = cb.generate(cb.Model.preset("39GeV"), "toy.root", events=20_000, seed=1)
        >>> quality = cb.qa("toy.root", by="multiplicity % 10")
        >>> len(quality.runs), quality.outliers
        (10, {})
    """
    selection = checked_selection(selection)
    files, lists = expand(inputs, force=force)
    if bad_list is not None:
        check_output(bad_list, [*(file.path for file in files), *lists, *selection.files])
    filled = partial(
        fill,
        workers=workers,
        executor=executor,
        scheduler=scheduler,
        chunk_size=chunk_size,
        skip_bad_files=skip_bad_files,
        force=force,
        progress=progress,
    )
    try:
        table = filled(files, _by_run(selection, by))
    except MissingCountError:
        if selection.given_counts:
            raise
        table = filled(files, replace(_by_run(selection, by), protons="0"))
    quality = _quality_of(checked_table(table))
    if bad_list is not None:
        quality.save_bad_list(bad_list)
    return quality


def _by_run(selection: Selection, by: str) -> SelectionByRun:
    """The selection without what only an analysis needs. Every event counts once, unless its weight is 0."""
    options = {each.name: getattr(selection, each.name) for each in fields(Selection) if each.name not in _NOT_FOR_QA}
    if selection.weights is not None:
        options["weights"] = f"({selection.weights}) != 0"
    return SelectionByRun(**options, by=by)


@one_core()
def _quality_of(table: CountTable) -> RunQuality:
    assert table.by_run is not None
    stored = table.cells.columns["multiplicity"]
    stored = stored[run_starts(stored)]
    cells, on_axis = RunCells(table.by_run, stored), table.on_axis(stored).astype(float)
    yields = yields_in(table, table.by_run)
    is_large = cells.events >= FEWEST_EVENTS
    threshold = threshold_for(int(is_large.sum()) * (1 + len(yields)))

    multiplicity = Multiplicity(on_axis, cells.sum_in_each_run(on_axis) / cells.events)
    quantities = {table.axis: _quantity(multiplicity, cells, is_large, threshold)}
    quantities |= {each.species.name: _quantity(each, cells, is_large, threshold) for each in yields}
    is_bad = np.any([quantity.is_outlier for quantity in quantities.values()], axis=0)
    notes = [*input_notes(table), *_notes(is_large, is_bad)]
    is_sparse = len(table.by_run.cells) < _RUNS_AT_A_MULTIPLICITY * len(stored)
    if yields and len(cells.events) > 1 and (is_sparse or table.events < _EVENTS_AT_A_MULTIPLICITY * len(stored)):
        notes.append(
            "Too few events of different runs share a multiplicity, so the yields come out more alike than they are. "
            "If the multiplicity has very many values, divide it by a constant."
        )
    return RunQuality(
        runs=table.by_run.runs,
        events=cells.events.astype(np.int64),
        quantities=quantities,
        threshold=threshold,
        added_by_scatter=_added_by_scatter(table, quantities, is_bad),
        settings=table.describe(),
        inputs=table.inputs,
        notes=notes,
    )


def _quantity(what: Multiplicity | Yield, cells: RunCells, is_large: np.ndarray, threshold: float) -> Quantity:
    """Measure and judge one quantity, again and again until the outliers no longer shape the reference."""
    kind, outlying = what.kind, np.full(len(is_large), np.nan)
    for _ in range(_MOST_PASSES):
        measured = what.measured(cells, outlying)
        judged = _judged(measured, is_large & np.isfinite(measured.values), threshold)
        # A yield is given relative to that of a usual run.
        scale = judged.centre if kind == "ratio" and judged.centre > 0 else 1.0
        shift = judged.centre if kind == "excess" else 0.0
        values = measured.values / scale - shift
        is_outlier = np.abs(judged.significance) > threshold
        earlier, outlying = outlying, np.where(is_outlier, values, np.nan)
        if np.allclose(outlying, earlier, rtol=0, atol=np.nan_to_num(measured.errors) / 10, equal_nan=True):
            break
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


def _added_by_scatter(
    table: CountTable, quantities: dict[str, Quantity], is_bad: np.ndarray
) -> dict[str, AddedByScatter]:
    """What the scatter of each species' yield adds to its C2/C1, in the most central events.

    An efficiency with the relative variance v between events adds v·C1² to C2.
    """
    central, added = _central_events(table), {}
    for name, quantity in quantities.items():
        if central is None or quantity.kind != "ratio" or np.count_nonzero(~is_bad) < 2:
            continue
        mean, ratio = (central.get(wanted, species=name) for wanted in ("C1", "C2/C1"))
        if mean.value is not None:
            of_all, _ = _relative_variance(quantity, np.ones(len(is_bad), bool))
            remaining, error = _relative_variance(quantity, ~is_bad)
            added[name] = AddedByScatter(
                centrality=central.class_names[0],
                by_all_runs=of_all * mean.value,
                by_good_runs=remaining * mean.value,
                error=error * abs(mean.value),
                error_of_ratio=ratio.error,
            )
    return added


def _central_events(table: CountTable) -> Result | None:
    """The cumulants of the most central 5% of the events or, if no such class can be made, of all events."""
    for percentiles in ([0, 5], None):
        with suppress(InputError):
            result = analyze(table, order=2, percentiles=percentiles, estimator="moments")
            if result.get("C1").value is not None:
                return result
    return None


def _relative_variance(quantity: Quantity, among: np.ndarray) -> tuple[float, float]:
    """The relative variance of the runs' true yields, in which each run counts by its size, and its error."""
    among = among & (quantity.errors > 0)
    if among.sum() < 2:
        return 0.0, 0.0
    values, weights = quantity.values[among], quantity.errors[among] ** -2
    mean, freedom = np.average(values, weights=weights), int(among.sum()) - 1
    # χ² exceeds its degrees of freedom by the true variance times the sum of the weights.
    excess = float(weights @ (values - mean) ** 2) - freedom
    scale = float(weights.sum() * mean**2)
    return excess / scale, float(np.sqrt(2 * freedom + 4 * max(excess, 0))) / scale


def _notes(is_large: np.ndarray, is_bad: np.ndarray) -> Iterator[str]:
    judged, small = int(is_large.sum()), int(np.count_nonzero(~is_large))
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
