"""Counting chunks of events into a table."""

from collections import Counter as Tallies
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from ..efficiency.deferred import OPTIONS, check_efficiency
from ..efficiency.track_sums import ORDER, TrackSums
from ..errors import InputError, located
from ..expressions.columns import Column, blocks
from ..expressions.evaluate import Block, Lists
from ..expressions.functions import real, truth
from ..expressions.nodes import Node, number
from ..series.sums import bernoulli_cumulants
from ..table.cells import Counter
from ..table.origin import Origin, Source
from ..table.table import CountTable, checked_columns, layers
from .plan import Bound, Plan

_WAITING_EVENTS = 50_000


class Counting:
    """Fills the default selection and all its variations in one pass."""

    def __init__(self, plan: Plan) -> None:
        self._default = _Accumulator(plan.default)
        self._variations = {name: _Accumulator(bound) for name, bound in plan.variations.items()}
        self._not_final = 0

    def add(self, columns: Mapping[str, Column], entries: range, final: np.ndarray | None = None) -> None:
        """Count the events at ``entries``, or those of them that are ``final``."""
        for start, stop in blocks(columns, len(entries)):
            block = Block({name: column.between(start, stop) for name, column in columns.items()}, entries[start:stop])
            if final is not None:
                block = _kept(block, final[start:stop])
                self._not_final += stop - start - len(block.entries)
            passed: dict[str | None, Block] = {None: block}
            for name, accumulator in [(None, self._default), *self._variations.items()]:
                with located(f"variation {name}") if name else nullcontext():
                    cut = accumulator.bound.cut
                    if cut is not None and cut.text not in passed:
                        passed[cut.text] = _kept(block, _passes(block, cut))
                    accumulator.add(passed[cut.text if cut else None], len(block.entries))
            for each in passed.values():
                each.release()

    def table(self, sources: tuple[Source, ...] = (), toy: dict[str, Any] | None = None) -> CountTable:
        variations = {name: each.table(self._not_final, (), None, {}) for name, each in self._variations.items()}
        return self._default.table(self._not_final, sources, toy, variations)


class _Kept(Mapping[str, Column]):
    """Columns cut down to some events, each when it is first needed."""

    def __init__(self, columns: Mapping[str, Column], mask: np.ndarray) -> None:
        self._columns, self._mask = columns, mask

    def __getitem__(self, name: str) -> Column:
        return self._columns[name].kept(self._mask)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)


def _kept(block: Block, mask: np.ndarray) -> Block:
    if mask.all():
        return block
    index, entries = np.flatnonzero(mask), block.entries
    return Block(_Kept(block.columns, mask), index + entries.start if isinstance(entries, range) else entries[index])


def _passes(block: Block, cut: Node) -> np.ndarray:
    with located("cut"):
        values, lists = block.evaluate(cut)
        if lists is not None and not lists.single:
            raise InputError(f"{cut} has a value for each track. A cut is on events: use any(…), all(…) or sum(…).")
    return truth(values)


def _per_event(block: Block, node: Node) -> np.ndarray:
    values, lists = block.evaluate(node)
    if lists is None or lists.single:
        return values
    if values.dtype != bool:
        raise InputError(
            f"{node} is a list of numbers in each event. Give a condition to count, or use sum(…) or len(…)."
        )
    return lists.count(values)


class _Accumulator:
    def __init__(self, bound: Bound) -> None:
        self.bound = bound
        self._counters = [Counter(names) for names in layers(bound.values)]
        self._counts = layers(bound.values)[0][1:]
        self._tallies: Tallies[str] = Tallies()
        self._waiting: list[tuple[np.ndarray, dict[str, np.ndarray]]] = []
        self._track_sums = None
        if bound.track_efficiency:
            self._track_sums = TrackSums.of_events(np.zeros(0), dict.fromkeys(self._counts, np.zeros((ORDER, 0))))

    def add(self, block: Block, before_cut: int) -> None:
        self._tallies["failed_cut"] += before_cut - len(block.entries)
        if not len(block.entries):
            return
        self._check_particles(block)
        arrays = {}
        for name, node in self.bound.values.items():
            with located(name):
                arrays[name] = _per_event(block, node)
        columns, floored = checked_columns(arrays, partial(block.place, None))
        self._tallies["floored"] += floored
        for counter in self._counters:
            counter.add(columns)
        if self._track_sums is not None:
            block.provide(self.bound.multiplicity_column, columns["multiplicity"])
            particles = {name: self._corrected(block, name, columns[name]) for name in self._counts}
            self._waiting.append((columns["multiplicity"].astype(np.int64), particles))
            if sum(len(multiplicity) for multiplicity, _ in self._waiting) >= _WAITING_EVENTS:
                self._flush()

    def _check_particles(self, block: Block) -> None:
        """The default acceptance is right only for lists of final particles."""
        for name in self.bound.by_acceptance[:1]:
            if block.shape(self.bound.values[name]) is None:
                raise InputError("Each entry is one particle. The default acceptance needs lists, an entry an event.")
        if self.bound.status is not None:
            status, lists = block.evaluate(self.bound.status)
            if lists is not None and len(status) and status.min() != status.max():
                raise InputError(
                    "The particles have different status codes, so it is ambiguous which are final. "
                    "Say which, as in --define 'final=status == 1'."
                )

    def _corrected(self, block: Block, name: str, counts: np.ndarray) -> np.ndarray:
        """Each event's sums of Bernoulli cumulants over its selected particles."""
        node, efficiency = self.bound.values[name], self.bound.track_efficiency.get(name, number(1))
        if node.op == "sum" and block.evaluate(node.args[0]).array.dtype == bool:
            node = node.args[0]
        selected, lists = block.evaluate(node)
        shape: Lists | None = block.shape(efficiency)
        with located(OPTIONS[name]):
            by_track = lists is not None and selected.dtype == bool
            if not by_track and shape is not None and not shape.single:
                raise InputError(f"It has a value for each track, so {name} must be a condition on those tracks.")
            index = np.flatnonzero(selected)
            values = real(block.evaluate_where(efficiency, lists, index).array)
            check_efficiency(values, lambda at: f"in {block.place(lists, int(index[at]))}")
        cumulants = bernoulli_cumulants(values, ORDER)
        out = np.zeros((ORDER, len(counts)))
        filled = np.flatnonzero(counts)
        if by_track:
            starts = np.cumsum(counts, dtype=np.int64) - counts
            out[:, filled] = np.add.reduceat(cumulants, starts[filled], axis=1)
        else:
            out[:, filled] = cumulants * counts[filled]
        return out

    def _flush(self) -> None:
        if self._track_sums is not None and self._waiting:
            multiplicity = np.concatenate([multiplicity for multiplicity, _ in self._waiting])
            particles = {n: np.concatenate([each[n] for _, each in self._waiting], axis=1) for n in self._counts}
            self._track_sums = TrackSums.sum([self._track_sums, TrackSums.of_events(multiplicity, particles)])
            self._waiting = []

    def table(
        self, not_final: int, sources: tuple[Source, ...], toy: dict[str, Any] | None, variations: dict[str, CountTable]
    ) -> CountTable:
        self._flush()
        bound = self.bound
        tallies = {key: count for key, count in (self._tallies | Tallies(not_final=not_final)).items() if count}
        toy = toy and toy | {"selected_as_made": bound.counts_toy_model}
        origin = Origin(bound.record, sources, tallies, notes=bound.notes, toy=toy)
        cells, *by_volume = (counter.cells() for counter in self._counters)
        return CountTable(cells, origin, True, bound.efficiency, self._track_sums, tuple(by_volume), variations)
