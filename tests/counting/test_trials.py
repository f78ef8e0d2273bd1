"""Trials, in which all sources vary at once, and the rules for single variations."""

import csv
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import uproot
from helpers import SAMPLES

import cbwc_hep as cb

TOY = SAMPLES / "toy_tracks.root"
CHOICES = {"scale": (1, 0.9, 1.05), "smallest": (0.4, 0.7), "window": (0.5, 0.3)}


def selection_of(efficiency, **options):
    variations = {
        key: {str(value): {"define": {key: value}} for value in values[1:]} for key, values in CHOICES.items()
    }
    return cb.Selection(
        cut="volume > smallest",
        protons="pid == 2212 and 0.4 < pt < 2 and abs(y) < window",
        antiprotons="pid == -2212 and 0.4 < pt < 2 and abs(y) < window",
        proton_efficiency=efficiency,
        define={key: values[0] for key, values in CHOICES.items()},
        variations=variations,
        **options,
    )


@pytest.mark.parametrize(
    ("efficiency", "options", "settings"),
    [
        ("scale * 0.8", {"subsamples": 4}, {"errors": "subsamples", "baryon_share": 0.2}),
        ("scale * efficiency", {"correlate": ["proton,antiproton"]}, {"percentiles": [0, 50], "baryon_share": 0.2}),
        ("scale * efficiency", {"weights": "volume"}, {"order": 6}),
        ("scale * efficiency", {}, {"pileup": 0.01, "resamples": 2}),
    ],
)
def test_the_uncertainty_is_the_deviation_of_separate_runs(efficiency, options, settings):
    selection = selection_of(efficiency, **options)
    cb.fill(TOY, replace(selection, trials=100), output="table.root")
    result = cb.analyze("table.root", **settings)
    runs = [
        cb.analyze(
            cb.fill(TOY, replace(selection, define=dict(zip(CHOICES, chosen, strict=True)), variations={})), **settings
        )
        for chosen in product(*CHOICES.values())
    ]
    assert len(result.variations) == 12
    measured = [n for n, row in enumerate(result.rows) if row.method != "canonical"]
    expected = np.std([[run.rows[n].value for n in measured] for run in runs], axis=0)
    assert [result.rows[n].systematic for n in measured] == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert [(row.value, row.error) for row in result.rows] == [(row.value, row.error) for row in runs[0].rows]


def test_the_draw_is_pinned_and_does_not_depend_on_the_order_of_the_config():
    selection = selection_of("scale", trials=4)
    backwards = {source: dict(reversed(labels.items())) for source, labels in reversed(selection.variations.items())}
    assert (
        list(selection.varied)
        == list(replace(selection, variations=backwards).varied)
        == ["trials/default", "trials/scale/1.05", "trials/smallest/0.7", "trials/scale/0.9, smallest/0.7"]
    )
    assert len(replace(selection, trials=11).varied) == 11


def test_batch_jobs_add_and_every_output_has_the_trials(cli):
    lines = [f"[variations.{key}]\nother = {{define = {{{key} = {values[1]}}}}}\n" for key, values in CHOICES.items()]
    Path("a.toml").write_text(
        'cut = "volume > smallest"\nproton_efficiency = "scale * efficiency"\n'
        'protons = "pid == 2212 and 0.4 < pt < 2 and abs(y) < window"\n'
        "[define]\nscale = 1\nsmallest = 0.4\nwindow = 0.5\n" + "".join(lines)
    )
    for seed in (1, 2):
        cb.generate(
            cb.Model(k=20, nu=4, mu=9), f"{seed}.root", events=500, seed=seed, tracks=True, proton_efficiency="0.9"
        )
        cli("fill", f"{seed}.root", "--config", "a.toml", "--trials", 6, "-o", f"table_{seed}.root")
    outputs = [word for suffix in ("json", "root", "csv", "tex") for word in ("-o", f"result.{suffix}")]
    printed = cli(
        "analyze", "table_1.root", "table_2.root", "--config", "a.toml", "--order", 2, *outputs, "--plots", "plots"
    ).out
    assert printed == cli("analyze", "1.root", "2.root", "--config", "a.toml", "--trials", 6, "--order", 2).out
    assert "6 trials of protons, cbwc, class all" in printed

    row = cb.Result.load("result.json").get("C2")
    with uproot.open("result.root") as file:
        trials = file["trials"].arrays(library="np")
    assert trials["value"][(trials["method"] == "cbwc") & (trials["quantity"] == "C2")].std() == pytest.approx(
        row.systematic
    )
    cells = next(
        c
        for c in csv.DictReader(Path("result.csv").read_text().splitlines())
        if (c["method"], c["quantity"]) == row.key[2:]
    )
    assert float(cells["systematic:trials"]) == row.systematic
    assert "the trials in class all" in Path("plots/index.html").read_text()
    assert "with trials = 6" in cli("analyze", "table_1.root", "--config", "a.toml", "--trials", 5, status=2).err


def test_the_plot_counts_every_trial():
    from cbwc_hep.plot.trials import draw_trials

    result = cb.analyze(cb.fill(TOY, selection_of("scale * 0.8", trials=9)), order=2)
    for species in ("net", "antiproton"):
        counts, edges, _ = (
            draw_trials(result, "C2", species=species, ax=None, label=None, legend=True).artists["trials"].get_data()
        )
        values = [
            row.value
            for rows in result.variations.values()
            for row in rows
            if row.key == result.get("C2", species=species).key
        ]
        assert (counts.sum(), edges[0], edges[-1]) == (9, min(values), max(values))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trials": 5}, "trials combine variations, and there are none"),
        ({"trials": 1}, "from 2 to 1000"),
        ({"trials": 5, "variations": {"a": {"x": {"cut": "1"}}, "b": {"x": {"cut": "2"}}}}, "a and b both set cut"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cb.InputError, match=message):
        cb.Selection(**options)


def test_a_note_names_a_trial_that_leaves_a_value_undefined():
    variations = {"cut": {"harsh": {"cut": "multiplicity < 12"}}}
    result = cb.analyze(cb.fill(TOY, cb.Selection(variations=variations, trials=2)), edges=[0, 20])
    assert [row.systematic is None for row in result.select("C1")] == [True, False]
    assert any("undefined in the trials cut/harsh" in note for note in result.notes)


def test_each_source_can_have_its_rule(cli):
    cb.fill(TOY, selection_of("scale * 0.8"), output="table.root")
    result = cb.analyze("table.root", systematics="max")
    shifts = {
        name: next(r for r in rows if r.key == result.get("C2").key).value - result.get("C2").value
        for name, rows in result.variations.items()
    }
    low, high, cut, window = shifts.values()
    assert result.get("C2").systematic == pytest.approx(np.linalg.norm([max(abs(low), abs(high)), cut, window]))
    Path("a.toml").write_text('[systematics]\nscale = "rms"\nsmallest = "max"\nwindow = "max"')
    for flags in (["--systematics", "MAX, scale=rms"], ["--config", "a.toml"]):
        assert "scale (rms)" in cli("analyze", "table.root", *flags, "-o", "result.json").out
        expected = np.linalg.norm([np.sqrt((low**2 + high**2) / 2), cut, window])
        assert cb.Result.load("result.json").get("C2").systematic == pytest.approx(expected)
    assert "Did you mean scale?" in cli("analyze", "table.root", "--systematics", "scal=rms", status=2).err
    assert "must be barlow or rms or max" in cli("analyze", "table.root", "--systematics", "scale=mean", status=2).err


def test_a_note_names_the_sources_that_barlows_test_has_dropped():
    variations = {"efficiency": {"low": {"proton_efficiency": 0.75}}}
    table = cb.fill(TOY, cb.Selection(protons="n_protons", proton_efficiency=0.8, variations=variations))
    result = cb.analyze(table)
    zeros = sum(result.get(name).systematic == 0 for name in ("C1", "C2", "C3", "C4", "C2/C1", "C3/C2", "C4/C2"))
    (note,) = (note for note in result.notes if "Barlow" in note)
    assert f"Of 7 values, Barlow's test dropped every shift of efficiency in {zeros}. That leaves {zeros} with" in note
    assert note.endswith("give --systematics efficiency=rms.")
    assert not any("Barlow" in note for note in cb.analyze(table, systematics="efficiency=rms").notes)
