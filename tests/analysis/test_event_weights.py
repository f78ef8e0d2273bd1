"""A weight for each event."""

from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, assert_same_rows, table_of, write_tree

import cbwc_hep as cb

PLAIN = {"estimator": "moments", "min_events": 1}


def events_of(events, seed=1):
    rng = np.random.default_rng(seed)
    multiplicity = rng.poisson(rng.uniform(2, 12, events))
    protons, antiprotons = rng.poisson(np.outer([0.4, 0.1], 1 + multiplicity))
    return {
        "multiplicity": multiplicity,
        "n_protons": protons,
        "n_antiprotons": antiprotons,
        "w": rng.integers(0, 4, events),
    }


@pytest.mark.parametrize("scale", [1, 1e-12, 1e12])
def test_a_whole_weight_gives_the_moments_and_classes_of_repeated_events(scale):
    events = events_of(1000)
    events["w"] = events["w"] * (1 + events["n_protons"] % 2)
    options = {"proton_efficiency": 0.8, "count": {"K": "n_antiprotons + multiplicity"}, "correlate": ["net,K"]}
    weighted = table_of(events, weights=f"{scale} * w", **options)
    repeated = table_of(
        {name: np.repeat(values, events["w"]) for name, values in events.items()}, every_entry=True, **options
    )
    found, expected = (cb.analyze(table, order=6, percentiles=[0, 20, 70], **PLAIN) for table in (weighted, repeated))
    assert [(c.low, pytest.approx(c.percentiles)) for c in found.classes] == [
        (c.low, c.percentiles) for c in expected.classes
    ]
    values = {row.key: row.value for row in expected.rows}
    assert [row.value for row in found.rows] == pytest.approx([values[row.key] for row in found.rows], rel=1e-8)
    assert f"{np.sum(events['w'] == 0)} of weight 0" in found.settings["entries"]


def test_a_weight_that_follows_the_multiplicity_is_the_same_in_the_fill_and_in_the_analysis():
    events = events_of(3000)
    in_fill, waiting = (table_of(events, weights=text) for text in ("1 + multiplicity + 0 * w", "1 + multiplicity"))
    assert (in_fill.species_sums is None, waiting.species_sums is None) == (False, True)
    expected = cb.analyze(table_of(events), weights="1 + M", order=6, bin_width=2)
    for table in (in_fill, waiting):
        table.save("table.root")
        assert_same_rows(cb.analyze("table.root", order=6, bin_width=2), expected, rel=1e-7)
    assert_same_rows(cb.analyze(waiting, weights="2 + 0 * M"), cb.analyze(table_of(events)))
    with pytest.raises(cb.InputError, match="cannot be changed now"):
        cb.analyze(in_fill, weights="1 / (1 + M)")


@pytest.mark.parametrize("steep", ["1 + M", "1 + w"])
def test_late_weights_do_not_overwrite_those_of_a_variation(steep):
    table = table_of(events_of(300), weights="1 + M / 10", variations={"weights": {"steep": {"weights": steep}}})
    assert cb.analyze(table, weights="1 + multiplicity/10").rows == cb.analyze(table).rows
    with pytest.raises(cb.InputError, match="weights/steep has its own weights"):
        cb.analyze(table, weights="1 + M / 11")


def test_in_weights_m_is_the_multiplicity_also_beside_a_branch_of_that_name():
    events = events_of(300)
    expected = cb.analyze(table_of(events), weights="1 + M")
    assert cb.analyze(table_of(events | {"M": events["w"]}, weights="1 + M")).rows == expected.rows
    assert table_of(events | {"M": events["w"]}, weights="1 + `M`").event_weights is not None


def test_a_class_that_a_few_weights_dominate_has_no_errors():
    events = events_of(3000)
    events["w"] = np.where(np.arange(3000) == np.argmax(events["multiplicity"]), 1e5, 1)
    result = cb.analyze(table_of(events, weights="w"), edges=[0, 8])
    assert [row.error is None for row in result.select("C1")] == [True, False]
    assert [row.value is None for row in result.select("C2")] == [True, False]
    assert any("Its weights make class 8+ worth only 1 of its" in note for note in result.notes)


def test_kstat_takes_out_the_bias_of_small_bins_with_unequal_weights():
    rng = np.random.default_rng(1)
    events = {"multiplicity": rng.integers(0, 2000, 160_000), "n_protons": rng.poisson(20, 160_000)}
    table = table_of(events | {"w": rng.gamma(2, size=160_000)}, weights="w")
    for name in ("C2", "C4"):
        unbiased, plain = (cb.analyze(table, **options).get(name) for options in ({}, PLAIN))
        assert abs(unbiased.value - 20) < 3 * unbiased.error < abs(plain.value - 20)


@pytest.mark.parametrize("errors", ["delta", "bootstrap", "subsamples"])
def test_pulls_are_standard_normal(errors):
    """The generator draws too many protons, and a weight undoes that, beside a broad one that is independent."""
    rng, pulls = np.random.default_rng(4), []
    for seed in range(150):
        multiplicity = rng.integers(5, 45, 6000)
        protons = rng.poisson(0.22 * multiplicity)
        weights = rng.gamma(2, size=6000) * (0.2 / 0.22) ** protons * np.exp(0.02 * multiplicity)
        table = table_of({"multiplicity": multiplicity, "n_protons": protons, "w": weights}, weights="w", subsamples=50)
        result = cb.analyze(table, order=3, errors=errors, resamples=100, seed=seed)
        true = {"C1": 4.9, "C2": 4.9, "C3": 4.9, "C2/C1": 1}
        pulls.append([(result.get(name).value - value) / result.get(name).error for name, value in true.items()])
    assert np.abs(np.mean(pulls, axis=0)).max() < 0.3
    assert np.std(pulls, axis=0) == pytest.approx(1, abs=0.17)


def test_the_glauber_fit_and_its_plot_have_the_weighted_distribution():
    """A trigger loses peripheral events on one side of the vertex, and the weights restore them."""
    cells = cb.sample(cb.Model.preset("39GeV"), events=60_000, seed=1, volumes="minimum-bias").to_columns()
    m, rng = np.repeat(cells["multiplicity"], cells["count"]), np.random.default_rng(1)
    vz = rng.normal(size=len(m))
    seen = rng.random(len(m)) < np.where(vz > 0, 0.1 + 0.9 * np.minimum(m / 300, 1), 1)
    events = {"multiplicity": m, "n_protons": 0 * m, "vz": vz}
    weights = "vz > 0 ? 1 / (0.1 + 0.9 * min(multiplicity / 300, 1)) : 1"
    tables = table_of(events), table_of({name: values[seen] for name, values in events.items()}, weights=weights)
    options = {"system": "Au+Au", "energy": 39, "percentiles": [0, 10, 40]}
    expected, found = (cb.analyze(table, order=1, **options) for table in tables)
    assert [c.low for c in found.classes] == pytest.approx([c.low for c in expected.classes], abs=5)
    assert [c.low for c in cb.centrality(tables[1], **options).classes] == [c.low for c in found.classes]
    doubled = cb.analyze(tables[0], order=1, weights="2 + multiplicity / 1000", **options)
    areas = []
    for result in (expected, found, doubled):
        values, edges, _ = cb.plot.multiplicity_fit(result).artists["events"].get_data()
        areas.append(values @ np.diff(edges))
    assert np.divide(areas[1:], areas[0]) == pytest.approx([1, 2 + m.mean() / 1000], rel=0.02)


def test_the_plot_of_pile_up_keeps_its_scale(toy_table):
    result = cb.analyze(toy_table, order=1, weights="1 + multiplicity", pileup=0.01, resamples=2)
    cells = toy_table.to_columns()
    assert sum(result.pileup["curve"]["data"]) == pytest.approx((1 + cells["multiplicity"]) @ cells["count"])


def test_one_config_serves_events_tables_and_python(cli):
    write_tree("events.root", events_of(500))
    for weights in ("slope * w + 1", "slope * multiplicity + 1"):
        Path("a.toml").write_text(
            f'weights = "{weights}"\n[define]\nslope = 2\n[variations.w]\nflat = {{define = {{slope = 0}}}}'
        )
        cli("fill", "events.root", "--config", "a.toml", "-o", "table.root")
        config = cb.load_config("a.toml")
        expected = cb.analyze(cb.fill("events.root", config.selection), **config.keywords(cb.analyze))
        assert expected.variations["w/flat"][0].value == pytest.approx(cb.analyze("events.root").rows[0].value)
        for arguments in (["events.root", "--config", "a.toml"], ["table.root", "--config", "a.toml"], ["table.root"]):
            cli("analyze", *arguments, "-o", "result.json")
            assert cb.Result.load("result.json").rows == expected.rows
    assert cb.analyze("events.root", weights="w").get("C1").value != cb.analyze("events.root").get("C1").value


def test_a_file_with_unequal_weights_proposes_the_flag(cli):
    events = events_of(50)
    write_tree("events.root", events | {"eventWeight": events["w"]})
    for flags in ([], ["--cut", "eventWeight > 0"], ["--weights", "w"]):
        assert "give --weights eventWeight" in cli("analyze", "events.root", *flags).err
    assert "--weights" not in cli("analyze", "events.root", "--weights", "eventWeight").err
    rows = "".join(f"# event {n} out 1 weight {1 + n}\n2212 1.2 0.6 0 0\n# event {n} end 0\n" for n in range(2))
    Path("a.oscar").write_text(f"#!OSCAR2013 particle_lists pdg p0 px py pz\n{rows}")
    assert "--weights 'weight'" in cli("analyze", "a.oscar", status=2).err
    cli("analyze", "a.oscar", "--weights", "weight", "--protons", "event", "--order", 1, "-o", "result.json")
    assert cb.Result.load("result.json").get("C1").value == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("command", "flags", "message"),
    [
        ("analyze", ["--weights", "volume - 0.9"], "is negative or not finite"),
        ("analyze", ["--weights", "1 / (n_protons - n_protons)"], "weights: The weight inf in entry 0"),
        ("analyze", ["--weights", "1e-40 * volume"], "under the limit"),
        ("analyze", ["--weights", "volume", "--pileup", 0.01], "takes only weights in the multiplicity"),
        ("centrality", ["--weights", "volume", "--pileup", "fit"], "takes only weights in the multiplicity"),
        ("compare", ["--weights", "volume"], "unweighted events"),
    ],
)
def test_refusals(cli, command, flags, message):
    assert message in cli(command, SAMPLES / "toy.root", *flags, status=2).err


def test_a_filled_table_cannot_take_other_weights_for_each_event():
    events = events_of(50)
    with pytest.raises(cb.InputError, match="Give any other to the fill"):
        cb.analyze(table_of(events), weights="w")
    with pytest.raises(cb.InputError, match="different kinds of weights"):
        cb.merge([table_of(events), table_of(events, weights="w")], force=True)
    with pytest.raises(cb.InputError, match="different weights or maps: none and 1 \\+ multiplicity"):
        table_of(events) + table_of(events, weights="1 + M")
