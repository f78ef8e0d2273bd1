"""Count tables from histograms, and back."""

import math
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from ..basics import limits
from ..basics.errors import InputError, listing
from ..basics.limits import STEPS_PER_PERCENT
from ..rootio.histograms import Axis, Histogram, first_integers
from ..rootio.scaling import scale_of, unscaled
from ..series.species import PROTON_COUNTS
from .cells import Cells
from .origin import Origin
from .table import CountTable
from .values import check_counts, checked_columns

if TYPE_CHECKING:
    import hist

    DenseHistogram = hist.Hist[Any]

# The content at which a bin of each kind of ROOT histogram stops counting.
SATURATION = {"C": 2**7 - 1, "S": 2**15 - 1, "I": 2**31 - 1, "F": 2**24}
_TITLES = {
    "net": r"\bnet|_net|\bdelta|Δ|n_?\{?p\}?\s*-",
    "antiprotons": r"anti|bar",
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
        if name == "centrality":
            values += 0.5 / STEPS_PER_PERCENT
            axes.append(hist.axis.Regular(100 * STEPS_PER_PERCENT, 0, 100, name=name))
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
    if len(histogram.axes) > 3:
        raise InputError(
            f"The histogram has {len(histogram.axes)} axes. Project it on the multiplicity and the counts."
        )
    if histogram.is_profile:
        raise InputError("This is a profile, which holds means and not counts of events.")
    histogram, notes = _without_scale(histogram, force)
    _check_contents(histogram)
    inside = histogram.inside
    overflow = round(histogram.contents[~inside].sum())
    if overflow:
        problem = f"{overflow:,} events lie in the histogram's underflow or overflow"
        if not force:
            raise InputError(
                f"{problem}, where their counts are unknown. Refill it with wider axes, "
                "or leave them out with --force, which biases the cumulants."
            )
        notes.append(f"{problem}, and were left out.")
    bins, counts = histogram.bins[:, inside], histogram.contents[inside].astype(np.int64)
    values = [_integers(axis, index, name) for axis, index, name in zip(histogram.axes, bins, "xyz", strict=False)]
    if axes is None:
        axes, guessed = _guess_axes(histogram, values, counts)
        if guessed:
            taken = listing(f"{letter} = {name}" for letter, name in zip("xyz", axes, strict=False))
            notes.append(f"The histogram's axes were taken as {taken}. {_HOW_TO_NAME}")
    known = ("multiplicity", *PROTON_COUNTS)
    if len(set(axes) & set(known)) != len(values) or len(axes) != len(values):
        raise InputError(f"The {len(values)} axes need different names out of {listing(known)}, not {axes}.")
    check_counts([name for name in axes if name != "multiplicity"])
    named = {"multiplicity": np.zeros_like(counts)} | dict(zip(axes, values, strict=True))
    columns, _ = checked_columns({name: named[name] for name in known if name in named}, lambda _: "a filled bin")
    origin = Origin(tallies={"overflow": overflow}, notes=tuple(notes))
    return CountTable(Cells.tally(columns, counts), origin, "multiplicity" in axes)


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
            "integer. Bins must have width 1; --bin-width widens them afterwards."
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


def _guess_axes(histogram: Histogram, values: list[np.ndarray], counts: np.ndarray) -> tuple[list[str], bool]:
    """A name for each axis, from its title or else from its values, and whether any name was guessed."""
    names: list[str | None] = []
    exact = True
    for axis in histogram.axes:
        texts = axis.titles
        exact &= texts[0] in _TITLES
        matches = (name for text in texts for name, p in _TITLES.items() if re.search(p, str(text), re.IGNORECASE))
        names.append(next(matches, None))
    signed = [axis.edges[0] <= -1 or (v < 0).any() for axis, v in zip(histogram.axes, values, strict=True)]
    if len(names) == 2 and names == [None, None]:
        means = [float(np.abs(v) @ counts.astype(float)) for v in values]
        swapped = signed[0] if signed[0] != signed[1] else means[1] > 2 * means[0]
        names[int(swapped)] = "multiplicity"
    usual = ["protons"] if len(names) == 1 else ["multiplicity", "protons", "antiprotons"]
    spare = [name for name in usual if name not in names]
    out = [name or spare.pop(0) for name in names]
    if len(out) < 3 and "antiprotons" not in out:
        for i, name in enumerate(out):
            if name == "protons" and ((values[i] < 0).any() or (signed[i] and names[i] is None)):
                out[i] = "net"
    return out, not exact
