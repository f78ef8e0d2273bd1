"""Where a table's events came from, and whether two tables may be added."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from ..errors import InputError

Ranges = tuple[tuple[int, int], ...]

_OVERRIDE = "Use --force (force=True) if that is meant."
_LEFT_OUT = {"not_final": "not final states", "failed_cut": "failed the cut", "overflow": "in histogram overflow"}


@dataclass(frozen=True)
class Source:
    """Ranges of entries of one tree, or one histogram, of the file with this UUID."""

    path: str
    uuid: str
    name: str
    ranges: Ranges

    @property
    def key(self) -> tuple[str, str]:
        return self.uuid, self.name


@dataclass(frozen=True)
class Origin:
    """The selection in canonical form (None for bare arrays), the inputs, and what was left out.

    ``tallies`` counts entries by the reasons in ``_LEFT_OUT``, and those ``floored``. ``skipped`` holds a
    path and a reason for each bad file. ``toy`` is the recipe of toy events, if all have the same.
    """

    selection: dict[str, Any] | None = None
    sources: tuple[Source, ...] = ()
    tallies: dict[str, int] = field(default_factory=dict)
    skipped: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    toy: dict[str, Any] | None = None

    def account(self, events: int) -> str:
        """A line that accounts for every entry read."""
        left_out = {text: self.tallies[key] for key, text in _LEFT_OUT.items() if self.tallies.get(key)}
        parts = [f"{events + sum(left_out.values()):,} read", *(f"{n:,} {text}" for text, n in left_out.items())]
        return ", ".join(parts)

    def to_record(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Origin":
        sources = (Source(s["path"], s["uuid"], s["name"], tuple(map(tuple, s["ranges"]))) for s in record["sources"])
        skipped = tuple((path, reason) for path, reason in record["skipped"])
        return cls(
            record["selection"], tuple(sources), record["tallies"], skipped, tuple(record["notes"]), record["toy"]
        )


def combine(origins: Sequence[Origin], names: Sequence[str], filled: Sequence[bool], force: bool) -> Origin:
    """The origin of a sum of tables. ``names`` are for messages; ``filled`` tells which hold events."""
    forced: list[str] = []

    def refuse(problem: str) -> None:
        if not force:
            raise InputError(f"{problem} {_OVERRIDE}")
        forced.append(f"Added by force: {problem}")

    selected = [(o.selection, name) for o, name in zip(origins, names, strict=True) if o.selection is not None]
    for selection, name in selected[1:]:
        if selection != selected[0][0]:
            refuse(f"{selected[0][1]} and {name} have different selections: {difference(selected[0][0], selection)}.")

    trees: dict[tuple[str, str], list[tuple[int, int, str, str]]] = {}
    for origin, name in zip(origins, names, strict=True):
        for source in origin.sources:
            spans = trees.setdefault(source.key, [])
            spans += [(start, stop, source.path, name) for start, stop in source.ranges]
    paths = {source.key: source.path for origin in reversed(origins) for source in origin.sources}
    sources = []
    for (uuid, tree), spans in trees.items():
        ranges: list[tuple[int, int]] = []
        last = ""
        for start, stop, path, name in sorted(spans):
            holder = path if name == path else f"{path} (in {name})"
            if ranges and start < ranges[-1][1]:
                refuse(
                    f"Entries {start} to {min(stop, ranges[-1][1]) - 1} of {tree} would be counted twice: "
                    f"{last} and {holder} have the same UUID."
                )
            if ranges and start <= ranges[-1][1]:
                start, end = ranges.pop()
                stop = max(stop, end)
            ranges.append((start, stop))
            last = holder
        sources.append(Source(paths[uuid, tree], uuid, tree, tuple(ranges)))

    tallies: Counter[str] = Counter()
    for origin in origins:
        tallies.update(origin.tallies)
    toys = [origin.toy for origin, has_events in zip(origins, filled, strict=True) if has_events]
    return Origin(
        selected[0][0] if selected else None,
        tuple(sorted(sources, key=lambda source: (source.path, source.key))),
        {key: count for key, count in sorted(tallies.items()) if count},
        _each_once(origin.skipped for origin in origins),
        _each_once([*(origin.notes for origin in origins), forced]),
        toys[0] if toys and not forced and all(toy == toys[0] for toy in toys) else None,
    )


def _each_once(groups: Iterable[Iterable[Any]]) -> tuple[Any, ...]:
    return tuple(sorted({item for group in groups for item in group}))


def difference(a: dict[str, Any], b: dict[str, Any]) -> str:
    """The first option in which two selections differ."""
    key = next(key for key in {**a, **b} if a.get(key) != b.get(key))
    if isinstance(a.get(key, {}), dict) and isinstance(b.get(key, {}), dict):
        return f"{key} {difference(a.get(key, {}), b.get(key, {}))}" if a.get(key) or b.get(key) else key
    shown = [json.dumps(side[key], ensure_ascii=False)[:200] if key in side else "not set" for side in (a, b)]
    return f"{key} is {shown[0]} in one and {shown[1]} in the other"
