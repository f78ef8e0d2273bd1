"""The energy in the run header of a UniGen or McDst file."""

import math
import struct

from ..rootio.files import reading
from ..rootio.objects import Objects
from .text.oscar import NUCLEON_MASS

# How ROOT stores the numbers that follow a header's texts.
_STORED_AS = {
    "bool": "?",
    "short": "h",
    "int": "i",
    "unsigned int": "I",
    "float": "f",
    "Double32_t": "f",
    "double": "d",
}


def energy_in_run_header(objects: Objects) -> float | None:
    """√s_NN in GeV, from the two beams' momenta per nucleon, if the file has a header that gives them."""
    kind = objects.keyed.get("run")
    if kind not in ("URun", "McRun"):
        return None
    # uproot misreads these classes, so the numbers are taken from the end of the record, as the file describes it.
    with reading(objects.path):
        record = bytes(objects.directory.key("run").get_uncompressed_chunk_cursor()[0].raw_data)
        described = next(iter(objects.directory.file.streamers.get(kind, {}).values()), None)
    codes: dict[str, str] = {}
    for member in reversed(described.elements if described else []):
        if member.typename not in _STORED_AS:
            break
        codes = {member.name: _STORED_AS[member.typename]} | codes
    layout = struct.Struct(">" + "".join(codes.values()))
    numbers = dict(zip(codes, layout.unpack_from(record, len(record) - layout.size), strict=True))
    projectile, target = numbers.get("fPProj", 0), numbers.get("fPTarg", 0)
    if not projectile > 0 >= target:
        return None
    energy = math.hypot(projectile, NUCLEON_MASS) + math.hypot(target, NUCLEON_MASS)
    return float(f"{math.sqrt(energy**2 - (projectile + target) ** 2):.4g}")
