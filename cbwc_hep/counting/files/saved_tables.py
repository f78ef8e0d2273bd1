"""A saved table as an input. Its selection is final: the same options may be given again, as from one config."""

import re
from dataclasses import replace

from ...basics.errors import InputError, listing, located
from ...expressions.nodes import PLAIN_NAME
from ...expressions.parser import parse
from ...reading.inputs import Input
from ...reading.layouts.particles import LAYOUT_NAMES, default_conditions
from ...rootio.files import open_root
from ...rootio.protocols import Directory
from ...schemas import Json
from ...series.species import pair_name
from ...table.efficiency.options import OPTIONS
from ...table.late_corrections import check_maps, with_efficiency, with_weights
from ...table.merging import Total
from ...table.storage import is_table, read_parts
from ...table.table import CountTable
from ..selection.selection import EXPRESSIONS, WINDOW, Selection

_DERIVED_FROM_MOMENTA = {"pt", "p", "phi", "eta", "y", "rapidity"}


def saved_table(directory: Directory, path: str, selection: Selection, force: bool) -> CountTable:
    """The table that a file holds, once the selection is known to agree with the one that it was filled with."""
    total = Total(force)
    for name, part in read_parts(directory, path):
        total.add(part, name)
    table = total.table()
    with located(path):
        return with_selection(table, selection)


def with_selection(table: CountTable, selection: Selection) -> CountTable:
    """The table with what a selection can still set, if that agrees with the one that it was filled with."""
    if table.has_trials and selection.varied and selection.trials is None:
        selection = replace(selection, trials=len(table.variations))
    _check_filled_with(table, selection)
    return _with_later_options(table, selection)


def is_saved_table(file: Input) -> bool:
    if file.is_text:
        return False
    with open_root(file.path) as directory:
        return is_table(directory)


def _with_later_options(table: CountTable, selection: Selection) -> CountTable:
    """The table with what can still be set after the fill: efficiencies and weights in the multiplicity, their
    maps, and a variation's edges.
    """
    if selection.windows:
        scan = {value: _with_later_options(table.scan[value], window) for value, window in selection.windows.items()}
        return replace(_with_later_options(replace(table, scan={}), replace(selection, scan={})), scan=scan)
    if selection.varied:
        return _with_variations(table, selection)
    # A per-track efficiency was checked to be the one that the table has.
    given = {} if table.summed.has_proton_species else selection.given_efficiencies
    table = with_efficiency(table, given, selection.map, selection.define)
    table = with_weights(table, selection.weights, selection.map, selection.define)
    check_maps(table, selection.map)
    return table


def _with_variations(table: CountTable, selection: Selection) -> CountTable:
    variations = {}
    for name, varied in selection.varied.items():
        with located(f"variation {name}"):
            variation = _with_later_options(table.variations[name], varied)
        if (edges := selection.edges_of(name)) is not None:
            variation = replace(
                variation,
                origin=replace(variation.origin, selection=(variation.origin.selection or {}) | {"edges": edges}),
            )
        variations[name] = variation
    default = _with_later_options(
        replace(table, variations={}, scan={}), replace(selection, variations={}, trials=None)
    )
    scan = {
        value: _with_variations(window, _at(selection, table.scanned, value)) for value, window in table.scan.items()
    }
    return replace(default, variations=variations, scan=scan)


def _at(selection: Selection, scanned: str | None, value: float) -> Selection:
    """The selection in one window of a table's scan."""
    return replace(selection, scan={str(scanned): [value]}).windows[value]


def _changed(option: str, stored: object) -> InputError:
    was = f"without {option}" if stored is None else f"with {option} = {stored}"
    return InputError(f"This saved table was filled {was}, which cannot be changed now. Fill it again from the events.")


def _spelling(text: object) -> str:
    """An expression in a spelling that does not depend on spaces, backticks or the choice of operators."""
    return re.sub(r"[`\s]", "", parse(str(text)).text)


def _check_filled_with(table: CountTable, selection: Selection) -> None:
    """Refuse a selection that would have given other counts than the table has."""
    record = table.origin.selection or {}
    if "histogram" in record and selection.histogram is not None:
        return
    _check_options(record, selection, efficiencies_are_final=table.summed.has_proton_species)
    _check_species(record, selection)
    _check_definitions(table, selection)
    _check_acceptance(record, selection)
    if selection.varied and set(selection.varied) != set(table.variations):
        raise _changed("variations", listing(table.variations) or None)
    for name, varied in selection.varied.items():
        with located(f"variation {name}"):
            _check_filled_with(table.variations[name], varied)
    if selection.scan and (table.scanned not in selection.scan or not set(selection.windows) <= set(table.scan)):
        raise _changed("scan", table.scanned and f"{table.scanned}={','.join(f'{value:g}' for value in table.scan)}")


def _check_options(record: Json, selection: Selection, efficiencies_are_final: bool) -> None:
    for option in EXPRESSIONS:
        given, stored = getattr(selection, option), record.get(option)
        is_final = efficiencies_are_final if option in OPTIONS.values() else option != "weights" or stored is not None
        if given is not None and is_final and (stored is None or _spelling(given) != _spelling(stored)):
            raise _changed(option, stored)
    for option, given in (
        ("y_cm", selection.y_cm),
        ("reference", selection.reference),
        ("join", list(selection.join) or None),
        ("subsamples", selection.subsamples),
        ("trials", selection.trials and len(selection.varied)),
    ):
        if given is not None and given != record.get(option):
            raise _changed(option, record.get(option))
    for kind in ("map", "list"):
        for name, digest in record.get(kind, {}).items():
            if name in getattr(selection, kind) and getattr(selection, kind)[name].digest != digest:
                raise _changed(f"the {kind} {name}", f"other contents ({digest})")


def _check_species(record: Json, selection: Selection) -> None:
    for option in ("count", "count_efficiency"):
        for name, given in getattr(selection, option).items():
            stored = record.get(option, {}).get(name)
            if stored is None or _spelling(given) != _spelling(stored):
                raise _changed(f"{option} {name}", stored)
    for first, second in selection.correlate:
        if pair_name(first, second) not in record.get("correlate", ()):
            raise _changed(f"correlate {pair_name(first, second)}", None)


def _check_definitions(table: CountTable, selection: Selection) -> None:
    """Refuse a new definition that would have changed the counts, also by way of a derived quantity."""
    record = table.origin.selection or {}
    defined = record.get("define", {})
    of_species = [text for option in ("count", "count_efficiency") for text in record.get(option, {}).values()]
    texts = " ".join([*(record.get(option, "") for option in EXPRESSIONS), *of_species, *defined.values()])
    reached = {"collided", *PLAIN_NAME.findall(texts)}
    if (reached & {"pid", "charge", *_DERIVED_FROM_MOMENTA}) - set(defined):
        reached |= LAYOUT_NAMES - {"pt", "eta", "y", *table.origin.unused_definitions}
    for name, text in selection.define.items():
        differs = _spelling(text) != _spelling(defined[name]) if name in defined else name in reached
        if differs:
            raise _changed(f"the definition {name}", defined.get(name))


def _check_acceptance(record: Json, selection: Selection) -> None:
    in_expressions = record.get("acceptance", {})
    for option in WINDOW:
        if getattr(selection, option) is None:
            continue
        # Unless it is given, y_min is −y_max.
        names = [option, "y_min"] if option == "y_max" and selection.y_min is None else [option]
        if used := [name for name in names if name in in_expressions]:
            if selection.limits_by_name[used[0]] != in_expressions[used[0]]:
                raise _changed(used[0], in_expressions[used[0]])
            continue
        count = "multiplicity" if option == "eta_max" else "protons"
        possible = [default_conditions(selection.acceptance, final)[count] for final in (False, True)]
        if _spelling(record.get(count, 0)) not in map(_spelling, possible):
            raise _changed(count, record.get(count))
