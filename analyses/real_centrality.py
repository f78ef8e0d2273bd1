"""The Glauber fit on the multiplicity distributions of STAR, HADES, BM@N and AMPT, beside their owners' edges.

python analyses/real_centrality.py FOLDER

The folder holds the files named below, and those that it lacks are left out. analyses/README.md says where they are
published.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import uproot

import cbwc_hep as cb

PERCENTILES = [0, 5, 10, 20, 30, 40]


class Case(NamedTuple):
    """A distribution, and its owners' ``edges`` if those are known."""

    name: str
    file: str
    histogram: str
    system: str
    energy: float
    edges: list[int] | None = None
    pileup: str | None = None


STAR_19, STAR_200 = [296, 243, 165, 110, 70], [487, 401, 271, 179, 115]
DEVELOPED_ON = [
    Case("STAR 19.6", "star_refmult_19.6.root", "hRefMult", "Au+Au", 19.6, STAR_19),
    Case("STAR 19.6, weighted", "star_refmult_19.6_weighted.root", "hRefMultCorr", "Au+Au", 19.6, STAR_19),
    Case("STAR 200", "star_refmult_200.root", "hRefMult", "Au+Au", 200, STAR_200),
    Case("STAR 200, weighted", "star_refmult_200.root", "hRefMultWeighted", "Au+Au", 200, STAR_200),
    Case("AMPT 14.6", "ampt_refmult_14.6.root", "hRefMult", "Au+Au", 14.6, [220, 184, 130, 91, 61]),
    Case("HADES Au, hits", "hades_auau_2.42.root", "TOFRPC", "Au+Au", 2.42, [180, 157, 117, 82, 55]),
    Case("HADES Au, tracks", "hades_auau_2.42.root", "SelectedParticleCand", "Au+Au", 2.42, [65, 54, 38, 26, 17]),
    Case("HADES Au, with pile-up", "hades_auau_2.42.root", "TOFRPCtot", "Au+Au", 2.42, [192, 169, 127, 91, 63], "fit"),
    Case("HADES Ag 2.42, hits", "hades_agag_2.42.root", "TOFRPC", "Ag+Ag", 2.42),
    Case("HADES Ag 2.42, TOF", "hades_agag_2.42.root", "TOF", "Ag+Ag", 2.42),
    Case("HADES Ag 2.42, RPC", "hades_agag_2.42.root", "RPC", "Ag+Ag", 2.42),
    Case("HADES Ag 2.42, tracks", "hades_agag_2.42.root", "SelectedParticleCand", "Ag+Ag", 2.42),
    Case("BM@N Xe+Cs 3.26", "bmn_xecs_3.26.root", "hMult", "Xe124+Cs133", 3.26),
]
GOLD, SILVER = "AuAu_1_23AGeV.root", "AgAg_1_58AGeV.root"
HELD_OUT = [
    Case("HADES Au, TOF", GOLD, "EstimatorHist/TOF", "Au+Au", 2.42, [53, 47, 35, 25, 17]),
    Case("HADES Au, RPC", GOLD, "EstimatorHist/RPC", "Au+Au", 2.42, [128, 111, 82, 57, 39]),
    Case("HADES Au, primaries", GOLD, "EstimatorHist/PrimaryParticleCand", "Au+Au", 2.42, [55, 46, 33, 22, 15]),
    Case("HADES Ag 2.55, hits", SILVER, "EstimatorHist/TOFRPC", "Ag+Ag", 2.55, [116, 101, 77, 57, 41]),
    Case("HADES Ag 2.55, TOF", SILVER, "EstimatorHist/TOF", "Ag+Ag", 2.55, [35, 30, 23, 18, 13]),
    Case("HADES Ag 2.55, RPC", SILVER, "EstimatorHist/RPC", "Ag+Ag", 2.55, [83, 72, 54, 40, 29]),
    Case("HADES Ag 2.55, tracks", SILVER, "EstimatorHist/SelectedParticleCand", "Ag+Ag", 2.55, [44, 37, 28, 20, 14]),
    Case("HADES Ag 2.55, primaries", SILVER, "EstimatorHist/PrimaryParticleCand", "Ag+Ag", 2.55, [38, 32, 24, 17, 12]),
]


def options_of(case: Case) -> dict[str, Any]:
    return {"system": case.system, "energy": case.energy, "percentiles": PERCENTILES, "pileup": case.pileup}


def fitted(case: Case, folder: Path) -> cb.Result:
    """The classes from the histogram itself."""
    return cb.centrality(folder / case.file, histogram=case.histogram, **options_of(case))


def largest_miss(case: Case, result: cb.Result) -> float:
    """The largest distance of one of our edges from its owners', in our errors."""
    return max(abs(found.low - edge) / found.low_error for found, edge in zip(result.classes, case.edges, strict=True))


def from_drawn_events(case: Case, folder: Path, events: int = 3_000_000) -> cb.Result:
    """The classes that ``analyze`` finds for events that are drawn from the histogram."""
    with uproot.open(folder / case.file) as file:
        contents = file[case.histogram].values().astype(float)
    drawn = np.random.default_rng(1).multinomial(events, contents / contents.sum())
    multiplicity = np.repeat(np.arange(len(drawn)), drawn)
    table = cb.CountTable.from_arrays(multiplicity, multiplicity // 10)
    return cb.analyze(table, order=1, resamples=2, **options_of(case))


def line_of(case: Case, folder: Path) -> str:
    result = fitted(case, folder)
    drawn = from_drawn_events(case, folder).classes
    cells = [
        case.name,
        " ".join(map(str, case.edges)) if case.edges else "",
        " ".join(f"{found.low}({found.low_error:.{int(found.low_error < 2)}f})" for found in result.classes),
        f"{largest_miss(case, result):.1f}" if case.edges else "",
        str(max(abs(found.low - again.low) for found, again in zip(result.classes, drawn, strict=True))),
        *("{value:.2f} ± {error:.2f}".format(**result.glauber[name]) for name in ("omega", "trigger_efficiency")),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    for title, cases in (("developed on", DEVELOPED_ON), ("held out", HELD_OUT)):
        print(f"\n| {title} | the owners' edges | ours | miss | drawn | ω | share recorded |\n{'|---' * 7}|")
        for case in cases:
            if (folder / case.file).exists():
                print(line_of(case, folder))


if __name__ == "__main__":
    main()
