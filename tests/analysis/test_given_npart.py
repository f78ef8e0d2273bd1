"""The collaboration's own Npart, in the place of a Glauber model's."""

from pathlib import Path

import numpy as np
import pytest
import uproot

import cbwc_hep as cb

MODEL = cb.Model(k=20, nu=4, mu=30, lam=2, nubar=1)
CLASSES = {"percentiles": [0, 10, 50], "npart": [320.5, 140], "order": 2}


@pytest.fixture(scope="module")
def table():
    return cb.sample(MODEL, events=3000, seed=1)


def npart_of(result):
    return [(found.npart, found.npart_error) for found in result.classes]


def test_every_function_takes_it(table):
    compared = cb.compare(table, MODEL, **CLASSES)
    results = [cb.analyze(table, **CLASSES), cb.diagnose(table, resamples=5, **CLASSES), cb.predict(MODEL, **CLASSES)]
    results += [compared, compared.prediction, cb.centrality(table, percentiles=[0, 10, 50], npart=[320.5, 140])]
    for result in results:
        assert npart_of(result) == [(320.5, None), (140, None)]


def test_it_reaches_the_files(cli, table):
    table.save("table.root")
    flags = ["--edges", "30,40", "--percentiles", "0,10,50", "--npart", "320.5,140", "--order", "2"]
    cli("analyze", "table.root", *flags, "-o", "r.json", "-o", "r.root", "-o", "r.tex", "--hepdata", "record")
    assert npart_of(cb.Result.load("r.json")) == [(320.5, None), (140, None)]
    with uproot.open("r.root") as file:
        assert sorted(file["graphs/net/cbwc/C2"].member("fX")) == [140, 320.5]
    assert "320.5" in Path("r.tex").read_text(encoding="utf-8")
    assert any("value: 320.5" in path.read_text(encoding="utf-8") for path in Path("record").glob("*.yaml"))


@pytest.mark.parametrize("model", [{}, {"system": "Au+Au", "energy": 19.6}])
def test_it_wins_over_a_model_in_the_canonical_baseline(model):
    events = {"percent": np.linspace(0, 20, 100, endpoint=False), "n": np.full(100, 30), "nbar": np.full(100, 2)}
    table = cb.CBWCProcessor(cb.Selection(centrality="percent", protons="n", antiprotons="nbar")).process(events)
    result = cb.analyze(table, percentiles=[0, 10, 20], npart=[280, 140], baryon_share="npart", **model)
    baseline = [row.value for row in result.select("C2/Skellam", method="canonical")]
    assert baseline == pytest.approx([1 - 28 / 280, 1 - 28 / 140])


def test_the_windows_of_a_scan_have_it():
    events = {"m": np.arange(200) % 20, "n": np.arange(200) % 7}
    selection = cb.Selection(multiplicity="m", protons="n * (n < most)", define={"most": 7}, scan={"most": [3, 5]})
    result = cb.analyze(cb.CBWCProcessor(selection).process(events), edges=[0, 10], npart=[90, 30], order=2)
    assert [npart_of(window) for window in result.scan.values()] == [[(90, None), (30, None)]] * 2


@pytest.mark.parametrize(
    ("npart", "cause"),
    [
        ([320], "2 in all, but has 1. The classes are 0-10%, 10-50%"),
        ([140, 320], "begin with the most central"),
        ([], "an empty list"),
        ([320, 0], "each npart"),
        ([320, float("nan")], "each npart"),
        ("many", "each npart"),
    ],
)
def test_what_is_refused(table, npart, cause):
    with pytest.raises(cb.InputError, match=cause):
        cb.analyze(table, percentiles=[0, 10, 50], npart=npart)


def test_published_points_stand_at_their_own_npart(table):
    Path("points.csv").write_text(
        "centrality,quantity,value,error,npart\n0-10%,C2,30,1,338\n10-50%,C2,20,1,14\n", encoding="utf-8"
    )
    series = {"ours": cb.analyze(table, **CLASSES), "theirs": cb.Result.load("points.csv")}
    artists = cb.plot.centrality(series, "C2").artists
    assert artists["ours"].lines[0].get_xdata().tolist() == [320.5, 140]
    assert artists["theirs"].lines[0].get_xdata().tolist() == [338, 14]


def test_a_csv_file_keeps_npart(toy_table):
    cb.analyze(toy_table, percentiles=[0, 10, 40], npart=[338, 215], order=2).save("result.csv")
    assert [centrality.npart for centrality in cb.Result.load("result.csv").classes] == [338, 215]
