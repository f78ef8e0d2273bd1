"""Running tasks here, on local cores, on any executor, or on a dask cluster."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

from ...basics.errors import InputError, WorkersLostError
from .dask_cluster import DaskExecutor, client_of

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Forked workers start at once, and need no `if __name__ == "__main__"` in the user's script.
_START_METHOD = "fork" if sys.platform == "linux" else "spawn"
# If no task finishes for so many seconds, we look whether the workers are still there.
WATCH_SECONDS = 2.0
_WORKER_DIED = "A worker process died, perhaps for lack of memory."


@contextmanager
def make_executor(
    workers: int | None, executor: Executor | None, scheduler: str | None
) -> Iterator[tuple[Executor | None, int]]:
    """The executor (None to work in this process), and how many tasks it can run at once."""
    if executor is not None and scheduler is not None:
        raise InputError("Give an executor or a scheduler, not both.")
    if hasattr(executor, "get_executor") and hasattr(executor, "nthreads"):
        yield DaskExecutor(executor).with_slots(workers)
    elif executor is not None:
        if not callable(getattr(executor, "submit", None)):
            raise InputError(f"executor must be a concurrent.futures executor or a dask Client, not {executor!r}.")
        yield executor, workers or getattr(executor, "_max_workers", None) or os.cpu_count() or 1
    elif scheduler is not None:
        with client_of(scheduler) as client:
            yield DaskExecutor(client).with_slots(workers)
    elif workers and workers > 1:
        with _LocalPool(workers) as pool:
            yield pool, workers
    else:
        yield None, 1


class _LocalPool(ProcessPoolExecutor):
    """Processes that stop at once when the run fails or is interrupted."""

    def __init__(self, workers: int) -> None:
        context = multiprocessing.get_context(_START_METHOD)
        self._others = set(multiprocessing.active_children())
        super().__init__(workers, context, initializer=_start_worker)

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None:
            for child in set(multiprocessing.active_children()) - self._others:
                child.kill()
            # A worker may have died halfway through a result. The pool would wait for the rest for
            # ever, as long as this process holds the pipe open too.
            with suppress(AttributeError):
                self._result_queue._writer.close()  # type: ignore[attr-defined]
        self.shutdown()


def forks_workers(executor: Executor | None) -> bool:
    """Whether the executor's workers will start as copies of this process, when it gets its first task."""
    return isinstance(executor, _LocalPool) and _START_METHOD == "fork"


def _start_worker() -> None:
    """Set up one of our own local workers."""
    # A forked worker holds all the objects of its parent. If the garbage collector visited them, it would copy their
    # pages of memory, which stalls the worker for longer the more the parent holds.
    gc.freeze()
    _follow_parent()


def _follow_parent() -> None:
    """Set up a worker so that it leaves Ctrl-C to its parent, which keeps the finished work, and does not
    outlive it.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def wait() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def outcomes(
    function: Callable[[Task], Outcome], tasks: Sequence[Task], executor: Executor | None
) -> Generator[tuple[Task, Outcome], None, None]:
    """Run the function on each task, and give each task with its outcome as soon as it has finished."""
    if executor is None:
        for task in tasks:
            yield task, function(task)
        return
    futures: dict[Future[Outcome], Task] = {}
    finished: SimpleQueue[Future[Outcome]] = SimpleQueue()
    try:
        for task in tasks:
            futures[future := executor.submit(function, task)] = task
            future.add_done_callback(finished.put)
        while futures:
            try:
                future = finished.get(timeout=WATCH_SECONDS)
            except Empty:
                _check_on(executor)
            else:
                yield futures.pop(future), future.result()
    except BrokenExecutor as error:
        raise WorkersLostError(_WORKER_DIED) from error
    except Exception as error:
        if isinstance(executor, DaskExecutor):
            executor.explain(error)
        raise
    finally:
        # The local pool fails its futures itself, and Python 3.11 prints a traceback for cancelled ones.
        if not isinstance(executor, _LocalPool):
            for future in futures:
                future.cancel()


def _check_on(executor: Executor) -> None:
    """See that an executor which has been silent for a while can still finish its tasks."""
    if isinstance(executor, DaskExecutor):
        executor.check()
    # A pool of processes misses the death of one that was sending its result, and waits for the rest of that for ever.
    processes = getattr(executor, "_processes", None) if isinstance(executor, ProcessPoolExecutor) else None
    if any(process.exitcode for process in list((processes or {}).values())):
        raise WorkersLostError(_WORKER_DIED)
