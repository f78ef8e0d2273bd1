"""Pile-up, against single collisions whose distribution is known exactly."""

from dataclasses import replace
from pathlib import Path

import awkward as ak
import hist
import numpy as np
import pytest
import scipy.stats
from helpers import cumulants, events_of, study

import cbwc_hep as cb
from cbwc_hep.analysis.options import Options
from cbwc_hep.analysis.study import Study
from cbwc_hep.multiplicity.pileup_fraction import doubles_in, fraction_from

STUDY = study("pileup.py")
OPTIONS = {"order": 6, "edges": STUDY["EDGES"], "resamples": 60}


def pulls(result):
    return np.abs([STUDY["pulls"](result, method) for method in ("full", "cbwc")])


@pytest.fixture(scope="module")
def table():
    return STUDY["Case"](0.02).table(1_000_000, 1)


def test_pileup_shifts_the_cumulants_and_the_correction_brings_them_back(table):
    assert pulls(cb.analyze(table, **OPTIONS))[0, :4].min() > 5
    given, fitted = (cb.analyze(table, pileup=each, **OPTIONS) for each in (0.02, "fit"))
    assert max(pulls(given).max(), pulls(fitted).max()) < 3
    fraction = fitted.pileup["fraction"]
    assert fraction["value"] == pytest.approx(0.02, abs=3 * fraction["error"])
    assert fraction["error"] < 0.002
    assert "Pile-up: corrected for (" in repr(fitted)


def errors_over_spread(results, order, method):
    values, errors = ([cumulants(r, order, field, method=method) for r in results] for field in ("value", "error"))
    return np.sqrt(np.mean(np.square(errors), axis=0)) / np.std(values, axis=0, ddof=1)


def collisions_in_events(seed, events=20_000, fraction=0.04):
    """The multiplicity of each event, and the number of its collisions."""
    rng = np.random.default_rng(seed)
    multiplicity, is_double = rng.poisson(100 * rng.random((2, events)) ** 2), rng.random(events) < fraction
    return multiplicity[0] + is_double * multiplicity[1], 1 + is_double


def test_the_errors_are_the_spread_of_repeated_samples():
    results = []
    for seed in range(100):
        multiplicity, _ = collisions_in_events(seed, events=5000)
        table = cb.CountTable.from_arrays(multiplicity, np.random.default_rng([seed, 1]).poisson(multiplicity / 10))
        results.append(cb.analyze(table, order=3, edges=[40], pileup=0.04, resamples=20, seed=seed))
    for method in ("full", "cbwc"):
        assert errors_over_spread(results, 3, method) == pytest.approx(1, abs=0.2)


def test_the_error_of_a_fitted_fraction_is_in_the_errors():
    """Each collision has one proton, so the corrected mean is 1 but for the errors of the pile-up."""
    tables = [cb.CountTable.from_arrays(*collisions_in_events(seed, 100_000, 0.02)) for seed in range(40)]
    fitted = [cb.analyze(table, order=1, pileup="fit", resamples=20) for table in tables]
    assert errors_over_spread(fitted, 1, "full") == pytest.approx(1, abs=0.3)
    given = cb.analyze(tables[0], order=1, pileup=0.02, resamples=100)
    assert fitted[0].get("C1").error > 2.5 * given.get("C1").error


def test_percentiles_are_of_single_collisions(table):
    above = np.cumsum(STUDY["single_collisions"]().sum(axis=1)[::-1])[::-1]
    edge = cb.analyze(table, percentiles=[0, 5], pileup=0.02, resamples=2).classes[0].low
    assert abs(edge - np.argmin(abs(above - 0.05))) <= 1 < cb.analyze(table, percentiles=[0, 5]).classes[0].low - edge


@pytest.mark.parametrize("weights", [None, "1 + exp((6 - M) / 2)"])
def test_a_trigger_that_loses_peripheral_events(weights):
    result = cb.analyze(STUDY["Case"](0.02, True).table(1_000_000, 2), pileup="fit", weights=weights, **OPTIONS)
    assert pulls(result).max() < 3
    if weights:
        assert result.pileup["fraction"]["value"] == pytest.approx(0.02, abs=3 * result.pileup["fraction"]["error"])


@pytest.mark.parametrize("efficiency", ["0.7", "0.7 + 0 * M", "tracks"])
def test_with_each_kind_of_efficiency(efficiency):
    table, rng = STUDY["Case"](0.02).table(300_000, 3), np.random.default_rng(3)
    m, n = (np.array(events_of(table, name)) for name in ("multiplicity", "protons"))
    seen = rng.binomial(n, 0.7)
    events = ak.Array({"m": m, "tracks": ak.unflatten(np.full(seen.sum(), 0.7), seen)})
    selection = cb.Selection(
        multiplicity="m", protons="tracks > 0", proton_efficiency=efficiency.replace("M", "multiplicity")
    )
    result = cb.analyze(cb.CBWCProcessor(selection).process(events), pileup=0.02, **OPTIONS)
    assert pulls(result).max() < 3


def test_a_seed_gives_the_same_errors_whichever_signs_the_eigenvectors_have(monkeypatch):
    """LAPACK's choice of signs differs between processors."""
    table, eigh = STUDY["Case"](0.02).table(20_000, 4), np.linalg.eigh

    def errors():
        return cumulants(cb.analyze(table, edges=[0], pileup=0.02, resamples=10), field="error")

    def with_other_signs(matrices):
        values, vectors = eigh(matrices)
        return values, vectors * (-1) ** np.arange(vectors.shape[-1])

    expected = errors()
    monkeypatch.setattr(np.linalg, "eigh", with_other_signs)
    assert errors() == pytest.approx(expected, rel=1e-9)


def test_a_wrong_fraction_and_one_that_the_data_cannot_fix_are_said(table):
    assert "suggests" in " ".join(cb.analyze(table, pileup=0.005, resamples=2).notes)
    clean = STUDY["Case"](0).table(200_000, 1)
    result = cb.analyze(clean, pileup="fit", resamples=2)
    assert "cannot fix the pile-up fraction" in " ".join(result.notes)
    assert cumulants(result).tolist() == cumulants(cb.analyze(clean)).tolist()


def test_toys_with_pileup(cli):
    model = "--k 20 --nu 4 --mu 30 --lam 2 --nubar 1"
    cli("generate", "toy.root", *model.split(), "--pileup", 0.03, "--events", 300_000, "--seed", 1)
    assert "not corrected" in cli("analyze", "toy.root").err
    cli("compare", "toy.root", "--pileup", 0.03, "--resamples", 60, "-o", "result.json")
    result = cb.Result.load("result.json")
    assert max(abs(result.get(f"C{n}", method=m).pull) for n in (1, 2, 3, 4) for m in ("full", "cbwc")) < 3
    assert cb.compare("toy.root").get("C2", method="full").pull > 20
    cli("compare", "toy.root", "--pileup", 0.03, "--order", 2, "--resamples", 10, "--plots", "plots")
    assert {"bin_width_net.png", "multiplicity_fit.png"} <= {path.name for path in Path("plots").iterdir()}


def test_one_event_has_no_errors():
    assert cb.analyze(cb.CountTable.from_arrays([5], [1]), pileup=0.01, resamples=20).get("C1").error is None


def with_pileup(single, fraction, events):
    """A table of any size, whose events have no protons."""
    double = np.convolve(single, single)
    mixed = (1 - fraction) * np.pad(single, (0, len(single) - 1)) + fraction * double
    histogram = hist.Hist.new.Int(0, len(mixed), name="multiplicity").Int(0, 1, name="protons").Double()
    histogram[:, 0] = np.random.default_rng(1).poisson(events * mixed)
    return cb.CountTable.from_hist(histogram)


@pytest.mark.parametrize("events", [1e6, 1e9])
@pytest.mark.parametrize("fraction", [0.001, 0.02, 0.04])
def test_the_fit_holds_for_any_number_of_events(fraction, events):
    table = with_pileup(STUDY["single_collisions"]().sum(axis=1).clip(0), fraction, events)
    fitted = cb.analyze(table, order=1, pileup="fit", resamples=2).pileup["fraction"]
    assert fitted["value"] == pytest.approx(fraction, abs=3 * fitted["error"])
    assert fitted["error"] < 15 * (fraction / events) ** 0.5


@pytest.mark.parametrize("events", [1e5, 1e6, 1e7, 1e9])
@pytest.mark.parametrize(("shape", "mean", "fraction"), [(2, 6, 0), (2, 6, 0.005), (5, 50, 0.02), (50, 300, 0.2)])
def test_a_slow_fall_or_too_much_pileup_gives_no_fraction(shape, mean, fraction, events):
    table = with_pileup(scipy.stats.nbinom.pmf(np.arange(1000), shape, shape / (shape + mean)), fraction, events)
    assert "cannot fix the pile-up fraction" in " ".join(cb.analyze(table, order=1, pileup="fit", resamples=2).notes)


def test_the_subtraction_is_exact_for_exact_numbers_of_events():
    """A fifth of the events are two collisions. Each has M = 1 or 2, and twice as often 1 proton as 3 or 0."""
    single = [(1, 1), (1, 1), (1, 0), (2, 1), (2, 1), (2, 3)]
    double = [(m + other_m, n + other_n) for m, n in single for other_m, other_n in single]
    table = cb.CountTable.from_arrays(*np.transpose((24 * single + double) * 10))
    options = {"order": 3, "estimator": "moments", "resamples": 2}
    truth = cb.analyze(cb.CountTable.from_arrays(*np.transpose(single * 240)), **options)
    # A trigger loses half of the events at M = 1, and weights restore them.
    triggered = cb.CountTable.from_arrays(*np.transpose((12 * single[:3] + 24 * single[3:] + double) * 10))
    for recorded, weights in ((table, None), (triggered, "M == 1 ? 4 : 2")):
        result = cb.analyze(recorded, pileup=0.2, weights=weights, **options)
        for method in ("cbwc", "full"):
            assert cumulants(result, 3, method=method) == pytest.approx(cumulants(truth, 3, method=method))
    # Of the 810 events at M = 2, 720 are single, and those are worth 810·(720/810)² = 640.
    used = [cb.analyze(table, pileup=0.2, min_events=least, **options).bins["all"].used for least in (639, 641)]
    assert [each[:3].tolist() for each in used] == [[False, True, True], [False, True, False]]


def test_counts_that_never_vary_get_no_spread_from_the_resamples():
    multiplicity = np.random.default_rng(1).geometric(0.2, 5000)
    result = cb.analyze(cb.CountTable.from_arrays(multiplicity, 3 * multiplicity), pileup=0.01, order=2, min_events=50)
    assert abs(result.get("C2").value) + result.get("C2").error < 1e-6


def test_a_variation_whose_tail_is_cut_away_takes_the_defaults_fraction():
    rng = np.random.default_rng(0)
    first, second = rng.poisson(100 * rng.random((2, 200_000)) ** 2)
    multiplicity = first + (rng.random(len(first)) < 0.02) * second
    events = {"multiplicity": multiplicity, "n_protons": rng.poisson(multiplicity / 10)}
    selection = cb.Selection(variations={"tail": {"cut": {"cut": "multiplicity < 110"}}})
    result = cb.analyze(cb.CBWCProcessor(selection).process(events), order=1, pileup="fit", resamples=2)
    alone = cb.CBWCProcessor(cb.Selection(cut="multiplicity < 110")).process(events)
    given = cb.analyze(alone, order=1, pileup=result.pileup["fraction"]["value"], resamples=2)
    assert [row.value for row in result.variations["tail/cut"]] == pytest.approx([row.value for row in given.rows])


@pytest.mark.parametrize("pileup", [0.03, "fit"])
def test_a_resample_is_subtracted_as_its_own_table_would_be(pileup):
    """The resamples take a short cut, which must be small beside the noise that they measure."""
    model = cb.Model.preset("39GeV")
    table, other = (cb.sample(model, events=200_000, seed=n, volumes="minimum-bias", pileup=0.03) for n in (1, 2))
    analysis = Study(table, Options(order=3, pileup=pileup, estimator="moments", edges=[100, 400, 800], bin_width=1000))
    population = analysis.population
    protons = population.observables[0]
    # Another sample stands in for a resample.
    cells = other.to_columns()
    inside = cells["multiplicity"] < len(population.doubles.mass)
    m, n, count = (cells[name][inside] for name in ("multiplicity", "protons", "count"))
    recorded = population._recorded["proton"]
    terms = protons.basis.exp_linear(n - recorded.centre[0, m]) * count
    drawn = np.array([np.bincount(m, term, recorded.size) for term in terms])[:, np.newaxis]
    fraction = fraction_from(drawn[0], population.doubles.tail) if pileup == "fit" else pileup
    exact = replace(recorded, events=drawn[0], powers=(drawn - doubles_in(protons.basis, drawn, fraction))[np.newaxis])
    quick = population._subtracted({"proton": replace(exact, powers=drawn[np.newaxis].copy())})
    exact = replace(
        quick,
        by_species={"proton": replace(exact.take(population.everything), events=quick.by_species["proton"].events)},
    )
    errors = {row.key: row.error for row in analysis.result().rows}
    for measurement in analysis.measurements:
        found, expected = (measurement.cbwc(protons, sample) for sample in (quick, exact))
        for name in ("C1", "C2", "C3"):
            error = errors[measurement.centrality.name, "proton", "cbwc", name]
            assert found[name] == pytest.approx(expected[name], abs=0.05 * error)
