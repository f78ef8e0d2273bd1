"""The count table.

The modules that read, write, add and show tables need this class, so it imports them when called.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.axes import AXES, axis_of
from ..basics.disk import PathLike
from ..basics.errors import InputError, listing
from ..basics.formatting import html_of, text_of
from ..expressions.columns import as_column
from ..expressions.nodes import PLAIN_NAME
from ..rootio.histograms import as_histogram
from ..schemas import InputRecord, Settings
from ..series.runs import run_starts
from ..series.species import PROTON_COUNTS
from .by_run import ByRun
from .cells import Cells
from .efficiency.deferred import Efficiency
from .efficiency.options import OPTIONS
from .origin import Origin, negative_tally
from .species_sums import SpeciesSums, Summed
from .subsamples import Subsamples
from .values import check_counts, checked_columns, layers
from .weights import DeferredWeights

if TYPE_CHECKING:
    from .hist_form import DenseHistogram


@dataclass(frozen=True, eq=False, repr=False)
class CountTable:
    """The exact number of events in each cell (multiplicity, protons, antiprotons).

    Of further species and of pairs it holds, at each multiplicity, the sums from which their cumulants follow.
    Make one with :func:`fill`, :meth:`from_arrays`, :meth:`from_hist` or :meth:`load`; the constructor
    is internal. Tables add with ``+``, in any order. Two are equal if their counts are.

    >>> import cbwc_hep as cb
    >>> table = cb.CountTable.from_arrays([7, 7, 9], [2, 2, 3], [0, 0, 1])
    >>> (table + table).to_columns()["count"].tolist()
    [4, 2]
    """

    cells: Cells
    origin: Origin = field(default_factory=Origin)
    has_multiplicity: bool = True
    efficiency: Efficiency = field(default_factory=Efficiency)
    species_sums: SpeciesSums | None = None
    # For a known volume: the cells (volume, counts) and (multiplicity, volume).
    volume_cells: tuple[Cells, ...] = ()
    variations: dict[str, CountTable] = field(default_factory=dict)
    # A table, with its own variations, for each value of the option or definition ``scanned``.
    scan: dict[float, CountTable] = field(default_factory=dict)
    scanned: str | None = None
    # For a known volume: the same sums as ``species_sums``, at each volume.
    volume_sums: SpeciesSums | None = None
    subsamples: Subsamples | None = None
    # Weights that depend on the multiplicity alone. Any others are in the sums.
    deferred_weights: DeferredWeights | None = None
    # Only the table that qa fills for itself has this.
    by_run: ByRun | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle. In those of release 0.3 the sums are called ``track_sums``."""
        vars(self).update({"species_sums" if name == "track_sums" else name: value for name, value in state.items()})

    @property
    def summed(self) -> Summed:
        """The species and pairs whose sums were made in the fill."""
        summed = Summed() if self.species_sums is None else self.species_sums.summed
        tallies = self.origin.tallies
        return summed.with_negative(
            [member.name for member in summed.added if tallies.get(negative_tally(member.name))]
        )

    @property
    def event_weights(self) -> str | None:
        """The expression of the weights that the fill has applied to each event."""
        return (self.origin.selection or {}).get("weights")

    @property
    def has_weights(self) -> bool:
        return self.event_weights is not None or self.deferred_weights is not None

    @property
    def has_trials(self) -> bool:
        """Whether the variations are trials, in each of which all sources vary at once."""
        return "trials" in (self.origin.selection or {})

    def weight_sums(self) -> tuple[np.ndarray, np.ndarray]:
        """Σ w and Σ w² at each occupied multiplicity, for the weights that the fill has applied."""
        if self.event_weights is None or self.species_sums is None:
            events = np.add.reduceat(self.cells.counts, run_starts(self.cells.columns["multiplicity"])).astype(float)
            return events, events
        powers = next(iter(self.species_sums.sums.values())).powers
        return powers[0, 0], powers[1, 0]

    def with_parts(self) -> Iterator[CountTable]:
        """This table, and then the tables of all its variations and windows."""
        yield self
        for part in (*self.variations.values(), *self.scan.values()):
            yield from part.with_parts()

    @property
    def axis(self) -> str:
        """What the events are binned in: ``multiplicity``, ``centrality``, ``impact_parameter`` or ``participants``."""
        return axis_of(self.origin.selection or {}).name

    @property
    def bin_edges(self) -> list[float] | None:
        """For a histogram against the centrality, the edges of its bins. Each event is stored at the lower one."""
        return (self.origin.selection or {}).get("bin_edges")

    def on_axis(self, stored: np.ndarray) -> np.ndarray:
        """Stored values of the first column in the user's units, such as percent for a centrality."""
        return AXES[self.axis].in_units(stored)

    def for_corrections(self, stored: np.ndarray) -> np.ndarray:
        """The same, where a weight or an efficiency is evaluated. For a histogram that is the middle of each bin."""
        if self.bin_edges is None:
            return self.on_axis(stored)
        edges = np.array(self.bin_edges)
        return np.asarray(
            ((edges[:-1] + edges[1:]) / 2)[np.searchsorted(edges, self.on_axis(stored), side="right") - 1]
        )

    def to_columns(self) -> dict[str, np.ndarray]:
        """Give the occupied cells as columns, which ``pandas.DataFrame`` accepts.

        Returns:
            An array for the multiplicity and for each count, and the array ``count`` with the unweighted events in
            each cell.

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
        """The names of the counts that the table's cells hold, such as ``protons`` and ``antiprotons``."""
        return list(self.cells.columns)[1:]

    @property
    def inputs(self) -> list[InputRecord]:
        """The path, UUID, tree and ranges of entries of each input."""
        return [
            {"path": s.path, "uuid": s.uuid, "name": s.name, "ranges": [list(span) for span in s.ranges]}
            for s in self.origin.inputs
        ]

    @property
    def efficiencies(self) -> dict[str, str]:
        """The efficiencies of protons and antiprotons that an analysis corrects for, by the name of their option."""
        per_track = {k: v for k, v in (self.origin.selection or {}).items() if k in OPTIONS.values()}
        return per_track | {OPTIONS[name]: self.spelled(text) for name, text in self.efficiency.expressions.items()}

    def spelled(self, expression: str) -> str:
        """An expression in ``multiplicity``, rewritten with the name of this table's axis."""
        return re.sub(r"\bmultiplicity\b", self.axis, expression)

    @property
    def multiplicity_expression(self) -> str | None:
        """The expression that gave the multiplicity or the centrality, if the table came from a selection."""
        return (self.origin.selection or {}).get(self.axis)

    def has_other_multiplicity(self, other: CountTable) -> bool:
        """Whether the two tables differ in the expression of their multiplicity, or in what that refers to."""
        return self._definition_of_multiplicity() != other._definition_of_multiplicity()

    def _definition_of_multiplicity(self) -> dict[str, str]:
        selection = self.origin.selection or {}
        known = {name: str(limit) for name, limit in selection.get("acceptance", {}).items()}
        known |= selection.get("map", {}) | selection.get("list", {}) | selection.get("define", {})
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

    @classmethod
    def from_arrays(
        cls,
        multiplicity: ArrayLike,
        protons: ArrayLike | None = None,
        antiprotons: ArrayLike | None = None,
        *,
        net: ArrayLike | None = None,
        volume: ArrayLike | None = None,
    ) -> CountTable:
        """Count events that are in memory, as NumPy or awkward arrays or as lists.

        Args:
            multiplicity: The multiplicity of each event. A fractional one is floored.
            protons: The number of protons in each event.
            antiprotons: The number of antiprotons in each event.
            net: The net-proton number, in place of the two separate numbers.
            volume: The true volume of each simulated event, for :func:`diagnose`.

        Returns:
            The table of these events.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.CountTable.from_arrays([310, 310, 402], [20, 25, 31], [6, 5, 9]).events
            3
        """
        given = {"multiplicity": multiplicity, "protons": protons, "antiprotons": antiprotons, "net": net}
        arrays = {}
        for name, array in (given | {"volume": volume}).items():
            if array is not None or name == "multiplicity":
                arrays[name] = as_column(name, array).per_event(name)
        check_counts([name for name in PROTON_COUNTS if name in arrays])
        if len({len(values) for values in arrays.values()}) > 1:
            raise InputError(f"The lengths differ: {listing(f'{k} has {len(v)}' for k, v in arrays.items())}.")
        columns, floored = checked_columns(arrays, "event {}".format)
        main, *by_volume = (Cells.tally({name: columns[name] for name in names}) for names in layers(columns))
        return cls(main, Origin(tallies={"floored": floored}), volume_cells=tuple(by_volume))

    @classmethod
    def from_hist(cls, histogram: object, *, axes: Iterable[str] | None = None, force: bool = False) -> CountTable:
        """Make a table from a histogram of event counts that has one integer in each bin, or percentiles.

        Args:
            histogram: A histogram of hist, boost-histogram, uproot or PyROOT, with up to three axes.
            axes: The name of each axis: ``multiplicity``, ``centrality``, ``protons``, ``antiprotons``, ``net`` or
                ``subsample``. By default they are told from their titles and contents, and a note says how.
            force: Leave out the events in the overflow, and take a histogram that seems scaled as it is.

        Returns:
            The table of the histogram's events.

        Example:
            >>> import hist
            >>> import cbwc_hep as cb
            >>> histogram = hist.Hist.new.Integer(0, 500).Integer(-10, 50).Double().fill([310, 402], [14, 22])
            >>> cb.CountTable.from_hist(histogram, axes=["multiplicity", "net"]).counts
            ['net']
        """
        from .hist_form import from_histogram

        names = None if axes is None else list(axes)
        return cls(**vars(from_histogram(as_histogram(histogram), names, force=force)))

    def to_hist(self) -> DenseHistogram:
        """Give the counts as a dense histogram, without weights, efficiencies or variations.

        Returns:
            A ``hist.Hist`` with a named integer axis for the multiplicity and for each count.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.CountTable.from_arrays([7, 7, 9], [2, 2, 3]).to_hist().project("multiplicity").values().tolist()
            [2.0, 0.0, 1.0]
        """
        from .hist_form import to_histogram

        return to_histogram(self)

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write the table as a ROOT file, which appears whole or not at all. ``hadd`` can add such files.

        Args:
            path: The file to write.
            force: Also replace a ROOT file that is no table.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.CountTable.from_arrays([7, 9], [2, 3]).save("table.root")
        """
        from .storage import check_table_path, write_parts

        check_table_path(path, [counted.path for counted in self.origin.inputs], force)
        write_parts(path, [self])

    @classmethod
    def load(cls, path: PathLike, *, force: bool = False) -> CountTable:
        """Read a saved table.

        Args:
            path: A file that :meth:`save`, :func:`fill` or ``hadd`` wrote.
            force: Accept an ``hadd`` of tables that :func:`merge` would refuse.

        Returns:
            The table, with its variations and its scan.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.CountTable.from_arrays([7, 9], [2, 3]).save("table.root")
            >>> cb.CountTable.load("table.root").events
            2
        """
        from .merging import load

        return load(path, force)

    def __eq__(self, other: object) -> bool:
        compared = ("cells", "has_multiplicity", "volume_cells", "variations", "scan")
        if not isinstance(other, CountTable) or any(getattr(self, name) != getattr(other, name) for name in compared):
            return False
        # The cells tell nothing of further species, nor of weights.
        own, others = (
            set(table.species_sums.sums if table.event_weights and table.species_sums else table.summed.further_names)
            for table in (self, other)
        )
        if own != others or self.species_sums is None or other.species_sums is None:
            return own == others
        return all(self.species_sums.has_same_moments(other.species_sums, name) for name in own)

    def __add__(self, other: CountTable) -> CountTable:
        from .merging import merge

        return merge([self, other]) if isinstance(other, CountTable) else NotImplemented

    def __radd__(self, other: object) -> CountTable:
        return self if other == 0 else NotImplemented  # lets sum() start

    @property
    def notes(self) -> list[str]:
        """What a reader of the results should know."""
        from .notes import notes_on

        return notes_on(self)

    def __repr__(self) -> str:
        from .views import view_of_table

        return text_of(view_of_table(self))

    def _repr_html_(self) -> str:
        from .views import view_of_table

        return html_of(view_of_table(self))
