"""Keeping a table whose output could not be written, so that its events need not be read again."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..basics.errors import InputError
from .table import CountTable


@contextmanager
def rescuing(table: CountTable) -> Iterator[None]:
    """If the block fails, save the table among the temporary files, and say in the error where it is."""
    try:
        yield
    except Exception as error:
        with suppress(OSError, InputError):
            path = Path(tempfile.mkdtemp(prefix="cbwc_hep_"), "table.root")
            table.save(path)
            error.add_note(f"The events need not be read again: their table is saved as {path}.")
        raise
