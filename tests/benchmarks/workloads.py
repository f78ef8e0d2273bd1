"""The files that the benchmark reads, and the same selections for RDataFrame."""

from dataclasses import dataclass
from pathlib import Path

import cbwc_hep as cb

FLAT = ("multiplicity", "n_protons", "n_antiprotons")
TRACKS = ("pid", "px", "py", "pz")
KINDS = ("flat", "tracks", "small")
MODEL = cb.Model.preset("39GeV")
# With the particles outside the acceptance, these means give 400 tracks in an event.
TRACK_MODEL = cb.Model(k=50, nu=10, mu=275, lam=12, nubar=3, lambar=4)


@dataclass(frozen=True)
class Workload:
    name: str
    paths: list[str]
    branches: tuple[str, ...]


def rewrite(source, target, branches, container):
    """Have ROOT write the events, with its default baskets, pages and clusters."""
    import ROOT

    options = ROOT.RDF.RSnapshotOptions()
    algorithms = ROOT.RCompressionSetting.EAlgorithm
    if container == "ttree":
        options.fCompressionAlgorithm, options.fCompressionLevel = algorithms.kZLIB, 1
    else:
        options.fCompressionAlgorithm, options.fCompressionLevel = algorithms.kZSTD, 5
        options.fOutputFormat = ROOT.RDF.ESnapshotOutputFormat.kRNTuple
    counter = ["mul"] if branches == TRACKS and container == "ttree" else []
    scratch = Path(f"{target}.tmp")
    ROOT.RDataFrame("events", str(source)).Snapshot("events", str(scratch), [*counter, *branches], options)
    scratch.rename(target)


def make(folder, scale, kinds=KINDS):
    """Write what is missing. ``scale`` multiplies every number of events."""
    workloads = []
    for kind, branches, model, events in (("flat", FLAT, MODEL, 2e7), ("tracks", TRACKS, TRACK_MODEL, 1e5)):
        if kind not in kinds:
            continue
        toy = folder / f"{kind}_toy.root"
        if not toy.exists():
            cb.generate(model, toy, events=int(events * scale), seed=1, tracks=kind == "tracks")
        for container, name in (("ttree", "ZLIB TTree"), ("rntuple", "ZSTD RNTuple")):
            path = folder / f"{kind}_{container}.root"
            if not path.exists():
                rewrite(toy, path, branches, container)
            workloads.append(Workload(f"{kind}, {name}", [str(path)], branches))
    if "small" not in kinds:
        return workloads
    (folder / "small").mkdir(exist_ok=True)
    small = [folder / "small" / f"{seed}.root" for seed in range(max(4, int(1000 * scale)))]
    for seed, path in enumerate(small):
        if not path.exists():
            cb.generate(MODEL, path, events=2_000, seed=seed, progress=False)
    return [*workloads, Workload(f"{len(small):,} small files", list(map(str, small)), FLAT)]
