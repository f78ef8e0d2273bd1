"""HepMC 2 and 3. pyhepmc decodes the events; they are divided here, since it passes over a file that is cut off."""

import io
import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from ...errors import BadFileError, InputError
from ...expressions.columns import Column, offsets_of
from .format import Format, TextEvent
from .lines import Lines, Rows

_FINAL = 1
_ATTRIBUTES = {"pid": "pid", "px": "px", "py": "py", "pz": "pz", "p0": "e", "mass": "generated_mass"}


class HepMC(Format):
    name = "HepMC"
    event_columns = ("event", "b", "npart", "weight")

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
        values, sizes = [], []
        for event in self._parsed(events):
            arrays = event.numpy.particles
            final = arrays.status == _FINAL
            to_gev = 1e-3 if event.momentum_unit.name == "MEV" else 1
            for name, parts in particles.items():
                parts.append(getattr(arrays, _ATTRIBUTES[name])[final] * (1 if name == "pid" else to_gev))
            sizes.append(np.count_nonzero(final))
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


def _event_values(event: Any) -> tuple[float, ...]:
    ion = event.heavy_ion
    b, npart = (math.nan, math.nan) if ion is None else (ion.impact_parameter, ion.Npart_proj + ion.Npart_targ)
    return event.event_number, b, npart, event.weights[0] if len(event.weights) else 1.0
