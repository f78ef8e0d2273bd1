"""How well does the diagnosis find the bias of CBWC in the Poisson toys of Friman and Koch?

    python analyses/diagnosis_poisson.py [--output DIR] [--events 10000000] [--samples 200]

The truth comes from the formulas, or from the volumes that the toy files store.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import uproot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import cbwc_hep as cb

NU = 15
CENTRAL = cb.Model(k=50, nu=NU, mu=250, lam=30)


def header(*cells: str) -> None:
    print("\n| " + " | ".join(cells) + " |\n" + "|---" * len(cells) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def gamma_volumes(ax: Axes, events: int) -> None:
    header("λ/ν", "species", *(f"C{n}: estimated (exact)" for n in (2, 3, 4)))
    grid, worst = np.linspace(0, 2, 41), np.zeros(3)

    def model_at(ratio: float) -> cb.Model:
        return cb.Model(k=50, nu=NU, mu=250, lam=ratio * NU, nubar=4, lambar=ratio * 4)

    def exact(model: cb.Model, species: str) -> np.ndarray:
        return 100 * (model.cumulants(species=species) / model.cumulants(species=species, method="true") - 1)[1:]

    for seed, ratio in enumerate(grid[::10]):
        model = model_at(ratio)
        result = cb.diagnose(cb.sample(model, events=events, seed=seed), resamples=100)
        for species in ("proton", "antiproton", "net"):
            rows = [result.get(f"C{n}", species=species, method="bias") for n in (2, 3, 4)]
            true = model.cumulants(species=species, method="true")[1:]
            value, error = 100 * np.array([(each.value, each.error) for each in rows]).T / true
            worst = np.maximum(worst, np.abs(value - exact(model, species)))
            if species != "antiproton":
                found = zip(value, error, exact(model, species), strict=True)
                row(f"{ratio:g}", species, *(f"{v:+.2f} ± {e:.2f} ({x:+.2f})" for v, e, x in found))
            for i in range(3) if species == "proton" else ():
                ax.errorbar(ratio, value[i], error[i], label=None if seed else f"$C_{i + 2}$", **cb.plot.marks(i))
    row("", "largest difference, antiprotons included", *(f"{each:.2f}" for each in worst))
    for i, curve in enumerate(np.transpose([exact(model_at(ratio), "proton") for ratio in grid])):
        ax.plot(grid, curve, **cb.plot.marks(i, line=True))
    ax.set(xlabel=r"$\lambda/\nu$", ylabel="bias of CBWC, % of the truth")
    ax.set_title("Gamma volumes: estimated (points), exact (lines)")
    ax.legend()


def central_class(events: int, seed: int, **options: object) -> tuple[cb.Result, float]:
    """The diagnosis of the top 5% of minimum-bias toys, and the true value of all its cumulants."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "toy.root"
        cb.generate(CENTRAL, path, events=events, seed=seed, volumes="minimum-bias")
        result = cb.diagnose(cb.fill(path), seed=seed, **options or {"percentiles": [0, 5]})
        with uproot.open(path) as file:
            columns = file["events"].arrays(["multiplicity", "volume"], library="np")
    volume = columns["volume"][columns["multiplicity"] >= result.classes[0].low].mean(dtype=float)
    return result, (CENTRAL.nu + CENTRAL.lam) * volume


def coverage(ax: Axes, events: int, samples: int) -> None:
    edge = central_class(events, 99)[0].classes[0].low
    ensemble = [central_class(events, 100 + i, edges=[edge], resamples=100) for i in range(samples)]
    true = np.mean([each for _, each in ensemble])
    results = [result for result, _ in ensemble if not result.diagnosis["refusal"]]
    header(f"{len(results)} verdicts of {samples}: pull mean, width, share within 1σ", "C1", "C2", "C3", "C4")
    for method in ("cbwc", "corrected"):
        rows = [[result.get(f"C{n}", method=method) for result in results] for n in range(1, 5)]
        pulls = np.array([[(each.value - true) / each.error for each in order] for order in rows])
        row(method, *(f"{p.mean():+.2f}, {p.std():.2f}, {np.mean(np.abs(p) < 1):.0%}" for p in pulls))
        look = cb.plot.marks(method, line=True)
        ax.hist(pulls[1], np.arange(-13, 5.1, 0.5), density=True, histtype="step", label=method, **look)
    x = np.linspace(-4, 4, 100)
    ax.plot(x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), label="unit normal", **cb.plot.marks("true", line=True))
    ax.set(xlabel="pull of $C_2$ against the truth", ylabel="density", title=f"Top 5% of {len(results)} toy samples")
    ax.set_ylim(0, 0.7)
    ax.legend(loc="upper center", ncols=3, columnspacing=0.8, handlelength=1.6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path("output"))
    parser.add_argument("--events", type=int, default=10_000_000, help="the ensemble's samples have a tenth")
    parser.add_argument("--samples", type=int, default=200)
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    with cb.plot.style():
        figure = Figure(figsize=(10, 4.6), layout="constrained")
        left, right = figure.subplots(1, 2)
        gamma_volumes(left, options.events)
        coverage(right, options.events // 10, options.samples)
        figure.savefig(options.output / "diagnosis_poisson.png", dpi=110)


if __name__ == "__main__":
    main()
