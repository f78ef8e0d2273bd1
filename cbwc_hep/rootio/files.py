"""Opening and creating ROOT files with uproot, with failures that name the file."""

import json
import os
import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import uproot

from ..basics.disk import PathLike, atomic
from ..basics.errors import BadFileError, InputError, check_not_passing, detail_of
from ..basics.urls import is_url, public_name
from .protocols import Directory, WritableDirectory
from .remote import Remote

TREE_CLASSES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple")


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Turn any failure of uproot or of a codec into a :class:`BadFileError`.

    Damaged bytes can raise nearly anything, so keep our own computations out of this block.
    """
    try:
        yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"{path} needs a package that is not installed: {error}") from error
    except Exception as error:
        check_not_passing(path, error)
        if "compression algorithm: b'CS'" in str(error):
            raise InputError(
                f"{path} has the compression of ROOT 3, which cannot be read here. Copy it with: hadd -f101 NEW OLD"
            ) from error
        problem = "cannot be read" if is_url(str(path)) else "is truncated or corrupt"
        raise BadFileError(f"{path} {problem} ({detail_of(error)}).") from error


@contextmanager
def decoding(path: PathLike, what: str, read_bytes: Callable[[], object]) -> Iterator[None]:
    """Tell a failure to understand ``what`` from damage: it is damaged only if ``read_bytes`` fails too."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        check_not_passing(path, error)
        with reading(path):
            read_bytes()
        raise InputError(f"{what} cannot be decoded, though its bytes can be read ({detail_of(error)}).") from error


@contextmanager
def open_root(path: PathLike, location: str | None = None) -> Iterator[Directory]:
    """The top directory of a local or remote file. The path is taken literally.

    ``location`` is where the file is, if ``path`` is only its name in messages.
    """
    name, location = public_name(os.fspath(path)), location or os.fspath(path)
    with ExitStack() as stack:
        if is_url(name):
            with reading(name):
                directory = stack.enter_context(uproot.open({location: None}, array_cache=None, handler=Remote))
        else:
            file = stack.enter_context(_local_file(name, location))
            with reading(name):
                if file.read(4) != b"root":
                    raise BadFileError(f"{name} is {'not a ROOT file' if file.tell() else 'empty'}.")
                directory = stack.enter_context(uproot.open(file, array_cache=None, use_threads=False))
                if (size := os.fstat(file.fileno()).st_size) < directory.file.fEND:
                    raise BadFileError(f"{name} is truncated: it has {size:,} of {directory.file.fEND:,} bytes.")
        yield directory


def _local_file(name: str, location: str) -> BinaryIO:
    try:
        return Path(location).expanduser().open("rb")
    except FileNotFoundError:
        raise InputError(f"There is no file {location}.") from None
    except OSError as error:
        check_not_passing(name, error)
        raise BadFileError(f"{name} cannot be read: {error.strerror}.") from error


@contextmanager
def create_root(path: PathLike, identity: uuid.UUID | None = None) -> Iterator[WritableDirectory]:
    """A new ROOT file that appears only when it is complete.

    It uses ZLIB, which has a checksum where ZSTD in ROOT has none.
    """
    compression = uproot.ZLIB(1)
    compression.library = "deflate"
    with atomic(path) as scratch, scratch.open("r+b") as sink:
        options = {"compression": compression, "uuid_function": lambda: identity or uuid.uuid4()}
        with uproot.recreate(sink, **options) as directory:
            yield directory


def split_object(text: str) -> tuple[str, str | None]:
    """``file.root:object`` as its two parts. A file whose own name has a colon is left whole.

    So is a URL with a token of EOS, which begins with ``zteos64:``.
    """
    if os.path.exists(text):
        return text, None
    if match := re.fullmatch(r"(.*\.root(?:\.\d+)?(?:\?.*(?<!zteos64))?):(?!/{2})(.+)", text, re.IGNORECASE):
        if not re.search(r"\.root$", match[2]):
            return match[1], match[2]
    elif not is_url(text):
        path, _, name = text.rpartition(":")
        if name and os.path.isfile(path):
            return path, name
    return text, None


def cycles_of(directory: Directory, name: str) -> list[str]:
    """The key of each cycle of an object: ``hadd`` keeps a string of each file that it joins."""
    return [key for key in directory.keys(recursive=False) if key.partition(";")[0] == name]


def to_json(record: object) -> str:
    return json.dumps(record, allow_nan=False, separators=(",", ":"))
