"""What a count table holds. :class:`CountTable` adds what needs the other files of this folder."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from ..basics.errors import InputError, located
from ..basics.limits import STEPS_PER_PERCENT
from ..expressions.maps.map import Map
from ..expressions.maps.one_variable import in_multiplicity
from ..expressions.nodes import PLAIN_NAME
from ..schemas import InputRecord, Settings
from .cells import Cells
from .efficiency.deferred import Efficiency
from .efficiency.options import OPTIONS
from .efficiency.track_sums import TrackSums
from .origin import Origin
from .values import check_counts


@dataclass(frozen=True, eq=False, repr=False)
class TableContents:
    """The fields of a count table, and what can be looked up in them."""

    cells: Cells
    origin: Origin = field(default_factory=Origin)
    has_multiplicity: bool = True
    efficiency: Efficiency = field(default_factory=Efficiency)
    track_sums: TrackSums | None = None
    # For a known volume: the cells (volume, counts) and (multiplicity, volume).
    volume_cells: tuple[Cells, ...] = ()
    # The variations and the scan hold whole tables. CountTable gives them that type, which cannot be named here.
    variations: dict[str, Any] = field(default_factory=dict)
    # A table, with its own variations, for each value of the option or definition ``scanned``.
    scan: dict[float, Any] = field(default_factory=dict)
    scanned: str | None = None

    def with_parts(self) -> Iterator[Self]:
        """This table, and then the tables of all its variations and windows."""
        yield self
        for part in (*self.variations.values(), *self.scan.values()):
            yield from part.with_parts()

    @property
    def axis(self) -> str:
        """What the events are binned in: ``multiplicity`` or ``centrality``."""
        return "centrality" if "centrality" in (self.origin.selection or {}) else "multiplicity"

    def on_axis(self, stored: np.ndarray) -> np.ndarray:
        """Stored values of the first column in the user's units, in which a centrality is in percent."""
        return stored / STEPS_PER_PERCENT if self.axis == "centrality" else stored

    def to_columns(self) -> dict[str, np.ndarray]:
        """Give the occupied cells as columns, which ``pandas.DataFrame`` accepts.

        Returns:
            An array for the multiplicity and for each count, and the array ``count`` with the events in each cell.

        Example:
            >>> import cbwc_hep as cb
            >>> columns = cb.CountTable.from_arrays([7, 7, 9], [2, 2, 3]).to_columns()
            >>> columns["protons"].tolist(), columns["count"].tolist()
            ([2, 3], [2, 1])
        """
        columns = {self.axis: self.on_axis(self.cells.columns["multiplicity"])} if self.has_multiplicity else {}
        columns |= {name: self.cells.columns[name] for name in self.counts} | {"count": self.cells.counts}
        return {name: values.copy() for name, values in columns.items()}

    @property
    def events(self) -> int:
        """The number of events in the table."""
        return int(self.cells.counts.sum())

    @property
    def counts(self) -> list[str]:
        """The names of the counts that the table holds, such as ``protons`` and ``antiprotons``."""
        return list(self.cells.columns)[1:]

    @property
    def inputs(self) -> list[InputRecord]:
        """The path, UUID, tree and ranges of entries of each input."""
        return [
            {"path": s.path, "uuid": s.uuid, "name": s.name, "ranges": [list(span) for span in s.ranges]}
            for s in self.origin.sources
        ]

    @property
    def efficiencies(self) -> dict[str, str]:
        """The efficiencies that an analysis corrects for, by the name of their option."""
        per_track = {k: v for k, v in (self.origin.selection or {}).items() if k in OPTIONS.values()}
        return per_track | {OPTIONS[name]: self.spelled(text) for name, text in self.efficiency.expressions.items()}

    def spelled(self, expression: str) -> str:
        """An expression in ``multiplicity``, rewritten with the name of this table's axis."""
        return re.sub(r"\bmultiplicity\b", self.axis, expression)

    @property
    def multiplicity_expression(self) -> str | None:
        """The expression that gave the multiplicity or the centrality, if the table came from a selection."""
        return (self.origin.selection or {}).get(self.axis)

    def has_other_multiplicity(self, other: "TableContents") -> bool:
        """Whether the two tables differ in the expression of their multiplicity, or in what that refers to."""
        return self._definition_of_multiplicity() != other._definition_of_multiplicity()

    def _definition_of_multiplicity(self) -> dict[str, str]:
        selection = self.origin.selection or {}
        known = selection.get("map", {}) | selection.get("list", {}) | selection.get("define", {})
        reached = {"": selection.get("multiplicity", ""), "y_cm": str(selection.get("y_cm"))}
        while (
            new := {name for text in reached.values() for name in PLAIN_NAME.findall(text)}
            & known.keys() - reached.keys()
        ):
            reached |= {name: known[name] for name in new}
        return reached

    def describe(self) -> Settings:
        """What a result records of its table."""
        return {
            "selection": (self.origin.selection or {}) | self.efficiencies,
            "events": self.events,
            "entries": self.origin.account(self.events),
            "tallies": self.origin.tallies,
            "skipped_files": [{"path": path, "reason": why} for path, why in self.origin.skipped],
            "toy": self.origin.toy,
        }

    def with_efficiency(
        self,
        given: Mapping[str, float | str | None],
        maps: Mapping[str, Map],
        define: Mapping[str, object] | None = None,
    ) -> Self:
        """The table with other efficiencies for ``protons`` or ``antiprotons``, which may depend on the multiplicity
        only.

        The ``maps`` also replace those of the same name in the efficiencies that the table has already.
        """
        chosen = {name: value for name, value in given.items() if value is not None}
        if self.scan:
            scan = {value: window.with_efficiency(given, maps, define) for value, window in self.scan.items()}
            return replace(replace(self, scan={}).with_efficiency(given, maps, define), scan=scan)
        if not chosen and not set(maps) & set(self.efficiency.maps):
            return self
        if self.track_sums is not None:
            raise InputError("The table was filled with a per-track efficiency, and cannot take another.")
        check_counts(self.counts, chosen)
        maps = {**Map.from_records(self.efficiency.maps), **maps}
        nodes = self.efficiency.nodes(maps)
        for name, expression in chosen.items():
            with located(OPTIONS[name]):
                nodes[name] = in_multiplicity(expression, self.multiplicity_expression, maps, define)
        efficiency = Efficiency.of(nodes)
        if not self.has_multiplicity and not efficiency.is_constant:
            raise InputError("The input has no multiplicity, so its efficiency must be a number.")
        if efficiency == self.efficiency:
            return self
        variations = {}
        for name, variation in self.variations.items():
            if variation.track_sums is not None or variation.efficiency != self.efficiency:
                raise InputError(f"The variation {name} has its own efficiency, so the table's cannot be replaced.")
            variations[name] = replace(variation, efficiency=efficiency)
        return replace(self, efficiency=efficiency, variations=variations)

    def check_maps(self, maps: Mapping[str, Map]) -> None:
        """Refuse a map whose contents differ from those that the table was filled with.

        Only the maps of the default selection's waiting efficiency can be replaced; all others have shaped the counts.
        """
        calls: dict[str, set[str]] = {}
        for table in self.with_parts():
            waiting = {name: stored.digest for name, stored in Map.from_records(table.efficiency.maps).items()}
            own = (table.origin.selection or {}).get("map", {}) | waiting
            for name in maps.keys() & own.keys():
                if table is self or name not in (self.origin.selection or {}).get("map", {}) | self.efficiency.maps:
                    calls.setdefault(name, set()).add(own[name])
        for name, digests in calls.items():
            if maps[name].digest not in digests:
                raise InputError(
                    f"This table was filled with other contents of the map {name}, which cannot be changed now. "
                    "Fill it again from the events."
                )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TableContents) and all(
            getattr(self, name) == getattr(other, name)
            for name in ("cells", "has_multiplicity", "volume_cells", "variations", "scan")
        )


AnyTable = TypeVar("AnyTable", bound=TableContents)
