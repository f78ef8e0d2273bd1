"""Keeping the linear algebra to one core, so that one worker means one core."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

_lock = threading.Lock()
_limits = ExitStack()
_users = 0


@contextmanager
def one_core() -> Iterator[None]:
    """Limit BLAS to one thread during the block, and then restore the user's setting.

    Our matrices are small, and OpenBLAS's threads would only spin beside the other workers. The setting belongs to
    the whole process, so among several threads the first to enter sets it and the last to leave restores it.
    """
    global _users
    with _lock:
        if _users == 0:
            _limits.enter_context(threadpool_limits(1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _limits.close()
