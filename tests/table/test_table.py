"""Counting, adding, saving, and histograms."""

import json
import pickle
from collections import Counter
from pathlib import Path

import awkward as ak
import hist
import numpy as np
import pytest
import uproot
from helpers import SAMPLES, events_of, write_tree
from hypothesis import given
from hypothesis import strategies as st

import cbwc_hep as cb
from cbwc_hep.table import cells

COUNT = st.one_of(st.integers(0, 5), st.integers(0, 2**31 - 1))


def as_dict(table):
    *keys, counts = (column.tolist() for column in table.to_columns().values())
    return dict(zip(zip(*keys, strict=True), counts, strict=True))


@given(st.lists(st.tuples(COUNT, COUNT, COUNT), max_size=40), st.integers(0, 40))
def test_tables_count_exactly_in_any_order(events, split):
    a, b = (
        cb.CountTable.from_arrays(*np.array(part, int).reshape(-1, 3).T) for part in (events[:split], events[split:])
    )
    assert as_dict(a + b) == Counter(events)
    assert a + b == sum([b, a]) == pickle.loads(pickle.dumps(a + b))


@pytest.mark.parametrize("number", [127, 128, -128, -129, 2**15 - 1, 2**15, -(2**15) - 1, 2**31 - 1, 2**31])
def test_pickled_cells_keep_numbers_at_the_limits_of_the_narrow_types(number):
    sent = cells.Cells({"net": np.array([number])}, np.array([abs(number)]))
    received = pickle.loads(pickle.dumps(sent))
    assert received == sent
    assert received.counts.dtype == received.columns["net"].dtype == np.int64


def test_the_streaming_counter_survives_growth_and_outliers():
    rng = np.random.default_rng(0)
    counter, expected = cells.Counter(["m", "net"]), Counter()
    for mean in (5, 5, 50, 10**9, 3, 200):
        m, net = rng.poisson(mean, 3000), rng.integers(-mean % 100 - 100, 9, 3000)
        counter.add({"m": m, "net": net})
        expected.update(zip(m.tolist(), net.tolist(), strict=True))
    found = counter.cells()
    assert list(zip(*found.columns.values(), found.counts, strict=True)) == [
        (*k, n) for k, n in sorted(expected.items())
    ]


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (([1, 2], [1, -1]), "-1 in event 1 is negative"),
        (([1, np.nan], [1, 1]), "NaN in event 1"),
        (([1, 2], ak.Array([1, None])), "NaN in event 1"),
        (([1], [1.5]), "not a whole number"),
        (([1], np.array([2**32 - 1], np.uint32)), "limit"),
        (([1, 2], [1]), "lengths differ"),
        (([1], [[1, 2]]), "one number for each event"),
        (([1], ["a"]), "must hold a number"),
        (([1],), "Give protons"),
    ],
)
def test_bad_arrays(arrays, message):
    with pytest.raises(cb.InputError, match=message):
        cb.CountTable.from_arrays(*arrays)


def test_a_fractional_multiplicity_is_floored_with_a_note():
    table = cb.CountTable.from_arrays([1.9, 2.0], [3.0, 4.0])
    assert as_dict(table) == {(1, 3): 1, (2, 4): 1}
    assert "floored" in cb.analyze(table).notes[0]


@pytest.mark.parametrize("arrays", [{"protons": [1, 2], "antiprotons": [0, 5]}, {"net": [-4, 2]}, {"protons": []}])
def test_save_and_load(arrays):
    table = cb.CountTable.from_arrays([10**9, 3][: len(next(iter(arrays.values())))], **arrays)
    table.save("table.root")
    assert cb.CountTable.load("table.root") == table


def test_adding_refuses_repeats_and_other_selections(runs):
    a, b = cb.fill("run0.root"), cb.fill("run[01].root")
    with pytest.raises(cb.InputError, match=r"counted twice.*run0\.root"):
        a + b
    other = cb.fill("run2.root", cb.Selection(cut="n_protons > 2"))
    with pytest.raises(cb.InputError, match=r'run0.root and run2.root .* cut is not set in one and "n_protons > 2"'):
        a + other
    forced = cb.merge([a, b, other], force=True)
    assert forced.events == 9000 + other.events
    assert sum("Added by force" in note for note in forced.notes) == 2
    with pytest.raises(cb.InputError, match="different counts"):
        cb.merge([a, cb.CountTable.from_arrays([1], net=[1])], force=True)
    spelled = [
        cb.fill(f"run{i}.root", cb.Selection(cut=cut))
        for i, cut in enumerate(["1<n_protons<9", "(1.0 < n_protons) && n_protons < 9"])
    ]
    assert len(sum(spelled).inputs) == 2


def rewrite_table(source, target, change):
    with uproot.open(source) as old, uproot.recreate(target) as new:
        for name in old.keys(cycle=False):
            arrays = change(name, old[name].arrays())
            new.mktree(name, {f: "string" if f == "json" else arrays[f].type.content for f in arrays.fields})
            if len(arrays):
                new[name].extend({field: arrays[field] for field in arrays.fields})


def test_a_damaged_or_newer_table_is_refused(toy_table):
    toy_table.save("table.root")
    rewrite_table("table.root", "short.root", lambda name, arrays: arrays[1:] if name == "cells" else arrays)
    with pytest.raises(cb.BadFileError, match=r"short\.root is damaged"):
        cb.CountTable.load("short.root")

    def newer(name, arrays):
        return (
            ak.Array({"json": [json.dumps(json.loads(arrays.json[0]) | {"version": 99})]})
            if name == "parts"
            else arrays
        )

    rewrite_table("table.root", "newer.root", newer)
    with pytest.raises(cb.InputError, match=r"version 99.*Upgrade"):
        cb.CountTable.load("newer.root")
    with pytest.raises(cb.InputError, match="not a saved table"):
        cb.CountTable.load(SAMPLES / "toy.root")


def test_a_failed_save_leaves_the_old_file(toy_table, monkeypatch):
    Path("table.root").write_text("old")

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(uproot.WritableTree, "extend", full_disk)
    with pytest.raises(cb.InputError, match="No space left"):
        toy_table.save("table.root")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"table.root": "old"}


def test_a_table_is_not_saved_over_its_input():
    write_tree("events.root", {"multiplicity": [1], "n_protons": [1]})
    with pytest.raises(cb.InputError, match="also an input"):
        cb.fill("events.root").save("events.root")


def test_hist_round_trip(toy_table):
    histogram = toy_table.to_hist()
    assert cb.CountTable.from_hist(histogram) == toy_table
    assert not cb.CountTable.from_hist(histogram).notes
    assert read_back(histogram) == toy_table
    net = cb.CountTable.from_arrays([3, 9], net=[1, 2])
    assert cb.CountTable.from_hist(net.to_hist()) == net


def read_back(histogram, force=False, **selection):
    with uproot.recreate("histogram.root") as file:
        file["dir/h"] = histogram
    return cb.fill("histogram.root", cb.Selection(histogram="dir/h", **selection), force=force)


@pytest.mark.parametrize("shift", [0, -0.5])
@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize(("name", "values", "low"), [("protons", [2, 3, 3], 0), ("net", [-2, 0, 3], -5)])
def test_th2_conventions(shift, swapped, name, values, low):
    axes = [hist.axis.Regular(100, shift, 100 + shift), hist.axis.Regular(10, low + shift, 10 + low + shift)]
    step = -1 if swapped else 1
    histogram = hist.Hist(*axes[::step]).fill(*[[40, 50, 50], values][::step])
    expected = cb.CountTable.from_arrays([40, 50, 50], **{name: values})
    guessed, named = read_back(histogram), read_back(histogram, **{name: "x" if swapped else "y"})
    assert guessed == named == expected
    assert "axes were taken as" in guessed.notes[0]
    assert not named.notes


def test_axis_titles_decide_over_contents():
    histogram = hist.Hist.new.Reg(99, 0, 99, label="N_{p}").Reg(9, 0, 9, label="RefMult").Double().fill([90], [2])
    assert as_dict(read_back(histogram)) == {(2, 90): 1}


def test_a_th1_gives_only_full():
    table = read_back(hist.Hist.new.Reg(9, 0, 9).Double().fill([1, 2, 6]))
    result = cb.analyze(table, order=2)
    assert (result.methods, result.get("C2").value) == (["full"], pytest.approx(7))
    with pytest.raises(cb.InputError, match="no multiplicity"):
        cb.analyze(table, percentiles=[0, 5])


def test_histograms_that_cannot_be_counted():
    def th1(bins=9, storage="Double"):
        return getattr(hist.Hist.new.Reg(bins, 0, 9), storage)()

    floats = uproot.writing.identify.to_TH1x(
        "h", "", np.array([0, 2**24, 0], ">f4"), 1, 1, 1, 1, 1, None, uproot.writing.identify.to_TAxis("x", "", 1, 0, 1)
    )
    for histogram, message in [
        (th1().fill([1, 20]), "1 events lie in the histogram's underflow or overflow"),
        (th1().fill([1], weight=0.5), "non-integer"),
        (th1(storage="Weight").fill([1, 2], weight=[2, 3]), "not those of plain counts"),
        (th1(bins=3).fill([1]), "exactly one integer"),
        (floats, "saturated"),
    ]:
        with pytest.raises(cb.InputError, match=message):
            read_back(histogram)
    forced = read_back(th1().fill([1, 20]), force=True)
    assert events_of(forced, "protons") == [1]
    assert "left out" in " ".join(forced.notes)
    with pytest.raises(cb.InputError, match="cut needs events"):
        read_back(th1(), cut="x > 1")
