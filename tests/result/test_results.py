"""Result files and views."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import uproot
import yaml
from helpers import PROJECT, needs

import cbwc_hep as cb
from cbwc_hep.result.forms.views import rounded
from cbwc_hep.rootio import graphs


@pytest.fixture(scope="module")
def result(toy_table):
    return cb.compare(toy_table, edges=[10, 20, 900], bin_width=5, order=3)


@pytest.mark.parametrize("suffix", ["json", "root"])
def test_a_result_loads_whole(result, suffix):
    result.save(f"result.{suffix}")
    loaded = cb.Result.load(f"result.{suffix}")
    for name in ("rows", "classes", "settings", "notes", "inputs"):
        assert getattr(loaded, name) == getattr(result, name)
    assert loaded.prediction.rows == result.prediction.rows
    np.testing.assert_equal(loaded.covariances, result.covariances)
    np.testing.assert_equal({k: vars(v) for k, v in loaded.bins.items()}, {k: vars(v) for k, v in result.bins.items()})


def test_json_and_csv_have_the_same_rows_and_no_nan(result):
    result.save("result.json")
    result.save("result.csv")
    record = json.loads(Path("result.json").read_text(), parse_constant=pytest.fail)
    assert {"format", "version", "settings", "inputs", "classes", "bins", "rows"} <= set(record)
    assert {"name": "900+", "low": 900, "high": None, "events": 0, "events_dropped": 0}.items() <= record["classes"][
        0
    ].items()
    lines = list(csv.DictReader(Path("result.csv").read_text().splitlines()))
    assert lines == [{key: "" if value is None else str(value) for key, value in row.items()} for row in record["rows"]]
    assert cb.Result.load("result.csv").rows == result.rows


def test_a_prediction_at_fixed_volume_is_valid_json():
    cb.predict(cb.Model(k=np.inf, nu=1, mu=2)).save("result.json")
    assert json.loads(Path("result.json").read_text(), parse_constant=pytest.fail)["settings"]["model"]["k"] == "inf"


def test_root_histograms_and_tree(result):
    result.save("result.root")
    row = result.get("C3/C2", centrality="10-19")
    with uproot.open("result.root") as file:
        by_class = file["classes/net/cbwc/C3_over_C2"]
        assert (by_class.classname, list(by_class.axis().labels())) == ("TH1D", ["900+", "20-899", "10-19"])
        assert (by_class.values()[2], by_class.errors()[2]) == pytest.approx((row.value, row.error))
        by_bin = file["bins/10_19/net/C2"]
        assert by_bin.axis().edges().tolist() == [10, 15, 20]
        assert by_bin.errors() == pytest.approx(result.bins["10-19"].values["net"]["C2"][1])
        assert file["rows"]["quantity"].array().tolist() == result.to_columns()["quantity"]
    assert result.to_hist("C3/C2")["10-19"].value == row.value


@needs("pandas")
def test_pandas(result, toy_table):
    import pandas as pd

    frame = pd.DataFrame(result.to_columns()).set_index(["centrality", "species", "method", "quantity"])
    assert frame.value["10-19", "net", "cbwc", "C2"] == result.get("C2", centrality="10-19").value
    cells = pd.DataFrame(toy_table.to_columns()).rename(columns={"protons": "n_protons"})
    assert cb.CBWCProcessor().process(cells).events == len(cells)


def test_lookups_say_what_there_is(result):
    with pytest.raises(cb.InputError, match="Give centrality, one of 900"):
        result.get("C2")
    with pytest.raises(cb.InputError, match=r"no method 'true' for net\. Available: full, cbwc"):
        result.get("C2", method="true", centrality="10-19")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", "{", "not a whole"),
        ("a.json", "[]", "not a cbwc_hep result"),
        ("a.json", '{"format": "cbwc_hep result", "version": 99}', "Upgrade"),
        ("a.csv", "a,b\n1,2\n", "lacks centrality"),
        ("a.root", "text", "not a ROOT file"),
    ],
)
def test_bad_result_files(name, text, message):
    Path(name).write_text(text)
    with pytest.raises(cb.InputError, match=message):
        cb.Result.load(name)


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((1.23456, 0.0996), "1.23 ± 0.10"),
        ((-0.0001, 0.3), "0.00 ± 0.30"),
        ((2.0036e9, 3.1e7), "(2.004 ± 0.031)e9"),
        ((130.0, None), "130"),
    ],
)
def test_rounding(numbers, text):
    assert rounded(*numbers) == text


def test_a_csv_that_a_spreadsheet_saved_with_decimal_commas(toy_table):
    result = cb.analyze(toy_table, order=1)
    result.save("result.csv")
    for hint in ("", "sep=;\r\n"):
        Path("saved.csv").write_text(hint + Path("result.csv").read_text().replace(",", ";").replace(".", ","))
        assert cb.Result.load("saved.csv").rows == result.rows


def test_an_edited_csv_is_read_or_refused_with_the_cause(toy_table, cli):
    result = cb.analyze(toy_table, order=2, percentiles=[0, 10, 50])
    result.save("result.csv")
    header, *lines = Path("result.csv").read_text().splitlines()
    Path("wider.csv").write_text("\n".join([f"{header},,remark", *(f"{line},,checked" for line in lines)]))
    assert cb.Result.load("wider.csv").rows == result.rows
    for edited, message in [
        ([header, *lines[1:]], "'0-10%' has no rows for proton full C1"),
        ([header, *lines, lines[0]], "'0-10%' has 2 rows"),
        ([header, lines[0] + "!", *lines[1:]], "row 2: The error"),
        ([header.replace("centrality", "class"), *lines], "lacks centrality"),
    ]:
        Path("edited.csv").write_text("\n".join(edited))
        assert message in cli("plot", "edited.csv", status=2).err


@pytest.mark.parametrize("change", ["class is gone", "private method is gone", "it is no longer called"])
def test_a_change_in_uproot_costs_only_the_graphs(change, cli, monkeypatch):
    monkeypatch.setattr(graphs, "_writable_class", graphs._writable_class.__wrapped__)
    if change == "class is gone":
        monkeypatch.delattr("uproot.models.TGraph.Model_TGraphErrors_v3")
    elif change == "private method is gone":
        monkeypatch.delattr("uproot.models.TGraph.Model_TGraph_v4._serialize")
    else:
        writable = graphs._writable_class()
        del writable._serialize
        monkeypatch.setattr(graphs, "_writable_class", lambda: writable)
    printed = cli("predict", "--preset", "figure1", "-o", "result.root")
    assert "Note: result.root has every number, but no graphs: uproot" in printed.err
    assert cb.Result.load("result.root").get("C1", method="true").value == 130
    with uproot.open("result.root") as file:
        assert file["classes/proton/true/C1"].values().tolist() == [130]
        assert "graphs" not in file


def test_the_bins_and_the_diagnosis_show_a_summary():
    result = cb.Result.load(PROJECT / "tests/formats/result_v3.json")
    name, bins = next(iter(result.bins.items()))
    events = result.classes[0].events
    assert repr(bins).startswith(f"<Bins: {len(bins.low)} from 20 to {bins.high[-1]}, with {events:,} events")
    assert name in repr(result.bins)
    assert len(repr(result.bins)) < 300
    assert len(repr(result.diagnosis)) < 300
    assert "verdicts" in repr(result.diagnosis)
    stored = json.loads((PROJECT / "tests/formats/result_v3.json").read_text())["diagnosis"]
    assert result.diagnosis == stored == json.loads(json.dumps(result.diagnosis))
    assert yaml.safe_dump(result.diagnosis) == yaml.dump(result.diagnosis) == yaml.safe_dump(stored)
