"""Efficiencies that depend on the multiplicity at most, which a table applies when it is analysed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, located
from ..expressions.functions_of import as_text, function_of_multiplicity, multiplicity_scope, portable_text
from ..expressions.maps import Map
from ..expressions.parser import parse

OPTIONS = {"protons": "proton_efficiency", "antiprotons": "antiproton_efficiency"}


def check_efficiency(values: np.ndarray, place: Callable[[int], str]) -> np.ndarray:
    good = (values > 0) & (values <= 1)
    if not good.all():
        at = int(np.argmin(good))
        raise InputError(f"The efficiency is {values[at]:.10g} {place(at)}; it must lie in (0, 1].")
    return values


@dataclass(frozen=True)
class Efficiency:
    """An expression in ``multiplicity`` for some of the counts, and the contents of the maps that they call."""

    expressions: dict[str, str] = field(default_factory=dict)
    maps: dict[str, dict[str, Any]] = field(default_factory=dict)

    def replaced(
        self, given: Mapping[str, float | str], alias: str | None, maps: Mapping[str, Map] | None = None
    ) -> "Efficiency":
        """With other expressions, in which ``alias`` also stands for the multiplicity."""
        scope = multiplicity_scope(alias, {**self._maps(), **(maps or {})})
        expressions = {}
        for name, expression in {**self.expressions, **given}.items():
            with located(OPTIONS[name]):
                expressions[name] = portable_text(scope.bind(parse(as_text(expression))))
        return Efficiency(expressions, {name: scope.maps[name].to_record() for name in sorted(scope.used_maps)})

    def _maps(self) -> dict[str, Map]:
        return {name: Map(name, **record) for name, record in self.maps.items()}

    def at(self, multiplicity: np.ndarray) -> dict[str, np.ndarray]:
        out = {}
        for name, expression in self.expressions.items():
            with located(OPTIONS[name]):
                values = function_of_multiplicity(expression, None, self._maps())(multiplicity)
                out[name] = check_efficiency(values, lambda at: f"at multiplicity {multiplicity[at]}")
        return out
