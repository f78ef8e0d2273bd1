"""Bad files, passing faults and interruptions."""

import errno
import multiprocessing
import os
import shutil
import signal
import sys
import time
from multiprocessing.connection import Connection
from pathlib import Path
from pkgutil import resolve_name
from uuid import UUID

import numpy as np
import pytest
import uproot
from helpers import damage_basket, write_tree

import cbwc_hep as cb
from cbwc_hep.counting import fill as filling
from cbwc_hep.counting.workers import checkpoints, executors, pieces
from cbwc_hep.reading.trees.ttree import TTreeReader

DAMAGE = {
    "truncated": lambda path: Path(path).write_bytes(Path(path).read_bytes()[:-2000]),
    "late basket": damage_basket,
    "empty": lambda path: Path(path).write_bytes(b""),
    "not ROOT": lambda path: Path(path).write_text("<html>404</html>"),
}


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(filling, "PIECE_BYTES", 5_000)
    monkeypatch.setattr(filling, "_SMALLEST_PIECE_BYTES", 1)


@pytest.fixture
def entries_read(monkeypatch):
    """The sizes of the chunks that are read from here on."""
    sizes, original = [], TTreeReader.read

    def read(self, path, start, stop):
        sizes.extend([stop - start] * (path == "multiplicity"))
        return original(self, path, start, stop)

    monkeypatch.setattr(TTreeReader, "read", read)
    return sizes


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("workers", [1, 2])
def test_a_bad_file_stops_the_run_or_is_left_out_whole(runs, cli, small_pieces, damage, workers):
    DAMAGE[damage]("run1.root")
    assert "run1.root" in cli("analyze", "run*.root", "--workers", workers, "-o", "out.json", status=2).err
    assert not Path("out.json").exists()
    cli("fill", "run*.root", "--skip-bad-files", "--workers", workers, "-o", "table.root")
    assert cb.CountTable.load("table.root") == cb.fill("run[02].root")
    assert "Left out run1.root" in cli("analyze", "table.root", "-o", "out.json").err
    assert [each["path"] for each in cb.Result.load("out.json").settings["skipped_files"]] == ["run1.root"]


def test_a_damaged_list_of_rntuple_pages_is_caught():
    cb.generate(cb.Model.preset("LHC"), "toy.root", events=100, seed=1, format="rntuple")
    with uproot.open("toy.root") as file:
        place = file["events"].footer.cluster_group_records[0].page_list_link.locator
    data = bytearray(Path("toy.root").read_bytes())
    data[place.offset + place.num_bytes - 1] ^= 1
    Path("toy.root").write_bytes(data)
    with pytest.raises(cb.BadFileError, match="list of pages"):
        cb.fill("toy.root")


def test_skipping_hides_neither_bad_options_nor_the_loss_of_every_file(runs):
    with pytest.raises(cb.InputError, match="no branch 'vz'"):
        cb.fill("run*.root", cb.Selection(cut="vz < 1"), skip_bad_files=True)
    damage_basket("run0.root")
    with pytest.raises(cb.InputError, match="No input could be read"):
        cb.fill("run0.root", skip_bad_files=True)


@pytest.mark.parametrize("skip", [False, True])
def test_resume_after_a_failure(runs, cli, small_pieces, entries_read, skip):
    shutil.copy("run1.root", "spare")
    damage_basket("run1.root")
    assert "--resume" in cli("fill", "run*.root", "-o", "table.root", status=2).err
    assert not Path("table.root").exists()
    with pytest.raises(cb.InputError, match="unfinished"):
        cb.CountTable.load("table.root.partial")
    assert "another selection" in cli("fill", "run*.root", "-o", "table.root", "--resume", "--cut", "1", status=2).err
    assert "no longer among" in cli("fill", "run2.root", "-o", "table.root", "--resume", status=2).err
    if not skip:
        shutil.copy("spare", "run1.root")
    entries_read.clear()
    cli("fill", "run*.root", "-o", "table.root", "--resume", *["--skip-bad-files"] * skip)
    assert 3000 < sum(entries_read) < 6000
    assert cb.CountTable.load("table.root") == (cb.fill("run[02].root") if skip else runs)
    assert not Path("table.root.partial").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_the_middle_of_the_bookkeeping_loses_nothing(
    runs, cli, small_pieces, entries_read, monkeypatch, number
):
    original, calls = checkpoints.Ledger.add, []

    def add(self, *arguments):
        calls.append(1)
        if len(calls) == 4:
            os.kill(os.getpid(), number)
        original(self, *arguments)

    monkeypatch.setattr(checkpoints.Ledger, "add", add)
    assert "Interrupted" in cli("fill", "run*.root", "-o", "table.root", status=1).err
    cli("fill", "run*.root", "-o", "table.root", "--resume")
    assert sum(entries_read) == 9000
    assert cb.CountTable.load("table.root") == runs


@pytest.mark.skipif(sys.platform != "linux", reason="the workers must be forked to inherit the patch")
@pytest.mark.parametrize(("victim", "message"), [("parent", "Interrupted"), ("worker", "worker process died")])
def test_stuck_or_dead_workers_end_the_run_and_keep_its_work(runs, cli, monkeypatch, victim, message):
    original = pieces.Job._count

    def count(self, piece):
        while piece.file.path == "run2.root":
            if Path("table.root.partial").exists():
                os.kill(*(os.getppid(), signal.SIGINT) if victim == "parent" else (os.getpid(), signal.SIGKILL))
                signal.pause()
            time.sleep(0.01)
        return original(self, piece)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "CHECKPOINT_SECONDS", 0)
        patch.setattr(pieces.Job, "_count", count)
        assert message in cli("fill", "run*.root", "-o", "table.root", "--workers", 2, status=1).err
    assert not multiprocessing.active_children()
    assert cb.fill("run*.root", output="table.root", resume=True) == runs


@pytest.mark.skipif(sys.platform != "linux", reason="the workers must be forked to inherit the patch")
def test_a_worker_that_dies_while_it_sends_its_table_ends_the_run(runs, cli, monkeypatch):
    parent, send = os.getpid(), Connection._send

    def send_half(self, data, *rest):
        if os.getpid() == parent:
            return send(self, data, *rest)
        send(self, data[: len(data) // 2 + 3], *rest)
        os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(Connection, "_send", send_half)
    monkeypatch.setattr(executors, "WATCH_SECONDS", 0.05)
    assert "worker process died" in cli("fill", "run*.root", "-o", "table.root", "--workers", 2, status=1).err
    assert not multiprocessing.active_children()


def test_a_long_run_keeps_a_checkpoint_for_a_kill_that_cannot_be_caught(runs, monkeypatch):
    monkeypatch.setattr(checkpoints, "CHECKPOINT_SECONDS", 0)
    seen, original = [], pieces.Job.run
    monkeypatch.setattr(
        pieces.Job, "run", lambda *args: seen.append(Path("t.root.partial").exists()) or original(*args)
    )
    cb.fill("run*.root", output="t.root")
    assert seen == [False, True, True]


def test_outputs_are_checked_before_reading_and_never_replace_an_input(runs, cli, entries_read):
    before = Path("run1.root").read_bytes()
    for command, output, message in [
        ("fill", "run1.root", "also an input"),
        ("analyze", "./run1.root", "also an input"),
        ("merge", "run1.root", "also an input"),
        ("fill", "missing/table.root", "does not exist"),
        ("fill", "table.json", "must end in .root"),
        ("analyze", "result.txt", "must end in .json"),
    ]:
        assert message in cli(command, "run*.root", "-o", output, status=2).err
    assert "from 1 to 8" in cli("analyze", "run*.root", "--order", "99", status=2).err
    assert not entries_read
    assert Path("run1.root").read_bytes() == before


@pytest.mark.parametrize(
    "fault", [MemoryError(), OSError(errno.EIO, "Input/output error"), OSError(errno.ESTALE, "Stale")]
)
@pytest.mark.parametrize("place", ["uproot.open", "uproot.behaviors.TBranch.TBranch.basket"])
def test_a_passing_fault_is_no_bad_file(runs, monkeypatch, fault, place):
    original = resolve_name(place)

    def failing(first, *arguments, **options):
        if "run1" in str(first.file.file_path if hasattr(first, "file") else first.name):
            raise fault
        return original(first, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(place, failing)
        with pytest.raises(cb.InputError, match="memory to read run1.root|run1.root cannot be read just now"):
            cb.fill("run*.root", skip_bad_files=True, output="table.root")
    assert cb.fill("run*.root", skip_bad_files=True, output="table.root", resume=True) == runs


def test_a_jobs_output_without_the_tree_can_be_skipped(runs):
    with uproot.recreate("run3.root") as file:
        file["log"] = "the job failed"
    with pytest.raises(cb.BadFileError, match="run3.root") as refusal:
        cb.fill("run?.root")
    assert "corrupt" not in str(refusal.value)
    assert cb.fill("run?.root", skip_bad_files=True) == runs


def test_files_that_share_a_uuid_resume_apart():
    counts = np.random.default_rng(1).poisson(9, (3, 2, 3000)).astype("i4")
    for i, (m, n) in enumerate(counts):
        write_tree(f"run{i}.root", {"multiplicity": m, "n_protons": n}, baskets=3, uuid_function=lambda: UUID(int=7))
    sound = Path("run2.root").read_bytes()
    damage_basket("run2.root")
    with pytest.raises(cb.BadFileError):
        cb.fill("run?.root", output="table.root")
    Path("run2.root").write_bytes(sound)
    whole = cb.fill("run?.root", output="table.root", resume=True)
    assert whole == cb.CountTable.from_arrays(*counts.swapaxes(0, 1).reshape(2, -1))
    Path("copy.root").write_bytes(sound)
    with pytest.raises(cb.InputError, match="counted twice"):
        cb.fill(["table.root", "copy.root"])


def test_the_compression_of_root_3_is_not_damage(runs):
    Path("old.root").write_bytes(Path("run0.root").read_bytes().replace(b"ZL\x08", b"CS\x08"))
    with pytest.raises(cb.InputError, match="compression of ROOT 3"):
        cb.fill(["run1.root", "old.root"], skip_bad_files=True)
