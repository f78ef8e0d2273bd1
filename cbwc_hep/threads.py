"""Keeping the linear algebra to one core, so that one worker means one core."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

_is_limited = threading.Lock()


@contextmanager
def one_core() -> Iterator[None]:
    """Limit BLAS to one thread during the block, and then restore the user's setting.

    Our matrices are small, and OpenBLAS's threads would only spin beside the other workers. The setting belongs to
    the whole process. So only the first block to enter changes it, and that same block restores it.
    """
    if not _is_limited.acquire(blocking=False):
        yield
        return
    try:
        with threadpool_limits(1, user_api="blas"):
            yield
    finally:
        _is_limited.release()
