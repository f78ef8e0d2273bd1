"""The Glauber fit on the multiplicity distributions of STAR, HADES and AMPT, beside the edges that their owners use.

python analyses/real_centrality.py FOLDER

The folder holds the files named below. analyses/README.md says where they are published.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import uproot

import cbwc_hep as cb

PERCENTILES = [0, 5, 10, 20, 30, 40]


class Case(NamedTuple):
    """A distribution of Au+Au collisions, its owners' ``edges``, and how far ours are ``allowed`` to be from them."""

    name: str
    file: str
    histogram: str
    energy: float
    edges: list[int]
    allowed: int = 2
    pileup: str | None = None


CASES = [
    Case("STAR", "star_refmult_19.6.root", "hRefMult", 19.6, [296, 243, 165, 110, 70]),
    Case("STAR, weighted", "star_refmult_19.6_weighted.root", "hRefMultCorr", 19.6, [296, 243, 165, 110, 70]),
    Case("HADES, hits", "hades_auau_2.42.root", "TOFRPC", 2.42, [180, 157, 117, 82, 55]),
    Case("HADES, tracks", "hades_auau_2.42.root", "SelectedParticleCand", 2.42, [65, 54, 38, 26, 17]),
    Case("AMPT", "ampt_refmult_14.6.root", "hRefMult", 14.6, [220, 184, 130, 91, 61], 3),
    # This is a miss, and its allowance only keeps it from growing.
    Case("HADES, hits with pile-up", "hades_auau_2.42.root", "TOFRPCtot", 2.42, [192, 169, 127, 91, 63], 8, "fit"),
]


def fitted(case: Case, folder: Path) -> cb.Result:
    """The classes from the histogram itself."""
    options = {"system": "Au+Au", "energy": case.energy, "percentiles": PERCENTILES, "pileup": case.pileup}
    return cb.centrality(folder / case.file, histogram=case.histogram, **options)


def from_drawn_events(case: Case, folder: Path, events: int = 3_000_000) -> cb.Result:
    """The classes that ``analyze`` finds for events that are drawn from the histogram."""
    with uproot.open(folder / case.file) as file:
        contents = file[case.histogram].values().astype(float)
    drawn = np.random.default_rng(1).multinomial(events, contents / contents.sum())
    multiplicity = np.repeat(np.arange(len(drawn)), drawn)
    table = cb.CountTable.from_arrays(multiplicity, multiplicity // 10)
    options = {"system": "Au+Au", "energy": case.energy, "percentiles": PERCENTILES, "pileup": case.pileup}
    return cb.analyze(table, order=1, resamples=2, **options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    print("| P(M) | the owners' edges | ours | from 3·10⁶ events | ω | share recorded |\n|---|---|---|---|---|---|")
    for case in CASES:
        result = fitted(case, folder)
        cells = [
            case.name,
            " ".join(map(str, case.edges)),
            " ".join(f"{found.low}({found.low_error:.0f})" for found in result.classes),
            " ".join(str(found.low) for found in from_drawn_events(case, folder).classes),
            *("{value:.2f} ± {error:.2f}".format(**result.glauber[name]) for name in ("omega", "trigger_efficiency")),
        ]
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
