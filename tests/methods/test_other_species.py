"""The diagnosis and the other methods, for species that are not protons."""

import awkward as ak
import numpy as np
import pytest
from helpers import SAMPLES, study

import cbwc_hep as cb


def test_a_number_of_particles_gets_the_diagnosis_of_protons():
    cb.generate(cb.Model(k=12, nu=5, mu=40, lam=8), "toy.root", events=100_000, seed=1)
    selection = cb.Selection(count={"p": "n_protons", "pions": "multiplicity"}, protons="n_protons", volume="volume")
    result = cb.diagnose(cb.fill("toy.root", selection), order=3, omega=1, resamples=60)
    for method in ("bias", "corrected", "vfc", "multiplicity-moments", "fixed-volume"):
        proton, twin = (result.get("C2", species=name, method=method) for name in ("proton", "p"))
        assert twin.value == pytest.approx(proton.value, rel=1e-6), method
        assert (twin.systematic or 0) == pytest.approx(proton.systematic or 0, rel=1e-4), method
        assert twin.error == pytest.approx(proton.error, rel=0.4), method
    corrected = result.get("C2", species="p", method="corrected")
    assert abs(corrected.value - 13) < 3 * np.hypot(corrected.error, corrected.systematic)
    assert next(each for each in result.diagnosis["verdicts"] if each["species"] == "p")["text"].startswith("CBWC")
    assert result.diagnosis["parameters"].keys() == {"protons", "p", "pions"}


def test_charges_and_pairs_get_the_cross_checks_and_a_note():
    gas = study("hadron_gas.py")
    events = gas["events_of"](np.random.default_rng(1), 20_000)
    count = {"B": "baryon(pid) * seen", "S": "strangeness(pid) * seen"}
    options = {"count": count, "count_efficiency": dict.fromkeys(count, "eff"), "correlate": ["B,S"]}
    columns = {"forward": events["forward"], "v": events["volume"]} | {
        name: events["particles"][name] for name in ("pid", "seen", "eff")
    }
    table = cb.CBWCProcessor(cb.Selection(multiplicity="forward", volume="round(100 * v)", **options)).process(columns)
    result = cb.diagnose(table, order=2, resamples=30, baryon_share=0.1)
    truth = -(3.6 + 0.4 + 2 * 0.4) * ak.mean(events["volume"])  # from Λ, its antiparticle and Ξ
    for method in ("vfc", "fixed-volume", "multiplicity-moments"):
        row = result.get("C(1,1)", method=method)
        assert abs(row.value - truth) < 3 * row.error < 0.4, method
    assert [result.get("C(1,1)", method=method).value for method in ("bias", "canonical")] == [None, None]
    assert "bias and corrected are for numbers of particles, and do not apply to B; S; B,S." in result.notes
    assert "The canonical baseline is that of protons, and does not apply to B; S; B,S." in result.notes
    assert "No verdict: The bias is estimated for protons and for numbers" in repr(result)


def test_a_species_that_cannot_be_fitted_does_not_silence_the_others():
    selection = cb.Selection(count={"odd": "n_protons * (multiplicity % 40 < 20)"})
    diagnosis = cb.diagnose(cb.fill(SAMPLES / "toy.root", selection), order=2, resamples=5).diagnosis
    texts = {verdict["species"]: verdict["text"] for verdict in diagnosis["verdicts"]}
    assert diagnosis["refusal"] is None
    assert texts["net"].startswith("CBWC")
    assert texts["odd"].startswith("None. The fit is poor: the mean number of odd")


def test_a_pair_of_protons_has_the_canonical_baseline_and_no_formula(cli):
    flags = [SAMPLES / "toy.root", "--correlate", "proton,antiproton", "--order", 2, "--bin-width", 20]
    cli("analyze", *flags, "--baryon-share", 0.1, "-o", "result.json")
    result = cb.Result.load("result.json")
    pair, mixed = (result.get("C(1,1)", species=name, method="canonical") for name in ("proton,antiproton", "mixed"))
    assert pair.value == pytest.approx(mixed.value)
    assert "nothing is expected for proton,antiproton" in cli("compare", *flags).err
