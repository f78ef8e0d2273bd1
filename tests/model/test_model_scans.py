"""Scans of a parameter of the model, and the paper's figure."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES
from matplotlib.figure import Figure

import cbwc_hep as cb

MODEL = cb.Model(k=20, nu=4, mu=16, lam=2, nubar=1.5, lambar=0.5)
CLASSES = {"percentiles": [0, 30, 100], "bin_width": 2, "order": 3}


@pytest.mark.parametrize(
    ("parameter", "value", "changes"),
    [
        ("lam", 8, {"lam": 8, "lambar": 2}),
        ("k", 5, {"k": 5}),
        ("baryon-share", 0.2, {"baryon_share": 0.2}),
        ("baryon_share", 0, {}),
    ],
)
def test_a_window_is_the_prediction_of_the_changed_model(parameter, value, changes):
    result = cb.predict(MODEL, scan={parameter: [value]}, **CLASSES)
    assert result.scan[value].rows == cb.predict(replace(MODEL, **changes), **CLASSES).rows
    assert result.rows == cb.predict(MODEL, **CLASSES).rows


def test_drawn_toys_are_independent_seeded_and_agree_with_the_formulas():
    options = {"scan": {"mu": np.linspace(16, 16.1, 25)}, "events": 3000, "order": 2, "proton_efficiency": 0.7}
    result = cb.compare(MODEL, **options)
    pulls = np.array([window.get(name).pull for window in result.scan.values() for name in ("C1", "C2")])
    assert (pulls.mean(), pulls.std()) == pytest.approx((0, 1), abs=0.4)
    assert cb.compare(None, MODEL, **options).scan[16].rows == result.scan[16].rows
    assert (
        cb.compare(MODEL, events=3000, order=2, seed=1).get("C2").value
        != cb.compare(MODEL, events=3000, order=2).get("C2").value
    )


def test_the_figure_has_the_closed_forms_the_toys_and_the_onset():
    result = cb.compare(MODEL, scan={"lam": [0, 10]}, events=5000, order=3)
    for method in ("full", "cbwc"):
        artists = cb.plot.over_truth(result, method=method, species="proton", ax=Figure().subplots()).artists
        grid, curve = artists["C3, formula"].get_data()
        exact = [
            [MODEL.with_correlation(lam).cumulants(species="proton", method=each)[2] for each in (method, "true")]
            for lam in grid
        ]
        assert curve == pytest.approx(np.divide(*np.transpose(exact)))
        toys = [result.scan[lam].get("C2", species="proton", method=method).value / (4 + lam) for lam in (0, 10)]
        assert artists["C2, toys"].lines[0].get_ydata().tolist() == pytest.approx(toys)
    onsets = [line.get_xdata()[0] for name, line in artists.items() if "exact at" in name]
    assert onsets == pytest.approx([MODEL.overcorrection_onset(order=n, species="proton") for n in (2, 3)], rel=1e-4)


def test_a_truth_that_is_not_positive_is_left_out():
    symmetric = cb.predict(cb.Model.preset("LHC"), scan={"lam": [0, 8]})
    assert not [name for name in cb.plot.over_truth(symmetric, ax=Figure().subplots()).artists if "C3" in name]
    conserved = cb.predict(cb.Model(k=20, nu=4, mu=10), scan={"baryon_share": [0.1, 0.4]})
    curve = cb.plot.over_truth(conserved, ["C4"], ax=Figure().subplots()).artists["C4, formula"].get_ydata()
    assert (curve[0] > 0, np.isnan(curve[-1])) == (True, True)


def test_the_commands_write_every_output(cli):
    Path("scan.toml").write_text('preset = "figure1"\norder = 2\n[scan]\nlam = [0, 50]\n')
    outputs = ("-o", "r.json", "-o", "r.csv", "-o", "r.tex", "-o", "r.root", "--hepdata", "record", "--plots", "plots")
    for command in (["predict"], ["compare", "--events", "2000"]):
        out = cli(*command, "--config", "scan.toml", *outputs).out
        for form in ("r.json", "r.csv", "r.root", "record"):
            row = cb.Result.load(form).scan[50].get("C2", method="cbwc")
            assert row.value == pytest.approx(51.8, abs=0.1 + 4 * (row.error or 0))
        assert f"{cb.Result.load('r.json').scan[50].get('C2', method='cbwc').value:.1f}"[:3] in out
        assert Path("plots/over_truth_proton.pdf").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["predict", "--preset", "LHC", "--scan", "lambda=1"], "no parameter 'lambda'. Did you mean"),
        (["predict", "--preset", "LHC", "--scan", "nu=1,-1"], "scan nu=-1: nu is a mean number"),
        (["compare", "--scan", "lam=1"], "The model needs --preset"),
        (["compare", "--preset", "LHC", "--scan", "lam=1", "--cut", "a"], "--cut needs an INPUT"),
        (["compare", SAMPLES / "toy.root", "--scan", "lam=1"], "leave out the INPUT"),
    ],
)
def test_bad_scans(cli, arguments, message):
    assert message in cli(*arguments, status=2).err


def test_options_for_drawn_toys_are_refused_with_an_input(cli):
    cb.generate(cb.Model.preset("figure1"), "toy.root", events=100, seed=1)
    assert "Leave out either it or the INPUT" in cli("compare", "toy.root", "--events", 50, status=2).err
    assert "leave out the INPUT" in cli("compare", "toy.root", "--scan", "baryon-share=0,0.1", status=2).err


def test_an_onset_at_the_end_of_a_scan_is_marked():
    onset = cb.Model(k=50, nu=30, mu=20, lam=1).overcorrection_onset(order=2)
    result = cb.predict(cb.Model(k=50, nu=30, mu=20, lam=1), scan={"lam": [0, onset]}, order=2)
    assert f"C2 exact at {onset:#.3g}" in cb.plot.over_truth(result).artists
