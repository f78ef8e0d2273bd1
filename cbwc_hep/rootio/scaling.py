"""Telling that a histogram of counts was multiplied by a whole number, which would make its errors too small."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .histograms import Histogram

# So many bins are all even by chance once in 10⁹ histograms.
_FEWEST_BINS_TO_SUSPECT = 30


class Scale(NamedTuple):
    """A ``factor`` that all contents share. It is certain if the histogram's entries or errors show it too."""

    factor: int
    is_certain: bool


def scale_of(histogram: Histogram) -> Scale:
    """The whole number by which a histogram seems to have been scaled, which is 1 for most."""
    contents, variances = histogram.contents, histogram.variances
    if not len(contents) or not ((contents > 0) & (contents < 2**53) & (contents == np.floor(contents))).all():
        return Scale(1, is_certain=True)
    common = int(np.gcd.reduce(contents.astype(np.int64)))
    # Scaling multiplies the contents by the factor, the variances by its square, and leaves the entries.
    # SetBinContent counts one entry for each bin, so bins that all hold the same prove nothing by their entries.
    are_different = contents.min() < contents.max()
    witnesses = [contents.sum() / histogram.entries] if histogram.entries and are_different else []
    if variances is not None and np.allclose(variances / contents, variances[0] / contents[0], rtol=1e-6, atol=0):
        witnesses.append(float(variances[0] / contents[0]))
    for factor in witnesses:
        if factor > 1 and float(factor).is_integer() and common % int(factor) == 0:
            return Scale(int(factor), is_certain=True)
    if common > 1 and are_different and len(contents) >= _FEWEST_BINS_TO_SUSPECT:
        return Scale(common, is_certain=False)
    return Scale(1, is_certain=True)


def unscaled(histogram: Histogram, factor: int) -> tuple[Histogram, list[str]]:
    """The histogram as it was before it was scaled by a ``factor``, and a note unless that is 1."""
    if factor == 1:
        return histogram, []
    variances = histogram.variances
    if variances is not None:
        # A histogram that has no errors of its own gives its contents as their variances.
        variances = None if np.array_equal(variances, histogram.contents) else variances / factor**2
    note = f"The histogram was scaled by {factor}, so its contents were divided by that."
    return replace(histogram, contents=histogram.contents / factor, variances=variances), [note]
