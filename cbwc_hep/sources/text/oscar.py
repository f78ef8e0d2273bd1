"""OSCAR2013, as SMASH writes it, and OSCAR1997A."""

import math
import re
from collections.abc import Iterator, Sequence

from ...errors import InputError
from .format import Format, TextEvent, places_of
from .lines import Lines, Rows
from .numbers import numbers_of

NUCLEON_MASS = 0.938
# The names that all text formats share. A position is not called y, which is the rapidity.
_RENAMED = {"pdg": "pid", "x": "rx", "y": "ry", "z": "rz"}
_MARKER = re.compile(r"\s*#\s*event\s+(\d+)(?:\s+ensemble\s+(\d+))?\s+(in|out|end)\b\s*(\d*)(?:.*?impact\s*(\S+))?")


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

    def events(self) -> Iterator[TextEvent | None]:
        lines = self.lines
        # The latest block of each event and ensemble that has not ended. Parallel ensembles take turns.
        latest: dict[tuple[str, str], Rows | None] = {}
        while (line := lines.next()) is not None:
            marker = _MARKER.match(line)
            if marker is None:
                self._check_comment(line, bool(latest))
                continue
            event, ensemble, kind, count, impact = marker.groups()
            if any(other != event for other, _ in latest):
                raise lines.malformed(f"event {event} starts, but event {next(iter(latest))[0]} has not ended")
            if kind == "end":
                if ensemble is None and latest:  # some versions name the ensemble only where a block starts
                    ensemble = next(iter(latest))[1]
                rows = latest.pop((event, ensemble), None)
                b = numbers_of(impact or "nan") or [math.nan]
                yield None if rows is None else TextEvent(rows, (int(event), b[0]))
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

    def _header(self) -> tuple[float | None, float | None]:
        """Read the rest of the header, and return the rapidity of the centre of mass and √s_NN where it states them.
        Its third line ends with the frame, the beam's kinetic energy per nucleon, and the test particles.
        """
        if (content := self.lines.needed().strip()) != "final_id_p_x":
            raise InputError(f"{self.lines.path} holds {content[:40]!r}. Only final_id_p_x holds final states.")
        writer = self.lines.needed()
        self._is_urqmd = "urqmd" in writer.lower()
        stated = re.search(r"\b(eqsp|nncm|tar|lab|pro)\s*([-+.\d].*)", writer, re.IGNORECASE)
        numbers = stated and numbers_of(stated[2])
        if not stated or not numbers:
            return None, None
        if len(numbers) > 1 and numbers[1] > 1:
            raise InputError(f"{self.lines.path} has {numbers[1]:g} test particles, whose cumulants are not physical.")
        frame = stated[1].lower()
        if frame == "nncm" or not numbers[0] > 0:  # in that frame, writers differ on what the energy is
            return None, None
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
                yield TextEvent(rows, (header[0], header[2] if len(header) > 2 else math.nan))
        if unfinished is not None:
            raise lines.cut_off()

    def _is_early_step(self, header: list[float]) -> bool:
        """Whether an event's header is that of a time step before the last.

        With its option 55, UrQMD writes every step, and ends the header with their number and this one's.
        """
        return self._is_urqmd and len(header) == 6 and header[5] != header[4]
