"""The finding of Friman and Koch (arXiv:2511.11869): CBWC falls below the truth as the correlation λ grows.

    python analyses/overcorrection.py

It draws overcorrection.png, with toy events as points over the exact formula.
"""

import numpy as np
from matplotlib.figure import Figure

import cbwc_hep as cb

MODEL = cb.Model.preset("figure1")
ORDERS = (2, 3)
EVENTS = 500_000  # for each point
TOY_LAMBDAS = (0, 10, 20, 40, 60, 80, 100)


def truth(lam: float) -> np.ndarray:
    return MODEL.with_correlation(lam).cumulants(method="true")


def main() -> None:
    toys = {
        lam: cb.analyze(cb.sample(MODEL.with_correlation(lam), events=EVENTS, seed=seed), order=max(ORDERS))
        for seed, lam in enumerate(TOY_LAMBDAS, 1)
    }
    grid = np.linspace(0, max(TOY_LAMBDAS), 101)
    formula = np.array([MODEL.with_correlation(lam).cumulants(method="cbwc") / truth(lam) for lam in grid])
    with cb.plot.style():
        figure = Figure(figsize=(6.8, 4.2), layout="constrained")
        ax = figure.subplots()
        ax.axhspan(0, 1, color="0.93", zorder=0)
        ax.text(2, 0.08, "overcorrected: CBWC removes real fluctuations")
        ax.axhline(1, label="truth at a fixed volume", **cb.plot.marks("true", line=True, linewidth=1))
        for series, n in enumerate(ORDERS):
            rows = [result.get(f"C{n}", method="cbwc") for result in toys.values()]
            values, errors = np.transpose([(row.value, row.error) for row in rows]) / [truth(x)[n - 1] for x in toys]
            ax.plot(grid, formula[:, n - 1], label=f"$C_{n}$, formula", **cb.plot.marks(series, line=True))
            ax.errorbar(TOY_LAMBDAS, values, errors, label=f"$C_{n}$, toy events", **cb.plot.marks(series))
        ax.set(xlabel="resonances $\\lambda$, which tie the protons to the multiplicity", ylabel="CBWC / truth")
        ax.set(xlim=(-3, 103), ylim=(0, None))
        ax.legend(ncols=2)
        figure.savefig("overcorrection.png", dpi=110)
    print("Wrote overcorrection.png")


if __name__ == "__main__":
    main()
