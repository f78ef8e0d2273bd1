"""The count table."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ..basics.disk import PathLike
from ..basics.errors import InputError, listing
from ..basics.formatting import html_of, text_of
from ..expressions.columns import as_column
from ..rootio.histograms import as_histogram
from .cells import Cells
from .contents import TableContents
from .hist_form import from_histogram, to_histogram
from .merging import Total
from .notes import notes_on
from .origin import Origin
from .storage import load_parts, write_parts
from .values import COUNT_NAMES, check_counts, checked_columns, layers
from .views import view_of_table

if TYPE_CHECKING:
    from .hist_form import DenseHistogram


class CountTable(TableContents):
    """The exact number of events in each cell (multiplicity, protons, antiprotons).

    Make one with :func:`fill`, :meth:`from_arrays`, :meth:`from_hist` or :meth:`load`; the constructor
    is internal. Tables add with ``+``, in any order. Two are equal if their counts are.

    >>> table = CountTable.from_arrays([7, 7, 9], [2, 2, 3], [0, 0, 1])
    >>> (table + table).to_columns()["count"].tolist()
    [4, 2]
    """

    variations: dict[str, "CountTable"]
    scan: dict[float, "CountTable"]

    @classmethod
    def from_arrays(
        cls,
        multiplicity: ArrayLike,
        protons: ArrayLike | None = None,
        antiprotons: ArrayLike | None = None,
        *,
        net: ArrayLike | None = None,
        volume: ArrayLike | None = None,
    ) -> "CountTable":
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
            >>> CountTable.from_arrays([310, 310, 402], [20, 25, 31], [6, 5, 9]).events
            3
        """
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
    def from_hist(cls, histogram: object, *, axes: Iterable[str] | None = None) -> "CountTable":
        """Make a table from a histogram of event counts that has one integer in each bin.

        Args:
            histogram: A histogram of hist, boost-histogram or uproot, with up to three axes.
            axes: The name of each axis: ``multiplicity``, ``protons``, ``antiprotons`` or ``net``. By default they
                are told from their titles and contents, and a note says how.

        Returns:
            The table of the histogram's events.

        Example:
            >>> import hist
            >>> histogram = hist.Hist.new.Integer(0, 500).Integer(-10, 50).Double().fill([310, 402], [14, 22])
            >>> CountTable.from_hist(histogram, axes=["multiplicity", "net"]).counts
            ['net']
        """
        return from_histogram(cls, as_histogram(histogram), None if axes is None else list(axes))

    def to_hist(self) -> "DenseHistogram":
        """Give the counts as a dense histogram, without efficiencies or variations.

        Returns:
            A ``hist.Hist`` with a named integer axis for the multiplicity and for each count.

        Example:
            >>> CountTable.from_arrays([7, 7, 9], [2, 2, 3]).to_hist().project("multiplicity").values().tolist()
            [2.0, 0.0, 1.0]
        """
        return to_histogram(self)

    def save(self, path: PathLike) -> None:
        """Write the table as a ROOT file, which appears whole or not at all. ``hadd`` can add such files.

        Args:
            path: The file to write.

        Example:
            >>> CountTable.from_arrays([7, 9], [2, 3]).save("table.root")
        """
        write_parts(path, [self])

    @classmethod
    def load(cls, path: PathLike, *, force: bool = False) -> "CountTable":
        """Read a saved table.

        Args:
            path: A file that :meth:`save`, :func:`fill` or ``hadd`` wrote.
            force: Accept an ``hadd`` of tables that :func:`merge` would refuse.

        Returns:
            The table, with its variations and its scan.

        Example:
            >>> CountTable.from_arrays([7, 9], [2, 3]).save("table.root")
            >>> CountTable.load("table.root").events
            2
        """
        return merge([path], force=force)

    def __add__(self, other: "CountTable") -> "CountTable":
        return merge([self, other]) if isinstance(other, CountTable) else NotImplemented

    def __radd__(self, other: object) -> "CountTable":
        return self if other == 0 else NotImplemented  # lets sum() start

    @property
    def notes(self) -> list[str]:
        """What a reader of the results should know."""
        return notes_on(self)

    def __repr__(self) -> str:
        return text_of(view_of_table(self))

    def _repr_html_(self) -> str:
        return html_of(view_of_table(self))


def merge(tables: Iterable[CountTable | PathLike], *, force: bool = False) -> CountTable:
    """Add count tables.

    Args:
        tables: The tables, or the files that they were saved in.
        force: Also add tables that have different selections or entries in common, which are otherwise refused.

    Returns:
        The table of all the events.

    Example:
        >>> merge([CountTable.from_arrays([7], [2]), CountTable.from_arrays([7, 9], [2, 3])]).events
        3
    """
    total: Total[CountTable] = Total(force)
    for table in [tables] if isinstance(tables, str | os.PathLike | CountTable) else tables:
        if isinstance(table, CountTable):
            total.add(table)
        else:
            for name, part in load_parts(CountTable, table):
                total.add(part, name)
    if not total:
        raise InputError("There are no tables to merge.")
    return total.table()
