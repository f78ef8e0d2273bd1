"""The diagnosis on collisions that conserve baryons or make clusters, against their exact bias.

    python analyses/diagnosis_sources.py [--events 5000000] [--seeds 2]

The estimator was developed on the first four kinds of collisions. README.md says how far the others test it.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import cbwc_hep as cb

SAMPLES = Path(__file__).resolve().parents[1] / "data_samples"
PERCENTILES = [0, 5, 10, 20, 30]
JUDGED_CLASSES = (0, 1, 3)  # 0-5%, 5-10% and 20-30%
COLLISIONS = 1_000_000


def collisions(
    share: float = 0,
    pion_chance: float = 0,
    pions: float = 1.5,
    omega: float = 1.5,
    singles: float = 0,
    clusters: float = 0,
    size: int = 4,
    pairs: float = 0,
    clusters_bring_pions: bool = False,
) -> cb.CountTable:
    """A table of nucleon-nucleon collisions.

    Each has two baryons, of which a ``share`` are counted. It also has Poisson numbers of ``singles``, of ``clusters``
    of ``size`` protons, and of proton-antiproton ``pairs`` whose members are counted half of the time. A counted
    particle brings a pion with ``pion_chance``, and the other ``pions`` have the variance ``omega`` times their mean.
    """
    rng = np.random.default_rng(0)
    made_pairs, clustered = rng.poisson(pairs, COLLISIONS), size * rng.poisson(clusters, COLLISIONS)
    protons = rng.binomial(2, share, COLLISIONS) + rng.poisson(singles, COLLISIONS) + rng.binomial(made_pairs, 0.5)
    antiprotons = rng.binomial(made_pairs, 0.5)
    parents = protons + antiprotons + (clustered if clusters_bring_pions else 0)
    if omega > 1:
        others = rng.negative_binomial(pions / (omega - 1), 1 / omega, COLLISIONS)
    else:
        others = rng.binomial(round(pions / (1 - omega)), 1 - omega, COLLISIONS)
    return cb.CountTable.from_arrays(others + rng.binomial(parents, pion_chance), protons + clustered, antiprotons)


@dataclass(frozen=True)
class Collisions:
    name: str
    energy: float
    table: Callable[[], cb.CountTable]


DEVELOPED_ON = [
    Collisions("two baryons, p = 0.11", 7.7, lambda: collisions(0.11, 0.4, 1.2, 1.4)),
    Collisions("two baryons, p = 0.2", 7.7, lambda: collisions(0.2, 0.3, 1.5, 1.5)),
    Collisions("Pythia, 19.6 GeV", 19.6, lambda: cb.CountTable.load(SAMPLES / "pp_pythia_19.6.root")),
    Collisions("UrQMD, 7.7 GeV", 7.7, lambda: cb.CountTable.load(SAMPLES / "pp_urqmd_7.7.root")),
]
HELD_BACK = [
    Collisions("two baryons, p = 0.3", 7.7, lambda: collisions(0.3, 0.6, 2.5, 1.8)),
    Collisions("two baryons, ω below 1", 3, lambda: collisions(0.15, 0.2, 0.8, 0.6)),
    Collisions("two baryons and pairs", 19.6, lambda: collisions(0.07, 0.5, 3, 1.6, pairs=0.08)),
    Collisions("clusters of 4", 7.7, lambda: collisions(singles=0.2, pion_chance=0.4, clusters=0.002)),
    Collisions(
        "clusters of 3 with pions",
        7.7,
        lambda: collisions(singles=0.2, pion_chance=0.4, clusters=0.005, size=3, clusters_bring_pions=True),
    ),
    Collisions("two baryons and clusters of 4", 7.7, lambda: collisions(0.11, 0.4, clusters=0.001)),
]


def hard_and_soft() -> cb.CountTable:
    """Collisions of two kinds. A fifth are hard: they have four times the pions, stop more baryons, and make bursts.

    A burst has a geometric number of protons, each of which brings two pions.
    """
    rng = np.random.default_rng(1)
    is_hard = rng.random(COLLISIONS) < 0.2
    bursts = (is_hard & (rng.random(COLLISIONS) < 0.02)) * rng.geometric(0.5, COLLISIONS)
    protons = rng.binomial(2, np.where(is_hard, 0.25, 0.1)) + bursts
    return cb.CountTable.from_arrays(rng.poisson(np.where(is_hard, 4, 1)) + 2 * bursts, protons, 0 * protons)


# This one was made after the methods, and none was changed for it.
MADE_AFTERWARDS = Collisions("hard and soft", 7.7, hard_and_soft)


def omega_of(table: cb.CountTable) -> float:
    columns = table.to_columns()
    mean = np.average(columns["multiplicity"], weights=columns["count"])
    return float(np.average((columns["multiplicity"] - mean) ** 2, weights=columns["count"]) / mean)


def numbers(result: cb.Result, method: str, field: str = "value", species: str | None = None) -> np.ndarray:
    """C2, C3 and C4 as ``[class, order]``."""
    rows = [result.select(f"C{order}", method=method, species=species) for order in (2, 3, 4)]
    return np.array([[getattr(row[number], field) for row in rows] for number in JUDGED_CLASSES], dtype=float)


class Trial:
    """Events that are sums of a source's collisions, and what is exactly known of them."""

    def __init__(self, source: Collisions, events: int, seed: int) -> None:
        single, self.nuclei = source.table(), {"system": "Au+Au", "energy": source.energy}
        self.exact = cb.predict(None, source=single, percentiles=PERCENTILES, **self.nuclei)
        self.omega, table = omega_of(single), cb.sample(None, source=single, events=events, seed=seed, **self.nuclei)
        self.table = cb.CountTable.from_hist(table.to_hist())  # The diagnosis must not know the recipe.
        self.actual = numbers(self.exact, "cbwc") - numbers(self.exact, "true")
        means = [
            np.array([row.value for row in self.exact.select("C1", species=species)])
            for species in self.exact.species[:2]
        ]
        protons, antiprotons = (
            mean[list(JUDGED_CLASSES)] for mean in (means[0], means[1] if means[1:] else 0 * means[0])
        )
        self.poisson = np.transpose([protons + antiprotons, protons - antiprotons, protons + antiprotons])

    def net_only(self) -> cb.CountTable:
        m, n, nbar, count = self.table.to_columns().values()
        return cb.CountTable.from_arrays(np.repeat(m, count), net=np.repeat(n - nbar, count))

    def diagnosed(self, knowing: str, resamples: int = 50) -> tuple[np.ndarray, np.ndarray, cb.Result]:
        """The estimated less the actual bias, and the quoted uncertainty, in percent of the Poisson value."""
        table = self.net_only() if knowing == "net only" else self.table
        options = self.nuclei if knowing == "Glauber" else {"omega": self.omega}
        edges = [centrality.low for centrality in self.exact.classes]
        result = cb.diagnose(table, edges=edges, resamples=resamples, **options)
        quoted = np.hypot(numbers(result, "bias", "error"), numbers(result, "bias", "systematic"))
        return 100 * (numbers(result, "bias") - self.actual) / self.poisson, 100 * quoted / self.poisson, result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=5_000_000)
    parser.add_argument("--seeds", type=int, default=2)
    options = parser.parse_args()
    print(
        "| collisions | actual bias of C4 | C2 | C3 | C4 | worst pull: ω known | Glauber | net only |\n"
        + "|---" * 8
        + "|"
    )
    for source in (*DEVELOPED_ON, *HELD_BACK):
        trials = [Trial(source, options.events, 20 + seed) for seed in range(options.seeds)]
        found = {
            knowing: np.array([trial.diagnosed(knowing)[:2] for trial in trials])
            for knowing in ("ω", "Glauber", "net only")
        }
        misses, quoted = np.abs(found["ω"]).max(axis=(0, 2))
        actual = (100 * trials[0].actual / trials[0].poisson)[:, 2]
        cells = [source.name, f"{actual[np.argmax(np.abs(actual))]:+.0f}"]
        cells += [f"{miss:.1f} ({uncertainty:.1f})" for miss, uncertainty in zip(misses, quoted, strict=True)]
        cells += [f"{np.abs(values[:, 0] / values[:, 1]).max():.1f}" for values in found.values()]
        print(f"| {' | '.join(cells).replace('nan', 'no verdict')} |", flush=True)


if __name__ == "__main__":
    main()
