"""Counting chunks of events into a table."""

from collections import Counter as Tallies
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...basics.errors import InputError, located
from ...basics.limits import STEPS_PER_PERCENT
from ...expressions.columns import blocks
from ...expressions.evaluate import Block
from ...expressions.functions import truth
from ...expressions.nodes import Node, number
from ...reading.events import Chunk
from ...reading.layouts.final_states import FinalStates
from ...table.cells import Counter
from ...table.notes import RAPIDITY_UNIT
from ...table.origin import Origin
from ...table.table import CountTable
from ...table.values import checked_columns, layers
from ..selection.binding import Bound
from ..selection.plan import Plan
from .per_event import kept, passes, per_event
from .single_particles import check_repeats, check_shapes, may_be_particles

if TYPE_CHECKING:
    from .track_efficiencies import TrackEfficiencies

# The pions of each tree's first entries tell where mid-rapidity is.
_ENTRIES_FOR_RAPIDITY = 100


class Counting:
    """Fills the default selection, its variations and its windows in one pass."""

    def __init__(self, plan: Plan, final: FinalStates | None = None) -> None:
        self._plan, self._final = plan, final or FinalStates()
        named = dict(_named(plan, ""))
        self._accumulators = {id(bound): _Accumulator(bound, name, len(named)) for name, bound in named.items()}
        self._tallies: Tallies[str] = Tallies()
        self._constants: dict[str, float] = {}

    def add(self, chunk: Chunk) -> None:
        """Count a chunk of events, in blocks that fit the processor's cache."""
        self._tallies.update(chunk.tallies)
        columns = self._plan.with_usual_ids(self._final.last_steps(chunk.columns))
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
        by_cut: dict[tuple[str | None, ...], list[_Accumulator]] = {}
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
            shared = _track_efficiencies(passed, [accumulator.bound for accumulator in accumulators])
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
        origin = origin or Origin()
        origin = replace(origin, tallies=dict(self._tallies), notes=(*origin.notes, *self._final.notes))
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


def _track_efficiencies(block: Block, selections: list[Bound]) -> "TrackEfficiencies | None":
    counts = [
        (name, bound.values[name]) for bound in selections if bound.efficiencies.per_track for name in bound.counts
    ]
    if not counts or not len(block.entries):
        return None
    from .track_efficiencies import TrackEfficiencies  # loads numba

    return TrackEfficiencies(block, counts)


class _Accumulator:
    """The counts of one selection, which is one ``among`` so many that are filled together."""

    def __init__(self, bound: Bound, name: str, among: int) -> None:
        self.bound, self._name = bound, name
        self._counters = [Counter(names, among) for names in layers(bound.values)]
        self._tallies: Tallies[str] = Tallies()
        self._tracks = None
        if bound.efficiencies.per_track:
            from .track_accumulator import TrackAccumulator  # loads numba

            self._tracks = TrackAccumulator(bound.counts)

    def blamed(self) -> AbstractContextManager[None]:
        """A context in which an error's message gets the name of this variation or window."""
        return located(self._name) if self._name else nullcontext()

    def add(
        self, block: Block, left_out: Mapping[str, int], efficiencies: "TrackEfficiencies | None", from_rows: bool
    ) -> dict[str, np.ndarray]:
        """Count the events of a block, which have passed the cut. Returns the values that were counted."""
        self._tallies.update(left_out)
        if not len(block.entries):
            return {}
        arrays = {}
        for name, node in self.bound.values.items():
            with located(name):
                arrays[name] = per_event(block, name, node, from_rows)
        columns, floored = checked_columns(arrays, partial(block.place, None))
        self._tallies["floored"] += floored
        for counter in self._counters:
            counter.add(columns)
        if efficiencies is not None:
            self._add_tracks(block, columns["multiplicity"], efficiencies)
        return columns

    def _add_tracks(self, block: Block, stored: np.ndarray, efficiencies: "TrackEfficiencies") -> None:
        bound = self.bound
        if self._tracks is not None:
            block.provide(bound.floored_column, stored / STEPS_PER_PERCENT if bound.axis == "centrality" else stored)
            nodes: Mapping[str, Node] = dict.fromkeys(bound.counts, number(1)) | bound.efficiencies.per_track
            sums = {name: efficiencies.odds_sums(name, bound.values[name], node) for name, node in nodes.items()}
            self._tracks.add(stored, sums)

    def table(self, origin: Origin) -> CountTable:
        bound = self.bound
        origin = replace(
            origin,
            selection=bound.record,
            tallies={key: count for key, count in sorted((origin.tallies | dict(self._tallies)).items()) if count},
            notes=(*origin.notes, *bound.notes),
            toy={**origin.toy, "selected_as_made": bound.counts_toy_model} if origin.toy else None,
            unused_definitions=bound.unused_definitions,
        )
        cells, *by_volume = (counter.cells() for counter in self._counters)
        track_sums = None if self._tracks is None else self._tracks.track_sums()
        return CountTable(cells, origin, True, bound.efficiencies.deferred, track_sums, tuple(by_volume))
