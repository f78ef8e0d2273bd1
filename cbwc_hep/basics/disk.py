"""Writing files atomically, and reading text however it was saved."""

import codecs
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from . import limits
from .errors import InputError

PathLike = str | os.PathLike[str]

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a path that cannot be written, or that is one of ``inputs``."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a directory.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: the directory {target.parent} does not exist.")
    if target.exists():
        if not target.is_file():
            raise InputError(f"Cannot write {path}: it is not a regular file.")
        if any(os.path.exists(read) and target.samefile(read) for read in inputs):
            raise InputError(f"Cannot write {path}: it is also an input. Choose another name.")
    with _scratch(target):
        pass


@contextmanager
def _scratch(target: Path) -> Iterator[Path]:
    """A hidden file beside ``target``, which is removed afterwards. A failure to write becomes an InputError."""
    scratch = target.resolve().with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        scratch.touch(exist_ok=False)
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A scratch file that replaces ``path`` only if the block completes."""
    check_output(path)
    target = Path(path).expanduser()
    with _scratch(target) as scratch:
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        scratch.replace(target.resolve())


def make_directory(path: PathLike) -> Path:
    """Create a directory for outputs, and check that it can be written."""
    directory = Path(path).expanduser()
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the directory {path}: {error.strerror}.") from error
    with _scratch(directory / "probe"):
        return directory


def marked_encoding(start: bytes) -> str | None:
    """The encoding that the first bytes of a text show, if they show one."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if start[:2].count(0) == 1:  # UTF-16 without a mark: an ASCII character has one zero byte
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return None


def write_text(path: PathLike, text: str) -> None:
    """Write text as UTF-8, so that the file appears whole or not at all."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace", newline="")


def read_text(path: PathLike) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(limits.TEXT_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if len(data) > limits.TEXT_FILE_BYTES:
        raise InputError(f"{path} is too large for a text file.")
    return decoded(data, path)


def decoded(data: bytes, path: PathLike) -> str:
    """The text in the bytes of a file, as :func:`read_text` gives it."""
    marked = marked_encoding(data)
    for encoding in [marked] if marked else ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if b"\0" in data and not marked:
        raise InputError(f"{path} is not a text file.")
    raise InputError(f"{path} is in an encoding that cannot be read. Save it as UTF-8.")


def check_format(record: object, name: str, newest: int) -> None:
    """Refuse a stored record of another format, or of a version that this release does not know."""
    if not isinstance(record, Mapping) or record.get("format") != name:
        raise InputError(f"This is not a {name} file.")
    if record.get("version") not in range(1, newest + 1):
        raise InputError(
            f"This {name} file has format version {record.get('version')!r}, "
            f"and this release reads up to version {newest}. Upgrade cbwc_hep."
        )
