"""qa: the numbers of each run, the outliers, and what their scatter adds to C2/C1."""

import csv
import json
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import scipy.stats
from helpers import PROJECT, needs, study, write_tree

import cbwc_hep as cb
from cbwc_hep.analysis.runs import outliers
from cbwc_hep.basics import limits

STUDY = study("bad_runs.py")
FIRST = STUDY["FIRST_RUN"]


def runs_of(sizes, protons=(), tracks=(), seed=1):
    """Events of runs with these sizes. ``protons`` and ``tracks`` give some runs another efficiency than 1."""
    efficiencies = np.ones((2, len(sizes)))
    for row, changed in zip(efficiencies, (protons, tracks), strict=True):
        row[list(changed)] = list(dict(changed).values())
    return STUDY["events_of"](np.random.default_rng(seed), np.array(sizes), *efficiencies)


def quality_of(events, by="run", **options):
    return cb.qa(write_tree("runs.root", events), cb.Selection(**options), by=by)


def named(quality):
    return [run - FIRST for run in quality.outliers]


def assert_same_numbers(a, b):
    for name, values in a.to_columns().items():
        np.testing.assert_allclose(b.to_columns()[name], values, rtol=1e-7, atol=1e-9, err_msg=name)


def test_the_numbers_follow_their_definitions():
    events = runs_of([300, 800, 500, 400, 600])
    events["charge"] = np.random.default_rng(2).integers(-5, 6, 2600)
    quality = quality_of(events, count={"Q": "charge * 1"})
    run, m = events["run"], events["multiplicity"]
    assert quality.runs.tolist() == [FIRST + number for number in range(5)]
    assert quality.events.tolist() == [300, 800, 500, 400, 600]

    def by_run(values):
        return np.array([values[run == each].sum() for each in quality.runs])

    def at_same_multiplicity(values, statistic):
        return np.array([statistic(values[m == each]) for each in m])

    mean = quality.quantities["multiplicity"]
    assert mean.values == pytest.approx(by_run(m) / quality.events)
    assert mean.errors == pytest.approx(m.std() / np.sqrt(quality.events))
    for name, counts in [("proton", events["n_protons"]), ("net", events["n_protons"] - events["n_antiprotons"])]:
        expected, variance = (by_run(at_same_multiplicity(counts, each)) for each in (np.mean, np.var))
        found = quality.quantities[name]
        scale = found.values / (by_run(counts) / expected)  # that of the usual run
        assert scale == pytest.approx(np.full(5, scale[0]))
        assert scale[0] == pytest.approx(1, abs=0.005)
        assert found.errors == pytest.approx(scale * np.sqrt(variance) / expected)
    charge = quality.quantities["Q"]
    excess = by_run(events["charge"] - at_same_multiplicity(events["charge"], np.mean)) / quality.events
    assert charge.kind == "excess"
    assert np.diff(charge.values) == pytest.approx(np.diff(excess))


def test_a_small_loss_is_found_among_gross_ones_and_each_has_its_reason():
    broken = dict.fromkeys(range(2, 12), 0.0) | {1: 0.95, 12: 2.0}
    quality = quality_of(runs_of([5000] * 60, broken, tracks={20: 0.8}))
    assert named(quality) == [*range(1, 13), 20]
    proton = quality.quantities["proton"]
    assert proton.values[[1, 2, 12]] == pytest.approx([0.95, 0, 2], abs=0.02)
    # The outliers do not widen the errors: those of Poisson protons, and a little of the volume's spread.
    assert np.median(proton.errors) == pytest.approx(1 / np.sqrt(12 * 5000), rel=0.15)
    assert quality.outliers[FIRST + 1][0].startswith("proton yield 0.9")
    assert quality.outliers[FIRST + 20][0].startswith("mean multiplicity 1")
    assert any("period" in note for note in quality.notes)


def test_a_run_with_other_multiplicities_has_the_usual_yield_at_each():
    events = runs_of([20_000] * 12)
    kept = (events["run"] != FIRST + 3) | (events["multiplicity"] > 200)
    quality = quality_of({name: values[kept] for name, values in events.items()})
    assert [reason.split()[1] for reason in quality.outliers[FIRST + 3]] == ["multiplicity"]
    assert quality.quantities["proton"].values[3] == pytest.approx(1, abs=0.008)


def test_a_bad_run_that_holds_most_events_is_the_outlier():
    assert named(quality_of(runs_of([100_000] + [2000] * 20, {0: 0.9}))) == [0]


@pytest.mark.parametrize("name", ["the same, protons in threes", "the same, 3% shared scatter", "6 equal runs"])
def test_false_alarms_are_rare(name):
    scenario = STUDY["SCENARIOS"][name]
    smaller = scenario._replace(events=(scenario.events[0], 5000))
    assert sum(STUDY["outcome"](smaller, seed)[0] for seed in range(12)) <= 1


def test_the_significance_has_the_tail_of_students_t_and_of_a_gamma_distribution():
    t = np.array([2.0, 5, 20])
    assert outliers._normal_from_student(t, 9) == pytest.approx(scipy.stats.norm.isf(scipy.stats.t.sf(t, 9)), rel=0.02)
    distances, shape = np.array([3.0, 6, 9]), 10
    exact = scipy.stats.norm.isf(scipy.stats.gamma.sf(shape + distances * np.sqrt(shape), shape))
    assert outliers._without_skew(distances, np.full(3, 2 / np.sqrt(shape))) == pytest.approx(exact, rel=0.02)


def test_the_band_is_where_a_run_passes():
    rng = np.random.default_rng(3)
    quality = quality_of(runs_of(rng.integers(10, 300, 200), dict(enumerate(rng.uniform(0.3, 2, 40)))))
    for quantity in quality.quantities.values():
        is_outside = (quantity.values < quantity.lowest) | (quantity.values > quantity.highest)
        assert is_outside.tolist() == quantity.is_outlier.tolist()
    assert 20 < len(quality.outliers) <= 40


def test_the_shared_scatter_is_measured_and_makes_no_outliers():
    efficiencies = np.random.default_rng(4).normal(1, 0.03, 100)
    quality = quality_of(runs_of([2000] * 100, dict(enumerate(efficiencies))))
    assert not quality.outliers
    assert quality.quantities["proton"].scatter == pytest.approx(efficiencies.std(), rel=0.08)


def test_what_the_scatter_adds_is_what_the_analysis_gains():
    rng = np.random.default_rng(5)
    efficiency = np.repeat(np.append([0.7, 0.7], rng.normal(1, 0.03, 48)), 40_000)
    events = {"run": np.arange(len(efficiency)) // 40_000, "multiplicity": np.full(len(efficiency), 300)}
    quality = quality_of(events | {"n_protons": rng.poisson(15 * efficiency)}, proton_efficiency=0.5)
    added = quality.added_by_scatter["proton"]
    for cut, predicted in [(None, added.by_all_runs), ("run >= 2", added.by_good_runs)]:
        row = cb.analyze(cb.fill("runs.root", cb.Selection(cut=cut, proton_efficiency=0.5)), order=2).get("C2/C1")
        assert predicted > 10 * row.error
        assert row.value - 1 == pytest.approx(predicted, abs=3 * row.error)
    assert added.error_of_ratio == pytest.approx(row.error, rel=0.1)


def test_a_loss_in_central_events_alone_counts_in_full():
    rng, events = np.random.default_rng(8), runs_of([10_000] * 40)
    efficiency = np.where(events["run"] % 2, 1 - 0.15 * (events["multiplicity"] / 600) ** 2, 1)
    added = quality_of(events | {"n_protons": rng.binomial(events["n_protons"], efficiency)}).added_by_scatter["proton"]
    halves = [cb.fill("runs.root", cb.Selection(cut=f"run % 2 == {side}")) for side in (0, 1)]
    *apart, together = (
        cb.analyze(table, percentiles=[0, 100 * added.share], order=2).get("C2/C1", species="proton").value
        for table in (*halves, cb.fill("runs.root"))
    )
    assert added.by_all_runs == pytest.approx(together - np.mean(apart), rel=0.1)


@pytest.mark.parametrize(("wild_events", "protons"), [(1, 30_000), (100, 500)])
def test_a_run_with_wild_events_hides_no_other(wild_events, protons):
    events = runs_of([5000] * 100, {7: 0.95})
    events["n_protons"][:wild_events] += protons
    quality = quality_of(events, cut="multiplicity >= 0")
    assert named(quality) == [0, 7]
    assert np.median(quality.quantities["net"].errors) == pytest.approx(1 / np.sqrt(12 * 5000), rel=0.15)
    assert abs(quality.added_by_scatter["proton"].by_good_runs) < 3 * quality.added_by_scatter["proton"].error


def test_a_correction_for_each_run_is_applied_and_weights_are_not():
    rng, events = np.random.default_rng(6), runs_of([2000] * 15, {4: 0.8})
    events["pt"] = ak.unflatten(rng.uniform(0.4, 2, events["n_protons"].sum()), events["n_protons"])
    events["w"] = rng.uniform(0.5, 3, 30_000)
    options = {"protons": "pt > 0", "count": {"soft": "pt < 1"}}
    assert named(quality_of(events, **options)) == [4]
    efficiency = f"run == {FIRST + 4} ? 0.4 : 0.5"
    options |= {"proton_efficiency": efficiency, "count_efficiency": {"soft": efficiency}}
    corrected = quality_of(events, **options)
    assert not corrected.outliers
    assert np.median(corrected.quantities["proton"].errors) == pytest.approx(1 / np.sqrt(12 * 2000), rel=0.15)
    assert_same_numbers(corrected, quality_of(events, weights="w", **options))


@pytest.mark.parametrize("numbers", [np.arange(30) - 9, 12_108_160_806 - 10**7 * np.arange(30), np.arange(30.0) * 50])
def test_the_order_the_files_and_the_numbers_of_the_runs_do_not_matter(numbers):
    events = runs_of([700] * 30, {7: 0.7})
    events["run"] = numbers[events["run"] - FIRST]
    whole = quality_of(events)
    order = np.random.default_rng(7).permutation(21_000)
    paths = [
        write_tree(f"part{number}.root", {name: values[part] for name, values in events.items()})
        for number, part in enumerate(np.array_split(order, 3))
    ]
    assert list(whole.outliers) == [numbers[7]]
    assert_same_numbers(whole, cb.qa(paths, by="run", workers=2, chunk_size=3000))
    with ThreadPoolExecutor(2) as pool:
        assert_same_numbers(whole, cb.qa("runs.root", by="run", executor=pool, chunk_size=500))


@needs("distributed")
def test_dask_gives_the_same():
    from distributed import Client

    whole = quality_of(runs_of([3000] * 20, {7: 0.7}))
    with Client(processes=False, n_workers=2, dashboard_address=None) as client:
        assert_same_numbers(whole, cb.qa("runs.root", by="run", executor=client))


def test_small_runs_and_few_runs_are_shown_but_not_judged():
    quality = quality_of(runs_of([3] + [1000] * 10, {0: 0}))
    assert (quality.events[0], quality.quantities["proton"].values[0], named(quality)) == (3, 0, [])
    assert "fewer than 10 events" in " ".join(quality.notes)
    two = quality_of(runs_of([20_000, 20_000], {0: 0.5}))
    assert two.quantities["proton"].values[0] / two.quantities["proton"].values[1] == pytest.approx(0.5, abs=0.03)
    assert "none is judged" in repr(two)
    assert "No run stands out" not in repr(two)


def test_runs_that_share_no_multiplicities_get_a_note():
    events = runs_of([1000] * 10)
    assert "Too few events" not in " ".join(quality_of(events).notes)
    assert "Too few events" in " ".join(quality_of(events, by="multiplicity % 10").notes)


def test_a_multiplicity_alone_and_a_percentile():
    events = runs_of([2000] * 12, tracks={5: 0.7})
    alone = quality_of({name: events[name] for name in ("run", "multiplicity")})
    assert (list(alone.quantities), named(alone)) == (["multiplicity"], [5])
    percent = quality_of(events, centrality="100 - multiplicity / 8")
    assert percent.quantities["centrality"].centre == pytest.approx(100 - 150 / 8, abs=0.5)


def test_the_command_with_the_config_of_an_analysis(cli):
    write_tree("runs.root", runs_of([2000] * 40, {3: 0.8, 30: 1.2}))
    Path("result.json").write_text("kept")
    Path("analysis.toml").write_text(
        'inputs = ["runs.root"]\npercentiles = [0, 10]\noutput = ["result.json", "result.tex"]\nsubsamples = 5\n'
        'protons = "n_protons * (multiplicity > low)"\n[define]\nlow = 0\n[scan]\nlow = [1, 2]\n'
        "[variations.cut]\nhigh.define.other = 5\n"
    )
    done = cli(
        *shlex.split("qa --config analysis.toml --by run --bad-list bad.txt -o runs.csv -o runs.json --plots plots")
    )
    assert float(done.out.partition(f" {FIRST + 3}  proton yield ")[2].split()[0]) == pytest.approx(0.8, abs=0.02)
    assert Path("bad.txt").read_text() == f"{FIRST + 3}\n{FIRST + 30}\n"
    assert Path("result.json").read_text() == "kept"
    assert {path.name for path in Path("plots").glob("*.png")} == {"qa_multiplicity.png", "qa_proton.png"}

    columns = cb.qa("runs.root", cb.load_config("analysis.toml").selection, by="run").to_columns()
    record = json.loads(Path("runs.json").read_text())
    with open("runs.csv") as file:
        for rows in (list(csv.DictReader(file)), record["runs"]):
            assert {name: [float(row[name]) for row in rows] for name in columns} == {
                name: values.tolist() for name, values in columns.items()
            }
    first = json.loads((PROJECT / "tests" / "formats" / "qa_v1.json").read_text())
    assert (list(first), list(first["runs"][0])[:6]) == (list(record), list(record["runs"][0])[:6])

    again = shlex.split("qa runs.root --by run --list bad=bad.txt --cut 'run not in bad' --bad-list")
    assert "is also an input" in cli(*again, "bad.txt", status=2).err
    assert "No run stands out" in cli(*again, "more.txt").out
    assert cb.fill("runs.root", cb.Selection(cut="run not in more", list={"more": "more.txt"})).events == 80_000


def test_the_plot_marks_the_outliers():
    quality = quality_of(runs_of([2000] * 20, {3: 0.8}, tracks={9: 0.7}))
    drawing = cb.plot.qa(quality, "antiproton")
    assert drawing.artists["good run"].lines[0].get_ydata().tolist() == pytest.approx(
        np.delete(quality.quantities["antiproton"].values, [3, 9])
    )
    assert cb.plot.qa(quality).artists["outlier"].lines[0].get_xdata().tolist() == [9]
    with pytest.raises(cb.InputError, match="Did you mean proton"):
        cb.plot.qa(quality, "protons")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("runs.root", "Missing --by"),
        ("runs.root --by 'run / 7'", "is not a whole number of at most 15 digits. Put a continuous"),
        ("runs.root --by rum", "Did you mean run"),
        ("runs.root --by event", "more than 100,000 different values"),
        ("runs.root --by run --cut 'run < 0'", "no events"),
        ("runs.root --by run -o runs.tex", "written as .csv or .json"),
        ("runs.root --by run --histogram h", "a histogram does not tell their runs"),
        ("runs.root --by run --bad-list table.root", "table.root, which is no list of numbers"),
        ("runs.root --by run --bad-list x.csv -o x.csv", "name the same file"),
        ("table.root --by run", "table.root is a table"),
    ],
)
def test_bad_input(cli, arguments, message):
    write_tree("runs.root", runs_of([limits.RUNS + 1]) | {"event": np.arange(limits.RUNS + 1)})
    cb.CountTable.from_arrays([7], [2]).save("table.root")
    assert message in cli("qa", *shlex.split(arguments), status=2).err
