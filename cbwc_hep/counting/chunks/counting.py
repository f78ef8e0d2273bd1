"""Counting chunks of events into a table."""

from collections import Counter as Tallies
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xxhash

from ...basics.errors import InputError
from ...expressions.columns import blocks
from ...expressions.evaluate import Block
from ...expressions.functions import truth
from ...reading.events import Chunk
from ...reading.layouts.final_states import FinalStates
from ...table.notes import RAPIDITY_UNIT
from ...table.origin import Origin
from ...table.table import CountTable
from ..selection.binding import Bound
from ..selection.plan import Plan
from ..selection.terms import ColumnTypes
from .accumulator import Accumulator
from .particles import BlockParticles
from .per_event import kept, passes
from .single_particles import check_repeats, check_shapes, may_be_particles

# The pions of each tree's first entries tell where mid-rapidity is.
_ENTRIES_FOR_RAPIDITY = 100


class Counting:
    """Fills the default selection, its variations and its windows in one pass."""

    def __init__(self, plan: Plan, final: FinalStates, identity: str) -> None:
        """``identity`` tells the input from all others, so that each has its own draw of subsamples."""
        self._plan, self._final = plan, final
        self._salt = xxhash.xxh64_intdigest(identity.encode()) >> 1
        self.notes: list[str] = []
        self._accumulators: dict[int, Accumulator] = {}
        self._tallies: Tallies[str] = Tallies()
        self._constants: dict[str, float] = {}

    @property
    def has_time_steps(self) -> bool:
        """Whether only some entries are final states."""
        return self._final.mask is not None

    def tally(self, **left_out: int) -> None:
        """Note so many entries that the input has left out, by the reason."""
        self._tallies.update(left_out)

    def _start(self, types: ColumnTypes) -> None:
        """Make an accumulator for each selection. The types of the columns tell of what kind their species are."""
        named = dict(_named(self._plan, ""))
        self._accumulators = {
            id(bound): Accumulator(bound, types, name, len(named), self._salt) for name, bound in named.items()
        }
        default = self._accumulators[id(self._plan.default)]
        for accumulator in self._accumulators.values():
            with accumulator.blamed():
                accumulator.check_same_kinds(default)

    def add(self, chunk: Chunk) -> None:
        """Count a chunk of events, in blocks that fit the processor's cache."""
        self._tallies.update(chunk.tallies)
        columns = self._plan.with_usual_ids(self._final.last_steps(chunk.columns))
        if not self._accumulators and len(chunk.entries):
            self._start(ColumnTypes.of(columns))
        is_suspect = may_be_particles(self._plan, columns)
        for start, stop in blocks(columns, len(chunk.entries)):
            entries = chunk.entries[start:stop]
            block = Block({name: column.between(start, stop) for name, column in columns.items()}, entries)
            if self._final.mask is not None:
                block = kept(block, self._final.mask[entries.start : entries.stop])
                self._tallies["not_final"] += len(entries) - len(block.entries)
            if len(block.entries):
                check_shapes(self._plan, block)
                self._check_constants(block)
                self._tally_pions(block)
                self._count(block, is_suspect)
            block.release()

    def _count(self, block: Block, is_suspect: bool) -> None:
        """Count a block for every selection.

        Those with the same cut share its events, and with them every subexpression.
        """
        from_rows = self._plan.header.from_rows
        by_cut: dict[tuple[str | None, ...], list[Accumulator]] = {}
        for accumulator in self._accumulators.values():
            conditions = (accumulator.bound.collided, accumulator.bound.cut)
            by_cut.setdefault(tuple(node.text if node else None for node in conditions), []).append(accumulator)
        for accumulators in by_cut.values():
            first = accumulators[0].bound
            with accumulators[0].blamed():
                collided = (
                    kept(block, passes(block, first.collided, from_rows, "collided")) if first.collided else block
                )
                passed = kept(collided, passes(collided, first.cut, from_rows)) if first.cut else collided
            left_out = {
                "no_collision": len(block.entries) - len(collided.entries),
                "failed_cut": len(collided.entries) - len(passed.entries),
            }
            shared = _particles(passed, accumulators)
            for accumulator in accumulators:
                with accumulator.blamed():
                    values = accumulator.add(passed, left_out, shared, from_rows)
                if values and is_suspect and accumulator.bound is self._plan.default:
                    check_repeats(accumulator.bound.axis, values)
            for part in (collided, passed):
                if part is not block:
                    part.release()

    def _check_constants(self, block: Block) -> None:
        """Refuse weights or status codes that differ between particles or events."""
        for node, message in self._plan.constant.items():
            values, lists = block.evaluate(node)
            if values.dtype.kind == "f":  # an event without particles has no weight
                values = values[~np.isnan(values)]
            if len(values) and (lists is not None or not node.text.endswith("status")):
                first = self._constants.setdefault(node.text, values[0])
                if values.min() != first or values.max() != first:
                    raise InputError(message)

    def _tally_pions(self, block: Block) -> None:
        """Sum the rapidities of the pions in the first entries, which tell where mid-rapidity is."""
        if self._plan.default.pion_rapidity is None or block.entries[0] >= _ENTRIES_FOR_RAPIDITY:
            return
        early = kept(block, np.asarray(block.entries) < _ENTRIES_FOR_RAPIDITY)
        is_pion, rapidity = self._plan.default.pion_rapidity
        mask, lists = early.evaluate(is_pion)
        try:
            values = early.evaluate_in(rapidity, early.view(lists).narrowed(np.flatnonzero(truth(mask))))
        except InputError:  # a definition of y that holds only for protons
            return
        steps = np.rint(values[np.abs(values) < 100] / RAPIDITY_UNIT).astype(np.int64)
        self._tallies.update(pions=len(steps), pion_rapidity=int(steps.sum()), pion_rapidity_squared=int(steps @ steps))

    def table(self, origin: Origin | None = None) -> CountTable:
        """The table of all that was counted.

        ``origin`` has what the input knows: its entries, its energy and the recipe of its toys.
        """
        if not self._accumulators:
            named = _named(self._plan, "")
            self._accumulators = {id(bound): Accumulator(bound, ColumnTypes(), name, 1, 0) for name, bound in named}
        origin = origin or Origin()
        origin = replace(origin, tallies=dict(self._tallies), notes=(*origin.notes, *self._final.notes, *self.notes))
        return self._table(self._plan, origin)

    def _table(self, plan: Plan, origin: Origin) -> CountTable:
        shared = Origin(tallies={key: origin.tallies.get(key, 0) for key in ("masked", "not_final")})
        return replace(
            self._accumulators[id(plan.default)].table(origin),
            variations={name: self._accumulators[id(bound)].table(shared) for name, bound in plan.variations.items()},
            scan={value: self._table(window, replace(origin, inputs=())) for value, window in plan.scan.items()},
            scanned=plan.scanned,
        )


def _named(plan: Plan, prefix: str) -> Iterator[tuple[str, Bound]]:
    """Each selection, with its name for messages."""
    yield prefix.removesuffix(": "), plan.default
    yield from ((f"{prefix}variation {name}", bound) for name, bound in plan.variations.items())
    for value, window in plan.scan.items():
        yield from _named(window, f"scan {plan.scanned}={value:.15g}: ")


def _particles(block: Block, accumulators: list[Accumulator]) -> BlockParticles | None:
    """The particles of a block, if any selection makes sums of them."""
    terms = [(name, term) for each in accumulators for name, count in each.counts.items() for term in count.terms]
    if not terms or not len(block.entries):
        return None
    return BlockParticles(block, terms)
