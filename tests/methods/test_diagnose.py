"""The estimate of the bias, against the formulas and the toys' true volumes."""

import math

import numpy as np
import pytest
from helpers import events_of, study

import cbwc_hep as cb

MODEL = cb.Model(k=12, nu=5, mu=40, lam=8, nubar=3, lambar=0.5)
QUICK = {"resamples": 40}


@pytest.fixture(scope="module")
def table():
    return cb.sample(MODEL, events=500_000, seed=1, volume=True)


@pytest.fixture(scope="module")
def arrays(table):
    return [np.array(events_of(table, name)) for name in ("multiplicity", "protons")]


@pytest.mark.parametrize("binning", [{}, {"edges": [30, 60], "bin_width": 6}])
def test_every_method_finds_the_exact_values(table, binning):
    result, exact = cb.diagnose(table, **binning, **QUICK), cb.predict(MODEL, **binning)
    checked = set()
    for row in result.rows:
        if row.method in ("full", "cbwc") or (row.method == "vfc" and binning) or row.value is None:
            continue
        where = {"species": row.species, "centrality": row.centrality}
        true, cbwc = (exact.get(row.quantity, method=method, **where).value for method in ("true", "cbwc"))
        assert abs(row.value - (cbwc - true if row.method == "bias" else true)) < 4.5 * row.error + 5e-3, row
        checked.add(row.method)
    assert checked == {"bias", "corrected", "fixed-volume", *([] if binning else ["multiplicity-moments", "vfc"])}
    assert ("withheld" in " ".join(result.notes)) == bool(binning)
    assert result.get("C2", method="bias", centrality=result.classes[0].name).error < 0.1
    share = result.diagnosis["parameters"]["protons"]["share"]
    assert share["value"] == pytest.approx(8 / 13, abs=4 * share["error"])


def test_verdicts(table):
    result = cb.diagnose(table, **QUICK)
    verdicts = {each["species"]: each for each in result.diagnosis["verdicts"]}
    assert "overcorrects C2" in verdicts["proton"]["text"]
    assert "undercorrects C2" in verdicts["antiproton"]["text"]
    exact = 100 * (MODEL.cumulants(species="proton")[1] / 13 - 1)
    assert verdicts["proton"]["bias_percent"]["C2"]["value"] == pytest.approx(exact, abs=0.5)
    assert verdicts["proton"]["omega_sensitivity_percent"] == pytest.approx(100 * 13 / 48.5, rel=0.02)
    assert "not peer-reviewed" in repr(result)


def test_minimum_bias_top_class():
    result, true = study("diagnosis_poisson.py")["central_class"](1_000_000, 1, percentiles=[0, 5], **QUICK)
    cbwc, corrected = (result.get("C2", method=method) for method in ("cbwc", "corrected"))
    assert abs(corrected.value - true) < 3 * corrected.error
    assert abs(cbwc.value - true) > 5 * cbwc.error


def test_losses_are_corrected_first():
    table = cb.sample(MODEL, events=300_000, seed=2, proton_efficiency=0.6)
    bias = cb.diagnose(table, proton_efficiency=0.6, **QUICK).get("C2", species="proton", method="bias")
    assert bias.value == pytest.approx(MODEL.cumulants(species="proton")[1] - 13, abs=4 * bias.error)


def assert_refused(table, reason, **options):
    result = cb.diagnose(table, **QUICK, **options)
    assert reason in result.diagnosis["refusal"]
    assert result.diagnosis["verdicts"] == []
    assert {row.value for row in result.rows if row.method in ("bias", "corrected")} == {None}
    assert "No verdict" in repr(result)


@pytest.mark.parametrize("events", [1, 50, 3000])
def test_too_few_events(events):
    assert_refused(cb.sample(MODEL, events=events, seed=1), "too few events")


def test_no_volume_fluctuations():
    assert_refused(
        cb.sample(cb.Model(k=math.inf, nu=5, mu=40, lam=8), events=100_000, seed=1), "no volume fluctuations"
    )


def test_a_table_cut_on_the_multiplicity(arrays):
    m, n = arrays
    for kept in (m >= 35, m < 60, m == 50):
        assert_refused(cb.CountTable.from_arrays(m[kept], n[kept]), "cut on the multiplicity")
    result = cb.diagnose(cb.CountTable.from_arrays(m[m >= 25], n[m >= 25]), fit_min=25, edges=[0, 55], **QUICK)
    corrected = result.get("C2", method="corrected", centrality="55+")
    true = cb.predict(MODEL, edges=[55]).get("C2", species="proton", method="true").value
    assert corrected.value == pytest.approx(true, abs=4 * corrected.error)


def test_poor_fits(arrays):
    m, n = arrays
    assert_refused(cb.CountTable.from_arrays(m, n + (m > 50)), "mean number of protons")
    assert_refused(cb.CountTable.from_arrays(m - (m % 10 == 5), n), "fit is poor: P(M)")


def test_parameters_that_the_data_cannot_fix():
    assert_refused(cb.sample(cb.Model(k=3, nu=0.1, mu=200, lam=0.1), events=12_000, seed=1), "cannot fix")


def test_unsuitable_tables():

    with pytest.raises(cb.InputError, match="Remove outliers"):
        cb.diagnose(cb.CountTable.from_arrays([1, 10**9], [1, 1]))
