"""Results in JSON, CSV and ROOT files."""

import csv
import io
import json
import os
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..disk import PathLike, atomic, check_format, check_output, read_text
from ..errors import InputError, located
from ..version import __version__
from .records import Bins, CentralityClass, Row, defined
from .result import Result

FORMAT = "cbwc_hep result"
VERSION = 1


def check_result_path(path: PathLike, inputs: Iterable[PathLike] = ()) -> str:
    """The suffix of a path that a result can be written to."""
    suffix = _suffix(path)
    check_output(path, inputs)
    return suffix


def _suffix(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".json", ".csv", ".root"):
        raise InputError(f"{path}: the name of a result must end in .json, .csv or .root.")
    return suffix


def save(result: Result, path: PathLike) -> None:
    suffix = check_result_path(path, [each["path"] for each in result.inputs])
    if suffix == ".root":
        from .root import write_root

        write_root(result, to_record(result), path)
        return
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        if suffix == ".json":
            file.write(_readable_json(to_record(result)))
        else:
            columns = result.to_columns()
            csv.writer(file, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])


def _readable_json(record: dict[str, Any]) -> str:
    """A line for each key, and for each element of a list."""
    lines = []
    for key, value in record.items():
        if isinstance(value, list) and value:
            text = "[\n  " + ",\n  ".join(json.dumps(each, allow_nan=False) for each in value) + "\n ]"
        else:
            text = json.dumps(value, allow_nan=False)
        lines.append(f' "{key}": {text}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def load(path: PathLike) -> Result:
    suffix = _suffix(path)
    if suffix == ".root":
        from .root import read_record

        text = read_record(path)
    else:
        text = read_text(path)
    with located(os.fspath(path)):
        try:
            if suffix == ".csv":
                return _from_csv(text)
            record = json.loads(text)
            check_format(record, FORMAT, VERSION)
            return from_record(record)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, csv.Error) as error:
            raise InputError(f"This is not a whole {FORMAT} file ({type(error).__name__}: {error}).") from error


def _from_csv(text: str) -> Result:
    header = text.lstrip().partition("\n")[0]
    reader = csv.DictReader(io.StringIO(text.strip()), delimiter=max(",;\t", key=header.count), strict=True)
    labels = ("centrality", "species", "method", "quantity")
    rows = []
    for line in reader:
        if None in line or None in line.values():
            raise InputError(f"Line {reader.line_num} does not have the columns of the header.")
        if any(line.values()):
            numbers = {name: float(cell) if cell.strip() else None for name, cell in line.items() if name not in labels}
            rows.append(Row(*(line[name].strip() for name in labels), **numbers))  # type: ignore[misc, arg-type]
    if not rows:
        raise InputError("There are no rows.")
    return Result(rows=rows)


def _listed(array: np.ndarray) -> list[Any]:
    return [_listed(row) for row in array] if array.ndim > 1 else list(map(defined, array.tolist()))


def to_record(result: Result) -> dict[str, Any]:
    def rows(of: list[Row], fields: list[str]) -> list[dict[str, Any]]:
        return [{name: getattr(row, name) for name in fields} for row in of]

    return {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "settings": result.settings,
        "inputs": result.inputs,
        "notes": result.notes,
        "classes": [asdict(each) for each in result.classes],
        "diagnosis": result.diagnosis,
        "rows": rows(result.rows, result.fields),
        "bins": [_bins_record(name, bins) for name, bins in result.bins.items()],
        "covariances": [
            dict(zip(("centrality", "species", "method"), key, strict=True)) | {"matrix": _listed(matrix)}
            for key, matrix in result.covariances.items()
        ],
        "variations": {name: rows(varied, result.fields[:6]) for name, varied in result.variations.items()},
        "prediction": result.prediction and to_record(result.prediction),
    }


def _bins_record(centrality: str, bins: Bins) -> dict[str, Any]:
    return {
        "centrality": centrality,
        **{name: getattr(bins, name).tolist() for name in ("low", "high", "share", "used")},
        "events": None if bins.events is None else bins.events.tolist(),
        "values": {
            species: {
                name: {"value": _listed(value), "error": _listed(error)} for name, (value, error) in values.items()
            }
            for species, values in bins.values.items()
        },
    }


def from_record(record: dict[str, Any]) -> Result:
    return Result(
        rows=[Row(**row) for row in record["rows"]],
        classes=[CentralityClass(**each | {"percentiles": tuple(each["percentiles"])}) for each in record["classes"]],
        bins={each["centrality"]: _bins_from(each) for each in record["bins"]},
        settings=record["settings"],
        inputs=record["inputs"],
        notes=record["notes"],
        covariances={
            (each["centrality"], each["species"], each["method"]): np.array(each["matrix"], dtype=float)
            for each in record["covariances"]
        },
        variations={name: [Row(**row) for row in rows] for name, rows in record["variations"].items()},
        prediction=record["prediction"] and from_record(record["prediction"]),
        diagnosis=record["diagnosis"],
    )


def _bins_from(record: dict[str, Any]) -> Bins:
    values = {
        species: {
            name: (np.array(v["value"], dtype=float), np.array(v["error"], dtype=float)) for name, v in each.items()
        }
        for species, each in record["values"].items()
    }
    low, high = (np.array(record[name], dtype=np.int64) for name in ("low", "high"))
    events = None if record["events"] is None else np.array(record["events"], dtype=np.int64)
    return Bins(low, high, np.array(record["share"], dtype=float), np.array(record["used"], dtype=bool), values, events)
