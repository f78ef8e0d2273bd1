"""CERN ROOT, coffea, dask and batch jobs. Each test skips when its package is absent.

They run in their own processes, as a user's would.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import uproot
from helpers import PROJECT, SAMPLES, assert_same_rows, hadd, needs, run_python, write_tree

import cbwc_hep as cb

FILES = ["run0.root", "run1.root", "run2.root"]
TRACKS = SAMPLES / "toy_tracks.root"
CORRECTED = {"proton_efficiency": "efficiency", "variations": {"y": {"narrow": {"y_max": 0.4}}}}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("coffea", marks=needs("coffea")),
        pytest.param("dask", marks=needs("distributed")),
        pytest.param("rdataframe", marks=needs("ROOT")),
    ],
)
def test_examples(runs, name):
    write_tree("run3.root", dict.fromkeys(("multiplicity", "n_protons", "n_antiprotons"), np.zeros(0, "i4")))
    assert "Net protons" in run_python(PROJECT / f"analyses/with_{name}.py", *FILES, "run3.root")
    assert cb.CountTable.load("table.root") == runs


def test_batch_array_example(runs):
    Path("files.list").write_text("\n".join(FILES))
    for job in "01":
        environment = os.environ | {
            "JOB": job,
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        }
        subprocess.run(["sh", PROJECT / "analyses/batch_array.sh", "files.list", "2"], env=environment, check=True)
    assert cb.merge(["table_0.root", "table_1.root"]) == runs


@needs("coffea")
def test_coffea_adds_per_track_sums_and_records_its_entries():
    program = f"""
import cbwc_hep as cb
from coffea.nanoevents import BaseSchema
from coffea.processor import IterativeExecutor, Runner
runner = Runner(IterativeExecutor(status=False), schema=BaseSchema, chunksize=700)
processor = cb.CBWCProcessor(cb.Selection(**{CORRECTED}))
runner({{"toy": [{str(TRACKS)!r}]}}, processor, treename="events").save("table.root")
"""
    run_python("-c", program)
    table, direct = cb.CountTable.load("table.root"), cb.fill(TRACKS, cb.Selection(**CORRECTED))
    assert table == direct
    assert_same_rows(cb.analyze(direct), cb.analyze(table))
    with pytest.raises(cb.InputError, match="counted twice"):
        table + direct


@needs("distributed")
def test_a_dask_worker_killed_in_mid_run_changes_nothing():
    for seed in range(8):
        cb.generate(
            cb.Model(k=9, nu=3, mu=9, nubar=1),
            f"toy{seed}.root",
            events=300,
            seed=seed,
            tracks=True,
            proton_efficiency=0.8,
        )
    Path("cluster.py").write_text(f"""
import os, signal
from distributed import Client, LocalCluster, WorkerPlugin
import cbwc_hep as cb

class Crash(WorkerPlugin):
    started = 0

    def transition(self, key, start, finish, **_):
        self.started += finish == "executing"
        if self.started == 2 and not os.path.exists("killed"):
            open("killed", "w").close()
            os.kill(os.getpid(), signal.SIGKILL)

if __name__ == "__main__":
    options = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        client.register_plugin(Crash())
        cb.fill("toy?.root", cb.Selection(**{CORRECTED}), scheduler=cluster.scheduler_address, output="table.root")
""")
    run_python("cluster.py")
    assert Path("killed").exists()
    table, direct = cb.CountTable.load("table.root"), cb.fill("toy?.root", cb.Selection(**CORRECTED))
    assert table == direct
    assert_same_rows(cb.analyze(direct), cb.analyze(table))


@needs("ROOT")
def test_hadd_of_tables(cli):
    selections = {"plain": cb.Selection(volume="volume"), "corrected": cb.Selection(**CORRECTED)}
    with uproot.open(TRACKS) as file:
        events = file["events"].arrays(["pid", "px", "py", "pz", "efficiency", "volume"])
    for i, part in enumerate([events[:0], events[:900], events[900:]]):
        write_tree(f"{'long_name_' * 20}{i}.root", {name: part[name] for name in part.fields})
    for name, selection in selections.items():
        for i in range(3):
            cb.fill(f"long*{i}.root", selection, output=f"{name}{i}.root")
        hadd(f"{name}.root", *(f"{name}{i}.root" for i in range(3)))
        table, direct = cb.CountTable.load(f"{name}.root"), cb.fill("long*.root", selection)
        assert table == direct
        assert_same_rows(cb.analyze(direct), cb.analyze(table))
    hadd("twice.root", "plain.root", "plain1.root")
    assert "counted twice" in cli("analyze", "twice.root", status=2).err
    assert cb.CountTable.load("twice.root", force=True).events == 2900
    hadd("unlike.root", "plain1.root", "corrected2.root")
    assert "part 1 of unlike.root and part 2" in cli("analyze", "unlike.root", status=2).err


@needs("ROOT")
def test_results_open_in_root(toy_table):
    result = cb.analyze(toy_table, percentiles=[0, 10, 100])
    result.save("result.root")
    program = """
import json, ROOT
file = ROOT.TFile("result.root")
h = file.Get("classes/net/cbwc/C4_over_C2")
values = [row.value for row in file.Get("rows")]
bins = file.Get("bins/0_10pct/net/C2")
print(json.dumps([h.GetXaxis().GetBinLabel(2), h.GetBinContent(2), h.GetBinError(2), values, bins.GetBinContent(1)]))
"""
    label, value, error, values, first = json.loads(run_python("-c", program))
    row = result.get("C4/C2", centrality=label)
    assert (value, error) == pytest.approx((row.value, row.error))
    assert values == result.to_columns()["value"]
    assert first == result.bins["0-10%"].values["net"]["C2"][0][0]


@needs("ROOT")
def test_files_that_root_wrote():
    """std::vector branches, an RNTuple of many pages and clusters, a TH3F, and RVecs in AsNumpy."""
    program = """
import ROOT
import cbwc_hep as cb
frame = (
    ROOT.RDataFrame(30000).Define("multiplicity", "(unsigned short)(rdfentry_ % 97)")
    .Define("q", "std::vector<int> q(rdfentry_ % 7, 1); q.resize(q.size() + rdfentry_ % 3, -1); return q;")
    .Define("ok", "rdfentry_ % 11 != 0")
)
frame.Snapshot("events", "ttree.root")
options = ROOT.RDF.RSnapshotOptions()
options.fOutputFormat = ROOT.RDF.ESnapshotOutputFormat.kRNTuple
options.fMaxUnzippedPageSize, options.fApproxZippedClusterSize = 4096, 3000
frame.Snapshot("events", "rntuple.root", "", options)
selection = cb.Selection(protons="q > 0", antiprotons="q < 0", cut="ok")
cb.CBWCProcessor(selection).process(ROOT.RDataFrame("events", "ttree.root").AsNumpy()).save("asnumpy.root")
with ROOT.TFile("th3.root", "recreate"):
    h = ROOT.TH3F("h", "", 100, -0.5, 99.5, 10, 0, 10, 5, 0, 5)
    for i in range(30000):
        if i % 11:
            h.Fill(i % 97, i % 7, i % 3)
    h.Write()
"""
    run_python("-c", program)
    i = ak.Array([i for i in range(30000) if i % 11])
    expected = cb.CountTable.from_arrays(i % 97, i % 7, i % 3)
    selection = cb.Selection(protons="q > 0", antiprotons="q < 0", cut="ok")
    assert cb.fill("ttree.root", selection) == cb.CountTable.load("asnumpy.root") == expected
    assert cb.fill("rntuple.root", selection) == cb.fill("rntuple.root", selection, chunk_size=1234) == expected
    assert cb.fill("th3.root", cb.Selection(histogram="h")) == expected

    with uproot.open("rntuple.root") as file:
        assert len(file["events"].cluster_summaries) > 1
        page = file["events"].page_link_list[0][0].pages[0].locator
    data = bytearray(Path("rntuple.root").read_bytes())
    data[page.offset + page.num_bytes // 2] ^= 1
    Path("rntuple.root").write_bytes(data)
    with pytest.raises(cb.BadFileError, match="checksum"):
        cb.fill("rntuple.root", selection)


@needs("distributed")
def test_a_dask_client_as_executor_and_workers_in_another_folder(runs):
    Path("elsewhere").mkdir()
    write_tree("elsewhere/run0.root", dict.fromkeys(("multiplicity", "n_protons", "n_antiprotons"), np.ones(5, "i4")))
    program = """
import os, cbwc_hep as cb
from distributed import Client
with Client(n_workers=1, dashboard_address=None, host="127.0.0.1") as client:
    client.run(os.chdir, os.path.abspath("elsewhere"))
    cb.fill("run?.root", executor=client, output="client.root")
    cb.fill("run?.root", scheduler=client.scheduler.address, output="scheduler.root")
"""
    run_python("-c", program)
    assert cb.CountTable.load("client.root") == cb.CountTable.load("scheduler.root") == runs


@needs("ROOT")
def test_a_hadd_of_a_table_and_events_is_refused(runs):
    cb.fill("run0.root", output="table.root")
    hadd("mixed.root", "table.root", "run1.root")
    with pytest.raises(cb.InputError, match="both a.* table and"):
        cb.fill("mixed.root")


@needs("ROOT")
def test_graphs_open_in_root():
    result = cb.analyze(cb.fill(TRACKS, cb.Selection(**CORRECTED)), percentiles=[0, 10, 100], systematics="rms")
    result.save("result.root")
    program = """
import json, ROOT
file = ROOT.TFile("result.root")
graphs = [file.Get(f"graphs/net/cbwc/C4_over_C2{suffix}") for suffix in ("", "_systematic")]
assert all(g.ClassName() == "TGraphErrors" for g in graphs)
graphs[0].Fit("pol0", "Q")
print(json.dumps([[[g.GetPointX(i), g.GetPointY(i), g.GetErrorY(i)] for i in range(g.GetN())] for g in graphs]))
"""
    rows = [result.get("C4/C2", centrality=each.name) for each in result.classes]
    middles = [5, 55]
    expected = [
        [[x, r.value, getattr(r, e)] for x, r in zip(middles, rows, strict=True)] for e in ("error", "systematic")
    ]
    np.testing.assert_allclose(json.loads(run_python("-W", "ignore", "-c", program)), expected)


@needs("ROOT")
@pytest.mark.parametrize("efficiency", [None, "efficiency"])
def test_scipy_works_though_root_was_started_before_it(efficiency):
    program = f"""
import numpy, ROOT, os
ROOT.TF1("f", "x", 0, 1)
import cbwc_hep as cb
cb.fill({str(SAMPLES / "toy_tracks.root")!r}, cb.Selection(proton_efficiency={efficiency!r}))
from cbwc_hep.basics.numerics import least_squares
print(*least_squares(lambda p: p[0] + p[1] * numpy.arange(50) - 3, [1, 1]).x.round(6) + 0, flush=True)
os._exit(0)
"""
    assert run_python("-W", "ignore", "-c", program).split() == ["3.0", "0.0"]


@needs("distributed")
def test_a_cluster_without_workers_and_the_loss_of_its_scheduler_are_said(runs):
    program = """
import time
from distributed import LocalCluster
cluster = LocalCluster(n_workers=0, processes=True, dashboard_address=None, host="127.0.0.1")
print(cluster.scheduler_address, flush=True)
while not cluster.scheduler.tasks:
    time.sleep(0.01)
print("The tasks have come.", flush=True)
time.sleep(100)
"""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program], **streams) as scheduler:
        try:
            command = "fill", "run?.root", "-o", "table.root", "--scheduler", scheduler.stdout.readline().strip()
            fill = subprocess.Popen([sys.executable, "-m", "cbwc_hep", *command], **streams)
            scheduler.stdout.readline()
        finally:
            scheduler.kill()
    assert fill.communicate(timeout=100)[1].splitlines() == [
        "Note: The dask cluster has no workers. The fill waits until one joins it.",
        "Failed: The dask scheduler was lost, or it cancelled our tasks.",
    ]
    assert fill.returncode == 1
