"""A mock of a derived ALICE O2 file with proton candidates, for the manual's analysis in ALICE's manner.

    python analyses/mock_o2.py AO2D.root --events 200000

Protons and antiprotons are independent Poisson numbers with equal means, so C2/Skellam and C4/C2 of net protons are 1.
A candidate is found with the chance 0.85 - 0.3*exp(-pt). Its nSigma and its DCA are normal, with the widths 1 and 0.02.
"""

import argparse
import uuid

import numpy as np
import uproot

DIRECTORIES = 4
MOST_CENTRAL_MEAN = 12


def tables_of(rng: np.random.Generator, events: int) -> dict[str, dict[str, np.ndarray]]:
    """The trees of one directory. A few collisions have no centrality, which O2 marks by 105."""
    percentile = rng.uniform(0, 100, events)
    collision = np.repeat(np.arange(events), rng.poisson(2 * MOST_CENTRAL_MEAN * (1 - percentile / 100) ** 2.5))
    pt = rng.uniform(0.6, 1.5, len(collision))
    is_found = rng.random(len(pt)) < 0.85 - 0.3 * np.exp(-pt)
    collision, pt = collision[is_found], pt[is_found]
    return {
        "O2collision": {"fPosZ": rng.normal(0, 5, events).astype("f4")},
        "O2centft0c": {"fCentFT0C": np.where(rng.random(events) < 0.01, 105, percentile).astype("f4")},
        "O2track": {
            "fIndexCollisions": collision.astype("i4"),
            "fSigned1Pt": (rng.choice([-1, 1], len(pt)) / pt).astype("f4"),
            "fDcaXY": rng.normal(0, 0.02, len(pt)).astype("f4"),
            "fTPCNSigmaPr": rng.normal(0, 1, len(pt)).astype("f4"),
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output")
    parser.add_argument("--events", type=int, default=200_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    rng = np.random.default_rng(options.seed)
    # Drawn subsamples follow the file's UUID, so the same seed must give the same one.
    with uproot.recreate(options.output, uuid_function=lambda: uuid.UUID(int=options.seed)) as file:
        for number in range(DIRECTORIES):
            for name, columns in tables_of(rng, options.events // DIRECTORIES).items():
                types = {branch: values.dtype for branch, values in columns.items()}
                file.mktree(f"DF_{number + 1}/{name}", types).extend(columns)


if __name__ == "__main__":
    main()
