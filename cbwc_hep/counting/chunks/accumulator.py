"""The table of one selection, while it is being filled."""

from collections import Counter as Tallies
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...basics.errors import InputError, located
from ...basics.limits import STEPS_PER_PERCENT
from ...expressions.evaluate import Block
from ...series.species import Species, proton_species
from ...table.cells import Counter
from ...table.origin import Origin
from ...table.species_sums import Summed
from ...table.table import CountTable
from ...table.values import checked_columns, layers
from ..selection.binding import Bound
from ..selection.terms import ColumnTypes, added_count, proton_count
from .particles import BlockParticles
from .per_event import per_event

if TYPE_CHECKING:
    from .event_series import EventSeries
    from .species_accumulator import SpeciesAccumulator

_KINDS_IN_WORDS = {
    "number": "a number of particles",
    "charge": "a sum of the tracks' charges",
    "signed": "a number with a sign for each event",
}


class Accumulator:
    """The cells and the sums of one selection, which is one ``among`` so many that are filled together.

    Attributes:
        bound: The selection.
        counts: Those of its counts that enter any sums.
    """

    def __init__(self, bound: Bound, types: ColumnTypes, name: str, among: int) -> None:
        self.bound, self._name = bound, name
        self._counters = [Counter(names, among) for names in layers(bound.values)]
        self._tallies: Tallies[str] = Tallies()

        counts = {count: proton_count(bound.values[count], types) for count in bound.counts}
        counts |= {count: added_count(node, types) for count, node in bound.added.items()}
        of_protons = proton_species(bound.counts)
        added = [Species.of_count(count, counts[count].kind) for count in bound.added]
        by_name = {member.name: member for member in (*of_protons, *added)}
        self._summed = Summed(
            (*(of_protons if bound.efficiencies.protons_in_fill else ()), *added),
            tuple((by_name[first], by_name[second]) for first, second in bound.pairs),
        )
        self.counts = {count: counts[count] for count in self._summed.counts}

        self._series: EventSeries | None = None
        self._sums: dict[str, SpeciesAccumulator] = {}  # by the column that they are made at each value of
        if self._summed:
            from . import event_series, species_accumulator  # loads numba

            self._series = event_series.EventSeries(self._summed, self.counts, bound.efficiencies.nodes)
            axes = ("multiplicity", "volume") if "volume" in bound.values else ("multiplicity",)
            self._sums = {axis: species_accumulator.SpeciesAccumulator(self._summed) for axis in axes}

    def blamed(self) -> AbstractContextManager[None]:
        """A context in which an error's message gets the name of this variation or window."""
        return located(self._name) if self._name else nullcontext()

    def check_same_kinds(self, default: "Accumulator") -> None:
        """Refuse a variation in which a species would have other quantities than in the ``default`` selection."""
        for count in self.bound.added:
            if (own := self.counts[count].kind) != (usual := default.counts[count].kind):
                raise InputError(
                    f"{count} is {_KINDS_IN_WORDS[own]} here, and {_KINDS_IN_WORDS[usual]} in the default selection."
                )

    def add(
        self, block: Block, left_out: Mapping[str, int], particles: BlockParticles | None, from_rows: bool
    ) -> dict[str, np.ndarray]:
        """Count the events of a block, which have passed the cut. Returns each event's multiplicity and counts."""
        self._tallies.update(left_out)
        if not len(block.entries):
            return {}
        bound, arrays = self.bound, {}
        for name, node in bound.values.items():
            with located(name):
                arrays[name] = per_event(block, name, node, from_rows)
        columns, floored = checked_columns(arrays, partial(block.place, None))
        self._tallies["floored"] += floored
        for counter in self._counters:
            counter.add(columns)
        counted = {name: columns[name] for name in ("multiplicity", *bound.counts)}
        if self._series is None or particles is None:
            return counted
        stored = columns["multiplicity"]
        block.provide(bound.floored_column, stored / STEPS_PER_PERCENT if bound.axis == "centrality" else stored)
        logs = self._series.logs(particles)
        for axis, sums in self._sums.items():
            sums.add(columns[axis], logs)
        return counted | {name: logs[name][:, 1] for name in bound.added}

    def table(self, origin: Origin) -> CountTable:
        bound = self.bound
        tallies = origin.tallies | dict(self._tallies) | dict(self._series.tallies if self._series else {})
        origin = replace(
            origin,
            selection=bound.record,
            tallies={key: count for key, count in sorted(tallies.items()) if count},
            notes=(*origin.notes, *bound.notes, *self._notes()),
            toy={**origin.toy, "selected_as_made": bound.counts_toy_model} if origin.toy else None,
            unused_definitions=bound.unused_definitions,
        )
        cells, *by_volume = (counter.cells() for counter in self._counters)
        sums = {axis: accumulator.sums() for axis, accumulator in self._sums.items()}
        return CountTable(
            cells,
            origin,
            efficiency=bound.efficiencies.deferred,
            species_sums=sums.get("multiplicity"),
            volume_cells=tuple(by_volume),
            volume_sums=sums.get("volume"),
        )

    def _notes(self) -> list[str]:
        """A note on each corrected pair whose shared particles cannot be known, since one has no tracks."""
        notes = []
        for first, second in self._summed.pairs if self._tallies else ():
            counts = {*first.counts, *second.counts}
            lack_tracks = any(not term.is_per_track for count in counts for term in self.counts[count].terms)
            if lack_tracks and counts & self.bound.added.keys() and counts & self.bound.efficiencies.nodes.keys():
                notes.append(
                    f"A number for each event does not tell which particles {first.name} and {second.name} share. "
                    "Their correction takes it that different branches count different particles."
                )
        return notes
