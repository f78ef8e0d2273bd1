"""The figures of Friman and Koch (arXiv:2511.11869), with toy points.

    python analyses/paper_figures.py [--output DIR] [--events 3000000]

Every point has its own toy sample, so χ² adds over the points, each with the covariance of its cumulants.
"""

import argparse
import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import cbwc_hep as cb

MODELS = {name: cb.Model.preset(name) for name in ("7.7GeV", "39GeV", "LHC")}
# A figure, and the χ² of its toys against the formulas with its degrees of freedom.
Drawn = tuple[Figure, float, int]


def agreement(toys: Iterable[cb.Result], method: str) -> tuple[float, int]:
    """The χ² of C2 to C4 in all the toy samples, and its degrees of freedom."""
    chi2 = []
    for result in toys:
        rows = [result.get(f"C{n}", method=method) for n in (2, 3, 4)]
        residuals = np.array([row.value - row.expected for row in rows])
        chi2.append(residuals @ np.linalg.solve(result.covariance(method=method)[1:, 1:], residuals))
    return sum(chi2), 3 * len(chi2)


def side_by_side(scans: dict[str, cb.Result], method: str) -> Drawn:
    figure = Figure(figsize=(6 * len(scans), 5.2), layout="constrained")
    for ax, result in zip(figure.subplots(1, len(scans)), scans.values(), strict=True):
        cb.plot.over_truth(result, method=method, ax=ax)
    return figure, *agreement((window for result in scans.values() for window in result.scan.values()), method)


def distributions(events: int) -> Drawn:
    model, n, pulls = cb.Model.preset("figure1"), np.arange(260), []
    fixed = replace(model, k=math.inf)
    cells, fixed_cells = (
        cb.sample(each, events=events, seed=seed).to_columns() for seed, each in enumerate((model, fixed))
    )
    figure = Figure(figsize=(9, 5.6), layout="constrained")
    ax = figure.subplots()

    def draw(columns: dict[str, np.ndarray], chosen: np.ndarray, p: np.ndarray, series: str, label: str) -> None:
        found = np.bincount(columns["protons"], columns["count"] * chosen, len(n))[: len(n)]
        total, shown = np.sum(columns["count"] * chosen), (p > 3e-4) & (n % 2 == 0)
        pulls.extend((found - total * p)[total * p > 10] / np.sqrt(total * p[total * p > 10]))
        ax.plot(n, p, **cb.plot.marks(series, line=True, linewidth=1.2))
        look = cb.plot.marks(series, markersize=3.5, elinewidth=0.7, marker="^" if series == "true" else "o")
        ax.errorbar(n[shown], found[shown] / total, np.sqrt(found[shown]) / total, label=label, **look)

    for m in (80, 100, 120, 140, 160):
        p = model.conditional_probability(protons=n, multiplicity=m)
        draw(cells, cells["multiplicity"] == m, p, "cbwc", "at fixed $M$" if m == 80 else "")
        ax.annotate(f"$M$ = {m}", (np.argmax(p), p.max()), (0, 28), textcoords="offset points", ha="center", size=11)
    draw(cells, True, model.probability(protons=n), "full", "full")
    draw(fixed_cells, True, fixed.probability(protons=n), "true", "fixed volume")
    ax.set(xlim=(55, 205), ylim=(0, 0.08), xlabel="protons $N$", ylabel="$P(N)$")
    ax.legend()
    return figure, float(np.sum(np.square(pulls))), len(pulls)


def against_bin_width(events: int) -> Drawn:
    figure, toys = Figure(figsize=(12, 12), layout="constrained"), []
    for ax, name in zip(figure.subplots(2, 2).flat, ("figure1", *MODELS), strict=True):
        table = cb.sample(model := cb.Model.preset(name), events=events, seed=len(toys) + 2)
        cb.plot.bin_width(cb.compare(table), table, "C2", ax=ax, label=name)
        toys.append(cb.compare(table, bin_width=10))
        narrow = cb.predict(model)
        shifts = {
            f"C{n}": 100 * (toys[-1].get(f"C{n}").expected - narrow.get(f"C{n}").value) / true
            for n, true in enumerate(model.cumulants(method="true"), 1)
            if n > 1 and true
        }
        print(f"  {name}: from width 1 to 10, in percent of the truth:", *(f"{c} {x:+.2f}" for c, x in shifts.items()))
    return figure, *agreement(toys, "cbwc")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path("output"))
    parser.add_argument("--events", type=int, default=3_000_000, help="for each point")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    in_lambda = {
        name: cb.compare(model, scan={"lam": np.linspace(0, 4 * model.nu, 6)}, events=options.events, seed=seed)
        for seed, (name, model) in enumerate(MODELS.items())
    }
    in_mu = {
        name: cb.compare(MODELS[name], scan={"mu": [10, 30, 100, 300, 1000]}, events=options.events, seed=seed)
        for seed, name in enumerate(("7.7GeV", "39GeV"), len(MODELS))
    }
    with cb.plot.style():
        figures = {
            "paper_1_distributions": distributions(options.events),
            "paper_2_cbwc_against_lambda": side_by_side(in_lambda, "cbwc"),
            "paper_3_full_against_lambda": side_by_side(in_lambda, "full"),
            "paper_4_cbwc_against_mu": side_by_side(in_mu, "cbwc"),
            "paper_5_bin_width": against_bin_width(options.events),
        }
        for name, (figure, chi2, ndf) in figures.items():
            figure.savefig(options.output / f"{name}.png", dpi=90)
            print(f"{name}: χ²/ndf = {chi2:.1f}/{ndf}")


if __name__ == "__main__":
    main()
