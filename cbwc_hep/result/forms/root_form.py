"""A result as a ROOT file: histograms, graphs and trees for ROOT's users, and the whole record for ours."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import awkward as ak
import numpy as np

from ...basics.disk import PathLike
from ...basics.errors import InputError
from ...basics.formatting import distinct_names
from ...basics.progress import tell
from ...rootio.files import create_root, cycles_of, open_root, reading, to_json
from ...rootio.graphs import graph_with_errors, why_graphs_cannot_be_written
from ...rootio.protocols import WritableDirectory
from ...rootio.replacing import OutputKind
from ...schemas import Cell, Json
from ...series.species import MIXED
from ..axes import class_axis
from ..names import is_cumulant_or_ratio
from ..records import LABELS, Row
from ..result import Result
from ..systematics import breakdown, has_trials
from .csv_form import class_fields
from .hist_form import by_bin, by_class

RECORD = "cbwc_hep_result"
OUTPUT = OutputKind("result", RECORD, ("rows", "classes", "systematics", "trials", "bins", "graphs", "scan"))
_SAFE = str.maketrans({"/": "_over_", "(": "_", ",": "_", ")": "", "%": "pct", "+": "_up", "-": "_", ".": "p"})
_LONGEST_NAME = 200
_TEXT_COLUMNS = (*LABELS, "scan", "source", "variation")


def _path(*names: str) -> str:
    """The path of an object in the file, without the characters that ROOT's names cannot hold."""
    return "/".join(re.sub(r"[:;\\*?\[\]\x00-\x1f]", "_", name.translate(_SAFE)) for name in names)


def _folders(result: Result, label: str) -> dict[str, str]:
    """A folder of its own for each ``method`` or ``species``, whose names may differ only in what a path loses."""
    names = list(dict.fromkeys(getattr(row, label) for window in result.windows.values() for row in window.rows))
    return dict(zip(names, distinct_names(map(_path, names), _LONGEST_NAME), strict=True))


def write_root(result: Result, record: Json, path: PathLike) -> None:
    problem = why_graphs_cannot_be_written()
    with create_root(path) as directory:
        directory[RECORD] = to_json(record)
        _write_tree(
            directory, *(("rows", result.to_columns()) if result.has_cumulants else ("classes", class_fields(result)))
        )
        varied = [window for window in result.windows.values() if window.variations]
        if any(map(has_trials, varied)):
            _write_tree(directory, "trials", _trial_columns(result))
        elif varied:
            _write_tree(directory, "systematics", _systematics_columns(result))
        directory.update(_histograms(result))
        if problem is None:
            directory.update(dict(_class_graphs(result)) | dict(_scan_graphs(result)))
    if problem is not None:
        tell(f"{path} has every number, but no graphs: {problem}. Upgrade cbwc_hep, or install an older uproot.")


def _write_tree(directory: WritableDirectory, name: str, columns: dict[str, list[Cell]]) -> None:
    tree = directory.mktree(name, {key: "string" if key in _TEXT_COLUMNS else "float64" for key in columns})
    tree.extend({key: ak.Array(v) if key in _TEXT_COLUMNS else np.array(v, dtype=float) for key, v in columns.items()})


def _systematics_columns(result: Result) -> dict[str, list[Cell]]:
    lines = [
        (*key, window, name, label, source.uncertainty, variation.shift, variation.passed)
        for window, part in result.windows.items()
        for key, sources in breakdown(part).items()
        for name, source in sources.items()
        for label, variation in source.shifts.items()
    ]
    names = (*_TEXT_COLUMNS, "systematic", "shift", "passed")
    return dict(zip(names, map(list, zip(*lines, strict=True)), strict=True))


def _trial_columns(result: Result) -> dict[str, list[Cell]]:
    lines = [
        (*row.key, window, name.partition("/")[2], row.value)
        for window, part in result.windows.items()
        for name, rows in part.variations.items()
        for row in rows
    ]
    return dict(zip((*LABELS, "scan", "variation", "value"), map(list, zip(*lines, strict=True)), strict=True))


def _series(result: Result) -> dict[tuple[str, ...], list[Row]]:
    """The rows of all classes, by the folders of the species and the method, and by quantity."""
    series: dict[tuple[str, ...], list[Row]] = {}
    species, methods = _folders(result, "species"), _folders(result, "method")
    for row in result.rows:
        series.setdefault((species[row.species], methods[row.method], row.quantity), []).append(row)
    return series


def _histograms(result: Result) -> Json:
    histograms = {_path("classes", *key): by_class(rows) for key, rows in _series(result).items()}
    folders = _folders(result, "species")
    for centrality, bins in result.bins.items():
        for species, values in bins.values.items():
            for name, pair in values.items():
                histograms[_path("bins", centrality, folders[species], name)] = by_bin(bins, *pair, result.axis)
    for histogram in histograms.values():  # ROOT cannot draw NaN; 0 ± 0 is its empty bin
        view: Any = histogram.view()
        view.value, view.variance = np.nan_to_num(view.value), np.nan_to_num(view.variance)
    return histograms


def _class_graphs(result: Result) -> Iterator[tuple[str, object]]:
    title, places = class_axis(result)
    for key, rows in _series(result).items():
        yield from _graphs(_path("graphs", *key), [places[row.centrality] for row in rows], rows, title)


def _scan_graphs(result: Result) -> Iterator[tuple[str, object]]:
    """The graphs against the scanned value, of the main method's cumulants and ratios.

    The tree ``rows`` has the rest.
    """
    rows: dict[tuple[str, ...], dict[float, Row]] = {}
    folders = _folders(result, "species")
    for value, window in sorted(result.scan.items()):
        method = window.main_method
        for row in window.rows:
            if row.method == method and row.species != MIXED and is_cumulant_or_ratio(row.quantity):
                rows.setdefault((row.centrality, folders[row.species], row.method, row.quantity), {})[value] = row
    for key, points in rows.items():
        yield from _graphs(_path("scan", *key), list(points), list(points.values()), result.settings["scanned"])


def _graphs(name: str, x: Sequence[float], rows: Sequence[Row], title: str) -> Iterator[tuple[str, object]]:
    """A graph with the statistical errors, and one with the systematic ones if there are any.

    Undefined points are left out.
    """
    statistical = [(at, row.value, row.error or 0) for at, row in zip(x, rows, strict=True) if row.value is not None]
    systematic = [
        (at, row.value, row.systematic) for at, row in zip(x, rows, strict=True) if row.systematic is not None
    ]
    for suffix, points in (("", statistical), ("_systematic", systematic)):
        if points:
            places, values, errors = np.array(points, dtype=float).T
            yield name + suffix, graph_with_errors(places, values, errors, title, rows[0].quantity)


def read_record(path: PathLike) -> str:
    """The JSON text that a result's ROOT file holds."""
    with open_root(path) as directory, reading(path):
        cycles = cycles_of(directory, RECORD)
        if len(cycles) != 1:
            why = "is a hadd of results, which do not add. Merge the tables" if cycles else "is not a cbwc_hep result"
            raise InputError(f"{path} {why}.")
        return str(directory[RECORD])
