"""What a result looks like in a terminal, a notebook and a page: a summary, or the long form."""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import product

import numpy as np

from ...basics.axes import AXES
from ...basics.formatting import Table, View, rounded, short
from ...series.species import MIXED, NET, PROTON_SPECIES
from ...table.origin import TRIALS
from ..class_table import class_view
from ..methods import Shown, method_named
from ..names import is_cumulant_or_ratio, species_name, species_title
from ..records import CentralityClass, Row, defined
from ..result import Result
from ..shown_quantities import shown_quantities
from ..systematics import breakdown, has_trials, trial_values
from .model_scan_view import model_scan_tables

_SUMMARY_COLUMNS = 4


def view_of_result(result: Result, species: Sequence[str] = (), *, long: bool = False, notes: bool = True) -> View:
    """All that is printed of a result, for the ``species`` or else for those that it shows by default."""
    view: list[str | Table] = [*heading_lines(result)]
    for points in result.energies:
        view += [f"√s_NN = {points.settings['energy']:g} GeV", *view_of_result(points, species, long=long)]
    if result.energies:
        return [*view, *(f"Note: {note}" for note in result.notes if notes)]
    if not result.rows:
        return [*view, *class_view(result), *(f"Note: {note}" for note in result.notes if notes)]
    for name in species or result.shown_species:
        if result.chosen_quantities and not shown_quantities(result, name).chosen:
            view.append(f"{species_title(result, name)} have none of {', '.join(result.chosen_quantities)}.")
        view += long_tables(result, name) if long else summary_tables(result, name)
        view += systematics_tables(result, name, long=long)
    view += diagnosis_lines(result, species, long=long)
    return [*view, *(f"Note: {note}" for note in result.notes if notes)]


def heading_lines(result: Result) -> list[str]:
    """The lines above the tables, on the model, the events, the settings and the fits."""
    settings, lines = result.settings, []
    if "model_text" in settings:
        lines.append(f"Model: {settings['model_text']}")
    if "events" in settings:
        outside = f", {settings['events_outside']:,} outside the classes" if settings["events_outside"] else ""
        used = settings["events"] - settings["events_outside"]
        lines.append(f"Events: {used:,} used ({settings['entries']}{outside})")
    if "bin_width" in settings and result.rows:
        lines.append(f"Settings: {', '.join(_settings_in_words(result))}")
    return lines + [fit["summary"] for fit in (result.pileup, result.glauber) if fit]


def _settings_in_words(result: Result) -> Iterator[str]:
    settings = result.settings
    if result.bins:
        yield f"bin width {settings['bin_width']}{AXES[result.axis].unit}"
    if "estimator" in settings:
        yield f"{settings['estimator']} estimator"
        yield "errors from subsamples" if settings["errors"] == "subsamples" else f"{settings['errors']} errors"
    if settings["ratios"] == "per-bin":
        yield "per-bin ratios"
    if settings.get("weights"):
        yield f"weights {settings['weights']}"
    if settings.get("selection", {}).keys() & {"proton_efficiency", "antiproton_efficiency", "count_efficiency"}:
        yield "corrected for efficiency"
    if result.variations:
        yield f"second error from {TRIALS if has_trials(result) else 'variations'} ({len(result.variations)})"


def _cell(row: Row | None) -> str:
    """A value with its errors, and with its pull if it has one."""
    if row is None:
        return "n/a"
    text = rounded(row.value, row.error, row.systematic)
    return text if row.pull is None else f"{text} ({row.pull:+.1f})"


def _rows_of(result: Result) -> dict[tuple[str, ...], Row]:
    return {row.key: row for row in result.rows}


def _summary_quantities(result: Result, species: str) -> list[list[str]]:
    """The chosen quantities, or else the cumulants and the usual ratios, in sets that fit a terminal."""
    shown = shown_quantities(result, species)
    factorial_ratios = [name for name in shown.factorial if "/" in name]
    usual = shown.cumulants, [name for name in shown.ratios if name != "C3/Skellam"], factorial_ratios
    return [
        names[i : i + _SUMMARY_COLUMNS]
        for names in (shown.sets if shown.chosen else usual)
        for i in range(0, len(names), _SUMMARY_COLUMNS)
    ]


def summary_tables(result: Result, species: str) -> list[Table]:
    """A table with a row for each class, for each method of the summary. One class alone shows every method."""
    if result.settings.get("scans_model"):
        return model_scan_tables(result, species)
    if len(result.class_names) == 1:
        tables = long_tables(result, species, scan=False)
    else:
        tables, main = [], result.main_method
        for method in result.methods_in(Shown.SUMMARY):
            if method.name == main or _has_values(result, species, method.name):
                tables += _method_tables(result, species, method.name, is_main=method.name == main)
        if not result.chosen_methods:
            tables += _bias_tables(result, species)
    return tables + _scan_tables(result, species)


def _has_values(result: Result, species: str, method: str) -> bool:
    return any(row.value is not None for row in result.rows if (row.species, row.method) == (species, method))


def _bias_tables(result: Result, species: str) -> list[Table]:
    """The measured ratios of each class, and below them their bias, their corrected values and a simulation's truth."""
    rows, shown = _rows_of(result), shown_quantities(result, species)
    methods = [method for method in ("bias", "corrected", "fixed-volume") if _has_values(result, species, method)]
    second = "C2/C1" if "C2/C1" in shown.ratios else "C2/Skellam"
    usual = [name for name in shown.ratios if name in (second, "C3/C2", "C4/C2")] or shown.ratios[:3]
    quantities = shown.chosen if result.chosen_quantities else usual
    if not methods or not quantities or "cbwc" not in result.methods:
        return []
    lines = []
    for name, method in product(result.class_names, ("cbwc", *methods)):
        cells = (_cell(rows.get((name, species, method, quantity))) for quantity in quantities)
        lines.append([name if method == "cbwc" else "", method, *cells])
    truth = ", and the truth at a fixed volume" if "fixed-volume" in methods else ""
    title = f"{species_title(result, species)}: {'the bias of CBWC' if 'bias' in methods else 'CBWC'}{truth}"
    return [Table(title, ["class", "method", *quantities], lines)]


def _method_tables(result: Result, species: str, method: str, *, is_main: bool) -> list[Table]:
    """The cumulants and ratios of one method. Only the first table has the title, and the facts of the classes."""
    rows = _rows_of(result)
    classes = {centrality.name: centrality for centrality in result.classes}
    title = f"{species_title(result, species)}, {method}"
    if any(row.expected is not None for row in result.rows if (row.species, row.method) == (species, method)):
        title += f" (pull against the {'truth' if method_named(method).estimates_truth else 'formula'})"
    tables: list[Table] = []
    for quantities in _summary_quantities(result, species):
        has_facts = not tables and is_main
        facts = {name: _class_facts(classes.get(name), result.axis) if has_facts else {} for name in result.class_names}
        headings = list(dict.fromkeys(heading for of_class in facts.values() for heading in of_class))
        lines = []
        for name in result.class_names:
            cells = (_cell(rows.get((name, species, method, quantity))) for quantity in quantities)
            lines.append([name, *(facts[name].get(heading, "n/a") for heading in headings), *cells])
        tables.append(Table("" if tables else title, ["class", *headings, *quantities], lines))
    return tables


def _class_facts(centrality: CentralityClass | None, axis: str) -> dict[str, str]:
    """The cells that describe a class in the summary, by their headings."""
    if centrality is None:
        return {}
    facts = {}
    if axis == "impact_parameter" and centrality.nominal:
        facts["b (fm)"] = f"{centrality.low:g}-{centrality.high:g}"
    elif AXES[axis].rises_with_overlap and centrality.nominal and centrality.is_cut:
        facts[f"{AXES[axis].symbol} ≥"] = f"{centrality.low}"
    if axis == "impact_parameter" and centrality.impact_parameter is not None:
        facts["mean b (fm)"] = f"{centrality.impact_parameter:.2f}"
    if centrality.events is not None:
        facts["events"] = f"{centrality.events:,}"
    if centrality.npart is not None:
        facts["Npart"] = rounded(
            round(centrality.npart, 1) if axis == "participants" else centrality.npart, centrality.npart_error
        )
    return facts


def _scan_tables(result: Result, species: str) -> list[Table]:
    """A table of the most central class, with a row for each value of the scan."""
    name, shown = result.class_names[0], shown_quantities(result, species)
    quantities = shown.chosen or [*shown.cumulants[:1], *(shown.ratios[:3] or shown.cumulants[1:4])]
    if not result.scan or not quantities:
        return []
    tables: list[Table] = []
    first = next(iter(result.scan.values()))  # A window has no diagnosis, so its methods may be fewer.
    for method in (each.name for each in first.methods_in(Shown.SUMMARY)):
        if tables and not _has_values(first, species, method):
            continue
        lines = []
        for value, window in result.scan.items():
            rows = _rows_of(window)
            lines.append([f"{value:g}", *(_cell(rows.get((name, species, method, each))) for each in quantities)])
        title = f"{species_title(result, species)}, {method}: scan in class {name}"
        tables.append(Table(title, [result.settings["scanned"], *quantities], lines))
    return tables


def long_tables(result: Result, species: str, *, everything: bool = False, scan: bool = True) -> list[Table]:
    """The cumulants and their ratios by every method, in each class; ``everything`` adds the other quantities."""
    tables = []
    for window, part in result.windows.items() if scan else [("", result)]:
        classes = {centrality.name: centrality for centrality in part.classes}
        compared = "expected" in part.fields and (part.prediction is None or species in part.prediction.species)
        present, main = {row.quantity for row in part.rows}, part.main_method
        shown = set(filter(is_cumulant_or_ratio, present)) | set(shown_quantities(part, species).every) or present
        of_class: dict[str, list[Row]] = {name: [] for name in part.class_names}
        for row in part.rows if everything else _chosen_rows(part, shown):
            if row.species == species:
                of_class[row.centrality].append(row)
        for name, rows_of_class in of_class.items():
            columns: dict[str, dict[str, str]] = {}
            for row in rows_of_class:
                for heading, text in _cells(row, compared):
                    columns.setdefault(heading, {})[row.quantity] = text
            if part.diagnosis is not None or species not in (*PROTON_SPECIES, MIXED):
                columns = {
                    h: c for h, c in columns.items() if h in ("full", "cbwc", main) or set(c.values()) != {"n/a"}
                }
            quantities = dict.fromkeys(quantity for cells in columns.values() for quantity in cells)
            rows = [[quantity, *(cells.get(quantity, "") for cells in columns.values())] for quantity in quantities]
            title = [species_title(result, species), window, _describe(classes.get(name), name, result.axis)]
            tables += [Table(", ".join(filter(None, title)), ["", *columns], rows)] if rows else []
    return tables


def _chosen_rows(result: Result, usual: Collection[str]) -> list[Row]:
    """The rows of the chosen methods and quantities, in that order. By default they are all of the ``usual`` ones."""
    quantities, methods = result.chosen_quantities, result.chosen_methods
    if not set(methods) & set(result.methods):
        methods = ()
    rows = [
        row for row in result.rows if row.quantity in (quantities or usual) and (not methods or row.method in methods)
    ]
    if quantities:
        rows.sort(key=lambda row: quantities.index(row.quantity))
    return sorted(rows, key=lambda row: methods.index(row.method)) if methods else rows


def _cells(row: Row, compared: bool) -> list[tuple[str, str]]:
    """The cells of one row in the long view, each with the heading of its column."""
    cells = [(row.method, rounded(row.value, row.error, row.systematic))]
    if compared:
        expected = "n/a" if row.expected is None else f"{row.expected:.5g}"
        heading = f"{row.method} {'truth' if method_named(row.method).estimates_truth else 'formula'} (pull)"
        cells.append((heading, expected if row.pull is None else f"{expected} ({row.pull:+.1f})"))
    return cells


def _describe(centrality: CentralityClass | None, name: str, axis: str) -> str:
    """A class in words, with its multiplicities and its events."""
    text = f"class {name}"
    if centrality is None:
        return text
    if centrality.is_cut and axis != "centrality":
        symbol, unit = AXES[axis].symbol, AXES[axis].unit
        span = f"{symbol} ≥ {centrality.low}"
        if centrality.high is not None:
            span = f"{centrality.low:.15g} ≤ {symbol} < {centrality.high:.15g}{unit}"
        text += f" ({span}; {centrality.percentiles[0]:.2f}-{centrality.percentiles[1]:.2f}%)"
    if centrality.events is not None:
        text += f": {centrality.events:,} events"
    if centrality.events_dropped:
        text += f", {centrality.events_dropped:,} in sparse bins left out of cbwc"
    if centrality.events_joined:
        text += f", {centrality.events_joined:,} in joined bins"
    if centrality.npart is not None:
        text += f", Npart = {rounded(centrality.npart, centrality.npart_error)}"
    return text


def systematics_tables(result: Result, species: str, *, long: bool) -> list[Table]:
    """Tables of each source, with the shifts of its variations below it. Only the ``long`` view has every class."""
    methods = [each.name for each in result.methods_in(Shown.SUMMARY) if not each.is_baseline] or [result.main_method]
    measured = [name for name in methods if name == result.main_method or _has_values(result, species, name)]
    return [table for method in measured for table in _systematics_of(result, species, method, long=long)]


def _systematics_of(result: Result, species: str, method: str, *, long: bool) -> list[Table]:
    shown = shown_quantities(result, species)
    present = {row.quantity for row in result.rows if (row.species, row.method) == (species, method)}
    usual = shown.every if long or shown.chosen else shown.cumulants + shown.ratios[:3]
    quantities = [name for name in usual if name in present]
    classes, tables = result.class_names if long else result.class_names[:1], []
    if not result.variations or not quantities or method_named(method).systematics != "varied":
        return []
    if has_trials(result):
        return _trial_tables(result, species, method, classes, quantities)
    sources, rules = breakdown(result), result.settings.get("systematics", "barlow")
    for name in classes:
        found = [sources[name, species, method, quantity] for quantity in quantities]
        lines = []
        for source, first in found[0].items():
            heading = source if isinstance(rules, str) else f"{source} ({rules[source]})"
            lines.append([heading, *(short(of_quantity[source].uncertainty) for of_quantity in found)])
            for label in first.shifts:
                shifts = (of_quantity[source].shifts[label] for of_quantity in found)
                lines.append(
                    [f"  {label}", *(short(shift.shift, "+") + ("*" if shift.passed else "") for shift in shifts)]
                )
        title = f"Systematic uncertainties and shifts of {species_name(result, species)}, {method}, class {name}"
        unused = "" if rules == "barlow" else ", which only the rule barlow applies"
        tables.append(Table(f"{title} (* passed Barlow's test{unused})", ["source", *quantities], lines))
    return tables


def _trial_tables(result: Result, species: str, method: str, classes: list[str], quantities: list[str]) -> list[Table]:
    """For each class, a table of how the values are distributed over the trials."""
    values, tables = trial_values(result), []
    summaries: dict[str, Callable[[np.ndarray], float]] = {
        "mean": np.mean,
        "deviation": np.std,
        "lowest": np.min,
        "highest": np.max,
    }
    for name in classes:
        found = [np.array(values[name, species, method, quantity], dtype=float) for quantity in quantities]
        lines = [
            [what, *(_in_digits_of(summary(each), each.std()) for each in found)] for what, summary in summaries.items()
        ]
        title = f"{len(result.variations)} trials of {species_name(result, species)}, {method}, class {name}"
        tables.append(Table(title, ["", *quantities], lines))
    return tables


def _in_digits_of(value: float, spread: float) -> str:
    """A value, to the digits that an error of this size would give it."""
    return rounded(defined(value), defined(spread)).partition(" ±")[0]


def diagnosis_lines(result: Result, species: Sequence[str] = (), *, long: bool = False) -> list[str]:
    """The sentences of a diagnosis: its fit, its verdict on each class, and its assumptions."""
    diagnosis = result.diagnosis
    if diagnosis is None:
        return []
    lines = list(diagnosis["fit_summary"]) if long or diagnosis["refusal"] else diagnosis["fit_summary"][:1]
    if diagnosis["refusal"]:
        lines.append(f"No verdict: {diagnosis['refusal']}")
    shown = list(species) or result.shown_species
    if not species and shown[0] == NET.name and NET.name in diagnosis.get("withheld", {}):
        shown.append("proton")
    for kind in shown:
        verdicts = [verdict for verdict in diagnosis["verdicts"] if verdict["species"] == kind]
        for verdict in verdicts:
            text = verdict["text"] if long or verdict is verdicts[0] else verdict.get("finding", verdict["text"])
            lines.append(f"Verdict for {species_name(result, kind)}, class {verdict['centrality']}: {text}")
    return [*lines, f"Assumptions: {diagnosis['assumptions']}"]
