"""Baryon number, charge and strangeness with their three pairs, corrected track by track."""

import awkward as ak
import numpy as np
import uproot
from measuring import alternate, fresh, header, ignore, median, ratio, row
from workloads import rewrite

import cbwc_hep as cb

# The share of each hadron among the tracks. Their antiparticles are a third as frequent, but for the pions.
HADRONS = {211: 0.35, 321: 0.07, 2212: 0.1, 3122: 0.03, 3312: 0.005, 1000010020: 0.005}
# The events and the tracks in each.
TREES = {"20 tracks": (1e6, 20), "400 tracks": (5e4, 400)}
ACCEPTED = "0.4 < pt < 2 and abs(y) < 0.5"


def make(path, events, tracks):
    rng = np.random.default_rng(1)
    shares = HADRONS | {-pid: share if pid == 211 else share / 3 for pid, share in HADRONS.items()}
    sizes = rng.poisson(tracks, events)
    n = sizes.sum()
    pt = rng.gamma(4, 0.25, n)
    columns = {
        "pid": rng.choice(list(shares), n, p=np.divide(list(shares.values()), sum(shares.values()))).astype("i4"),
        "pt": pt.astype("f4"),
        "y": rng.uniform(-0.6, 0.6, n).astype("f4"),
    }
    tree = {"refmult": rng.integers(0, 500, events, "i4"), "track": ak.unflatten(ak.zip(columns), sizes)}
    raw = path.with_name("raw.root")
    with uproot.recreate(raw, compression=None) as file:
        types = {"refmult": "int32", "track": tree["track"].type.content}
        file.mktree("events", types, counter_name=lambda _: "n", field_name=lambda _, name: name).extend(tree)
    rewrite(raw, path, ("n", "refmult", *columns), "ttree")
    raw.unlink()


def net_protons(path):
    protons, antiprotons = (f"pid == {pid} and {ACCEPTED}" for pid in (2212, -2212))
    selection = cb.Selection(multiplicity="refmult", protons=protons, antiprotons=antiprotons)
    return lambda: cb.fill(path, selection, progress=False), ignore


def charges(path):
    functions = {"B": "baryon", "Q": "charge", "S": "strangeness"}
    selection = cb.Selection(
        multiplicity="refmult",
        count={name: f"{function}(pid) * ({ACCEPTED})" for name, function in functions.items()},
        count_efficiency=dict.fromkeys(functions, "0.9 - 0.4 * exp(-pt) - 0.1 * y**2"),
        correlate=[("B", "Q"), ("B", "S"), ("Q", "S")],
    )
    return lambda: cb.fill(path, selection, progress=False), ignore


def main(folder, scale, repeats):
    header("events of", "net protons", "B, Q, S and their pairs", "in plain fills", "peak memory")
    for name, (events, tracks) in TREES.items():
        path = folder / f"hadrons_{tracks}.root"
        if not path.exists():
            fresh(make, path, int(events * scale), tracks)
        plain, corrected = alternate([(net_protons, path), (charges, path)], repeats)
        times = plain.seconds.cpu, corrected.seconds.cpu
        row(name, *map(median, times), ratio(*times[::-1]), f"{corrected.memory:.0f} MB")
