"""Which ROOT files an output may replace. The shell turns ``-o run*.root`` into an output that is an event file."""

from pathlib import Path
from typing import NamedTuple

from ..basics.disk import PathLike
from ..basics.errors import InputError, listing
from .files import open_root, reading


class OutputKind(NamedTuple):
    """A kind of ROOT file that we write. It always has the key ``mark``, and may have the ``others``."""

    name: str
    mark: str
    others: tuple[str, ...]


def check_replaceable(path: PathLike, kind: OutputKind, force: bool) -> None:
    """Refuse to replace a ROOT file that we did not write as this kind of output, unless ``force`` is set."""
    if force or not _is_root_file(Path(path).expanduser()):
        return
    try:
        with open_root(path) as directory, reading(path):
            keys = set(directory.keys(recursive=False, cycle=False))
    except InputError:
        found = "a ROOT file that cannot be read"
    else:
        if kind.mark in keys and keys <= {kind.mark, *kind.others}:
            return
        found = f"a ROOT file with {listing(sorted(keys), 4) or 'nothing in it yet'}"
    raise InputError(
        f"Will not write a {kind.name} to {path}: that is {found}, and not a {kind.name} of cbwc_hep. "
        "Is the name of the output missing? Choose another, or use --force (force=True) to replace the file."
    )


def _is_root_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(5) == b"root\0"
    except FileNotFoundError:
        return False
    except OSError:  # It may be one.
        return True
