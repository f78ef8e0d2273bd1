"""Do the conclusions of Friman and Koch hold when baryons are conserved?

    python analyses/conservation.py [--output DIR]

This redraws their figures for several baryon shares. Conservation can make a true cumulant pass through 0, so each
panel shows the distance from the truth in units of the Poisson or Skellam value, where the paper shows a ratio.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import cbwc_hep as cb

SHARES = (None, 0.05, 0.1, 0.2, 0.3)
ORDERS = (2, 3, 4)
PRESETS = ("7.7GeV", "39GeV", "LHC")
POINTS = 13


def distance(model: cb.Model, method: str) -> np.ndarray:
    """A method's C2, C3 and C4 less the true ones, over the Poisson or Skellam values."""
    poisson = replace(model, baryon_share=None).cumulants(method="true")
    difference = (model.cumulants(method=method) - model.cumulants(method="true")).round(9)
    return (difference / np.where(np.abs(poisson) > 1e-9, poisson, np.nan))[1:]


def draw(scans: dict[str, dict[float, cb.Model]], methods: list[str], xlabel: str, paths: list[Path]) -> None:
    """A figure for each method, with a row for each scan and a column for each order."""
    curves = {
        (name, share): np.array(
            [[distance(replace(model, baryon_share=share), method) for method in methods] for model in scan.values()]
        )
        for name, scan in scans.items()
        for share in SHARES
    }
    for number, (method, path) in enumerate(zip(methods, paths, strict=True)):
        figure = Figure(figsize=(13, 3.5 * len(scans) + 0.5), layout="constrained")
        for row, (name, scan) in zip(figure.subplots(len(scans), 3, squeeze=False), scans.items(), strict=True):
            for column, (ax, order) in enumerate(zip(row, ORDERS, strict=True)):
                if np.isnan(curves[name, None][:, number, column]).all():  # the odd net cumulants vanish at the LHC
                    ax.set_axis_off()
                    continue
                for series, share in enumerate(SHARES):
                    look = cb.plot.marks(series, line=True)
                    ax.plot(list(scan), curves[name, share][:, number, column], label=f"p = {share or 0}", **look)
                ax.axhline(0, color="0.6", linewidth=0.8)
                ax.set(xlabel=xlabel, ylabel=f"$C_{order}$: ({method} − true) / Poisson", title=f"{name} stand-in")
                ax.yaxis.label.set_size(12)
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(SHARES))
        figure.savefig(path, dpi=75)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"))
    output = parser.parse_args().output
    output.mkdir(parents=True, exist_ok=True)
    presets = {name: cb.Model.preset(name) for name in PRESETS}
    with cb.plot.style():
        by_lambda = {
            name: {lam: model.with_correlation(lam) for lam in np.linspace(0.01, 2.5 * model.nu, POINTS)}
            for name, model in presets.items()
        }
        draw(
            by_lambda,
            ["cbwc", "full"],
            r"$\lambda$",
            [output / f"conservation_{name}.png" for name in ("cbwc", "full")],
        )
        by_mu = {
            name: {mu: replace(presets[name], mu=mu) for mu in np.geomspace(30, 600, POINTS)} for name in PRESETS[:2]
        }
        draw(by_mu, ["cbwc"], r"$\mu$", [output / "conservation_mu.png"])
    print("The λ at which CBWC is exact, at 7.7 GeV:\n\n| share | C2 | C3 | C4 |\n|---|---|---|---|")
    for share in SHARES:
        onsets = [replace(presets["7.7GeV"], baryon_share=share).overcorrection_onset(order=order) for order in ORDERS]
        print(f"| {share or 0} | {' | '.join('none' if lam is None else f'{lam:.2f}' for lam in onsets)} |")


if __name__ == "__main__":
    main()
