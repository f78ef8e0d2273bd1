"""Remake the files in this folder: python data_samples/make_samples.py [DIRECTORY]

They are toys, mocks, and counts of generators' pp collisions. None holds data from an experiment.
"""

import json
import sys
from pathlib import Path

import awkward as ak
import hist
import numpy as np
import uproot

import cbwc_hep as cb

EFFICIENCY = "0.9 - 0.4 * exp(-pt)"


def efficiency_map(path: Path) -> None:
    """The efficiency of toy_tracks.root, against pT and rapidity."""
    histogram = hist.Hist.new.Reg(32, 0.4, 2.0, name="pt").Reg(2, -0.5, 0.5, name="y").Double()
    pt, y = histogram.axes.centers
    histogram[...] = 0.9 - 0.4 * np.exp(-pt) + 0 * y
    with uproot.recreate(path) as file:
        file["proton"] = histogram


def star_histogram(path: Path, table: cb.CountTable) -> None:
    """Multiplicity against the net-proton number, as in STAR's intermediate files."""
    cells = table.to_columns()
    histogram = (
        hist.Hist.new.Reg(800, -0.5, 799.5, label="RefMult3").Reg(100, -30.5, 69.5, label="net protons").Double()
    )
    histogram.fill(cells["multiplicity"], cells["protons"] - cells["antiprotons"], weight=cells["count"])
    with uproot.recreate(path) as file:
        file["hNetProton"] = histogram


def pico_dst(path: Path, events: int = 500) -> None:
    """A mock with the branch names and types of a STAR picoDst."""
    rng = np.random.default_rng(5)
    sizes = rng.poisson(30, events)
    total = sizes.sum()
    is_proton = rng.random(total) < 0.4
    momentum = rng.normal(0, [[0.6], [0.6], [0.5]], (3, total))
    p = np.linalg.norm(momentum, axis=0)
    beta = p / np.hypot(p, np.where(is_proton, 0.938, 0.140)) * rng.normal(1, 0.01, total)
    has_tof = ak.unflatten(rng.random(total) < 0.7, sizes)
    # The TOF hits are stored in reverse, so only the index joins them to their tracks.
    rank = ak.Array([np.cumsum(each) for each in has_tof.tolist()])
    index = ak.where(has_tof, ak.sum(has_tof, axis=1) - rank, -1)
    track = {
        **{f"mPMomentum{axis}": momentum[i].astype("f4") for i, axis in enumerate("XYZ")},
        "mNHitsFit": (rng.integers(10, 46, total) * rng.choice([-1, 1], total, p=[0.3, 0.7])).astype("i1"),
        "mNSigmaProton": (1000 * rng.normal(np.where(is_proton, 0, -6), 1)).astype("i2"),
        "mBTofPidTraitsIndex": ak.to_numpy(ak.flatten(index)).astype("i2"),
    }
    event = {
        **{
            f"mRefMult3{s}{side}": rng.poisson(6, events).astype("u2")
            for s in ("Pos", "Neg")
            for side in ("East", "West")
        },
        "mPrimaryVertexZ": rng.normal(0, 20, events).astype("f4"),
    }
    collections = {
        "Event": ak.unflatten(ak.zip(event), np.ones(events, int)),
        "Track": ak.unflatten(ak.zip(track), sizes),
        "BTofPidTraits": ak.zip({"mBTofBeta": ak.unflatten((20000 * beta).astype("u2"), sizes)[has_tof][:, ::-1]}),
    }
    with uproot.recreate(path) as file:
        types = {name: each.type.content for name, each in collections.items()}
        tree = file.mktree("PicoDst", types, counter_name="{}_".format, field_name="{}.{}".format)
        tree.extend(collections)


def sources(folder: Path) -> None:
    """Counts of pp collisions from Pythia 8.317 and UrQMD 3.4. analyses/pp_source.py makes a table of this kind."""
    reference = json.loads((Path(__file__).parents[1] / "tests/reference/sources.json").read_text())
    for name, source in reference["sources"].items():
        cells = np.array(source["cells"])
        cb.CountTable.from_arrays(*np.repeat(cells[:, :3], cells[:, 3], axis=0).T).save(folder / f"pp_{name}.root")


def main(folder: Path) -> None:
    sources(folder)
    cb.generate(cb.Model.preset("39GeV"), folder / "toy.root", events=100_000, seed=1)
    small = cb.Model(k=20, nu=4, mu=16, lam=2, nubar=1.5, lambar=0.5)
    losses = {"proton_efficiency": EFFICIENCY, "antiproton_efficiency": EFFICIENCY}
    cb.generate(small, folder / "toy_tracks.root", events=2_000, seed=2, tracks=True, **losses)
    efficiency_map(folder / "efficiency_map.root")
    star_histogram(folder / "histogram.root", cb.fill(folder / "toy.root"))
    pico_dst(folder / "picodst_mock.root")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
