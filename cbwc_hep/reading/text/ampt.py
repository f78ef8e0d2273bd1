"""AMPT's ampt.dat."""

from collections.abc import Iterator, Sequence

from .format import Format, TextEvent, places_of
from .numbers import numbers_of


def _event_header(line: str) -> list[float] | None:
    """The numbers of an event's header, or None for any other line.

    They are the event, the run, the particles, b, two numbers of participants, four more counts, and perhaps an angle.
    """
    numbers = numbers_of(line)
    if numbers is None or len(numbers) not in (10, 11) or not all(n.is_integer() for n in (numbers[2], *numbers[4:10])):
        return None
    return numbers


class Ampt(Format):
    name = "AMPT"
    columns = places_of("pid px py pz mass rx ry rz t")
    width = 9
    event_columns = ("event", "b", "npart", "collided")

    @staticmethod
    def recognises(first: Sequence[str]) -> bool:
        header = _event_header(first[0])
        return header is not None and (len(first) == 1 or not header[2] or len(numbers_of(first[1]) or ()) <= 9)

    def events(self) -> Iterator[TextEvent | None]:
        while (line := self.lines.next()) is not None:
            header = _event_header(line)
            if header is None:
                raise self.lines.malformed(f"expected an event's header, not {line.strip()[:60]!r}")
            npart = header[4] + header[5]
            yield TextEvent(self.lines.take(int(header[2])), (header[0], header[3], npart, npart > 0))
