"""Trials: combinations of variations, with one choice from every source."""

import math
from collections.abc import Iterator, Mapping
from itertools import count, product
from typing import Any

import xxhash

from ...basics.errors import InputError

# The options that a variation sets, by their names. Those that are tables set only some entries.
Changes = dict[str, Any]


def trials_of(variations: Mapping[str, Mapping[str, Changes]], number: int) -> dict[str, Changes]:
    """The changes of each trial, by a name that lists its choices.

    A source's choices are its variations and the default. If there are at most ``number`` combinations, all are taken.
    """
    sources = {source: [None, *sorted(variations[source])] for source in sorted(variations) if variations[source]}
    if not sources:
        raise InputError("trials combine variations, and there are none. Name them in a config, under [variations].")
    _check_independent(variations)
    trials = {}
    for labels in _combinations(sources, number):
        chosen = {source: label for source, label in zip(sources, labels, strict=True) if label is not None}
        changes: Changes = {}
        for source, label in chosen.items():
            for option, value in variations[source][label].items():
                changes[option] = {**changes.get(option, {}), **value} if isinstance(value, Mapping) else value
        trials[", ".join(f"{source}/{label}" for source, label in chosen.items()) or "default"] = changes
    return trials


def _combinations(sources: Mapping[str, list[str | None]], number: int) -> Iterator[tuple[str | None, ...]]:
    """So many different combinations. A hash draws them, so that they are the same in every job and every release."""
    if math.prod(map(len, sources.values())) <= number:
        yield from product(*sources.values())
        return
    drawn = set()
    for attempt in count():
        hashes = (xxhash.xxh64_intdigest(f"{attempt} {source}".encode()) for source in sources)
        labels = tuple(choices[digest % len(choices)] for digest, choices in zip(hashes, sources.values(), strict=True))
        if labels not in drawn:
            drawn.add(labels)
            yield labels
        if len(drawn) == number:
            return


def _check_independent(variations: Mapping[str, Mapping[str, Changes]]) -> None:
    """Refuse two sources that set the same thing, since one would undo the other."""
    owners: dict[str, str] = {}
    for source, labels in variations.items():
        for option, value in (item for changes in labels.values() for item in changes.items()):
            for what in [f"{option} {name}" for name in value] if isinstance(value, Mapping) else [option]:
                if owners.setdefault(what, source) != source:
                    raise InputError(
                        f"trials: the sources {owners[what]} and {source} both set {what}, so they cannot vary at "
                        "once. Let each change a definition of its own, which one expression then uses."
                    )
