"""To bin or not to bin: every method beside the truth, for two models and four kinds of collisions.

    python analyses/to_bin_or_not.py [--output DIR] [--events 5000000] [--seed 90]

Each sample is analysed whole, where multiplicity-moments is valid too, and in its most central 10%. Every method is at
its best: vfc and centrality-free have the true volumes, and intensive has its classes in a forward multiplicity.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from diagnosis_sources import HELD_BACK, MADE_AFTERWARDS, SAMPLES
from matplotlib.figure import Figure

import cbwc_hep as cb

METHODS = ("full", "cbwc", "vfc", "multiplicity-moments", "corrected", "centrality-free", "intensive")
RATIOS = ("C2/C1", "C3/C2", "C4/C2")
CLASSES = {"all events": None, "0-10%": [0, 10]}
FORWARD = cb.Selection(multiplicity="east", count={"west": "west"}, reference="west")


def cases() -> dict[str, dict[str, Any]]:
    def summed(source: object, energy: float = 7.7) -> dict[str, Any]:
        return {"model": None, "source": source, "system": "Au+Au", "energy": energy}

    paper = cb.Model.preset("7.7GeV")
    return {
        "paper's\nmodel": {"model": paper},
        "conserving,\np = 0.2": {"model": replace(paper, baryon_share=0.2)},
        "Pythia,\n19.6 GeV": summed(SAMPLES / "pp_pythia_19.6.root", 19.6),
        "UrQMD,\n7.7 GeV": summed(SAMPLES / "pp_urqmd_7.7.root"),
        "clusters\nwith pions": summed(next(each for each in HELD_BACK if "with pions" in each.name).table()),
        "hard\nand soft": summed(MADE_AFTERWARDS.table()),
    }


def distances(case: dict[str, Any], events: int, seed: int) -> np.ndarray:
    """Each method's distance from the truth for protons, as ``[class, method, ratio, distance or uncertainty]``."""
    with tempfile.TemporaryDirectory() as folder:
        cb.generate(**case, path=Path(folder) / "toy.root", events=events, seed=seed, forward=100)
        in_m, in_east = (cb.fill(folder, selection) for selection in (cb.Selection(volume="volume"), FORWARD))
    found = np.full((len(CLASSES), len(METHODS), len(RATIOS), 2), np.nan)
    for place, percentiles in enumerate(CLASSES.values()):
        exact = cb.predict(**case, percentiles=percentiles)
        diagnosed = cb.diagnose(in_m, edges=[exact.classes[0].low], resamples=100, centrality_free=True)
        compared = cb.compare(in_east, percentiles=percentiles)
        for i, method in enumerate(METHODS):
            result, truth = (compared, compared.prediction) if method == "intensive" else (diagnosed, exact)
            for j, ratio in enumerate(RATIOS):
                row = result.get(ratio, species="proton", method=method)
                if row.value is not None:
                    distance = row.value - truth.get(ratio, species="proton", method="true").value
                    found[place, i, j] = distance, np.hypot(row.error, row.systematic or 0)
    return found


def draw(found: dict[str, np.ndarray], path: Path) -> None:
    values = np.array(list(found.values()))
    with cb.plot.style():
        figure = Figure(figsize=(14, 11), layout="constrained")
        for j, (axes, ratio) in enumerate(zip(figure.subplots(3, 2, sharex=True), RATIOS, strict=True)):
            for place, (ax, name) in enumerate(zip(axes, CLASSES, strict=True)):
                for i, method in enumerate(METHODS):
                    x = np.arange(len(found)) + 0.11 * (i - 3)
                    ax.errorbar(x, *values[:, place, i, j].T, label=method, **cb.plot.marks(method))
                ax.axhline(0, color="0.5", linewidth=0.8)
                ax.set_yscale("symlog", linthresh=10.0 ** (j - 2))
                ax.set_ylim(-(10.0**j) * 3, 200)
                ax.set_xticks(range(len(found)), found, fontsize=11)
                ax.set(ylabel=f"{ratio} less the truth", title=name if j == 0 else "")
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(METHODS))
        figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"))
    parser.add_argument("--events", type=int, default=5_000_000)
    parser.add_argument("--seed", type=int, default=90)
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    found = {name: distances(case, options.events, options.seed + n) for n, (name, case) in enumerate(cases().items())}
    draw(found, options.output / "to_bin_or_not.png")

    print(f"C4/C2 less the truth:\n\n| events | class | {' | '.join(METHODS)} |\n" + "|---" * (len(METHODS) + 2) + "|")
    for place, name in enumerate(CLASSES):
        for case, values in found.items():
            cells = ("" if np.isnan(value) else f"{value:+.2f} ± {error:.2f}" for value, error in values[place, :, 2])
            print(f"| {' '.join(case.split())} | {name} | {' | '.join(cells)} |")
    print(f"\nThe largest miss in 0-10%, and the worst pull:\n\n| method | {' | '.join(RATIOS)} |\n" + "|---" * 4 + "|")
    misses, quoted = np.abs([values[1] for values in found.values()]).transpose(3, 1, 2, 0)
    for method, miss, pull in zip(METHODS, misses, misses / quoted, strict=True):
        if np.isfinite(miss).any():
            cells = (f"{np.nanmax(a):.3f} ({np.nanmax(b):.1f})" for a, b in zip(miss, pull, strict=True))
            print(f"| {method} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
