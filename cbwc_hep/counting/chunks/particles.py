"""Evaluating per-track efficiencies on a block of events, once for all the selections that share them."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...basics.errors import InputError, located
from ...expressions.evaluate import Block, Lists, View
from ...expressions.functions import real
from ...expressions.nodes import Node
from ...table.efficiency.options import OPTIONS, check_efficiency
from ...table.efficiency.track_sums import ORDER
from . import kernel


@dataclass(frozen=True)
class _Candidates:
    """Some tracks or events of a block, with the event that each belongs to."""

    view: View
    index: np.ndarray
    parents: np.ndarray

    @classmethod
    def of(cls, block: Block, lists: Lists | None, mask: np.ndarray) -> "_Candidates":
        index = np.flatnonzero(mask)
        return cls(block.view(lists).narrowed(index), index, index if lists is None else lists.parents.take(index))


class TrackEfficiencies:
    """The efficiencies of the tracks in a block.

    Each is evaluated for the tracks that any selection takes, so that the selections share its costly parts.
    """

    def __init__(self, block: Block, counts: Iterable[tuple[str, Node]]) -> None:
        """``counts`` has the name and the expression of each count of each selection."""
        self._block = block
        taken: dict[tuple[str, Lists | None], np.ndarray] = {}
        for name, node in counts:
            with suppress(InputError):  # the selection that it belongs to reports it
                selected, lists = self._selected(node)
                taken[name, lists] = taken.get((name, lists), False) | (selected.astype(bool, copy=False))
        self._shared = {key: _Candidates.of(block, key[1], mask) for key, mask in taken.items()}

    def _selected(self, count: Node) -> tuple[np.ndarray, Lists | None]:
        """The tracks that a count takes, or the count itself if it is no condition on tracks."""
        if count.op == "sum" and self._block.evaluate(count.args[0]).array.dtype == bool:
            count = count.args[0]
        return self._block.evaluate(count)

    def odds_sums(self, name: str, count: Node, efficiency: Node) -> np.ndarray:
        """:func:`kernel.odds_sums` over the particles of one count."""
        block = self._block
        selected, lists = self._selected(count)
        mask = selected.astype(bool, copy=False)
        by_track = lists is not None and selected.dtype == bool
        with located(OPTIONS[name]):
            shape = block.shape(efficiency)
            if not by_track and shape is not None and not shape.single:
                raise InputError(f"It has a value for each track, so {name} must be a condition on those tracks.")
            try:
                candidates = self._shared[name, lists]
                values = real(block.evaluate_in(efficiency, candidates.view))
            except InputError:  # perhaps only for a track that another selection takes
                candidates = _Candidates.of(block, lists, mask)
                values = real(block.evaluate_in(efficiency, candidates.view))
            own = mask.take(candidates.index)
            sums = np.zeros((len(block.entries), ORDER + 1))
            if not kernel.odds_sums(np.require(values, requirements=["C", "W"]), own, candidates.parents, sums):
                check_efficiency(np.where(own, values, 1), lambda at: f"in {candidates.view.place(at)}")
        return sums if by_track else sums * selected[:, np.newaxis]
