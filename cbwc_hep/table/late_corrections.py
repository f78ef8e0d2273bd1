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
            f"The table has {'a reference' if table.summed.reference else 'a pair with protons'}, so the protons got "
            "their efficiency in the fill, and cannot take another. Fill it again from the events."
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

    The table's own weights may be ``typed`` again, as from one config. The ``maps`` also replace those that they call.
    """
    own = table.event_weights or (table.deferred_weights.typed if table.deferred_weights else None)
    with located("weights"):
        is_own = typed is None or (own is not None and parse(own).text == parse(typed).text)
        if table.event_weights is not None:
            if is_own:
                return table
            raise InputError(
                f"The table was filled with the weights {own}, which cannot be changed now. Fill it again."
            )
        weights = _deferred(table, typed, maps, define, is_own)
        return table if weights is None or weights == table.deferred_weights else _with_same_weights(table, weights)


def _deferred(
    table: CountTable, typed: str | None, maps: Mapping[str, Map], define: Mapping[str, object] | None, is_own: bool
) -> DeferredWeights | None:
    """The weights that were typed, or else the table's own with any new contents of their maps."""
    stored = table.deferred_weights
    maps = {**Map.from_records(stored.maps if stored else {}), **maps}
    if typed is not None:
        try:
            return DeferredWeights.of(in_multiplicity(typed, table.multiplicity_expression, maps, define), typed)
        except UnknownNameError as error:
            if not is_own:  # The table's own may use names that only its selection knew.
                hint = (
                    f"Once a table is filled, a weight can depend only on the {table.axis}. Give any other to the fill."
                )
                raise UnknownNameError(f"{error} {hint}", error.name) from None
    return stored and DeferredWeights.of(in_multiplicity(stored.expression, None, maps), stored.typed)


def _with_same_weights(table: CountTable, weights: DeferredWeights) -> CountTable:
    variations = {}
    for name, variation in table.variations.items():
        if variation.event_weights or variation.deferred_weights != table.deferred_weights:
            raise InputError(f"The variation {name} has its own weights, so the table's cannot be replaced.")
        variations[name] = replace(variation, deferred_weights=weights)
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
