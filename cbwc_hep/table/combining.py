"""The origin of a sum of tables, and the reasons for which tables do not belong together."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from ..basics.errors import InputError, listing
from ..schemas import Json
from .origin import CountedInput, Origin, Ranges, are_same_energy

Sortable = TypeVar("Sortable", str, float, tuple[str, str])

# What a toy's recipe says of the selection is no part of the model.
_OF_SELECTION = ("selected_as_made", "in_forward_bins")
OVERRIDE = "Use --force (force=True) if that is meant."


def mismatches(origins: Sequence[Origin], names: Sequence[str]) -> Iterator[str]:
    """A sentence for each table whose selection, energy or toy model is not that of the first table that has one."""
    named = list(zip(origins, names, strict=True))

    selections = [(origin.selection, name) for origin, name in named if origin.selection is not None]
    for selection, name in selections[1:]:
        if selection != selections[0][0]:
            yield f"{selections[0][1]} and {name} have different selections: {difference(selections[0][0], selection)}."

    energies = [(origin.energies, name) for origin, name in named if origin.energies]
    for stated, name in energies[1:]:
        if not _are_among(stated, energies[0][0]) and not _are_among(energies[0][0], stated):
            first, other = (listing(f"{energy:g} GeV" for energy in of_table) for of_table in (energies[0][0], stated))
            yield f"{energies[0][1]} and {name} are of different energies: they state {first} and {other}."

    toys = [(dict(origin.toy) | dict.fromkeys(_OF_SELECTION), name) for origin, name in named if origin.toy]
    for recipe, name in toys[1:]:
        if recipe != toys[0][0]:
            yield f"{toys[0][1]} and {name} are toys of different models: {difference(toys[0][0], recipe)}."


def _are_among(energies: Sequence[float], others: Sequence[float]) -> bool:
    """Whether all the energies are among the others. A table has several if it was added by force."""
    return all(any(are_same_energy(energy, other) for other in others) for energy in energies)


def combine(origins: Sequence[Origin], names: Sequence[str], filled: Sequence[bool], force: bool) -> Origin:
    """The origin of a sum of tables, which refuses :func:`mismatches` and repeated entries unless ``force`` is set.
    ``names`` are those of the tables in messages, and ``filled`` tells which tables hold events.
    """
    forced: list[str] = []

    def refuse(problem: str) -> None:
        if not force:
            raise InputError(f"{problem} {OVERRIDE}")
        forced.append(f"Added by force: {problem}")

    for problem in mismatches(origins, names):
        refuse(problem)

    held = [(counted, name) for origin, name in zip(origins, names, strict=True) for counted in origin.inputs]
    without_fingerprint = {counted.key for counted, _ in held if counted.fingerprint is None}
    trees: dict[tuple[str, str, str | None], list[tuple[CountedInput, str]]] = {}
    for counted, name in held:
        fingerprint = None if counted.key in without_fingerprint else counted.fingerprint
        trees.setdefault((*counted.key, fingerprint), []).append((counted, name))
    inputs = [replace(parts[0][0], ranges=_joined(parts, refuse), fingerprint=key[2]) for key, parts in trees.items()]

    alike: dict[str, CountedInput] = {}
    for counted in inputs:
        other = alike.setdefault(counted.likeness, counted) if counted.likeness else counted
        if other.text_format != counted.text_format:
            refuse(
                f"The events of {other.path} would be counted twice: {counted.path} has the same numbers of pions in "
                "each, as when one run is written in two formats. Give only one of them."
            )

    tallies: Counter[str] = Counter()
    for origin in origins:
        tallies.update(origin.tallies)
    toys = [origin.toy for origin, has_events in zip(origins, filled, strict=True) if has_events]
    mixed = ["Toy events were added to events that store no model."] if any(toys) and not all(toys) else []
    return Origin(
        next((origin.selection for origin in origins if origin.selection is not None), None),
        tuple(sorted(inputs, key=lambda counted: (counted.path, counted.key))),
        {key: count for key, count in sorted(tallies.items()) if count},
        _sorted_union(origin.skipped for origin in origins),
        _sorted_union([*(origin.notes for origin in origins), forced, mixed]),
        toys[0] if toys and not forced and all(toy == toys[0] for toy in toys) else None,
        _sorted_union(origin.energies for origin in origins),
        _sorted_union(origin.unused_definitions for origin in origins),
        _sorted_union(origin.datasets for origin in origins),
    )


def _joined(parts: list[tuple[CountedInput, str]], refuse: Callable[[str], None]) -> Ranges:
    """The ranges of entries that the parts of one tree cover together.

    Each part comes with the name of its table, and ``refuse`` is called for entries that two parts have.
    """
    tree = parts[0][0]
    ranges: list[tuple[int, int]] = []
    last = ""
    for start, stop, path, name in sorted(
        (*span, counted.path, name) for counted, name in parts for span in counted.ranges
    ):
        holder = path if name == path else f"{path} (in {name})"
        if ranges and start < ranges[-1][1]:
            refuse(
                f"Entries {start} to {min(stop, ranges[-1][1]) - 1} of {tree.name} would be counted twice: "
                f"{last} and {holder} have the same {'particles' if tree.is_text else 'UUID'}."
            )
        if ranges and start <= ranges[-1][1]:
            start, end = ranges.pop()
            stop = max(stop, end)
        ranges.append((start, stop))
        last = holder
    return tuple(ranges)


def _sorted_union(groups: Iterable[Iterable[Sortable]]) -> tuple[Sortable, ...]:
    return tuple(sorted({item for group in groups for item in group}))


def difference(a: Json, b: Json) -> str:
    """The first option in which two selections or recipes differ."""
    key = next(key for key in {**a, **b} if a.get(key) != b.get(key))
    if isinstance(a.get(key, {}), dict) and isinstance(b.get(key, {}), dict):
        return f"{key} {difference(a.get(key, {}), b.get(key, {}))}" if a.get(key) or b.get(key) else key
    shown = [json.dumps(side[key], ensure_ascii=False)[:200] if key in side else "not set" for side in (a, b)]
    return f"{key} is {shown[0]} in one and {shown[1]} in the other"
