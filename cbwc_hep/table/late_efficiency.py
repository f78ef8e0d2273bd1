"""Giving a table that is already filled another efficiency, or other contents of the maps that it calls."""

from collections.abc import Mapping
from dataclasses import replace

from ..basics.errors import InputError, located
from ..expressions.maps.map import Map
from ..expressions.maps.one_variable import in_multiplicity
from .efficiency.deferred import Efficiency
from .efficiency.options import OPTIONS
from .table import CountTable
from .values import check_counts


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
        raise InputError("The table was filled with a per-track efficiency, and cannot take another.")
    if not table.counts:
        raise InputError("The table counts no protons. The efficiency of any other species is given in the fill.")
    check_counts(table.counts, chosen)
    maps = {**Map.from_records(table.efficiency.maps), **maps}
    nodes = table.efficiency.nodes(maps)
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
