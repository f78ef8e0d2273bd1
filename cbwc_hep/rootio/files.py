"""Opening and creating ROOT files with uproot, with failures that name the file."""

import json
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import uproot

from ..disk import PathLike, atomic
from ..errors import BadFileError, InputError, suggestion

_URL = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]+://")
TREE_CLASSES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple")


def is_url(path: str) -> bool:
    return _URL.match(path) is not None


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
        problem = "cannot be read" if is_url(str(path)) else "is truncated or corrupt"
        detail = " ".join(str(error).split())[:160]
        raise BadFileError(f"{path} {problem} ({type(error).__name__}: {detail}).") from error


@contextmanager
def open_root(path: PathLike) -> Iterator[Any]:
    """The top directory of a local or remote file. The path is taken literally."""
    name = os.fspath(path)
    with ExitStack() as stack:
        source: Any = {name: None}
        if not is_url(name):
            try:
                source = stack.enter_context(Path(name).expanduser().open("rb"))
            except FileNotFoundError:
                raise InputError(f"There is no file {name}.") from None
            except OSError as error:
                raise BadFileError(f"{name} cannot be read: {error.strerror}.") from error
            if source.read(4) != b"root":
                raise BadFileError(f"{name} is {'not a ROOT file' if source.tell() else 'empty'}.")
        with reading(name):
            directory = stack.enter_context(uproot.open(source, array_cache=None, use_threads=is_url(name)))
            if not is_url(name) and (size := os.fstat(source.fileno()).st_size) < directory.file.fEND:
                raise BadFileError(f"{name} is truncated: it has {size:,} of {directory.file.fEND:,} bytes.")
        yield directory


@contextmanager
def create_root(path: PathLike, identity: uuid.UUID | None = None) -> Iterator[Any]:
    """A new file that appears only when it is complete. ZLIB has a checksum, which ZSTD in ROOT lacks."""
    compression = uproot.ZLIB(1)
    compression.library = "deflate"
    with atomic(path) as scratch, scratch.open("r+b") as sink:
        options = {"compression": compression, "uuid_function": lambda: identity or uuid.uuid4()}
        with uproot.recreate(sink, **options) as directory:
            yield directory


def split_object(text: str) -> tuple[str, str | None]:
    """``file.root:object`` as its two parts. A file whose own name has a colon is left whole."""
    if os.path.exists(text):
        return text, None
    if match := re.fullmatch(r"(.*\.root(?:\.\d+)?(?:\?[^:]*)?):(?!/{2})(.+)", text, re.IGNORECASE):
        if not re.search(r"\.root$", match[2]):
            return match[1], match[2]
    elif not is_url(text):
        path, _, name = text.rpartition(":")
        if name and os.path.isfile(path):
            return path, name
    return text, None


def cycles_of(directory: Any, name: str) -> list[str]:
    """The key of each cycle of an object: ``hadd`` keeps a string of each file that it joins."""
    return [key for key in directory.keys(recursive=False) if key.partition(";")[0] == name]


def read_histogram(directory: Any, path: str, name: str) -> Any:
    with reading(path):
        classes = directory.classnames(cycle=False)
        histograms = [key for key, kind in classes.items() if re.match(r"TH[123]|TProfile", kind)]
        if name.partition(";")[0] not in histograms:
            found = f"{name} is a {classes[name]}" if name in classes else f"there is no histogram {name!r}"
            raise InputError(f"{path}: {found}. {suggestion(name, histograms)}")
        return directory[name]


def load_histogram(reference: str) -> Any:
    """The histogram ``file.root:name``."""
    path, name = split_object(reference)
    if name is None:
        raise InputError(f"Expected FILE.root:HISTOGRAM, not {reference!r}.")
    with open_root(path) as directory:
        return read_histogram(directory, path, name)


def to_json(record: Any) -> str:
    return json.dumps(record, allow_nan=False, separators=(",", ":"))
