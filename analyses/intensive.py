"""Strongly intensive cumulants against the truth: their pulls, their cost in precision, and how they fail.

    python analyses/intensive.py [--samples 200] [--seed 100]

In each collision a tenth of two baryons are counted, and a few clusters make three protons and three pions. M holds
those pions, while east and west are forward multiplicities. The events are made here, without the package.
"""

import argparse
import json
from pathlib import Path

import numpy as np

import cbwc_hep as cb

VOLUMES = np.array(
    json.loads((Path(__file__).resolve().parents[1] / "tests/reference/sources.json").read_text())["volumes"]
)
SHARE, CLUSTERS, FORWARD = 0.1, 0.005, 1.0
# C2, C3 and C4 of one collision: those of two Bernoulli trials, and of a Poisson number of clusters.
BINOMIAL = 2 * SHARE * (1 - SHARE) * np.array([1, 1 - 2 * SHARE, 1 - 6 * SHARE * (1 - SHARE)])
PER_COLLISION = BINOMIAL + CLUSTERS * 3.0 ** np.arange(2, 5)
MEAN = 2 * SHARE + 3 * CLUSTERS
PERCENTILES, JUDGED = [0, 5, 20, 30, 60], {"0-5%": 0, "20-30%": 2, "30-60%": 3}


def events(number: int, seed: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng([seed, number])
    volume = rng.choice(len(VOLUMES), number, p=VOLUMES / VOLUMES.sum())
    singles, clustered = rng.binomial(2 * volume, SHARE), 3 * rng.poisson(CLUSTERS * volume)
    return {
        "volume": volume,
        "p": singles + clustered,
        "M": rng.poisson(1.5 * volume) + rng.binomial(singles, 0.4) + clustered,
        "east": rng.poisson(FORWARD * volume),
        "west": rng.poisson(FORWARD * volume),
        "sparse": rng.poisson(0.02 * volume),
        "saturating": rng.poisson(FORWARD * volume * (1 - 0.2 * volume / len(VOLUMES))),
        # A third of the baryons that are not counted reach this detector.
        "with_baryons": rng.poisson(FORWARD * volume) + rng.binomial(2 * volume - singles, 1 / 3),
    }


def measured(data: dict[str, np.ndarray], classes: str, reference: str) -> dict[str, np.ndarray]:
    """Of each method, the misses and the errors of C2 to C4 in percent of C1, as ``[miss or error, class, order]``."""
    selection = cb.Selection(multiplicity=classes, protons="p", count={"Y": reference}, reference="Y")
    result = cb.analyze(data, selection=selection, percentiles=PERCENTILES)
    found = {method: np.zeros((2, len(JUDGED), 3)) for method in ("cbwc", "intensive")}
    for place, number in enumerate(JUDGED.values()):
        centrality = result.classes[number]
        inside = (data[classes] >= centrality.low) & (data[classes] < (centrality.high or np.inf))
        volume = data["volume"][inside].mean()
        for method, numbers in found.items():
            rows = [result.get(f"C{n}", method=method, centrality=centrality.name) for n in (2, 3, 4)]
            values, errors = np.array([(row.value, row.error) for row in rows], float).T
            numbers[:, place] = 100 * np.array([values - volume * PER_COLLISION, errors]) / (volume * MEAN)
    return found


def pulls(samples: int, seed: int) -> None:
    print("| events | reference | class | C2 | C3 | C4 | errors over CBWC's |\n" + "|---" * 7 + "|")
    for number, reference in ((10_000, "west"), (10_000, "sparse"), (1_000_000, "west")):
        found = [measured(events(number, seed + sample), "east", reference) for sample in range(samples)]
        misses, errors = np.array([each["intensive"] for each in found]).transpose(1, 2, 3, 0)
        of_cbwc = np.array([each["cbwc"][1] for each in found]).transpose(1, 2, 0)
        biases = misses.mean(axis=-1) / misses.std(axis=-1)
        for name, of_class, bias, ratio in zip(JUDGED, misses / errors, biases, errors / of_cbwc, strict=True):
            each = zip(of_class.mean(axis=-1), of_class.std(axis=-1), bias, strict=True)
            cells = " | ".join("{:+.2f}, {:.2f} ({:+.2f})".format(*numbers) for numbers in each)
            print(f"| {number:,} | {reference} | {name} | {cells} | {np.median(ratio, axis=1).max():.2f} |", flush=True)


def failures(seed: int, samples: int = 8, number: int = 5_000_000) -> None:
    print("\n| classes in | reference | method | C2 | C3 | C4 |\n" + "|---" * 6 + "|")
    cases = [("east", "west"), ("M", "west"), ("east", "saturating"), ("east", "with_baryons")]
    found = [[measured(data, *case) for case in cases] for data in (events(number, seed + n) for n in range(samples))]
    for place, (classes, reference) in enumerate(cases):
        for method in ("cbwc", "intensive") if reference == "west" else ("intensive",):
            misses, errors = np.mean([each[place][method][:, 1] for each in found], axis=0)
            cells = (f"{miss:+.1f} ± {error / samples**0.5:.1f}" for miss, error in zip(misses, errors, strict=True))
            print(f"| {classes} | {reference} | {method} | {' | '.join(cells)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--seed", type=int, default=100)
    options = parser.parse_args()
    pulls(options.samples, options.seed)
    failures(options.seed)


if __name__ == "__main__":
    main()
