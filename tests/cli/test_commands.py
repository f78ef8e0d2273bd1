"""The commands, and the config."""

import json
import os
import shlex
from pathlib import Path

import pytest
from helpers import SAMPLES, run_python, shared_file, write_tree

import cbwc_hep as cb

TOY = SAMPLES / "toy.root"


def test_demo(cli):
    out, err = cli("demo", "-o", "demo", "--events", "2e4")
    assert len((out + err).splitlines()) <= 24
    assert err.rstrip().endswith(f"open {Path('demo/index.html')}")
    assert {"toy.root", "result.json", "index.html", "over_truth_proton.png"} <= {
        p.name for p in Path("demo").iterdir()
    }
    rows = [line.split() for line in out.splitlines()[3:]]
    from_formula, from_truth = ([float(row[place]) for row in rows] for place in (-3, -1))
    assert max(map(abs, from_formula)) < 3.5
    assert (from_truth[0] > 10, from_truth[-1] < -10) == (True, True)
    assert f"{from_truth[0]:.0f} errors too high" in err
    assert float(rows[0][1]) == pytest.approx(cb.Result.load("demo/result.json").scan[0].get("C2").value, abs=0.01)


def test_angantyr_needs_no_selection(cli):
    out, err = cli(
        "analyze", shared_file("angantyr_auau_19.6GeV.root"), "--percentiles", "0,10,40,80", "--bin-width", 10
    )
    assert out.count("Net protons") == 1
    assert "n/a" not in out
    assert "760 outside the classes" in out
    assert "pid == 2212 and 0.4 < pt" in err


def test_steps_give_the_same_as_one_run(runs, cli):
    for i in range(3):
        cli("fill", f"run{i}.root", "--cut", "n_protons < 9", "-o", f"table{i}.root")
    cli("merge", "table?.root", "-o", "merged.root")
    options = ["--edges", "0,40", "--order", 6, "--proton-efficiency", 0.8, "--cut", "n_protons<9"]
    for name, inputs in {"a": "run?.root", "b": "table?.root", "c": "merged.root"}.items():
        cli("analyze", inputs, *options, "-o", f"{name}.csv")
    assert Path("a.csv").read_text() == Path("b.csv").read_text() == Path("c.csv").read_text()
    assert "cannot be changed" in cli("analyze", "merged.root", "--cut", "n_protons < 5", status=2).err
    assert "cannot be changed" in cli("analyze", "merged.root", "--pt-max", "1", status=2).err
    assert "cannot be changed" in cli("analyze", "merged.root", "--define", "n_protons=1", status=2).err
    assert "counted twice" in cli("merge", "merged.root", "table0.root", "-o", "twice.root", status=2).err
    assert "Added by force" in cli("analyze", "merged.root", "table0.root", "--force").err


@pytest.mark.parametrize("command", ["fill", "analyze"])
def test_a_list_from_a_pipe_is_read_once(runs, cli, command):
    reader, writer = os.pipe()
    with open(reader), open(writer, "w") as pipe:
        pipe.write(f"{Path.cwd()}/run*.root\n")
        pipe.close()
        assert "9,000" in "".join(cli(command, f"/dev/fd/{reader}", "-o", "out.root"))


def test_generate_predict_compare_and_diagnose(cli):
    model = ["--k", 10, "--nu", 3, "--mu", 12, "--lam", 4]
    cli("generate", "toy.root", "--events", "5e4", "--seed", 1, *model)
    cli("predict", *model, "-o", "formula.json")
    cli("compare", "toy.root", "-o", "compared.json")
    formula, compared = (cb.Result.load(f"{name}.json").get("C2") for name in ("formula", "compared"))
    assert compared.expected == pytest.approx(formula.value) == 7 + 9 / 26 - 1
    assert abs(compared.pull) < 3
    cli("compare", "toy.root", "--lam", 0, "-o", "wrong.json")
    assert cb.Result.load("wrong.json").get("C2").expected == pytest.approx(3 + 9 / 22)
    out = cli("diagnose", "toy.root", "--volume", "volume", "--resamples", 20, "-o", "diagnosis.json").out
    assert "CBWC overcorrects C2/C1 by" in out
    assert "fixed-volume" in cb.Result.load("diagnosis.json").methods


@pytest.mark.parametrize("name", ["toy.root", "toy_tracks.root", "histogram.root", "own.root", "table.root"])
def test_inspect_proposes_a_command_that_works(cli, name):
    write_tree(
        "own.root", {"RefMult3": [4, 5], "nSigmaProton": [[0.1], []], "nProton": [1, 2], "nAntiProton": [0, 1]}, "dir/t"
    )
    cb.fill(TOY, output="table.root")
    command = shlex.split(cli("inspect", name if Path(name).exists() else SAMPLES / name).out.splitlines()[-1])
    assert "Net protons" in cli(*command[1:]).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["analyze"], "Missing INPUT"),
        (["analyze", "nothing.root"], "no file nothing.root"),
        (["analyze", TOY, "--tree", "event"], "Did you mean events"),
        (["analyze", TOY, "--protons", "n_proton"], "Did you mean n_protons"),
        (["analyze", TOY, "--cut", "volume >"], "Cannot read the expression"),
        (["analyze", TOY, "--cut", "volume < 0"], "100,000 failed the cut"),
        (["analyze", TOY, "--protons", "n_antiprotons - n_protons"], "--net"),
        (["analyze", TOY, "--net", "1", "--protons", "1"], "or else only net"),
        (["analyze", TOY, "--edges", "1;2"], "list of numbers"),
        (["analyze", TOY, "--define", "x"], "NAME=VALUE"),
        (["analyze", TOY, "--map", f"e={TOY}:events"], "is a TTree"),
        (["analyze", TOY, "--workers", "0"], "workers must be"),
        (["analyze", SAMPLES / "toy_tracks.root", "--cut", "pt > 1"], "any("),
        (["analyze", SAMPLES / "histogram.root"], "--histogram"),
        (["analyze", SAMPLES / "picodst_mock.root"], "--multiplicity is needed"),
        (["compare", SAMPLES / "histogram.root", "--histogram", "hNetProton"], "stores no model"),
        (["merge", TOY, "-o", "table.root"], "not a saved table"),
        (["predict"], "needs --preset"),
        (["predict", "--preset", "39"], "no preset"),
        (["predict", "--preset", "LHC", "--k", "-1"], "k must be positive"),
        (["predict", "--preset", "LHC", "--order", "1000"], "from 1 to 30"),
        (["predict", "--preset", "LHC", "--k", "1e-9"], "Raise k"),
        (["generate", "toy.root", "--preset", "LHC"], "Missing --events"),
    ],
)
def test_bad_input_gets_a_short_message_and_status_2(cli, arguments, message):
    out, err = cli(*arguments, status=2)
    assert message in err
    assert not out
    assert len(err.splitlines()[-1]) < 400


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_config_as_people_save_it_and_flags_win(runs, cli, encoding):
    Path("settings").mkdir()
    text = """# für die Auswertung
    inputs = ["../run*.root"]
    percentiles = [0, 50]
    bin-width\u00a0= 4
    min_events = "20"
    cut = "n_protons > low and n_protons < high"
    [define]
    low = 1
    high = 5
    """
    Path("settings/a.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    cli("analyze", "--config", "settings/a.toml", "--edges", "30", "--define", "high=9", "-o", "result.json")
    expected = cb.analyze(
        cb.fill("run*.root", cb.Selection(cut="1 < n_protons < 9")), edges=[30], bin_width=4, min_events=20
    )
    assert cb.Result.load("result.json").rows == expected.rows
    assert "does not use percentiles" in cli("fill", "--config", "settings/a.toml", "-o", "table.root").err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bin_widht = 3", "Did you mean bin_width"),
        ("order = true", "order cannot be"),
        ("order = 2.5", "not a whole number"),
        ("estimator = 'mean'", "kstat"),
        ("cut = “volume > 1”", "curly quotes"),
        ("define = 3", "must be a table"),
        ("[define]\na = 1\ncut = 'volume > 1'", "before the first table"),
        ("bin_width = 1\nbin-width = 2", "twice"),
    ],
)
def test_bad_configs(cli, text, message):
    Path("a.toml").write_text(text, encoding="utf-8")
    assert message in cli("analyze", TOY, "--config", "a.toml", status=2).err


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], ["numpy", "uproot", "rich"]),
        (["analyze", str(TOY)], ["matplotlib", "scipy.special", "hist", "particle"]),
    ],
)
def test_heavy_packages_are_imported_only_when_needed(arguments, unwanted):
    program = "import atexit, json, sys; atexit.register(lambda: print(json.dumps(list(sys.modules))))\n"
    modules = json.loads(run_python("-c", f"{program}import cbwc_hep.cli as c; c.main({arguments})").splitlines()[-1])
    assert "click" in modules
    assert not set(unwanted) & set(modules)


def test_a_config_in_python_and_in_an_unreadable_encoding(cli, runs):
    Path("a.toml").write_text('inputs = ["run?.root"]\ncut = "n_protons < 9"\nbin-width = 5\noutput = "r.json"\n')
    cli("analyze", "--config", "a.toml")
    config = cb.load_config("a.toml")
    result = cb.analyze(cb.fill(config.inputs, config.selection), **config.keywords(cb.analyze))
    assert result.rows == cb.Result.load("r.json").rows
    Path("b.toml").write_bytes('label = "Précis"'.encode("utf-32-le"))
    assert "UTF-8" in cli("analyze", "run0.root", "--config", "b.toml", status=2).err


def test_nine_classes_make_one_summary_that_fits_the_terminal(cli, runs, monkeypatch):
    monkeypatch.setenv("COLUMNS", "70")
    classes = ["analyze", "run?.root", "--percentiles", "0,5,10,20,30,40,50,60,70,80"]
    summary = cli(*classes).out.splitlines()
    assert max(len(line) for line in summary if "±" in line) <= 70
    assert sum(line.startswith("Net protons") for line in summary) == 1
    assert cli(*classes, "--long").out.count("Net protons") == 9


def test_an_option_that_is_given_twice(cli):
    toy = SAMPLES / "toy_tracks.root"
    assert "--scan is given 2 times" in cli("analyze", toy, "--scan", "y_max=0.2", "--scan", "pt_max=1", status=2).err
    assert "--cut is given 2 times" in cli("analyze", toy, "--cut", "1", "--cut=0", status=2).err
    assert "--order is given 2 times, and the last" in cli("analyze", toy, "--order", 4, "--order", 1).err
