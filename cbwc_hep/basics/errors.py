"""The errors that bad input raises, and the checks that many options share."""

import difflib
import errno
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeGuard

from .urls import without_secrets


class InputError(ValueError):
    """An input or an option is wrong. The command line exits with status 2."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*(without_secrets(text) if isinstance(text, str) else text for text in arguments))


class BadFileError(InputError):
    """A file is damaged, missing from its server or without events: what ``skip_bad_files`` leaves out.

    This is also raised if a file cannot be read just now, for lack of memory or since its server is busy. Such a file
    may be sound, and is never left out.
    """


class WorkersLostError(RuntimeError):
    """A worker or a scheduler died. The command line exits with status 1."""


class PassingFaultError(BadFileError):
    """A file could not be read for a reason that says nothing against the file."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.__notes__ = ["The file may be sound, so --skip-bad-files does not leave it out. Try again."]


# What the system says when it, its disks or its network are at fault.
_PASSING = "AGAIN BUSY CONNABORTED CONNREFUSED CONNRESET HOSTDOWN HOSTUNREACH INTR IO MFILE NETDOWN NETRESET NETUNREACH"
_PASSING_CODES = {
    getattr(errno, f"E{name}") for name in f"{_PASSING} NFILE NOBUFS NOMEM NOTCONN STALE TIMEDOUT".split()
}


def check_not_passing(path: object, error: BaseException) -> None:
    """Raise a :class:`PassingFaultError` if the machine, and not the file, caused an error in reading it."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, MemoryError):
            raise PassingFaultError(f"There is not enough memory to read {path}.") from error
        if isinstance(cause, OSError) and cause.errno in _PASSING_CODES:
            raise PassingFaultError(f"{path} cannot be read just now: {cause.strerror}.") from error
        cause = cause.__cause__


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put ``place`` before the message of an :class:`InputError` from within the block.

    A :class:`BadFileError` passes unchanged, since it names its file already.
    """
    try:
        yield
    except BadFileError:
        raise
    except InputError as error:
        raise type(error)(f"{place}: {error}") from error.__cause__


def detail_of(error: BaseException) -> str:
    """Another library's error on one short line."""
    return f"{type(error).__name__}: {' '.join(without_secrets(str(error)).split())[:160]}"


def listing(names: Iterable[str], most: int = 8, separator: str = ", ") -> str:
    """The names joined by a separator. After ``most`` of them, the rest are only counted."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return separator.join(names[:most]) + more


def near_miss(name: str, known: Iterable[str]) -> str:
    """A question that offers the known names nearest to a mistyped one, or an empty text if none is near."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    near = difflib.get_close_matches(str(name).lower(), by_lower_case, n=3, cutoff=0.6)
    return f"Did you mean {' or '.join(by_lower_case[key] for key in near)}?" if near else ""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence with the known names that are nearest to a mistyped one, or else with all of them."""
    names = list(dict.fromkeys(known))
    if not names:
        return "There are none."
    return near_miss(name, names) or f"Available: {listing(names)}."


def _is_number(value: object) -> TypeGuard[float]:
    """Whether a value is a real number of Python or NumPy. True and False do not count."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole(name: str, value: object, low: int, high: int | None = None) -> int:
    """The value of the option ``name`` as an int, if it is a whole number from ``low`` to ``high``."""
    highest = 2**63 - 1 if high is None else high
    if _is_number(value) and low <= value <= highest and value == int(value):
        return int(value)
    span = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} must be a whole number {span}, not {value!r}.")


def one_of(name: str, value: object, choices: Sequence[str]) -> str:
    """The value of the option ``name``, if it is among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be {' or '.join(choices)}, not {value!r}.")
    return value


def mapping(name: str, value: object) -> Mapping[str, Any]:
    """The value of the option ``name``, if it is a table whose keys are text. None is an empty table."""
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise InputError(f"{name} must be a table of names and values, not {value!r}.")
    return value


def named(name: str, value: object) -> Mapping[str, Any]:
    """The value of the option ``name``, if it is a table whose keys can stand as names in an expression."""
    for key in (table := mapping(name, value)):
        if not key.isidentifier():
            raise InputError(f"{name}: {key!r} is not a name that an expression can use.")
    return table


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """The value of the option ``name`` as a float, if it is a finite number from ``low`` to ``high``."""
    if _is_number(value) and math.isfinite(value) and low <= value <= high:
        return float(value)
    span = ""
    if high < math.inf:
        span = f" from {low:g} to {high:g}"
    elif low > -math.inf:
        span = f" of at least {low:g}"
    raise InputError(f"{name} must be a finite number{span}, not {value!r}.")


def share_of_baryons(name: str, value: object) -> float:
    """The value of the option ``name`` as a float, if it lies in (0, 1]."""
    if _is_number(value) and 0 < value <= 1:
        return float(value)
    raise InputError(f"{name} must be a share above 0 and at most 1, not {value!r}.")
