"""HEPData's tables, from its YAML or CSV: one file, a submission's folder, or an archive of either."""

import csv
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import yaml

from ....basics import limits
from ....basics.disk import decoded, read_text
from ....basics.errors import InputError, detail_of, located

ARCHIVE_SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_TABLE_SUFFIXES = (".yaml", ".yml", ".csv")
_SUBMISSION = "submission.yaml"
# Every value is read as text, since YAML would take a class such as 10:20 for a number in base 60.
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Uncertainty(NamedTuple):
    """One uncertainty of a value: its ``label``, and the texts of its shifts ``up`` and ``down``."""

    label: str
    up: str
    down: str


@dataclass(frozen=True)
class Entry:
    """One cell of a table, as text. That of an independent variable may be a range from ``low`` to ``high``."""

    value: str
    low: str | None = None
    high: str | None = None
    errors: list[Uncertainty] = field(default_factory=list)


@dataclass(frozen=True)
class Variable:
    """A column. Its ``title``, and the name of each of its ``qualifiers``, may end in a unit in square brackets."""

    title: str
    entries: list[Entry]
    qualifiers: list[tuple[str, str]] = field(default_factory=list)


@dataclass(frozen=True)
class Table:
    """A table, with what its submission says of it. ``energies`` is the text of the keyword ``cmenergies``."""

    name: str
    description: str
    energies: str
    independent: list[Variable]
    dependent: list[Variable]


def is_hepdata_csv(text: str) -> bool:
    """Whether a CSV text is a download of HEPData, which begins with lines of its own kind of comment."""
    return re.search(r'(?m)^[\s"]*#: *(name|table_doi|data_file|description):', text) is not None


def tables_in(path: Path) -> list[Table]:
    """The tables of a file, a folder or an archive. A ``submission.yaml`` stands for its folder."""
    if path.name.lower().endswith(ARCHIVE_SUFFIXES):
        return _of_files(_unpacked(path))
    if path.is_dir():
        return _of_files({file.relative_to(path).as_posix(): partial(read_text, file) for file in path.rglob("*")})
    return list(_of_text(path.name, read_text(path), lambda name: read_text(path.parent / name)))


def _unpacked(path: Path) -> dict[str, Callable[[], str]]:
    """The text files in an archive, which are read into memory and never written out."""
    contents: dict[str, bytes] = {}

    def keep(name: str, size: int, read: Callable[[], bytes]) -> None:
        if name.lower().endswith(_TABLE_SUFFIXES):
            if size + sum(map(len, contents.values())) > limits.TEXT_FILE_BYTES:
                raise InputError("Its tables are too large to be read.")
            contents[PurePosixPath(name).as_posix()] = read()

    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as zipped:
                for info in zipped.infolist():
                    keep(info.filename, info.file_size, partial(zipped.read, info))
        else:
            with tarfile.open(path) as tarred:
                for member in tarred:
                    if member.isfile() and (file := tarred.extractfile(member)):
                        keep(member.name, member.size, file.read)
    except (OSError, EOFError, RuntimeError, tarfile.TarError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"This archive cannot be read ({detail_of(error)}).") from error
    return {name: partial(decoded, data, name) for name, data in contents.items()}


def _of_files(files: Mapping[str, Callable[[], str]]) -> list[Table]:
    """The tables of the submission among some files or, if there is none, those of all the files."""
    names = [name for name in files if name.lower().endswith(_TABLE_SUFFIXES) and not re.search(r"(^|/)(\.|__)", name)]
    submissions = [name for name in names if PurePosixPath(name).name == _SUBMISSION]
    if len(submissions) > 1:
        raise InputError(f"It holds {len(submissions)} submissions. Name one of them, such as {submissions[0]}.")

    def beside(name: str, other: str) -> str:
        if (wanted := (PurePosixPath(name).parent / other).as_posix()) not in files:
            raise InputError(f"The file {other} is missing.")
        return files[wanted]()

    tables: list[Table] = []
    for name in submissions or sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)):
        with located(name):
            tables += _of_text(PurePosixPath(name).name, files[name](), partial(beside, name))
    if not tables:
        raise InputError("It holds no tables of HEPData.")
    return tables


def _of_text(file: str, text: str, read_beside: Callable[[str], str]) -> Iterator[Table]:
    """The tables in the text of one file. ``read_beside`` gives the text of a file that a submission names."""
    if not file.lower().endswith((".yaml", ".yml")):
        if not is_hepdata_csv(text):
            raise InputError("This is not a CSV file of HEPData, which begins with lines such as '#: name: Table 1'.")
        yield from _of_csv(text)
        return
    documents = [each for each in _documents(text) if each.keys() & {"data_file", "dependent_variables"}]
    if not documents:
        raise InputError("This is neither a table of HEPData, with dependent_variables, nor a submission.")
    for document in documents:
        try:
            if "dependent_variables" not in document:
                with located(data_file := PurePosixPath(document["data_file"]).name):
                    document = document | next(iter(_documents(read_beside(data_file))), {})
            yield _of_yaml(document, Path(file).stem)
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{document.get('name', 'This')} is not a whole table ({detail_of(error)}).") from error


def _documents(text: str) -> list[dict[str, Any]]:
    # Text that was pasted from a page brings no-break spaces and code fences.
    plain = re.sub(r"(?m)^```\w*\s*?$", "", text.replace("\u00a0", " "))
    try:
        return [each for each in yaml.load_all(plain, _LOADER) if isinstance(each, dict)]
    except yaml.YAMLError as error:
        raise InputError(f"This is not valid YAML ({detail_of(error)}).") from error


def _of_yaml(document: dict[str, Any], stem: str) -> Table:
    def titled(named: Mapping[str, str]) -> str:
        return named["name"] + (f" [{named['units']}]" if named.get("units") else "")

    def uncertainty(error: Mapping[str, Any]) -> Uncertainty:
        sides = error.get("asymerror") or dict.fromkeys(("plus", "minus"), error["symerror"])
        return Uncertainty(error.get("label", ""), sides["plus"].strip(), sides["minus"].strip())

    def variable(stored: Mapping[str, Any]) -> Variable:
        entries = [
            Entry(
                each.get("value", "").strip(),
                each.get("low"),
                each.get("high"),
                [*map(uncertainty, each.get("errors") or ())],
            )
            for each in stored["values"] or ()
        ]
        qualifiers = [(titled(each), each["value"].strip()) for each in stored.get("qualifiers") or ()]
        return Variable(titled(stored["header"]), entries, qualifiers)

    keywords = {each["name"]: " | ".join(each["values"] or ()) for each in document.get("keywords") or ()}
    independent, dependent = (
        [variable(each) for each in document.get(f"{kind}_variables") or ()] for kind in ("independent", "dependent")
    )
    name, description = document.get("name", stem), document.get("description", "")
    return Table(name, description, keywords.get("cmenergies", ""), independent, dependent)


def _of_csv(text: str) -> Iterator[Table]:
    """A CSV file has a block for each dependent variable, and each block becomes a table of the same name."""
    # A description may run over several lines, of which only the first is marked.
    text = re.sub(r"(?s)(?<=#: description:).*?(?=\n\W*#: data_file:)", lambda lines: lines[0].replace("\n", " "), text)
    lines = [line for line in text.replace("\u00a0", " ").split("\n") if not line.startswith("```")]
    separator = max(",;\t", key="".join(line for line in lines if "#" not in line).count)
    facts: dict[str, str] = {}
    block: list[list[str]] = []
    qualifiers: list[list[str]] = []
    for line in [*lines, "#"]:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])] or [""]
        starts_block = any(cells) and not any(_is_value(cell) for cell in cells)
        if block and (cells[0].startswith("#") or starts_block):
            yield _of_block(block, qualifiers, facts)
            block, qualifiers = [], []
        if fact := re.fullmatch(r'[\s"]*#: *(name|description|table_doi|data_\w+|keyword [^:]*):(.*)', line):
            facts[fact[1]] = fact[2].strip(f' "{separator}')
        elif cells[0].startswith("#:"):
            qualifiers.append([cells[0][2:].strip(), *cells[1:]])
        elif not cells[0].startswith("#") and (starts_block or (block and any(cells))):
            block.append([cell.replace(",", ".") for cell in cells] if block and separator != "," else cells)


def _is_value(cell: str) -> bool:
    """Whether a cell holds a number, or the dash that stands for none. No header has such a cell."""
    return re.fullmatch(r"-|[-+]?[\d.,]+(e[-+]?\d+)?%?|nan|[-+]?inf", cell.lower().replace("−", "-")) is not None


def _of_block(block: list[list[str]], qualifiers: list[list[str]], facts: Mapping[str, str]) -> Table:
    """The table in a header and its rows. A dependent variable has qualifiers or errors, or else is the last."""
    header, *rows = block
    while not header[-1]:
        header.pop()
    if any(any(cells[len(header) :]) or len(cells) < len(header) for cells in rows):
        raise InputError(f"A row below the header {','.join(header)} has another number of cells.")
    ups, downs = ([(at, title[:-2]) for at, title in enumerate(header) if title.endswith(end)] for end in (" +", " -"))
    if [(at + 1, label) for at, label in ups] != downs:
        raise InputError(f"In the header {','.join(header)}, each uncertainty needs a column + and then a column -.")
    starts = [at for at, title in enumerate(header) if not at or not title.endswith((" LOW", " HIGH", " +", " -"))]
    stops = [*starts[1:], len(header)]
    first_dependent = next(
        number
        for number, (start, stop) in enumerate(zip(starts, stops, strict=True))
        if stop == len(header)
        or header[stop - 1].endswith(" -")
        or (start and qualifiers and all(any(cells[start : start + 1]) for cells in qualifiers))
    )

    def variable(start: int, stop: int) -> Variable:
        is_range = header[start + 1 : start + 3] == [f"{header[start]} LOW", f"{header[start]} HIGH"]
        errors = [at for at in range(start, stop - 1) if header[at].endswith(" +")]
        entries = [
            Entry(
                cells[start],
                low=cells[start + 1] if is_range else None,
                high=cells[start + 2] if is_range else None,
                errors=[Uncertainty(header[at][:-2], cells[at], cells[at + 1]) for at in errors],
            )
            for cells in rows
        ]
        # A qualifier is not quoted, so a comma in its value spills into the following cells.
        own = slice(max(start, 1), stop if stop < len(header) else None)
        return Variable(
            header[start], entries, [(cells[0], ",".join(filter(None, cells[own]))) for cells in qualifiers]
        )

    variables = list(map(variable, starts, stops))
    name, description, energies = (facts.get(key, "") for key in ("name", "description", "keyword cmenergies"))
    return Table(name or "the table", description, energies, variables[:first_dependent], variables[first_dependent:])
