"""The toy generator."""

import json
from pathlib import Path

import hist
import numpy as np
import pytest
import uproot
from helpers import events_of
from scipy import stats

import cbwc_hep as cb

MODEL = cb.Model(k=8, nu=2, mu=6, lam=1.5, nubar=1, lambar=0.5)


def branch(name, path="toy.root"):
    with uproot.open(path) as file:
        return file["events"][name].array().to_numpy()


def test_events_follow_the_joint_distribution():
    cells = cb.sample(MODEL, events=300_000, seed=1).to_columns()
    seen = cells.pop("count")
    expected = 300_000 * MODEL.probability(**cells)
    dense = expected > 20
    assert stats.chi2.sf(np.sum((seen - expected)[dense] ** 2 / expected[dense]), dense.sum()) > 0.001


@pytest.mark.parametrize("container", ["ttree", "rntuple"])
@pytest.mark.parametrize("tracks", [False, True])
def test_every_form_gives_the_same_counts(container, tracks):
    cb.generate(MODEL, "toy.root", events=5000, seed=7, tracks=tracks, format=container)
    table = cb.fill("toy.root")
    assert table == cb.sample(MODEL, events=5000, seed=7) != cb.sample(MODEL, events=5000, seed=8)
    assert ("pid == 2212" in repr(table)) == tracks
    assert cb.compare(table).settings["model"]["lambar"] == 0.5
    with uproot.open("toy.root") as file:
        assert file.classname_of("events") == {"ttree": "TTree", "rntuple": "ROOT::RNTuple"}[container]
    if tracks:
        assert sum(events_of(cb.fill("toy.root", cb.Selection(y_max=1)), "protons")) > sum(events_of(table, "protons"))


def test_the_seed_is_stored_and_the_same_events_are_not_counted_twice():
    seed = cb.generate(MODEL, "a.root", events=100)
    with uproot.open("a.root") as file:
        assert json.loads(file["cbwc_hep_toy"])["seed"] == seed
    cb.generate(MODEL, "b.root", events=100, seed=seed)
    assert branch("volume", "a.root").tolist() == branch("volume", "b.root").tolist()
    with pytest.raises(cb.InputError, match="counted twice"):
        cb.fill("?.root")


def test_volumes_from_a_histogram():
    with uproot.recreate("glauber.root") as file:
        file["npart"] = hist.Hist.new.Var([0, 100, 200, 400]).Double().fill([50, 50, 50, 300])
    cb.generate(MODEL, "toy.root", events=40_000, seed=1, volumes="glauber.root:npart")
    events, _ = np.histogram(branch("volume") * 112.5, [0, 100, 200, 300, 400.01])
    assert events / 40_000 == pytest.approx([0.75, 0, 0.125, 0.125], abs=0.006)
    with pytest.raises(cb.InputError, match="only for Gamma volumes"):
        cb.compare(cb.fill("toy.root"))
    with pytest.raises(cb.InputError, match="also an input"):
        cb.generate(MODEL, "glauber.root", events=1, volumes="glauber.root:npart")


def test_minimum_bias_volumes_fall_to_a_knee():
    cb.generate(MODEL, "toy.root", events=100_000, seed=1, volumes="minimum-bias")
    volume = branch("volume")
    events, _ = np.histogram(volume, [0, 1, 2, 3, 4, 5])
    assert volume.mean() == pytest.approx(1, abs=0.01)
    assert (np.diff(events) < 0).all()
    assert events[-1] < events[-2] / 100


def test_pairs_widen_the_multiplicity():
    m = np.array(
        events_of(cb.sample(cb.Model(k=np.inf, nu=1, mu=50), events=100_000, seed=1, pair_share=0.3), "multiplicity")
    )
    assert (m.mean(), m.var() / m.mean()) == pytest.approx((50, 1.3), rel=0.015)


def test_a_changed_selection_has_no_stored_model():
    cb.generate(MODEL, "toy.root", events=100, seed=1)
    with pytest.raises(cb.InputError, match="selection changes"):
        cb.compare(cb.fill("toy.root", cb.Selection(cut="volume > 1")))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": 0}, "events must be"),
        ({"seed": -1}, "seed must be"),
        ({"pair_share": 2}, "pair_share"),
        ({"volumes": "glauber"}, "minimum-bias"),
        ({"proton_efficiency": "pt / 2"}, "needs --tracks"),
        ({"proton_efficiency": "pt", "tracks": True}, "at pt = 1"),
        ({"antiproton_efficiency": 0}, "must lie in"),
    ],
)
def test_bad_options_leave_no_file(options, message):
    with pytest.raises(cb.InputError, match=message):
        cb.generate(MODEL, "toy.root", **{"events": 100, "seed": 1} | options)
    assert not list(Path().iterdir())
