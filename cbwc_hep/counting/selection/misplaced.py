"""The options of a selection that are given to a function directly."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any, ParamSpec, TypeVar

from ...basics.errors import InputError, listing
from ...expressions.maps.map import Map
from .selection import Selection, checked_selection

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def explains_selection_options(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Let a function that takes a ``selection`` answer one of its options with the right call."""
    parameters = inspect.signature(function).parameters
    options = {option.name for option in fields(Selection)} - parameters.keys()
    is_keyword_only = parameters["selection"].kind is inspect.Parameter.KEYWORD_ONLY

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        if misplaced := {name: value for name, value in keywords.items() if name in options}:
            raise misplaced_options(function.__name__, misplaced)
        if is_keyword_only and any(isinstance(each, Selection) for each in arguments[1:]):
            raise InputError(f"Give the selection by its name: cb.{function.__name__}(…, selection=selection).")
        return function(*arguments, **keywords)

    return checked


def misplaced_options(function: str, given: dict[str, object]) -> InputError:
    spelled = ", ".join(f"{name}={repr(value) if len(repr(value)) < 80 else '…'}" for name, value in given.items())
    return InputError(
        f"{' and '.join(given)} {'belongs' if len(given) == 1 else 'belong'} to the selection. "
        f"Write cb.{function}(…, selection=cb.Selection({spelled}))."
    )


def with_keywords(selection: Selection | None, given: Mapping[str, object], maps: Mapping[str, Map]) -> Selection:
    """The selection with the options and ``maps`` that a function also takes as keywords. The two must not disagree."""
    selection = checked_selection(selection)
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    changed = replace(selection, **changes, map={**selection.map, **maps})
    twice = [name for name in changes if getattr(selection, name) not in (None, getattr(changed, name))]
    twice += [f"the map {name}" for name, own in selection.map.items() if own.digest != changed.map[name].digest]
    if twice:
        raise InputError(f"The selection and a keyword give different values to {listing(twice)}. Give only one.")
    return changed
