"""A result as the record that its JSON and ROOT files hold."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from ...basics.version import __version__
from ...schemas import Json
from ..records import LABELS, Bins, CentralityClass, Covariances, Row, defined
from ..result import Result
from ..systematics import Source, breakdown
from .migration import migrated_settings, nominal_percentiles

FORMAT = "cbwc_hep result"
# Version 2 added scans, joined bins, the Glauber fit, pile-up and the sources of systematic uncertainties.
# Version 3 added results without rows, the errors of edges, Ncoll and the impact parameter, and nominal percentiles.
# Version 4 added any species, pairs, the baselines of charges, trials, a rule for each source, the errors of shifts,
# and classes in the impact parameter or Npart.
VERSION = 4
# A class always has these fields. The later ones are left out where they are None.
_FIELDS_OF_VERSION_1 = ("name", "low", "high", "percentiles", "events", "events_dropped")
_OF_VARIATIONS = ("variation_covariances", "shift_covariances")


def readable_json(record: Json) -> str:
    """JSON text with a line for each key, and for each element of a list."""
    lines = []
    for key, value in record.items():
        if isinstance(value, list) and value:
            text = "[\n  " + ",\n  ".join(json.dumps(element, allow_nan=False) for element in value) + "\n ]"
        else:
            text = json.dumps(value, allow_nan=False)
        lines.append(f' "{key}": {text}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _listed(array: np.ndarray) -> Sequence[object]:
    """An array as nested lists, with None for NaN."""
    return [_listed(row) for row in array] if array.ndim > 1 else list(map(defined, array.tolist()))


def to_record(result: Result) -> Json:
    def rows(of: list[Row], fields: list[str]) -> list[Json]:
        return [{name: getattr(row, name) for name in fields} for row in of]

    baselines = [
        dict(zip(LABELS[:2], key, strict=True)) | {"cumulants": values} for key, values in result.baselines.items()
    ]
    return {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "settings": result.settings,
        "inputs": result.inputs,
        "notes": result.notes,
        "classes": [_class_record(centrality) for centrality in result.classes],
        "diagnosis": result.diagnosis,
        "rows": rows(result.rows, result.fields),
        "bins": [_bins_record(name, bins) for name, bins in result.bins.items()],
        "covariances": _covariances_record(result.covariances),
        **{
            name: {variation: _covariances_record(each) for variation, each in getattr(result, name).items()}
            for name in _OF_VARIATIONS
            if getattr(result, name)
        },
        **({"baselines": baselines} if baselines else {}),
        "variations": {name: rows(varied, result.fields[:6]) for name, varied in result.variations.items()},
        "prediction": result.prediction and to_record(result.prediction),
        "glauber": result.glauber,
        "pileup": result.pileup,
        "systematics": [
            dict(zip(LABELS, key, strict=True))
            | {"sources": {name: _source_record(source) for name, source in sources.items()}}
            for key, sources in breakdown(result).items()
        ],
        "scan": [{"value": value, "result": to_record(window)} for value, window in result.scan.items()],
    }


def _covariances_record(covariances: Covariances) -> list[Json]:
    return [dict(zip(LABELS[:3], key, strict=True)) | {"matrix": _listed(each)} for key, each in covariances.items()]


def _covariances_from(record: list[Json]) -> Covariances:
    return {(each["centrality"], each["species"], each["method"]): np.array(each["matrix"], float) for each in record}


def _covariances_by_variation(record: Json) -> dict[str, Covariances]:
    return {variation: _covariances_from(stored) for variation, stored in record.items()}


def _source_record(source: Source) -> Json:
    shifts = {
        label: {"shift": shift.shift, "passed": shift.passed} | ({} if shift.error is None else {"error": shift.error})
        for label, shift in source.shifts.items()
    }
    return {"uncertainty": source.uncertainty, "shifts": shifts}


def _shift_errors_from(record: Json) -> dict[str, dict[tuple[str, ...], float]]:
    errors: dict[str, dict[tuple[str, ...], float]] = {}
    for row in record.get("systematics", ()):
        for name, source in row["sources"].items():
            for label, shift in source["shifts"].items():
                if "error" in shift:
                    errors.setdefault(f"{name}/{label}", {})[tuple(row[field] for field in LABELS)] = shift["error"]
    return errors


def _class_record(centrality: CentralityClass) -> Json:
    record = asdict(centrality)
    return {name: value for name, value in record.items() if value is not None or name in _FIELDS_OF_VERSION_1}


def _class_from(record: Json) -> CentralityClass:
    centrality = CentralityClass(**record)
    low, high = centrality.percentiles  # JSON has made a list of them
    nominal = record.get("nominal") or nominal_percentiles(centrality.name)
    return replace(centrality, percentiles=(low, high), nominal=(nominal[0], nominal[1]) if nominal else None)


def _bins_record(centrality: str, bins: Bins) -> Json:
    return {
        "centrality": centrality,
        **{name: getattr(bins, name).tolist() for name in ("low", "high", "share", "used")},
        "events": None if bins.events is None else bins.events.tolist(),
        **{name: array.tolist() for name, array in (("joined", bins.joined), ("mean", bins.mean)) if array is not None},
        "values": {
            species: {
                name: {"value": _listed(value), "error": _listed(error)} for name, (value, error) in values.items()
            }
            for species, values in bins.values.items()
        },
    }


def from_record(record: Json) -> Result:
    return Result(
        rows=[Row(**row) for row in record["rows"]],
        classes=[_class_from(stored) for stored in record["classes"]],
        bins={stored["centrality"]: _bins_from(stored) for stored in record["bins"]},
        settings=migrated_settings(record["settings"]),
        inputs=record["inputs"],
        notes=record["notes"],
        covariances=_covariances_from(record["covariances"]),
        variation_covariances=_covariances_by_variation(record.get("variation_covariances", {})),
        shift_covariances=_covariances_by_variation(record.get("shift_covariances", {})),
        variations={name: [Row(**row) for row in rows] for name, rows in record["variations"].items()},
        prediction=record["prediction"] and from_record(record["prediction"]),
        diagnosis=record["diagnosis"],
        scan={stored["value"]: from_record(stored["result"]) for stored in record.get("scan", ())},
        glauber=record.get("glauber"),
        pileup=record.get("pileup"),
        shift_errors=_shift_errors_from(record),
        baselines={(each["centrality"], each["species"]): each["cumulants"] for each in record.get("baselines", ())},
    )


def _bins_from(record: Json) -> Bins:
    values = {
        species: {
            name: (np.array(v["value"], dtype=float), np.array(v["error"], dtype=float))
            for name, v in quantities.items()
        }
        for species, quantities in record["values"].items()
    }
    numbers = {name: np.array(record[name]) for name in ("events", "joined", "mean") if record.get(name) is not None}
    low, high = (np.array(record[name], dtype=None if record[name] else np.int64) for name in ("low", "high"))
    return Bins(
        low, high, np.array(record["share"], dtype=float), np.array(record["used"], dtype=bool), values, **numbers
    )
