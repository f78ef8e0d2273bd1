"""An OSCAR2013 file as SMASH writes it, against numpy.loadtxt and sparkx."""

from functools import partial
from importlib.util import find_spec

import numpy as np
from measuring import alternate, header, ignore, median, ratio, row

import cbwc_hep as cb

HEADER = """#!OSCAR2013 particle_lists t x y z mass p0 px py pz pdg ID charge
# Units: fm fm fm fm GeV GeV GeV GeV GeV none none e
# SMASH-3.1
"""
PARTICLES = 1000
DISTINCT_EVENTS = 50


def write(path, events):
    rng = np.random.default_rng(1)
    blocks = []
    for _ in range(DISTINCT_EVENTS):
        pid = rng.choice([211, -211, 111, 2212, 2112], PARTICLES)
        mass, (x, p) = np.where(pid > 2000, 0.938, 0.138), rng.normal(0, [[[50]], [[0.6]]], (2, 3, PARTICLES))
        rows = np.transpose([*x, mass, np.hypot(mass, np.linalg.norm(p, axis=0)), *p, pid, range(PARTICLES)])
        blocks.append("".join("200 %g %g %g %g %.9g %.9g %.9g %.9g %i %i 1\n" % tuple(each) for each in rows))  # noqa: UP031
    with path.open("w") as file:
        file.write(HEADER)
        for event in range(events):
            file.write(f"# event {event} out {PARTICLES}\n{blocks[event % DISTINCT_EVENTS]}")
            file.write(f"# event {event} end 0 impact   1.000 scattering_projectile_target yes\n")


def ours(path):
    return cb.fill(path, progress=False)


def loadtxt(path):
    """The columns that the default acceptance needs."""
    return np.loadtxt(path, usecols=(5, 6, 7, 8, 9))


def sparkx(path):
    from sparkx.Oscar import Oscar

    return Oscar(str(path))


def reading(read, path):
    return partial(read, path), ignore


def main(folder, scale, repeats):
    header("OSCAR2013 text", "reader", "time", "over loadtxt", "peak memory")
    for events in (int(300 * scale), int(3000 * scale)):
        if not (path := folder / f"{events}.oscar").exists():
            write(path, events)
        readers = {"loadtxt": loadtxt, "cbwc_hep": ours}
        if events < 1000 * scale and find_spec("sparkx"):
            readers["sparkx"] = sparkx
        measured = alternate([(reading, read, path) for read in readers.values()], repeats)
        size = f"{path.stat().st_size / 1e6:.0f} MB"
        for name, (seconds, _, memory) in zip(readers, measured, strict=True):
            row(size, name, median(seconds.wall), ratio(seconds.wall, measured[0].seconds.wall), f"{memory:.0f} MB")
