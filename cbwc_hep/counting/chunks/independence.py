"""Finding the particles that a reference, a species and the multiplicity have in common.

Strongly intensive cumulants need the three to be independent at a fixed volume. Common particles rule that out.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import product

import numpy as np

from ...basics.errors import InputError, listing
from ...expressions.evaluate import Block, Lists
from ...expressions.functions import truth
from ...expressions.nodes import Node, number
from ...expressions.scope import REDUCTIONS
from ...series.species import Species
from ...table.species_sums import Summed
from ..selection.binding import Bound
from ..selection.terms import ColumnTypes, Count, factors_of, terms_of
from ..selection.unmasking import unmasked

# Lists of different branches are taken for one collection if they agree in so many different lengths. Arrays of a
# fixed length, such as the tiles of two detectors, never do.
_DIFFERENT_LENGTHS = 4


class _Particles:
    """What the terms of an expression count: the values that they sum over ``tracks``, and each event's ``numbers``."""

    def __init__(self, nodes: Iterable[Node], types: ColumnTypes) -> None:
        self.tracks: list[Node] = []
        self.numbers: list[set[str]] = []
        self.read: set[str] = set()  # every number of the event that they depend on
        self._plain: list[Node] = []  # the terms that are just a branch
        for term in (term for node in nodes for term in terms_of(node, 1, types)):
            self.tracks += _summed_over_tracks(term.node, types)
            if numbers := set(_numbers_in(term.node, types)):
                self.numbers.append(numbers)
            self.read.update(_numbers_in(term.node, types, in_conditions=True))
            self._plain += [term.node] if term.node.op == "column" and not term.is_per_track else []

    def in_common(self, other: "_Particles", block: Block) -> str | None:
        """Something that both count, in words.

        A number counts as common if a term of one reads all the numbers of a term of the other. So ``west`` is in
        ``floor((east + west)/10)``, while ``gain*west`` and ``gain*east`` only share a factor.
        """
        for own_numbers, other_numbers in product(self.numbers, other.numbers):
            if own_numbers <= other_numbers or other_numbers <= own_numbers:
                return listing(sorted(own_numbers & other_numbers))
        for own, counter in product(self.tracks, other._plain):
            lists = block.shape(own)
            if (
                lists is not None
                and _have_many_lengths(lists)
                and np.array_equal(lists.sizes, block.evaluate(counter).array)
            ):
                return f"tracks of {lists.name}, whose number is {counter}"
        for own, others in product(self.tracks, other.tracks):
            lists = block.shape(own)
            if lists is None or lists is not block.shape(others):
                continue
            if own.columns & others.columns or _have_many_lengths(lists):
                both = _are_counted(own, block, lists) & _are_counted(others, block, lists)
                if both.any():
                    return f"the particle in {block.place(lists, int(both.argmax()))}"
        return None


class IndependenceCheck:
    """Refuses a reference that has particles in common with a species or with the multiplicity.

    ``notes`` tells of what else speaks against independence.
    """

    def __init__(self, bound: Bound, summed: Summed, counts: Mapping[str, Count], types: ColumnTypes) -> None:
        def particles_of(member: Species) -> _Particles:
            return _Particles((term.node for count in member.counts for term in counts[count].terms), types)

        assert summed.reference is not None
        self._name, self._axis_name = summed.reference.name, f"the {bound.axis.replace('_', ' ')}"
        self._reference, self._axis = particles_of(summed.reference), _of_event(bound.values[bound.axis], types)
        self._species = {member.name: particles_of(member) for member in summed.referenced if len(member.counts) == 1}
        self._dependent: set[str] = set()
        self._is_in_cut = bound.cut is not None and any(
            numbers <= set(_numbers_in(bound.cut, types, in_conditions=True)) for numbers in self._reference.numbers
        )

    def check(self, block: Block) -> None:
        for name, other in ((self._axis_name, self._axis), *self._species.items()):
            if common := self._reference.in_common(other, block):
                raise InputError(
                    f"The reference {self._name} and {name} both count {common}. A reference must be independent of "
                    f"{self._axis_name} and of every species, so give it particles of its own, such as those of "
                    "another forward detector."
                )
        for name in self._species.keys() - self._dependent:
            if self._species[name].in_common(self._axis, block):
                self._dependent.add(name)

    def notes(self) -> Iterator[str]:
        for name in sorted(self._dependent):
            yield f"{name} has particles in common with {self._axis_name}, so its intensive cumulants are biased."
        for name, other in ((self._axis_name, self._axis), *self._species.items()):
            if both := sorted(self._reference.read & other.read):
                yield (
                    f"The reference {self._name} and {name} both read {listing(both)}. If that counts particles, or "
                    "makes the two fluctuate together, intensive is biased."
                )
        if self._is_in_cut:
            yield f"The cut reads the reference {self._name}. If it removes good events, intensive is biased."


def _have_many_lengths(lists: Lists) -> bool:
    return int(np.count_nonzero(np.bincount(lists.sizes))) >= _DIFFERENT_LENGTHS


def _of_event(node: Node, types: ColumnTypes) -> _Particles:
    """The particles of what the events are binned in. A list that is no condition repeats a number of the event."""
    if types.is_per_track(node) and not types.is_truth(node):
        node = Node("index", [node, number(0)])
    return _Particles([unmasked(node, types)], types)


def _summed_over_tracks(node: Node, types: ColumnTypes) -> Iterator[Node]:
    """The values for each track that a node adds up."""
    if types.is_per_track(node):
        yield node
    elif node.op == "sum" or node.op not in (*REDUCTIONS, "index"):
        for arg in node.args:
            yield from _summed_over_tracks(arg, types)


def _numbers_in(node: Node, types: ColumnTypes, *, in_conditions: bool = False) -> Iterator[str]:
    """The numbers of the event that a node reads, other than through a map or, by default, in a condition."""
    if types.is_per_track(node) or node.op == "map" or (node.is_condition and not in_conditions):
        return
    if node.op in ("column", "index", *REDUCTIONS):
        yield node.text
    else:
        for arg in node.args:
            yield from _numbers_in(arg, types, in_conditions=in_conditions)


def _are_counted(node: Node, block: Block, lists: Lists) -> np.ndarray:
    """Whether each track has a value other than 0. A product's conditions come first, and guard the rest."""
    factors = sorted(factors_of(node), key=lambda factor: not factor.is_condition)
    counted = np.array(truth(block.evaluate_in(factors[0], block.view(lists))))
    for factor in factors[1:]:
        counted[counted] = truth(block.evaluate_in(factor, block.view(lists).narrowed(np.flatnonzero(counted))))
    return counted
