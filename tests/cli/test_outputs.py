"""No output replaces data, and a failure to write one does not lose what was read."""

import errno
import re
from pathlib import Path

import pytest
import uproot

import cbwc_hep as cb
from cbwc_hep.cli import steps
from cbwc_hep.counting.workers import checkpoints

WRITERS = {
    "table": ["fill run1.root -o {}", "merge table.root -o {}"],
    "result": [
        "analyze run1.root --order 1 -o {}",
        "centrality run1.root --percentiles 0,50 -o {}",
        "predict --preset figure1 --order 1 -o {}",
        "plot result.root -o {}",
    ],
    "toy": ["generate {} --preset figure1 --events 10"],
}


@pytest.fixture
def files(runs):
    """A ROOT file of each kind, by its name."""
    table = cb.fill("run2.root", output="table.root")
    cb.analyze(table, order=1).save("result.root")
    cb.generate(cb.Model.preset("LHC"), "toy.root", events=10, seed=1)
    Path("cut_off.root").write_bytes(Path("run0.root").read_bytes()[:3000])
    Path("annotated.root").write_bytes(Path("result.root").read_bytes())
    with uproot.update("annotated.root") as file:
        file["my_fit"] = "a week of work"
    return {name: Path(f"{name}.root").read_bytes() for name in (*WRITERS, "run0", "cut_off", "annotated")}


@pytest.mark.parametrize(("kind", "command"), [(kind, line) for kind, lines in WRITERS.items() for line in lines])
def test_an_output_replaces_only_a_root_file_of_its_own_kind_unless_forced(kind, command, files, cli):
    output = Path("output.root")
    for name, content in files.items():
        output.write_bytes(content)
        if name != kind:
            assert "--force" in cli(*command.format(output).split(), status=2).err
            assert output.read_bytes() == content
    for content, flags in ((files[kind], []), (b"", []), (files["run0"], ["--force"])):
        output.write_bytes(content)
        cli(*command.format(output).split(), *flags)
        assert output.read_bytes() != content


def test_python_keeps_an_event_file_too(runs):
    before = Path("run0.root").read_bytes()
    for save in (runs.save, cb.analyze(runs, order=1).save, lambda path: cb.fill("run1.root", output=path)):
        with pytest.raises(cb.InputError, match="a ROOT file with events"):
            save("run0.root")
    assert Path("run0.root").read_bytes() == before
    runs.save("run0.root", force=True)
    assert cb.CountTable.load("run0.root") == runs


@pytest.fixture
def disk_fills_up(monkeypatch):
    """Once the events have been read, nothing more can be written into the folder ``full``."""
    Path("full").mkdir()
    original = Path.replace

    def replace(self, target):
        if Path(target).parent.name == "full":
            raise OSError(errno.ENOSPC, "No space left on device")
        return original(self, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(checkpoints, "CHECKPOINT_SECONDS", 0)


def rescued(printed):
    return cb.CountTable.load(re.search(r"their table is saved as (.*)\.$", printed.err, re.MULTILINE)[1])


def test_an_output_that_fails_costs_neither_the_numbers_nor_the_others_nor_the_table(runs, cli, disk_fills_up):
    printed = cli("analyze", "run*.root", "--order", 2, "-o", "full/r.json", "-o", "r.csv", status=2)
    assert printed.out == cli("analyze", "run*.root", "--order", 2).out
    assert "Cannot write full/r.json: No space left" in printed.err
    assert cb.Result.load("r.csv").get("C2").value == cb.analyze(runs, order=2).get("C2").value
    assert rescued(printed) == runs
    assert list(Path("full").iterdir()) == []


def test_a_fill_that_cannot_write_goes_on_and_keeps_its_table_elsewhere(runs, cli, disk_fills_up):
    printed = cli("fill", "run*.root", "-o", "full/table.root", status=2)
    assert "No checkpoint could be written" in printed.err
    assert rescued(printed) == runs


def test_an_analysis_that_fails_after_a_long_read_keeps_the_table(runs, cli, monkeypatch):
    assert "saved as" not in cli("analyze", "run*.root", "--baryon-share", "npart", status=2).err
    monkeypatch.setattr(steps, "LONG_READ_SECONDS", 0)
    assert rescued(cli("analyze", "run*.root", "--baryon-share", "npart", status=2)) == runs
