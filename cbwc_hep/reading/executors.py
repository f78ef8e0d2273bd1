"""Running tasks here, on local cores, on any executor, or on a dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any

from ..errors import InputError


@contextmanager
def make_executor(
    workers: int | None, executor: Executor | None, scheduler: str | None
) -> Iterator[tuple[Executor | None, int]]:
    """The executor (None to work in this process), and how many tasks it can run at once."""
    if executor is not None and scheduler is not None:
        raise InputError("Give an executor or a scheduler, not both.")
    if executor is not None:
        yield executor, workers or getattr(executor, "_max_workers", None) or os.cpu_count() or 1
    elif scheduler is not None:
        with _dask_client(scheduler) as client:
            yield client.get_executor(pure=False), workers or max(1, sum(client.nthreads().values()))
    elif workers and workers > 1:
        # Forked workers start at once, and need no `if __name__ == "__main__"` in the user's script.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        others = set(multiprocessing.active_children())
        pool = ProcessPoolExecutor(workers, context, initializer=_follow_parent)
        try:
            yield pool, workers
        except BaseException:
            for child in set(multiprocessing.active_children()) - others:
                child.kill()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        yield None, 1


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, which keeps the finished work, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def wait() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs dask. Install it with: pip install 'dask[distributed]'") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the dask scheduler at {address}: {error}") from error


def outcomes(
    function: Callable[[Any], Any], tasks: Sequence[Any], executor: Executor | None
) -> Generator[tuple[Any, Any], None, None]:
    """Each task with its outcome, as they finish."""
    if executor is None:
        for task in tasks:
            yield task, function(task)
        return
    futures = {executor.submit(function, task): task for task in tasks}
    try:
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    except BrokenExecutor as error:
        raise RuntimeError("A worker process died, perhaps for lack of memory.") from error
    finally:
        for future in futures:
            future.cancel()
