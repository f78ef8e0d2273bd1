"""UrQMD's files 13 and 14."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...basics.errors import InputError
from ...table.origin import are_same_energy
from .format import Format, TextEvent, places_of
from .lines import Lines, Rows
from .numbers import number_after, numbers_of, words_of
from .urqmd_particles import NUCLEI, nuclear_ids, pdg_ids

_TYPE_COLUMNS = ("ityp", "iso3", "charge")
# The versions whose numbering of the particles has been checked, and the first with the newer one.
_KNOWN_VERSIONS = (30400, 40000)
_RENUMBERED = 40000
# File 13 repeats the first eight columns at the particle's last collision, from this place.
_FREEZE_OUT = 15
# With option 68 its rows have so many columns, of which this one is a resonance's first daughter.
_WIDTH_WITH_RESONANCES = 28
_FIRST_DAUGHTER = 24


class _EventHeader(NamedTuple):
    event: float
    b: float
    total_time: float
    y_cm: float | None
    energy: float | None
    version: float
    has_beams: bool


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
        self.has_default_energy = not self._first.has_beams
        self._has_width = False
        self._is_version_4 = self._first.version >= _RENUMBERED
        if self._first.version not in _KNOWN_VERSIONS:
            self.notes = (
                f"UrQMD's version {self._first.version:.0f} is not known here, so its particles are taken to be "
                f"numbered as in version {'4.0' if self._is_version_4 else '3.4'}.",
            )

    @property
    def particle_columns(self) -> list[str]:
        return ["pid", *self.columns]

    def _header(self) -> _EventHeader:
        lines = self.lines
        title = lines.needed()
        unit = title.split()[-1]
        if unit.isdigit() and unit not in ("13", "14") and lines.peek():
            raise InputError(f"{lines.path} is UrQMD's file {unit}. Only files 13 and 14 hold final states.")
        text = ""
        while not (line := lines.needed().strip()).startswith("pvec:"):
            if self.recognises([line]):
                raise lines.malformed("an event starts within the header of another")
            text += "" if line.startswith(("op", "pa")) else f"{line}\n"

        beta, energy = number_after("(NN,lab,pro)", text), number_after("sqrt(s)(GeV):", text)
        has_beams = number_after("(mass, char)", text) != 0  # an afterburner leaves only default values here
        return _EventHeader(
            event=number_after("event#", text),
            b=number_after("/max(fm):", text),
            total_time=number_after("total_time(fm/c):", text),
            y_cm=-math.atanh(beta) if 0 < abs(beta) < 1 else None,
            energy=energy if energy > 0 else None,
            version=number_after("version:", title),
            has_beams=has_beams,
        )

    def events(self) -> Iterator[TextEvent | None]:
        lines, header, latest_time = self.lines, self._first, math.inf
        while True:
            rows, time, collisions = self._last_step()
            at_end = lines.peek() is None
            # A file that ends between two time steps has no half line to show for it.
            if at_end and (rows is None or time + 1 <= min(header.total_time, latest_time)):
                raise lines.cut_off()
            if rows is not None and time + 1 <= min(header.total_time, latest_time) and latest_time < math.inf:
                raise lines.malformed(f"the event ends at {time:g} fm/c, before its last time step")
            yield (
                None
                if rows is None
                else TextEvent(rows, (header.event, header.b, collisions != 0 or not header.has_beams))
            )
            if at_end:
                return
            header, latest_time = self._header(), latest_time if rows is None else time
            if header.y_cm != self.y_cm:
                raise InputError(f"{lines.path}, line {lines.number}: the frame changes.")
            if header.energy and self.energy and not are_same_energy(header.energy, self.energy):
                raise InputError(
                    f"{lines.path}, line {lines.number}: √s_NN changes from {self.energy:g} to {header.energy:g} GeV."
                )
            if (header.version >= _RENUMBERED) != self._is_version_4:
                raise InputError(
                    f"{lines.path}, line {lines.number}: UrQMD's version changes, and with it the particles' numbers."
                )

    def _last_step(self) -> tuple[Rows | None, float, float]:
        """Read the time steps of one event, and return the particles, the time and the collisions of the last."""
        lines, rows, announced, time, collisions = self.lines, None, 0, math.nan, math.nan
        while (line := lines.peek()) is not None and not self.recognises([line]):
            step = numbers_of(lines.needed())
            if step is None or len(step) != 2 or not step[0].is_integer():
                raise lines.malformed(f"expected the number of particles and the time, not {line.strip()[:60]!r}")
            collisions = (numbers_of(lines.needed()) or [math.nan])[0]
            # With coalescence, only the last step announces its true number of particles.
            announced, time, rows = int(step[0]), step[1], lines.take_until(self._ends_step)
        if rows is not None and rows.lines and len(words_of(rows.lines[0])) == _WIDTH_WITH_RESONANCES:
            rows = self._without_resonances(rows)
        if rows is not None and len(rows.lines) != announced:
            raise lines.malformed(f"the event announced {announced} particles, and has {len(rows.lines)}")
        return rows, time, collisions

    @staticmethod
    def _ends_step(line: str) -> bool:
        """Whether a line begins another event, or another time step with its two numbers."""
        words = line.split(maxsplit=2)
        return len(words) < 3 or words[0] == "UQMD"

    @staticmethod
    def _without_resonances(listed: Rows) -> Rows:
        """The particles of a file 13 with option 68, which lists decayed resonances too and does not count them."""
        kept = [
            (line, number)
            for line, number in zip(*listed, strict=True)
            if words_of(line)[_FIRST_DAUGHTER - _WIDTH_WITH_RESONANCES :][:1] == ["0"]
        ]
        return Rows([line for line, _ in kept], [number for _, number in kept])

    def particles(self, blocks: Sequence[Rows], names: Sequence[str]) -> dict[str, np.ndarray]:
        if not self._has_width and (first := next((block.lines[0] for block in blocks if block.lines), None)):
            self.width, self._has_width = max(len(words_of(first)), 14), True  # file 13 and some options add columns
        found = super().particles(blocks, [name for name in dict.fromkeys([*names, *_TYPE_COLUMNS]) if name != "pid"])
        found["pid"] = pdg_ids(found["ityp"], found["iso3"], found["charge"], self._is_version_4)
        if self._is_version_4 and len(nuclei := np.flatnonzero(np.abs(found["ityp"]) >= NUCLEI.start)):
            lines = [line for block in blocks for line in block.lines]
            self._mend_nuclei(found, nuclei, np.array([numbers_of(lines[row]) for row in nuclei]))
        return found

    def _mend_nuclei(self, found: dict[str, np.ndarray], nuclei: np.ndarray, rows: np.ndarray) -> None:
        """Give the light nuclei their ids, and in file 13 their momenta, which stand only in the freeze-out columns."""
        found["pid"][nuclei] = nuclear_ids(
            found["ityp"][nuclei], found["charge"][nuclei], rows[:, self.columns["mass"]]
        )
        if rows.shape[1] >= _FREEZE_OUT + self.columns["mass"]:
            for name, place in self.columns.items():
                if name in found and place < self.columns["mass"]:
                    found[name][nuclei] = rows[:, _FREEZE_OUT + place]
