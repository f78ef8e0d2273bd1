"""Keeping the linear algebra to one core, so that one worker means one core."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController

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
        with _loaded_libraries(len(sys.modules)).limit(limits=1, user_api="blas"):
            yield
    finally:
        _is_limited.release()


@lru_cache(maxsize=1)
def _loaded_libraries(imported_modules: int) -> ThreadpoolController:
    """The loaded libraries that have threads.

    The search for them takes as long as a small fill, and only an import brings us a new one. So it is repeated only
    when the number of ``imported_modules`` has changed.
    """
    return ThreadpoolController()
