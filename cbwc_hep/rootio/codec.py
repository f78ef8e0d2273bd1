"""Reading ZLIB baskets with libdeflate, which is about twice as fast as zlib."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import uproot

_lock = threading.Lock()
_readers = 0
_original = "zlib"


def _switch() -> Any:
    """uproot's private class with the choice of library, or None if either has gone."""
    switch = getattr(uproot.compression, "_DecompressZLIB", None)
    return switch if hasattr(switch, "library") and find_spec("deflate") else None


@contextmanager
def fast_zlib() -> Iterator[None]:
    """Use libdeflate within the block. The last reader to leave restores the host program's choice."""
    global _readers, _original
    switch = _switch()
    if switch is None:
        yield
        return
    with _lock:
        if not _readers:
            _original, switch.library = switch.library, "deflate"
        _readers += 1
    try:
        yield
    finally:
        with _lock:
            _readers -= 1
            if not _readers:
                switch.library = _original
