"""Adding tables, and refusing those that must not be added."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..basics.disk import PathLike
from ..basics.errors import InputError, listing, located
from ..basics.urls import without_secrets
from .by_run import ByRun
from .cells import Cells
from .combining import OVERRIDE, combine, mismatches
from .origin import Origin
from .species_sums import SpeciesSums
from .storage import load_parts
from .subsamples import Subsamples
from .table import CountTable
from .unfinished import with_unfinished_jobs

# Tables wait to be added until they have so many cells together, which bounds the memory.
_MOST_WAITING_CELLS = 200_000
# The sums of one species at one multiplicity take about as much memory as so many cells.
_CELLS_PER_SUM = 40


def merge(tables: Iterable[CountTable | PathLike], *, force: bool = False) -> CountTable:
    """Add count tables.

    Args:
        tables: The tables, or the files that they were saved in.
        force: Also add tables that have different selections, energies or toy models, or entries in common.

    Returns:
        The table of all the events.

    Example:
        >>> import cbwc_hep as cb
        >>> cb.merge([cb.CountTable.from_arrays([7], [2]), cb.CountTable.from_arrays([7, 9], [2, 3])]).events
        3
    """
    total, paths = Total(force), []
    for table in [tables] if isinstance(tables, str | os.PathLike | CountTable) else tables:
        if isinstance(table, CountTable):
            total.add(table)
        else:
            total.add(load(table, force), os.fspath(table))
            paths.append(table)
    if not total:
        raise InputError("There are no tables to merge.")
    return with_unfinished_jobs(total.table(), paths)


def load(path: PathLike, force: bool) -> CountTable:
    """The table in a file, which after ``hadd`` is the sum of its parts."""
    total = Total(force)
    for name, part in load_parts(path):
        total.add(part, name)
    return total.table()


class Total:
    """A running sum of tables, which adds them in batches so that many small ones stay cheap."""

    def __init__(self, force: bool = False) -> None:
        self._force = force
        self._tables: list[CountTable] = []
        self._names: list[str] = []
        self._waiting = 0
        self._kinds: list[tuple[Origin, str]] = []  # the first table with each selection, energy and toy model

    def __bool__(self) -> bool:
        return bool(self._tables)

    def add(self, table: CountTable, name: str | None = None) -> None:
        """Add a table, which messages call ``name``."""
        name = without_secrets(name or (table.origin.inputs[0].path if table.origin.inputs else "a table"))
        if self._tables:
            # A table without events may not know of what kind its species are.
            known = next((number for number, other in enumerate(self._tables) if len(other.cells)), 0)
            _check_addable(self._tables[known], table, self._names[known], name)
        if not self._force:
            self._check_kind(table.origin, name)
        self._tables.append(table)
        self._names.append(name)
        for part in table.with_parts():
            self._waiting += _cells_in(part)
            for sums in filter(None, (part.species_sums, part.volume_sums)):
                self._waiting += _CELLS_PER_SUM * len(sums.sums) * len(sums.multiplicity)
        if self._waiting > max(_MOST_WAITING_CELLS, _cells_in(self._tables[0]) // 2):
            self.table()

    def _check_kind(self, origin: Origin, name: str) -> None:
        """Refuse a table that does not belong with the others now, and not only once all have been read."""
        kind = Origin(origin.selection, toy=origin.toy, energies=origin.energies)
        if all(kind != known for known, _ in self._kinds):
            origins, names = zip(*self._kinds, (kind, name), strict=True)
            if problem := next(mismatches(origins, names), None):
                raise InputError(f"{problem} {OVERRIDE}")
            self._kinds.append((kind, name))

    def table(self) -> CountTable:
        """The sum of all the tables so far."""
        if len(self._tables) > 1:
            self._tables = [_sum(self._tables, self._names, self._force)]
            self._names = [f"{self._names[0].removesuffix(' and others')} and others"]
        self._waiting = 0
        return self._tables[0]


def _cells_in(table: CountTable) -> int:
    """The number of cells of every kind that a table has, without its variations and windows."""
    further = [part.cells for part in (table.subsamples, table.by_run) if part is not None]
    return sum(map(len, (table.cells, *table.volume_cells, *further)))


def _check_addable(a: CountTable, b: CountTable, first: str, second: str) -> None:
    """Refuse two tables that hold different kinds of counts, which not even ``force`` can add."""

    both_filled = len(a.cells) and len(b.cells)

    def shape(table: CountTable) -> dict[str, list[str]]:
        counts = [table.axis, *table.counts] if table.has_multiplicity else table.counts
        return {
            "counts": [*counts, *["volume"] * bool(table.volume_cells), *["subsample"] * bool(table.subsamples)],
            "kinds of weights": ["per event"] if table.event_weights else [],
            "variations": sorted(table.variations),
            "scans": [f"{table.scanned} = {value:g}" for value in sorted(table.scan)],
            "kinds of efficiency": ["per track"] if table.summed.has_proton_species else [],
            "species and pairs": sorted(table.summed.further_names),
            "references": [table.summed.reference.name] if table.summed.reference else [],
            "kinds of species": sorted(
                f"{member.name} ({member.kind})" for member in table.summed.added if both_filled
            ),
        }

    one, other = shape(a), shape(b)
    for what in one:
        if one[what] != other[what]:
            raise InputError(
                f"{first} and {second} have different {what}, and cannot be added: "
                f"{listing(one[what]) or 'none'} against {listing(other[what]) or 'none'}."
            )
    for name, variation in a.variations.items():
        _check_addable(variation, b.variations[name], f"{first} ({name})", f"{second} ({name})")
    for value, window in a.scan.items():
        _check_addable(window, b.scan[value], first, second)


def _sum(tables: list[CountTable], names: list[str], force: bool) -> CountTable:
    first = tables[0]
    origin = combine([table.origin for table in tables], names, [len(table.cells) > 0 for table in tables], force)
    for table, name in zip(tables, names, strict=True):
        for kept, problem in _differences_in_what_waits(first, table, f"{names[0]} and {name}"):
            if not force:
                raise InputError(f"{problem} Use --force (force=True) to keep the first.")
            origin = replace(origin, notes=(*origin.notes, f"Added by force, with the first {kept}: {problem}"))
    subsamples = [table.subsamples for table in tables if table.subsamples is not None]
    by_run = [table.by_run for table in tables if table.by_run is not None]
    variations = {}
    for variation in first.variations:
        with located(f"variation {variation}"):
            variations[variation] = _sum([table.variations[variation] for table in tables], names, force)
    scan = {value: _sum([table.scan[value] for table in tables], names, force) for value in first.scan}
    return replace(
        first,
        cells=Cells.sum([table.cells for table in tables]),
        origin=origin,
        species_sums=_added_sums([table.species_sums for table in tables]),
        volume_sums=_added_sums([table.volume_sums for table in tables]),
        volume_cells=tuple(map(Cells.sum, zip(*(table.volume_cells for table in tables), strict=True))),
        subsamples=Subsamples.sum(subsamples) if subsamples else None,
        by_run=ByRun.sum(by_run) if by_run else None,
        variations=variations,
        scan=scan,
    )


def _differences_in_what_waits(a: CountTable, b: CountTable, both: str) -> Iterator[tuple[str, str]]:
    """Each correction that waits for the analysis and differs between two tables, with a sentence that says how."""
    if a.efficiency != b.efficiency:
        texts = f"{a.efficiency.expressions} and {b.efficiency.expressions}"
        yield "efficiency", f"{both} have different efficiencies or maps: {texts}."
    if a.deferred_weights != b.deferred_weights:
        texts = " and ".join(
            table.deferred_weights.expression if table.deferred_weights else "none" for table in (a, b)
        )
        yield "weights", f"{both} have different weights or maps: {texts}."


def _added_sums(parts: list[SpeciesSums | None]) -> SpeciesSums | None:
    """The sum of the parts, or None if one is missing, as those at each volume are in tables before version 5."""
    present = [part for part in parts if part is not None]
    return SpeciesSums.sum(present) if len(present) == len(parts) else None
