"""Which entries of a generator's file are final states, each event once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ...basics.errors import InputError
from ...expressions.columns import Column
from ...expressions.scope import Branches
from .particles import Layout

Read = Callable[[str], Column]

_OVERRIDE = "If each entry is one final event, say so with --every-entry, and pick entries with --cut."


@dataclass(frozen=True)
class FinalStates:
    """Which entries are final states. ``mask`` runs over all entries, and is None if all are final.

    The converters of UniGen and McDst clear their lists only once an event, so each time step also holds all earlier
    ones. That shows where the branch ``index``, of a particle's number, starts again.
    """

    mask: np.ndarray | None = None
    index: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        return [] if self.index is None else [self.index]

    def last_steps(self, columns: Mapping[str, Column]) -> Mapping[str, Column]:
        """The columns without the earlier time steps."""
        if self.index is None:
            return columns
        numbers = columns[self.index]
        assert numbers.offsets is not None
        sizes = np.diff(numbers.offsets)
        parents = np.repeat(np.arange(len(sizes)), sizes)
        is_first = numbers.values == numbers.values[numbers.offsets[parents]]
        # A branch that holds one value throughout was not filled, and marks no start.
        restarts = np.flatnonzero(is_first[1:] & ~is_first[:-1]) + 1
        starts = numbers.offsets[:-1].copy()
        starts[parents[restarts]] = restarts  # the last one stays
        kept, particles = numbers.offsets[1:] - starts, self.index.rpartition(".")[0] + "."
        out = dict(columns)
        for name, column in columns.items():
            if name.startswith(particles):
                out[name] = _last(column, kept)
            elif name.rpartition("/")[2].startswith("Event."):
                out[name] = _last(column, 1)
        return out


def _last(column: Column, count: np.ndarray | int) -> Column:
    """The last ``count`` elements of each list."""
    if column.offsets is None or column.nested:
        return column
    sizes = np.minimum(np.diff(column.offsets), count)
    return column.stretches(column.offsets[1:] - sizes, sizes)


def final_states(layout: Layout | None, branches: Branches, read: Read, is_whole_file: bool) -> FinalStates:
    """Find the final states of a file with this layout, or of a chunk that may end within an event.

    ``read`` gives all entries of a branch, by its path.
    """
    if layout is None:
        return FinalStates()

    def column(name: str) -> np.ndarray | None:
        name = f"Event.{name}" if layout.name == "McDst" else name
        return _last(read(branches.path(name)), 1).per_event(name) if name in branches else None

    if layout.name == "SMASH":
        if (test := column("test_p")) is not None and (test > 1).any():
            raise InputError(
                f"SMASH ran with {test.max()} test particles for each real one (test_p), so the fluctuations of "
                f"their numbers are not physical. Run it with Testparticles: 1. {_OVERRIDE}"
            )
        impact, event, ensemble = column("impact_b"), column("ev"), column("ens")
        if impact is not None and event is not None and len(impact) and (impact < 0).all():
            note = "impact_b is negative throughout, as in SMASH's Box, Sphere and List modes: each last block counts."
            step = column("tcounter")
            final = _last_blocks(event, ensemble, step)
            if not is_whole_file and step is not None:
                final = _without_unfinished_event(final, event, step)
            return FinalStates(final, notes=(note,))
        return FinalStates(_smash(impact, event, ensemble))
    if layout.name in ("UniGen", "McDst"):
        mask = _time_steps(column("fNes"), column("fStepNr"), column("fEventNr"))
        index = layout.pid.replace("fPdg", "fIndex")
        return FinalStates(mask, branches.path(index) if mask is not None and index in branches else None)
    return FinalStates()


def _last_blocks(event: np.ndarray, ensemble: np.ndarray | None, step: np.ndarray | None) -> np.ndarray:
    """The last block of each ensemble, in each run of entries with one event number."""
    run = np.append(0, np.cumsum(~_repeats(event)))
    keys = [run] if ensemble is None else [ensemble, run]
    order = np.lexsort(keys)
    continues = _repeats(*(key[order] for key in keys))
    if (unclear := continues & (True if step is None else np.diff(step[order].astype(np.int64)) <= 0)).any():
        raise InputError(
            f"SMASH event {event[order[np.argmax(unclear)]]} has blocks that tcounter does not put in order, so it is "
            f"ambiguous which is final. {_OVERRIDE}"
        )
    final = np.ones(len(event), dtype=bool)
    final[order[:-1][continues]] = False
    return final


def _without_unfinished_event(final: np.ndarray, event: np.ndarray, step: np.ndarray) -> np.ndarray:
    """The final blocks of a chunk, whose last event may go on in the next. The others show which step is the last."""
    changes = np.flatnonzero(~_repeats(event))
    last_event = changes[-1] + 1 if len(changes) else 0
    last_steps = np.unique(step[:last_event][final[:last_event]]) if last_event else np.unique(np.append(step, 0))
    if len(last_steps) > 1 or step.max() > last_steps[0]:
        raise InputError(
            f"This chunk may end within SMASH event {event[-1]}, and nothing in it shows which time step is the "
            "last. Give the file to fill, or let every chunk hold the end of an event and the start of the next."
        )
    return np.asarray(final & (step == last_steps[0]))


def _repeats(*keys: np.ndarray) -> np.ndarray:
    """For each entry but the first, whether it has the keys of the one before."""
    return np.asarray(np.logical_and.reduce([key[1:] == key[:-1] for key in keys]))


def _smash(impact: np.ndarray | None, event: np.ndarray | None, ensemble: np.ndarray | None) -> np.ndarray | None:
    """Which entries of a SMASH tree are final. SMASH gives the impact parameter only to an event's last block."""
    if impact is None:
        if event is not None and (_repeats(event) if ensemble is None else _repeats(event, ensemble)).any():
            raise InputError(f"SMASH events have several blocks, and no impact_b marks the final one. {_OVERRIDE}")
        return None
    final = impact >= 0
    if event is not None:
        twice = _repeats(event, final, *([] if ensemble is None else [ensemble])) & final[1:]
        if twice.any():
            at = int(np.argmax(twice))
            raise InputError(
                f"SMASH event {event[at]} has two final blocks, in entries {at} and {at + 1}. It is ambiguous whether "
                f"they are one block split over entries, a repeat, or the events of merged files. {_OVERRIDE}"
            )
    return final


def _time_steps(steps: np.ndarray | None, step: np.ndarray | None, event: np.ndarray | None) -> np.ndarray | None:
    """Which entries of a UniGen or McDst tree are an event's last time step, or None if every event has only one."""
    several = np.zeros(1, dtype=bool) if steps is None else steps > 1
    if not several.any():
        if step is not None and len(np.unique(step)) > 1:
            raise InputError(f"fStepNr shows several time steps, but fNes does not say which is final. {_OVERRIDE}")
        return None
    assert steps is not None
    # Converters number the steps from 0 or from 1, and only the file's contents tell which.
    from_zero = step is not None and (step[several] == 0).any()
    from_one = step is not None and (step[several] == steps[several]).any()
    if step is None or from_zero == from_one or (step > steps)[several].any():
        raise InputError(
            f"Events have {steps.max()} time steps (fNes), and fStepNr leaves it ambiguous which is final. {_OVERRIDE}"
        )
    final = ~several | (step == steps - int(from_zero))
    if event is not None:
        same = _repeats(event)
        if (twice := same & final[1:] & final[:-1] & several[1:]).any():
            raise InputError(f"Event {event[np.argmax(twice)]} has its final time step twice. {_OVERRIDE}")
        if (unfinished := ~same & ~final[:-1]).any():
            raise InputError(f"Event {event[np.argmax(unfinished)]} ends before its final time step. {_OVERRIDE}")
    return np.asarray(final)
