"""How much bias do unequal weights leave in k-statistics? Poisson protons in very many sparse bins.

    python analyses/unequal_weights.py

Each bin is worth about 50 events of equal weight, which is the worst case: larger bins have less bias, by the square of
their size. The table gives the bias in units of the error that an analysis with 400 such bins would have.
"""

import numpy as np

import cbwc_hep as cb

MEAN, BINS, BINS_OF_AN_ANALYSIS = 20, 40_000, 400
WEIGHTS = {
    "uniform from 0.5 to 2": lambda rng, size: rng.uniform(0.5, 2, size),
    "exponential": lambda rng, size: rng.exponential(size=size),
    "log-normal of width 1": lambda rng, size: rng.lognormal(size=size),
}


def main() -> None:
    rng = np.random.default_rng(1)
    print("| weights | C2 | C3 | C4 |\n|---|---|---|---|")
    for name, draw in WEIGHTS.items():
        weights = draw(rng, 10**6)
        events = round(BINS * 50 * np.mean(weights**2) / np.mean(weights) ** 2)
        columns = {"multiplicity": rng.integers(0, BINS, events), "n_protons": rng.poisson(MEAN, events)}
        result = cb.analyze(cb.CBWCProcessor(cb.Selection(weights="w")).process(columns | {"w": draw(rng, events)}))
        scale = np.sqrt(BINS_OF_AN_ANALYSIS / BINS)
        cells = (
            f"{scale * (row.value - MEAN) / row.error:+.2f} ± {scale:.2f}"
            for row in map(result.get, ("C2", "C3", "C4"))
        )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
