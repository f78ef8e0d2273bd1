"""The benchmark: python tests/benchmarks/run.py [--folder DIR] [--scale 0.1] [--only WORKLOAD]

It needs CERN ROOT (pip install --pre root), Linux, and 3 GB of disk. It prints Markdown tables.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import contenders
import detector
import numpy as np
import text
import workloads
from measuring import best_time, fresh, header, peak_memory, row

import cbwc_hep as cb


def reading(loads, repeats):
    header("workload", "workers", "cbwc_hep", "floor", "RDataFrame", "time over floor", "speed over RDataFrame")
    for workload in loads:
        for workers in (1, 2):
            (ours, cells), (floor, _), (root, root_cells) = (
                fresh(contenders.timed, contender, workload, workers, repeats)
                for contender in (contenders.ours, contenders.floor, contenders.rdataframe)
            )
            if not np.array_equal(cells, root_cells):
                sys.exit(f"{workload.name}: the counts differ from RDataFrame's")
            times = (f"{seconds:.2f} s" for seconds in (ours, floor, root))
            row(workload.name, workers, *times, f"{ours / floor:.2f}", f"{root / ours:.2f}")


def memory_of_fill(paths):
    cb.fill(paths, progress=False, force=True)
    return peak_memory()


def command_time(repeats, *arguments):
    command = [sys.executable, "-m", "cbwc_hep", *arguments]
    return best_time(partial(subprocess.run, command, check=True, capture_output=True), repeats)


def large_table(cells):
    """Minimum-bias toys at LHC-like multiplicities, cut down to this many cells."""
    model = cb.Model(k=50, nu=12, mu=450, lam=6, nubar=12, lambar=6)
    columns = cb.sample(model, events=12 * cells, seed=1, volumes="minimum-bias").to_columns()
    counts = columns.pop("count")[:cells]
    return cb.CountTable.from_arrays(**{name: np.repeat(values[:cells], counts) for name, values in columns.items()})


def others(folder, loads, scale, repeats):
    header("measure", "result")
    tracks = loads[2].paths
    one, two = (best_time(partial(cb.fill, tracks * 12, workers=n, force=True, progress=False), 2) for n in (1, 2))
    row("2 workers against 1: the track TTree, 12 times over", f"{one:.1f} s / {two:.1f} s = {one / two:.2f}")

    for events in (int(1e7 * scale), int(1e8 * scale)):
        path = folder / f"flat_{events}.root"
        if not path.exists():
            cb.generate(workloads.MODEL, path, events=events, seed=2, progress=False)
        row(f"peak memory: one file of {events:,} flat events", f"{fresh(memory_of_fill, [path]):.0f} MB")
    row("peak memory: that file 10 times over", f"{fresh(memory_of_fill, [path] * 10):.0f} MB")
    for workload in loads:
        row(f"peak memory: {workload.name}", f"{fresh(memory_of_fill, workload.paths):.0f} MB")

    efficiency = "0.9 - 0.4 * exp(-pt)"
    corrected = cb.Selection(proton_efficiency=efficiency, antiproton_efficiency=efficiency)
    plain, lossy = (
        best_time(lambda s=selection: cb.analyze(cb.fill(tracks, s, progress=False), order=6), repeats)
        for selection in (None, corrected)
    )
    row(
        "per-track correction against none: fill, and analyze to order 6",
        f"{lossy:.2f} s / {plain:.2f} s = {lossy / plain:.2f}",
    )

    table = large_table(int(1e6 * scale))
    seconds = best_time(partial(cb.analyze, table, order=6), repeats)
    row(f"`analyze` to order 6 with errors, {len(table.to_columns()['count']):,} cells", f"{seconds:.2f} s")

    events = int(1e7 * scale)
    table = cb.sample(workloads.MODEL, events=events, seed=1, volumes="minimum-bias")
    seconds = best_time(partial(cb.diagnose, table, percentiles=[0, 5, 10, 20, 40, 60, 80]), 1)
    row(f"`diagnose`, {events:,} minimum-bias events, three species in six classes", f"{seconds:.1f} s")

    generate = partial(cb.generate, workloads.MODEL, folder / "speed.root", events=events, seed=1, progress=False)
    row("toy generation and writing", f"{events / best_time(generate, repeats) / 1e6:.1f}·10⁶ events/s")
    row("`cbwc-hep --help`", f"{command_time(repeats, '--help'):.2f} s")
    row("`cbwc-hep analyze` on a small file", f"{command_time(repeats, 'analyze', loads[-1].paths[0]):.2f} s")
    row("`cbwc-hep demo`", f"{command_time(1, 'demo', '-o', str(folder / 'demo')):.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="keep the files here, and reuse them")
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the numbers of events")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", choices=["reading", *workloads.KINDS, "detector", "text", "others"])
    options = parser.parse_args()
    os.environ["PYTHONWARNINGS"] = "ignore:::ROOT"  # its banner, in each fresh process
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)) / f"scale_{options.scale:g}"
        folder.mkdir(parents=True, exist_ok=True)
        print(f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}")
        only, sizes = options.only, (options.scale, options.repeats)
        if only in (None, "reading", *workloads.KINDS):
            kinds = [only] if only in workloads.KINDS else workloads.KINDS
            reading(fresh(workloads.make, folder, options.scale, kinds), options.repeats)
        if only in (None, "detector"):
            detector.main(folder, *sizes)
        if only in (None, "text"):
            text.main(folder, *sizes)
        if only in (None, "others"):
            others(folder, fresh(workloads.make, folder, options.scale), *sizes)


if __name__ == "__main__":
    main()
