"""The lines of a text file, however it was compressed, encoded and ended, without the blank ones."""

import bz2
import gzip
import io
import lzma
import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import IO, Any, NamedTuple

from ...basics.disk import marked_encoding
from ...basics.errors import BadFileError, InputError, check_not_passing

_BLOCK_CHARACTERS = 1 << 20
_CODECS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError)


class Rows(NamedTuple):
    """Lines, and their numbers in the file."""

    lines: list[str]
    numbers: Sequence[int]


class Lines:
    """The lines of an open text file that are not blank, one after another."""

    def __init__(self, stream: IO[str], path: str, block: int) -> None:
        self._stream, self.path, self._block = stream, path, block
        self._lines: list[str] = []
        self._numbers: Sequence[int] = range(0)
        self._at = self._read = 0
        self.number = 0  # of the last line that was taken

    def peek(self) -> str | None:
        """The next line without taking it, or None at the end of the file."""
        return self._lines[self._at] if self._at < len(self._lines) or self._refill() else None

    def next(self) -> str | None:
        line = self.peek()
        if line is not None:
            self.number = self._numbers[self._at]
            self._at += 1
        return line

    def needed(self) -> str:
        """The next line, which the event must have."""
        line = self.next()
        if line is None:
            raise self.cut_off()
        return line

    def take(self, count: int) -> Rows:
        """The next ``count`` lines, which the event must have."""
        if count < 0:
            raise self.malformed(f"{count} is no number of particles")
        lines: list[str] = []
        numbers: Sequence[int] = range(0)
        while len(lines) < count:
            if self.peek() is None:
                raise self.cut_off()
            part = slice(self._at, self._at + count - len(lines))
            numbers = [*numbers, *self._numbers[part]] if lines else self._numbers[part]
            lines += self._lines[part]
            self._at, self.number = min(part.stop, len(self._lines)), numbers[-1]
        return Rows(lines, numbers)

    def take_until(self, is_end: Callable[[str], bool]) -> Rows:
        """The lines before the first that ``is_end``, or before the end of the file."""
        lines: list[str] = []
        numbers: list[int] = []
        while (line := self.peek()) is not None and not is_end(line):
            rest = range(self._at, len(self._lines))
            stop = next((place for place in rest if is_end(self._lines[place])), rest.stop)
            part = self.take(stop - self._at)
            lines += part.lines
            numbers += part.numbers
        return Rows(lines, numbers)

    def cut_off(self) -> BadFileError:
        return BadFileError(f"{self.path} is truncated: it ends in the middle of an event, at line {self.number}.")

    def malformed(self, problem: str, number: int | None = None) -> BadFileError:
        """The error for a bad line. If it is the file's last line, the file was cut off."""
        number = number or self.number
        if number == self.number and self.peek() is None:
            return self.cut_off()
        return BadFileError(f"{self.path}, line {number}: {problem}.")

    def _refill(self) -> bool:
        """Read the next block of lines. Returns False at the end of the file."""
        while True:
            try:
                text = self._stream.read(self._block)
                text += self._stream.readline(_BLOCK_CHARACTERS)
            except _READ_ERRORS as error:
                check_not_passing(self.path, error)
                raise BadFileError(f"{self.path} is truncated or corrupt after line {self._read} ({error}).") from error
            if not text:
                return False
            lines = (text if text.isascii() else _plain(text)).split("\n")
            lines[-1] = lines[-1].rstrip("\x1a")
            if not lines[-1]:
                lines.pop()
            numbers: Sequence[int] = range(self._read + 1, self._read + 1 + len(lines))
            self._read += len(lines)
            if not all(lines) or any(map(str.isspace, lines)):
                numbers = [number for number, line in zip(numbers, lines, strict=True) if line.strip()]
                lines = list(filter(str.strip, lines))
            if lines:
                self._lines, self._numbers, self._at = lines, numbers, 0
                return True


def _plain(text: str) -> str:
    """The text without what editors and web pages add, and without the byte-order marks of files that were joined."""
    return text.replace("\u00a0", " ").replace("\u2212", "-").replace("\ufeff", "").replace("\u200b", "")


@contextmanager
def open_lines(path: str, location: str | None = None, block: int = _BLOCK_CHARACTERS) -> Iterator[Lines]:
    with ExitStack() as stack:
        try:
            file: Any = stack.enter_context(open(os.path.expanduser(location or path), "rb"))
            start = file.peek(6)
            for mark, codec in _CODECS.items():
                if start.startswith(mark):
                    file = stack.enter_context(codec.open(file))
            encoding = marked_encoding(file.peek(4)) or "utf-8"
        except FileNotFoundError:
            raise InputError(f"There is no file {location or path}.") from None
        except _READ_ERRORS as error:
            check_not_passing(path, error)
            raise BadFileError(f"{path} cannot be read: {error}.") from error
        yield Lines(stack.enter_context(io.TextIOWrapper(file, encoding, errors="replace")), path, block)
