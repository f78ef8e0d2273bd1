"""The Glauber model against published tables, and its fit against toys of known ω and trigger."""

import numpy as np
import pytest
from scipy import special

import cbwc_hep as cb
from cbwc_hep.glauber.collisions import collide
from cbwc_hep.glauber.nuclei import NUCLEI, System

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
    assert weighted.classes[0].low == pytest.approx(np.percentile(m[taken], 95), abs=1)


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
        multiplicity="m + bend * m**2 // 300",
        protons="n",
        define={"bend": 0},
        variations={"estimator": {"bent": {"multiplicity": "m + m**2 // 300"}}},
        scan={"bend": [1]},
    )
    table = cb.CBWCProcessor(selection).process({"m": m[taken], "n": m[taken] // 20})
    result = cb.analyze(table, order=1, system="Au+Au", energy=19.6, percentiles=[0, 5, 40])
    assert [row.value for row in result.variations["estimator/bent"]] == pytest.approx([r.value for r in result.rows])
    for start in ("Variation estimator/bent", "Scan bend=1"):
        assert any(note.startswith(f"{start}: The Glauber fit is poor") for note in result.notes)


@pytest.mark.parametrize(
    ("system", "energy", "message"),
    [("Au+Xx", 19.6, "Xx"), ("Au", 19.6, "two nuclei"), ("Au+Au", None, "--energy"), ("Au+Au", 14000, "5,?500")],
)
def test_bad_systems(toy_table, system, energy, message):
    with pytest.raises(cb.InputError, match=message):
        cb.analyze(toy_table, system=system, energy=energy)
