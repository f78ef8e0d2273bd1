"""From what a user names (files, globs, directories, URLs, list files) to a list of files."""

import glob
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ..basics.disk import PathLike, read_text
from ..basics.errors import BadFileError, InputError, PassingFaultError, located, near_miss
from ..basics.urls import is_url, public_name
from ..rootio.files import split_object
from .text.lines import open_lines
from .text.other_formats import READ_FORMATS, seems_to_be
from .text.reader import format_of, format_starting

_ROOT_SUFFIX = re.compile(r"\.root(\.\d+)?$", re.IGNORECASE)
_GENERATOR_NAME = re.compile(r"(\.(oscar|f1[349]|hepmc[23]?)|ampt.*\.dat)(\.(gz|bz2|xz))?$", re.IGNORECASE)
_QUOTES = "\"'“”‘’"


@dataclass(frozen=True)
class Input:
    """A file, and perhaps the tree in it."""

    path: str
    tree: str | None = None
    is_text: bool = False

    @property
    def name(self) -> str:
        """The path as it may be printed and stored, which for a URL is without any token."""
        return public_name(self.path)

    @property
    def identity(self) -> str:
        """A text that is the same for every way of naming this input."""
        path = self.path if is_url(self.path) else os.path.realpath(self.path)
        return f"{path}:{self.tree}" if self.tree else path


def expand(inputs: PathLike | Iterable[PathLike | Input], *, force: bool = False) -> tuple[list[Input], list[str]]:
    """The files, and the list files that named them. A file that comes twice needs ``force``.

    An :class:`Input` passes through, so that no list is read and no directory searched a second time.
    """
    lists: list[str] = []
    files: list[Input] = []
    for given in [inputs] if isinstance(inputs, str | os.PathLike) else inputs:
        files += [given] if isinstance(given, Input) else _expand(os.fspath(given), lists, ())
    if not files:
        raise InputError("No input files were given.")
    seen = set()
    for file in files:
        key = file.identity
        if key in seen and not force:
            raise InputError(f"{file.path} is given twice. Use --force (force=True) to count it twice.")
        seen.add(key)
    return files, lists


def _expand(text: str, lists: list[str], within: tuple[str, ...]) -> Iterator[Input]:
    """The files that one name stands for. List files are added to ``lists``, and ``within`` are those being read."""
    is_list = text.startswith("@") and not os.path.exists(text)
    name = text.removeprefix("@") if is_list else text.removeprefix("file://")
    pattern, tree = split_object(os.path.expanduser(name))
    if is_url(pattern):
        yield Input(pattern, tree)
        return
    for path in _matches(pattern):
        if os.path.isdir(path):
            yield from _in_directory(path, tree)
        elif not is_list and _is_root(path):
            yield Input(path, tree)
        elif not is_list and _is_text_events(path):
            yield Input(path, is_text=True)
        else:
            yield from (replace(file, tree=file.tree or tree) for file in _listed(path, lists, within))


def _in_directory(path: str, tree: str | None) -> list[Input]:
    found = []
    for file in sorted(str(entry) for entry in Path(path).rglob("*") if entry.name[0] != "." and not entry.is_dir()):
        if _ROOT_SUFFIX.search(file):
            found.append(Input(file, tree))
        elif _is_text_events(file):
            found.append(Input(file, is_text=True))
    if not found:
        raise InputError(f"The directory {path} holds no .root file, and no generator's text file.")
    return found


def _is_text_events(path: str) -> bool:
    """Whether a file's content is a generator's text.

    If a failed job has left it empty or damaged, its name decides, so that the reader reports it.
    """
    if not os.path.isfile(path):
        return False
    try:
        if os.path.getsize(path):
            return format_of(path) is not None
    except PassingFaultError:
        raise
    except BadFileError:
        pass
    return _GENERATOR_NAME.search(os.path.basename(path)) is not None


def _matches(pattern: str) -> list[str]:
    if os.path.exists(pattern):
        return [pattern]
    if glob.escape(pattern) != pattern:
        if matches := sorted(glob.glob(pattern, recursive=True)):
            return matches
        raise InputError(f"No file matches {pattern}.")
    directory, name = os.path.split(pattern)
    try:
        hint = near_miss(name, os.listdir(directory or "."))
    except OSError:
        hint = ""
    raise InputError(f"There is no file {pattern}. {hint}".rstrip())


def _is_root(path: str) -> bool:
    if _ROOT_SUFFIX.search(path):
        return True
    if not os.path.isfile(path):  # a pipe, which can be read only once
        return False
    try:
        with open(path, "rb") as file:
            return file.read(5) == b"root\0"  # a list may start with root://
    except OSError:
        return True  # the reader reports it


def _listed(path: str, lists: list[str], within: tuple[str, ...]) -> list[Input]:
    """The files of a list: one on each line, with blank lines, comments and quotes allowed."""
    if os.path.realpath(path) in within:
        raise InputError(f"The list {path} includes itself.")
    lists.append(path)
    files: list[Input] = []
    try:
        text = read_text(path)
    except InputError as error:
        if seeming := _seeming_of_large_text(path):
            raise _other_format(path, seeming) from error
        raise InputError(
            f"{error} An input is a ROOT file, a list of files, or a generator's text: {READ_FORMATS}."
        ) from error
    _check_is_list(path, text)
    for number, line in enumerate(text.split("\n"), 1):
        line = line.replace("\u200b", "").strip()
        if not os.path.exists(Path(path).parent / line[:255]):
            line = re.sub(r"(^|\s)#.*", "", line).strip().rstrip(",;").strip().strip(_QUOTES)
        if line:
            with located(f"{path}, line {number}"):
                files += _expand(beside(path, line), lists, (*within, os.path.realpath(path)))
    if not files:
        raise InputError(f"The list {path} names no files.")
    return files


def _seeming_of_large_text(path: str) -> str | None:
    """What a file seems to be that is compressed, or too large for a list."""
    if not os.path.isfile(path):
        return None
    with suppress(InputError), open_lines(path, block=4096) as lines:
        return seems_to_be("\n".join(filter(None, (lines.next() for _ in range(30)))))
    return None


def _check_is_list(path: str, text: str) -> None:
    """Refuse a text that is evidently no list of files, and say what it is."""
    start = [line for line in text[:10_000].split("\n") if line.strip()][:2]
    if kind := format_starting(start):
        raise InputError(f"{path} is {kind.name} text, which is read from a file, compressed or not, but not a pipe.")
    if re.match(r'\s*(\{\s*"format":\s*"cbwc_hep result"|(sep=.\s+)?\W?centrality\W+species\W+method)', text):
        raise result_as_input(path)
    if (seeming := seems_to_be(text[:10_000])) and not os.path.exists(beside(path, start[0].strip()[:255])):
        raise _other_format(path, seeming)


def _other_format(path: str, seeming: str) -> InputError:
    return InputError(
        f"{path} seems to be {seeming}, which is not read here, and is no list of files. "
        f"The text formats that are read are {READ_FORMATS}."
    )


def result_as_input(path: str) -> InputError:
    return InputError(f"{path} is a result, not events or a table. To draw it, run: cbwc-hep plot {path} --plots DIR")


def beside(holder: str, text: str) -> str:
    """A path written in the file ``holder``: relative to that file, or else to the working directory."""
    with suppress(UnicodeError):  # under an ASCII locale, names on disk are still UTF-8
        text = os.fsdecode(text.encode()) if sys.getfilesystemencoding() == "ascii" else text
    if is_url(text) or os.path.isabs(os.path.expanduser(text)):
        return text

    def found(candidate: str) -> set[str]:
        path, _ = split_object(candidate)
        return set(map(os.path.realpath, [path] if os.path.exists(path) else glob.glob(path, recursive=True)))

    for spelling in dict.fromkeys([text, text.replace("\\", "/")]):
        near = os.path.join(os.path.dirname(holder), spelling)
        there, here = found(near), found(spelling)
        if there and here and there != here:
            raise InputError(f"{text} is both beside {holder} and in the working directory. Give its full path.")
        if there or here:
            return near if there else spelling
    return text
