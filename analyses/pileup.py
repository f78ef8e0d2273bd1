"""Does pile-up shift the cumulants, and does the correction bring them back with the right errors?

    python analyses/pileup.py [--samples 200] [--events 2000000]

The events are drawn from an exact P(M, N), with a proton yield per volume that grows by half towards central
collisions. The truth is summed from that of single collisions, without the package.
"""

import argparse
from dataclasses import dataclass

import numpy as np
from scipy import signal, special, stats

import cbwc_hep as cb

EDGES = [110, 230]
TOP = "230+"
ORDER = 6


def single_collisions() -> np.ndarray:
    volume = np.arange(1, 161)
    weights = volume**-0.8 * special.expit((150 - volume) / 3)
    m = stats.poisson.pmf(np.arange(450)[:, np.newaxis], 2 * volume)
    n = stats.poisson.pmf(np.arange(60)[:, np.newaxis], 0.08 * volume * (1 + volume / 300))
    return (m * weights) @ n.T / weights.sum()


def trigger(multiplicity: np.ndarray) -> np.ndarray:
    """It loses the lowest quarter of the events."""
    return special.expit((multiplicity - 6) / 2)


def cumulants_of(weights: np.ndarray) -> np.ndarray:
    """C1 to C6 of distributions over N, along the last axis."""
    p, n = weights / weights.sum(axis=-1, keepdims=True), np.arange(weights.shape[-1])
    mean = p @ n
    m2, m3, m4, m5, m6 = (np.sum(p * (n - mean[..., np.newaxis]) ** k, axis=-1) for k in range(2, 7))
    return np.array([mean, m2, m3, m4 - 3 * m2**2, m5 - 10 * m3 * m2, m6 - 15 * m4 * m2 - 10 * m3**2 + 30 * m2**3])


def truth(method: str) -> np.ndarray:
    top = single_collisions()[EDGES[-1] :]
    return cumulants_of(top.sum(axis=0)) if method == "full" else cumulants_of(top) @ top.sum(axis=1) / top.sum()


@dataclass(frozen=True)
class Case:
    fraction: float
    triggered: bool = False

    def table(self, events: int, seed: int) -> cb.CountTable:
        single = single_collisions()
        measured = self.fraction * signal.fftconvolve(single, single)
        measured[: single.shape[0], : single.shape[1]] += (1 - self.fraction) * single
        # A cell with a mean of 0 uses up no random number, so rounding noise must not decide which cells those are.
        measured[measured < 1e-13] = 0
        if self.triggered:
            measured *= trigger(np.arange(len(measured)))[:, np.newaxis]
        counts = np.random.default_rng(seed).poisson(events * measured)
        cells = np.nonzero(counts)
        return cb.CountTable.from_arrays(*(np.repeat(each, counts[cells]) for each in cells))


def pulls(result: cb.Result, method: str) -> np.ndarray:
    rows = [result.get(f"C{n}", method=method, centrality=TOP) for n in range(1, ORDER + 1)]
    return np.array([(row.value - true) / row.error for row, true in zip(rows, truth(method), strict=True)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--events", type=int, default=2_000_000)
    options = parser.parse_args()
    print("| pile-up | correction | fraction, % | method |", " | ".join(f"C{n + 1}" for n in range(ORDER)), "|")
    print("|---" * (4 + ORDER) + "|")
    for case in (Case(0.005), Case(0.02), Case(0.02, triggered=True)):
        found: dict[float | str | None, list[cb.Result]] = {None: [], case.fraction: [], "fit": []}
        if case.triggered:
            del found[case.fraction]  # what counts then is the share in which both collisions pass
        for seed in range(options.samples):
            table = case.table(options.events, seed)
            for pileup, results in found.items():
                results.append(cb.analyze(table, order=ORDER, edges=EDGES, pileup=pileup, resamples=100, seed=seed))
        for pileup, results in found.items():
            fitted = ""
            if pileup == "fit":
                value, error = np.transpose([list(each.pileup["fraction"].values()) for each in results]) * 100
                fitted = f"{value.mean():.3f}, spread {value.std():.3f}, error {error.mean():.3f}"
            name = f"{case.fraction:.1%}" + ", trigger losses" * case.triggered
            how = {None: "none", "fit": "fitted"}.get(pileup, "given")
            for method in ("full", "cbwc"):
                each = np.array([pulls(result, method) for result in results]).T
                cells = " | ".join(f"{p.mean():+.2f}, {p.std():.2f}" for p in each)
                print(f"| {name} | {how} | {fitted} | {method} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
