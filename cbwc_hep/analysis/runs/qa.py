"""The stability of the events from run to run."""

from concurrent.futures import Executor
from dataclasses import fields, replace
from functools import partial

import numpy as np

from ...basics.disk import PathLike
from ...counting.fill import fill_even_without_protons
from ...counting.selection.misplaced import explains_selection_options
from ...counting.selection.selection import Selection, SelectionByRun, checked_selection
from ...reading.given import classified
from ...reading.inputs import expand
from ...result.forms.run_quality_form import check_list_path
from ...result.run_quality import RunQuality
from ..study import checked_table
from .judging import quality_of, too_wide_errors

_NOT_FOR_QA = {"variations", "trials", "scan", "subsample", "subsamples", "volume", "correlate", "reference"}


@explains_selection_options
def qa(
    inputs: object,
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
        inputs: The events, in any form that :func:`fill` takes, but no table or histogram.
        selection: The :class:`Selection` of the analysis. Its variations, its scan and its pairs are left out.
        by: A whole number for each event, such as ``"run"`` or ``"bin(vz, -inf, 0, inf)"``.
        bad_list: Write the outliers to this file, from which a selection's ``list`` can read them.
        workers: The number of local processes.
        executor: Any ``concurrent.futures`` executor or a dask ``Client``, in place of local processes.
        scheduler: The address of a dask.distributed scheduler, likewise.
        chunk_size: The most entries to read at once.
        skip_bad_files: Leave out the whole of a file that is damaged or lacks the tree, and record that.
        force: Accept, with a note, entries that come twice and inputs of different energies. It also lets
            ``bad_list`` replace a file that is no list.
        progress: Show a bar in a terminal or a notebook.

    Returns:
        The :class:`RunQuality`, with the numbers of each run and the ``outliers``.

    Example:
        >>> import cbwc_hep as cb
        >>> import numpy as np
        >>> run = np.arange(20_000) // 1000
        >>> protons = np.random.default_rng(1).poisson(np.where(run == 7, 10, 12))
        >>> events = {"run": run, "multiplicity": np.full(20_000, 300), "n_protons": protons}
        >>> list(cb.qa(events, by="run").outliers)
        [7]
    """
    selection = checked_selection(selection)
    kind, given = classified(inputs)
    read = selection.files
    if kind == "files":
        given, lists = expand(given, force=force)
        read += [*(file.path for file in given), *lists]
    elif kind == "several":
        given = list(given)  # They may be read a second time.
    if bad_list is not None:
        check_list_path(bad_list, read, force)
    filled = partial(
        fill_even_without_protons,
        given,
        workers=workers,
        executor=executor,
        scheduler=scheduler,
        chunk_size=chunk_size,
        skip_bad_files=skip_bad_files,
        force=force,
        progress=progress,
    )
    by_run = _by_run(selection, by)
    table = filled(by_run)
    quality = quality_of(checked_table(table))
    if quality.is_outlier.any() and too_wide_errors(quality):
        # An outlier with wild events has widened every run's error, which only the events without it can undo.
        quality = quality_of(table, clean=filled(_without(quality.runs[quality.is_outlier], by_run)))
    if bad_list is not None:
        quality.save_bad_list(bad_list, force=force)
    return quality


def _by_run(selection: Selection, by: str) -> SelectionByRun:
    """The selection without what only an analysis needs. Every event counts once, unless its weight is 0."""
    options = {each.name: getattr(selection, each.name) for each in fields(Selection) if each.name not in _NOT_FOR_QA}
    if selection.weights is not None:
        options["weights"] = f"({selection.weights}) != 0"
    return SelectionByRun(**options, by=by)


def _without(runs: np.ndarray, selection: SelectionByRun) -> SelectionByRun:
    """The selection of the events that are not of these runs."""
    conditions = filter(None, [selection.cut, f"({selection.by}) not in outliers_of_qa"])
    cut = " and ".join(f"({condition})" for condition in conditions)
    return replace(selection, cut=cut, list={**selection.list, "outliers_of_qa": runs.tolist()})
