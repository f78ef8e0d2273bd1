"""What to count in each event."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..efficiency.deferred import OPTIONS, check_efficiency
from ..errors import InputError, listing, located, mapping, named, suggestion
from ..expressions.parser import parse
from ..maps.map import load_maps
from ..maps.one_variable import as_text
from ..table.counts import COUNT_NAMES
from ..table.table import check_counts

ACCEPTANCE = {"pt_min": 0.4, "pt_max": 2.0, "y_max": 0.5, "eta_max": 1.0}
EXPRESSIONS = ("multiplicity", *COUNT_NAMES, "cut", "volume", *OPTIONS.values())
_VARIABLE = (*(name for name in EXPRESSIONS if name != "volume"), "define", "map", *ACCEPTANCE)


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Expressions for the counts of each event, and where to find the events.

    A per-track condition, such as ``"pid == 2212 and 0.4 < pt < 2"``, is counted in each event. What is
    not given has a default: the usual acceptance for a file with particle ids and momenta, and
    otherwise the branches ``multiplicity``, ``n_protons`` and ``n_antiprotons``. Naming any of
    ``protons``, ``antiprotons`` and ``net`` turns off the defaults of the others.

    Attributes:
        net: The net-proton number, for files that hold nothing else.
        cut: A per-event condition.
        define: Names for expressions.
        tree: A tree's name or path, or a pattern such as ``"DF_*/O2udcollision"``.
        histogram: A histogram to read in place of a tree. The counts then name its axes: x, y or z.
        proton_efficiency, antiproton_efficiency: A number, or an expression in ``multiplicity``
            or in the track's variables.
        map: Histograms (or ``"file.root:name"``) that expressions can call by name.
        volume: A simulation's true volume, for :func:`diagnose`.
        pt_min, pt_max, y_max, eta_max: The default acceptance: 0.4, 2, 0.5 and 1.
        every_entry: Take each entry as one final event, without looking at a generator's time steps.
        variations: ``{source: {label: {option: value}}}``, for systematic uncertainties.
    """

    multiplicity: str | None = None
    protons: str | None = None
    antiprotons: str | None = None
    net: str | None = None
    cut: str | None = None
    define: Mapping[str, str | float] = field(default_factory=dict)
    tree: str | None = None
    histogram: str | None = None
    proton_efficiency: float | str | None = None
    antiproton_efficiency: float | str | None = None
    map: Mapping[str, Any] = field(default_factory=dict)
    volume: str | None = None
    pt_min: float | None = None
    pt_max: float | None = None
    y_max: float | None = None
    eta_max: float | None = None
    every_entry: bool = False
    variations: Mapping[str, Mapping[str, Mapping[str, Any]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in EXPRESSIONS:
            if (given := getattr(self, name)) is not None:
                with located(name):
                    object.__setattr__(self, name, as_text(given))
                    node = parse(as_text(given))
                    if name in OPTIONS.values() and node.op == "number":
                        check_efficiency(np.array([node.value]), lambda _: "everywhere")
        object.__setattr__(self, "define", {n: _definition(n, v) for n, v in named("define", self.define).items()})
        object.__setattr__(self, "map", load_maps(self.map))
        if self.given_counts:
            check_counts(list(self.given_counts))
        acceptance = self.acceptance
        for name, value in acceptance.items():
            if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
                raise InputError(f"{name} must be a finite number that is not negative, not {value!r}.")
        if acceptance["pt_min"] >= acceptance["pt_max"] or not acceptance["y_max"] or not acceptance["eta_max"]:
            raise InputError(f"The acceptance is empty: {listing(f'{k} = {v:g}' for k, v in acceptance.items())}.")
        if self.histogram is not None:
            for name in ("cut", "tree", "volume", "define", "variations", *ACCEPTANCE):
                if getattr(self, name) not in (None, {}):
                    raise InputError(f"{name} needs events, and cannot be applied to a histogram.")
        object.__setattr__(self, "_varied", self._vary())

    @property
    def given_counts(self) -> dict[str, str]:
        return {name: getattr(self, name) for name in COUNT_NAMES if getattr(self, name) is not None}

    @property
    def given_efficiencies(self) -> dict[str, str]:
        return {name: getattr(self, option) for name, option in OPTIONS.items() if getattr(self, option) is not None}

    @property
    def acceptance(self) -> dict[str, float]:
        return {
            name: value if getattr(self, name) is None else getattr(self, name) for name, value in ACCEPTANCE.items()
        }

    @property
    def map_files(self) -> list[str]:
        return [
            each.path for selection in (self, *self.varied.values()) for each in selection.map.values() if each.path
        ]

    @property
    def varied(self) -> dict[str, "Selection"]:
        """The selection of each variation, by ``source/label``."""
        return self.__dict__["_varied"]

    def _vary(self) -> dict[str, "Selection"]:
        out = {}
        for source, labels in mapping("variations", self.variations).items():
            for label, changes in mapping(f"variations.{source}", labels).items():
                with located(f"variation {source}/{label}"):
                    if "/" in source:
                        raise InputError("The name of a source cannot hold a slash.")
                    if not isinstance(changes, Mapping) or not changes:
                        raise InputError('A variation is a table in a source: variations.vz.tight = {cut = "…"}.')
                    changes = {key.replace("-", "_"): value for key, value in changes.items()}
                    for key in changes:
                        if key not in _VARIABLE:
                            raise InputError(f"{key!r} cannot be varied. {suggestion(key, _VARIABLE)}")
                    for key in ("define", "map"):
                        changes[key] = {**getattr(self, key), **named(key, changes.get(key, {}))}
                    out[f"{source}/{label}"] = replace(self, **changes, volume=None, variations={})
        return out


def _definition(name: str, expression: Any) -> str:
    with located(f"the definition of {name}"):
        parse(as_text(expression))
    return as_text(expression)
