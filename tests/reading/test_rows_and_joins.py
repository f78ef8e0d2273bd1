"""Events that span rows or trees."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import uproot
from helpers import damage_basket, needs, run_root, shared_file, sums_of, write_tree

import cbwc_hep as cb
from cbwc_hep.counting import fill as filling

RNG = np.random.default_rng(3)
SIZES = RNG.poisson(8, 400) + 1
ROWS = {
    "event": np.repeat(RNG.permutation(400), SIZES),
    "b": np.repeat(RNG.uniform(0, 14, 400), SIZES),
    "pid": RNG.choice([211, 2212, -2212], SIZES.sum()),
    **{name: RNG.normal(0, 0.6, SIZES.sum()) for name in ("px", "py", "pz")},
}
EVENTS = {name: ak.unflatten(values, SIZES) for name, values in ROWS.items()}


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    monkeypatch.setattr(filling, "PIECE_BYTES", 20_000)
    monkeypatch.setattr(filling, "_SMALLEST_PIECE_BYTES", 1)


@pytest.mark.parametrize("container", ["ttree", "rntuple"])
def test_rows_give_the_table_of_their_events_in_any_chunks(container):
    write_tree("rows.root", ROWS, baskets=9, container=container)
    expected = cb.CBWCProcessor(cb.Selection(cut="b[0] < 9", volume="b[0]")).process(EVENTS)
    selection = cb.Selection(event_id="event", cut="b < 9", volume="b")
    for options in ({}, {"chunk_size": 1}, {"chunk_size": 7}, {"workers": 2}):
        assert cb.fill("rows.root", selection, **options) == expected
    assert cb.inspect("rows.root").command.endswith("--event-id event")
    with pytest.raises(cb.InputError, match="A cut is on events"):
        cb.fill("rows.root", cb.Selection(event_id="event", cut="px > 0"))


def test_rows_resume():
    write_tree("rows.root", ROWS, baskets=9, compression=uproot.ZLIB(1))
    selection, whole = cb.Selection(event_id="event"), Path("rows.root").read_bytes()
    damage_basket("rows.root", branch="pid")
    with pytest.raises(cb.BadFileError):
        cb.fill("rows.root", selection, output="table.root")
    Path("rows.root").write_bytes(whole)
    assert cb.fill("rows.root", selection, output="table.root", resume=True) == cb.CBWCProcessor().process(EVENTS)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"multiplicity": "pid == 211", "protons": "pid == 2212"},
        {"multiplicity": "b", "protons": "pid > 999 ? 1 : 0"},
    ],
)
def test_rows_are_never_taken_for_events(options):
    with pytest.raises(cb.InputError, match="--event-id"):
        cb.fill(write_tree("rows.root", ROWS), cb.Selection(**options))


@pytest.mark.parametrize("protons", ["code == 2212", "is_proton", "protons_in_event"])
def test_rows_are_told_by_their_contents_if_no_branch_is_named_like_an_id(protons):
    rows = {"size": np.repeat(SIZES, SIZES), "code": ROWS["pid"], "is_proton": 1 * (ROWS["pid"] == 2212)}
    rows["protons_in_event"] = np.repeat(ak.to_numpy(ak.sum(EVENTS["pid"] == 2212, axis=1)), SIZES)
    selection = cb.Selection(multiplicity="size", protons=protons)
    with pytest.raises(cb.InputError, match="same multiplicity.* --event-id"):
        cb.fill(write_tree("rows.root", rows), selection)
    with pytest.raises(cb.InputError, match="same multiplicity"):
        cb.CBWCProcessor(selection).process(rows)
    assert cb.fill("rows.root", replace(selection, every_entry=True)).events == SIZES.sum()


def test_events_that_come_in_runs_are_not_taken_for_rows():
    rng = np.random.default_rng(0)
    m, rare = rng.poisson(30, 6000), rng.integers(2, size=6000)
    for multiplicity, protons in [
        (np.sort(m.reshape(3, -1)).ravel(), rare),  # three sorted files, joined
        (np.repeat(m[:60], 100), rng.poisson(3, 6000)),  # 100 samples of each initial state
        (rng.poisson(0.2, 6000), rare),  # mostly empty
    ]:
        assert cb.CBWCProcessor().process({"multiplicity": multiplicity, "n_protons": protons}).events == 6000


def test_inspect_proposes_the_index_of_a_table_of_tracks():
    rows = {"fIndexCollisions" if name == "event" else name: values for name, values in ROWS.items()}
    assert cb.inspect(write_tree("rows.root", rows)).command.endswith("--event-id fIndexCollisions")


def test_an_id_that_comes_back():
    write_tree("rows.root", {"event": [1, 1, 2, 3, 1], "pid": [211] * 5})
    with pytest.raises(cb.InputError, match="id 1 comes back in row 4"):
        cb.fill("rows.root", cb.Selection(event_id="event", multiplicity="len(pid)", protons="0"), chunk_size=2)


def write_tables(index, pid=None):
    """Two directories, each with three collisions, a friend of theirs, their tracks, and a friend of those."""
    with uproot.recreate("o2.root") as file:
        for n in (1, 2):
            for name, columns in {
                "O2collision": {"fNumContrib": 10 * n + np.arange(3)},
                "O2extra": {"fGood": np.array([1, 1, n - 1])},
                "O2track": {"fIndexCollisions": np.array(index), "fSign": np.array([1, -1, 1, 1, 1])},
                "O2pid": {"fNSigmaPr": np.array(pid or [0.0, 0, 0, 5, 0])},
            }.items():
                file.mktree(f"DF_{n}/{name}", {key: values.dtype for key, values in columns.items()}).extend(columns)


JOINED = {
    "tree": "DF_*/O2collision",
    "join": ["O2extra", "O2track:fIndexCollisions", "O2pid"],
    "multiplicity": "fNumContrib",
    "protons": "fSign > 0 and abs(fNSigmaPr) < 2",
    "antiprotons": "O2track.fSign < 0",
}


def test_joins():
    write_tables([2, 0, -1, 2, 2])
    expected = cb.CountTable.from_arrays([10, 11, 20, 21, 22], [0, 0, 0, 0, 2], [1, 0, 1, 0, 0])
    with ThreadPoolExecutor(3) as pool:
        for options in ({}, {"chunk_size": 1}, {"executor": pool}):
            assert cb.fill("o2.root", cb.Selection(**JOINED, cut="fGood"), **options) == expected
    assert "--join O2extra --join O2track:fIndexCollisions --join O2pid" in cb.inspect("o2.root").command


def test_joins_that_do_not_fit():
    for index, pid, join, message in [
        ([0, 0, 1, 2, 3], None, JOINED["join"], "fIndexCollisions is 3 in row 4, out of range for 3 events"),
        ([0] * 5, [0.0] * 4, JOINED["join"], "O2pid has 4 rows and DF_1/O2track has 5"),
        ([0] * 5, None, ["O2track"], "needs its index"),
        ([0] * 5, None, ["O2track:fIndex"], "no index 'fIndex'"),
        ([0] * 5, None, ["O2trak:fIndex"], "Did you mean O2track"),
    ]:
        write_tables(index, pid)
        with pytest.raises(cb.InputError, match=message):
            cb.fill("o2.root", cb.Selection(**JOINED | {"join": join}))


def test_alices_own_tables():
    path = shared_file("alice_upc_AO2D.root")
    counts = {
        name: f"fSign {sign} 0 and abs(fTPCNSigmaPi) < 2" for name, sign in (("protons", ">"), ("antiprotons", "<"))
    }
    join = ["O2udtrack:fIndexUDCollisions", "O2udtrackpid"]
    selection = cb.Selection(tree="DF_*/O2udcollision", join=join, multiplicity="fSign != 0", **counts)
    assert sums_of(cb.fill(path, selection)) == [225, 551, 133, 141]


@needs("ROOT")
def test_a_friend_is_matched_by_its_index():
    run_root("""
void make() {
  TFile file("friends.root", "RECREATE");
  int run, id, mult; std::vector<int> charges;
  TTree events("events", ""), shuffled("shuffled", ""), lacking("lacking", "");
  events.Branch("mult", &mult);
  for (auto tree : {&events, &shuffled, &lacking}) { tree->Branch("run", &run); tree->Branch("id", &id); }
  for (auto tree : {&shuffled, &lacking}) tree->Branch("charges", &charges);
  for (mult = 0; mult < 30; mult++) { run = mult / 10; id = mult % 10; events.Fill(); }
  for (int row = 0; row < 41; row++) {
    int event = row * 7 % 41;
    run = event / 10; id = event % 10; charges.assign(event, 1);
    shuffled.Fill();
    if (event != 12) lacking.Fill();
  }
  shuffled.BuildIndex("run", "id");
  lacking.BuildIndex("run", "id");
  file.Write();
}""")
    selection = cb.Selection(tree="events", join=["shuffled"], multiplicity="mult", protons="charges > 0")
    columns = cb.fill("friends.root", selection, chunk_size=7).to_columns()
    assert columns["protons"].tolist() == columns["multiplicity"].tolist() == list(range(30))
    with pytest.raises(cb.InputError, match="index on run, and no rows of it match row 12"):
        cb.fill("friends.root", replace(selection, join=["lacking"]))
