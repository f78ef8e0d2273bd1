"""Histograms whose bins have labels, or whose contents were scaled, give the table of their events or a refusal."""

import hist
import numpy as np
import pytest
import uproot
from helpers import needs, run_python

import cbwc_hep as cb

RNG = np.random.default_rng(5)
M, N = RNG.poisson(20, 3000), RNG.choice([0, 1, 2, 5, 7], 3000)
RIGHT, AXES = cb.CountTable.from_arrays(M, N), ["multiplicity", "protons"]


def stored(histogram):
    with uproot.recreate("h.root") as file:
        file["h"] = histogram
    return uproot.open("h.root")["h"]


@pytest.mark.parametrize("axis", [hist.axis.IntCategory([7, 0, 5, 1, 2]), hist.axis.StrCategory([], growth=True)])
def test_labels_are_the_values(axis):
    values = N.astype(str) if isinstance(axis, hist.axis.StrCategory) else N
    histogram = hist.Hist(hist.axis.Integer(0, 60), axis).fill(M, values)
    for form in (histogram, stored(histogram)):
        assert cb.CountTable.from_hist(form, axes=AXES) == RIGHT


def test_labels_that_are_no_values_are_refused():
    named = hist.Hist(hist.axis.Integer(0, 60), hist.axis.StrCategory(["0", "1", "2+"])).fill([3, 4], ["1", "2+"])
    with pytest.raises(cb.InputError, match=r"y axis has labels.*'2\+'"):
        cb.CountTable.from_hist(stored(named), axes=AXES)
    runs = hist.Hist(hist.axis.IntCategory([100, 200])).fill([100, 200])
    with pytest.raises(cb.InputError, match="not consecutive"):
        cb.centrality(stored(runs))
    with pytest.raises(cb.InputError, match="has the label 100"):
        cb.Selection(map={"efficiency": stored(runs)})


def test_a_factor_that_the_errors_prove_is_undone_and_another_is_refused():
    axes = hist.axis.Integer(0, 60), hist.axis.Integer(0, 9)
    table = cb.CountTable.from_hist(hist.Hist(*axes, storage="weight").fill(M, N) * 3, axes=AXES)
    assert table == RIGHT
    assert "scaled by 3" in " ".join(cb.analyze(table, order=1).notes)
    doubled = hist.Hist(*axes).fill(M, N).fill(M, N)
    with pytest.raises(cb.InputError, match="multiple of 2.*--force"):
        cb.CountTable.from_hist(doubled, axes=AXES)
    assert cb.CountTable.from_hist(doubled, axes=AXES, force=True) == RIGHT + RIGHT
    assert cb.centrality(doubled.project(0), percentiles=[0, 100]).classes[0].events == len(M)


@needs("ROOT")
def test_labels_and_factors_as_root_writes_them():
    np.save("events.npy", np.c_[M, N])
    program = """
import numpy, ROOT
file = ROOT.TFile("h.root", "RECREATE")
grown = ROOT.TH2D("grown", "", 60, 0, 60, 1, 0, 1)
grown.SetCanExtend(ROOT.TH1.kYaxis)
ticks, plain, errors = (ROOT.TH2D(name, "", 60, 0, 60, 9, -0.5, 8.5) for name in ("ticks", "plain", "errors"))
ticks.GetYaxis().SetBinLabel(6, "5")
for m, n in numpy.load("events.npy").tolist():
    grown.Fill(m, str(n), 1.0)
    for histogram in (ticks, plain, errors):
        histogram.Fill(m, n)
plain.Scale(4, "nosw2")
errors.Scale(10)
file.Write()
"""
    run_python("-c", program)
    for name in ("grown", "ticks", "plain", "errors"):
        assert cb.fill("h.root", cb.Selection(histogram=name, multiplicity="x", protons="y")) == RIGHT, name
