"""The weights of events: the values that one may have, and those that wait for the analysis."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..basics import limits
from ..basics.errors import InputError
from ..expressions.maps.map import Map
from ..expressions.maps.one_variable import in_multiplicity, maps_in, portable_text
from ..expressions.nodes import Node
from ..schemas import Json


@dataclass(frozen=True)
class DeferredWeights:
    """An ``expression`` in ``multiplicity``, the contents of the ``maps`` that it calls, and how it was ``typed``."""

    expression: str
    maps: dict[str, Json]
    typed: str = field(compare=False)

    @classmethod
    def of(cls, node: Node, typed: str) -> "DeferredWeights":
        return cls(portable_text(node), {name: called.to_record() for name, called in maps_in(node).items()}, typed)

    def node(self) -> Node:
        return in_multiplicity(self.expression, None, Map.from_records(self.maps))


def checked_weights(values: np.ndarray, place: Callable[[int], str]) -> np.ndarray:
    """The weights of some events as floats. ``place`` names the event at a position, for the message."""
    weights = values.astype(float)
    good = (weights >= 0) & (weights <= limits.WEIGHT)
    if not good.all():
        at = int(np.argmin(good))
        problem = f"past the limit of {limits.WEIGHT:g}" if 0 < weights[at] < np.inf else "negative or not finite"
        raise InputError(f"The weight {weights[at]:g} in {place(at)} is {problem}.")
    return weights
