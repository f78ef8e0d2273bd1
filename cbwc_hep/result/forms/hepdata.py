"""A result as a HEPData submission."""

import html
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import yaml

from ...basics.disk import PathLike, write_text
from ...basics.errors import InputError, listing
from ...basics.formatting import distinct_names, last_digit
from ...basics.version import __version__
from ...schemas import Json
from ...table.views import selection_lines
from ..choice import chosen
from ..class_table import class_columns
from ..methods import Shown, method_named
from ..names import math_name, species_title
from ..records import CentralityClass, Row
from ..result import Result
from ..shown_quantities import published_species, shown_quantities
from ..systematics import Key, Source, breakdown
from .record_folder import TABLE_PREFIX, checked_record_folder

_LONGEST_NAME = 64
_NPART = r"$\langle N_\mathrm{part}\rangle$"


class _Table(NamedTuple):
    name: str
    description: str
    independent: list[Json]
    dependent: list[Json]


class _Window:
    """A result or one window of its scan, with its ``rows`` and their ``sources`` by their labels."""

    def __init__(self, result: Result) -> None:
        self.result, self.rows = result, {row.key: row for row in result.rows}
        self.sources: dict[Key, dict[str, Source]] = breakdown(result)


# The window and the class of each line of a table.
_Points = Sequence[tuple[_Window, CentralityClass]]


def hepdata(
    result: Result,
    directory: PathLike,
    *,
    label: str | None = None,
    quantities: Iterable[str] | None = None,
    methods: Iterable[str] | None = None,
) -> Path:
    """Write a result as a HEPData submission, which can be packed and uploaded as it is.

    Args:
        result: The :class:`Result`. It gets a table for each species and published method, and for its scan.
            Points at several energies get those tables at each.
        directory: The folder to write. Tables that an earlier call left in it are removed, and other files are refused.
        label: A sentence for the submission's comment, such as the experiment's name.
        quantities: The columns of the tables, in this order. By default they are those that papers show.
        methods: The methods that get tables, likewise.

    Returns:
        The path of ``submission.yaml``.

    Example:
        >>> import cbwc_hep as cb
        >>> cb.hepdata(cb.predict(cb.Model.preset("figure1")), "record").name
        'submission.yaml'
    """
    if not isinstance(result, Result) or not all(each.classes for each in result.energies or [result]):
        raise InputError("A HEPData submission needs a whole result. One from a CSV file has lost its classes.")
    shown = chosen(result, quantities, methods)
    tables = [(each, table) for each in shown.energies or [shown] for table in _tables(each)]
    if not tables:
        raise InputError("The result has no values that a HEPData submission could hold.")
    selection = "; ".join(selection_lines(result.settings.get("selection", {})))
    sentences = filter(None, [label, f"Made with cbwc_hep {__version__}", selection, *shown.notes])
    comment = " ".join(sentence.removesuffix(".") + "." for sentence in sentences)
    documents: list[Json] = [{"comment": _plain(comment)}]
    files = {}
    names = [
        f"{table.name} {each.settings['energy']:g} GeV" if shown.energies else table.name for each, table in tables
    ]
    titles = distinct_names(
        (_title(each, name) for (each, _), name in zip(tables, names, strict=True)), _LONGEST_NAME, " "
    )
    stems = distinct_names((re.sub(r"[^A-Za-z0-9-]", "_", name) for name in names), _LONGEST_NAME)
    for (each, table), title, stem in zip(tables, titles, stems, strict=True):
        keywords: list[Json] = [{"name": "observables", "values": ["CUMULANT"]}]
        if "energy" in each.settings:
            keywords.append({"name": "cmenergies", "values": [each.settings["energy"]]})
        file = f"{TABLE_PREFIX}{stem}.yaml"
        files[file] = _dump([{"independent_variables": table.independent, "dependent_variables": table.dependent}])
        documents.append(
            {
                "name": title,
                "description": _plain(table.description),
                "keywords": keywords,
                "data_file": file,
            }
        )

    folder = checked_record_folder(directory)
    for file, text in (files | {"submission.yaml": _dump(documents)}).items():
        write_text(folder / file, text)
    for stale in (path for path in folder.glob(f"{TABLE_PREFIX}*.yaml") if path.name not in files):
        stale.unlink()
    return folder / "submission.yaml"


def _title(result: Result, name: str) -> str:
    """A table's name, in which other particles than protons are called by their sign."""
    if result.settings.get("particle", "proton") != "proton":
        signs = {"proton": "positive", "antiproton": "negative"}
        name = re.sub(r"(?:^|(?<=,))(?:anti)?proton(?=[ ,])", lambda match: signs[match[0]], name)
    # HEPData shows a name as HTML and LaTeX, and puts it into addresses.
    return re.sub(r"[<>&$/\\]", "_", name)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def _dump(documents: list[Json]) -> str:
    return yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def _plain(text: str) -> str:
    """A user's text, escaped for HEPData, which reads HTML, and LaTeX between dollar signs."""
    return html.escape(text, quote=False).replace("$", r"\$")


def _tables(result: Result) -> Iterator[_Table]:
    if not result.rows:
        dependent = [
            {
                "header": {"name": column.formula},
                "values": [_with_errors(value, {"sys,Glauber": error}) for value, error in column.values],
            }
            for column in class_columns(result.classes)
        ]
        yield _Table("classes", "The centrality classes.", _class_columns(result.classes, result.axis), dependent)
    default, windows = _Window(result), {value: _Window(window) for value, window in result.scan.items()}
    for species in published_species(result):
        title, quantities = species_title(result, species), shown_quantities(result, species).every
        for method in result.methods_in(Shown.PUBLICATION):
            points = [(default, centrality) for centrality in result.classes]
            if columns := _columns(points, species, method.name, quantities):
                description = f"{title}: cumulants and their ratios, {method.description}."
                description += _gaps(points, species, method.name, quantities)
                yield _Table(
                    f"{species} {method.name}", description, _class_columns(result.classes, result.axis), columns
                )
        points = [(window, centrality) for window in windows.values() for centrality in window.result.classes]
        if points and (columns := _columns(points, species, main := result.main_method, quantities)):
            name = result.settings["scanned"]
            values = [{"value": value} for value, window in result.scan.items() for _ in window.classes]
            independent = [
                {"header": {"name": _plain(name)}, "values": values},
                *_class_columns([centrality for _, centrality in points], result.axis),
            ]
            description = f"{title} against {name}, {method_named(main).description}."
            yield _Table(
                f"{species} scan", description + _gaps(points, species, main, quantities), independent, columns
            )


def _gaps(points: _Points, species: str, method: str, quantities: list[str]) -> str:
    """Sentences that name each source of systematic uncertainty that is undefined for some value, and say where."""
    places: dict[str, list[str]] = {}
    inherits = method_named(method).systematics == "inherited"
    for (window, centrality), quantity in product(points, quantities):
        row = window.rows.get((centrality.name, species, method, quantity))
        if row is not None and row.value is not None:
            lacking = [name for name, source in window.sources.get(row.key, {}).items() if source.uncertainty is None]
            if window.result.variations and inherits and row.systematic is None:
                lacking = ["the variations"]
            for name in lacking:
                places.setdefault(name, []).append(f"{row.quantity} in {row.centrality}")
    return "".join(
        f" The systematic uncertainty from {name} is undefined for {listing(dict.fromkeys(where), 20)}, "
        "where the listed uncertainties are therefore incomplete."
        for name, where in places.items()
    )


def _class_columns(classes: Sequence[CentralityClass], axis: str) -> list[Json]:
    if all(centrality.is_only_npart for centrality in classes):
        return [{"header": {"name": _NPART}, "values": [{"value": centrality.npart} for centrality in classes]}]
    spans = (centrality.nominal or [round(p, 2) for p in centrality.percentiles] for centrality in classes)
    values = [{"low": low, "high": high} for low, high in spans]
    if all(centrality.nominal for centrality in classes):
        return [{"header": {"name": "Centrality", "units": "%"}, "values": values}]
    # These classes were defined by their edges, and their percentiles may be of the recorded events only.
    # HEPData refuses a text that looks like a range, so "0-19" is spelled out.
    names = [{"value": centrality.name.replace("-", " to ")} for centrality in classes]
    heading = {"impact_parameter": "Impact parameter", "participants": "Participants"}.get(axis, "Multiplicity")
    return [
        {"header": {"name": "Share of events", "units": "%"}, "values": values},
        {"header": {"name": heading}, "values": names},
    ]


def _columns(points: _Points, species: str, method: str, quantities: list[str]) -> list[Json]:
    """A dependent variable for each quantity that has a value at any of the ``points``, and one for Npart."""
    first = points[0][0].result
    qualifiers: list[Json] = [
        {"name": "Particles", "value": _plain(species_title(first, species))},
        {"name": "Method", "value": _plain(method)},
    ]
    if "system" in first.settings:
        qualifiers.append({"name": "System", "value": first.settings["system"]})
    if "energy" in first.settings:
        qualifiers.append({"name": "SQRT(S)/NUCLEON", "value": first.settings["energy"], "units": "GeV"})
    columns = []
    for quantity in quantities:
        keys = [(window, (centrality.name, species, method, quantity)) for window, centrality in points]
        values = [_value(window.rows.get(key) or Row(*key, None), window.sources.get(key)) for window, key in keys]
        if any(value["value"] != "-" for value in values):
            columns.append(
                {"header": {"name": math_name(quantity, species)}, "qualifiers": qualifiers, "values": values}
            )
    if columns and all(centrality.npart is not None for _, centrality in points):
        values = [_with_errors(centrality.npart, {"sys,Glauber": centrality.npart_error}) for _, centrality in points]
        columns.insert(0, {"header": {"name": _NPART}, "values": values})
    return columns


def _value(row: Row, sources: dict[str, Source] | None) -> Json:
    parts = (
        {f"sys,{_plain(name)}": source.uncertainty for name, source in sources.items()}
        if sources
        else {"sys": row.systematic}
    )
    return _with_errors(row.value, {"stat": row.error} | parts)


def _with_errors(value: float | None, errors: Mapping[str, float | None]) -> Json:
    """A value and its errors as HEPData takes them, with a dash for a missing value.

    The value is rounded to the second digit of the first error, and each error keeps two digits at least. HEPData
    takes no error of 0.
    """
    if value is None:
        return {"value": "-"}
    known = {label: error for label, error in errors.items() if error}
    if not known:
        return {"value": value}
    digits = last_digit(next(iter(known.values())))
    listed = [
        {"symerror": round(error, max(digits, last_digit(error))), "label": label} for label, error in known.items()
    ]
    return {"value": round(value, digits), "errors": listed}
