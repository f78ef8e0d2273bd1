"""Columns of numbers from lines of text, in C's spellings and in Fortran's."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from ...basics.errors import BadFileError
from .lines import Lines, Rows

# A sign that follows a digit starts a number, unless it is a three-digit exponent that displaced its E.
_LOST_E = re.compile(r"(?<![\d.])(0?\.\d{4,})([-+][1-3]\d\d)(?![\d.])")
_TOUCHING = re.compile(r"(?<=[\d.*])(?=[-+])|(?<=[^*\s])(?=\*)|(?<=\*)(?=[^*\s])|(?<=[eE][-+]\d\d)(?=0?\.)")
_D_EXPONENT = str.maketrans("dD", "ee")
_STARS = re.compile(r"\*+")


def words_of(line: str) -> list[str]:
    """The numbers of a line, each in a spelling that Python reads. The stars of an overflow become NaN."""
    return _STARS.sub("nan", _TOUCHING.sub(" ", _LOST_E.sub(r"\1e\2", line.translate(_D_EXPONENT)))).split()


def numbers_of(line: str) -> list[float] | None:
    """The numbers of a line, or None if it holds anything else."""
    for split in (str.split, words_of):
        with suppress(ValueError):
            return list(map(float, split(line)))
    return None


def number_after(label: str, text: str) -> float:
    """The number that follows a label in a header, or NaN if there is none."""
    found = re.search(re.escape(label) + r"\s*([-+.\d][-+.\deEdD]*)", text)
    numbers = numbers_of(found[1]) if found else None
    return numbers[0] if numbers else math.nan


def parse_rows(
    blocks: Sequence[Rows], columns: Mapping[str, int], width: int, least: int, file: Lines
) -> dict[str, np.ndarray]:
    """The named columns of rows that have ``width`` numbers, or the ``least`` if later ones have run together."""
    lines = list(chain.from_iterable(block.lines for block in blocks))
    if not lines:
        return {name: np.zeros(0) for name in columns}
    try:
        found = _load(lines, columns, width)
    except ValueError:
        found = {}
    if not found or not all(np.isfinite(values).all() for values in found.values()):
        found = _load(list(_mended(blocks, columns, width, least, file)), columns, least)
    return found


def _load(lines: list[str], columns: Mapping[str, int], width: int) -> dict[str, np.ndarray]:
    # Asking for the last column too fails where two have run together, which would shift those between.
    last = [] if width - 1 in columns.values() else [width - 1]
    types = [(name, "f8") for name in columns]
    if last:
        types.append(("last column", "S1"))
    table = np.loadtxt(lines, types, comments=None, usecols=[*columns.values(), *last], ndmin=1)
    return {name: table[name].copy() for name in columns}


def _mended(blocks: Sequence[Rows], columns: Mapping[str, int], width: int, least: int, file: Lines) -> Iterator[str]:
    """Each row in a spelling that NumPy reads. This is the slow way, which also names a bad line."""
    for block in blocks:
        for line, number in zip(*block, strict=True):
            words = words_of(line)
            if len(words) < (width if "*" in line or number == file.number else least):
                problem = f"a particle has {width} columns, but {line.strip()[:60]!r} has {len(words)}"
                raise file.malformed(problem, number)
            for name, place in columns.items():
                value = numbers_of(words[place])
                if value is None or not np.isfinite(value[0]):
                    found = "an overflow" if "*" in line and words[place] == "nan" else repr(words[place])
                    raise BadFileError(
                        f"{file.path}, line {number}: the {name} of a particle is {found}, not a number."
                    )
            yield " ".join(words)
