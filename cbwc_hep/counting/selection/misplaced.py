"""The message for an option of a selection that was given to a function directly."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import ParamSpec, TypeVar

from ...basics.errors import InputError
from .selection import Selection

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def explains_selection_options(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Let a function that takes a ``selection`` answer one of its options with the right call."""
    options = {option.name for option in fields(Selection)} - inspect.signature(function).parameters.keys()

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        if misplaced := {name: value for name, value in keywords.items() if name in options}:
            raise misplaced_options(function.__name__, misplaced)
        return function(*arguments, **keywords)

    return checked


def misplaced_options(function: str, given: dict[str, object]) -> InputError:
    spelled = ", ".join(f"{name}={repr(value) if len(repr(value)) < 80 else '…'}" for name, value in given.items())
    return InputError(
        f"{' and '.join(given)} {'belongs' if len(given) == 1 else 'belong'} to the selection. "
        f"Write cb.{function}(…, selection=cb.Selection({spelled}))."
    )
