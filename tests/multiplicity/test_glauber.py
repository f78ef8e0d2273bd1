"""The Glauber model against published tables, and its fit against toys of known ω and trigger."""

import json

import numpy as np
import pytest
from helpers import PROJECT
from scipy import special, stats

import cbwc_hep as cb
from cbwc_hep.multiplicity.at_fixed_volume import probabilities, probabilities_below
from cbwc_hep.multiplicity.glauber.collisions import EVENTS, collide, variations_of
from cbwc_hep.multiplicity.glauber.nuclei import NUCLEI, System
from cbwc_hep.multiplicity.glauber.resolution import npart_between

PERCENTILES = [0, 5, 10, 20, 30, 40, 50, 60, 70, 80]
# From a STAR analyst's code (github.com/Yme-s-STAR-analysis/CumulantCalculation), and from ALICE's AliRoot.
STAR = [340, 289, 225, 160, 110, 73, 46, 27, 15]
ALICE = [382.7, 329.4, 281.2, 239, 202.1, 169.5, 141, 116, 94.11, 75.3]


def test_a_centrality_gets_the_npart_of_lead_at_the_lhc():
    events = {"percent": np.linspace(0, 60, 500), "n": np.ones(500, int)}
    table = cb.CBWCProcessor(cb.Selection(centrality="percent", protons="n")).process(events)
    result = cb.analyze(table, order=1, system="Pb+Pb", energy=2760, percentiles=range(0, 51, 5))
    assert [each.npart for each in result.classes] == pytest.approx(ALICE, rel=0.015, abs=2)
    assert all(
        abs(each.npart - known) < each.npart_error < 8 for each, known in zip(result.classes, ALICE, strict=True)
    )
    assert "no Glauber fit" in " ".join(result.notes)


@pytest.mark.parametrize("name", NUCLEI)
def test_every_nucleus_collides(name):
    collisions = collide(System.named(f"{name}+C", 17.3), 500)
    assert collisions.npart.min() == 2
    assert collisions.npart.max() <= NUCLEI[name].nucleons + 12


@pytest.fixture(scope="module")
def multiplicities():
    """A negative binomial with ω = 1.6 for each Npart, and whether a trigger took each event."""
    rng, collisions = np.random.default_rng(1), collide(System.named("Au+Au", 19.6))
    npart = rng.choice(collisions.npart, 500_000, p=collisions.share)
    m = rng.negative_binomial(1.2 * npart / 0.6, 1 / 1.6)
    return m, rng.random(len(m)) < special.expit((m - 12) / 3)


def test_the_fit_finds_omega_the_trigger_and_the_published_npart(multiplicities):
    m, taken = multiplicities
    table = cb.CountTable.from_arrays(m[taken], m[taken] // 20)
    result = cb.analyze(table, order=1, system="Au+Au", energy=19.6, percentiles=PERCENTILES)
    for name, true, most in [("omega", 1.6, 0.3), ("trigger_efficiency", taken.mean(), 0.05)]:
        assert abs(result.glauber[name]["value"] - true) < 2 * result.glauber[name]["error"] < 2 * most
    assert [each.npart for each in result.classes] == pytest.approx(STAR, rel=0.015, abs=2.5)
    assert all(0 < each.npart_error < 8 for each in result.classes)
    whole = np.percentile(m, 100 - np.array(PERCENTILES[1:]))
    assert [each.low for each in result.classes] == pytest.approx(whole, rel=0.02, abs=1.5)

    weighted = cb.analyze(table, order=1, system="Au+Au", energy=19.6, percentiles=[0, 5], weights="1 + 0 * M")
    assert weighted.classes[0].low == result.classes[0].low


def test_a_poor_fit_is_said_and_not_used():
    m = np.random.default_rng(1).poisson(200, 100_000)
    result = cb.analyze(
        cb.CountTable.from_arrays(m, m // 20), order=1, system="Au+Au", energy=19.6, percentiles=[0, 50]
    )
    assert "Glauber fit is poor" in " ".join(result.notes)
    assert (result.classes[0].npart, result.classes[0].low) == (None, pytest.approx(200, abs=1))


def test_a_poor_fit_in_a_variation_or_a_window_is_said(multiplicities):
    """The variation's multiplicity keeps the order of the events, so its classes must be the default's."""
    m, taken = multiplicities
    selection = cb.Selection(
        multiplicity="m + bend * 30 * (m // 60)",
        protons="n",
        define={"bend": 0},
        variations={"estimator": {"bent": {"multiplicity": "m + 30 * (m // 60)"}}},
        scan={"bend": [1]},
    )
    table = cb.CBWCProcessor(selection).process({"m": m[taken], "n": m[taken] // 20})
    result = cb.analyze(table, order=1, system="Au+Au", energy=19.6, percentiles=[0, 5, 40])
    assert [row.value for row in result.variations["estimator/bent"]] == pytest.approx([r.value for r in result.rows])
    for start in ("Variation estimator/bent", "Scan bend=1"):
        assert any(note.startswith(f"{start}: The Glauber fit is poor") for note in result.notes)


@pytest.mark.parametrize(
    ("system", "energy", "message"),
    [
        ("Au+Xx", 19.6, "Xx"),
        ("Au", 19.6, "two nuclei"),
        ("Au+Au", None, "--energy"),
        ("Au+Xe300", 19.6, "no nucleus"),
        ("Au+Fe", 19.6, "mass number"),
        ("Au+Au", 15000, "14000"),
    ],
)
def test_bad_systems(toy_table, system, energy, message):
    with pytest.raises(cb.InputError, match=message):
        cb.analyze(toy_table, system=system, energy=energy)


@pytest.mark.parametrize("omega", [0.5, 1, 1.7])
def test_the_fit_and_the_diagnosis_share_one_model_of_the_multiplicity(omega):
    m = np.arange(200)
    expected = {0.5: stats.binom(80, 0.5), 1: stats.poisson(40), 1.7: stats.nbinom(40 / 0.7, 1 / 1.7)}[omega]
    assert probabilities(np.array([40.0]), omega, 200)[0] == pytest.approx(expected.pmf(m), abs=1e-12)
    assert probabilities_below(np.array([40.0]), omega, m)[0] == pytest.approx(expected.cdf(m - 1), abs=1e-4)


def test_npart_with_a_centrality_covers_stars_value_at_3_gev():
    npart, error = npart_between(System.named("Au+Au", 3), 0, 5)
    assert abs(npart - 326) < error < 15


def test_any_nucleus_by_symbol_and_mass_number():
    system = System.named("124xe + Bi", 8160)
    assert (system.name, system.projectile.nucleons, system.target.nucleons) == ("Xe124+Bi", 124, 209)
    assert "Xe124 and Bi is a generic one" in system.notes()[0]
    assert System.named("197Au+Au197", 200).notes() == []


@pytest.mark.parametrize("energy", ["7.7", "19.6"])
def test_the_studys_larger_nuclei_are_the_models_with_a_radius_2_percent_larger(energy):
    """This is also the recipe of analyses/larger_nuclei.json."""
    stored = np.array(json.loads((PROJECT / "analyses/larger_nuclei.json").read_text())["shares"][energy])
    made = collide(variations_of(System.named("Au+Au", float(energy)))[0], EVENTS // 2).pairs()
    mean, central = ([(p @ np.arange(len(p)) ** k) ** (1 / k) for p in (stored, made)] for k in (1, 8))
    assert mean[0] == pytest.approx(mean[1], rel=0.005)
    assert central[0] == pytest.approx(central[1], rel=0.002)
