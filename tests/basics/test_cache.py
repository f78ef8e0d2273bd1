"""No state of the cache changes a result, and long work shows its progress."""

import itertools
import time
from pathlib import Path

import numpy as np
import pytest

from cbwc_hep.basics.cache import remembered
from cbwc_hep.basics.progress import with_progress

NUMBERS = np.arange(1000.0)


@pytest.fixture
def entry(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    remembered("numbers", lambda: NUMBERS)
    (path,) = Path("cbwc_hep").iterdir()
    return path


def test_an_entry_is_used_for_its_own_description_only(entry):
    assert np.array_equal(remembered("numbers", lambda: -NUMBERS), NUMBERS)
    assert np.array_equal(remembered("numbers of a later release", lambda: -NUMBERS), -NUMBERS)


def test_no_damage_changes_the_numbers(entry):
    sound = entry.read_bytes()
    for place in range(0, len(sound), 7):
        for damaged in (sound[:place], sound[:place] + bytes([sound[place] ^ 0x55]) + sound[place + 1 :]):
            entry.write_bytes(damaged)
            assert np.array_equal(remembered("numbers", lambda: NUMBERS), NUMBERS)


def test_a_cache_that_cannot_be_written_is_passed_over(entry, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(entry.resolve()))  # A file in a folder's place stops root too.
    assert np.array_equal(remembered("numbers", lambda: NUMBERS), NUMBERS)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_slow_work_shows_a_bar_in_a_terminal_only(monkeypatch, capsys, is_terminal):
    monkeypatch.setenv("TTY_COMPATIBLE", str(int(is_terminal)))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(time, "monotonic", itertools.count().__next__)  # Every step takes a second.
    steps = [inner for _ in with_progress(range(4), "Outer") for inner in with_progress("ab", "Inner")]
    shown = capsys.readouterr().err
    assert steps == list("abababab")
    assert ("Outer" in shown and "75%" in shown) if is_terminal else shown == ""
    assert "Inner" not in shown
