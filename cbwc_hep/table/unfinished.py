"""The checkpoints of unfinished fills, and the note that a sum of tables gets if some lie beside them."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..basics.disk import PathLike
from ..basics.errors import InputError, listing
from ..basics.urls import is_url
from ..rootio.files import open_root
from .storage import is_table
from .table import CountTable

_SUFFIX = ".partial"


def checkpoint_of(output: PathLike) -> Path:
    """Where the fill that writes this table keeps its finished work."""
    return Path(f"{os.fspath(output)}{_SUFFIX}").expanduser()


def with_unfinished_jobs(table: CountTable, read: Iterable[PathLike], own: Path | None = None) -> CountTable:
    """The table, with a note on the checkpoints beside the saved tables among the files that were ``read``.

    A job that failed leaves no table, so a pattern or a folder passes over it. ``own`` is this fill's checkpoint.
    """
    # One file stands for its folder, since each would have to be opened.
    files = {Path(path).expanduser().parent: Path(path).expanduser() for path in read if not is_url(os.fspath(path))}
    found = set()
    for folder, file in files.items():
        found |= {(checkpoint, file) for checkpoint in folder.glob(f"*{_SUFFIX}")}
    # Jobs may each write a table of the same name into a folder of their own.
    for above, file in {folder.parent: file for folder, file in files.items() if folder.name}.items():
        with suppress(OSError):
            neighbours = (neighbour / f"{file.name}{_SUFFIX}" for neighbour in above.iterdir())
            found |= {(checkpoint, file) for checkpoint in neighbours if os.path.exists(checkpoint)}
    tables = {file for file in {file for _, file in found} if _is_saved_table(file)}
    names = {str(path) for path, file in found if file in tables and (own is None or path.resolve() != own.resolve())}
    if not names:
        return table
    note = f"Unfinished jobs were left out when the tables beside them were added: {listing(sorted(names))}."
    return replace(table, origin=replace(table.origin, notes=(*table.origin.notes, note)))


def _is_saved_table(path: Path) -> bool:
    with suppress(InputError), open_root(path) as directory:
        return is_table(directory)
    return False
