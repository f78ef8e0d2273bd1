"""The two promises: programs keep working, and stored files keep opening."""

import ast
import inspect
import json
import pickle
from dataclasses import fields, replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from helpers import PROJECT, SAMPLES, assert_same_rows, run_python, sums_of

import cbwc_hep as cb
from cbwc_hep.cli.commands import cli
from cbwc_hep.cli.config import Config
from cbwc_hep.result.records import Bins, CentralityClass, Row

FORMATS = PROJECT / "tests" / "formats"
# What users get from the public classes without calling them, and the members that are theirs to use.
ATTRIBUTES = {
    cb.CountTable: "events counts inputs notes variations scan from_arrays from_hist to_hist to_columns save load",
    cb.Result: "rows classes bins settings inputs notes variations prediction diagnosis scan glauber pileup "
    "species methods get select covariance to_columns to_hist save load",
    cb.RunQuality: "runs events quantities threshold added_by_scatter settings inputs notes by is_outlier outliers "
    "to_columns save save_bad_list",
    cb.Model: "preset mean_multiplicity probability conditional_probability cumulants "
    "with_correlation overcorrection_onset",
    Config: "options inputs selection keywords",
    cb.CBWCProcessor: "process postprocess",
    cb.plot.Drawing: "figure ax panel artists save",
    **{kind: " ".join(each.name for each in fields(kind)) for kind in (Row, CentralityClass, Bins)},
}


def parameters(name, function):
    yield name
    for i, each in enumerate(p for p in inspect.signature(function).parameters.values() if p.name != "self"):
        place = "*" if each.kind == each.KEYWORD_ONLY else i
        yield f"{name}({place}: {each.name}{'' if each.default is each.empty else f' = {each.default!r}'})"


def public_api():
    for module in (cb, cb.plot):
        for name in module.__all__:
            value = getattr(module, name)
            called = inspect.isfunction(value) or value in (cb.Model, cb.Selection, cb.CBWCProcessor)
            yield from parameters(f"{module.__name__}.{name}", value) if called else [f"{module.__name__}.{name}"]
    for kind, names in ATTRIBUTES.items():
        for name in names.split():
            value = None if name in getattr(kind, "__dataclass_fields__", ()) else getattr(kind, name)
            yield from parameters(f"{kind.__name__}.{name}", value) if callable(value) else [f"{kind.__name__}.{name}"]
    for name, command in cli.commands.items():
        yield from (f"cbwc-hep {name} {flag}" for param in command.params for flag in param.opts)


def test_the_public_api_is_the_pinned_one():
    pinned = set((PROJECT / "tests" / "public_api.txt").read_text().splitlines())
    # This line stands for compare's **options, which were the keywords of analyze.
    pinned.remove("cbwc_hep.compare(2: options)")
    assert set(inspect.signature(cb.analyze).parameters) <= set(inspect.signature(cb.compare).parameters)
    assert set(public_api()) == pinned


@pytest.mark.parametrize("name", ["toy_v1_ttree.root", "toy_v1_rntuple.root"])
def test_stored_toys(name):
    table = cb.fill(FORMATS / name)
    assert (
        table.to_columns()["count"].tolist()
        == cb.CountTable.load(FORMATS / "table_v1.root").to_columns()["count"].tolist()
    )
    assert cb.compare(table).settings["model"] == {"k": 5, "nu": 2, "mu": 3, "lam": 1, "nubar": 1, "lambar": 0}


def test_a_stored_table_gives_the_stored_result():
    table, stored = cb.CountTable.load(FORMATS / "table_v1.root"), cb.Result.load(FORMATS / "result_v1.json")
    result = cb.compare(table, order=2, edges=[0, 4], bin_width=4, min_events=10)
    assert_same_rows(stored, result)
    systematics = [[row.systematic for row in each.rows if row.species != "mixed"] for each in (result, stored)]
    assert systematics[0] == pytest.approx(systematics[1], abs=1e-6)
    assert (result.inputs, result.settings["selection"]) == (stored.inputs, stored.settings["selection"])
    assert cb.diagnose(table, order=2, min_events=2, resamples=5).get("C1", method="fixed-volume").value is not None


def without_versions(record):
    return {key: value for key, value in record.items() if key not in ("version", "written_by")}


@pytest.mark.parametrize(
    "name",
    [
        "diagnosis_v1.json",
        "classes_v3.json",
        "result_v4_trials.json",
        "result_v4_subsamples.json",
        *(f"result_v{n}.{e}" for n in (1, 2, 3, 4) for e in ("json", "root", "csv")),
    ],
)
def test_stored_results_open_whole(name):
    cb.Result.load(FORMATS / name).save("again.json")
    stored, again = (
        json.loads(path.read_text(), object_hook=without_versions)
        for path in ((FORMATS / name).with_suffix(".json"), Path("again.json"))
    )

    for key in ["rows"] if name.endswith("csv") else set(stored) - {"prediction"}:
        assert again[key] == stored[key], key
    if stored["prediction"] and not name.endswith("csv"):
        assert again["prediction"]["rows"] == stored["prediction"]["rows"]


def assert_same_values_from_other_resamples(rows, others):
    """The stored errors come from ten resamples that only the processor which drew them could draw again.

    The ratio of two such variances follows an F distribution, so each ratio of errors must lie within its bulk. The
    stored k-statistics depended on the centre of their sums, as docs/upgrading.md says, so only the moments are equal.
    """
    others, widest = {row.key: row for row in others}, np.sqrt(scipy.stats.f.isf(1e-4, 9, 9))
    for row in rows:
        other = others[row.key]
        tolerance = 1e-9 if row.quantity in ("C1", "F1", "M1", "M2") else 0.1
        assert other.value == pytest.approx(row.value, rel=1e-9, abs=tolerance * (row.error or 1)), row
        assert other.error == row.error or 1 / widest < other.error / row.error < widest, row


def test_format_2_opens_whole():
    """A toy of summed collisions with pile-up; its table with a scan, a list and a variation; and its diagnosis."""
    table, stored = cb.CountTable.load(FORMATS / "table_v2.root"), cb.Result.load(FORMATS / "result_v2.json")
    toy = cb.fill(FORMATS / "toy_v2.root")
    assert sums_of(toy) == sums_of(table)
    assert cb.compare(toy, order=2).get("C2").expected > 0
    result = cb.analyze(table, order=2, edges=[100, 200], bin_width=50, pileup=0.02, resamples=10)
    measured = [row for row in stored.rows if row.method in ("full", "cbwc")]
    assert_same_values_from_other_resamples(measured, result.rows)
    assert_same_values_from_other_resamples(result.scan[0.9].rows, stored.scan[0.9].rows)
    assert result.variations.keys() == stored.variations.keys() == {"edges/moved"}
    assert result.settings["selection"] == stored.settings["selection"]
    assert stored.classes[0].npart > 100
    assert stored.glauber["omega"]["value"] > 1
    assert cb.Result.load(FORMATS / "result_v2.csv").scan[0.9].rows == stored.scan[0.9].rows


def test_format_3_opens_whole():
    """A toy with conserved baryons; its diagnosis with a baseline; and its centrality classes alone."""
    toy, stored = cb.fill(FORMATS / "toy_v3.root"), cb.Result.load(FORMATS / "result_v3.json")
    assert cb.compare(toy, order=2).settings["model"]["baryon_share"] == 0.2
    result = cb.analyze(toy, order=2, edges=[10, 20], bin_width=10, baryon_share=0.2)
    assert_same_rows(replace(stored, rows=[row for row in stored.rows if row.method in result.methods]), result)
    assert {"canonical", "vfc"} <= set(stored.methods)
    classes = cb.Result.load(FORMATS / "classes_v3.json")
    assert not classes.rows
    assert classes.classes[0].ncoll > classes.classes[0].npart > 300


def test_a_table_of_format_3_still_knows_its_text_file():
    table = cb.CountTable.load(FORMATS / "table_v3.root")
    assert table.to_columns()["protons"].tolist() == [1, 2, 3]
    assert table.origin.inputs[0].likeness
    assert list(table.origin.unused_definitions) == ["unused"]


def test_a_pickled_table_of_format_3_loads_in_a_fresh_process():
    """It has a per-track efficiency, and a variation whose efficiency waits for the analysis."""
    program = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb')).save('table.root')"
    run_python("-c", program, FORMATS / "table_v3.pickle")
    constant = {"proton_efficiency": 0.8, "antiproton_efficiency": "0.7 - 0.01 * multiplicity"}
    selection = cb.Selection(
        cut="len(pid) > 24",
        multiplicity="sum(abs(pid) == 211) // 8",
        proton_efficiency="efficiency",
        antiproton_efficiency="efficiency",
        variations={"efficiency": {"constant": constant}},
    )
    fresh = cb.fill(SAMPLES / "toy_tracks.root", selection)
    unpickled = pickle.loads((FORMATS / "table_v3.pickle").read_bytes())
    expected = cb.analyze(fresh, order=6)
    for table in (unpickled, cb.CountTable.load("table.root")):
        result = cb.analyze(table, order=6)
        assert_same_rows(expected, result)
        assert result.get("C2").systematic == pytest.approx(0.494504860054)  # as the release that pickled it gave
    with pytest.raises(cb.InputError, match="counted twice"):
        unpickled + fresh


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("cbwc_hep.result.records", "Row CentralityClass Bins"),
        ("cbwc_hep.schemas", "Settings GlauberRecord PileupRecord DiagnosisRecord"),
        ("cbwc_hep.cli.config", "Config"),
    ],
)
def test_the_modules_that_the_reference_shows_keep_their_names(module, names):
    assert set(names.split()) <= set(vars(import_module(module)))


@pytest.mark.parametrize("script", sorted((PROJECT / "analyses").rglob("*.py")), ids=lambda script: script.name)
def test_a_study_uses_only_public_names(script):
    tree = ast.parse(script.read_text(encoding="utf-8"))
    imported = [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    imported += [alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names]
    assert [module for module in imported if module.startswith("cbwc_hep.")] == []
    public = {name for names in ATTRIBUTES.values() for name in names.split()}
    members = {name for kind in (cb.CountTable, cb.Result) for name in (*vars(kind), *kind.__dataclass_fields__)}
    used = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    assert used & (members - public - {"__doc__"}) == set()


def test_a_subclass_gets_objects_of_its_own_kind():
    class OwnResult(cb.Result):
        pass

    class OwnTable(cb.CountTable):
        pass

    assert type(OwnResult.load(FORMATS / "result_v3.json")) is OwnResult
    assert type(OwnTable.from_hist(cb.CountTable.from_arrays([7], [2]).to_hist())) is OwnTable


def test_a_table_of_format_4_still_knows_its_datasets():
    table = cb.CountTable.load(FORMATS / "table_v4.root")
    assert table.to_columns()["protons"].tolist() == [1, 2, 3]
    assert "The datasets Run10, Run11 were added." in table.notes[0]


def test_format_5_of_a_table_and_4_of_a_result_keep_species_and_pairs():
    """Net strangeness with an efficiency for each track, kaons, and their pair, also at each volume."""
    table, stored = cb.CountTable.load(FORMATS / "table_v5.root"), cb.Result.load(FORMATS / "result_v4.json")
    result = cb.analyze(table, order=3)
    assert result.species == stored.species == ["S", "K+", "S,K+"]
    assert_same_rows(stored, result)
    assert result.baselines["all", "S"] == pytest.approx(stored.baselines["all", "S"])
    assert cb.diagnose(table, order=2, resamples=5).get("rho", method="fixed-volume").value > 0


def test_format_5_of_a_table_and_4_of_a_result_keep_subsamples_trials_and_weights():
    """Classes in b with subsamples. One table has trials and event weights, and one variations and weights in b."""
    for name in ("trials", "subsamples"):
        stored = cb.Result.load(FORMATS / f"result_v4_{name}.json")
        result = cb.analyze(FORMATS / f"table_v5_{name}.root", order=2, edges=[0, 1.5], errors="subsamples")
        assert_same_rows(stored, result)
        assert [row.systematic for row in result.rows] == pytest.approx([row.systematic for row in stored.rows])
        assert (result.settings["weights"], bool(result.shift_errors)) == (stored.settings["weights"], name != "trials")
