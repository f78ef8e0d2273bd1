"""Do toys with losses, once corrected, give back the lossless prediction, and are the errors right?

python analyses/efficiency_closure.py [--events 30000000] [--samples 300]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import cbwc_hep as cb

# Few particles, so that order 6 has errors small enough to test.
MODEL = cb.Model(k=10, nu=1, mu=3, lam=0.5, nubar=0.4, lambar=0.2)
LOSSES = {"constant": (0.7, 0.6), "per track": ("0.95 - 0.6 * exp(-pt)", "0.9 - 0.7 * exp(-pt)")}


def compared(kind: str, events: int, seed: int, order: int, *, corrected: bool = True) -> cb.Result:
    losses = dict(zip(("proton_efficiency", "antiproton_efficiency"), LOSSES[kind], strict=True))
    tracks = kind == "per track"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "toy.root"
        cb.generate(MODEL, path, events=events, seed=seed, tracks=tracks, progress=False, **losses)
        correction = dict.fromkeys(losses, "efficiency") if tracks else losses
        table = cb.fill(path, cb.Selection(**correction if corrected else {}), progress=False)
    return cb.compare(table, order=order, bin_width=3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--events", type=int, default=30_000_000)
    parser.add_argument("--samples", type=int, default=300)
    options = parser.parse_args()

    names = [f"C{n}" for n in range(1, 7)]
    print("| net protons, CBWC |", " | ".join(names), "|\n|---|" + "---|" * 6)
    for kind, corrected in (("constant", True), ("per track", True), ("per track", False)):
        result = compared(kind, options.events, 1, 6, corrected=corrected)
        rows = [result.get(name) for name in names]
        if kind == "constant":
            print("| lossless formula |", " | ".join(f"{row.expected:.3f}" for row in rows), "|")
        label = f"{kind}, {'corrected' if corrected else 'not corrected'}"
        print(f"| {label} |", " | ".join(f"{row.value:.3f} ± {row.error:.3f}" for row in rows), "|")
        if corrected:
            pulls = [row.pull for row in result.rows if row.quantity in names]
            print(
                f"| largest of {len(pulls)} pulls, all species, full and CBWC | {np.abs(pulls).max():.1f} |" + " |" * 5
            )

    print("\n| pulls: mean, width |", " | ".join(names[:4]), "|\n|---|" + "---|" * 4)
    for kind in LOSSES:
        results = [compared(kind, 50_000, seed, 4) for seed in range(2, 2 + options.samples)]
        for method in ("full", "cbwc"):
            pulls = np.array([[result.get(name, method=method).pull for name in names[:4]] for result in results])
            cells = (f"{mean:+.2f}, {width:.2f}" for mean, width in zip(pulls.mean(0), pulls.std(0), strict=True))
            print(f"| {kind}, {method} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
