"""A selection bound to the branches of one tree."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..efficiency.deferred import OPTIONS, Efficiency
from ..errors import InputError, listing, located, suggestion
from ..expressions.nodes import Node
from ..expressions.scope import Branches, Scope
from ..layouts.final_states import Read, final_entries
from ..layouts.particles import TOY_COUNTS, Layout, default_conditions, derived_quantities, recognise
from ..maps.one_variable import maps_in
from ..table.table import check_counts
from .selection import ACCEPTANCE, Selection

_MULTIPLICITY = Node("column", value="multiplicity")


@dataclass(frozen=True)
class Bound:
    """The expressions of the default selection, or of one variation, in terms of columns.

    ``values`` has the multiplicity, the counts and perhaps the volume. Efficiencies are all in
    ``track_efficiency``, or all in ``efficiency``. ``record`` is the canonical form that tables compare.
    """

    values: dict[str, Node]
    cut: Node | None
    track_efficiency: dict[str, Node]
    efficiency: Efficiency
    record: dict[str, Any]
    notes: tuple[str, ...]
    # The counts that have the default acceptance, and a status that must then be the same for all particles.
    by_acceptance: tuple[str, ...]
    status: Node | None
    counts_toy_model: bool

    @property
    def multiplicity_column(self) -> str:
        """The name under which per-track efficiencies find the event's multiplicity."""
        return _floored(self.values["multiplicity"]).value

    @property
    def columns(self) -> set[str]:
        nodes = [*self.values.values(), *self.track_efficiency.values(), self.cut, self.status]
        return {name for node in nodes if node for name in node.columns} - {self.multiplicity_column}


class Plan:
    """All that is needed to count the events of trees with these branches."""

    def __init__(self, selection: Selection, paths: Iterable[str]) -> None:
        self.branches = Branches(paths)
        self.layout = recognise(self.branches, selection.define)
        self.every_entry = selection.every_entry
        self.default = _bind(selection, self.branches, self.layout)
        self.variations = {}
        for name, varied in selection.varied.items():
            with located(f"variation {name}"):
                self.variations[name] = bound = _bind(varied, self.branches, self.layout, self.default)
                used = {
                    "define": bound.record.get("define", {}),
                    "map": bound.record.get("map", {}) | bound.efficiency.maps,
                }
                for kind in used:
                    for key, value in getattr(varied, kind).items():
                        if value != getattr(selection, kind).get(key) and key not in used[kind]:
                            raise InputError(f"No expression uses {key!r}. {suggestion(key, getattr(selection, kind))}")
        self.columns = sorted(self.default.columns.union(*(each.columns for each in self.variations.values())))

    def final_entries(self, read: Read) -> np.ndarray | None:
        return None if self.every_entry else final_entries(self.layout, self.branches, read)


def _bind(selection: Selection, branches: Branches, layout: Layout | None, base: Bound | None = None) -> Bound:
    derived = derived_quantities(layout, branches) if layout else {}
    scope = Scope(branches, {n: str(text) for n, text in selection.define.items()}, derived, selection.map)
    if layout and {"x", "y"} <= set(branches.short_names):
        scope.refused["y"] = "In this file the branch y is a position. Write rapidity, or `y` for the branch."
    defaults = default_conditions(selection.acceptance, "final" in selection.define) if layout else TOY_COUNTS

    names = list(selection.given_counts) or ["protons", "antiprotons"]
    if base is not None:
        names = list(
            dict.fromkeys([*(n for n in base.values if n not in ("multiplicity", "volume")), *selection.given_counts])
        )
        if any(name not in base.values for name in names):
            raise InputError(f"It counts {listing(names)}, which the default selection does not.")
    elif not selection.given_counts and not layout and TOY_COUNTS["antiprotons"] not in scope:
        names = ["protons"]
    check_counts(names, selection.given_efficiencies)

    texts = {name: getattr(selection, name) or defaults[name] for name in ("multiplicity", *names)}
    by_default = [name for name in texts if getattr(selection, name) is None]
    for name in by_default:
        if not layout and texts[name] not in scope:
            raise InputError(
                f"There is no branch {texts[name]!r}, and no particles with ids and momenta, so --{name} is needed"
                f"{' (or --net)' * (name == 'protons')}. {suggestion(texts[name], branches.short_names)}"
            )
    by_acceptance = tuple(by_default) if layout else ()
    for option in ACCEPTANCE:
        changes = {"multiplicity"} if option == "eta_max" else {"protons", "antiprotons"}
        if getattr(selection, option) is not None and not changes & set(by_acceptance):
            raise InputError(f"{option} changes the default acceptance for particles, which is not in use here.")

    texts |= {name: getattr(selection, name) for name in ("volume", "cut") if getattr(selection, name) is not None}
    record: dict[str, Any] = {}
    values = {}
    for name, text in texts.items():
        with located(name):
            parsed = scope.parse(text)
            # The default acceptance comes from the momenta, whatever a branch of such a name may hold.
            kinematics = {"pt", "eta", "y"} - set(selection.define) if name in by_acceptance else ()
            given = {each: scope.bind(scope.parse(derived[each])) for each in kinematics}
            record[name], values[name] = parsed.text, scope.bind(parsed, given=given)
    cut = values.pop("cut", None)
    counts_toy_model = (
        cut is None
        and not scope.used_definitions
        and all(
            record[name] == TOY_COUNTS.get(name) or (name in by_acceptance and selection.acceptance == ACCEPTANCE)
            for name in ("multiplicity", *names)
        )
    )
    track_efficiency, efficiency = _bind_efficiencies(selection, scope, values["multiplicity"], record)
    # The record has the maps that shaped the counts. Those of an efficiency that waits stay with it.
    applied = [*values.values(), *track_efficiency.values(), *([cut] if cut else [])]
    digests = {name: each.digest for node in applied for name, each in maps_in(node).items()}
    extras = {
        "define": dict(sorted(scope.used_definitions.items())),
        "map": dict(sorted(digests.items())),
        "every_entry": selection.every_entry,
    }
    record |= {key: value for key, value in extras.items() if value}
    unused = set(selection.define) - set(scope.used_definitions)
    notes = (f"The selection does not use {listing(sorted(unused))}.",) if unused and not selection.varied else ()
    checks_status = by_acceptance and "status" in branches and "final" not in selection.define
    status = Node("column", value=branches.path("status")) if checks_status else None
    return Bound(values, cut, track_efficiency, efficiency, record, notes, by_acceptance, status, counts_toy_model)


def _bind_efficiencies(
    selection: Selection, scope: Scope, multiplicity: Node, record: dict[str, Any]
) -> tuple[dict[str, Node], Efficiency]:
    """Those in the multiplicity alone wait for the analysis; if any is not, all go track by track."""
    given = dict.fromkeys(["multiplicity"] if "M" in scope else ["multiplicity", "M"], _MULTIPLICITY)
    nodes, texts = {}, {}
    for name, text in selection.given_efficiencies.items():
        with located(OPTIONS[name]):
            parsed = scope.parse(text)
            texts[OPTIONS[name]] = parsed.text
            nodes[name] = scope.bind(parsed, given=given).substituted(multiplicity, _MULTIPLICITY)
    if all(node.columns <= _MULTIPLICITY.columns for node in nodes.values()):
        return {}, Efficiency.of(nodes)
    record |= texts
    return {name: node.substituted(_MULTIPLICITY, _floored(multiplicity)) for name, node in nodes.items()}, Efficiency()


def _floored(multiplicity: Node) -> Node:
    return Node("column", value=f"multiplicity {multiplicity.text}")
