"""The charges and efficiencies of the particles in a block of events, for all the selections that share them."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ...basics.errors import InputError
from ...expressions.evaluate import Block, Lists, View
from ...expressions.functions import real
from ...expressions.nodes import Node, joined
from ...table.values import as_counts
from ..selection.terms import Term, factors_of
from .per_event import per_event


@dataclass(frozen=True)
class Particles:
    """The particles of a count in one collection.

    Attributes:
        term: The first term of the count that they come from.
        lists: Their collection of tracks, or None if only their number in each event is known.
        values: The charge of each track of the collection, or else that number.
    """

    term: Term
    lists: Lists | None
    values: np.ndarray


@dataclass(frozen=True)
class Candidates:
    """Some tracks or events of a block, with the event that each belongs to."""

    view: View
    index: np.ndarray
    parents: np.ndarray

    @classmethod
    def of(cls, block: Block, lists: Lists | None, mask: np.ndarray) -> "Candidates":
        index = np.flatnonzero(mask)
        return cls(block.view(lists).narrowed(index), index, index if lists is None else lists.parents.take(index))


class BlockParticles:
    """The particles in a block.

    An efficiency is evaluated for the tracks that any selection takes, so that the selections share its costly parts.
    """

    def __init__(self, block: Block, terms: Iterable[tuple[str, Term]]) -> None:
        """``terms`` has those of every selection, each with the name of its count."""
        self.block = block
        self._values: dict[str, tuple[np.ndarray, Lists | None]] = {}
        self._passing: dict[tuple[str, Lists], Candidates] = {}
        taken: dict[tuple[str, Lists | None], np.ndarray] = {}
        for count, term in terms:
            with suppress(InputError):  # The selection that it belongs to reports it.
                particles = self.particles(term)
                key = count, particles.lists
                taken[key] = taken.get(key, False) | particles.values.astype(bool, copy=False)
        self._shared = {key: Candidates.of(block, key[1], mask) for key, mask in taken.items()}

    def particles(self, term: Term) -> Particles:
        if term.node.text not in self._values:
            self._values[term.node.text] = self._charges(term.node) if term.is_per_track else self._numbers(term.node)
        values, lists = self._values[term.node.text]
        if term.factor != 1:
            values, _ = as_counts("charge", values * float(term.factor), partial(self.block.place, lists))
        return Particles(term, lists, values)

    def _numbers(self, node: Node) -> tuple[np.ndarray, None]:
        values = per_event(self.block, "count", node, from_rows=False)
        return as_counts("count", values, partial(self.block.place, None))[0], None

    def _charges(self, node: Node) -> tuple[np.ndarray, Lists | None]:
        """Each track's charge. In a product with conditions, the rest is evaluated only for tracks that meet them."""
        block, factors = self.block, factors_of(node)
        conditions = [factor for factor in factors if factor.is_condition]
        rest = [factor for factor in factors if not factor.is_condition]
        lists = block.shape(node)
        if not conditions or not rest:
            values, _ = block.evaluate(joined("and", conditions) if conditions else node)
            if values.dtype != bool:
                values, _ = as_counts("charge", values, partial(block.place, lists))
            return values, lists

        assert lists is not None
        condition = joined("and", conditions)
        if (condition.text, lists) not in self._passing:
            mask = block.evaluate_in(condition, block.view(lists))
            self._passing[condition.text, lists] = Candidates.of(block, lists, mask)
        passing = self._passing[condition.text, lists]
        product = reduce(lambda left, right: Node("*", [left, right]), rest)
        charges = np.zeros(lists.offsets[-1], np.int32)
        charges[passing.index], _ = as_counts("charge", block.evaluate_in(product, passing.view), passing.view.place)
        return charges, lists

    def efficiencies(self, count: str, particles: Particles, efficiency: Node) -> tuple[Candidates, np.ndarray]:
        """Tracks or events among which all the ``particles`` are, and the efficiency of each."""
        block, shape = self.block, self.block.shape(efficiency)
        if particles.lists is None and shape is not None and not shape.single:
            raise InputError(f"It has a value for each track, so {count} must be a condition on those tracks.")
        try:
            candidates = self._shared[count, particles.lists]
            values = block.evaluate_in(efficiency, candidates.view)
        except InputError:  # perhaps only for a track that another selection takes
            candidates = Candidates.of(block, particles.lists, particles.values)
            values = block.evaluate_in(efficiency, candidates.view)
        return candidates, np.require(real(values), requirements=["C", "W"])
