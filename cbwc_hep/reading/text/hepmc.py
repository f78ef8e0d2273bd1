"""HepMC 2 and 3. pyhepmc decodes the events; they are divided here, since it passes over a file that is cut off."""

import io
import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from ...basics.errors import BadFileError, InputError
from ...expressions.columns import Column, offsets_of
from .format import Format, TextEvent
from .lines import Lines, Rows
from .numbers import numbers_of

_FINAL = 1
_ATTRIBUTES = {
    "pid": "pid",
    "px": "px",
    "py": "py",
    "pz": "pz",
    "p0": "e",
    "mass": "generated_mass",
    "status": "status",
}
# The codes up to this one mean the same for every generator: nothing, final, decayed, for the record, and beam.
_LAST_STANDARD_STATUS = 4


class HepMC(Format):
    name = "HepMC"
    event_columns = ("event", "b", "npart", "weight", "collided")

    @staticmethod
    def recognises(first: Sequence[str]) -> bool:
        return first[0].lstrip().startswith("HepMC::")

    def __init__(self, lines: Lines) -> None:
        super().__init__(lines)
        self._preamble: list[str] = []
        while (line := lines.peek()) is not None and not line.lstrip().startswith("E ") and "END_EVENT" not in line:
            self._preamble.append(lines.needed().strip())
        self._version = "hepmc3" if any("Asciiv3" in line for line in self._preamble) else "hepmc2"

    @property
    def particle_columns(self) -> list[str]:
        return list(_ATTRIBUTES)

    def events(self) -> Iterator[TextEvent | None]:
        lines = self.lines
        event: list[str] = []
        start, ended = 0, False
        while (line := lines.next()) is not None:
            line = line.strip()
            if line.startswith(("E ", "HepMC::")):
                if event and "END_EVENT" not in line and line[0] != "E":
                    raise lines.malformed("another listing starts before this one has ended")
                if event:
                    yield TextEvent(Rows(event, [start]), ())
                event, start, ended = [line] if line[0] == "E" else [], lines.number, "END_EVENT_LISTING" in line
            elif event:
                event.append(line)
        if not ended:
            raise lines.cut_off()

    def decode(self, events: Sequence[TextEvent], names: Collection[str]) -> dict[str, Column]:
        particles: dict[str, list[np.ndarray]] = {name: [] for name in _ATTRIBUTES if name in names}
        values: list[tuple[float, ...]] = []
        sizes: list[int] = []
        filled = [event for event in events if _has_particles(event)]
        parsed = self._parsed(filled)
        for text in events:
            if not _has_particles(text):  # as SMASH writes an event in which the nuclei missed
                sizes.append(0)
                values.append(((numbers_of(text.rows.lines[0][1:]) or [math.nan])[0], math.nan, math.nan, math.nan, 0))
                continue
            event = next(parsed)
            arrays, final = event.numpy.particles, _undecayed(event)
            to_gev = 1e-3 if event.momentum_unit.name == "MEV" else 1
            for name, parts in particles.items():
                parts.append(getattr(arrays, _ATTRIBUTES[name])[final] * (1 if name in ("pid", "status") else to_gev))
            sizes.append(int(final.sum()))
            values.append(_event_values(event))
        offsets = offsets_of(np.array(sizes, np.int64))
        per_event = np.array(values, dtype=float).reshape(-1, len(self.event_columns)).T
        return {name: Column(column) for name, column in zip(self.event_columns, per_event, strict=True)} | {
            name: Column(np.concatenate(parts or [np.zeros(0)]), offsets) for name, parts in particles.items()
        }

    def _parsed(self, events: Sequence[TextEvent]) -> Iterator[Any]:
        try:
            import pyhepmc
        except ImportError:
            raise InputError("Reading HepMC needs pyhepmc: pip install pyhepmc") from None
        ending = f"HepMC::{'Asciiv3' if self._version == 'hepmc3' else 'IO_GenEvent'}-END_EVENT_LISTING\n"
        text = "\n".join([*self._preamble, *(line for event in events for line in event.rows.lines), ending])
        with pyhepmc.open(io.BytesIO(text.encode()), format=self._version) as file:
            for event in events:
                try:
                    parsed = file.read()
                except (OSError, RuntimeError, ValueError):
                    parsed = None
                if parsed is None or not self._has_every_final(event.rows.lines, parsed.numpy.particles.status):
                    raise BadFileError(f"{self.lines.path}, line {event.rows.numbers[0]}: this event is incomplete.")
                yield parsed

    def _has_every_final(self, lines: list[str], status: np.ndarray) -> bool:
        """HepMC drops particles that belong to no proper vertex. That matters only if they are final."""
        listed = [line for line in lines if line.startswith("P ")]
        if len(listed) == len(status):
            return True
        place = 9 if self._version == "hepmc3" else 8
        return sum(line.split()[place : place + 1] == [str(_FINAL)] for line in listed) == np.count_nonzero(
            status == _FINAL
        )


def _has_particles(event: TextEvent) -> bool:
    """Whether an event has anything. One that lists no particle, though it announces vertices, is damaged."""
    words = event.rows.lines[0].split()
    announces_none = words[2:4] == ["0", "0"] if len(words) < 12 else words[8] == "0"  # in version 3, and in 2
    return not announces_none or any(line.startswith("P ") for line in event.rows.lines)


def _undecayed(event: Any) -> np.ndarray:
    """Which particles are left at the end: those of status 1, and hadrons with a generator's own code and no decay.

    JETSCAPE gives its final hadrons such codes. Other generators use them for partons and nuclear remnants.
    """
    status, pid = event.numpy.particles.status, np.abs(event.numpy.particles.pid)
    is_hadron = (pid > 100) & (pid < 9_900_000) & (pid // 10 % 10 != 0)  # the last leaves out diquarks
    kept = status == _FINAL
    if len(candidates := np.flatnonzero(is_hadron & ((status > _LAST_STANDARD_STATUS) | (status < 0)))):
        particles = event.particles
        kept[candidates] = [particles[number].end_vertex is None for number in candidates]
    return np.asarray(kept)


def _event_values(event: Any) -> tuple[float, ...]:
    """The values of the ``event_columns``. In the heavy-ion record, a negative number means that it is not set."""
    ion, b, npart = event.heavy_ion, math.nan, math.nan
    if ion is not None and ion.impact_parameter >= 0:
        b = ion.impact_parameter
    if ion is not None and max(ion.Npart_proj, ion.Npart_targ) >= 0:
        npart = max(ion.Npart_proj, 0) + max(ion.Npart_targ, 0)
    return event.event_number, b, npart, event.weights[0] if len(event.weights) else 1.0, 1
