"""qa on 3,000 runs, against a plain fill of the same events."""

import awkward as ak
import numpy as np
import uproot
from measuring import alternate, fresh, header, ignore, median, ratio, row
from workloads import FLAT, rewrite

import cbwc_hep as cb

RUNS = 3000
# The events, the tracks in each, and whether the events of a run follow each other.
TREES = {"flat": (2e7, 0, True), "flat, runs mixed at random": (2e7, 0, False), "20 tracks": (1e6, 20, True)}


def make(path, events, tracks, is_sorted):
    rng = np.random.default_rng(1)
    volume, run = 4 * rng.random(events) ** 3, 20_057_000 + 7 * rng.integers(0, RUNS, events, "i4")
    columns = {name: rng.poisson(mean * volume).astype("i4") for name, mean in zip(FLAT, (150, 12, 2), strict=True)}
    columns["run"] = np.sort(run) if is_sorted else run
    types = dict.fromkeys(columns, "int32")
    if tracks:
        sizes = rng.poisson(tracks * volume)
        columns["pt"] = ak.unflatten(rng.gamma(4, 0.25, sizes.sum()).astype("f4"), sizes)
        types["pt"] = "var * float32"
    raw = path.with_name("raw.root")
    with uproot.recreate(raw, compression=None) as file:
        file.mktree("events", types).extend(columns)
    rewrite(raw, path, (*["npt"] * bool(tracks), *columns), "ttree")
    raw.unlink()


def selection(tracks):
    return cb.Selection(protons="0.4 < pt < 2") if tracks else None


def plain(path, tracks):
    return lambda: cb.fill(path, selection(tracks), progress=False), ignore


def by_run(path, tracks):
    return lambda: cb.qa(path, selection(tracks), by="run", progress=False), ignore


def main(folder, scale, repeats):
    header("events", "plain fill", "qa", "in plain fills", "peak memory")
    for number, (name, (events, tracks, is_sorted)) in enumerate(TREES.items()):
        path = folder / f"runs_{number}.root"
        if not path.exists():
            fresh(make, path, int(events * scale), tracks, is_sorted)
        filled, judged = alternate([(plain, path, tracks), (by_run, path, tracks)], repeats)
        times = filled.seconds.cpu, judged.seconds.cpu
        row(name, *map(median, times), ratio(*times[::-1]), f"{judged.memory:.0f} MB")
