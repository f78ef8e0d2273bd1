"""Refusing entries that are single particles, which would otherwise each be counted as an event."""

from collections.abc import Mapping

import numpy as np

from ...basics.errors import InputError, located
from ...expressions.columns import Column
from ...expressions.evaluate import Block
from ...reading.events import Events
from ...reading.trees.rows import repeating_id
from ..selection.plan import Plan

_ADVICE = "Give --event-id with the branch that an event's rows share, or --every-entry if each entry is an event."
_ENTRIES_LOOKED_AT = 20_000
_FEWEST_EVENTS = 10


def may_be_particles(plan: Plan, columns: Mapping[str, Column]) -> bool:
    """Whether no column is a list, and the user has not said that each entry is an event."""
    return not plan.every_entry and all(column.offsets is None for column in columns.values())


def check_ids(events: Events) -> None:
    """Refuse entries that share the number of their event."""
    if path := repeating_id(events):
        raise InputError(
            f"Consecutive entries have the same {path}, so each is one particle and not an event. {_ADVICE}"
        )


def check_shapes(plan: Plan, block: Block) -> None:
    """Refuse what should be a condition on an event's particles, but has one value in each entry."""
    default = plan.default
    for name in default.by_acceptance[:1]:
        with located(name):
            is_single = block.shape(default.values[name]) is None
        if is_single:
            raise InputError("Each entry is one particle. Give --event-id with the branch that an event's rows share.")
    multiplicity = default.values[default.axis]
    if multiplicity.is_condition and not plan.every_entry:
        with located(default.axis):
            if block.shape(multiplicity) is None:
                raise InputError(f"{multiplicity} is 0 or 1 in each entry, as for single particles. {_ADVICE}")


def check_repeats(axis: str, values: Mapping[str, np.ndarray]) -> None:
    """Refuse entries that repeat their event's multiplicity, with counts that are repeated too, or at most 1.

    Events that were sorted also come in runs, but their multiplicity goes one way. Events that were sampled from
    one initial state share its Npart, but their counts differ.
    """
    multiplicity = values["multiplicity"][:_ENTRIES_LOOKED_AT]
    changes = multiplicity[1:] != multiplicity[:-1]
    runs = np.count_nonzero(changes)
    if not _FEWEST_EVENTS <= runs < len(changes) / 2:
        return
    rises = np.count_nonzero(multiplicity[1:] > multiplicity[:-1])
    shares = np.unique(multiplicity, return_counts=True)[1] / len(multiplicity)
    by_chance = len(changes) * (1 - shares @ shares)
    # Particles change their multiplicity far less often than shuffled entries would: by half, and by 6σ.
    is_like_chance = runs > min(by_chance / 2, by_chance - 6 * by_chance**0.5)
    is_sorted = min(rises, runs - rises) < runs / 4
    if is_like_chance or is_sorted:
        return
    # Neighbouring events can have one multiplicity, so a repeated count may change within a few runs.
    counts = [column[:_ENTRIES_LOOKED_AT] for name, column in values.items() if name != "multiplicity"]
    if all(np.abs(count).max() <= 1 or np.count_nonzero(np.diff(count)[~changes]) < runs / 2 for count in counts):
        raise InputError(f"Consecutive entries have the same {axis}, so each seems to be one particle. {_ADVICE}")
