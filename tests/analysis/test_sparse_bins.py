"""Joined bins."""

import numpy as np
import pytest
from helpers import cumulants, shared_file, study
from scipy import stats

import cbwc_hep as cb

BROAD = cb.Model(k=5, nu=15, mu=250, lam=30, nubar=4, lambar=4)


@pytest.mark.parametrize("options", [{}, {"errors": "bootstrap", "resamples": 40}])
def test_400_events_give_the_formula_with_the_right_errors(options, only_net_protons):
    bias, errors = study("sparse_bins.py")["ensemble"](BROAD, 400, 120, **options)
    assert np.abs(bias).max() < 0.3
    assert errors == pytest.approx(1, abs=0.22)


def pairs_of_sparse_bins(groups):
    """Multiplicities of 25 events each, which are joined in pairs, and counts that are all but normal."""
    multiplicity = np.repeat(np.arange(2 * groups), 25)
    return multiplicity, np.random.default_rng(5).binomial(100, 0.5, len(multiplicity))


def test_the_errors_of_a_joined_group_are_the_spread_among_such_groups():
    """The plain delta method would fall short by a sixth at C4. For such counts, C5 is widened more than enough."""
    bins = cb.analyze(cb.CountTable.from_arrays(*pairs_of_sparse_bins(5000)), order=5).bins["all"]
    assert set(bins.joined) == {2}
    for quantity, lowest, highest in (("C2", 0.98, 1.04), ("C3", 0.96, 1.05), ("C4", 0.95, 1.1), ("C5", 1.0, 1.35)):
        values, errors = bins.values["proton"][quantity]
        assert lowest < np.sqrt(np.mean(errors**2)) / values.std() < highest, quantity


def test_so_are_the_errors_from_resamples_of_stored_sums():
    multiplicity, protons = pairs_of_sparse_bins(1000)
    events = {"multiplicity": multiplicity, "n": protons, "found": np.ones(len(protons))}
    table = cb.CBWCProcessor(cb.Selection(protons="n", proton_efficiency="found", every_entry=True)).process(events)
    bins = cb.analyze(table, errors="bootstrap", resamples=40).bins["all"]
    for quantity, lowest, highest in (("C2", 0.95, 1.07), ("C3", 0.95, 1.1), ("C4", 1.0, 1.3)):
        values, errors = bins.values["proton"][quantity]
        assert lowest < np.sqrt(np.mean(errors**2)) / values.std() < highest, quantity


@pytest.mark.parametrize("options", [{}, {"estimator": "moments"}, {"weights": "1 + M"}, {"proton_efficiency": 0.7}])
def test_no_event_is_lost_so_the_means_are_the_full_ones(options):
    result = cb.analyze(cb.sample(BROAD, events=900, seed=1), percentiles=[0, 20, 100], **options)
    for each in result.classes:
        assert (each.events_dropped, each.events_joined) == (0, each.events)
        assert result.bins[each.name].events.sum() == each.events
        for quantity in ("C1", "M2", "M4"):
            full, cbwc = (result.get(quantity, method=m, centrality=each.name).value for m in ("full", "cbwc"))
            assert cbwc == pytest.approx(full, rel=1e-12)
    assert "Sparse bins were joined" in repr(result)


def test_one_group_gives_the_k_statistics_of_the_residuals_of_a_straight_line():
    rng = np.random.default_rng(1)
    m = rng.integers(100, 300, 45)
    n = rng.poisson(m / 10)
    residuals = n - np.polyval(np.polyfit(m, n, 1), m)
    expected = [n.mean(), *(stats.kstat(residuals, order) for order in (2, 3, 4))]
    assert cumulants(cb.analyze(cb.CountTable.from_arrays(m, n))) == pytest.approx(expected, rel=1e-9)


def test_bins_with_enough_events_stay_as_they_are():
    rng = np.random.default_rng(2)
    table = cb.CountTable.from_arrays(*rng.integers(0, 9, (2, 2000)))
    assert cb.analyze(table).rows == cb.analyze(table, min_events=10).rows


def test_a_rare_particles_sixth_cumulant_gets_a_note():
    notes = " ".join(
        cb.analyze(cb.sample(cb.Model(k=50, nu=9, mu=40, lam=1, nubar=0.01), events=20_000, seed=1), order=6).notes
    )
    assert "handful of tail events" in notes
    assert "antiproton C" in notes


def test_urqmds_few_events_keep_their_mean():
    result = cb.analyze(shared_file("urqmd_unigen.root"), bin_width=20)
    assert result.get("C1").value == pytest.approx(13.4, abs=0.05)
