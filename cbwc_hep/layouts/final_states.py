"""Which entries of a generator's file are final states, each event once."""

from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..expressions.scope import Branches
from .particles import Layout

Read = Callable[[str], np.ndarray]

_OVERRIDE = "If each entry is one final event, say so with --every-entry, and pick entries with --cut."


def final_entries(layout: Layout | None, branches: Branches, read: Read) -> np.ndarray | None:
    """A mask over all entries, or None if all are final. ``read`` gives a per-event branch by its path."""
    if layout is None:
        return None

    def column(name: str) -> np.ndarray | None:
        name = f"Event.{name}" if layout.name == "McDst" else name
        return read(branches.path(name)) if name in branches else None

    if layout.name == "SMASH":
        return _smash(column("impact_b"), column("ev"), column("ens"))
    if layout.name in ("UniGen", "McDst"):
        return _time_steps(column("fNes"), column("fStepNr"), column("fEventNr"))
    return None


def _repeats(*keys: np.ndarray) -> np.ndarray:
    """For each entry but the first, whether it has the keys of the one before."""
    return np.logical_and.reduce([key[1:] == key[:-1] for key in keys])


def _smash(impact: np.ndarray | None, event: np.ndarray | None, ensemble: np.ndarray | None) -> np.ndarray | None:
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
    return final
