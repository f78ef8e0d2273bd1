"""Count tables from histograms, and back."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..basics import limits
from ..basics.axes import AXES
from ..basics.errors import InputError, listing
from ..rootio.histograms import Axis, Histogram, first_integers
from ..rootio.scaling import scale_of, unscaled
from ..series.species import PROTON_COUNTS
from .cells import Cells
from .origin import Origin
from .percentile_axis import is_titled_as_percentile, percentile_bins
from .subsamples import Subsamples
from .table import CountTable
from .values import check_counts, checked_columns, layers

if TYPE_CHECKING:
    import hist

    DenseHistogram = hist.Hist[Any]

# The content at which a bin of each kind of ROOT histogram stops counting.
SATURATION = {"C": 2**7 - 1, "S": 2**15 - 1, "I": 2**31 - 1, "F": 2**24}
AXIS_LETTERS = "xyzt"
_TITLES = {
    "subsample": r"sub_?sample|^sample",
    "net": r"\bnet|_net|\bdelta|Δ|n_?\{?p\}?\s*-",
    "antiprotons": r"anti|bar(?!rel|yon)",
    "protons": r"proton|^n_?\{?p\}?$",
    "multiplicity": r"mult|n_?\{?ch|^m$",
}
_HOW_TO_NAME = "Options such as --net x name them."


def to_histogram(table: CountTable) -> "DenseHistogram":
    """The counts of a table as a dense histogram with an axis for each column."""
    import hist

    columns = table.to_columns()
    counts = columns.pop("count")
    axes: list[Any] = []
    for name, values in columns.items():
        if name == "centrality" and table.bin_edges is not None:
            axes.append(hist.axis.Variable(table.bin_edges, name=name))
        elif name in AXES and (steps := AXES[name].steps) > 1:
            values += 0.5 / steps
            end = 100 if name == "centrality" else math.ceil(values.max(initial=1))
            axes.append(hist.axis.Regular(end * steps, 0, end, name=name))
        else:  # growing axes add across different ranges
            span = (int(values.min()), int(values.max()) + 1) if len(values) else (0, 1)
            axes.append(hist.axis.Integer(*span, name=name, growth=True))
    size = math.prod(axis.size for axis in axes)
    if size > limits.HISTOGRAM_CELLS:
        raise InputError(
            f"A dense histogram of this table has {size:,} bins, and the limit is {limits.HISTOGRAM_CELLS:,}. "
            "to_columns() gives the occupied cells."
        )
    # Doubles are exact to 2⁵³, and uproot can write them.
    histogram: DenseHistogram = hist.Hist(*axes)
    histogram.fill(*columns.values(), weight=counts)
    return histogram


def from_histogram(histogram: Histogram, axes: list[str] | None, *, force: bool = False) -> CountTable:
    """The table of a histogram of event counts.

    ``axes`` names its axes, or is None if they are to be guessed. Overflow is an error, unless ``force`` leaves it out
    with a note. So is a factor that all contents share, unless the histogram proves it or ``force`` keeps it.
    """
    if len(histogram.axes) > len(AXIS_LETTERS) or (len(histogram.axes) > 3 and "subsample" not in (axes or ())):
        raise InputError(
            f"The histogram has {len(histogram.axes)} axes. Project it on the multiplicity and the counts."
        )
    if histogram.is_profile:
        raise InputError("This is a profile, which holds means and not counts of events.")
    histogram, notes = _without_scale(histogram, force)
    _check_contents(histogram)
    if axes is None:
        axes, guessed = _guess_axes(histogram)
        if guessed:
            taken = listing(f"{letter} = {name}" for letter, name in zip(AXIS_LETTERS, axes, strict=False))
            notes.append(f"The histogram's axes were taken as {taken}. {_HOW_TO_NAME}")
    _check_names(axes, len(histogram.axes))

    selection, tallies, named = None, {}, {}
    if "centrality" in axes:
        place = axes.index("centrality")
        edges, lows, remarks = percentile_bins(histogram.axes[place])
        # Beyond this axis lie events of no class, which bias nothing.
        percent = np.append(lows, np.nan)[histogram.bins[place]]
        tallies["no_percentile"] = round(histogram.contents[np.isnan(percent)].sum())
        histogram = _only(histogram, ~np.isnan(percent))
        named["centrality"] = percent[~np.isnan(percent)][histogram.inside]
        selection, notes = {"centrality": AXIS_LETTERS[place], "bin_edges": edges.tolist()}, notes + remarks
    tallies["overflow"] = round(histogram.contents[~histogram.inside].sum())
    if tallies["overflow"]:
        problem = f"{tallies['overflow']:,} events lie in the histogram's underflow or overflow"
        if not force:
            raise InputError(
                f"{problem}, where their counts are unknown. Refill it with wider axes, "
                "or leave them out with --force, which biases the cumulants."
            )
        notes.append(f"{problem}, and were left out.")

    histogram = _only(histogram, histogram.inside)
    counts = histogram.contents.astype(np.int64)
    for name, axis, bins, letter in zip(axes, histogram.axes, histogram.bins, AXIS_LETTERS, strict=False):
        if name != "centrality":
            named[name] = _integers(axis, bins, letter)
    columns = {"multiplicity": np.zeros_like(counts)} | checked_columns(named, lambda _: "a filled bin")[0]
    (names,) = layers(columns)
    subsamples = None
    if "subsample" in axes:
        subsamples = Subsamples.of(Cells.tally({name: columns[name] for name in ("subsample", *names)}, counts))
    return CountTable(
        Cells.tally({name: columns[name] for name in names}, counts),
        Origin(selection, tallies=tallies, notes=tuple(notes)),
        bool({"multiplicity", "centrality"} & set(axes)),
        subsamples=subsamples,
    )


def _only(histogram: Histogram, kept: np.ndarray) -> Histogram:
    """The histogram with only some of its filled bins."""
    return replace(histogram, bins=histogram.bins[:, kept], contents=histogram.contents[kept], variances=None)


def _check_names(axes: list[str], dimensions: int) -> None:
    known = ("multiplicity", "centrality", *PROTON_COUNTS, "subsample")
    if (
        len(set(axes) & set(known)) != dimensions
        or len(axes) != dimensions
        or {"multiplicity", "centrality"} <= {*axes}
    ):
        raise InputError(
            f"The {dimensions} axes need different names out of {listing(known)}, with only one of the first two, "
            f"not {axes}."
        )
    check_counts([name for name in axes if name in PROTON_COUNTS])


def _without_scale(histogram: Histogram, force: bool) -> tuple[Histogram, list[str]]:
    """The histogram as it was before it was scaled by a whole number, and a note if it was."""
    factor, is_certain = scale_of(histogram)
    if is_certain:
        return unscaled(histogram, factor)
    problem = f"Every bin holds a multiple of {factor}, so the histogram seems scaled, or added to itself"
    if not force:
        raise InputError(f"{problem}. Its errors would be too small. Undo that, or take it as it is with --force.")
    return histogram, [f"{problem}. If it is, the errors are too small."]


def _check_contents(histogram: Histogram) -> None:
    """Refuse a histogram whose bins do not hold plain counts of events."""
    everything = histogram.contents
    good = (everything >= 0) & (everything == np.floor(everything)) & np.isfinite(everything)
    weighted = "It is weighted or scaled, and cumulants need counts of events."
    if not good.all():
        raise InputError(f"The histogram has the non-integer or negative content {everything[~good][0]:g}. {weighted}")
    ceiling = SATURATION.get(histogram.storage, 2**53)
    if everything.max(initial=0) >= ceiling:
        raise InputError(
            f"The histogram is saturated: a bin holds {everything.max():,.0f}, and a bin of type {histogram.storage} "
            f"stops counting at {ceiling:,}. Refill it with doubles."
        )
    variances = histogram.variances
    if variances is not None and not np.allclose(variances, everything, rtol=1e-6, atol=0):
        raise InputError(f"The histogram's errors are not those of plain counts. {weighted}")


def _integers(axis: Axis, bins: np.ndarray, letter: str) -> np.ndarray:
    """The one integer in each of ``bins``, whether it lies at the centre or at the lower edge."""
    if axis.labels is not None:
        return _labelled_integers(axis, bins, letter)
    edges = axis.edges
    first = first_integers(edges)
    wrong = bins[np.diff(first)[bins] != 1]
    if len(wrong):
        raise InputError(
            f"The bin [{edges[wrong[0]]:g}, {edges[wrong[0] + 1]:g}) of the {letter} axis does not hold exactly one "
            "integer. Bins must have width 1; --bin-width widens them afterwards. "
            f"If it is the centrality in percent, give --centrality {letter}."
        )
    return np.asarray(first[bins])


def _labelled_integers(axis: Axis, bins: np.ndarray, letter: str) -> np.ndarray:
    """The integers that the labels of ``bins`` state."""
    filled, places = np.unique(bins, return_inverse=True)
    values = [axis.labelled_number(number) for number in filled]
    if None in values:
        label = (axis.labels or ())[filled[values.index(None)]]
        raise InputError(f"The {letter} axis has labels, and that of a filled bin is no whole number: {label!r}.")
    return np.array(values, dtype=np.int64)[places]


def _guess_axes(histogram: Histogram) -> tuple[list[str], bool]:
    """A name for each axis, from its title or else from its values, and whether any name was guessed."""
    names: list[str | None] = []
    exact = True
    for axis in histogram.axes:
        texts = axis.titles
        exact &= texts[0] in (*_TITLES, "centrality")
        matches = (name for text in texts for name, p in _TITLES.items() if re.search(p, str(text), re.IGNORECASE))
        names.append("centrality" if is_titled_as_percentile(axis) else next(matches, None))
    inside = _only(histogram, histogram.inside)
    values = [
        bins if name == "centrality" else _integers(axis, bins, letter)
        for name, axis, bins, letter in zip(names, inside.axes, inside.bins, AXIS_LETTERS, strict=False)
    ]
    signed = [axis.edges[0] <= -1 or (v < 0).any() for axis, v in zip(histogram.axes, values, strict=True)]
    if len(names) == 2 and names == [None, None]:
        means = [float(np.abs(v) @ inside.contents) for v in values]
        swapped = signed[0] if signed[0] != signed[1] else means[1] > 2 * means[0]
        names[int(swapped)] = "multiplicity"
    spare = spare_names([name for name in names if name], len(names))
    out = [name or spare.pop(0) for name in names]
    if len(out) - ("subsample" in out) < 3 and "antiprotons" not in out:
        for i, name in enumerate(out):
            if name == "protons" and ((values[i] < 0).any() or (signed[i] and names[i] is None)):
                out[i] = "net"
    return out, not exact


def spare_names(taken: Collection[str], dimensions: int) -> list[str]:
    """The names that the axes without one get, in their order."""
    has_axis = dimensions == 1 or "centrality" in taken
    usual = [*([] if has_axis else ["multiplicity"]), "protons", "antiprotons", "subsample"]
    return [name for name in usual if name not in taken]
