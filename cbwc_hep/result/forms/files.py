"""Saving and loading results, in the form that a file's suffix names."""

import csv
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ...basics.disk import PathLike, check_format, check_output, read_text, write_text
from ...basics.errors import InputError, located
from ...rootio.replacing import check_replaceable
from ..choice import Names, chosen
from ..result import Result
from .csv_form import to_csv
from .csv_reading import from_csv
from .hepdata_input.files import ARCHIVE_SUFFIXES, is_hepdata_csv
from .hepdata_input.points import from_hepdata
from .json_form import FORMAT, VERSION, from_record, readable_json, to_record
from .latex_form import to_latex
from .root_form import OUTPUT, read_record, write_root

# Spreadsheets save a table with tabs under the last two.
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


def check_result_path(path: PathLike, inputs: Iterable[PathLike], force: bool) -> str:
    """The suffix of a path that a result can be written to."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".json", ".csv", ".root", ".tex"):
        raise InputError(f"{path}: the name of a result must end in .json, .csv, .root or .tex.")
    check_output(path, inputs)
    check_replaceable(path, OUTPUT, force)
    return suffix


def save(result: Result, path: PathLike, force: bool, quantities: Names, methods: Names) -> None:
    suffix = check_result_path(path, [record["path"] for record in result.inputs], force)
    if suffix == ".root":
        write_root(result, to_record(result), path)
    elif suffix == ".json":
        write_text(path, readable_json(to_record(result)))
    else:
        write_text(path, to_csv(result) if suffix == ".csv" else to_latex(chosen(result, quantities, methods)))


def is_from_hepdata(path: PathLike) -> bool:
    if Path(path).expanduser().is_dir() or str(path).lower().endswith((".yaml", ".yml", *ARCHIVE_SUFFIXES)):
        return True
    return Path(path).suffix.lower() in _TABLE_SUFFIXES and is_hepdata_csv(read_text(path))


def load_published(path: PathLike, tables: Sequence[str], columns: Mapping[str, str], *, needs_all: bool) -> Result:
    """The points in some ``tables`` of HEPData. With ``needs_all``, a name in ``columns`` that none has is refused."""
    with located(os.fspath(path)):
        return from_hepdata(Path(path).expanduser(), tables, columns, needs_all)


def load(path: PathLike, tables: Sequence[str], columns: Mapping[str, str]) -> Result:
    if is_from_hepdata(path):
        return load_published(path, tables, columns, needs_all=True)
    suffix = Path(path).suffix.lower()
    if suffix not in (".json", ".root", *_TABLE_SUFFIXES):
        raise InputError(
            f"{path}: the name of a result that can be read must end in .json, .root, .csv, .tsv or .txt. "
            "HEPData's tables may also be a .yaml file, a folder, or a .zip or .tar.gz archive."
        )
    if tables or columns:
        raise InputError(f"{path} is not from HEPData, so it has no tables or columns to be named.")
    text = read_record(path) if suffix == ".root" else read_text(path)
    with located(os.fspath(path)):
        try:
            if suffix in _TABLE_SUFFIXES:
                return from_csv(text)
            record = json.loads(text)
            check_format(record, FORMAT, VERSION)
            return from_record(record)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, csv.Error) as error:
            raise InputError(f"This is not a whole {FORMAT} file ({type(error).__name__}: {error}).") from error
