"""The count table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..disk import PathLike
from ..efficiency.deferred import OPTIONS, Efficiency
from ..efficiency.track_sums import TrackSums
from ..errors import InputError, listing, located
from ..expressions.columns import as_column
from ..maps.map import Map
from ..maps.one_variable import in_multiplicity
from .cells import Cells
from .counts import COUNT_NAMES, as_counts, volume_keys
from .origin import Origin

if TYPE_CHECKING:
    import hist


@dataclass(frozen=True, eq=False, repr=False)
class CountTable:
    """The exact number of events in each cell (multiplicity, protons, antiprotons).

    Make one with :func:`fill`, :meth:`from_arrays`, :meth:`from_hist` or :meth:`load`; the constructor
    is internal. Tables add with ``+``, in any order. Two are equal if their counts are.

    >>> table = CountTable.from_arrays([7, 7, 9], [2, 2, 3], [0, 0, 1])
    >>> (table + table).to_columns()["count"].tolist()
    [4, 2]
    """

    cells: Cells
    origin: Origin = field(default_factory=Origin)
    has_multiplicity: bool = True
    efficiency: Efficiency = field(default_factory=Efficiency)
    track_sums: TrackSums | None = None
    # For a known volume: the cells (volume, counts) and (multiplicity, volume).
    volume_cells: tuple[Cells, ...] = ()
    variations: dict[str, "CountTable"] = field(default_factory=dict)

    @classmethod
    def from_arrays(
        cls, multiplicity: Any, protons: Any = None, antiprotons: Any = None, *, net: Any = None, volume: Any = None
    ) -> "CountTable":
        """Count events given as NumPy or awkward arrays. ``net`` replaces the two separate numbers."""
        given = {"multiplicity": multiplicity, "protons": protons, "antiprotons": antiprotons, "net": net}
        arrays = {}
        for name, array in (given | {"volume": volume}).items():
            if array is not None or name == "multiplicity":
                arrays[name] = as_column(name, array).per_event(name)
        check_counts([name for name in COUNT_NAMES if name in arrays])
        if len({len(values) for values in arrays.values()}) > 1:
            raise InputError(f"The lengths differ: {listing(f'{k} has {len(v)}' for k, v in arrays.items())}.")
        columns, floored = checked_columns(arrays, "event {}".format)
        main, *by_volume = (Cells.tally({name: columns[name] for name in names}) for names in layers(columns))
        return cls(main, Origin(tallies={"floored": floored}), volume_cells=tuple(by_volume))

    @classmethod
    def from_hist(cls, histogram: Any, *, axes: Iterable[str] | None = None) -> "CountTable":
        """From a histogram of hist, boost-histogram or uproot, with one integer in each bin.

        ``axes`` names each axis: ``multiplicity``, ``protons``, ``antiprotons`` or ``net``. By default
        they are told from their names and contents, and a note says how.
        """
        from .histograms import from_histogram

        return from_histogram(histogram, None if axes is None else list(axes))

    def to_hist(self) -> "hist.Hist[Any]":
        """The counts as a dense histogram with named integer axes, without efficiencies or variations."""
        from .histograms import to_histogram

        return to_histogram(self)

    def to_columns(self) -> dict[str, np.ndarray]:
        """The occupied cells and their ``count``, as columns that pandas accepts."""
        columns = {**self.cells.columns, "count": self.cells.counts}
        return {k: v.copy() for k, v in columns.items() if self.has_multiplicity or k != "multiplicity"}

    def save(self, path: PathLike) -> None:
        """Write a ROOT file, atomically. ``hadd`` of such files is a valid table."""
        from .storage import write_parts

        write_parts(path, [self])

    @classmethod
    def load(cls, path: PathLike, *, force: bool = False) -> "CountTable":
        """Read a saved table. ``force`` accepts a ``hadd`` of parts that :func:`merge` would refuse."""
        from .merging import merge

        return merge([path], force=force)

    @property
    def events(self) -> int:
        return int(self.cells.counts.sum())

    @property
    def counts(self) -> list[str]:
        """The names of the counts that it holds."""
        return list(self.cells.columns)[1:]

    @property
    def inputs(self) -> list[dict[str, Any]]:
        """The path, UUID, tree and ranges of entries of each input."""
        return [
            {"path": s.path, "uuid": s.uuid, "name": s.name, "ranges": [list(span) for span in s.ranges]}
            for s in self.origin.sources
        ]

    @property
    def notes(self) -> list[str]:
        """What a reader of the results should know."""
        notes = [*self.origin.notes, *(f"Left out {path}: {why}" for path, why in self.origin.skipped)]
        if floored := self.origin.tallies.get("floored"):
            notes.append(f"The multiplicity was fractional in {floored:,} events, and was floored.")
        columns = self.cells.columns
        if self.events and not any(columns[name].any() for name in self.counts):
            notes.append(f"Every event has 0 {' and '.join(self.counts)}. Check the selection.")
        corrected = self.efficiencies
        if corrected and len(corrected) < len(self.counts):
            (other,) = (name for name in self.counts if OPTIONS[name] not in corrected)
            notes.append(f"The {other} have no efficiency, and are not corrected.")
        lost = [option for option in OPTIONS.values() if (self.origin.toy or {}).get(option) not in (None, "1")]
        if missed := [option for option in lost if option not in corrected]:
            notes.append(f"These toys lost particles, which is not corrected here: {listing(missed)} is not given.")
        return notes

    @property
    def efficiencies(self) -> dict[str, str]:
        """The efficiencies that an analysis corrects for, by the name of their option."""
        per_track = {k: v for k, v in (self.origin.selection or {}).items() if k in OPTIONS.values()}
        return per_track | {OPTIONS[name]: text for name, text in self.efficiency.expressions.items()}

    @property
    def multiplicity_expression(self) -> str | None:
        return (self.origin.selection or {}).get("multiplicity")

    def describe(self) -> dict[str, Any]:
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
    ) -> "CountTable":
        """With other efficiencies for ``protons`` or ``antiprotons``, in the multiplicity at most.

        ``maps`` also replace those of the same name in the efficiencies that it has.
        """
        chosen = {name: value for name, value in given.items() if value is not None}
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

    def __add__(self, other: "CountTable") -> "CountTable":
        from .merging import merge

        return merge([self, other]) if isinstance(other, CountTable) else NotImplemented

    def __radd__(self, other: object) -> "CountTable":
        return self if other == 0 else NotImplemented  # lets sum() start

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CountTable) and all(
            getattr(self, name) == getattr(other, name)
            for name in ("cells", "has_multiplicity", "volume_cells", "variations")
        )

    def __repr__(self) -> str:
        from ..result.views import text_of, view_of_table

        return text_of(view_of_table(self))

    def _repr_html_(self) -> str:
        from ..result.views import html_of, view_of_table

        return html_of(view_of_table(self))


def check_counts(names: list[str], corrected: Iterable[str] = ()) -> None:
    """Refuse a set of counts, or of their efficiencies, that makes no table."""
    if not names or ("net" in names and len(names) > 1):
        raise InputError("Give protons, with or without antiprotons, or else only net.")
    for name in corrected:
        if name not in names:
            raise InputError(f"{OPTIONS[name]} needs the number of {name}, but there is only {listing(names)}.")


def checked_columns(arrays: Mapping[str, np.ndarray], place: Any) -> tuple[dict[str, np.ndarray], int]:
    """Per-event values as integer columns, and how many multiplicities were floored."""
    columns, floored = {}, 0
    for name, values in arrays.items():
        with located(name):
            columns[name], count = (
                (volume_keys(values, place), 0) if name == "volume" else as_counts(name, values, place)
            )
        floored += count
    return columns, floored


def layers(names: Iterable[str]) -> list[list[str]]:
    """The columns of the main cells, then those of the ``volume_cells``."""
    counts = [name for name in COUNT_NAMES if name in names]
    by_volume = [["volume", *counts], ["multiplicity", "volume"]] if "volume" in names else []
    return [["multiplicity", *counts], *by_volume]
