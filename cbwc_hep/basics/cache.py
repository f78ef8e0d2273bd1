"""Arrays that are costly to compute, kept in the user's cache folder. A fault of the cache only costs time."""

import hashlib
import io
import os
import secrets
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

# What a missing, unreadable, truncated or damaged file raises. A zip archive has a checksum for each member.
_FAULTS = (OSError, EOFError, KeyError, ValueError, RuntimeError, NotImplementedError, zipfile.BadZipFile, zlib.error)


def remembered(description: str, compute: Callable[[], np.ndarray]) -> np.ndarray:
    """The array that ``compute`` gives, from the cache if it is there. ``description`` must name all it depends on."""
    name = hashlib.sha256(description.encode()).hexdigest()[:32]
    with suppress(*_FAULTS), zipfile.ZipFile(_folder() / f"{name}.npz") as archive:
        return np.lib.format.read_array(io.BytesIO(archive.read(f"{name}.npy")))
    array = compute()
    with suppress(*_FAULTS):
        _folder().mkdir(parents=True, exist_ok=True)
        scratch = _folder() / f".{secrets.token_hex(8)}.npz"
        try:
            np.savez_compressed(scratch, allow_pickle=False, **{name: array})
            scratch.replace(_folder() / f"{name}.npz")
        finally:
            scratch.unlink(missing_ok=True)
    return array


def _folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cbwc_hep"
