"""The diagnosis where the protons are not Poisson, and the subtraction of volume fluctuations by formula."""

import numpy as np
import pytest
from helpers import cumulants, study

import cbwc_hep as cb

STUDY = study("diagnosis_sources.py")
SOURCES = {source.name: source for source in (*STUDY["DEVELOPED_ON"], *STUDY["HELD_BACK"])}


def test_conserved_baryons_with_omega_known_and_from_the_glauber_fit():
    trial = STUDY["Trial"](SOURCES["two baryons, p = 0.2"], 5_000_000, seed=4)
    miss, quoted, result = trial.diagnosed("ω", resamples=20)
    assert (np.abs(miss) < np.minimum([0.8, 4, 18], 3 * quoted)).all()
    assert "undercorrects C2/C1" in result.diagnosis["verdicts"][0]["text"]
    miss, quoted, _ = trial.diagnosed("Glauber", resamples=20)
    assert (np.abs(miss) < 3 * quoted).all()


def test_corrected_keeps_the_signal_of_clusters():
    trial = STUDY["Trial"](SOURCES["clusters of 4"], 1_000_000, seed=4)
    miss, quoted, result = trial.diagnosed("ω", resamples=20)
    assert (np.abs(miss) < 3 * quoted).all()
    row, true = result.select("C4/C2", method="corrected")[3], trial.exact.select("C4/C2", method="true")[3].value
    assert abs(row.value - true) < 3 * np.hypot(row.error, row.systematic) < true - 1


@pytest.mark.parametrize(
    ("name", "knowing"), [("two baryons and pairs", "net only"), ("two baryons, ω below 1", "Glauber")]
)
def test_net_protons_alone_and_an_omega_below_one(name, knowing):
    trial = STUDY["Trial"](SOURCES[name], 1_000_000, seed=4)
    miss, quoted, result = trial.diagnosed(knowing, resamples=20)
    assert (np.abs(miss) < 3 * quoted).all()
    assert (quoted[:, 0] < 10).all()
    assert abs(result.diagnosis["omega"]["value"] - trial.omega) <= 2 * result.diagnosis["omega"]["error"]


def test_the_conserving_model():
    model = cb.Model(k=15, nu=12, lam=8, mu=50, nubar=1, baryon_share=0.25)
    result = cb.diagnose(cb.sample(model, events=500_000, seed=1), resamples=20, baryon_share=0.25)
    value, error, systematic = (
        cumulants(result, field=name, method="bias") for name in ("value", "error", "systematic")
    )
    actual = model.cumulants() - model.cumulants(method="true")
    assert (np.abs(value - actual) < 3 * np.hypot(error, systematic) + 1e-6).all()
    assert cumulants(result, method="canonical") == pytest.approx(model.cumulants(method="true"), abs=0.03)


@pytest.mark.parametrize("volumes", ["true", "Glauber"])
def test_vfc_is_right_in_a_class_if_the_protons_do_not_go_with_the_multiplicity(volumes):
    nuclei, single = {"system": "Au+Au", "energy": 7.7}, STUDY["collisions"](0.3, 0)
    table = cb.sample(None, source=single, events=300_000, seed=1, volume=volumes == "true", **nuclei)
    result = cb.diagnose(table, edges=[100, 200], resamples=30, **({} if volumes == "true" else nuclei))
    exact = cb.predict(None, source=single, edges=[100, 200], **nuclei)
    for quantity in ("C2", "C3", "C4"):
        for row, true, full in zip(
            *(r.select(quantity, method=m) for r, m in ((result, "vfc"), (exact, "true"), (exact, "full"))), strict=True
        ):
            uncertainty = np.hypot(row.error, row.systematic or 0)
            assert abs(row.value - true.value) < 4 * uncertainty
            assert quantity != "C2" or 10 * uncertainty < full.value - true.value
