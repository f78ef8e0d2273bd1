"""Three ways through the same files. Each gives the function to time, and one that extracts the counted cells."""

from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context

import numpy as np
import uproot
from measuring import ignore
from workloads import FLAT

import cbwc_hep as cb
from cbwc_hep.rootio.codec import fast_zlib

SHAPE = (1024, 128, 64)

# Compiled, typed lambdas, so that no event loop pays for just-in-time compilation.
_RDATAFRAME = """
#pragma cling optimize(3)
#include <ROOT/RDataFrame.hxx>
#include <ROOT/RVec.hxx>
using ROOT::RVecF; using ROOT::RVecI;

inline int baryons(int id, const RVecI &pid, const RVecF &px, const RVecF &py, const RVecF &pz) {
    int n = 0;
    for (std::size_t i = 0; i < pid.size(); ++i) {
        if (pid[i] != id) continue;
        const double pt2 = double(px[i]) * px[i] + double(py[i]) * py[i], pt = std::sqrt(pt2);
        const double mass = 0.93827208943;
        n += pt > 0.4 && pt < 2 && std::abs(std::asinh(pz[i] / std::sqrt(pt2 + mass * mass))) < 0.5;
    }
    return n;
}

TH3D count_events(const std::vector<std::string> &paths, bool tracks) {
    ROOT::RDataFrame frame("events", paths);
    const ROOT::RDF::TH3DModel model("h", "", 1024, 0, 1024, 128, 0, 128, 64, 0, 64);
    if (!tracks) return *frame.Histo3D<int, int, int>(model, "multiplicity", "n_protons", "n_antiprotons");
    const std::vector<std::string> columns{"pid", "px", "py", "pz"};
    auto pions = [](const RVecI &pid, const RVecF &px, const RVecF &py, const RVecF &pz) {
        int n = 0;
        for (std::size_t i = 0; i < pid.size(); ++i) {
            if (std::abs(pid[i]) != 211 && std::abs(pid[i]) != 321) continue;
            n += std::abs(std::asinh(pz[i] / std::sqrt(double(px[i]) * px[i] + double(py[i]) * py[i]))) < 1;
        }
        return n;
    };
    auto of = [](int id) {
        return [id](const RVecI &pid, const RVecF &x, const RVecF &y, const RVecF &z) {
            return baryons(id, pid, x, y, z);
        };
    };
    return *frame.Define("m", pions, columns).Define("n", of(2212), columns).Define("nbar", of(-2212), columns)
                 .Histo3D<int, int, int>(model, "m", "n", "nbar");
}
"""


def ours(workload, workers):
    def run():
        return cb.fill(workload.paths, workers=workers, progress=False)

    def cells(table):
        return np.stack(list(table.to_columns().values()))

    return run, cells


def _read(task):
    paths, branches, index, count = task
    with fast_zlib():
        for path in paths:
            with open(path, "rb") as source, uproot.open(source, array_cache=None) as file:
                tree = file["events"]
                start, stop = (tree.num_entries * i // count for i in (index, index + 1))
                # uproot decompresses a whole cluster of an RNTuple for any part of it.
                if hasattr(tree, "cluster_summaries"):
                    inner = [c.num_first_entry for c in tree.cluster_summaries]
                else:
                    inner = (
                        tree.common_entry_offsets(filter_name=list(branches)) if count > 1 or len(paths) == 1 else []
                    )
                edges = [start, *(edge for edge in inner if start < edge < stop), stop]
                for low, high in pairwise(edges):
                    for branch in branches:
                        tree[branch].array(entry_start=low, entry_stop=high)


def floor(workload, workers):
    """uproot reading the same branches with the same codec, a cluster at a time, and nothing else."""
    paths, branches = workload.paths, workload.branches
    if len(paths) == 1:
        tasks = [(paths, branches, index, workers) for index in range(workers)]
    else:
        tasks = [(paths[index::workers], branches, 0, 1) for index in range(workers)]

    def run():
        if workers == 1:
            return _read(tasks[0])
        with ProcessPoolExecutor(workers, get_context("fork")) as pool:
            return list(pool.map(_read, tasks))

    return run, ignore


def rdataframe(workload, workers):
    import ROOT

    ROOT.gInterpreter.Declare(_RDATAFRAME)
    ROOT.TH1.AddDirectory(False)
    if workers > 1:
        ROOT.EnableImplicitMT(workers)

    def cells(histogram):
        size = histogram.GetNcells()
        contents = np.frombuffer(histogram.GetArray(), count=size).reshape([n + 2 for n in SHAPE[::-1]]).T
        contents = contents[1:-1, 1:-1, 1:-1]
        return np.stack([*np.nonzero(contents), contents[contents > 0].astype(int)])

    return lambda: ROOT.count_events(workload.paths, workload.branches != FLAT), cells
