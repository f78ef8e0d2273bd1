"""How well does the diagnosis find the bias of CBWC in sums of real nucleon-nucleon collisions?

    python analyses/diagnosis_study.py [--output DIR] [--sources pythia_19.6 urqmd_7.7 pion_pairs] [--seed 1]
    python analyses/diagnosis_study.py --sources TABLE.root:ENERGY ...
    python analyses/diagnosis_study.py --angantyr FILE ...

The events and their exact bias are made here, without the package. Each cell of the table is for net protons, in
percent of the true cumulant: the estimated bias minus the actual one, ± the quoted uncertainty (the actual bias).
"""

import argparse
import json
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np
import uproot
from matplotlib.figure import Figure
from scipy import special

import cbwc_hep as cb

REFERENCE = json.loads((Path(__file__).resolve().parents[1] / "tests/reference/sources.json").read_text())
LARGER_NUCLEI = json.loads(Path(__file__).with_name("larger_nuclei.json").read_text())["shares"]
CLASSES = ("0-5%", "5-10%", "20-30%")
GRID = (2048, 128)  # multiplicities, and net numbers
VOLUMES = np.array(REFERENCE["volumes"]) / sum(REFERENCE["volumes"])


@dataclass(frozen=True)
class Collisions:
    """Single collisions ``[collision, (M, N, Nbar)]``, and the multiplicities low <= M < high of each class."""

    collisions: np.ndarray
    energy: float
    classes: list[tuple[int, int]]

    @classmethod
    def named(cls, name: str) -> "Collisions":
        if name == "pion_pairs":  # the paper's model, with half of the primordial pions in pairs
            poisson = np.random.default_rng(0).poisson([0.6, 0.6, 0.04, 0.07, 0.01, 0.02], (200_000, 6))
            makes = [[2, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1], [1, 0, 1]]
            return cls(poisson @ makes, 19.6, [(308, GRID[0]), (260, 308), (128, 184)])
        if name not in REFERENCE["sources"]:
            return cls.from_table(*name.rsplit(":", 1))
        stored = REFERENCE["sources"][name]
        cells = np.array(stored["cells"])
        classes = [(each["low"], each["high"] or GRID[0]) for each in stored["classes"]]
        return cls(np.repeat(cells[:, :3], cells[:, 3], axis=0), stored["energy"], classes)

    @classmethod
    def from_table(cls, path: str, energy: str) -> "Collisions":
        *columns, counts = cb.CountTable.load(path).to_columns().values()
        single = np.fft.rfft(np.bincount(columns[0], counts) / counts.sum(), GRID[0])
        below = np.cumsum(np.fft.irfft(np.polynomial.polynomial.polyval(single, VOLUMES)))
        e5, e10, e20, e30 = (np.searchsorted(below, [0.95, 0.9, 0.8, 0.7]) + 1).tolist()
        classes = [(e5, GRID[0]), (e10, e5), (e30, e20)]
        return cls(np.repeat(np.transpose(columns), counts, axis=0), float(energy), classes)


@dataclass(frozen=True)
class Case:
    """``bend`` is how much more the most central collisions yield per volume than the most peripheral."""

    name: str
    events: int = 10_000_000
    bend: float = 0.0
    larger_radius: bool = False
    triggered: bool = False
    per_track: bool = False

    def volumes(self, source: Collisions) -> np.ndarray:
        if self.larger_radius:
            nearest = min(LARGER_NUCLEI, key=lambda energy: abs(float(energy) - source.energy))
            return np.array(LARGER_NUCLEI[nearest])
        return VOLUMES

    def kept(self, volume: int) -> float:
        """The chance that a proton or an antiproton is kept, which bends the yield."""
        return (1 + self.bend * volume / 200) / (1 + max(self.bend, 0))

    def trigger(self, source: Collisions, multiplicity: np.ndarray) -> np.ndarray:
        """It turns on at six collisions, and loses about a quarter of the events."""
        turn_on = 6 * source.collisions[:, 0].mean()
        return special.expit(4 * (multiplicity / turn_on - 1)) if self.triggered else np.ones(len(multiplicity))


CASES = (
    Case("plain"),
    Case("radius +2%", larger_radius=True),
    Case("10⁶ events", 1_000_000),
    Case("10⁵ events", 100_000),
    Case("yield +20%", bend=0.2),
    Case("yield −20%", bend=-0.2),
    Case("trigger losses", triggered=True),
    Case("per-track efficiency, 3·10⁶", 3_000_000, per_track=True),
)


def cumulants_of(weights: np.ndarray, net: np.ndarray) -> np.ndarray:
    """C2, C3 and C4 of distributions along the last axis."""
    p = weights / weights.sum(axis=-1, keepdims=True)
    m2, m3, m4 = (np.sum(p * (net - (p @ net)[..., np.newaxis]) ** k, axis=-1) for k in (2, 3, 4))
    return np.array([m2, m3, m4 - 3 * m2**2])


def to_the_power(base: np.ndarray, exponent: int) -> np.ndarray:
    """A whole power by repeated squaring. From the exponent 100 on, NumPy takes slow complex logarithms."""
    if exponent == 0:
        return np.ones_like(base)
    half = to_the_power(base, exponent // 2)
    return np.asarray(half * half * base if exponent % 2 else half * half)


def exact(source: Collisions, case: Case) -> tuple[np.ndarray, np.ndarray]:
    """The true cumulants and the bias of CBWC, ``[class, order]``, from powers of the characteristic function."""
    cells, counts = np.unique(source.collisions, axis=0, return_counts=True)
    z = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(GRID[0]), cells[:, 0])) * counts / counts.sum()
    w, net = np.exp(-2j * np.pi * np.fft.rfftfreq(GRID[1])), (np.arange(GRID[1]) + 40) % GRID[1] - 40
    joint, truths = np.zeros((GRID[0], len(w)), complex), np.zeros((3, GRID[0]))
    power = np.ones_like(joint)
    for volume, share in enumerate(case.volumes(source)):
        p = case.kept(volume)
        if volume == 0 or p != case.kept(volume - 1):
            single = z @ ((1 - p + p * w) ** cells[:, 1:2] * (1 - p + p / w) ** cells[:, 2:3])
            power = to_the_power(single, volume)
        else:  # The collisions are like those of the volume before, and there is one more of them.
            power = power * single
        event = share * power
        joint += event
        truths += np.outer(volume * cumulants_of(np.fft.irfft(single[0]), net), np.fft.ifft(event[:, 0]).real)
    trigger = case.trigger(source, np.arange(GRID[0]))
    grid, truths = np.fft.irfft2(joint) * trigger[:, np.newaxis], truths * trigger
    true, cbwc = [], []
    for low, high in source.classes:
        rows = low + np.flatnonzero(grid[low:high].sum(axis=1) > 1e-10)
        mass = grid[rows].sum(axis=1)
        true.append(truths[:, rows].sum(axis=1) / mass.sum())
        cbwc.append(cumulants_of(grid[rows], net) @ mass / mass.sum())
    return np.array(true), np.subtract(cbwc, true)


def sampled(source: Collisions, case: Case, seed: int) -> cb.CountTable:
    rng, parts = np.random.default_rng(seed), []
    packed = source.collisions @ [2**32, 2**16, 1]
    for volume, events in enumerate(rng.multinomial(case.events, case.volumes(source))):
        sums = packed[rng.integers(len(packed), size=(events, volume))].sum(axis=1)
        baryons = rng.binomial([sums >> 16 & 0xFFFF, sums & 0xFFFF], case.kept(volume))
        parts.append(np.vstack([sums >> 32, baryons]))
    counts = np.hstack(parts)
    counts = counts[:, rng.random(case.events) < case.trigger(source, counts[0])]
    return through_a_detector(counts, rng) if case.per_track else cb.CountTable.from_arrays(*counts)


def through_a_detector(counts: np.ndarray, rng: np.random.Generator) -> cb.CountTable:
    """Each track has an efficiency of its own, from 0.6 to 0.9."""
    columns: dict[str, Any] = {"m": counts[0]}
    for name, made in zip(("p", "pbar"), counts[1:], strict=True):
        efficiency = rng.uniform(0.6, 0.9, made.sum())
        columns[name] = ak.unflatten(efficiency, made)[ak.unflatten(rng.random(made.sum()) < efficiency, made)]
    efficiencies = {"proton_efficiency": "p", "antiproton_efficiency": "pbar"}
    with tempfile.TemporaryDirectory() as folder:
        with uproot.recreate(Path(folder) / "tracks.root", compression=None) as file:
            file.mktree("events", {"m": "int64", "p": "var * float64", "pbar": "var * float64"}).extend(columns)
        return cb.fill(folder, cb.Selection(multiplicity="m", protons="p > 0", antiprotons="pbar > 0", **efficiencies))


def estimated(table: cb.CountTable, source: Collisions, **options: Any) -> tuple[np.ndarray, np.ndarray, cb.Result]:
    """The bias and its quoted uncertainty, ``[class, order]``, which are NaN where there is no estimate."""
    edges = sorted({edge for each in source.classes for edge in each} - {GRID[0]})
    result = cb.diagnose(table, edges=edges, **options)
    names = {each.low: each.name for each in result.classes}
    rows = [[result.get(f"C{n}", method="bias", centrality=names[low]) for n in (2, 3, 4)] for low, _ in source.classes]
    value, error, systematic = np.array([[(r.value, r.error, r.systematic) for r in each] for each in rows], float).T
    return value.T, np.hypot(error, systematic).T, result


def study(names: list[str], seed: int, output: Path) -> None:
    print("| collisions | case | ω | seconds | class | C2 | C3 | C4 |\n" + "|---" * 8 + "|")
    points: dict[bool, list[np.ndarray]] = {True: [], False: []}
    for name in names:
        source = Collisions.named(name)
        for case in CASES[:1] if name == "pion_pairs" else CASES:
            table, (true, actual) = sampled(source, case, seed), exact(source, case)
            for fitted in (True, False):
                start = time.perf_counter()
                options = {"system": "Au+Au", "energy": source.energy} if fitted else {}
                value, quoted, result = estimated(table, source, **options)
                found = 100 * np.array([value - actual, quoted, actual]) / true
                omega = f"{result.glauber['omega']['value']:.2f}" if fitted else "unknown"
                start_of_row = (
                    f"| {name.partition('.root')[0]} | {case.name} | {omega} | {time.perf_counter() - start:.0f} |"
                )
                if np.isnan(value).all():
                    print(start_of_row, "| no verdict:", result.diagnosis["refusal"] or result.notes[-1], "| | |")
                    continue
                points[fitted].append(found)
                for label, cells in zip(CLASSES, found.transpose(1, 2, 0), strict=True):
                    text = " | ".join(f"{off:+.2f} ± {error:.2f} ({bias:+.1f})" for off, error, bias in cells)
                    print(start_of_row, label, "|", text, "|", flush=True)
    for fitted, found in points.items():
        off, quoted, _ = np.moveaxis(found, 1, 0)
        miss = np.nanmax(abs(off / quoted))
        print(f"\nWith{'out' * (not fitted)} --system, the largest miss is {miss:.1f} quoted uncertainties.")
    draw(np.array(points[True]), output)


def draw(points: np.ndarray, output: Path) -> None:
    with cb.plot.style():
        figure = Figure(figsize=(12, 4.2), layout="constrained")
        for order, ax in enumerate(figure.subplots(1, 3)):
            for i, label in enumerate(CLASSES):
                off, quoted, actual = points[:, :, i, order].T
                ax.errorbar(actual, actual + off, quoted, label=label, **cb.plot.marks(i))
            ax.axline((0, 0), slope=1, **cb.plot.marks("true", line=True))
            ax.set(xlabel=f"actual bias of $C_{order + 2}$, %", ylabel="estimated bias, %")
        ax.legend()
        figure.savefig(output / "diagnosis_study.png", dpi=100)


def angantyr(paths: list[str]) -> None:
    classes = {"order": 2, "percentiles": [0, 10, 30, 50], "bin_width": 5}
    result = cb.diagnose(cb.fill(paths, cb.Selection(volume="npart")), **classes)
    print(result, *result.select("C2", species="net", method="fixed-volume"), "", sep="\n")
    print(cb.diagnose(cb.fill(paths), system="Au+Au", energy=19.6, **classes), "\n")
    print(cb.diagnose(cb.fill(paths), **classes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path("output"))
    parser.add_argument("--sources", nargs="+", default=[*REFERENCE["sources"], "pion_pairs"])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--angantyr", nargs="+", help="analyse only these files of angantyr_events.py")
    options = parser.parse_args()
    if options.angantyr:
        angantyr(options.angantyr)
    else:
        options.output.mkdir(parents=True, exist_ok=True)
        study(options.sources, options.seed, options.output)


if __name__ == "__main__":
    main()
