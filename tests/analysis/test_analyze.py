"""Classes, bins and averages, and the paper's identities."""

import awkward as ak
import numpy as np
import pytest
import scipy.stats
from helpers import assert_same_rows, cumulants, events_of, study

import cbwc_hep as cb


@pytest.fixture(scope="module")
def events(toy_table):
    m, n, nbar = (np.array(events_of(toy_table, name)) for name in ("multiplicity", "protons", "antiprotons"))
    return m, (n - nbar).astype(float)


def test_cbwc_is_the_weighted_mean_over_the_bins_that_are_kept(toy_table, events):
    m, net = events
    groups = [net[(m >= low) & (m < low + 3)] for low in range(20, m.max() + 1, 3)]
    kept = [group for group in groups if len(group) >= 50]
    values = np.array([[scipy.stats.kstat(group, n) for n in range(1, 5)] for group in kept])
    sizes = [len(group) for group in kept]
    options = {"edges": [20], "bin_width": 3, "min_events": 50}
    result = cb.analyze(toy_table, **options)
    assert cumulants(result) == pytest.approx(np.average(values, axis=0, weights=sizes))
    assert cumulants(result, method="full") == pytest.approx([scipy.stats.kstat(net[m >= 20], n) for n in range(1, 5)])
    assert result.classes[0].events_dropped == np.sum(m >= 20) - sum(sizes) > 0
    assert result.settings["events_outside"] == np.sum(m < 20)
    assert result.get("C4/C2").value == pytest.approx(result.get("C4").value / result.get("C2").value)
    per_bin = cb.analyze(toy_table, ratios="per-bin", **options).get("C4/C2").value
    assert per_bin == pytest.approx(np.average(values[:, 3] / values[:, 1], weights=sizes))


def test_identities_of_the_paper(toy_table, events):
    m, net = events
    result = cb.analyze(toy_table, order=6, estimator="moments", min_events=1)
    for n in range(1, 7):
        for method in ("full", "cbwc"):
            assert result.get(f"M{n}", method=method).value == pytest.approx(np.mean(net**n), rel=1e-12)
    bin_means = (np.bincount(m, net) / np.maximum(np.bincount(m), 1))[m]
    assert result.get("C2", method="full").value - result.get("C2").value == pytest.approx(np.var(bin_means))


@pytest.mark.parametrize("estimator", ["kstat", "moments"])
def test_protons_proportional_to_the_multiplicity_have_no_cbwc_fluctuations(events, estimator):
    result = cb.analyze(cb.CountTable.from_arrays(events[0], 3 * events[0]), order=8, estimator=estimator)
    assert cumulants(result, 8)[1:].tolist() == [0] * 7
    assert result.get("C4/C2").value is None
    assert result.get("C2", method="full").value > 100


def test_classes_by_edges_and_percentiles():
    table = cb.CountTable.from_arrays(np.arange(100).repeat(2), np.arange(200) % 7)
    by_edges = cb.analyze(table, edges=[50, 10, 90]).classes
    assert [(c.name, c.low, c.high, c.events) for c in by_edges] == [
        ("90+", 90, None, 20), ("50-89", 50, 90, 80), ("10-49", 10, 50, 80),
    ]  # fmt: skip
    by_share = cb.analyze(table, percentiles=[10.4, 0, 5.6, 100]).classes
    assert [(c.name, c.low, c.high) for c in by_share] == [
        ("0-5.6%", 94, None),
        ("5.6-10.4%", 90, 94),
        ("10.4-100%", 0, 90),
    ]
    assert by_share[1].percentiles == pytest.approx((6, 10))


def test_what_is_undefined_is_none_with_a_note():
    table = cb.CountTable.from_arrays([1, 2, 3], [1, 2, 0], [2, 1, 0])
    for errors in ("delta", "bootstrap"):
        result = cb.analyze(table, edges=[0, 50], errors=errors, min_events=10)
        assert {row.value for row in result.rows if row.method == "cbwc" or row.centrality == "50+"} == {None}
        assert "--bin-width" in " ".join(result.notes)
        full = {row.quantity: row.value for row in result.rows if row.key[:3] == ("0-49", "net", "full")}
        assert (full["C1"], full["C2"], full["C4"], full["C2/C1"]) == (0, pytest.approx(1), None, None)
    assert cb.analyze(cb.CountTable.from_arrays([1], [4])).get("C1", method="full").error is None


def test_kstat_leaves_out_bins_smaller_than_the_order():
    result = cb.analyze(cb.CountTable.from_arrays([1] * 5 + [2] * 3, [1, 2, 3, 5, 8, 1, 1, 9]), min_events=1)
    assert result.classes[0].events_dropped == 3
    assert result.get("C4").value == pytest.approx(scipy.stats.kstat([1, 2, 3, 5, 8], 4))
    assert "k-statistics" in " ".join(result.notes)


def test_only_the_species_of_the_input_are_given():
    assert cb.analyze(cb.CountTable.from_arrays([1, 1], [1, 2])).species == ["proton"]
    net = cb.analyze(cb.CountTable.from_arrays([1, 1], net=[-1, 2]), order=2)
    assert net.species == ["net"]
    assert net.get("C2/Skellam", method="full").value is None
    with pytest.raises(cb.InputError, match="no quantity 'F2'"):
        net.get("F2")


def test_a_weight_of_two_counts_as_two_events(toy_table, events):
    m, net = events
    repeats = 1 + (m < 15)
    options = {"estimator": "moments", "min_events": 1, "bin_width": 4, "percentiles": [0, 30, 100]}
    weighted = cb.analyze(cb.CountTable.from_arrays(m, net=net), weights="multiplicity < 15 ? 2 : 1", **options)
    doubled = cb.analyze(cb.CountTable.from_arrays(m.repeat(repeats), net=net.repeat(repeats)), **options)
    assert [row.value for row in weighted.rows] == pytest.approx([row.value for row in doubled.rows])
    assert_same_rows(cb.analyze(toy_table), cb.analyze(toy_table, weights="0.3"))


def test_weighted_kstat_is_the_formula_of_star(toy_table):
    bins = cb.analyze(toy_table, min_events=10).bins["all"]
    weights = (bins.events / (1 - np.exp(-(bins.low + 1) / 9)))[bins.used]
    expected = np.average(bins.values["net"]["C4"][0][bins.used], weights=weights)
    assert cb.analyze(toy_table, weights="1 / (1 - exp(-(M + 1) / 9))", min_events=10).get("C4").value == pytest.approx(
        expected
    )


def test_kstat_is_undefined_where_one_event_has_all_the_weight():
    result = cb.analyze(cb.CountTable.from_arrays([0] * 9 + [1], range(10)), weights="M ? 1e9 : 1")
    assert result.get("C1", method="full").value == pytest.approx(9)
    assert result.get("C4", method="full").value is None


def test_an_outlier_in_the_multiplicity_is_just_one_more_cell(toy_table):
    table = toy_table + cb.CountTable.from_arrays([10**9], [3], [1])
    result = cb.analyze(table)
    before = cb.analyze(toy_table)
    assert (abs(cumulants(result) - cumulants(before)) < 0.1 * cumulants(before, field="error")).all()
    assert len(result.to_hist("C2", centrality="all").values()) < 100
    with pytest.raises(cb.InputError, match="limit"):
        table.to_hist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 9}, "from 1 to 8"),
        ({"order": 2.5}, "whole number"),
        ({"bin_width": 0}, "bin_width"),
        ({"edges": [1, 1]}, "twice"),
        ({"edges": [-1]}, "edge"),
        ({"edges": "1,2"}, "list of numbers"),
        ({"edges": [1, 2], "percentiles": [0, 5]}, "needs one: 1, not 2"),
        ({"bin_width": 1.5}, "whole number"),
        ({"pileup": 2}, "from 0 to 0.25"),
        ({"system": "Au+Xx", "energy": 20}, "nucleus 'Xx' is unknown"),
        ({"system": "Au+Au"}, "needs --energy"),
        ({"percentiles": [5]}, "from 2"),
        ({"percentiles": [0, 101]}, "between 0 and 100"),
        ({"estimator": "mean"}, "kstat or moments"),
        ({"weights": "M - 10"}, "must be positive"),
        ({"weights": "exp(M)"}, "factor of"),
        ({"weights": "vz"}, "no branch 'vz'"),
    ],
)
def test_bad_options(toy_table, options, message):
    with pytest.raises(cb.InputError, match=message):
        cb.analyze(toy_table, **options)


def test_group_by_multiplicity():
    events = ak.Array([{"m": m, "pt": [0.5] * m} for m in (7, 1, 3, 9, 4)])
    grouped = cb.group_by_multiplicity(events, "m", [5, 2, 20])
    assert grouped.m.tolist() == [[3, 4], [7, 9], []]
    assert ak.num(grouped.pt, axis=2).tolist() == grouped.m.tolist()
    with pytest.raises(cb.InputError, match="5 events"):
        cb.group_by_multiplicity(events, [1, 2], [0])


@pytest.mark.parametrize("errors", ["delta", "bootstrap"])
def test_pulls_are_standard_normal(errors, only_net_protons):
    model = cb.Model(k=50, nu=3, mu=12, lam=1.5)
    pulls = study("pulls.py")["pulls"](model, samples=250, events=10_000, errors=errors, bin_width=5, resamples=80)
    assert len(pulls) == 10
    for key, values in pulls.items():
        assert abs(np.mean(values)) < 0.25, key
        assert abs(np.std(values) - 1) < 0.15, key
