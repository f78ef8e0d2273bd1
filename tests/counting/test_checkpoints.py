"""A checkpoint is never taken for what it is not, never replaced in silence, and never overlooked."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import uproot
from helpers import damage_basket, needs, run_root, write_tree

import cbwc_hep as cb
from cbwc_hep.counting import fill as filling
from cbwc_hep.counting.workers import pieces


def stop_a_fill(first, output="table.root"):
    """Leave a checkpoint that holds the file ``first``. The file after it is then mended."""
    sound = Path("run2.root").read_bytes()
    damage_basket("run2.root")
    with pytest.raises(cb.BadFileError):
        cb.fill([first, "run2.root"], output=output)
    Path("run2.root").write_bytes(sound)


def assert_counted_anew(first, capsys):
    assert cb.fill([first, "run2.root"], output="table.root", resume=True) == cb.fill([first, "run2.root"])
    assert (
        f"{first} may have changed since the checkpoint was written. The fill starts afresh" in capsys.readouterr().err
    )
    assert [path.name for path in Path().glob("table.root*")] == ["table.root"]


def test_a_replaced_file_is_counted_anew(runs, capsys):
    stop_a_fill("run0.root")
    shutil.copy("run1.root", "run0.root")
    assert_counted_anew("run0.root", capsys)


def test_a_tree_that_its_job_goes_on_filling_is_counted_anew(runs, capsys):
    counts = dict.fromkeys(("multiplicity", "n_protons", "n_antiprotons"), np.arange(50, dtype="i4"))
    with uproot.recreate("growing.root") as file:
        tree = file.mktree("events", dict.fromkeys(counts, "i4"))
        tree.extend(counts)
        stop_a_fill("growing.root")
        tree.extend(counts)
    assert_counted_anew("growing.root", capsys)
    assert cb.CountTable.load("table.root").events == 3100


@needs("ROOT")
def test_a_tree_that_root_has_extended_is_counted_anew(runs, capsys):
    stop_a_fill("run0.root")
    run_root("""void make() {
      TFile file("run0.root", "UPDATE"); auto tree = file.Get<TTree>("events"); int n = 3;
      for (auto name : {"multiplicity", "n_protons", "n_antiprotons"}) tree->SetBranchAddress(name, &n);
      tree->Fill(); tree->Write();
    }""")
    assert_counted_anew("run0.root", capsys)
    assert cb.CountTable.load("table.root").events == 6001


def test_a_text_file_that_changed_near_its_end_is_counted_anew(runs, capsys):
    def write(last):
        events = [
            f"{n} 1 1 0.5 1 1 1 0 1 0\n{pid} 0.6 0 0 0.938 0 0 0 1\n" for n, pid in enumerate([2212] * 3000 + [last])
        ]
        Path("ampt.dat").write_text("".join(events))

    write(2212)
    Path("late.dat").write_text("1 1 2 0.5 1 1 1 0 1 0\n211 0.6 0 0 0.14 0 0 0 1\n")
    with pytest.raises(cb.BadFileError):
        cb.fill(["ampt.dat", "late.dat"], output="table.root")
    write(2112)
    assert cb.fill("ampt.dat", output="table.root", resume=True).to_columns()["count"].tolist() == [1, 3000]
    assert "may have changed" in capsys.readouterr().err


def test_a_file_that_grows_between_two_pieces_stops_the_run(monkeypatch):
    def write(entries):
        write_tree("run.root", dict.fromkeys(("multiplicity", "n_protons"), np.arange(entries)), baskets=8)

    write(4000)
    original = pieces.Job.run
    monkeypatch.setattr(filling, "PIECE_BYTES", 5_000)
    monkeypatch.setattr(filling, "_SMALLEST_PIECE_BYTES", 1)
    monkeypatch.setattr(pieces.Job, "run", lambda *arguments: (original(*arguments), write(5000))[0])
    with pytest.raises(cb.InputError, match="changed while it was read"):
        cb.fill("run.root", skip_bad_files=True)


def test_a_fill_without_resume_sets_the_checkpoint_aside(runs, cli):
    stop_a_fill("run0.root")
    kept = Path("table.root.partial").read_bytes()
    Path("empty.root").touch()
    assert "--resume is not given" in cli("fill", "run1.root", "empty.root", "-o", "table.root", status=2).err
    assert Path("table.root.partial.1").read_bytes() == kept
    cli("fill", "run1.root", "-o", "table.root")
    assert Path("table.root.partial.1").read_bytes() == kept
    cli("fill", "run*.root", "-o", "table.root")
    assert cb.CountTable.load("table.root") == runs
    assert [path.name for path in Path().glob("table.root*")] == ["table.root"]


@pytest.mark.parametrize(
    ("finished", "unfinished"), [("jobs/t1.root", "jobs/t2.root"), ("jobs/1/t.root", "jobs/2/t.root")]
)
def test_a_sum_of_tables_names_the_unfinished_jobs_beside_them(runs, cli, finished, unfinished):
    for path in (finished, unfinished):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
    cb.fill("run1.root", output=finished)
    stop_a_fill("run0.root", unfinished)
    note = f"Unfinished jobs were left out when the tables beside them were added: {unfinished}.partial."
    assert note in cli("merge", "jobs", "-o", "all.root").err
    assert note in cli("analyze", "jobs", "--order", 1).err
    assert note in cb.analyze("all.root", order=1).notes
    assert note not in cb.CountTable.load(finished).notes
    cb.fill(["run0.root", "run2.root"], output=unfinished, resume=True)
    assert "Unfinished" not in cli("merge", "jobs", "-o", "all.root").err


def test_events_beside_a_checkpoint_get_no_such_note(runs):
    stop_a_fill("run0.root")
    assert cb.fill("run*.root").notes == []


@pytest.mark.parametrize("command", ["merge", "fill"])
def test_a_forgotten_output_name_does_not_cost_the_first_table(runs, cli, command):
    first, *_ = [cb.fill(f"run{number}.root", output=f"t{number}.root") for number in range(3)]
    assert "output missing" in cli(command, "-o", "t0.root", "t1.root", "t2.root", status=2).err
    assert cb.CountTable.load("t0.root") == first
    for _ in range(2):
        cli(command, "-o", "t.root", "t0.root", "t1.root", "t2.root")
    assert cb.CountTable.load("t.root") == runs
