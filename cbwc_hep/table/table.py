"""The count table."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ..disk import PathLike
from ..errors import InputError, listing
from ..expressions.columns import as_column
from ..formatting import html_of, text_of
from ..rootio.histograms import as_histogram
from .cells import Cells
from .contents import TableContents
from .histograms import from_histogram, to_histogram
from .merging import Total
from .notes import notes_on
from .origin import Origin
from .storage import load_parts, write_parts
from .values import COUNT_NAMES, check_counts, checked_columns, layers
from .views import view_of_table

if TYPE_CHECKING:
    from .histograms import DenseHistogram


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
    def from_hist(cls, histogram: object, *, axes: Iterable[str] | None = None) -> "CountTable":
        """From a histogram of hist, boost-histogram or uproot, with one integer in each bin.

        ``axes`` names each axis: ``multiplicity``, ``protons``, ``antiprotons`` or ``net``. By default
        they are told from their names and contents, and a note says how.
        """
        return from_histogram(cls, as_histogram(histogram), None if axes is None else list(axes))

    def to_hist(self) -> "DenseHistogram":
        """The counts as a dense histogram with named integer axes, without efficiencies or variations."""
        return to_histogram(self)

    def save(self, path: PathLike) -> None:
        """Write a ROOT file, atomically. ``hadd`` of such files is a valid table."""
        write_parts(path, [self])

    @classmethod
    def load(cls, path: PathLike, *, force: bool = False) -> "CountTable":
        """Read a saved table. ``force`` accepts a ``hadd`` of parts that :func:`merge` would refuse."""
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
    """The sum of tables, or of saved tables.

    Tables with different selections, or with entries in common, are refused unless ``force`` is set.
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
