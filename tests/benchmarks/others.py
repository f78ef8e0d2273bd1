"""Scaling with workers, memory, the analysis of large tables, toys, and start-up."""

from functools import partial

import numpy as np
import workloads
from measuring import alternate, fresh, header, ignore, median, peak_memory, ratio, row
from waiting import command

import cbwc_hep as cb

EFFICIENCY = "0.9 - 0.4 * exp(-pt)"


def memory_of_fill(paths):
    cb.fill(paths, progress=False, force=True)
    return peak_memory()


def filling(paths, workers):
    return partial(cb.fill, paths, workers=workers, force=True, progress=False), ignore


def filling_and_analyzing(paths, efficiency):
    selection = cb.Selection(proton_efficiency=efficiency, antiproton_efficiency=efficiency)
    return lambda: cb.analyze(cb.fill(paths, selection, progress=False), order=6), ignore


def analyzing(cells):
    """The analysis of minimum-bias toys at LHC-like multiplicities, cut down to this many cells."""
    model = cb.Model(k=50, nu=12, mu=450, lam=6, nubar=12, lambar=6)
    columns = cb.sample(model, events=12 * cells, seed=1, volumes="minimum-bias").to_columns()
    counts = columns.pop("count")[:cells]
    table = cb.CountTable.from_arrays(**{name: np.repeat(values[:cells], counts) for name, values in columns.items()})
    return partial(cb.analyze, table, order=6), ignore


def generating(path, events):
    return partial(cb.generate, workloads.MODEL, path, events=events, seed=1, progress=False), ignore


def write_flat_events(path, events):
    if not path.exists():
        cb.generate(workloads.MODEL, path, events=events, seed=2, progress=False)


def main(folder, scale, repeats):
    def wall_times(*contenders, rounds=repeats):
        return [measured.seconds.wall for measured in alternate(contenders, rounds)]

    loads = fresh(workloads.make, folder.resolve(), scale)
    tracks = loads[2].paths
    header("measure", "result")
    one, two = wall_times((filling, tracks * 4, 1), (filling, tracks * 4, 2), rounds=3)
    row("speed of 2 workers over 1: the track TTree, 4 times over", ratio(one, two))

    for events in (int(1e7 * scale), int(1e8 * scale)):
        path = folder / f"flat_{events}.root"
        fresh(write_flat_events, path, events)
        row(f"peak memory: one file of {events:,} flat events", f"{fresh(memory_of_fill, [path]):.0f} MB")
    row("peak memory: that file 10 times over", f"{fresh(memory_of_fill, [path] * 10):.0f} MB")
    for workload in loads:
        row(f"peak memory: {workload.name}", f"{fresh(memory_of_fill, workload.paths):.0f} MB")

    plain, lossy = wall_times((filling_and_analyzing, tracks, None), (filling_and_analyzing, tracks, EFFICIENCY))
    row("per-track correction over none: fill, and analyze to order 6", ratio(lossy, plain))
    cells, events = int(1e6 * scale), int(1e7 * scale)
    row(f"`analyze` to order 6 with errors, up to {cells:,} cells", median(wall_times((analyzing, cells))))
    (seconds,) = wall_times((generating, folder / "speed.root", events))
    row("toy generation and writing", f"{events / np.median(seconds) / 1e6:.1f}·10⁶ events/s")
    row("`cbwc-hep --help`", median(wall_times((command, ["--help"]))))
    row("`cbwc-hep analyze` on a small file", median(wall_times((command, ["analyze", loads[-1].paths[0]]))))
    row("`cbwc-hep demo`", median(wall_times((command, ["demo"]), rounds=1)))
