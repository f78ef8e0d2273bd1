"""Is CBWC right in small samples, where most bins are sparse? Toys at bin width 1 against the formula.

    python analyses/sparse_bins.py [--samples 1000]

Each cell is the mean bias in units of the true spread, and the typical error over that spread.
"""

import argparse
from typing import Any

import numpy as np

import cbwc_hep as cb

MODELS = {
    "figure1": cb.Model.preset("figure1"),
    "39GeV": cb.Model.preset("39GeV"),
    "k = 5": cb.Model(k=5, nu=15, mu=250, lam=30),
}


def ensemble(model: cb.Model, events: int, samples: int, **options: Any) -> tuple[np.ndarray, np.ndarray]:
    """For C1 to C4, the bias and the root mean square of the errors, both over the spread."""
    rows = []
    for seed in range(samples):
        result = cb.analyze(cb.sample(model, events=events, seed=seed), seed=seed, **options)
        rows.append([(row.value, row.error) for row in (result.get(f"C{n}") for n in range(1, 5))])
    values, errors = np.transpose(rows)
    spread = values.std(axis=1, ddof=1)
    return (values.mean(axis=1) - model.cumulants()[:4]) / spread, np.sqrt(np.mean(errors**2, axis=1)) / spread


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--errors", default="delta")
    options = parser.parse_args()
    print("| model | events | C1 | C2 | C3 | C4 |\n" + "|---" * 6 + "|")
    for name, model in MODELS.items():
        for events in (400, 3000, 20_000, 1_000_000):
            samples = options.samples // (4 if events > 100_000 else 1)
            cells = np.transpose(ensemble(model, events, samples, errors=options.errors, resamples=100))
            print(f"| {name} | {events:,} |", " | ".join(f"{b:+.2f}, {e:.2f}" for b, e in cells), "|", flush=True)


if __name__ == "__main__":
    main()
