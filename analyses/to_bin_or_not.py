"""To bin or not to bin: every method beside the truth, for the paper's model, the conserving one and real collisions.

    python analyses/to_bin_or_not.py [--output DIR] [--events 5000000]

Each sample is analysed whole, where multiplicity-moments is valid too, and in its most central 10%. The true volumes
are kept, so vfc is shown at its best.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import cbwc_hep as cb

SAMPLES = Path(__file__).resolve().parents[1] / "data_samples"
METHODS = ("full", "cbwc", "vfc", "multiplicity-moments", "corrected")
RATIOS = ("C2/C1", "C3/C2", "C4/C2")
PAPER = cb.Model.preset("7.7GeV")
CASES = {
    "paper's\nmodel": {"model": PAPER},
    "conserving,\np = 0.2": {"model": replace(PAPER, baryon_share=0.2)},
    "Pythia,\n19.6 GeV": {"model": None, "source": SAMPLES / "pp_pythia_19.6.root", "system": "Au+Au", "energy": 19.6},
    "UrQMD,\n7.7 GeV": {"model": None, "source": SAMPLES / "pp_urqmd_7.7.root", "system": "Au+Au", "energy": 7.7},
}


def distances(table: cb.CountTable, exact: cb.Result) -> np.ndarray:
    """Each method's distance from the truth and its uncertainty, as ``[method, ratio, distance or uncertainty]``."""
    result = cb.diagnose(table, edges=[exact.classes[0].low], resamples=100)
    found = np.full((len(METHODS), len(RATIOS), 2), np.nan)
    for i, method in enumerate(METHODS):
        for j, ratio in enumerate(RATIOS):
            row = result.get(ratio, method=method)
            if row.value is not None:
                found[i, j] = (
                    row.value - exact.get(ratio, method="true").value,
                    np.hypot(row.error, row.systematic or 0),
                )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"))
    parser.add_argument("--events", type=int, default=5_000_000)
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    found: dict[str, list[np.ndarray]] = {"all events": [], "0-10%": []}
    for case in CASES.values():
        table = cb.sample(**case, events=options.events, seed=1, volume=True)
        for name, percentiles in (("all events", None), ("0-10%", [0, 10])):
            found[name].append(distances(table, cb.predict(**case, percentiles=percentiles)))

    with cb.plot.style():
        figure = Figure(figsize=(14, 8.5), layout="constrained")
        for axes, (name, values) in zip(figure.subplots(2, 3), found.items(), strict=True):
            for j, (ax, ratio) in enumerate(zip(axes, RATIOS, strict=True)):
                for i, method in enumerate(METHODS):
                    x = np.arange(len(CASES)) + 0.15 * (i - 2)
                    ax.errorbar(x, *np.array(values)[:, i, j].T, label=method, **cb.plot.marks(method))
                ax.axhline(0, color="0.5", linewidth=0.8)
                ax.set_yscale("symlog", linthresh=10.0 ** (j - 2))
                ax.set_ylim(-(10.0**j), 100)
                ax.set_xticks(range(len(CASES)), CASES, fontsize=10)
                ax.set(ylabel=f"{ratio} less the truth", title=name)
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(METHODS))
        figure.savefig(options.output / "to_bin_or_not.png", dpi=80)
    print(f"C4/C2 less the truth:\n\n| events | class | {' | '.join(METHODS)} |\n" + "|---" * 7 + "|")
    for name, values in found.items():
        for case, of_case in zip(CASES, values, strict=True):
            cells = ("" if np.isnan(value) else f"{value:+.2f} ± {error:.2f}" for value, error in of_case[:, 2])
            print(f"| {' '.join(case.split())} | {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
