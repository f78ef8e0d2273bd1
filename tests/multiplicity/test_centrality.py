"""The command and the function ``centrality``, on a toy detector and on the experiments' own distributions."""

import csv
import re
from itertools import combinations
from pathlib import Path

import hist
import numpy as np
import pytest
import uproot
from helpers import shared_file, study, write_tree

import cbwc_hep as cb
from cbwc_hep.multiplicity.glauber.collisions import collide
from cbwc_hep.multiplicity.glauber.nuclei import System

PERCENTILES = [0, 5, 10, 20, 30, 40]
GOLD = {"system": "Au+Au", "energy": 3, "percentiles": PERCENTILES}
REAL = study("real_centrality.py")


@pytest.fixture(scope="module")
def events():
    """A binomial multiplicity with ω = 0.7 in a detector that saturates, and whether its trigger took each event."""
    rng, collisions = np.random.default_rng(2), collide(System.named("Au+Au", 3))
    chosen = rng.choice(len(collisions.share), 400_000, p=collisions.share)
    npart = collisions.npart[chosen]
    m = rng.binomial(np.rint(2 * npart * (1 - 0.15 * (npart / 394) ** 2)).astype(int), 0.3)
    return {"m": m, "taken": rng.random(len(m)) < (m / 20) ** 2, "ncoll": collisions.ncoll[chosen], "npart": npart}


def histogram(values, edges, weights=None):
    return hist.Hist.new.Variable(edges).Weight().fill(values, weight=weights)


def lows(result):
    return [centrality.low for centrality in result.classes]


def true_edges(events):
    return pytest.approx(np.percentile(events["m"], 100 - np.array(PERCENTILES[1:])) + 0.5, abs=1.5)


def test_saturation_and_an_omega_below_one(events):
    m, taken = events["m"], events["taken"]
    result = cb.centrality(histogram(m[taken], np.arange(301)), **GOLD)
    assert lows(result) == true_edges(events)
    for name, true in [("omega", 0.7), ("saturation", 0.15), ("trigger_efficiency", taken.mean())]:
        assert abs(result.glauber[name]["value"] - true) < 2 * result.glauber[name]["error"] < 0.25
    for centrality in result.classes:
        inside = (m >= centrality.low) & (m < (centrality.high or np.inf))
        expected = events["npart"][inside].mean(), events["ncoll"][inside].mean()
        assert (centrality.npart, centrality.ncoll) == pytest.approx(expected, rel=0.015)
        assert centrality.events == np.count_nonzero(inside & taken)
        assert 0 < centrality.low_error < 4
    # Two black discs of a 680 fm² cross-section have 5% of it within 3.3 fm, where the mean is two thirds of that.
    assert result.classes[0].impact_parameter == pytest.approx(2.25, abs=0.15)
    assert cb.centrality(histogram(m[taken], np.arange(301)), fit_min=30, fit_max=190, **GOLD).glauber["fit_max"] == 190


@pytest.mark.parametrize("edges", [np.arange(0, 301, 4), np.arange(39.5, 300), np.arange(222), np.arange(0, 301, 2.5)])
def test_wide_bins_a_late_start_and_overflow(events, edges):
    assert lows(cb.centrality(histogram(events["m"][events["taken"]], edges), **GOLD)) == true_edges(events)


def test_weights_that_restore_a_part_of_the_cross_section(events):
    m = events["m"][events["taken"] & (events["m"] >= 8)]
    weights = np.maximum(20 / m, 1) ** 2
    result = cb.centrality(histogram(m, np.arange(301), weights), **GOLD)
    assert lows(result) == true_edges(events)
    assert result.glauber["trigger_efficiency"]["value"] == pytest.approx((events["m"] >= 8).mean(), abs=0.02)
    table, expression = cb.CountTable.from_arrays(m, m // 9), "max(20 / M, 1)^2"
    for function in (cb.analyze, cb.centrality):
        again = function(table, weights=expression, **GOLD)
        assert (lows(again), again.glauber["chi2"]) == (lows(result), pytest.approx(result.glauber["chi2"], rel=1e-3))


@pytest.mark.parametrize(
    ("edges", "scale", "message"),
    [
        (np.arange(150), 1, "overflow"),
        (np.arange(0, 301, 60), 1, "7 or more bins"),
        (np.arange(-300, 301), -1, "cannot be negative"),
    ],
)
def test_a_histogram_that_cannot_serve(events, edges, scale, message):
    with pytest.raises(cb.InputError, match=message):
        cb.centrality(histogram(scale * events["m"], edges), **GOLD)


def test_the_command_on_a_histogram_and_on_a_tree(events, cli):
    m = events["m"][events["taken"]]
    write_tree("tree.root", {"hits": m})
    with uproot.recreate("histogram.root") as file:
        file["h"] = np.histogram(m, np.arange(301))
    assert cb.inspect("histogram.root").command == "cbwc-hep centrality histogram.root --histogram h"
    glauber = ["--system", "Au+Au", "--energy", 3, "--percentiles", "0,5,10,20,30,40"]
    outputs = ["-o", "r.root", "-o", "r.csv", "-o", "r.tex", "--hepdata", "record", "--plots", "plots"]
    printed = cli("centrality", "histogram.root", "--histogram", "h", *glauber, *outputs).out
    pasted = printed.partition("To use these classes: ")[2]
    assert pasted in cli("centrality", "tree.root", "--multiplicity", "hits", *glauber).out

    result = cb.Result.load("r.root")
    assert (lows(result), result.rows) == (true_edges(events), [])
    cli("analyze", "tree.root", "--multiplicity", "hits", "--protons", "hits // 9", *pasted.split(), "-o", "again.json")
    assert [(c.name, c.events) for c in cb.Result.load("again.json").classes] == [
        (c.name, c.events) for c in result.classes
    ]
    last, line = result.classes[-1], list(csv.DictReader(Path("r.csv").read_text().splitlines()))[-1]
    assert (line["centrality"], int(line["low"]), float(line["ncoll"])) == ("30-40%", last.low, last.ncoll)
    for text in (printed, Path("r.tex").read_text(), Path("plots/index.html").read_text(encoding="utf-8")):
        assert f"{last.npart:.1f}" in text
    assert Path("plots/multiplicity_fit.png").exists()


def test_a_parameter_at_its_bound_gets_a_note_and_is_not_built_on():
    rng, collisions = np.random.default_rng(2), collide(System.named("Au+Au", 3))
    m = rng.binomial(rng.choice(collisions.npart, 200_000, p=collisions.share), 0.85)
    result = cb.diagnose(cb.CountTable.from_arrays(m, m // 9), order=2, resamples=2, **GOLD)
    assert "has ω at a bound" in " ".join(result.notes)
    assert result.diagnosis["omega"]["source"] is None


def fitted_real(case):
    return REAL["fitted"](case, shared_file(case.file).parent)


@pytest.mark.parametrize("case", [case for case in REAL["DEVELOPED_ON"] if case.edges], ids=lambda case: case.name)
def test_the_experiments_own_edges(case):
    result = fitted_real(case)
    allowed = {"STAR 200": 15, "STAR 200, weighted": 4, "AMPT 14.6": 3, "HADES Au, with pile-up": 8}.get(case.name, 2)
    assert lows(result) == pytest.approx(case.edges, abs=allowed)
    # The hits with pile-up are a miss that the manual reports, and their allowance only keeps it from growing.
    assert REAL["largest_miss"](case, result) < (3 if case.pileup else 2)
    assert result.classes[0].low_error < 0.05 * result.classes[0].low
    assert lows(REAL["from_drawn_events"](case, shared_file(case.file).parent)) == pytest.approx(
        case.edges, abs=allowed
    )
    if case.pileup:
        assert 0.01 < result.pileup["fraction"]["value"] < 0.04


def test_estimators_of_the_same_events_give_one_recorded_share():
    shares = [fitted_real(case).glauber["trigger_efficiency"] for case in REAL["DEVELOPED_ON"] if "Ag" in case.system]
    assert len(shares) == 4
    for first, second in combinations(shares, 2):
        assert abs(first["value"] - second["value"]) < 2 * np.hypot(first["error"], second["error"]) < 0.15


def gold_at_3_gev(mean_of, seed, events=3_000_000):
    """A Poisson multiplicity whose mean is this function of Npart over its largest value."""
    rng, collisions = np.random.default_rng(seed), collide(System.named("Au+Au", 3))
    return rng, rng.poisson(mean_of(rng.choice(collisions.npart, events, p=collisions.share) / 394))


def pulls_of_edges(result, m):
    true = np.percentile(m, 100 - np.array(PERCENTILES[1:])) + 0.5
    return (np.array(lows(result)) - true) / [centrality.low_error for centrality in result.classes]


def test_a_trigger_that_turns_on_slowly_stays_out_of_the_fit():
    rng, m = gold_at_3_gev(lambda size: 300 * size, seed=5)
    taken = rng.random(len(m)) < 1 - 0.6 * np.exp(-((m / 60) ** 2))
    result = cb.centrality(histogram(m[taken], np.arange(401)), **GOLD)
    assert result.glauber["fit_min"] > 75
    assert np.abs(pulls_of_edges(result, m)).max() < 2
    too_low = cb.centrality(histogram(m[taken], np.arange(401)), fit_min=70, **GOLD)
    assert too_low.glauber["fit_min"] == 70
    assert "seems distorted where --fit-min" in " ".join(too_low.notes)
    assert np.abs(pulls_of_edges(too_low, m)).max() < 2


def test_a_multiplicity_that_grows_faster_than_the_model_allows_is_said_and_covered():
    _, m = gold_at_3_gev(lambda size: 250 * size * (1 + 0.25 * size**2), seed=6)
    result = cb.centrality(histogram(m, np.arange(501)), **GOLD)
    notes = " ".join(result.notes)
    assert "Only the highest start" in notes
    asked_for = float(re.search(r"the data ask for less.* the saturation (-[\d.]+),", notes)[1])
    assert asked_for == pytest.approx(-0.25, abs=0.1)
    assert np.abs(pulls_of_edges(result, m)).max() < 2


def test_a_clean_sample_gets_no_warning():
    _, m = gold_at_3_gev(lambda size: 300 * size * (1 - 0.1 * size**2), seed=7, events=500_000)
    notes = " ".join(cb.centrality(histogram(m, np.arange(401)), **GOLD).notes)
    assert not re.search("highest start|do not determine|ask for less", notes)


def test_an_omega_that_is_not_determined_is_said_and_the_baseline_says_so_too():
    rng, collisions = np.random.default_rng(8), collide(System.named("Au+Au", 3))
    npart = rng.choice(collisions.npart, 1500, p=collisions.share)
    table = cb.CountTable.from_arrays(rng.poisson(2 * npart), rng.poisson(0.1 * npart))
    options = GOLD | {"percentiles": [0, 10, 40], "order": 2, "baryon_share": "npart"}
    notes = " ".join(cb.analyze(table, **options).notes)
    assert "do not determine ω" in notes
    assert "baseline takes its baryons from the Npart" in notes
    assert "baseline takes its baryons" not in " ".join(cb.analyze(table, npart=[310, 160], **options).notes)


@pytest.mark.parametrize(("unit", "bins"), [(1 / 300, 150), (17.0, 50_000), (3000.0, 1000), (1e6, 300)])
def test_an_amplitude_in_any_unit(events, unit, bins):
    amplitude = unit * (events["m"] + np.random.default_rng(1).random(len(events["m"])))[events["taken"]]
    stored = histogram(amplitude, np.linspace(0, 300 * unit, bins + 1))
    recorded = cb.centrality(stored, percentiles=[0, 5, 20, 60])
    assert lows(recorded) == pytest.approx(np.percentile(amplitude, [95, 80, 40]), abs=300 * unit / bins)
    fitted = cb.centrality(stored, **GOLD)
    whole = cb.centrality(histogram(events["m"][events["taken"]], np.arange(301)), **GOLD)
    assert [low / unit for low in lows(fitted)] == pytest.approx(lows(whole), abs=1.5)
    assert fitted.classes[0].events == pytest.approx((amplitude >= lows(fitted)[0]).sum(), rel=0.01)
    assert 0 < fitted.classes[0].low_error < 5 * unit
    assert 200 * unit < fitted.glauber["curve"]["edges"][-1] <= 301 * unit
    assert cb.plot.multiplicity_fit(fitted).ax.get_xlim()[1] == pytest.approx(fitted.glauber["curve"]["edges"][-1])


def test_logarithmic_bins():
    energy = np.random.default_rng(3).lognormal(0, 1, 50_000)
    found = lows(cb.centrality(histogram(energy, np.geomspace(0.001, 200, 400)), percentiles=[0, 5, 50]))
    assert found == pytest.approx(np.percentile(energy, [95, 50]), rel=0.005)
    assert found == [round(low, 3) for low in found]


def test_edges_and_pileup_of_an_amplitude(cli):
    rng = np.random.default_rng(2)
    first, second = rng.poisson(200 * rng.random((2, 400_000)) ** 2)
    m = first + (rng.random(len(first)) < 0.02) * second
    energy = 40 * (m + rng.random(len(m)))
    with uproot.recreate("energy.root") as file:
        file["h"] = np.histogram(energy, 60_000, (0, 24_000))
    given = cb.centrality("energy.root", histogram="h", edges=[2000, 6000])
    assert [(c.name, c.events) for c in given.classes] == [
        ("6000+", (energy >= 6000).sum()),
        ("2000-6000", ((energy >= 2000) & (energy < 6000)).sum()),
    ]
    pileup = cb.centrality("energy.root", histogram="h", pileup="fit").pileup
    assert pileup["fraction"]["value"] == pytest.approx(0.02, abs=4 * pileup["fraction"]["error"])
    assert pileup["singles_end"] == pytest.approx(40 * first.max(), rel=0.1)
    printed = cli("centrality", "energy.root", "--histogram", "h", "--edges", "2000,6000").out
    assert "--multiplicity 'floor(YOUR_BRANCH / 0.4)' --edges 5000,15000" in " ".join(printed.split())
