"""A scan fills every window in one pass."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest
import uproot
from helpers import SAMPLES, assert_same_rows, damage_basket, hadd, needs

import cbwc_hep as cb

TRACKS = SAMPLES / "toy_tracks.root"
VARIED = cb.Selection(
    proton_efficiency="scale * efficiency",
    define={"scale": 1},
    variations={"pt": {"high": {"pt_min": 0.5}}, "efficiency": {"low": {"define": {"scale": 0.95}}}},
)
OF_COUNTS = cb.Selection(
    multiplicity="multiplicity",
    protons="n_protons",
    cut="n_antiprotons < most",
    define={"most": 99},
    scan={"most": [1, 3]},
)


@pytest.mark.parametrize(("name", "values"), [("y_max", [0.1, 0.3]), ("pt_max", [1, 1.5])])
def test_each_window_equals_its_own_run_with_its_variations(name, values):
    cb.fill(TRACKS, replace(VARIED, scan={name: values})).save("table.root")
    cb.analyze("table.root", percentiles=[0, 30, 100]).save("result.root")
    result = cb.Result.load("result.root")
    assert list(result.scan) == values
    assert_same_rows(result, cb.analyze(cb.fill(TRACKS, VARIED), percentiles=[0, 30, 100]))
    for value in values:
        alone = cb.analyze(cb.fill(TRACKS, replace(VARIED, **{name: value})), percentiles=[0, 30, 100])
        assert_same_rows(alone, result.scan[value])
        assert [row.systematic for row in result.scan[value].rows] == pytest.approx(
            [r.systematic for r in alone.rows], abs=1e-6
        )


def test_scans_add_and_resume(runs):
    whole = cb.fill("run?.root", OF_COUNTS)
    columns = runs.to_columns()
    assert [each.events for each in whole.scan.values()] == [
        columns["count"][columns["antiprotons"] < n].sum() for n in (1, 3)
    ]
    assert (cb.fill("run0.root", OF_COUNTS) + cb.fill("run[12].root", OF_COUNTS)).scan == whole.scan
    with pytest.raises(cb.InputError, match="scan"):
        cb.fill("run0.root", OF_COUNTS) + cb.fill("run1.root", replace(OF_COUNTS, scan={"most": [1, 2]}))

    sound = Path("run2.root").read_bytes()
    damage_basket("run2.root")
    with pytest.raises(cb.InputError, match="--resume"):
        cb.fill("run?.root", OF_COUNTS, output="table.root")
    Path("run2.root").write_bytes(sound)
    assert cb.fill("run?.root", OF_COUNTS, output="table.root", resume=True).scan == whole.scan


@needs("ROOT")
def test_hadd_adds_scans(runs):
    for i in range(3):
        cb.fill(f"run{i}.root", OF_COUNTS, output=f"table{i}.root")
    hadd("sum.root", "table0.root", "table1.root", "table2.root")
    assert cb.CountTable.load("sum.root").scan == cb.fill("run?.root", OF_COUNTS).scan


def test_every_output_has_the_windows(cli):
    outputs = ["-o", "r.csv", "-o", "r.root", "-o", "r.tex", "-o", "r.json", "--plots", "plots"]
    assert "y_max" in cli("analyze", TRACKS, "--scan", "y_max=0.1,0.3", "--order", 2, *outputs).out
    expected = cb.Result.load("r.json").scan[0.1].get("C2").value
    assert cb.Result.load("r.csv").scan[0.1].get("C2").value == expected
    with open("r.csv") as file:
        assert {row["scan"] for row in csv.DictReader(file)} == {"", "y_max=0.1", "y_max=0.3"}
    with uproot.open("r.root") as file:
        assert any("scan" in key for key in file)
    assert "0.3" in Path("r.tex").read_text()
    assert list(Path("plots").glob("scan*.png"))


@pytest.mark.parametrize(
    ("scan", "message"),
    [
        ({"ymax": [0.1]}, "y_max"),
        ({"y_max": []}, "values"),
        ({"y_max": [0.1, 0.1]}, "different"),
        ({"y_max": [1], "pt_max": [1]}, "one"),
    ],
)
def test_bad_scans(scan, message):
    with pytest.raises(cb.InputError, match=message):
        cb.fill(TRACKS, cb.Selection(scan=scan))
