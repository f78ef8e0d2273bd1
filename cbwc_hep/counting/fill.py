"""Filling a count table: the one way in for every input, and the reading of files."""

import os
import re
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..basics.disk import PathLike
from ..basics.errors import BadFileError, InputError, PassingFaultError, whole
from ..basics.progress import progress_bar
from ..basics.threads import one_core
from ..basics.urls import is_url
from ..reading.given import Kind, classified
from ..reading.inputs import Input, expand
from ..table.rescue import rescuing
from ..table.storage import check_table_path
from ..table.table import CountTable
from ..table.unfinished import checkpoint_of, with_unfinished_jobs
from .objects import table_of_object
from .selection.binding import MissingCountError
from .selection.misplaced import explains_selection_options
from .selection.selection import Selection, checked_selection
from .workers.checkpoints import Ledger, remove_with_those_set_aside, set_aside
from .workers.executors import forks_workers, make_executor, outcomes
from .workers.pieces import ChangedFileError, Counted, Job, Piece

PIECE_BYTES = 128_000_000
_SMALLEST_PIECE_BYTES = 100_000
_MOST_FILES_IN_A_TASK = 16


@explains_selection_options
def fill(
    inputs: object,
    selection: Selection | None = None,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    chunk_size: int | None = None,
    skip_bad_files: bool = False,
    force: bool = False,
    output: PathLike | None = None,
    resume: bool = False,
    progress: bool = True,
) -> CountTable:
    """Count events into a table, from ROOT files, generators' text files, or the objects of a Python program.

    The counts do not depend on the order of the files, the chunks or the workers.

    Args:
        inputs: Files, ``file.root:tree``, globs, directories, URLs, list files, or saved tables. Or a table; an awkward
            array, a dict of columns, a structured array or a data frame; an uproot tree; a histogram of hist,
            boost-histogram, uproot or PyROOT; an RDataFrame; or several of these in a list or from a generator.
            What is in memory is counted in this process.
        selection: The :class:`Selection` that says what to count. By default the file's layout decides.
        workers: The number of local processes. Large files are divided among them.
        executor: Any ``concurrent.futures`` executor or a dask ``Client``, in place of local processes.
        scheduler: The address of a dask.distributed scheduler, likewise.
        chunk_size: The most entries to read at once. By default a chunk is about 16 MB.
        skip_bad_files: Leave out the whole of a file that is damaged or lacks the tree, and record that.
        force: Accept, with a note, entries that come twice, inputs of different selections, energies or toy models,
            and a histogram that has overflow or seems scaled. It also lets ``output`` replace any ROOT file.
        output: Save the table here. Until it is complete, finished work is kept in ``output.partial``.
        resume: Continue from ``output.partial``, if it exists. If a file has changed since, all are counted anew.
        progress: Show a bar in a terminal or a notebook.

    Returns:
        The :class:`CountTable` of the events that pass the selection.

    Example:
        >>> import cbwc_hep as cb
        >>> _ = cb.generate(cb.Model.preset("39GeV"), "toy.root", events=1000, seed=1)
        >>> cb.fill("toy.root", cb.Selection(protons="n_protons")).events
        1000
    """
    selection = checked_selection(selection)
    workers = None if workers is None else whole("workers", workers, 1, 4096)
    job = Job(selection, None if chunk_size is None else whole("chunk_size", chunk_size, 1), force)
    kind, given = classified(inputs)
    if kind != "files":
        return _filled_from_object(kind, given, selection, output, force)
    files, lists = expand(given, force=force)
    checkpoint = None if output is None else checkpoint_of(output)
    if output is not None and checkpoint is not None:
        for path in (output, checkpoint):
            check_table_path(path, [*lists, *(file.path for file in files), *selection.files], force)
    elif resume:
        raise InputError("resume needs the output that the interrupted run had.")
    if checkpoint is not None and checkpoint.exists() and not resume:
        set_aside(checkpoint, f"{checkpoint} holds the work of an unfinished fill, but --resume is not given.")

    def filled() -> CountTable:
        """The table of all the files, for which the checkpoint is taken up if there is one."""
        ledger = Ledger(files, selection.to_record(), force, checkpoint)
        if checkpoint is not None and checkpoint.exists():
            ledger.resume()
        with (
            one_core(),
            make_executor(workers, executor, scheduler) as (pool, slots),
            _keeping_work(ledger, checkpoint),
        ):
            _count(job, _tasks(ledger, files, slots), pool, ledger, skip_bad_files, progress)
            table = with_unfinished_jobs(ledger.table(), [file.path for file in files], checkpoint)
            if output is not None:
                with rescuing(table):
                    table.save(output, force=force)
        return table

    try:
        table = filled()
    except ChangedFileError as error:  # Its old counts cannot be taken out of the sum.
        assert checkpoint is not None
        set_aside(checkpoint, str(error))
        table = filled()
    if checkpoint is not None:
        remove_with_those_set_aside(checkpoint, table)
    return table


def fill_even_without_protons(inputs: object, selection: Selection, **reading: Any) -> CountTable:
    """The table of some events, which may have nothing but a multiplicity. ``reading`` are keywords of :func:`fill`."""
    inputs = list(inputs) if isinstance(inputs, Iterator) else inputs  # They may be read a second time.
    try:
        return fill(inputs, selection, **reading)
    except MissingCountError:
        if selection.given_counts:
            raise
        return fill(inputs, replace(selection, protons="0"), **reading)


def _filled_from_object(
    kind: Kind, given: object, selection: Selection, output: PathLike | None, force: bool
) -> CountTable:
    if output is not None:
        check_table_path(output, selection.files, force)
    table = table_of_object(kind, given, selection, force)
    if output is not None:
        with rescuing(table):
            table.save(output, force=force)
    return table


def _count(
    job: Job, tasks: list[list[Piece]], pool: Executor | None, ledger: Ledger, skip_bad_files: bool, progress: bool
) -> None:
    """Run the tasks, and enter their tables in the ledger."""
    if forks_workers(pool) and _may_make_sums(job.selection):
        from .chunks.species_accumulator import load_loops  # loads numba

        load_loops()  # The workers inherit them, which saves each a second and numba's memory.
    total = sum(piece.size for task in tasks for piece in task)
    with progress_bar("Reading", total, progress) as advance, closing(outcomes(job.run, tasks, pool)) as done:
        for task, results in done:
            with _uninterrupted():
                _enter(ledger, task, results, skip_bad_files)
                ledger.save(when_due=True)
            advance(sum(piece.size for piece in task))


def _may_make_sums(selection: Selection) -> bool:
    """Whether there are further species or pairs, or an efficiency or a weight names anything but the multiplicity.

    Only the files can tell what such a name is.
    """
    if selection.count or selection.correlate:
        return True
    for efficiency in (selection.proton_efficiency, selection.antiproton_efficiency, selection.weights):
        if isinstance(efficiency, str) and set(re.findall(r"\b[A-Za-z_]\w*\b(?!\()", efficiency)) - {
            "multiplicity",
            "M",
        }:
            return True
    return False


@contextmanager
def _keeping_work(ledger: Ledger, checkpoint: Path | None) -> Iterator[None]:
    """Write the checkpoint if the block fails or is interrupted, and tell the user of it."""
    try:
        yield
    except BaseException as error:
        with suppress(InputError), _uninterrupted():
            if ledger.save():
                error.add_note(f"Finished work is kept in {checkpoint}. Add --resume to go on from there.")
        raise


def _enter(ledger: Ledger, task: list[Piece], results: list[Counted | InputError], skip_bad_files: bool) -> None:
    """Enter the outcomes of a task's pieces in the ledger, and then raise the first failure among them."""
    failures = []
    for piece, outcome in zip(task, results, strict=True):
        if _is_bad_file(outcome) and skip_bad_files:
            ledger.skip(piece, str(outcome))
        elif isinstance(outcome, InputError):
            failures.append(outcome)
        else:
            ledger.add(piece, *outcome)
    if failures:
        if _is_bad_file(failures[0]):
            failures[0].add_note("--skip-bad-files leaves such files out.")
        raise failures[0]


def _is_bad_file(outcome: object) -> bool:
    return isinstance(outcome, BadFileError) and not isinstance(outcome, PassingFaultError)


def _tasks(ledger: Ledger, files: list[Input], slots: int) -> list[list[Piece]]:
    """Divide the work into tasks: large files in pieces and small ones in batches, so that every worker has its
    share.
    """
    sizes = [
        PIECE_BYTES if is_url(file.path) or not os.path.exists(file.path) else os.path.getsize(file.path)
        for file in files
    ]
    rounds = -(-sum(sizes) // (PIECE_BYTES * slots)) or 1
    target = max(_SMALLEST_PIECE_BYTES, sum(sizes) / (slots * rounds))
    most = max(1, min(_MOST_FILES_IN_A_TASK, len(files) // (8 * slots)))
    tasks: list[list[Piece]] = []
    for number, size in enumerate(sizes):
        for piece in ledger.pieces(number, 1 if files[number].is_text else max(1, round(size / target)), size):
            if (
                not tasks
                or len(tasks[-1]) >= most
                or sum(queued.size for queued in tasks[-1]) + piece.size > target / 4
            ):
                tasks.append([])
            tasks[-1].append(piece)
    return tasks


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM back while the ledger changes, so that no piece is half entered."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    handlers = {number: handler for number, handler in handlers.items() if callable(handler)}
    for number in handlers:
        signal.signal(number, lambda received, _: caught.append(received))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if caught:
        signal.raise_signal(caught[0])
