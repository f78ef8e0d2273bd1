"""A result as a ROOT file: histograms and a tree for ROOT's users, and the whole record for ours."""

from typing import Any

import awkward as ak
import numpy as np

from ..disk import PathLike
from ..errors import InputError
from ..rootio.files import create_root, cycles_of, open_root, reading, to_json
from .histograms import by_bin, by_class
from .records import Row
from .result import Result

_RECORD = "cbwc_hep_result"
_SAFE = str.maketrans({"/": "_over_", "(": "_", ",": "_", ")": "", "%": "pct", "+": "_up", "-": "_", ".": "p"})


def _path(*names: str) -> str:
    return "/".join(name.translate(_SAFE) for name in names)


def write_root(result: Result, record: dict[str, Any], path: PathLike) -> None:
    series: dict[str, list[Row]] = {}
    for row in result.rows:
        series.setdefault(_path("classes", *row.key[1:]), []).append(row)
    histograms = {name: by_class(rows) for name, rows in series.items()}
    for centrality, bins in result.bins.items():
        for species, values in bins.values.items():
            histograms |= {
                _path("bins", centrality, species, name): by_bin(bins, *pair) for name, pair in values.items()
            }
    for histogram in histograms.values():  # ROOT cannot draw NaN; 0 ± 0 is its empty bin
        view: Any = histogram.view()
        view.value, view.variance = np.nan_to_num(view.value), np.nan_to_num(view.variance)

    columns = result.to_columns()
    labels = result.fields[:4]
    with create_root(path) as directory:
        directory[_RECORD] = to_json(record)
        tree = directory.mktree("rows", {name: "string" if name in labels else "float64" for name in columns})
        tree.extend({name: ak.Array(v) if name in labels else np.array(v, dtype=float) for name, v in columns.items()})
        directory.update(histograms)


def read_record(path: PathLike) -> str:
    with open_root(path) as directory, reading(path):
        cycles = cycles_of(directory, _RECORD)
        if len(cycles) != 1:
            why = "is a hadd of results, which do not add. Merge the tables" if cycles else "is not a cbwc_hep result"
            raise InputError(f"{path} {why}.")
        return str(directory[_RECORD])
