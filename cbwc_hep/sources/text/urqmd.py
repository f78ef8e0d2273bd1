"""UrQMD's files 13 and 14."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from .format import Format, TextEvent, places_of
from .lines import Lines, Rows
from .numbers import numbers_of, words_of

# For each ityp, the charge of its member with the lowest isospin, and the PDG ids from there upwards.
_MULTIPLETS = {
    1: (0, [2112, 2212]),
    17: (-1, [1114, 2114, 2214, 2224]),
    27: (0, [3122]),
    40: (-1, [3112, 3212, 3222]),
    41: (-1, [3114, 3214, 3224]),
    49: (-1, [3312, 3322]),
    50: (-1, [3314, 3324]),
    55: (-1, [3334]),
    100: (0, [22]),
    101: (-1, [-211, 111, 211]),
    102: (0, [221]),
    103: (0, [223]),
    104: (-1, [-213, 113, 213]),
    106: (0, [311, 321]),
    107: (0, [331]),
    108: (0, [313, 323]),
    109: (0, [333]),
}
_WITH_ANTIPARTICLES = (*range(100), 106, 108)
_TYPE_COLUMNS = ("ityp", "iso3", "charge")
_REACH = np.array([[128], [4], [3]])  # beyond those of any particle above


def _pid_table() -> np.ndarray:
    """The PDG id at (ityp, 2·I₃, charge), or 0. Negative indices count from the end."""
    table = np.zeros(2 * _REACH.ravel() + 1, np.int64)
    for ityp, (lowest, ids) in _MULTIPLETS.items():
        for n, pid in enumerate(ids):
            place = np.array([ityp, 2 * n + 1 - len(ids), lowest + n])
            table[tuple(place)] = pid
            if ityp in _WITH_ANTIPARTICLES:
                table[tuple(-place)] = -pid
    return table


_PIDS = _pid_table()


class _EventHeader(NamedTuple):
    event: float
    b: float
    total_time: float
    y_cm: float | None
    energy: float | None


class Urqmd(Format):
    name = "UrQMD"
    columns = places_of("t rx ry rz p0 px py pz mass ityp iso3 charge lcl ncl origin")
    width = 15
    least = 13

    @staticmethod
    def recognises(first: Sequence[str]) -> bool:
        return first[0].split()[0] == "UQMD"

    def __init__(self, lines: Lines) -> None:
        super().__init__(lines)
        self._first = self._header()
        self.y_cm, self.energy = self._first.y_cm, self._first.energy
        self._has_width = False

    @property
    def particle_columns(self) -> list[str]:
        return ["pid", *self.columns]

    def _header(self) -> _EventHeader:
        lines = self.lines
        unit = lines.needed().split()[-1]
        if unit.isdigit() and unit not in ("13", "14") and lines.peek():
            raise InputError(f"{lines.path} is UrQMD's file {unit}. Only files 13 and 14 hold final states.")
        text = ""
        while not (line := lines.needed().strip()).startswith("pvec:"):
            if self.recognises([line]):
                raise lines.malformed("an event starts within the header of another")
            text += "" if line.startswith(("op", "pa")) else f"{line}\n"

        def after(label: str) -> float:
            found = re.search(re.escape(label) + r"\s*(\S+)", text)
            return ((found and numbers_of(found[1])) or [math.nan])[0]

        beta, energy = after("(NN,lab,pro)"), after("sqrt(s)(GeV):")
        has_beams = after("(mass, char)") != 0  # an afterburner leaves only default values here
        y_cm = -math.atanh(beta) if 0 < abs(beta) < 1 else None
        times = after("event#"), after("/max(fm):"), after("total_time(fm/c):")
        return _EventHeader(*times, y_cm, energy if energy > 0 and has_beams else None)

    def events(self) -> Iterator[TextEvent | None]:
        lines, header, latest_time = self.lines, self._first, math.inf
        while True:
            rows, time = self._last_step()
            at_end = lines.peek() is None
            # A file that ends between two time steps has no half line to show for it.
            if at_end and (rows is None or time + 1 <= min(header.total_time, latest_time)):
                raise lines.cut_off()
            if rows is not None and time + 1 <= min(header.total_time, latest_time) and latest_time < math.inf:
                raise lines.malformed(f"the event ends at {time:g} fm/c, before its last time step")
            yield None if rows is None else TextEvent(rows, (header.event, header.b))
            if at_end:
                return
            header, latest_time = self._header(), latest_time if rows is None else time
            if header.y_cm != self.y_cm:
                raise InputError(f"{lines.path}, line {lines.number}: the frame changes.")

    def _last_step(self) -> tuple[Rows | None, float]:
        """Read the time steps of one event, and return the particles and the time of the last."""
        lines, rows, time = self.lines, None, math.nan
        while (line := lines.peek()) is not None and not self.recognises([line]):
            step = numbers_of(lines.needed())
            if step is None or len(step) != 2 or not step[0].is_integer():
                raise lines.malformed(f"expected the number of particles and the time, not {line.strip()[:60]!r}")
            lines.needed()  # the counters of collisions
            rows, time = lines.take(int(step[0])), step[1]
        return rows, time

    def particles(self, blocks: Sequence[Rows], names: Sequence[str]) -> dict[str, np.ndarray]:
        if not self._has_width and (first := next((block.lines[0] for block in blocks if block.lines), None)):
            self.width, self._has_width = max(len(words_of(first)), 14), True  # file 13 and some options add columns
        found = super().particles(blocks, [name for name in dict.fromkeys([*names, *_TYPE_COLUMNS]) if name != "pid"])
        place = np.clip([found[name] for name in _TYPE_COLUMNS], -_REACH, _REACH).astype(np.intp)
        return found | {"pid": _PIDS[tuple(place)]}
