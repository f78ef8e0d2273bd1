"""Efficiency correction."""

from dataclasses import replace
from itertools import product

import awkward as ak
import hist
import numpy as np
import pytest
import uproot
from helpers import SAMPLES, assert_same_rows, cumulants, study, write_tree
from matplotlib.figure import Figure

import cbwc_hep as cb

PER_TRACK = {"protons": "q > 0", "antiprotons": "q < 0", "proton_efficiency": "eff", "antiproton_efficiency": "eff"}


def track_events(events, mean=4.0, seed=0, multiplicities=3):
    rng = np.random.default_rng(seed)
    sizes = rng.poisson(mean, events)
    q, eff = rng.choice([1, 1, -1], sizes.sum()), rng.uniform(0.4, 1, sizes.sum())
    columns = {"q": ak.unflatten(q, sizes), "eff": ak.unflatten(eff, sizes)}
    return ak.Array(columns | {"multiplicity": rng.integers(0, multiplicities, events)})


def count(events, **options):
    return cb.CBWCProcessor(cb.Selection(**PER_TRACK | options)).process(events)


@pytest.mark.parametrize(("species", "charges"), [("net", (1, -1)), ("proton", (1,)), ("antiproton", (-1,))])
def test_the_formulas_of_nonaka_kitazawa_and_esumi(species, charges):
    events = track_events(400)
    chosen = (events.q == charges[0]) | (events.q == charges[-1])
    a = events.q[chosen] * charges[0]

    def q(r, s):
        return ak.to_numpy(ak.sum(a**r / events.eff[chosen] ** s, axis=1))

    def c(*variables):
        d = [v - v.mean() for v in variables]
        if len(d) == 4:
            return np.mean(d[0] ** 4) - 3 * np.mean(d[0] ** 2) ** 2
        return np.mean(np.prod(d, axis=0)) if len(d) > 1 else variables[0].mean()

    q11, q21, q22, q31, q32, q33 = q(1, 1), q(2, 1), q(2, 2), q(3, 1), q(3, 2), q(3, 3)
    expected = [
        c(q11),
        c(q11, q11) + c(q21) - c(q22),
        c(q11, q11, q11) + 3 * c(q11, q21) - 3 * c(q11, q22) + c(q31) - 3 * c(q32) + 2 * c(q33),
        c(q11, q11, q11, q11) + 6 * c(q11, q11, q21) - 6 * c(q11, q11, q22)
        + 4 * c(q11, q31) + 3 * c(q21, q21) + 3 * c(q22, q22)
        - 12 * c(q11, q32) + 8 * c(q11, q33) - 6 * c(q21, q22)
        + c(q(4, 1)) - 7 * c(q(4, 2)) + 12 * c(q(4, 3)) - 6 * c(q(4, 4)),
    ]  # fmt: skip
    result = cb.analyze(count(events), estimator="moments")
    assert cumulants(result, species=species, method="full") == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("estimator", ["kstat", "moments"])
def test_full_efficiency_changes_nothing_and_all_routes_agree(estimator):
    events = track_events(600)
    options = {"order": 8, "estimator": estimator, "bin_width": 2, "weights": "1 + M"}
    plain = count(events, proton_efficiency=None, antiproton_efficiency=None)
    uncorrected = cb.analyze(plain, **options)
    assert_same_rows(cb.analyze(plain, proton_efficiency=1, antiproton_efficiency=1, **options), uncorrected)
    assert_same_rows(cb.analyze(count(events, define={"eff": "eff * 0 + 1"}), **options), uncorrected)

    afterwards = cb.analyze(plain, proton_efficiency="0.9 - 0.1 * M", antiproton_efficiency=0.6, **options)
    at_fill = count(events, proton_efficiency="0.9 - 0.1 * multiplicity", antiproton_efficiency=0.6)
    per_track = count(events, proton_efficiency="0.9 - 0.1 * multiplicity + 0 * eff", antiproton_efficiency=0.6)
    per_event = count(
        events, protons="sum(q > 0) + 0", proton_efficiency="0.9 - 0.1 * M + 0 * len(q)", antiproton_efficiency=0.6
    )
    for table in (at_fill, per_track, per_event):
        assert_same_rows(cb.analyze(table, **options), afterwards)
    assert "mixed" in afterwards.species
    assert "mixed" not in cb.analyze(per_track).species


def test_corrected_kstats_average_to_the_lossless_ones_over_every_pattern_of_losses():
    true = np.array([[1, 0], [2, 0], [0, 1], [1, 1], [0, 0], [3, 0]])
    owners = [(event, kind) for event, pair in enumerate(true) for kind in (0, 1) for _ in range(pair[kind])]
    efficiency = np.array([(0.7, 0.4)[kind] for _, kind in owners])
    patterns = np.array(list(product([0, 1], repeat=len(owners))))
    seen = np.zeros((len(patterns), *true.shape), int)
    for i, (event, kind) in enumerate(owners):
        seen[:, event, kind] += patterns[:, i]
    table = cb.CountTable.from_arrays(np.arange(len(patterns)).repeat(6), *seen.reshape(-1, 2).T)
    bins = cb.analyze(table, order=6, min_events=6, proton_efficiency=0.7, antiproton_efficiency=0.4).bins["all"].values
    chances = np.prod(np.where(patterns, efficiency, 1 - efficiency), axis=1)
    lossless = cb.analyze(cb.CountTable.from_arrays([0] * 6, *true.T), order=6)
    for species, quantity in [
        ("net", "C6"),
        ("net", "C3"),
        ("proton", "F5"),
        ("mixed", "C(3,2)"),
        ("antiproton", "C2"),
    ]:
        expected = lossless.get(quantity, species=species, method="full").value
        assert bins[species][quantity][0] @ chances == pytest.approx(expected, abs=1e-9)


def test_accumulators_add_save_and_resume(cli):
    events = track_events(3000, multiplicities=20)
    whole = cb.analyze(count(events), order=6)
    for i in range(3):
        write_tree(f"run{i}.root", {name: events[name][i::3] for name in events.fields}, baskets=3)
    selection = cb.Selection(**PER_TRACK)
    assert_same_rows(whole, cb.analyze(cb.fill("run*.root", selection, workers=2, chunk_size=100), order=6))
    with open("run3.root", "w"), pytest.raises(cb.BadFileError):
        cb.fill("run*.root", selection, output="table.root")
    cb.fill("run[012].root", selection, output="table.root", resume=True)
    assert_same_rows(whole, cb.analyze(cb.CountTable.load("table.root"), order=6))
    assert "cannot be changed" in cli("analyze", "table.root", "--proton-efficiency", "0.5", status=2).err


def test_accumulators_stay_accurate_at_a_billion_events_of_100_protons():
    parts = [
        count(track_events(500, mean, seed), antiprotons=None, antiproton_efficiency=None)
        for seed, mean in enumerate((140, 160))
    ]
    small = table = sum(parts)
    for _ in range(20):
        table = table + parts[0] + table + parts[1]
    assert table.events > 10**9
    a, b = (cumulants(cb.analyze(each, order=6, estimator="moments"), 6) for each in (small, table))
    assert b == pytest.approx(a, rel=1e-9)


def test_maps_of_one_two_and_three_dimensions():
    events = track_events(300)
    steps = "eff < 0.7 ? 0.5 : 0.8"
    expected = cb.analyze(count(events, proton_efficiency=steps))
    for dimensions, arguments in enumerate(["eff", "eff, q", "eff, q, multiplicity"], 1):
        axes = [hist.axis.Variable([0, 0.7, 1]), hist.axis.Regular(2, -2, 2), hist.axis.Regular(1, 0, 9)]
        histogram = hist.Hist(*axes[:dimensions])
        histogram.view().T[...] = [0.5, 0.8]
        table = count(events, proton_efficiency=f"Map({arguments})", map={"Map": histogram})
        assert_same_rows(expected, cb.analyze(table))


def test_a_map_in_the_multiplicity_is_saved_with_the_table():
    histogram = hist.Hist.new.Reg(3, 0, 3).Double()
    histogram[...] = [0.9, 0.8, 0.7]
    options = {"antiproton_efficiency": None, "multiplicity": "refmult", "define": {"refmult": "multiplicity"}}
    count(track_events(300), proton_efficiency="e(refmult)", map={"e": histogram}, **options).save("table.root")
    result = cb.analyze(cb.CountTable.load("table.root"))
    assert_same_rows(result, cb.analyze(count(track_events(300), proton_efficiency="0.9 - refmult / 10", **options)))
    assert "antiprotons have no efficiency" in " ".join(result.notes)


def test_bad_efficiencies_give_the_value_and_the_place(toy_table):
    events = {"multiplicity": [1, 2], "q": [[-1], [-1, 1]], "eff": [[0.5], [0.5, 1.25]]}
    with pytest.raises(cb.InputError, match=r"proton_efficiency: The efficiency is 1.25 in entry 1, track 1"):
        count(events)
    narrow = hist.Hist.new.Reg(1, 0, 1).Double().fill([0.5])
    with pytest.raises(cb.InputError, match=r"1.25 is outside the x axis \[0, 1\) of the map e \(entry 1, track 1\)"):
        count(events, proton_efficiency="e(eff)", map={"e": narrow})
    # Tracks that are not selected, and events that are cut, may lie anywhere.
    assert count(events, protons="q > 0 and eff < 1", proton_efficiency="e(eff)", map={"e": narrow}).events == 2
    assert count(events, cut="multiplicity < 2").events == 1
    with pytest.raises(cb.InputError, match="efficiency is 0 at multiplicity 10"):
        cb.analyze(toy_table, proton_efficiency="1 - M / 10")
    with pytest.raises(cb.InputError, match="must lie in"):
        cb.Selection(proton_efficiency=80)
    with pytest.raises(cb.InputError, match="needs the number of protons"):
        cb.analyze(cb.CountTable.from_arrays([1], net=[1]), proton_efficiency=0.5)


@pytest.mark.parametrize("kind", ["constant", "per track"])
def test_corrected_toys_agree_with_the_lossless_prediction(kind):
    compared = study("efficiency_closure.py")["compared"]
    result = compared(kind, 100_000, 1, 6)
    # The tail of the antiprotons is too thinly filled here for their pulls to be normal.
    for species in ("net", "proton"):
        for method in ("full", "cbwc"):
            assert np.abs(cumulants(result, 6, "pull", species=species, method=method)).max() < 4
    uncorrected = compared(kind, 10_000, 1, 2, corrected=False)
    assert uncorrected.get("C2").pull < -10
    assert "lost particles" in " ".join(uncorrected.notes)


def test_a_map_from_a_file_agrees_with_the_stored_efficiency():
    stored = cb.Selection(proton_efficiency="efficiency")
    mapped = replace(stored, proton_efficiency="e(pt, y)", map={"e": f"{SAMPLES}/efficiency_map.root:proton"})
    a, b = (
        cb.analyze(cb.fill(SAMPLES / "toy_tracks.root", each)).get("C1", species="proton") for each in (stored, mapped)
    )
    assert a.value == pytest.approx(b.value, rel=1e-3)


def test_maps_serve_efficiencies_and_weights_on_a_saved_table(cli):
    histogram = hist.Hist.new.Var([0, 400, 900]).Double()
    histogram[...] = [0.9, 0.8]
    with uproot.recreate("maps.root") as file:
        file["h"] = histogram
    table = cb.fill(SAMPLES / "toy.root", cb.Selection(multiplicity="multiplicity + n_protons"), output="table.root")
    options = ["--map", "e=maps.root:h", "--define", "m=multiplicity + n_protons", "--proton-efficiency", "e(m)"]
    cli("analyze", "table.root", *options, "--weights", "1 / e(M)", "--order", 2, "-o", "result.json")
    step = "(M < 400 ? 0.9 : 0.8)"
    result = cb.Result.load("result.json")
    assert_same_rows(result, cb.analyze(table, order=2, proton_efficiency=step, weights=f"1 / {step}"))
    scan = cb.plot.bin_width(result, table, ax=Figure().subplots())
    assert scan.artists["CBWC"].lines[0].get_ydata()[0] == pytest.approx(result.get("C2").value)


def test_another_map_for_a_saved_table_is_applied_or_refused():
    old, new = ({"e": hist.Hist.new.Reg(1, 0, 1000).Double().fill([1], weight=value)} for value in (0.8, 0.4))
    table = cb.fill(SAMPLES / "toy.root", cb.Selection(proton_efficiency="e(M)", map=old), output="table.root")
    expected = cb.analyze(table, proton_efficiency=0.4)
    assert_same_rows(expected, cb.analyze(table, map=new))
    assert_same_rows(expected, cb.analyze(cb.fill("table.root", cb.Selection(map=new))))

    cut = cb.Selection(cut="e(multiplicity) > 0.5", map=old)
    table = cb.fill(SAMPLES / "toy.root", cut, output="table.root")
    assert cb.fill("table.root", cut) == table
    with pytest.raises(cb.InputError, match="the map e"):
        cb.fill("table.root", replace(cut, map=new))
