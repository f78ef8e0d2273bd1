"""The fit of P(N) over all events against the truth, for many kinds of collisions and of detectors.

    python analyses/centrality_free.py [--events 2000000] [--seed 70]

The events and their truth are made here, without the package. Their volumes are not from the package's Glauber model.
"""

import argparse
from dataclasses import dataclass, replace

import numpy as np
from diagnosis_sources import DEVELOPED_ON, HELD_BACK, MADE_AFTERWARDS
from diagnosis_study import Case, Collisions

import cbwc_hep as cb

QUANTITIES = ("C2/C1", "C3/C2", "C4/C2")
# The rows turn cumulants into factorial cumulants.
TO_FACTORIAL = np.array([[1, 0, 0, 0], [-1, 1, 0, 0], [2, -3, 1, 0], [-6, 11, -6, 1]])


@dataclass(frozen=True)
class GrowingShare(Case):
    """The share of the protons that are counted grows with the cube root of the volume."""

    def kept(self, volume: float) -> float:
        return min(volume / 200, 1) ** (1 / 3)


CASES = (
    Case("plain"),
    Case("10⁵ events", 100_000),
    Case("radius +2%", larger_radius=True),
    Case("yield +20%", bend=0.2),
    Case("yield −20%", bend=-0.2),
    GrowingShare("share ∝ V^⅓"),
    Case("trigger losses", triggered=True),
)


def events(source: Collisions, case: Case, seed: int) -> dict[str, np.ndarray]:
    rng, parts = np.random.default_rng(seed), []
    packed = source.collisions[:, :2] @ [2**16, 1]
    for volume, number in enumerate(rng.multinomial(case.events, case.volumes(source))):
        sums = packed[rng.integers(len(packed), size=(number, volume))].sum(axis=1)
        parts.append([sums >> 16, rng.binomial(sums & 0xFFFF, case.kept(volume)), np.full(number, volume)])
    columns = np.hstack(parts)
    columns = columns[:, rng.random(case.events) < case.trigger(source, columns[0])]
    return dict(zip(("multiplicity", "n_protons", "volume"), columns, strict=True))


def truth(source: Collisions, case: Case, volume: float) -> np.ndarray:
    """The three ratios at a volume. Losses multiply the k-th factorial cumulant by the k-th power of the share."""
    protons = source.collisions[:, 1]
    m2, m3, m4 = (np.mean((protons - protons.mean()) ** k) for k in (2, 3, 4))
    factorial = TO_FACTORIAL @ [protons.mean(), m2, m3, m4 - 3 * m2**2] * case.kept(volume) ** np.arange(1, 5)
    c1, c2, c3, c4 = np.linalg.solve(TO_FACTORIAL, factorial)
    return np.array([c2 / c1, c3 / c2, c4 / c2])


def judged(source: Collisions, case: Case, data: dict[str, np.ndarray], with_volume: bool) -> np.ndarray:
    """The misses and the quoted uncertainties, as ``[miss or uncertainty, class, quantity]``."""
    options = {} if with_volume else {"system": "Au+Au", "energy": source.energy}
    selection = cb.Selection(volume="volume" if with_volume else None)
    result = cb.diagnose(
        data, selection=selection, percentiles=[0, 5, 10, 20, 30], resamples=2, centrality_free=True, **options
    )
    found = []
    for centrality in result.classes:
        inside = (data["multiplicity"] >= centrality.low) & (data["multiplicity"] < (centrality.high or np.inf))
        rows = [result.get(name, method="centrality-free", centrality=centrality.name) for name in QUANTITIES]
        values, errors, systematics = np.array([(row.value, row.error, row.systematic) for row in rows], float).T
        found.append([values - truth(source, case, data["volume"][inside].mean()), np.hypot(errors, systematics)])
    return np.swapaxes(found, 0, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=2_000_000)
    parser.add_argument("--seed", type=int, default=70)
    options = parser.parse_args()
    sources = []
    for each in (*DEVELOPED_ON, *HELD_BACK, MADE_AFTERWARDS):
        *columns, counts = each.table().to_columns().values()
        sources.append(Collisions(np.repeat(np.transpose(columns), counts, axis=0), each.energy, []))
    print("| case | P(V) | with a value | worst pull | made afterwards | C2/C1 | C3/C2 | C4/C2 |\n" + "|---" * 8 + "|")
    for case in (replace(each, events=min(each.events, options.events)) for each in CASES):
        found = []
        for number, source in enumerate(sources):
            data = events(source, case, options.seed + number)
            found.append([judged(source, case, data, with_volume) for with_volume in (True, False)])
        for name, (misses, quoted) in zip(("true", "Glauber"), np.transpose(found, (1, 2, 0, 3, 4)), strict=True):
            pulls, has_value = np.nan_to_num(np.abs(misses / quoted)), np.isfinite(misses[:, 0, 0])
            cells = [case.name, name, f"{has_value.sum()} of {len(sources)}"]
            if has_value.any():
                cells += [f"{pulls.max():.1f}", f"{pulls[-1].max():.1f}" if has_value[-1] else "no value"]
                typical = (np.median(np.abs(each[has_value, 0]), axis=0) for each in (misses, quoted))
                cells += [f"{miss:.3f} ({uncertainty:.3f})" for miss, uncertainty in zip(*typical, strict=True)]
            print(f"| {' | '.join(cells + [''] * (8 - len(cells)))} |", flush=True)


if __name__ == "__main__":
    main()
