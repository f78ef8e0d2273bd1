"""Every kind of Python object gives the numbers that its file gives."""

import io
import re
from collections.abc import Mapping
from pathlib import Path

import awkward as ak
import boost_histogram as bh
import hist
import numpy as np
import pytest
import uproot
from helpers import SAMPLES, assert_same_rows, needs, run_python, write_tree

import cbwc_hep as cb

TOY, TRACKS = SAMPLES / "toy.root", SAMPLES / "toy_tracks.root"
COUNTS = ["multiplicity", "n_protons", "n_antiprotons"]


def arrays(library="ak"):
    with uproot.open(TOY) as file:
        return file["events"].arrays(COUNTS, library=library)


def filled(histogram):
    histogram.fill(*arrays("np").values())
    return histogram


def axes(**names):
    return [
        hist.axis.Integer(0, end, name=name)
        for name, end in (names or {"mult": 800, "protons": 80, "anti": 40}).items()
    ]


def from_uproot():
    with uproot.recreate("h.root") as file:
        file["h"] = filled(hist.Hist(*axes()))
    with uproot.open("h.root") as file:
        return file["h"]


def closed_tree():
    with uproot.open(TOY) as file:
        return file["events"]


def data_frame():
    return pytest.importorskip("pandas").DataFrame(arrays("np"))


OBJECTS = {
    "awkward": arrays,
    "dict": lambda: arrays("np"),
    "structured": lambda: ak.to_numpy(arrays()),
    "data frame": data_frame,
    "uproot tree": closed_tree,
    "uproot tree without a path": lambda: uproot.open(io.BytesIO(TOY.read_bytes()))["events"],
    "hist": lambda: filled(hist.Hist(*axes())),
    "boost": lambda: filled(bh.Histogram(*(bh.axis.Integer(0, end) for end in (800, 80, 40)))),
    "uproot histogram": from_uproot,
    "chunks": lambda: (arrays()[start : start + 30_000] for start in range(0, 100_000, 30_000)),
    "tables": lambda: [cb.fill(arrays()[:10]), arrays()[10:]],
}


@pytest.mark.parametrize("kind", OBJECTS)
def test_each_function_takes_each_object(kind):
    assert cb.fill(OBJECTS[kind]()) == cb.fill(TOY)
    options = {"percentiles": [0, 10, 40], "order": 2, "proton_efficiency": 0.8, "weights": "1 + multiplicity / 500"}
    assert_same_rows(cb.analyze(TOY, **options), cb.analyze(OBJECTS[kind](), **options))
    assert (
        cb.centrality(OBJECTS[kind](), percentiles=[0, 10]).classes == cb.centrality(TOY, percentiles=[0, 10]).classes
    )


def test_the_other_functions_take_objects_and_selections():
    events = arrays()
    renamed = {"m": events.multiplicity, "p": events.n_protons, "a": events.n_antiprotons}
    selection, model = cb.Selection(multiplicity="m", protons="p", antiprotons="a"), cb.Model.preset("39GeV")
    for function, options in [(cb.compare, {"model": model}), (cb.diagnose, {"resamples": 3, "omega": 1})]:
        assert_same_rows(function(TOY, order=2, **options), function(renamed, selection=selection, order=2, **options))
    assert (
        cb.centrality({"m": renamed["m"]}, selection=cb.Selection(multiplicity="m", cut="m > 400")).classes[-1].low
        > 400
    )
    assert cb.qa(renamed | {"run": np.arange(100_000) // 5000}, selection, by="run").events.tolist() == [5000] * 20
    assert cb.compare(closed_tree(), order=1).settings["model"] == model.to_record()


def test_tracks_with_an_efficiency_variations_and_a_scan():
    with uproot.open(TRACKS) as file:
        events = file["events"].arrays(["pid", "px", "py", "pz"])
    selection = cb.Selection(variations={"pt": {"high": {"pt_min": 0.6}}}, scan={"y_max": [0.2]})
    of_file, in_memory = (
        cb.analyze(each, selection=selection, proton_efficiency="0.9 - 0.1 * pt", order=2) for each in (TRACKS, events)
    )
    assert_same_rows(of_file, in_memory)
    assert in_memory.get("C2").systematic == pytest.approx(of_file.get("C2").systematic)
    assert_same_rows(of_file.scan[0.2], in_memory.scan[0.2])


def test_a_row_for_each_particle_needs_its_event_id_as_in_a_file():
    rows = {"event": np.repeat(np.arange(50), 4), "m": np.repeat(np.arange(50) % 7, 4), "q": np.arange(200) % 3}
    selection = cb.Selection(event_id="event", multiplicity="m", protons="q == 0")
    assert cb.fill(rows, selection) == cb.fill(write_tree("rows.root", rows), selection)
    with pytest.raises(cb.InputError, match="each is one particle"):
        cb.fill(rows, cb.Selection(multiplicity="m", protons="q"))


def test_the_axes_of_a_histogram_are_named_by_the_selection():
    histogram = filled(hist.Hist(*axes(a=800, b=80, c=40))).project("b", "a")
    table = cb.fill(histogram, cb.Selection(multiplicity="a", protons="x"))
    assert table == cb.fill(TOY, cb.Selection(protons="n_protons"))
    with pytest.raises(cb.InputError, match="cut needs events"):
        cb.fill(histogram, cb.Selection(cut="a > 3"))


def test_only_the_needed_columns_are_asked_for():
    class Lazy(Mapping):
        asked = ()

        def __getitem__(self, name):
            self.asked += (name,)
            return [3, 4]

        def __iter__(self):
            return iter([*COUNTS, "pt", "vz"])

        def __len__(self):
            return 5

    events = Lazy()
    cb.fill(events)
    assert sorted(events.asked) == sorted(COUNTS)


def test_a_table_keeps_its_selection():
    table = cb.fill(TOY, cb.Selection(cut="volume > 1"))
    assert cb.analyze(table, selection=cb.Selection(cut="volume>1")).settings["events"] == table.events
    with pytest.raises(cb.InputError, match="was filled with cut = volume > 1"):
        cb.analyze(table, selection=cb.Selection(cut="volume > 2"))
    assert cb.fill(table, output="table.root") == cb.CountTable.load("table.root")


@pytest.mark.parametrize("function", [cb.fill, cb.analyze, cb.diagnose, cb.compare, cb.centrality, cb.qa])
def test_a_wrong_call_shows_the_right_one(function):
    by = {"by": "run"} if function is cb.qa else {}
    call = f"cb.{function.__name__}(…, selection=cb.Selection(protons='np', cut='vz < 3'))"
    with pytest.raises(cb.InputError, match=re.escape(call)):
        function(TOY, protons="np", cut="vz < 3", **by)
    for given in (3, np.arange(3), [1, 2], ak.Array([[1]]), object()):
        with pytest.raises(cb.InputError, match="cannot be an input. An input is a path.*an RDataFrame"):
            function(given, **by)


def test_root_is_not_imported():
    program = (
        "import sys, cbwc_hep as cb; cb.analyze({'multiplicity': [1], 'n_protons': [2]}); print('ROOT' in sys.modules)"
    )
    assert run_python("-c", program) == "False\n"


def test_detailed_columns():
    selection = cb.Selection(variations={"pt": {"high": {"pt_min": 0.6}}}, scan={"y_max": [0.2]})
    result = cb.analyze(TRACKS, selection=selection, percentiles=[0, 50], npart=[210], order=1)
    plain, detailed = result.to_columns(), result.to_columns(detailed=True)
    assert list(detailed) == [*plain, "scan_value", "npart", "systematic:pt"]
    assert detailed["scan_value"] == [0.2 if window else None for window in plain["scan"]]
    assert (set(detailed["npart"]), detailed["systematic:pt"]) == ({210}, plain["systematic"])


PYROOT = f"""
import os, ROOT, cbwc_hep as cb
toy, tracks, pico = {str(TOY)!r}, {str(TRACKS)!r}, {str(SAMPLES / "picodst_mock.root")!r}
frame, plain = ROOT.RDataFrame("events", toy), cb.fill(toy)
assert cb.fill(frame) == plain

own = frame.Filter("volume > 1").Define("both", "n_protons + n_antiprotons").Define("large", "multiplicity > 400")
assert cb.fill(own, cb.Selection(protons="both", cut="large")) == cb.fill(
    toy, cb.Selection(protons="n_protons + n_antiprotons", cut="volume > 1 and multiplicity > 400")
)
assert own.GetNRuns() == 2
assert cb.fill(frame.Filter("false")).events == 0

with_net = frame.Define("net", "n_protons - n_antiprotons")
booked = with_net.Histo2D(("h", "", 800, 0, 800, 100, -30, 70), "multiplicity", "net")
of_net = cb.fill(toy, cb.Selection(net="n_protons - n_antiprotons"))
for histogram in (booked, booked.GetValue()):
    assert cb.fill(histogram) == cb.CountTable.from_hist(histogram) == of_net
assert cb.centrality(booked.ProjectionX()).classes == cb.centrality(toy).classes
assert ROOT.gDirectory.GetName() == ROOT.gROOT.GetName()

with_lists = ROOT.RDataFrame("events", tracks).Define("is_proton", "pid == 2212")
flat = ROOT.TF1("flat", "0.5 + 0 * x", 0, 10)
selection = cb.Selection(protons="is_proton", proton_efficiency="flat(pt)", map={{"flat": flat}})
in_file = cb.Selection(protons="pid == 2212", proton_efficiency=0.5)
ours, theirs = cb.analyze(with_lists, selection=selection).get("C2"), cb.analyze(tracks, selection=in_file).get("C2")
assert abs(ours.value / theirs.value - 1) < 1e-9

of_pico = cb.Selection(multiplicity="Event.mRefMult3PosEast", protons="Track.mNHitsFit > 0")
chain = ROOT.TChain("PicoDst")
chain.Add(pico)
assert cb.fill(chain, of_pico) == cb.fill(pico, of_pico)

for given, options in [(ROOT.TGraph(), {{}}), (frame.Define("text", 'std::string("a")'), {{"protons": "text"}})]:
    try:
        cb.fill(given, cb.Selection(**options))
    except cb.InputError as error:
        print(error)

ROOT.EnableImplicitMT(2)
assert cb.fill(ROOT.RDataFrame("events", [tracks] * 3)) == cb.fill([tracks] * 3, force=True)
print(flush=True)
os._exit(0)
"""


@needs("ROOT")
def test_the_objects_of_pyroot():
    Path("program.py").write_text(PYROOT)
    printed = run_python("-W", "ignore", "program.py")
    assert "TGraph cannot be an input" in printed
    assert re.search("text is a .*string. It must hold a number", printed)


@pytest.fixture(scope="module")
def particles():
    with uproot.open(SAMPLES / "toy_tracks.root") as file:
        return file["events"].arrays(["pid", "px", "py", "pz"], entry_stop=300)


def test_tracks_that_a_mask_hides_are_left_out(particles):
    good, tracks = (
        np.hypot(particles.px, particles.py) > 0.6,
        ak.zip({name: particles[name] for name in particles.fields}),
    )
    selection = cb.Selection(multiplicity="len(px)", protons="pid != 211")
    expected = cb.CountTable.from_arrays(ak.sum(good, axis=1), ak.sum(good & (particles.pid != 211), axis=1))
    masked = tracks.mask[good]
    assert cb.fill(masked, selection) == expected
    assert cb.fill(masked.mask[np.arange(300) < 100], selection) == cb.fill(tracks[good][:100], selection)
    as_condition = {"m": ak.sum(good, axis=1), "p": masked.pid != 211, "px": particles.px}
    assert cb.fill(as_condition, cb.Selection(multiplicity="m", protons="p and px > -99")) == expected
    assert "None in pid, but not in their other columns" in str(
        cb.fill({"pid": masked.pid, "px": tracks.px}, selection)
    )
    with pytest.raises(cb.InputError, match=r"Write events\[mask\]"):
        cb.fill(ak.mask(particles, good))


@needs("pandas")
def test_chunks_of_rows_must_end_where_events_do(particles):
    rows, selection = ak.to_dataframe(particles), cb.Selection(event_id="entry")
    assert cb.fill([rows.loc[:99], rows.loc[100:]], selection) == cb.fill(particles)
    with pytest.raises(cb.InputError, match="One chunk ends with the event 0 and the next begins with it"):
        cb.fill([rows[:2], rows[2:]], selection)


def test_a_keyword_and_the_selection_must_agree(particles):
    selection = cb.Selection(proton_efficiency=0.8, weights="1 + len(px)")
    assert_same_rows(*(cb.analyze(particles, selection=selection, proton_efficiency=each) for each in (0.8, None)))
    with pytest.raises(cb.InputError, match="different values to proton_efficiency"):
        cb.analyze(particles, selection=selection, proton_efficiency=0.5)
    with pytest.raises(cb.InputError, match="different values to weights"):
        cb.centrality(particles, selection=selection, weights="2")
    for function in (cb.analyze, cb.compare, cb.diagnose, cb.centrality):
        with pytest.raises(cb.InputError, match="selection=selection"):
            function(particles, selection)


def test_histograms_in_memory_are_checked_and_added_as_stored_ones():
    low, high = (hist.Hist.new.Integer(0, 100).Double().fill(range(start, start + 50)) for start in (0, 50))
    assert [found.low for found in cb.centrality([low, high], percentiles=[0, 5, 60]).classes] == [95, 40]
    with pytest.raises(cb.InputError, match="cut needs events"):
        cb.centrality(low, selection=cb.Selection(cut="multiplicity > 10"))
    swapped = hist.Hist.new.Integer(0, 5, name="y").Integer(0, 50, name="x").Double().fill([1, 2], [30, 40])
    with pytest.raises(cb.InputError, match="is the letter of one axis, and the name of"):
        cb.fill(swapped, cb.Selection(protons="y", multiplicity="x"))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (np.array(3), "cannot be an input"),
        (dict, "cannot be an input"),
        (iter([]), "used up"),
        ({"a.root": "t"}, "file.root:tree"),
    ],
)
def test_other_slips_are_named(given, message):
    with pytest.raises(cb.InputError, match=message):
        cb.analyze(given)
