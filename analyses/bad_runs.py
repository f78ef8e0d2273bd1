"""How often qa raises a false alarm, and how often it finds a run that has lost protons.

python analyses/bad_runs.py [--samples 200]
"""

import argparse
from typing import NamedTuple

import numpy as np

import cbwc_hep as cb

FIRST_RUN = 20_057_000


class Scenario(NamedTuple):
    """A period of data taking.

    Attributes:
        runs: The number of runs.
        events: The range of their sizes, which are flat in the logarithm.
        scatter: The relative scatter of the efficiency between good runs, for protons and the multiplicity each.
        broken: The share of the runs that have lost from 30% to all of their protons.
        cluster: The protons come in clusters of this size.
    """

    runs: int
    events: tuple[int, int]
    scatter: float = 0
    broken: float = 0
    cluster: int = 1


SCENARIOS = {
    "150 equal runs": Scenario(150, (5000, 5000)),
    "150 runs of 10 to 20,000 events": Scenario(150, (10, 20_000)),
    "the same, protons in threes": Scenario(150, (10, 20_000), cluster=3),
    "the same, 0.5% shared scatter": Scenario(150, (10, 20_000), scatter=0.005),
    "the same, 3% shared scatter": Scenario(150, (10, 20_000), scatter=0.03),
    "the same, a fifth of the runs broken": Scenario(150, (10, 20_000), broken=0.2),
    "20 equal runs": Scenario(20, (5000, 5000)),
    "20 equal runs, 3% shared scatter": Scenario(20, (5000, 5000), scatter=0.03),
    "6 equal runs": Scenario(6, (5000, 5000)),
    "6 equal runs, 1% shared scatter": Scenario(6, (5000, 5000), scatter=0.01),
    "3,000 runs of 10 to 1,000 events": Scenario(3000, (10, 1000)),
}


def events_of(
    rng: np.random.Generator, sizes: np.ndarray, protons: np.ndarray, tracks: np.ndarray | float = 1, cluster: int = 1
) -> dict[str, np.ndarray]:
    """Minimum-bias events with 12 protons on average. Each run has its efficiency for ``protons`` and ``tracks``."""
    run = np.repeat(np.arange(len(sizes)), sizes)
    volume = 4 * rng.random(len(run)) ** 3
    efficiency = protons[run]
    return {
        "run": FIRST_RUN + run,
        "multiplicity": rng.poisson(150 * volume * np.broadcast_to(tracks, len(sizes))[run]),
        "n_protons": cluster * rng.poisson(12 * volume * efficiency / cluster),
        "n_antiprotons": rng.poisson(0.1 * volume * efficiency),
    }


def outcome(scenario: Scenario, seed: int) -> tuple[bool, bool]:
    """Whether any good run is named, and whether the first is, which has 5,000 events and has lost 5%."""
    rng = np.random.default_rng(seed)
    sizes = np.rint(np.exp(rng.uniform(*np.log(scenario.events), scenario.runs))).astype(int)
    protons, tracks = rng.normal(1, scenario.scatter, (2, scenario.runs))
    bad = np.arange(1 + round(scenario.broken * scenario.runs))
    sizes[0], protons[0] = 5000, 0.95
    protons[bad[1:]] = rng.uniform(0, 0.7, len(bad) - 1)
    events = events_of(rng, sizes, protons, tracks, scenario.cluster)
    named = {run - FIRST_RUN for run in cb.qa(events, by="run").outliers}
    return bool(named - set(bad)), 0 in named


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=200)
    samples = parser.parse_args().samples
    print("| runs | samples with a false alarm | samples in which the lossy run is found |\n|---|---|---|")
    for number, (name, scenario) in enumerate(SCENARIOS.items()):
        alarms, found = np.sum([outcome(scenario, 1000 * (number + 20) + sample) for sample in range(samples)], axis=0)
        print(f"| {name} | {alarms} | {found} |", flush=True)


if __name__ == "__main__":
    main()
