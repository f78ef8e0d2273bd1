"""A whole analysis of picoDst-like mock events by one config, held against the truth that made them.

    python analyses/whole_analysis/run.py [--output DIR] [--events 2000000] [--sample 0]

mock_events.py writes the events, qa finds their bad runs, and analysis.toml is the config.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from mock_events import ANTIPROTONS, PROTONS, collisions, write_all

import cbwc_hep as cb

HERE = Path(__file__).resolve().parent


def pulls(result: cb.Result) -> dict[str, list[float]]:
    """For each class, of the corrected net-proton C1 to C4, of C1 in each window, and of Npart."""
    volume, multiplicity = collisions(np.random.default_rng(0), 5_000_000)
    found = {}
    for centrality in result.classes:
        mean = volume[(multiplicity >= centrality.low) & (multiplicity < (centrality.high or np.inf))].mean()
        true = [mean * (PROTONS + (-1) ** n * ANTIPROTONS) for n in range(1, 5)]
        rows = [result.get(f"C{n}", method="corrected", centrality=centrality.name) for n in range(1, 5)]
        # The variations move the efficiency, which the mock has exactly. Only the bias's systematic counts.
        errors = [
            np.hypot(row.error, result.get(row.quantity, method="bias", centrality=centrality.name).systematic)
            for row in rows
        ]
        found[centrality.name] = [
            (row.value - value) / error for row, value, error in zip(rows, true, errors, strict=True)
        ]
        for window, part in result.scan.items():
            row = part.get("C1", centrality=centrality.name)
            found[centrality.name].append((row.value - 2 * window * true[0]) / row.error)
        found[centrality.name].append((centrality.npart - (2 * mean + 0.5)) / centrality.npart_error)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path("output"))
    parser.add_argument("--events", type=int, default=2_000_000)
    parser.add_argument("--sample", type=int, default=0, help="each number gives other events")
    options, flags = parser.parse_known_args()
    folder = options.output
    write_all(folder, options.events, options.sample)
    shutil.copy(HERE / "analysis.toml", folder)

    of_runs = cb.Selection(multiplicity="Event.mRefMult3", protons="Track.mNHitsFit > 0")
    print(cb.qa(folder / "picodst_*.root", of_runs, by="Event.mRunId", bad_list=folder / "bad_runs.txt"))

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
