"""A dask cluster as an executor that says when it has no workers, and why it has failed."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from typing import Any, TypeVar

from ...basics.errors import InputError, WorkersLostError
from ...basics.progress import tell

Outcome = TypeVar("Outcome")

_SCHEDULER_LOST = "The dask scheduler was lost, or it cancelled our tasks."


class DaskExecutor(Executor):
    def __init__(self, client: Any) -> None:
        self._client, self._has_workers = client, True
        self._executor: Executor = client.get_executor(pure=False)

    def submit(self, function: Callable[..., Outcome], /, *arguments: Any, **keywords: Any) -> "Future[Outcome]":
        return self._executor.submit(function, *arguments, **keywords)

    def with_slots(self, workers: int | None) -> tuple["DaskExecutor", int]:
        """This executor, and how many tasks to plan for: the user's number of ``workers``, or else its threads."""
        threads = self.check()
        return self, workers or max(1, threads)

    def check(self) -> int:
        """The threads of the cluster's workers. Having none is no error, since a batch system may yet start them."""
        try:
            threads = int(sum(self._client.nthreads().values()))
        except (OSError, RuntimeError, AttributeError) as error:  # A client that has closed itself has no scheduler.
            raise WorkersLostError(_SCHEDULER_LOST) from error
        if self._has_workers and not threads:
            tell("The dask cluster has no workers. The fill waits until one joins it.")
        self._has_workers = threads > 0
        return threads

    def explain(self, error: Exception) -> None:
        """Raise an error that says what happened, if this ``error`` of a task comes from the loss of the cluster."""
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            raise WorkersLostError(
                "One task killed several dask workers in turn, perhaps for lack of memory."
            ) from error
        if isinstance(error, CancelledError) or self._client.status != "running":
            raise WorkersLostError(_SCHEDULER_LOST) from error


@contextmanager
def client_of(address: str) -> Iterator[Any]:
    """A client of our own for the scheduler at an address. It logs nothing, since we report its failures ourselves."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs dask. Install it with: pip install 'dask[distributed]'") from None
    handlers = list(logging.getLogger("distributed").handlers)  # They print for every part of dask.
    for handler in handlers:
        handler.addFilter(_log_nothing)
    try:
        try:
            client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach the dask scheduler at {address}: {error}") from error
        with client:
            yield client
    finally:
        for handler in handlers:
            handler.removeFilter(_log_nothing)


def _log_nothing(record: logging.LogRecord) -> bool:
    return False
