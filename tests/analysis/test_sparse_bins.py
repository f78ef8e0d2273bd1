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


@pytest.mark.parametrize(
    ("events", "joined"),
    [
        ([50, 50, 25, 25, 50], [1, 1, 2, 1]),
        ([49, 1, 80, 20, 20, 30, 30], [2, 1, 2, 2]),
        ([3, 60, 70, 2, 2], [2, 3]),
        ([60, 24, 70], [2, 1]),
        ([70, 24, 60], [1, 2]),
        ([60, 24, 60], [2, 1]),
        ([60, 12, 13, 70, 5, 90, 25, 25], [1, 2, 2, 1, 2]),
        ([5, 6, 7], [3]),
    ],
)
def test_which_bins_are_joined(events, joined):
    """Runs of 25 events or more make groups of about 50. Fewer go to the smaller neighbour, or else to the lower."""
    multiplicity = np.repeat(np.arange(len(events)), events)
    table = cb.CountTable.from_arrays(multiplicity, np.random.default_rng(1).poisson(3, len(multiplicity)))
    assert cb.analyze(table, order=2).bins["all"].joined.tolist() == joined


def test_the_slope_in_a_group_is_that_of_a_line_through_it_and_two_neighbours_on_each_side():
    rng, multiplicity = np.random.default_rng(4), np.repeat(np.arange(0, 40, 1), 10)
    protons, group = rng.poisson(2 + multiplicity**2 / 10), multiplicity // 5
    expected = []
    for number in range(8):
        near, inside = np.abs(group - number) <= 2, group == number
        slope = np.polyfit(multiplicity[near], protons[near], 1)[0]
        expected.append(stats.kstat(protons[inside] - slope * multiplicity[inside], 2))
    bins = cb.analyze(cb.CountTable.from_arrays(multiplicity, protons), order=2).bins["all"]
    assert bins.values["proton"]["C2"][0] == pytest.approx(expected)


def test_the_mean_multiplicity_of_a_group_has_the_weights():
    multiplicity = np.repeat([10, 20], [30, 20])
    table = cb.CountTable.from_arrays(multiplicity, np.arange(50) % 4)
    mean = cb.analyze(table, order=1, weights="M").bins["all"].mean
    assert mean == pytest.approx([np.average(multiplicity, weights=multiplicity)])


def test_only_the_k_statistics_of_joined_bins_have_wider_errors():
    """The joined groups repeat the counts of the lone bins, with the same mean in each of their bins."""
    counts = np.random.default_rng(6).poisson(5, 25)
    multiplicity = np.repeat([0, 0, 1, 2, 3, 3, 3, 3, 4, 5, 6, 6], 25)
    table = cb.CountTable.from_arrays(np.append(multiplicity, [7] * 25), np.tile(counts, 13))
    for estimator, shortfalls in (("kstat", [0, 2, 5, 11, 15, 0]), ("moments", [0] * 6)):
        bins = cb.analyze(table, order=6, estimator=estimator).bins["all"]
        assert (bins.events.tolist(), bins.joined.tolist()) == ([50, 50, 100, 50, 50, 25], [1, 2, 1, 2, 1, 1])
        errors = np.array([bins.values["proton"][f"C{n}"][1] for n in range(1, 7)])
        assert errors[:, 1] / errors[:, 0] == pytest.approx(np.exp(np.array(shortfalls) / 50))
        assert errors[:, 2] == pytest.approx(errors[:, 0] / np.sqrt(2))
