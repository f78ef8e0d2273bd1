"""A result from the tables of HEPData."""

import html
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from ....basics.errors import InputError, listing, located, mapping
from ....series.species import NET, PROTON_SPECIES
from ...records import NPART_CLASS, Row
from ...result import Result
from ..published import Window, joined, result_of_rows
from .files import Entry, Table, Variable, tables_in
from .meaning import (
    Meaning,
    as_the_user_says,
    class_in,
    in_gev,
    of_qualifier,
    of_table_name,
    of_title,
    plain,
    role_of,
    species_described,
)
from .numbers import Numbers, number_in, numbers_of

_HOW_TO_SAY = (
    "Say what a column is with --column 'TITLE=MEANING' (columns=), as in 'K4/K2=C4/C2', 'x=centrality' or "
    "'Table 3:UrQMD=C4/C2 method:UrQMD'."
)
# The same point may stand in two tables, rounded differently. Such values differ by less than this share of the error.
_SAME_POINT = 0.1


class _Place(NamedTuple):
    """What the independent variables say of one row."""

    meaning: Meaning = Meaning()
    window: Window = None
    npart: float | None = None


@dataclass(frozen=True)
class _Point:
    """One number, with the ``meaning`` of its row, and the ``column`` that it is from."""

    meaning: Meaning
    row: Row
    window: Window
    npart: tuple[float | None, float | None]
    column: str


@dataclass
class _Reading:
    """The reading of some tables. ``said`` has the user's meanings by their patterns."""

    said: dict[str, Meaning]
    used: set[str] = field(default_factory=set)
    unread: dict[str, list[str]] = field(default_factory=dict)  # the titles of each table
    notes: list[str] = field(default_factory=list)

    def by_user(self, table: Table, title: str, *, is_qualified: bool = False) -> Meaning:
        """What the user says of a column, by its title, by ``TABLE:TITLE``, or by a pattern of either.

        A title that ``is_qualified`` has the value of a qualifier after a colon, which only such a pattern matches.
        """
        meaning = Meaning()
        for pattern, said in self.said.items():
            spellings = (title, f"{table.name}:{title}", title.rpartition(" [")[0])
            fits = not is_qualified or (":" in pattern and not pattern.endswith(":*"))
            if fits and any(_matches(spelling, pattern) for spelling in filter(None, spellings)):
                meaning |= said
                self.used.add(pattern)
        return meaning

    def leave_out(self, table: Table, title: str, why: str = "") -> None:
        self.unread.setdefault(table.name, []).append(f"'{title}'{why}")

    def unread_in_words(self) -> str:
        """The columns that were left out. Tables with the same ones are listed together."""
        names: dict[str, list[str]] = {}
        for name, titles in self.unread.items():
            names.setdefault(listing(dict.fromkeys(titles), 20), []).append(name)
        return listing((f"{titles} of {listing(tables, 3)}" for titles, tables in names.items()), 12, "; ")


def _matches(text: str, pattern: str) -> bool:
    """Whether a text is the pattern, in which only * is special, but for its LaTeX and its spaces."""
    return fnmatchcase(plain(text).replace("\\", ""), re.sub(r"([?\[])", r"[\1]", plain(pattern).replace("\\", "")))


def from_hepdata(path: Path, names: Sequence[str], columns: Mapping[str, str], needs_all: bool) -> Result:
    """The points of the tables with these ``names``, or of all. ``columns`` has what the user says of some columns."""
    tables = every = tables_in(path)
    for name in names:
        if not any(_matches(table.name, name) for table in every):
            raise InputError(
                f"There is no table {name!r}. Available: {listing(dict.fromkeys(each.name for each in every), 60)}."
            )
        tables = [table for table in every if any(_matches(table.name, wanted) for wanted in names)]
    with located("columns"):
        reading = _Reading(
            {pattern: as_the_user_says(str(text)) for pattern, text in mapping("columns", columns).items()}
        )
    # HADES writes Kₙ for cumulants, and Cₙ for factorial ones.
    has_k = any(re.match(r"K\d", plain(column.title)) for table in every for column in table.dependent)
    points: list[_Point] = []
    for parts in _by_name(tables):
        with located(parts[0].name):
            points += _of_table(parts, reading, has_k)
    if needs_all and (unused := [pattern for pattern in reading.said if pattern not in reading.used]):
        titles = dict.fromkeys(f"'{each.title}'" for table in tables for each in (*table.independent, *table.dependent))
        raise InputError(f"No column is called {unused[0]!r}. Available: {listing(titles, 40)}.")
    if not points and not reading.unread:
        raise InputError("Its tables hold no values.")
    if not points:
        raise InputError(f"No column has a certain meaning: {reading.unread_in_words()}. {_HOW_TO_SAY}")
    result = _result_of(_without_repeats(_with_species_apart(points)))
    if reading.unread:
        reading.notes.append(
            f"These columns have no certain meaning, and are left out: {reading.unread_in_words()}. {_HOW_TO_SAY}"
        )
    result.notes.extend(dict.fromkeys(reading.notes))
    return result


def _by_name(tables: list[Table]) -> list[list[Table]]:
    """The tables with the same name, which are the blocks of one CSV file."""
    groups: dict[str, list[Table]] = {}
    for table in tables:
        groups.setdefault(table.name, []).append(table)
    return list(groups.values())


def _of_table(parts: list[Table], reading: _Reading, has_k: bool) -> Iterator[_Point]:
    columns = [
        (table, column, *_meaning_of(table, column, reading, has_k)) for table in parts for column in table.dependent
    ]
    of_npart = [(column.entries, meaning.energy) for _, column, meaning, _ in columns if meaning.role == "npart"]
    for table, column, meaning, unknown in columns:
        if meaning.role is not None:
            continue
        places = _places(table, len(column.entries), reading) if meaning.quantity else None
        if places is None or meaning.species is None:
            if meaning.quantity is None:
                reading.leave_out(table, column.title)
            elif places is not None:
                reading.leave_out(table, column.title, " (for its species)")
            continue
        # Columns that are alike in all that we know are series of their own, which their other qualifiers name.
        rivals = [others for _, _, other, others in columns if other == meaning]
        if name := ", ".join(value for key, value in unknown.items() if any(each.get(key) != value for each in rivals)):
            meaning = replace(meaning, method=html.unescape(name).lstrip("=+-@"))
        fitting = [entries for entries, energy in of_npart if energy == meaning.energy or len(of_npart) == 1]
        is_clear = bool(fitting) and all(entries == fitting[0] for entries in fitting)
        if of_npart and not is_clear:
            reading.notes.append(f"{table.name} has several columns of Npart, and it is not clear which to take.")
        yield from _of_column(table, column, meaning, places, fitting[0] if is_clear else [], reading)


def _of_column(
    table: Table, column: Variable, meaning: Meaning, places: list[_Place], participants: list[Entry], reading: _Reading
) -> Iterator[_Point]:
    """The points of a column that have a value. ``participants`` is the table's column of Npart, if it has one."""
    for number, (entry, place) in enumerate(zip(column.entries, places, strict=True)):
        with located(column.title):
            value, error, systematic, notes = numbers_of(entry)
            npart = (
                numbers_of(participants[number]) if number < len(participants) else Numbers(place.npart, None, None, [])
            )
        known = meaning | place.meaning
        if known.centrality is None and npart.value is None:
            notes.append(f"{table.name} names no centrality, so its points are of the class all.")
        centrality = known.centrality or ("all" if npart.value is None else f"{NPART_CLASS}{npart.value:g}")
        if value is not None:
            reading.notes += notes
            labels = centrality, str(known.species), known.method or "cbwc", str(known.quantity)
            row, source = Row(*labels, value, error, systematic), f"{table.name}:{column.title}"
            yield _Point(known, row, place.window, (npart.value, npart.systematic or npart.error), source)


def _meaning_of(table: Table, column: Variable, reading: _Reading, has_k: bool) -> tuple[Meaning, dict[str, str]]:
    """The meaning of a dependent variable, and those of its qualifiers that have none."""
    meaning, unknown = Meaning(energy=in_gev("", table.energies)), {}
    if _is_ours(table):
        meaning |= of_table_name(table.name)
    for name, value in column.qualifiers:
        said = of_qualifier(name, value)
        if said is None or said.system:  # A reaction also tells the columns of different particles apart.
            unknown[name] = value
        if said and said.energy and meaning.energy and not math.isclose(said.energy, meaning.energy, rel_tol=0.02):
            reading.notes.append(
                f"{table.name} has the energy {meaning.energy:g} GeV, and a qualifier with {said.energy:g} GeV, "
                "which is taken. If that is wrong, say the energy with --column."
            )
        meaning |= said or Meaning()
    if (
        len(
            {
                each.lower()
                for value in unknown.values()
                for each in re.findall(r"\b[A-Za-z]{1,2}\+[A-Za-z]{1,2}\b", value)
            }
        )
        > 1
    ):
        meaning = replace(meaning, system=None)  # Its qualifiers name different systems.
    meaning |= of_title(column.title, meaning.species)
    if has_k and meaning.quantity and re.match(r"C\d", plain(column.title)):
        meaning = replace(meaning, quantity=None)
    for title in (column.title, *(f"{column.title}:{value}" for _, value in column.qualifiers)):
        meaning |= reading.by_user(table, title, is_qualified=title != column.title)
    if meaning.species is None and meaning.quantity is not None:
        described = species_described(" ".join([table.description, *unknown.values()]))
        if described == Meaning():
            reading.notes.append("Points whose species is not named are taken for net protons.")
            described = Meaning(species=NET.name)
        meaning |= described or Meaning()
    return meaning, unknown


def _places(table: Table, rows: int, reading: _Reading) -> list[_Place] | None:
    """What the independent variables say of each row, or None if the meaning of one is not known."""
    places = [_Place()] * rows
    for variable in table.independent:
        if len(variable.entries) != rows:
            raise InputError(f"{variable.title} has {len(variable.entries)} values, and a column has {rows}.")
        role = reading.by_user(table, variable.title).role or role_of(variable.title) or _own_role(table, variable)
        with located(variable.title):
            found = [_with_entry(*each, role, variable.title) for each in zip(places, variable.entries, strict=True)]
        places = [place for place in found if place is not None]
        if len(places) < rows:
            reading.leave_out(table, variable.title, " (for its values)" if role else "")
            return None
    return places


def _is_ours(table: Table) -> bool:
    return any(name == "Particles" for column in table.dependent for name, _ in column.qualifiers)


def _own_role(table: Table, variable: Variable) -> str | None:
    """The role of those independent variables that only our own records have."""
    if not _is_ours(table):
        return None
    if re.search(r"[ _]scan(\b|_)", table.name) and variable is table.independent[0]:
        return f"scan:{html.unescape(variable.title)}"
    if variable.title.startswith("Share of events"):
        return "skip"
    return "edges" if variable.title in ("Multiplicity", "Impact parameter", "Participants") else None


def _with_entry(place: _Place, entry: Entry, role: str | None, title: str) -> _Place | None:
    """The place of a row with what one more variable says of it, or None if that cannot be understood."""
    if role in (None, "skip"):
        return place if role else None
    if role in ("centrality", "edges"):
        text = entry.value if entry.low in (None, entry.high) else f"{entry.low}-{entry.high}%"
        centrality = class_in(text, needs_percent=role == "edges")
        return place._replace(meaning=place.meaning | Meaning(centrality=centrality)) if centrality else None
    if role == "energy":
        energy = in_gev(title, entry.value)
        return place._replace(meaning=place.meaning | Meaning(energy=energy)) if energy else None
    if (value := number_in(entry.value)) is None:
        return None
    return (
        place._replace(npart=value)
        if role == "npart"
        else place._replace(window=(str(role).removeprefix("scan:"), value))
    )


def _with_species_apart(points: list[_Point]) -> list[_Point]:
    """The points, where each species says of which particle it is if there are several, such as ``net kaon``."""
    if len(_particles(points)) <= 1:
        return points

    def renamed(point: _Point) -> _Point:
        species, particle = point.row.species, point.meaning.particle
        if particle in (None, "proton") or species not in PROTON_SPECIES:
            return point
        name = {"net": "net ", "antiproton": "anti", "proton": ""}[species] + str(particle)
        return replace(point, row=replace(point.row, species=name), meaning=replace(point.meaning, particle=None))

    return list(map(renamed, points))


def _particles(points: list[_Point]) -> set[str]:
    return {point.meaning.particle or "proton" for point in points if point.row.species in PROTON_SPECIES}


def _without_repeats(points: list[_Point]) -> list[_Point]:
    """The points, where one that stands in several tables comes once. Two values at one place are refused."""
    kept: dict[tuple[object, ...], _Point] = {}
    for point in points:
        first = kept.setdefault((point.meaning.energy, point.window, *point.row.key), point)
        tolerance = _SAME_POINT * (point.row.error or 0)
        if not math.isclose(first.row.value or 0, point.row.value or 0, rel_tol=1e-6, abs_tol=tolerance):
            row, energy = point.row, f" at {point.meaning.energy:g} GeV" if point.meaning.energy else ""
            raise InputError(
                f"'{first.column}' and '{point.column}' give different values for {row.quantity} of {row.species} "
                f"in the class {row.centrality}{energy}. Choose tables with --table NAME (tables=), "
                "or tell them apart with --column 'TABLE:TITLE=method:NAME' (columns=)."
            )
    return list(kept.values())


def _result_of(points: list[_Point]) -> Result:
    energies = list(dict.fromkeys(point.meaning.energy for point in points))
    if len(energies) == 1:
        return _at_one_energy(points)
    if without := [point.column for point in points if point.meaning.energy is None]:
        raise InputError(
            f"'{without[0]}' names no energy, and others do. Say it as in --column '{without[0]}=19.6GeV'."
        )
    by_energy = {
        energy: _at_one_energy([each for each in points if each.meaning.energy == energy])
        for energy in energies
        if energy
    }
    return Result(settings={"scanned": "energy"}, scan=dict(sorted(by_energy.items())))


def _at_one_energy(points: list[_Point]) -> Result:
    windows: dict[Window, Result] = {}
    systems, energy = {point.meaning.system for point in points}, points[0].meaning.energy
    for window in dict.fromkeys(point.window for point in points):
        inside = [point for point in points if point.window == window]
        npart = {point.row.centrality: point.npart for point in inside if point.npart[0] is not None}
        windows[window] = result = result_of_rows([point.row for point in inside], npart)
        if energy:
            result.settings["energy"] = energy
        if len(systems) == 1 and (system := next(iter(systems))):
            result.settings["system"] = system
        if (particle := next(iter(_particles(points)), "proton")) != "proton":
            result.settings["particle"] = particle
    if len(names := {window[0] for window in windows if window}) > 1:
        raise InputError(f"The tables scan {listing(sorted(names))}. Choose one with --table NAME (tables=).")
    if None not in windows:
        widest = max(filter(None, windows))
        note = f"Outside the scan, the points are those at {widest[0]} = {widest[1]:g}."
        windows[None] = replace(windows[widest], settings=windows[widest].settings.copy(), scan={}, notes=[note])
    return joined(windows)
