"""Efficiencies that depend on the multiplicity at most, which a table applies when it is analysed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...basics.errors import located
from ...expressions.maps.map import Map
from ...expressions.maps.one_variable import function_of, in_multiplicity, maps_in, portable_text
from ...expressions.nodes import Node
from ...schemas import Json
from .options import OPTIONS, check_efficiency


@dataclass(frozen=True)
class Efficiency:
    """An expression in ``multiplicity`` for some of the counts, and the contents of the maps that they call."""

    expressions: dict[str, str] = field(default_factory=dict)
    maps: dict[str, Json] = field(default_factory=dict)

    @classmethod
    def of(cls, nodes: Mapping[str, Node]) -> "Efficiency":
        maps = {name: called.to_record() for node in nodes.values() for name, called in maps_in(node).items()}
        return cls({name: portable_text(node) for name, node in nodes.items()}, maps)

    def nodes(self, maps: Mapping[str, Map] | None = None) -> dict[str, Node]:
        """The expressions, bound to their own maps or to others."""
        maps = maps or Map.from_records(self.maps)
        return {name: in_multiplicity(text, None, maps) for name, text in self.expressions.items()}

    def at(self, multiplicity: np.ndarray) -> dict[str, np.ndarray]:
        """The efficiency of each count at these multiplicities."""
        out = {}
        for name, node in self.nodes().items():
            with located(OPTIONS[name]):
                values = function_of("multiplicity", node)(multiplicity)
                out[name] = check_efficiency(values, lambda at: f"at multiplicity {multiplicity[at]}")
        return out

    @property
    def is_constant(self) -> bool:
        return not any(node.columns for node in self.nodes().values())
