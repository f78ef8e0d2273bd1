"""The axis of a histogram that runs over the centrality in percent, as ALICE's tasks fill it."""

import re

import numpy as np

from ..basics.axes import CENTRALITY
from ..basics.errors import InputError
from ..rootio.histograms import Axis

# An axis in percent may go a little beyond 100, for events without a centrality.
_HIGHEST_END = 120
# One that is only titled "centrality" may number the classes, as STAR's does, and then ends below this.
_LOWEST_END = 20


def is_titled_as_percentile(axis: Axis) -> bool:
    title = " ".join(axis.titles)
    # A percent sign after a number, as in "RefMult, 0-80%", is no unit.
    if re.search(r"(?<!\d)(?<!\d )%|percent", title, re.IGNORECASE):
        return bool(axis.edges[-1] <= _HIGHEST_END)
    is_centrality = re.search(r"centrality|(?<![a-z])f?cent(?!er|r)", title, re.IGNORECASE)
    return bool(is_centrality) and _LOWEST_END <= axis.edges[-1] <= _HIGHEST_END


def percentile_bins(axis: Axis) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The edges in percent that a table can keep, the lower one of each bin or NaN outside 0-100%, and notes.

    Bins that are narrower than the table's steps are merged.
    """
    # The labels of an integer axis of hist are its lower edges.
    if axis.labels is not None and any(axis.labelled_number(at) != axis.edges[at] for at in range(axis.size)):
        raise InputError("The centrality axis has labels. It needs numbers, in percent.")
    edges, notes = axis.edges, []
    if np.allclose(np.diff(edges), 1) and np.allclose(edges % 1, 0.5):
        edges = edges + 0.5
        notes.append("The centrality axis is centred on whole numbers. Its bin n is taken as n to n + 1 percent.")
    steps = edges * CENTRALITY.steps
    is_on_a_step = np.abs(steps - np.rint(steps)) < 1e-4
    kept = np.rint(steps[is_on_a_step]) / CENTRALITY.steps
    kept = kept[(kept >= 0) & (kept <= 100)]
    if len(kept) < 2 or (np.diff(steps)[~(is_on_a_step[1:] & is_on_a_step[:-1])] > 1).any():
        raise InputError(
            f"The centrality axis runs from {edges[0]:g} to {edges[-1]:g} in {axis.size} bins. It must be in percent, "
            f"with edges that are multiples of {1 / CENTRALITY.steps}."
        )
    place = np.searchsorted(kept, (edges[1:] + edges[:-1]) / 2, side="right") - 1
    return kept, np.where((place >= 0) & (place < len(kept) - 1), kept[place], np.nan), notes
