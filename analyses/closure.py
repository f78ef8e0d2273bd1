"""Are the cumulants right up to order 6, for any shape of the yield and with every correction at once?

    python analyses/closure.py [--samples 200] [--workers 2]

The events are drawn from an exact P(M, N), and the truth is summed from that of single collisions, without the
package. All numbers are of the most central class, and analyses/README.md explains the tables.
"""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from itertools import product

import awkward as ak
import numpy as np
from scipy import special, stats

import cbwc_hep as cb

ORDER = 6
ESTIMATORS = ("kstat", "moments")
METHODS = ("cbwc", "full")
PILEUP = 0.02
# In the smaller samples, nearly all the bins of the class are joined.
EVENTS = {False: 200_000, True: 10_000}


@dataclass(frozen=True)
class Collisions:
    """The most central have ⟨M⟩ = ``top`` and 15 protons. The yield grows as the volume to this ``power``."""

    name: str
    top: float
    power: float

    @property
    def edge(self) -> int:
        return round(0.75 * self.top)

    @property
    def weights(self) -> str:
        """The expression that undoes the trigger, which keeps from a third to nearly all of the events."""
        return f"1 + 2 * exp(-multiplicity / {self.top / 2})"

    def kept(self, multiplicity: np.ndarray) -> np.ndarray:
        return 1 / (1 + 2 * np.exp(-multiplicity / (self.top / 2)))


KINDS = (Collisions("faster than M", 200, 1.5), Collisions("slower than M", 200, 0.5), Collisions("small M", 40, 1.0))


@cache
def single_collisions(kind: Collisions) -> np.ndarray:
    """P(M, N). At a fixed volume both are Poisson."""
    volume = np.linspace(0.005, 1.1, 220)
    shares = volume**-0.7 * special.expit((1 - volume) / 0.02)
    m = stats.poisson.pmf(np.arange(round(1.1 * kind.top + 8 * kind.top**0.5))[:, np.newaxis], kind.top * volume)
    n = stats.poisson.pmf(np.arange(70)[:, np.newaxis], 15 * volume**kind.power)
    return (m * shares) @ n.T / shares.sum()


def cumulants_of(weights: np.ndarray) -> np.ndarray:
    """C1 to C6 of distributions over N, along the last axis."""
    p, n = weights / weights.sum(axis=-1, keepdims=True), np.arange(weights.shape[-1])
    mean = p @ n
    m2, m3, m4, m5, m6 = (np.sum(p * (n - mean[..., np.newaxis]) ** k, axis=-1) for k in range(2, 7))
    return np.array([mean, m2, m3, m4 - 3 * m2**2, m5 - 10 * m3 * m2, m6 - 15 * m4 * m2 - 10 * m3**2 + 30 * m2**3])


def truth(kind: Collisions, method: str) -> np.ndarray:
    top = single_collisions(kind)[kind.edge :]
    return cumulants_of(top.sum(axis=0)) if method == "full" else cumulants_of(top) @ top.sum(axis=1) / top.sum()


@dataclass(frozen=True)
class Case:
    kind: Collisions
    pileup: bool = False
    per_track: bool = False
    weighted: bool = False
    joined: bool = False

    @property
    def name(self) -> str:
        parts = {"pile-up": self.pileup, "per track": self.per_track, "weights": self.weighted, "joined": self.joined}
        return ", ".join(name for name, is_on in parts.items() if is_on) or "plain"

    def events(self, seed: int) -> ak.Array:
        """The multiplicity of each recorded event, and the efficiency of each proton that was found in it."""
        rng, size, single = np.random.default_rng(seed), EVENTS[self.joined], single_collisions(self.kind)
        doubles = rng.binomial(size, PILEUP * self.pileup)
        m, n = np.unravel_index(rng.choice(single.size, size + doubles, p=single.ravel() / single.sum()), single.shape)
        for count in (m, n):
            count[:doubles] += count[size:]
        recorded = np.flatnonzero(rng.random(size) < (self.kind.kept(m[:size]) if self.weighted else 1))
        recorded = rng.permutation(recorded)
        m, n = m[recorded], n[recorded]
        if not self.per_track:
            return ak.Array({"multiplicity": m, "n_protons": n})
        efficiency = rng.uniform(0.6, 0.95, n.sum())
        found = ak.unflatten(efficiency, n)[ak.unflatten(rng.random(n.sum()) < efficiency, n)]
        return ak.Array({"multiplicity": m, "efficiency": found})

    @property
    def selection(self) -> cb.Selection:
        return (
            cb.Selection(protons="efficiency > 0", proton_efficiency="efficiency") if self.per_track else cb.Selection()
        )

    @property
    def options(self) -> dict[str, object]:
        """The keywords of ``analyze`` that correct for all that was done to the events."""
        weights = self.kind.weights if self.weighted else None
        return {"order": ORDER, "edges": [self.kind.edge], "pileup": PILEUP * self.pileup, "weights": weights}

    def misses(self, seed: int) -> np.ndarray:
        """One sample's value minus the truth, and its error, as ``[estimator, method, which of the two, order]``."""
        table, misses = cb.CBWCProcessor(self.selection).process(self.events(seed)), []
        for estimator in ESTIMATORS:
            result = cb.analyze(table, estimator=estimator, resamples=60, seed=seed, **self.options)
            for method in METHODS:
                rows = [result.get(f"C{n}", method=method) for n in range(1, ORDER + 1)]
                values, errors = np.array([(row.value, row.error) for row in rows], dtype=float).T
                misses.append((values - truth(self.kind, method), errors))
        return np.reshape(misses, (len(ESTIMATORS), len(METHODS), 2, ORDER))


def cases() -> Iterator[Case]:
    for kind, (joined, pileup, per_track, weighted) in product(KINDS, product((False, True), repeat=4)):
        yield Case(kind, pileup, per_track, weighted, joined)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    every_case, misses = list(cases()), []
    with ProcessPoolExecutor(options.workers) as pool:
        for number, case in enumerate(every_case):
            seeds = range(number * options.samples, (number + 1) * options.samples)
            misses.append(list(pool.map(case.misses, seeds)))
    miss, error = np.moveaxis(misses, -2, 0)  # each is [case, sample, estimator, method, order]
    pulls, bias = miss / error, miss.mean(axis=1) / miss.std(axis=1)

    def header(*cells: str) -> None:
        print("\n| " + " | ".join([*cells, *(f"C{n + 1}" for n in range(ORDER))]) + " |")
        print("|---" * (len(cells) + ORDER) + "|")

    header("estimator", "method", "over all cases")
    for (e, estimator), (m, method) in product(enumerate(ESTIMATORS), enumerate(METHODS)):
        for name, values in (
            ("bias over spread", bias[:, e, m]),
            ("width of the pulls", pulls[:, :, e, m].std(axis=1)),
        ):
            spans = (f"{of_order.min():.2f} to {of_order.max():.2f}" for of_order in values.T)
            print(f"| {estimator} | {method} | {name} |", " | ".join(spans), "|")
    for e, estimator in enumerate(ESTIMATORS):
        header(f"{estimator}: yield", "corrections")
        for case, of_case in zip(every_case, pulls[:, :, e, 0], strict=True):
            cells = (f"{of_order.mean():+.2f}, {of_order.std():.2f}" for of_order in of_case.T)
            print(f"| {case.kind.name} | {case.name} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
