"""Deciding whether the weights of a selection wait for the analysis, and noticing weights that it leaves unused."""

import re
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...basics.errors import InputError, located
from ...expressions.nodes import Node
from ...expressions.scope import Scope
from ...reading.events import Events
from ...table.weights import DeferredWeights
from .efficiencies import bind_on_axis, in_table_terms

_NAMED_LIKE_WEIGHTS = re.compile(r"[fm]?_?(ev(en)?t?_?|gen_?|mc_?|re)?weight", re.IGNORECASE)
_ENTRIES_LOOKED_AT = 1000


class BoundWeights(NamedTuple):
    """The weights of a selection. Either the fill applies them ``per_event``, or they are ``deferred``, or neither."""

    per_event: Node | None = None
    deferred: DeferredWeights | None = None
    text: str | None = None


def bind_weights(typed: str | None, scope: Scope, axis: str, multiplicities: Sequence[Node]) -> BoundWeights:
    """Parse the weights.

    They wait if they depend on nothing but the ``multiplicities``, of which the first is binned in.
    """
    if typed is None:
        return BoundWeights()
    with located("weights"):
        parsed = scope.parse(typed)
        node = bind_on_axis(parsed, scope, [axis, "M"], multiplicities)
    waiting = in_table_terms(node, multiplicities[0])
    return (
        BoundWeights(node, None, parsed.text)
        if waiting is None
        else BoundWeights(None, DeferredWeights.of(waiting, typed))
    )


def unused_weight_notes(events: Events, used: Container[str]) -> Iterator[str]:
    """A note on each branch, not yet ``used``, that is named like an event's weight and differs between events."""
    for path in events.header.paths:
        name = path.rpartition("/")[2]
        if path in used or not _NAMED_LIKE_WEIGHTS.fullmatch(name.rpartition(".")[2]):
            continue
        with suppress(InputError, KeyError):  # It may hold no numbers, or one for each track, or the tree no entries.
            values = events.first([path], _ENTRIES_LOOKED_AT)[path].per_event(name)
            if len(np.unique(values)) > 1:
                yield f"The branch {name} differs between events. If it is their weight, give --weights {name}."
