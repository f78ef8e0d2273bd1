"""Write picoDst-like mock events, of which two runs are bad, and the efficiencies of their tracks.

    python analyses/whole_analysis/mock_events.py [--output DIR] [--events 200000]

At fixed volume the protons are Poisson, and know nothing of the multiplicity.
"""

import argparse
import json
from pathlib import Path

import awkward as ak
import numpy as np
import uproot

HERE = Path(__file__).resolve().parent
VOLUMES = np.array(json.loads((HERE.parents[1] / "tests/reference/sources.json").read_text())["volumes"])
PROTONS, ANTIPROTONS = 0.1, 0.02  # for each pair of participants, in |y| < 0.5
PILEUP = 0.01
BAD_RUNS = (20057003, 20057011)
FILES = 4
# The parameters of the efficiency, by multiplicity class and side of the vertex.
TPC = np.array([[[0.92 - 0.06 * c - 0.03 * z, 0.25 + 0.02 * c, 3.0] for z in range(2)] for c in range(3)])


def write_efficiencies(path: Path) -> None:
    """Write a histogram against pT for each multiplicity class and side of the vertex."""
    edges = np.linspace(0.2, 3, 561)
    pt = (edges[1:] + edges[:-1]) / 2
    with uproot.recreate(path) as file:
        for multiplicity_class, side in np.ndindex(TPC.shape[:2]):
            plateau, onset, power = TPC[multiplicity_class, side]
            file[f"tpc_c{multiplicity_class}_z{side}"] = plateau * np.exp(-((onset / pt) ** power)), edges


def collisions(rng: np.random.Generator, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Their volumes, and their multiplicities, which have ω = 1.5."""
    volume = rng.choice(len(VOLUMES), size, p=VOLUMES / VOLUMES.sum())
    return volume, rng.negative_binomial(3 * volume / 0.5, 1 / 1.5)


def tracks(rng: np.random.Generator, volume: np.ndarray, multiplicity: np.ndarray, vz: np.ndarray) -> ak.Array:
    made = rng.poisson((PROTONS + ANTIPROTONS) * volume)
    event, size = np.repeat(np.arange(len(made)), made), made.sum()
    is_proton = rng.random(size) < PROTONS / (PROTONS + ANTIPROTONS)
    pt, y, phi = rng.triangular(0.4, 0.6, 2, size), rng.uniform(-0.5, 0.5, size), rng.uniform(0, 2 * np.pi, size)
    plateau, onset, power = TPC[np.digitize(multiplicity, [150, 350]), (vz >= 0).astype(int)][event].T
    seen = rng.random(size) < plateau * np.exp(-((onset / pt) ** power)) * np.where(is_proton, 1, 0.95)
    momenta = pt * np.cos(phi), pt * np.sin(phi), np.hypot(pt, 0.938272) * np.sinh(y)
    columns = {f"mPMomentum{axis}": each.astype("f4") for axis, each in zip("XYZ", momenta, strict=True)}
    columns["mNHitsFit"] = (rng.integers(21, 46, size) * np.where(is_proton, 1, -1)).astype("i1")
    columns["mNSigmaProton"] = np.rint(rng.normal(0, 1000, size)).astype("i2")
    return ak.unflatten(ak.zip(columns)[seen], np.bincount(event[seen], minlength=len(made)))


def write_events(path: Path, events: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    volume, multiplicity = np.add(
        collisions(rng, events), np.multiply(collisions(rng, events), rng.random(events) < PILEUP)
    )
    run, vz = 20057000 + rng.integers(0, 20, events), rng.uniform(-49, 49, events).astype("f4")
    # The minimum-bias triggers miss peripheral events. What they miss, and the bad runs, have too many tracks.
    triggered = rng.random(events) < 0.9 * (1 - np.exp(-multiplicity / 8))
    header = {
        "mRunId": run.astype("i4"),
        "mTriggerIds": np.where(triggered, rng.choice([640001, 640011], events), 640005).astype("u4"),
        "mPrimaryVertexZ": vz,
        "mRefMult3": multiplicity.astype("u2"),
    }
    collections = {
        "Event": ak.unflatten(ak.zip(header), np.ones(events, int)),
        "Track": tracks(rng, volume * np.where(np.isin(run, BAD_RUNS) | ~triggered, 1.5, 1), multiplicity, vz),
    }
    with uproot.recreate(path) as file:
        types = {name: each.type.content for name, each in collections.items()}
        file.mktree("PicoDst", types, counter_name="{}_".format, field_name="{}.{}".format).extend(collections)


def write_all(folder: Path, events: int, sample: int = 0) -> None:
    """Write every file into a folder. Each number ``sample`` gives other events."""
    folder.mkdir(parents=True, exist_ok=True)
    write_efficiencies(folder / "efficiency.root")
    for number in range(1, FILES + 1):
        write_events(folder / f"picodst_{number}.root", events // FILES, FILES * sample + number)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path())
    parser.add_argument("--events", type=int, default=200_000)
    options = parser.parse_args()
    write_all(options.output, options.events)
