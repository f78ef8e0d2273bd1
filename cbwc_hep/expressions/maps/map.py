"""A stored function, a family of them, or a list, under the name by which expressions call it."""

import hashlib
import json
from collections.abc import Hashable, Mapping

import numpy as np

from ...basics.errors import InputError
from ...schemas import Json
from ..functions import BadValue
from .kinds import Binned, Kind, Listed, kind_from

Index = tuple[int, ...]


class Map:
    """A stored function or a list that expressions can call, or a family of them.

    The ``members`` are keyed by their leading arguments: one for each ``{}`` in ``pattern``, or none. ``path`` is the
    file that the map was read from.
    """

    def __init__(self, name: str, members: Mapping[Index, Kind], pattern: str = "", path: str | None = None) -> None:
        self.name, self.members, self.pattern, self.path = name, dict(sorted(members.items())), pattern, path
        (index, first), *_ = self.members.items()
        if any(member.dimensions != first.dimensions for member in members.values()):
            raise InputError(f"The members of {pattern} do not all take the same number of arguments.")
        self.indices, self.arity = len(index), len(index) + first.dimensions
        self.is_list = isinstance(first, Listed)
        self.digest = self._digest()
        self.label = f"{name}#{self.digest[:8]}"

        alike: dict[Hashable, list[Index]] = {}
        for index, member in self.members.items():
            alike.setdefault(member.shape, []).append(index)
        self._stacks = [
            (members[indices[0]], np.stack([members[i].numbers for i in indices])) for indices in alike.values()
        ]
        # The stack and the row of the member at each combination of the indices that occur; −1 if there is none.
        self._known = [np.unique(column) for column in np.array(list(members)).T]
        self._stack_at, self._row_at = np.full((2, *(len(known) for known in self._known)), -1)
        for stack, indices in enumerate(alike.values() if self.indices else ()):
            place = tuple(map(np.searchsorted, self._known, np.transpose(indices)))
            self._stack_at[place], self._row_at[place] = stack, np.arange(len(indices))

    def _digest(self) -> str:
        """A short hash of the contents, by which tables tell whether they were filled with the same map."""
        single = self.members.get(())
        if isinstance(single, Binned):  # as tables of format 1 record it
            content = b"".join(array.astype("<f8").tobytes() for array in (*single.edges, single.values))
        else:
            content = json.dumps([(index, member.to_record()) for index, member in self.members.items()]).encode()
        return hashlib.sha256(content).hexdigest()[:16]

    @classmethod
    def from_records(cls, records: Json) -> dict[str, "Map"]:
        maps = {}
        for name, record in records.items():
            members = {tuple(index): kind_from(stored) for index, stored in record.get("members", [((), record)])}
            maps[name] = cls(name, members, record.get("pattern", ""))
        return maps

    def to_record(self) -> Json:
        if not self.indices:
            return self.members[()].to_record()
        return {
            "pattern": self.pattern,
            "members": [[list(i), member.to_record()] for i, member in self.members.items()],
        }

    def __call__(self, *arguments: np.ndarray) -> np.ndarray:
        arrays = np.broadcast_arrays(*arguments)
        indices, point = arrays[: self.indices], arrays[self.indices :]
        kind, table = self._stacks[0]
        if not indices:
            return kind.evaluate(table, 0, point, self.name)
        stacks, rows = self._find(indices)
        if len(self._stacks) == 1:
            return kind.evaluate(table, rows, point, self.name)
        values = np.empty(stacks.size)
        order = np.argsort(stacks.astype(np.min_scalar_type(len(self._stacks))), axis=None, kind="stable")
        ends = np.cumsum(np.bincount(stacks.ravel(), minlength=len(self._stacks)))
        for (kind, table), chosen in zip(self._stacks, np.split(order, ends[:-1]), strict=True):
            try:
                if len(chosen):
                    values[chosen] = kind.evaluate(table, rows.take(chosen), [x.take(chosen) for x in point], self.name)
            except BadValue as error:
                raise BadValue(str(error), int(chosen[error.position])) from None
        return values.reshape(stacks.shape)

    def _find(self, indices: tuple[np.ndarray, ...] | list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The stack and the row of each point's member."""
        place, found = np.zeros((), np.intp), np.ones((), bool)
        for known, index in zip(self._known, indices, strict=True):
            is_range = known[-1] - known[0] + 1 == len(known) and index.dtype.kind == "i"
            at = np.clip(
                index.astype(np.intp) - known[0] if is_range else np.searchsorted(known, index), 0, len(known) - 1
            )
            place, found = place * len(known) + at, found & (known.take(at) == index)
        stacks = np.asarray(self._stack_at.take(place))
        found = found & (stacks >= 0)
        if not found.all():
            position, missing = int(np.argmin(found)), self.pattern
            for index in indices:
                missing = missing.replace("{}", f"{index.flat[position]:.15g}", 1)
            raise BadValue(f"the map {self.name} has no member {missing}", position)
        return stacks, np.asarray(self._row_at.take(place))
