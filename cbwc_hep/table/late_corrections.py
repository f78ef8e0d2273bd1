"""Giving a table that is already filled another efficiency, other weights, or other contents of their maps."""

from collections.abc import Mapping
from dataclasses import replace

from ..basics.errors import InputError, located
from ..expressions.maps.map import Map
from ..expressions.maps.one_variable import in_multiplicity
from ..expressions.parser import parse
from ..expressions.scope import UnknownNameError
from .efficiency.deferred import Efficiency
from .efficiency.options import OPTIONS
from .table import CountTable
from .values import check_counts
from .weights import DeferredWeights


def with_efficiency(
    table: CountTable,
    given: Mapping[str, float | str | None],
    maps: Mapping[str, Map],
    define: Mapping[str, object] | None = None,
) -> CountTable:
    """The table with other efficiencies for its counts, which may depend on the multiplicity only.

    The ``maps`` also replace those of the same name in the efficiencies that the table has already.
    """
    chosen = {name: value for name, value in given.items() if value is not None}
    if table.scan:
        scan = {value: with_efficiency(window, given, maps, define) for value, window in table.scan.items()}
        return replace(with_efficiency(replace(table, scan={}), given, maps, define), scan=scan)
    if not chosen and not set(maps) & set(table.efficiency.maps):
        return table
    if table.summed.has_proton_species:
        why = "a weight for each event" if table.event_weights else "a per-track efficiency"
        raise InputError(f"The table was filled with {why}, and cannot take another efficiency. Fill it again.")
    if not table.counts:
        raise InputError("The table counts no protons. The efficiency of any other species is given in the fill.")
    check_counts(table.counts, chosen)
    maps = {**Map.from_records(table.efficiency.maps), **maps}
    nodes = table.efficiency.nodes(maps)
    # A limit of the acceptance is known only if the table's own expressions have used it.
    define = (table.origin.selection or {}).get("acceptance", {}) | dict(define or {})
    for name, expression in chosen.items():
        with located(OPTIONS[name]):
            nodes[name] = in_multiplicity(expression, table.multiplicity_expression, maps, define)
    efficiency = Efficiency.of(nodes)
    if not table.has_multiplicity and not efficiency.is_constant:
        raise InputError("The input has no multiplicity, so its efficiency must be a number.")
    if efficiency == table.efficiency:
        return table
    if table.summed.fixes_proton_efficiency:
        raise InputError(
            "The table has a pair with protons, which got their efficiency in the fill, so it cannot take another. "
            "Fill it again from the events."
        )
    variations = {}
    for name, variation in table.variations.items():
        if variation.summed.has_proton_species or variation.efficiency != table.efficiency:
            raise InputError(f"The variation {name} has its own efficiency, so the table's cannot be replaced.")
        variations[name] = replace(variation, efficiency=efficiency)
    return replace(table, efficiency=efficiency, variations=variations)


def with_weights(
    table: CountTable, typed: str | None, maps: Mapping[str, Map], define: Mapping[str, object] | None = None
) -> CountTable:
    """The table with weights in the multiplicity, in the place of any that it had, in all its variations and windows.

    Weights that the fill has applied to each event stay, and are multiplied by these.
    """
    if typed is None:
        if table.deferred_weights is None or not maps.keys() & table.deferred_weights.maps.keys():
            return table
        node = in_multiplicity(
            table.deferred_weights.expression, None, {**Map.from_records(table.deferred_weights.maps), **maps}
        )
        weights = DeferredWeights.of(node, table.deferred_weights.typed)
        return table if weights == table.deferred_weights else _with_same_weights(table, weights)
    with located("weights"):
        spelling = parse(typed).text
        if table.event_weights is not None and parse(table.event_weights).text == spelling:
            return table
        is_same = table.deferred_weights is not None and parse(table.deferred_weights.typed).text == spelling
        try:
            node = in_multiplicity(typed, table.multiplicity_expression, maps, define)
        except UnknownNameError as error:
            if is_same:  # The table has them from its selection, which knew that name.
                return table
            raise UnknownNameError(
                f"{error} Once a table is filled, a weight can depend only on the {table.axis}. "
                "Give any other to the fill, with --weights or Selection(weights=…).",
                error.name,
            ) from None
    weights = DeferredWeights.of(node, typed)
    return table if is_same and weights == table.deferred_weights else _with_same_weights(table, weights)


def _with_same_weights(table: CountTable, weights: DeferredWeights) -> CountTable:
    variations = {name: _with_same_weights(variation, weights) for name, variation in table.variations.items()}
    scan = {value: _with_same_weights(window, weights) for value, window in table.scan.items()}
    return replace(table, deferred_weights=weights, variations=variations, scan=scan)


def check_maps(table: CountTable, maps: Mapping[str, Map]) -> None:
    """Refuse a map whose contents differ from those that the table was filled with.

    Only the maps of the default selection's waiting efficiency can be replaced; all others have shaped the counts.
    """
    calls: dict[str, set[str]] = {}
    for part in table.with_parts():
        waiting = {name: stored.digest for name, stored in Map.from_records(part.efficiency.maps).items()}
        own = (part.origin.selection or {}).get("map", {}) | waiting
        for name in maps.keys() & own.keys():
            if part is table or name not in (table.origin.selection or {}).get("map", {}) | table.efficiency.maps:
                calls.setdefault(name, set()).add(own[name])
    for name, digests in calls.items():
        if maps[name].digest not in digests:
            raise InputError(
                f"This table was filled with other contents of the map {name}, which cannot be changed now. "
                "Fill it again from the events."
            )
