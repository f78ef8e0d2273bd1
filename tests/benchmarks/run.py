"""The benchmark: python tests/benchmarks/run.py [--folder DIR] [--scale 0.1] [--only WORKLOAD]

It needs the extra dev, CERN ROOT (pip install --pre root), Linux, and 4 GB of disk. It prints Markdown tables.
"""

import argparse
import os
import platform
import sys
import tempfile
from pathlib import Path

import contenders
import detector
import frames
import numpy as np
import others
import runs
import species
import systematics
import text
import waiting
import workloads
from measuring import alternate, fresh, header, median, ratio, require_disk_space, row

DISK_SPACE = 4e9  # bytes, at the scale 1
PARTS = {
    "detector": detector.main,
    "species": species.main,
    "runs": runs.main,
    "frames": frames.main,
    "systematics": systematics.main,
    "waiting": waiting.main,
    "text": text.main,
    "others": others.main,
}


def reading(loads, repeats):
    header("workload", "workers", "cbwc_hep", "floor", "RDataFrame", "time over floor", "speed over RDataFrame")
    for workload in loads:
        for workers in (1, 2):
            programs = (contenders.ours, contenders.floor, contenders.rdataframe)
            measured = alternate([(program, workload, workers) for program in programs], repeats)
            if not np.array_equal(measured[0].summary, measured[2].summary):
                sys.exit(f"{workload.name}: the counts differ from RDataFrame's")
            ours, floor, root = (measurement.seconds.wall for measurement in measured)
            row(workload.name, workers, *map(median, (ours, floor, root)), ratio(ours, floor), ratio(root, ours))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="keep the files here, and reuse them")
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the numbers of events")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", choices=["reading", *workloads.KINDS, *PARTS])
    options = parser.parse_args()
    os.environ["PYTHONWARNINGS"] = "ignore:::ROOT"  # its banner, in each fresh process
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)) / f"scale_{options.scale:g}"
        folder.mkdir(parents=True, exist_ok=True)
        require_disk_space(folder, DISK_SPACE * options.scale)
        print(f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}")
        if options.only in (None, "reading", *workloads.KINDS):
            kinds = [options.only] if options.only in workloads.KINDS else workloads.KINDS
            reading(fresh(workloads.make, folder, options.scale, kinds), options.repeats)
        for name, part in PARTS.items():
            if options.only in (None, name):
                part(folder, options.scale, options.repeats)


if __name__ == "__main__":
    main()
