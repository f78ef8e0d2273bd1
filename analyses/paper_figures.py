"""The figures of Friman and Koch (arXiv:2511.11869), with toy points that went through ROOT files.

    python analyses/paper_figures.py [--output DIR] [--events 3000000]

Every point has its own toy sample, so χ² adds over the points, each with the covariance of its cumulants.
"""

import argparse
import itertools
import math
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import cbwc_hep as cb

ENERGIES = ("7.7GeV", "39GeV", "LHC")
STAND_INS = "The parameters are hadron-gas stand-ins, not the paper's values."
seeds = itertools.count(1)


@dataclass
class Toys:
    folder: Path
    events: int

    def table(self, model: cb.Model) -> cb.CountTable:
        cb.generate(model, self.folder / "toy.root", events=self.events, seed=next(seeds), progress=False)
        return cb.fill(self.folder / "toy.root", progress=False)

    def result(self, model: cb.Model, bin_width: int = 1) -> cb.Result:
        return cb.compare(self.table(model), bin_width=bin_width, min_events=4)


@dataclass
class Agreement:
    chi2: float = 0.0
    ndf: int = 0

    def add(self, residuals: np.ndarray, covariance: np.ndarray) -> None:
        self.chi2 += float(residuals @ np.linalg.solve(covariance, residuals))
        self.ndf += len(residuals)


def orders_of(preset: str) -> list[int]:
    """The odd net cumulants vanish at LHC energy, and with them the ratios."""
    return [2, 4] if preset == "LHC" else [2, 3, 4]


def title_of(preset: str) -> str:
    m = cb.Model.preset(preset)
    return f"{preset}: {'net protons' if m.nubar else 'protons'}, $k$ = {m.k:g}, $\\nu$ = {m.nu:g}"


def draw_ratios(
    ax: Axes, preset: str, method: str, curve: dict[float, np.ndarray], toys: dict[float, cb.Result], fit: Agreement
) -> None:
    """Cumulants over their true values: the curves, and toy points that are added to ``fit``."""
    orders, points = orders_of(preset), []
    for result in toys.values():
        rows = [result.get(f"C{n}", method=method) for n in orders]
        true = np.array([result.prediction.get(f"C{n}", method="true").value for n in orders])
        points.append([[row.value for row in rows] / true, [row.error for row in rows] / true])
        chosen = np.array(orders) - 1
        residuals = np.array([row.value - row.expected for row in rows])
        fit.add(residuals, result.covariance(method=method)[chosen][:, chosen])
    values, errors = np.transpose(points, (1, 2, 0))
    for i, n in enumerate(orders):
        ax.plot(list(curve), [each[i] for each in curve.values()], **cb.plot.marks(n - 2, line=True))
        ax.errorbar(list(toys), values[i], errors[i], label=f"$C_{n}$", zorder=9 - n, **cb.plot.marks(n - 2))
    ax.axhline(1, **cb.plot.marks("true", line=True, linewidth=1))
    ax.set(title=title_of(preset), ylabel=f"$C_n$({'CBWC' if method == 'cbwc' else method}) / $C_n$(true)")


def over_true(model: cb.Model, preset: str, method: str, bin_width: int = 1) -> np.ndarray:
    chosen = np.array(orders_of(preset)) - 1
    if bin_width == 1:
        values = model.cumulants(method=method)
    else:
        prediction = cb.predict(model, bin_width=bin_width)
        values = np.array([prediction.get(f"C{n}", method=method).value for n in range(1, 5)])
    return values[chosen] / model.cumulants(method="true")[chosen]


def new_figure(rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(4.8 * columns, 4 * rows + 0.7), layout="constrained")
    return figure, list(figure.subplots(rows, columns).flat)


def finish(figure: Figure, caption: str) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    title = f"Lines: formulas. Points: toy events.\n{caption}"
    legend = figure.legend(handles, labels, loc="outside lower center", ncols=4, title=title, title_fontsize=11)
    legend.get_title().set_multialignment("center")
    return figure


def distributions(toys: Toys) -> tuple[Figure, Agreement]:
    model, fit, n = cb.Model.preset("figure1"), Agreement(), np.arange(260)
    fixed = replace(model, k=math.inf)
    cells, fixed_cells = (toys.table(each).to_columns() for each in (model, fixed))
    figure = Figure(figsize=(9, 5.6), layout="constrained")
    ax = figure.subplots()

    def draw(columns: dict[str, np.ndarray], chosen: np.ndarray, p: np.ndarray, series: str, label: str) -> None:
        events = np.bincount(columns["protons"], columns["count"] * chosen, len(n))[: len(n)]
        total = np.sum(columns["count"] * chosen)
        fit.add((events - total * p)[total * p > 10], np.diag(total * p[total * p > 10]))
        shown = (p > 3e-4) & (n % 2 == 0)
        ax.plot(n, p, **cb.plot.marks(series, line=True, linewidth=1.2))
        look = cb.plot.marks(series, markersize=3.5, elinewidth=0.7, marker="^" if series == "true" else "o")
        ax.errorbar(n[shown], events[shown] / total, np.sqrt(events[shown]) / total, label=label, **look)

    for m in (80, 100, 120, 140, 160):
        p = model.conditional_probability(protons=n, multiplicity=m)
        draw(cells, cells["multiplicity"] == m, p, "cbwc", "at fixed $M$" if m == 80 else "")
        ax.annotate(f"$M$ = {m}", (np.argmax(p), p.max()), (0, 28), textcoords="offset points", ha="center", size=11)
    draw(cells, True, model.probability(protons=n), "full", "full")
    draw(fixed_cells, True, fixed.probability(protons=n), "true", "fixed volume")
    ax.fill_between(n, fixed.probability(protons=n), color="#F0E442", alpha=0.4, linewidth=0, zorder=0)
    ax.set(xlim=(55, 205), ylim=(0, 0.08), xlabel="protons $N$", ylabel="$P(N)$")
    return finish(figure, r"The paper's parameters: $k$ = 50, $\nu$ = 30, $\mu$ = 20, $\lambda$ = 100."), fit


def against_lambda(results: dict[str, dict[float, cb.Result]], method: str) -> tuple[Figure, Agreement]:
    (figure, axes), fit = new_figure(1, 3), Agreement()
    for ax, preset in zip(axes, ENERGIES, strict=True):
        model = cb.Model.preset(preset)
        grid = np.linspace(0, 1.05 * max(results[preset]), 60)
        curve = {lam: over_true(model.with_correlation(lam), preset, method) for lam in grid}
        draw_ratios(ax, preset, method, curve, results[preset], fit)
        ax.set_xlabel(r"resonances $\lambda$")
        if method == "full":
            ax.set_yscale("log" if preset != "LHC" else "linear")
            continue
        lines = []
        for n in orders_of(preset):
            onset = model.overcorrection_onset(order=n)
            lines.append(f"$C_{n}$: " + ("never" if onset is None else rf"$\lambda$ > {onset:.1f}"))
            if onset is not None:
                ax.axvline(onset, **cb.plot.marks(n - 2, line=True, linewidth=0.9))
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.45 * (high - low))
        ax.text(0.95, 0.95, "\n".join(["overcorrected", *lines]), transform=ax.transAxes, ha="right", va="top", size=11)
    return finish(figure, STAND_INS), fit


def against_mu(toys: Toys) -> tuple[Figure, Agreement]:
    (figure, axes), fit = new_figure(1, 2), Agreement()
    for ax, preset in zip(axes, ENERGIES[:2], strict=True):
        curve = {mu: over_true(cb.Model.preset(preset, mu=mu), preset, "cbwc") for mu in np.geomspace(8, 1300, 60)}
        results = {mu: toys.result(cb.Model.preset(preset, mu=mu)) for mu in (10, 30, 100, 300, 1000)}
        draw_ratios(ax, preset, "cbwc", curve, results, fit)
        ax.set(xscale="log", xlabel=r"primordial pions $\mu$")
    return finish(figure, STAND_INS), fit


def against_bin_width(toys: Toys) -> tuple[Figure, Agreement]:
    (figure, axes), fit = new_figure(2, 2), Agreement()
    for ax, preset in zip(axes, ("figure1", *ENERGIES), strict=True):
        model = cb.Model.preset(preset)
        curve = {width: over_true(model, preset, "cbwc", width) for width in range(1, 14)}
        if preset != "figure1":
            curve |= {width: over_true(model, preset, "cbwc", width) for width in (16, 20, 25, 30, 35, 40)}
        widths = (1, 4, 10, 13) if preset == "figure1" else (1, 4, 10, 40)
        draw_ratios(ax, preset, "cbwc", curve, {width: toys.result(model, width) for width in widths}, fit)
        shifts = 100 * (curve[10] - curve[1])
        verdict = "holds" if np.abs(shifts).max() < 1 else "fails"
        moved = ", ".join(f"C{n} {shift:+.2f}%" for n, shift in zip(orders_of(preset), shifts, strict=True))
        print(f"  {preset}: from width 1 to 10, in percent of the truth: {moved}")
        ax.axvline(10, color="0.6", linewidth=0.8, zorder=0)
        ax.set(
            xscale="log",
            xlabel="bin width",
            title=f"{title_of(preset)}\nwidth 10 {verdict}: shift up to {np.abs(shifts).max():.2g}%",
        )
        ax.xaxis.set_major_formatter("{x:g}")
    return finish(figure, "A shift below 1% of the true value holds. All presets but figure1 are stand-ins."), fit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path("output"))
    parser.add_argument("--events", type=int, default=3_000_000, help="for each point")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, cb.plot.style():
        toys = Toys(Path(folder), options.events)
        results = {}
        for preset in ENERGIES:
            model = cb.Model.preset(preset)
            lams = np.linspace(0, 4 * model.nu, 6)
            results[preset] = {lam: toys.result(model.with_correlation(lam)) for lam in lams}
        for name, make in {
            "paper_1_distributions": lambda: distributions(toys),
            "paper_2_cbwc_against_lambda": lambda: against_lambda(results, "cbwc"),
            "paper_3_full_against_lambda": lambda: against_lambda(results, "full"),
            "paper_4_cbwc_against_mu": lambda: against_mu(toys),
            "paper_5_bin_width": lambda: against_bin_width(toys),
        }.items():
            figure, fit = make()
            for suffix in ("png", "pdf"):
                figure.savefig(options.output / f"{name}.{suffix}", dpi=110)
            print(f"{name}: χ²/ndf = {fit.chi2:.1f}/{fit.ndf}", flush=True)


if __name__ == "__main__":
    main()
