"""A whole analysis of picoDst-like mock events by one config, held against the truth that made them.

    pip install --pre root
    python analyses/whole_analysis/run.py [--output DIR] [--events 2000000] [--sample 0]

ROOT only writes the mock's TF1s. At fixed volume the protons are Poisson, and know nothing of the multiplicity.
"""

import argparse
import json
import shutil
import subprocess
import sys
from pathlib import Path

import awkward as ak
import numpy as np
import uproot

import cbwc_hep as cb

HERE = Path(__file__).resolve().parent
VOLUMES = np.array(json.loads((HERE.parents[1] / "tests/reference/sources.json").read_text())["volumes"])
PROTONS, ANTIPROTONS = 0.1, 0.02  # for each pair of participants, in |y| < 0.5
PILEUP = 0.01
BAD_RUNS = (20057003, 20057011)
FILES = 4
# The parameters of the efficiency, by multiplicity class and side of the vertex.
TPC = np.array([[[0.92 - 0.06 * c - 0.03 * z, 0.25 + 0.02 * c, 3.0] for z in range(2)] for c in range(3)])


def write_efficiencies(path: Path) -> None:
    import ROOT

    with ROOT.TFile(str(path), "RECREATE"):
        for c, z in np.ndindex(TPC.shape[:2]):
            function = ROOT.TF1(f"tpc_c{c}_z{z}", "[0]*exp(-pow([1]/x,[2]))", 0.2, 3)
            function.SetParameters(*TPC[c, z])
            function.Write()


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


def pulls(result: cb.Result) -> dict[str, list[float]]:
    """For each class, of the corrected net-proton C1 to C4, of C1 in each window, and of Npart."""
    volume, multiplicity = collisions(np.random.default_rng(0), 5_000_000)
    found = {}
    for each in result.classes:
        mean = volume[(multiplicity >= each.low) & (multiplicity < (each.high or np.inf))].mean()
        true = [mean * (PROTONS + (-1) ** n * ANTIPROTONS) for n in range(1, 5)]
        rows = [result.get(f"C{n}", method="corrected", centrality=each.name) for n in range(1, 5)]
        # The variations move the efficiency, which the mock has exactly. Only the bias's systematic counts.
        errors = [
            np.hypot(row.error, result.get(row.quantity, method="bias", centrality=each.name).systematic)
            for row in rows
        ]
        found[each.name] = [(row.value - value) / error for row, value, error in zip(rows, true, errors, strict=True)]
        for window, part in result.scan.items():
            row = part.get("C1", centrality=each.name)
            found[each.name].append((row.value - 2 * window * true[0]) / row.error)
        found[each.name].append((each.npart - (2 * mean + 0.5)) / each.npart_error)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path("output"))
    parser.add_argument("--events", type=int, default=2_000_000)
    parser.add_argument("--sample", type=int, default=0, help="each number gives other events")
    options, flags = parser.parse_known_args()
    folder = options.output
    folder.mkdir(parents=True, exist_ok=True)
    write_efficiencies(folder / "efficiency.root")
    (folder / "bad_runs.txt").write_text(f"# hot towers\n{BAD_RUNS[0]}, {BAD_RUNS[1]}\n")
    for number in range(1, FILES + 1):
        write_events(folder / f"picodst_{number}.root", options.events // FILES, FILES * options.sample + number)
    shutil.copy(HERE / "analysis.toml", folder)

    command = [sys.executable, "-m", "cbwc_hep", "diagnose", "--config", "analysis.toml", *flags]
    subprocess.run(command, cwd=folder, check=True)

    result = cb.Result.load(folder / "result.root")
    if result.diagnosis["refusal"]:
        sys.exit("Without a verdict there is nothing to hold against the truth.")
    columns = ["C1", "C2", "C3", "C4", *(f"C1, y < {window}" for window in result.scan), "Npart"]
    print("\n| pull against the truth |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 1) + "|")
    for name, values in pulls(result).items():
        print(f"| {name} |", " | ".join(f"{value:+.1f}" for value in values), "|")


if __name__ == "__main__":
    main()
