"""The diagnosis on sums of UrQMD's collisions, against their exact bias."""

import numpy as np
import pytest
from helpers import events_of, study

import cbwc_hep as cb

STUDY = study("diagnosis_study.py")
SOURCE = STUDY["Collisions"].named("urqmd_7.7")
GLAUBER = {"system": "Au+Au", "energy": 7.7}


def made(**options):
    case = STUDY["Case"]("", 1_000_000, **options)
    return STUDY["sampled"](SOURCE, case, 1), *STUDY["exact"](SOURCE, case)


@pytest.fixture(scope="module")
def plain():
    return made()


def checked(sample, **options):
    table, true, actual = sample
    value, quoted, result = STUDY["estimated"](table, SOURCE, resamples=30, **options)
    assert (abs(value - actual) < 3 * quoted).all()
    return quoted / true, result


@pytest.mark.parametrize("options", [GLAUBER, {"omega": 1.8177}, {**GLAUBER, "weights": "1 + exp(-M / 5)"}])
def test_with_omega_it_finds_the_overcorrection(plain, options):
    quoted, result = checked(plain, **options)
    assert (quoted[:2] < [0.02, 0.08, 0.16]).all()
    assert "overcorrects C2" in next(v["text"] for v in result.diagnosis["verdicts"][::-1] if v["species"] == "net")


def test_without_omega_the_verdict_is_a_range(plain):
    quoted, result = checked(plain)
    assert (quoted > [0.03, 0.1, 0.25]).all()
    assert result.diagnosis["omega"]["value"] == 1 < 1.8177 < result.diagnosis["omega"]["highest"]
    assert "--omega" in repr(result)


@pytest.mark.parametrize("case", [{"bend": 0.2, "triggered": True}, {"per_track": True}])
def test_a_bent_yield_a_trigger_and_a_per_track_efficiency(case):
    checked(made(**case), **GLAUBER)


def test_a_sharp_trigger_and_antiprotons_that_do_not_fit(plain):
    m, n = (np.array(events_of(plain[0], name)) for name in ("multiplicity", "protons"))
    kept = m >= 5
    antiprotons = np.random.default_rng(1).poisson(m / 100) + (m > 200)
    table = cb.CountTable.from_arrays(m[kept], n[kept], antiprotons[kept])
    result = cb.diagnose(table, percentiles=[0, 5], omega=1.8177, resamples=20)
    assert [each["species"] for each in result.diagnosis["verdicts"] if "bias_percent" in each] == ["proton"]
    assert result.get("C2", method="bias", species="net").value is None


def test_omega_comes_from_a_toys_record_or_its_volumes():
    source = cb.CountTable.from_arrays(*SOURCE.collisions.T)
    toy = cb.sample(None, source=source, volumes=STUDY["REFERENCE"]["volumes"], events=100_000, seed=1)
    assert cb.diagnose(toy, resamples=5).diagnosis["omega"]["value"] == pytest.approx(1.8177, abs=1e-3)
    rng = np.random.default_rng(1)
    volume = rng.integers(1, 100, 100_000)
    table = cb.CountTable.from_arrays(rng.negative_binomial(2 * volume, 1 / 2), rng.poisson(volume / 9), volume=volume)
    omega = cb.diagnose(table, resamples=5).diagnosis["omega"]
    assert (omega["source"], omega["value"]) == ("--volume", pytest.approx(2, abs=0.05))


def test_the_end_of_the_single_collisions_is_not_taken_for_a_cut():
    rng, events = np.random.default_rng(0), 2_000_000
    first, second = rng.choice(len(STUDY["VOLUMES"]), (2, events), p=STUDY["VOLUMES"])
    volume = first + second * (rng.random(events) < 0.02)
    m, n = rng.negative_binomial(3 * volume, 1 / 1.5), rng.poisson(volume / 10)
    options = {"order": 2, "omega": 1.5, "resamples": 5, "percentiles": [0, 5]}
    assert cb.diagnose(cb.CountTable.from_arrays(m, n), pileup="fit", **options).diagnosis["refusal"] is None
    cut = cb.CountTable.from_arrays(m[m < 280], n[m < 280])
    assert "ends at M = 279" in cb.diagnose(cut, pileup=0.02, **options).diagnosis["refusal"]
