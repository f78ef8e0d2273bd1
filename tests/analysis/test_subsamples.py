"""Errors from the spread among subsamples."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SAMPLES, assert_same_rows, hadd, needs, study, table_of, write_tree
from scipy.stats import moment

import cbwc_hep as cb

PLAIN = {"estimator": "moments", "min_events": 1}


def events_of(events, seed=1):
    rng = np.random.default_rng(seed)
    multiplicity = rng.poisson(rng.uniform(2, 12, events))
    counts = rng.poisson(np.outer([0.4, 0.1, 0.3], 1 + multiplicity))
    columns = dict(zip(("n_protons", "n_antiprotons", "kaons"), counts, strict=True))
    return columns | {
        "multiplicity": multiplicity,
        "run": rng.integers(0, 600, events),
        "w": rng.uniform(0.5, 2, events),
    }


def test_plain_moments_follow_the_recipe_to_the_letter():
    events = events_of(3000)
    result = cb.analyze(table_of(events, subsample="run % 6"), errors="subsamples", percentiles=[0, 40], **PLAIN)
    multiplicity, net = events["multiplicity"], events["n_protons"] - events["n_antiprotons"]
    ratios = []
    for label in range(6):
        chosen = (events["run"] % 6 == label) & (multiplicity >= result.classes[0].low)
        bins = [net[chosen & (multiplicity == m)] for m in np.unique(multiplicity[chosen])]
        c2, c3 = (sum(len(x) * np.mean((x - x.mean()) ** n) for x in bins) for n in (2, 3))
        ratios.append([c3 / c2, moment(net[chosen], 2)])
    errors = [result.get("C3/C2").error, result.get("C2", method="full").error]
    assert errors == pytest.approx(np.std(ratios, axis=0, ddof=1) / np.sqrt(6), rel=1e-9)
    whole = cb.analyze(table_of(events), percentiles=[0, 40], **PLAIN)
    assert [row.value for row in result.rows] == [row.value for row in whole.rows]


@pytest.mark.parametrize(
    "options",
    [
        {"proton_efficiency": "0.9 - 0.01 * M", "weights": "1 + M"},
        {"proton_efficiency": "w / 2", "count": {"K": "kaons"}, "correlate": ["net,K"]},
        {"weights": "w", "count": {"K": "kaons"}, "count_efficiency": {"K": 0.8}, "correlate": ["proton,K"]},
    ],
)
def test_each_subsample_has_the_values_of_a_fill_of_its_own(options):
    events, settings = events_of(2000), {"edges": [0, 7], "bin_width": 50, **PLAIN}
    result = cb.analyze(table_of(events, subsample="run % 5 - 2", **options), errors="subsamples", **settings)
    alone = [cb.analyze(table_of(events, cut=f"run % 5 == {label}", **options), **settings) for label in range(5)]
    values = np.array([[row.value for row in each.rows] for each in alone])
    assert [row.error for row in result.rows] == pytest.approx(values.std(axis=0, ddof=1) / np.sqrt(5), rel=1e-7)


def test_the_jackknife_is_that_of_fills_without_each_subsample():
    """With moments, leaving a subsample out of the sums is exact, also for the subtraction of pile-up."""
    events, settings = events_of(6000), {"estimator": "moments", "bin_width": 50, "edges": [0, 9], "pileup": 0.002}
    result = cb.analyze(table_of(events, subsample="run % 5"), errors="subsamples", order=3, **settings)
    others = [cb.analyze(table_of(events, cut=f"run % 5 != {n}"), order=3, resamples=2, **settings) for n in range(5)]
    values = np.array([[row.value for row in each.select("C3/C2")] for each in others])
    assert [row.error for row in result.select("C3/C2")] == pytest.approx(2 * values.std(axis=0), rel=0.02)
    assert result.settings["errors"] == "subsamples"


@pytest.mark.usefixtures("only_net_protons")
@pytest.mark.parametrize(("number", "width"), [(10, 1.13), (30, 1.04)])
def test_pulls_in_sparse_subsamples_are_students(number, width):
    pulls = study("subsamples.py")["pulls"](number, samples=120)
    assert np.abs(pulls.mean(axis=0)).max() < 0.35
    assert pulls.std(axis=0) == pytest.approx(width, abs=0.25)


def test_an_events_subsample_depends_on_neither_chunks_workers_nor_the_order_of_files():
    paths = [write_tree(f"{seed}.root", events_of(3000, seed), baskets=5) for seed in (1, 2)]
    selection = cb.Selection(subsamples=10, count={"K": "kaons"}, variations={"cut": {"even": {"cut": "run % 2 == 0"}}})
    expected = cb.analyze(cb.fill(paths, selection), errors="subsamples")
    for path in paths:
        cb.fill(path, selection, output=f"table_{path}")
    merged = cb.merge(["table_2.root", "table_1.root"])
    for table in (cb.fill(paths[::-1], selection, chunk_size=77, workers=2), merged):
        found = cb.analyze(table, errors="subsamples")
        assert_same_rows(expected, found)
        assert found.get("C2").systematic == pytest.approx(expected.get("C2").systematic)


@needs("ROOT")
def test_hadd_keeps_the_subsamples():
    paths, selection = (
        [write_tree(f"{n}.root", events_of(500, n)) for n in (1, 2)],
        cb.Selection(subsamples=4, weights="w"),
    )
    for path in paths:
        cb.fill(path, selection, output=f"table_{path}")
    hadd("sum.root", "table_1.root", "table_2.root")
    assert_same_rows(*(cb.analyze(table, errors="subsamples") for table in ("sum.root", cb.fill(paths, selection))))


def test_files_of_one_event_each_fill_all_the_subsamples():
    paths = [write_tree(f"{seed}.root", events_of(1, seed)) for seed in range(60)]
    assert len(cb.fill(paths, cb.Selection(subsamples=3)).subsamples.labels) == 3


def test_a_shift_is_tested_against_its_own_error():
    events = events_of(4000)
    variations = {"efficiency": {"low": {"proton_efficiency": 0.8}}, "cut": {"tight": {"cut": "w < 1.7"}}}
    selection = cb.Selection(protons="n_protons", subsample="run % 8", proton_efficiency=0.9, variations=variations)
    cb.analyze(cb.CBWCProcessor(selection).process(events), order=2, **PLAIN).save("result.json")
    result = cb.Result.load("result.json")
    labels, n = events["run"] % 8, events["n_protons"]
    shifts = {
        "efficiency/low": lambda chosen: n[chosen].mean() * (1 / 0.8 - 1 / 0.9),
        "cut/tight": lambda chosen: (n[chosen & (events["w"] < 1.7)].mean() - n[chosen].mean()) / 0.9,
    }
    squares = 0
    for name, shift in shifts.items():
        error = np.std([shift(labels == label) for label in range(8)], ddof=1) / np.sqrt(8)
        assert result.shift_errors[name][result.get("C1").key] == pytest.approx(error)
        squares += max(shift(labels >= 0) ** 2 - error**2, 0)
    assert result.get("C1").systematic == pytest.approx(np.sqrt(squares))


def test_a_scan_has_the_subsamples_of_its_separate_runs():
    selection = cb.Selection(subsamples=5, proton_efficiency="efficiency")
    scan, alone = (
        cb.fill(SAMPLES / "toy_tracks.root", replace(selection, **change))
        for change in ({"scan": {"y_max": [0.2]}}, {"y_max": 0.2})
    )
    assert_same_rows(cb.analyze(scan, errors="subsamples").scan[0.2], cb.analyze(alone, errors="subsamples"))


@pytest.mark.parametrize("options", [{}, PLAIN])
def test_a_class_within_one_subsample_has_no_error(options):
    result = cb.analyze(
        table_of(events_of(2000), subsample="multiplicity < 9 ? run % 20 : 3"),
        errors="subsamples",
        edges=[0, 9],
        **options,
    )
    assert [row.error is None for row in result.select("C2")] == [True, False]
    assert any("In class 9+, the events lie in so few subsamples" in note for note in result.notes)


def test_the_plain_recipe_warns_of_sparse_bins():
    table = table_of(events_of(3000), subsamples=20)
    results = [cb.analyze(table, errors="subsamples", **options) for options in (PLAIN, PLAIN | {"bin_width": 20}, {})]
    assert [any("half their right size" in note for note in result.notes) for result in results] == [True, False, False]


def test_the_plain_recipe_warns_of_a_tiny_subsample():
    tables = [table_of(events_of(3000), subsample=text) for text in ("run % 5", "run < 3 ? 9 : run % 5")]
    results = [cb.analyze(table, errors="subsamples", bin_width=50, **PLAIN) for table in tables]
    assert [any("far fewer events than the others" in note for note in result.notes) for result in results] == [0, 1]


def test_what_has_no_subsamples_is_refused(cli):
    cli("fill", SAMPLES / "toy.root", "-o", "table.root")
    assert (
        "Fill it again from the events, with --subsamples"
        in cli("analyze", "table.root", "--errors", "subsamples", status=2).err
    )
    assert "filled without subsamples" in cli("analyze", "table.root", "--subsamples", 5, status=2).err
    for flags, message in (
        (["--protons", "no_such_branch"], "Add --subsamples 20"),
        (["--subsample", "0 * multiplicity"], "a spread needs two"),
        (["--subsample", "volume"], "subsample: The value"),
        (["--subsample", "round(1e4 * volume)"], "more than 1,000 different values"),
        (["--subsamples", 1], "from 2 to 1000"),
        (["--subsamples", 5, "--subsample", "multiplicity"], "only one of the two"),
    ):
        assert message in cli("analyze", SAMPLES / "toy.root", "--errors", "subsamples", *flags, status=2).err
