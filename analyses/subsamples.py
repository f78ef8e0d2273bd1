"""Are the errors from subsamples right when each subsample is sparse? Pulls of toys with 10⁴ events.

    python analyses/subsamples.py [--samples 1000]

The events spread over some 400 multiplicities, so a subsample has about one event in a bin.
"""

import argparse

import numpy as np

import cbwc_hep as cb

MODEL = cb.Model.preset("39GeV")
EVENTS = 10_000
QUANTITIES = ("C1", "C2", "C3", "C4", "C3/C2", "C4/C2")


def pulls(subsamples: int, samples: int, **options: object) -> np.ndarray:
    """The pull ``[sample, quantity]`` of the net protons' CBWC values against the model's formula."""
    expected, found = cb.predict(MODEL), []
    processor = cb.CBWCProcessor(cb.Selection(protons="protons", antiprotons="antiprotons", subsamples=subsamples))
    for seed in range(samples):
        cells = cb.sample(MODEL, events=EVENTS, seed=seed).to_columns()
        counts = cells.pop("count")
        table = processor.process({name: np.repeat(values, counts) for name, values in cells.items()})
        result = cb.analyze(table, errors="subsamples", **options)
        found.append([(result.get(q).value - expected.get(q).value) / result.get(q).error for q in QUANTITIES])
    return np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=1000)
    samples = parser.parse_args().samples
    print(f"| subsamples | estimator | Student's width | {' | '.join(QUANTITIES)} |")
    print("|---" * (3 + len(QUANTITIES)) + "|")
    for name, options in (("the default", {}), ("moments, unjoined", {"estimator": "moments", "min_events": 1})):
        for subsamples in (10, 30):
            found = pulls(subsamples, samples, **options)
            cells = " | ".join(f"{column.mean():+.2f}, {column.std():.2f}" for column in found.T)
            print(
                f"| {subsamples} | {name} | {np.sqrt((subsamples - 1) / (subsamples - 3)):.2f} | {cells} |", flush=True
            )


if __name__ == "__main__":
    main()
