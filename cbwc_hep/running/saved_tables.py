"""Inputs that are counted already: histograms and saved tables."""

import re
from dataclasses import replace
from typing import Any

from ..efficiency.deferred import OPTIONS
from ..errors import InputError, listing, located
from ..expressions.nodes import PLAIN_NAME
from ..expressions.parser import parse
from ..layouts.particles import default_conditions
from ..rootio.files import read_histogram
from ..selection.selection import ACCEPTANCE, EXPRESSIONS, Selection
from ..table.histograms import from_histogram
from ..table.merging import Total
from ..table.origin import Source
from ..table.storage import read_parts
from ..table.table import CountTable


def histogram_table(directory: Any, path: str, selection: Selection, force: bool) -> CountTable:
    name = str(selection.histogram).strip("/")
    histogram = read_histogram(directory, path, name)
    with located(f"{path}:{name}"):
        table = from_histogram(histogram, _axes(selection, len(histogram.axes)), force=force)
        record = {"histogram": name}
        source = Source(path, str(directory.file.uuid), name.partition(";")[0], ((0, table.events),))
        table = replace(table, origin=replace(table.origin, selection=record, sources=(source,)))
        return table.with_efficiency(selection.given_efficiencies, selection.map)


def _axes(selection: Selection, dimensions: int) -> list[str] | None:
    """The name of each axis, from options such as ``net="y"``. Unnamed axes take what is left."""
    letters = list("xyz"[:dimensions])
    given = ({"multiplicity": selection.multiplicity} if selection.multiplicity else {}) | selection.given_counts
    if not given:
        return None
    named = {text.strip().lower(): name for name, text in given.items()}
    if len(named) < len(given) or not set(named) <= set(letters):
        raise InputError(f"For this histogram each count must name its own axis, out of {', '.join(letters)}: {given}.")
    spare = [name for name in ("multiplicity", "protons", "antiprotons") if name not in given]
    return [named.get(letter) or spare.pop(0) for letter in letters]


def saved_table(directory: Any, path: str, selection: Selection, force: bool) -> CountTable:
    total = Total(force)
    for name, part in read_parts(directory, path):
        total.add(part, name)
    table = total.table()
    with located(path):
        _check_filled_with(table, selection)
        return _with_efficiencies(table, selection)


def _with_efficiencies(table: CountTable, selection: Selection) -> CountTable:
    """Those that depend on the multiplicity at most are the one part of a selection that can be set later."""
    if selection.varied:
        varied = {name: _with_efficiencies(table.variations[name], each) for name, each in selection.varied.items()}
        default = _with_efficiencies(replace(table, variations={}), replace(selection, variations={}))
        return replace(default, variations=varied)
    # A per-track efficiency was checked to be the one that the table has.
    given = selection.given_efficiencies if table.track_sums is None else {}
    return table.with_efficiency(given, selection.map, selection.define)


def _spelling(text: object) -> str:
    return re.sub(r"[`\s]", "", parse(str(text)).text)


def _check_filled_with(table: CountTable, selection: Selection) -> None:
    """A table's selection is final. The same options may be given again, as from one config; others not."""
    record = table.origin.selection or {}

    def refuse(option: str, stored: object) -> None:
        was = f"without {option}" if stored is None else f"with {option} = {stored}"
        raise InputError(
            f"This saved table was filled {was}, which cannot be changed now. Fill it again from the events."
        )

    if "histogram" in record and selection.histogram is not None:
        return
    for option in EXPRESSIONS:
        given, stored = getattr(selection, option), record.get(option)
        final = option not in OPTIONS.values() or table.track_sums is not None
        if given is not None and final and (stored is None or _spelling(given) != _spelling(stored)):
            refuse(option, stored)
    defined = record.get("define", {})
    texts = " ".join([*(record.get(option, "") for option in EXPRESSIONS), *defined.values()])
    mentioned = set(PLAIN_NAME.findall(texts))
    for name, text in selection.define.items():
        if _spelling(text) != _spelling(defined[name]) if name in defined else name in mentioned:
            refuse(f"the definition {name}", defined.get(name))
    for name, digest in record.get("map", {}).items():
        if name in selection.map and selection.map[name].digest != digest:
            refuse(f"the map {name}", f"another histogram ({digest})")
    for option in ACCEPTANCE:
        count = "multiplicity" if option == "eta_max" else "protons"
        possible = [default_conditions(selection.acceptance, final)[count] for final in (False, True)]
        if getattr(selection, option) is not None and _spelling(record.get(count, 0)) not in map(_spelling, possible):
            refuse(count, record.get(count))
    if selection.varied and set(selection.varied) != set(table.variations):
        refuse("variations", listing(table.variations) or None)
    for name, varied in selection.varied.items():
        with located(f"variation {name}"):
            _check_filled_with(table.variations[name], varied)
