"""The table of one selection, while it is being filled."""

from collections import Counter as Tallies
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...basics.axes import AXES
from ...basics.errors import InputError, located
from ...expressions.evaluate import Block
from ...expressions.functions import uniform
from ...series.species import PROTON_COUNTS, Species, proton_species
from ...table.cells import Counter
from ...table.origin import Origin
from ...table.species_sums import Detail, Summed
from ...table.subsamples import Subsamples, check_number, key_of
from ...table.table import CountTable
from ...table.values import checked_columns, layers
from ...table.weights import checked_weights
from ..selection.binding import Bound
from ..selection.terms import ColumnTypes, Count, added_count, proton_count
from ..selection.unmasking import unmasked, without_masks
from .independence import IndependenceCheck
from .particles import BlockParticles
from .per_event import per_event
from .run_counter import RunCounter, checked_runs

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

    def __init__(self, bound: Bound, types: ColumnTypes, name: str, among: int, salt: int) -> None:
        """``salt`` is a number of the input, which decides with an event's entry to which subsample it is dealt."""
        self.bound, self._name, self._salt = bound, name, salt
        self._tallies: Tallies[str] = Tallies()
        counts = {count: proton_count(unmasked(bound.values[count], types), types) for count in bound.counts}
        for count, node in bound.added.items():
            whole = unmasked(node, types, bound.final.conditions_for) if bound.final else unmasked(node, types)
            counts[count] = added_count(whole, types)
        self._summed = _summed(bound, counts)
        self.counts = {count: counts[count] for count in self._summed.counts}

        # The cells of a trial or a subsample need not hold protons that have their sums.
        needed_in_cells = [] if self._summed.has_proton_species else bound.counts
        self._values = dict(bound.values)
        if bound.is_trial:  # A number for each event is still checked, and a condition on tracks needs no check.
            unneeded = [
                count
                for count in bound.counts
                if count not in needed_in_cells and all(term.is_per_track for term in counts[count].terms)
            ]
            self._values = {name: node for name, node in bound.values.items() if name not in unneeded}
        self._counters = [
            Counter(names, among) for names in layers(needed_in_cells if bound.is_trial else bound.values)
        ]
        self._by_subsample, self._labels = None, np.zeros(0, np.int64)
        if bound.subsamples or "subsample" in bound.values:
            self._by_subsample = Counter(["subsample", "multiplicity", *needed_in_cells], among)
        self._by_run = RunCounter([*bound.counts, *bound.added]) if "by" in bound.values else None

        self._independence = IndependenceCheck(bound, self._summed, counts, types) if bound.reference else None
        self._series: EventSeries | None = None
        self._sums: dict[str, SpeciesAccumulator] = {}  # by the column that they are made at each value of
        if self._summed:
            from . import event_series, species_accumulator  # loads numba

            efficiencies = {count: without_masks(node, types)[0] for count, node in bound.efficiencies.nodes.items()}
            self._series = event_series.EventSeries(self._summed, self.counts, efficiencies, types)
            details: dict[str, Detail] = {"multiplicity": "powers" if bound.is_trial else "all"}
            details |= {"volume": "all"} if "volume" in bound.values else {}
            details |= {"key": "means"} if self._by_subsample else {}
            has_weights = bound.weights.per_event is not None
            for column, detail in details.items():
                self._sums[column] = species_accumulator.SpeciesAccumulator(self._summed, detail, has_weights)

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
        columns, logs = self._columns(block, from_rows), {}
        if self._series is not None and particles is not None:
            logs = self._series.logs(particles)
        if self._independence is not None:
            self._independence.check(block)
        counted = {name: values for name, values in columns.items() if name in ("multiplicity", *PROTON_COUNTS)}
        counted |= {name: logs[name][:, 1] for name in self.bound.added}

        if "weights" in columns and not (has_weight := columns["weights"] > 0).all():
            self._tallies["no_weight"] += int(np.count_nonzero(~has_weight))
            columns, logs = ({name: values[has_weight] for name, values in part.items()} for part in (columns, logs))
        if len(columns["multiplicity"]):
            for counter in filter(None, [*self._counters, self._by_subsample]):
                counter.add(columns)
            for column, sums in self._sums.items():
                sums.add(columns[column], logs, columns.get("weights"))
            if self._by_run is not None:
                # The first term of log Y is a count with its correction.
                corrected = {member.counts[0]: logs[member.name][:, 1] for member in self._summed.of_one_count}
                self._by_run.add(columns["by"], columns["multiplicity"], columns | corrected)
        return counted

    def _columns(self, block: Block, from_rows: bool) -> dict[str, np.ndarray]:
        """The checked values of each event: whole numbers as the table stores them, and perhaps the weight."""
        bound, arrays, place = self.bound, {}, partial(block.place, None)
        for name, node in self._values.items():
            with located(name):
                arrays[name] = per_event(block, name, node, from_rows)
        runs = arrays.pop("by", None)
        columns, floored = checked_columns(arrays, place)
        if runs is not None:
            with located("by"):
                columns["by"] = checked_runs(runs, place)
        self._tallies["floored"] += floored
        if self._series is not None:
            block.provide(bound.floored_column, AXES[bound.axis].in_units(columns["multiplicity"]))
        if bound.weights.per_event is not None:
            with located("weights"):
                columns["weights"] = checked_weights(
                    per_event(block, "weights", bound.weights.per_event, from_rows), place
                )
        if bound.subsamples:
            chances = uniform(np.array(self._salt), np.asarray(block.entries))
            columns["subsample"] = (bound.subsamples * chances).astype(np.int32)
        elif self._by_subsample:
            self._labels = np.union1d(self._labels, columns["subsample"])
            check_number(len(self._labels))
        if "key" in self._sums:
            columns["key"] = key_of(columns["subsample"], columns["multiplicity"])
        return columns

    def table(self, origin: Origin) -> CountTable:
        bound = self.bound
        tallies = origin.tallies | dict(self._tallies) | dict(self._series.tallies if self._series else {})
        origin = replace(
            origin,
            selection=bound.record,
            tallies={key: count for key, count in sorted(tallies.items()) if count},
            notes=(
                *origin.notes,
                *bound.notes,
                *self._notes(),
                *(self._independence.notes() if self._independence else ()),
            ),
            toy=bound.toy_recipe(origin.toy) if origin.toy else None,
            unused_definitions=bound.unused_definitions,
        )
        cells, *by_volume = (counter.cells() for counter in self._counters)
        sums = {column: accumulator.sums() for column, accumulator in self._sums.items()}
        return CountTable(
            cells,
            origin,
            efficiency=bound.efficiencies.deferred,
            species_sums=sums.get("multiplicity"),
            volume_cells=tuple(by_volume),
            volume_sums=sums.get("volume"),
            subsamples=Subsamples.of(self._by_subsample.cells(), sums.get("key")) if self._by_subsample else None,
            deferred_weights=bound.weights.deferred,
            by_run=None if self._by_run is None else self._by_run.by_run(),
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


def _summed(bound: Bound, counts: Mapping[str, Count]) -> Summed:
    """The species and pairs of a selection that its cells cannot give."""
    of_protons = proton_species(bound.counts)
    added = [Species.of_count(count, counts[count].kind) for count in bound.added]
    by_name = {member.name: member for member in (*of_protons, *added)}
    return Summed(
        (*(of_protons if bound.efficiencies.protons_in_fill else ()), *added),
        tuple((by_name[first], by_name[second]) for first, second in bound.pairs),
        by_name[bound.reference] if bound.reference else None,
        tuple(member for member in by_name.values() if bound.reference not in (None, member.name)),
    )
