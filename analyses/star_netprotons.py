"""STAR's measured net-proton distributions through the product, beside the cumulants that STAR has published.

    python analyses/star_netprotons.py star_netproton_2014.json [--output DIR]

The distributions are of whole classes, and STAR's cumulants have CBWC. Their difference is what CBWC took out.
analyses/README.md says where the data are published, and what the file holds.
"""

import argparse
import csv
import json
from pathlib import Path
from typing import Any

import hist
import numpy as np

import cbwc_hep as cb

PERCENTILES = [0, 5, 30, 40, 70, 80]
CLASSES = ["0-5%", "30-40%", "70-80%"]
CUMULANTS = ["C1", "C2", "C3", "C4"]
Record = dict[str, Any]


def measured(classes: list[Record]) -> cb.Result:
    """The analysis of the distributions of one energy."""
    histogram = hist.Hist.new.Variable(PERCENTILES).Integer(-50, 100).Double()
    for each in classes:
        percentile = float(each["centrality"].partition("-")[0])
        counts = histogram.view()[histogram.axes[0].index(percentile)]
        counts[histogram.axes[1].index(np.array(each["net_protons"]))] = each["events"]
    table = cb.CountTable.from_hist(histogram, axes=["centrality", "net"])
    return cb.analyze(table, percentiles=PERCENTILES, energy=classes[0]["energy"])


def published(classes: list[Record], path: Path) -> cb.Result:
    """STAR's cumulants without their efficiency correction, by way of a CSV file of points."""
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["energy", "centrality", "quantity", "value", "error", "systematic"])
        for each in classes:
            for name, point in each["published"].items():
                writer.writerow([each["energy"], each["centrality"], name, point["value"], point["stat"], point["sys"]])
    return cb.Result.load(path)


def both(data: Path, folder: Path) -> tuple[list[cb.Result], cb.Result]:
    """Our result at each energy, and STAR's points at all."""
    classes = json.loads(data.read_text())["classes"]
    energies = sorted({each["energy"] for each in classes})
    ours = [measured([each for each in classes if each["energy"] == energy]) for energy in energies]
    return ours, published(classes, folder / "star_published.csv")


def excess(ours: cb.Result, theirs: cb.Result, quantity: str, centrality: str) -> float:
    """How far our value of the whole class is above STAR's, in percent."""
    whole = ours.get(quantity, method="full", centrality=centrality)
    return 100 * (whole.value / theirs.scan[ours.settings["energy"]].get(quantity, centrality=centrality).value - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--output", type=Path, default=Path("output"))
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    ours, theirs = both(options.data, options.output)

    largest = max(abs(excess(result, theirs, "C1", name)) for result in ours for name in CLASSES)
    print(f"The means differ by at most {largest:.1g}%.\n")
    print("| GeV |", " | ".join(f"{quantity}, {name}" for quantity in ("C2", "C3") for name in CLASSES), "|")
    print("|---" * 7 + "|")
    for result in ours:
        cells = (f"{excess(result, theirs, quantity, name):+.1f}%" for quantity in ("C2", "C3") for name in CLASSES)
        print(f"| {result.settings['energy']:g} |", " | ".join(cells), "|")

    series = {"published": theirs, "from the distributions": ours}
    for name in CLASSES:
        choice = {"methods": ["full"], "centrality": name, "label": "STAR data, not corrected for efficiency"}
        drawing = cb.plot.publication(series, CUMULANTS, against="energy", **choice)
        drawing.save(options.output / f"star_{name.removesuffix('%')}.png")


if __name__ == "__main__":
    main()
