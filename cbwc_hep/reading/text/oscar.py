"""OSCAR2013, as SMASH and GiBUU write it, and OSCAR1997A."""

import math
import re
from collections.abc import Iterator, Sequence

from ...basics.errors import InputError
from .format import Format, TextEvent, places_of
from .lines import Lines, Rows
from .numbers import number_after, numbers_of

NUCLEON_MASS = 0.938
# The names that all text formats share. A position is not called y, which is the rapidity.
_RENAMED = {"pdg": "pid", "x": "rx", "y": "ry", "z": "rz"}
_ETA_NOTE = (
    "In this file the column eta is the space-time rapidity. For the pseudorapidity, which the default "
    "acceptance uses, write eta(px, py, pz)."
)
_MARKER = re.compile(r"\s*#\s*event\s+(\d+)(?:\s+ensemble\s+(\d+))?\s+(in|out|end)(?![a-z])\s*(\d*)")
_MISSED = re.compile(r"scattering_projectile_target\s+no")


class Oscar2013(Format):
    name = "OSCAR2013"

    @staticmethod
    def recognises(first: Sequence[str]) -> bool:
        return first[0].lstrip().startswith(("#!OSCAR2013", "#!ASCII"))

    def __init__(self, lines: Lines) -> None:
        super().__init__(lines)
        self._title = lines.needed().split()
        if self._title[1:2] != ["particle_lists"] or len(self._title) < 3:
            found = " ".join(self._title[:2])
            raise InputError(
                f"{lines.path} starts with {found!r}. Only particle_lists with named columns hold final states."
            )
        self.columns = {_RENAMED.get(name, name): place for place, name in enumerate(self._title[2:])}
        self.width = len(self._title) - 2
        self.notes = (_ETA_NOTE,) if "eta" in self._title else ()
        # GiBUU gives each event a weight, unless its particles have one.
        self.event_columns = ("event", "b", "collided", "event_weight" if "weight" in self.columns else "weight")

    def events(self) -> Iterator[TextEvent | None]:
        lines = self.lines
        # The latest block of each event and ensemble that has not ended. Parallel ensembles take turns.
        latest: dict[tuple[str, str], Rows | None] = {}
        weight = 1.0
        while (line := lines.next()) is not None:
            marker = _MARKER.match(line)
            if marker is None:
                self._check_comment(line, bool(latest))
                continue
            event, ensemble, kind, count = marker.groups()
            if "weight" in line:
                weight = number_after("weight", line)
            if any(other != event for other, _ in latest):
                raise lines.malformed(f"event {event} starts, but event {next(iter(latest))[0]} has not ended")
            if kind == "end":
                if ensemble is None and latest:  # some versions name the ensemble only where a block starts
                    ensemble = next(iter(latest))[1]
                rows = latest.pop((event, ensemble), None)
                b = number_after("impact", line)
                # SMASH also says "no" in its modes without beams, where the impact parameter is 0 or −1.
                missed = _MISSED.search(line) is not None and not b <= 0
                if rows is None and missed:  # SMASH can leave out the particles of such an event
                    rows = Rows([], [])
                yield None if rows is None else TextEvent(rows, (int(event), b, not missed, weight))
            elif not count:
                raise lines.malformed("the number of particles is missing")
            else:
                rows = lines.take(int(count))
                latest[event, ensemble] = rows if kind == "out" else None
        if latest:
            raise lines.cut_off()

    def _check_comment(self, line: str, within_event: bool) -> None:
        """Refuse a line between the blocks of particles, unless it is a harmless comment."""
        words = line.split()
        if not words[0].startswith("#"):
            raise self.lines.malformed("there are more particles than the event announced")
        if words[0].startswith("#!") and (within_event or words != self._title):
            raise self.lines.malformed("another file starts here, in mid-event or with other columns")
        if "# event".startswith(line.strip()[:7]) and (len(words) > 1 or self.lines.peek() is None):
            raise self.lines.malformed(f"{line.strip()[:60]!r} is no event's header")


class Oscar1997(Format):
    name = "OSCAR1997A"
    columns = places_of("index pid px py pz p0 mass rx ry rz t")
    width = 11

    @staticmethod
    def recognises(first: Sequence[str]) -> bool:
        return first[0].split()[0] in ("OSC1997A", "OSCAR1997A")

    def __init__(self, lines: Lines) -> None:
        super().__init__(lines)
        lines.needed()
        self.y_cm, self.energy = self._header()
        if self._is_urqmd:  # It gives the time 0 to a particle that has never collided.
            self.aliases = (("npart", "sum(baryon(pid[t != 0]))"),)

    def _header(self) -> tuple[float | None, float | None]:
        """Read the rest of the header, and return the rapidity of the centre of mass and √s_NN where it states them.
        Its third line ends with the frame, the beam's kinetic energy per nucleon, and the test particles.
        """
        if (content := self.lines.needed().strip()) != "final_id_p_x":
            raise InputError(f"{self.lines.path} holds {content[:40]!r}. Only final_id_p_x holds final states.")
        writer = self.lines.needed()
        self._is_urqmd = "urqmd" in writer.lower()
        self._nucleons = sum(map(int, re.findall(r"\(\s*(\d+)\s*,", writer)))
        comments = ""
        while (self.lines.peek() or "").lstrip().startswith("#"):
            comments += self.lines.needed()
        if "3DHydro" in writer:  # iSS writes this same line whatever it was run for
            return None, None
        stated_energy = number_after("energy/nucleon-pair is", comments)  # by AMPT
        stated = re.search(r"\b(eqsp|nncm|tar|lab|pro)\s*([-+.\d].*)", writer, re.IGNORECASE)
        numbers = stated and numbers_of(stated[2])
        if not stated or not numbers:
            return None, None
        if len(numbers) > 1 and numbers[1] > 1:
            raise InputError(f"{self.lines.path} has {numbers[1]:g} test particles, whose cumulants are not physical.")
        frame = stated[1].lower()
        if frame == "nncm" or not numbers[0] > 0:  # in that frame, writers differ on what the energy is
            return None, stated_energy if stated_energy > 0 else None
        half_beam_rapidity = math.acosh(1 + numbers[0] / NUCLEON_MASS) / 2
        y_cm = {"eqsp": 0, "pro": -1}.get(frame, 1) * half_beam_rapidity
        return y_cm or None, round(2 * NUCLEON_MASS * math.cosh(half_beam_rapidity), 3)

    def events(self) -> Iterator[TextEvent | None]:
        lines = self.lines
        unfinished = None  # the event that has had time steps, but not yet its last
        while (line := lines.next()) is not None:
            header = numbers_of(line)
            if unfinished is not None and (header is None or header[0] != unfinished):
                raise lines.malformed(f"event {unfinished:.0f} ends before its last time step")
            if self.recognises([line]):
                if self._header()[0] != self.y_cm:
                    raise InputError(f"{lines.path}, line {lines.number}: the frame changes.")
                continue
            if header is None or not 2 <= len(header) < self.width or not header[1].is_integer():
                raise lines.malformed(f"expected an event's header, not {line.strip()[:60]!r}")
            rows = lines.take(int(header[1]))
            unfinished = header[0] if self._is_early_step(header) else None
            if unfinished is None:
                b = header[2] if len(header) > 2 else math.nan
                yield TextEvent(rows, (header[0], b, not self._is_miss(rows)))
        if unfinished is not None:
            raise lines.cut_off()

    def _is_miss(self, rows: Rows) -> bool:
        """Whether UrQMD's nuclei missed. It gives the time 0 to a particle that has never collided."""
        if not self._is_urqmd or len(rows.lines) != self._nucleons:
            return False
        return all((numbers_of(line) or [1])[-1] == 0 for line in rows.lines)

    def _is_early_step(self, header: list[float]) -> bool:
        """Whether an event's header is that of a time step before the last.

        With its option 55, UrQMD writes every step, and ends the header with their number and this one's.
        """
        return self._is_urqmd and len(header) == 6 and header[5] != header[4]
