"""Are the values unbiased and the errors right? Pulls of toy samples against the exact prediction.

python analyses/pulls.py [--samples 300] [--events 200000] [--bin-width 5]
"""

import argparse
from typing import Any

import numpy as np

import cbwc_hep as cb

QUANTITIES = ("C1", "C2", "C3", "C4", "C4/C2")


def pulls(model: cb.Model, *, samples: int, events: int, **options: Any) -> dict[tuple[str, str], list[float]]:
    found: dict[tuple[str, str], list[float]] = {}
    for seed in range(samples):
        result = cb.compare(cb.sample(model, events=events, seed=seed), seed=seed, **options)
        for method in ("full", "cbwc"):
            for quantity in QUANTITIES:
                found.setdefault((method, quantity), []).append(result.get(quantity, method=method).pull)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=300)
    parser.add_argument("--events", type=int, default=200_000)
    parser.add_argument("--bin-width", type=int, default=5)
    parser.add_argument("--errors", nargs="+", default=["delta", "bootstrap"])
    options = vars(parser.parse_args())
    print("| mean, width |", " | ".join(QUANTITIES), "|\n|---|" + "---|" * len(QUANTITIES))
    for errors in options.pop("errors"):
        found = pulls(cb.Model.preset("39GeV"), errors=errors, resamples=200, **options)
        for method in ("full", "cbwc"):
            cells = (f"{np.mean(found[method, q]):+.2f}, {np.std(found[method, q]):.2f}" for q in QUANTITIES)
            print(f"| {method}, {errors} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
