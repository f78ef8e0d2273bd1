"""Strongly intensive cumulants: against the formula in raw moments, exact distributions, and events of known truth."""

import json
import math
import re
from dataclasses import replace
from itertools import product
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import uproot
from helpers import PROJECT, SAMPLES, assert_same_rows, write_tree
from scipy import stats

import cbwc_hep as cb

FLAT = cb.Selection(multiplicity="east", protons="p", count={"west": "west"}, reference="west")
# Each source makes Poisson numbers of single protons and of pairs of them, so Cₙ = 0.3 + 0.05·2ⁿ.
PER_SOURCE = np.array([0.3 + 0.05 * 2**n for n in range(1, 5)])
FORWARD = ["--multiplicity", "east", "--count", "west=west", "--reference", "west"]


def events(number, seed, west=2.0):
    rng = np.random.default_rng(seed)
    volume = rng.integers(5, 40, number)
    return {
        "volume": volume,
        "east": rng.poisson(0.5 * volume),
        "west": rng.poisson(west * volume),
        "p": rng.poisson(0.3 * volume) + 2 * rng.poisson(0.05 * volume),
        "pbar": rng.poisson(0.1 * volume),
    }


def cumulants(result, field="value", method="intensive", **labels):
    return np.array([getattr(result.get(f"C{n}", method=method, **labels), field) for n in range(1, 5)], float)


def by_raw_moments(x, y, weights):
    """⟨Y⟩ times the derivatives of ⟨X·exp(sX)⟩/⟨Y·exp(sX)⟩, by Leibniz's rule."""
    top, bottom = ([np.average(x**n * z, weights=weights) for n in range(4)] for z in (x, y))
    ratio = []
    for n in range(4):
        ratio.append((top[n] - sum(math.comb(n, k) * ratio[k] * bottom[n - k] for k in range(n))) / bottom[0])
    return bottom[0] * np.array(ratio)


def test_plain_moments_follow_the_formula_in_each_bin_and_so_do_their_errors():
    data = events(400, 1) | {"w": np.random.default_rng(2).uniform(0.5, 2, 400)}
    data["east"] //= 8

    def expected(weights):
        bins = [data["east"] == m for m in np.unique(data["east"])]
        each = [weights[b].sum() * by_raw_moments(1.0 * data["p"][b], data["west"][b], weights[b]) for b in bins]
        return np.sum(each, axis=0) / weights.sum()

    result = cb.analyze(data, selection=replace(FLAT, weights="w"), estimator="moments", min_events=1)
    c = expected(data["w"])
    assert cumulants(result) == pytest.approx(c, rel=1e-9)
    assert result.get("F3/F1", method="intensive").value == pytest.approx((c[2] - 3 * c[1] + 2 * c[0]) / c[0])
    # Each event moves the values by their derivative by its weight.
    moves = np.array([(expected(data["w"] * (1 + 1e-20j * row)).imag / 1e-20) for row in np.eye(400)])
    assert cumulants(result, "error") == pytest.approx(np.linalg.norm(moves, axis=0), rel=1e-6)
    ratio = result.get("C4/C1", method="intensive")
    assert ratio.error == pytest.approx(np.linalg.norm(moves[:, 3] / c[0] - moves[:, 0] * c[3] / c[0] ** 2), rel=1e-6)


@pytest.mark.parametrize("ratios", ["of-averages", "per-bin"])
def test_an_exact_distribution_with_losses_gives_the_cumulants_at_the_mean_volume(ratios):
    rows = []
    for (volume, share), east, west, p, pbar in product({1: 0.5, 2: 0.2, 4: 0.3}.items(), *[range(5)] * 4):
        chances = stats.binom.pmf([east, west, p, pbar], volume, [0.5, 0.3, 0.6 * 0.8, 0.2 * 0.5])
        rows.append((east, west, p, pbar, share * chances.prod()))
    data = dict(zip(["east", "west", "p", "pbar", "w"], np.tile(np.transpose(rows), 30), strict=True))
    selection = replace(FLAT, antiprotons="pbar", proton_efficiency=0.8, antiproton_efficiency=0.5, weights="w")
    result = cb.analyze(data, selection=selection, estimator="moments", min_events=1, order=6, ratios=ratios)

    def of_one_trial(p):
        return np.array([p, p * (1 - p), p * (1 - p) * (1 - 2 * p), p * (1 - p) * (1 - 6 * p * (1 - p))])

    net = 2.1 * (of_one_trial(0.6) + of_one_trial(0.2) * [-1, 1, -1, 1])
    assert cumulants(result, species="proton") == pytest.approx(2.1 * of_one_trial(0.6))
    assert cumulants(result) == pytest.approx(net)
    assert result.get("C2/Skellam", method="intensive").value == pytest.approx(net[1] / (2.1 * 0.8))
    assert result.get("C2", method="cbwc").value > 1.03 * net[1]
    assert result.get("C5", method="intensive").value is None
    assert result.get("C2", species="west", method="intensive").value is None


def test_small_samples_with_a_small_reference_have_no_bias():
    found = {"kstat": [], "moments": []}
    for seed in range(60):
        data = events(3000, seed, west=0.03)
        data["p"] += np.random.default_rng([seed, 1]).poisson(data["volume"])
        data["east"] = np.random.default_rng([seed, 2]).poisson(15 * data["volume"])
        table = cb.fill(data, FLAT)
        for estimator, misses in found.items():
            result = cb.analyze(table, estimator=estimator)
            misses.append((cumulants(result) - data["volume"].mean() * (1 + PER_SOURCE)) / cumulants(result, "error"))
    assert np.abs(np.mean(found["kstat"], axis=0)).max() < 3.5 / math.sqrt(60)
    assert np.std(found["kstat"], axis=0)[1:] == pytest.approx(1, abs=0.3)
    assert np.abs(np.mean(found["moments"], axis=0)).max() > 0.6


@pytest.fixture(scope="module")
def tracks():
    """Events with 3% of pile-up, whose protons and doubly charged particles are lost according to their pt."""
    rng, data = np.random.default_rng(5), events(120_000, 3)
    data["doubly"] = rng.poisson(0.1 * data["volume"])
    second = rng.permutation(120_000)[: 120_000 * 3 // 100]
    single_volume = data["volume"].mean()
    for values in data.values():
        values[: len(second)] += values[second]
    made = data["p"] + data["doubly"]
    is_proton = ak.local_index(ak.unflatten(np.zeros(made.sum()), made)) < data["p"]
    pt = ak.unflatten(rng.random(made.sum()), made)
    seen = ak.unflatten(rng.random(made.sum()), made) < 0.6 + 0.3 * pt
    return data | {"q": ak.where(is_proton, 1, -2)[seen], "pt": pt[seen]}, single_volume


def test_tracks_with_losses_pileup_variations_and_a_scan(tracks):
    data, volume = tracks
    selection = cb.Selection(
        multiplicity="east",
        protons="q == 1 and pt < top",
        count={"west": "west", "Q": "q"},
        define={"top": 1, "eff": "0.6 + 0.3*pt"},
        proton_efficiency="eff",
        count_efficiency={"Q": "eff"},
        reference="west",
        subsamples=80,
        variations={"eff": {"high": {"define": {"eff": "1.05*(0.6 + 0.3*pt)"}}}},
        scan={"top": [0.5]},
    )
    table = cb.fill(data, selection)
    result = cb.analyze(table, pileup=0.03, resamples=100)
    charge = PER_SOURCE + 0.1 * (-2.0) ** np.arange(1, 5)
    for species, truth in (("proton", PER_SOURCE), ("Q", charge)):
        pulls = (cumulants(result, species=species) - volume * truth) / cumulants(result, "error", species=species)
        assert np.abs(pulls).max() < 3.5
    skellam = result.get("C2/Skellam", species="Q", method="intensive")
    assert skellam.value == pytest.approx(charge[1] / (0.4 + 0.4), abs=3.5 * skellam.error)
    assert result.get("C2", method="cbwc").value > volume * PER_SOURCE[1] + 1
    half = result.scan[0.5].get("F2", method="intensive")
    assert half.value == pytest.approx(volume * 0.1 / 4, abs=3.5 * half.error)

    mean = result.get("C1", method="intensive")
    assert mean.systematic == pytest.approx(mean.value * (1 - 1 / 1.05), rel=0.01)
    assert result.shift_errors["eff/high"][mean.key] == pytest.approx(mean.error * (1 - 1 / 1.05), rel=0.5)
    jackknife = cb.analyze(table, pileup=0.03, errors="subsamples")
    assert cumulants(jackknife, "error") == pytest.approx(cumulants(result, "error"), rel=0.5)


def test_every_kind_of_error_agrees_also_in_sparse_bins():
    data = events(20_000, 4)
    data["east"] = np.random.default_rng(1).poisson(30 * data["volume"])
    table = cb.fill(data, replace(FLAT, antiprotons="pbar", subsamples=100))
    delta, *others = (cb.analyze(table, errors=kind, edges=[0, 600]) for kind in ("delta", "bootstrap", "subsamples"))
    assert delta.classes[0].events_joined > 5000
    for other in others:
        errors = [
            [row.error for row in each.rows if row.method == "intensive" and row.error] for each in (delta, other)
        ]
        assert errors[1] == pytest.approx(errors[0], rel=0.25)


def test_trials_and_a_reference_leave_cbwc_as_it_is():
    data, varied = events(5000, 6), {"a": {"x": {"cut": "volume > 6"}}, "b": {"y": {"count": {"west": "west // 2"}}}}
    with pytest.raises(cb.InputError, match="west is a number with a sign"):
        cb.fill(data, replace(FLAT, variations=varied))
    varied["b"]["y"] = {"protons": "pbar"}
    result = cb.analyze(data, selection=replace(FLAT, variations=varied, trials=4))
    values = [
        next(r.value for r in rows if r.key[1:] == ("proton", "intensive", "C2")) for rows in result.variations.values()
    ]
    assert result.get("C2", method="intensive").systematic == pytest.approx(np.std(values))
    plain = cb.analyze(data, selection=replace(FLAT, reference=None))
    assert plain.methods == ["full", "cbwc"]
    assert_same_rows(replace(result, rows=[row for row in result.rows if row.method != "intensive"]), plain)


def particles(number=200):
    rng = np.random.default_rng(0)
    sizes = rng.poisson(30, number)
    pid, eta = rng.choice([211, 2212], sizes.sum()), rng.uniform(-5, 5, sizes.sum())
    tiles = {f"adc_{side}": ak.Array(rng.poisson(2, (number, 8)).tolist()) for side in ("east", "west")}
    numbers = events(number, 0) | {
        "gain": np.ones(number),
        "tracks": sizes,
        "both": ak.Array(rng.poisson(20, (number, 2)).tolist()),
    }
    return {"pid": ak.unflatten(pid, sizes), "eta": ak.unflatten(eta, sizes)} | tiles | numbers


def filled(multiplicity, protons, west, **options):
    selection = cb.Selection(multiplicity=multiplicity, protons=protons, count={"W": west}, reference="W", **options)
    return cb.fill(particles(), selection)


@pytest.mark.parametrize(
    ("multiplicity", "protons", "west", "other"),
    [
        ("west", "p", "west", "the multiplicity both count west"),
        ("floor((east + west)/2)", "p", "west", "the multiplicity both count west"),
        ("gain*west", "p", "west", "the multiplicity"),
        ("east", "p", "west + p", "proton both count p"),
        ("eta < -2", "p", "abs(eta) > 3", "the multiplicity both count the particle in entry 0, track"),
        ("1.1*len(pid[eta > 2])", "p", "eta > 4", "the multiplicity"),
        ("eta < -2", "pid == 2212", "eta > 2", "proton both count the particle"),
        ("tracks", "p", "eta > 2", "the multiplicity both count tracks of"),
        ("sum(adc_west)", "p", "adc_west > 1", "the multiplicity"),
    ],
)
def test_a_reference_with_common_particles_is_refused(multiplicity, protons, west, other):
    with pytest.raises(cb.InputError, match=f"The reference W and {other}"):
        filled(multiplicity, protons, west)


@pytest.mark.parametrize(
    ("multiplicity", "protons", "west"),
    [
        ("eta < -2", "pid == 2212 and abs(eta) < 1", "eta > 2"),
        ("sum(adc_east)", "p", "sum(adc_west)"),
        ("adc_east > 1", "p", "adc_west > 1"),
        ("both[0]", "p", "both[1]"),
        ("gain*east", "p", "floor(gain*west)"),
    ],
)
def test_a_reference_with_its_own_particles_is_taken(multiplicity, protons, west):
    result = cb.analyze(filled(multiplicity, protons, west))
    assert result.get("C2", method="intensive").error > 0
    assert any("intensive" in note for note in result.notes) == ("gain" in west)


def test_what_else_speaks_against_a_reference_is_said():
    assert "proton has particles in common with the multiplicity" in str(filled("eta < 1", "abs(eta) < 1", "eta > 2"))
    assert "The cut reads the reference W" in str(filled("east", "p", "west", cut="west > 30"))
    with pytest.raises(cb.InputError, match="variation eta/wide: The reference W"):
        filled("eta < -2", "p", "eta > 2", variations={"eta": {"wide": {"multiplicity": "eta < 3"}}})
    assert "both read east" in str(filled("floor((east + volume)/2)", "p", "floor((east + west)/2)"))
    with pytest.raises(cb.InputError, match="Count it first"):
        cb.fill(particles(), cb.Selection(multiplicity="east", reference="west", protons="p"))
    data = events(5000, 0)
    for west, why in ((data["east"], "does not vary within a bin"), (data["west"] > 100, "has a mean that is not 10")):
        result = cb.analyze(data | {"west": 1 * west}, selection=FLAT)
        assert result.get("C2", method="intensive").value is None
        assert any(f"intensive is withheld in class all: the reference {why}" in note for note in result.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "west", "count": {"east": "east"}}, "There is no species 'west'. Count it first"),
        ({"reference": "antiproton", "protons": "p", "antiprotons": "pbar"}, "net is made of proton and antiproton"),
        ({"reference": "proton", "protons": "p"}, "the only species"),
    ],
)
def test_a_reference_that_cannot_be_one(options, message):
    with pytest.raises(cb.InputError, match=message):
        cb.Selection(**options)


def test_jobs_and_every_output(cli):
    data = events(6000, 7)
    for name, part in (("a", slice(0, 2500)), ("b", slice(2500, None))):
        write_tree(f"{name}.root", {key: values[part] for key, values in data.items()})
        cli("fill", f"{name}.root", *FORWARD, "--protons", "p", "-o", f"table_{name}.root")
    cli("merge", "table_a.root", "table_b.root", "-o", "table.root")
    outputs = [part for name in ("r.json", "r.csv", "r.root", "r.tex") for part in ("-o", name)]
    printed = cli(
        "analyze", "table.root", "--edges", "0,12", "--reference", "west", *outputs, "--hepdata", "record"
    ).out
    expected = cb.analyze(data, selection=FLAT, edges=[0, 12])
    for name in ("r.json", "r.csv", "r.root"):
        assert_same_rows(cb.Result.load(name), expected)
    row = expected.get("C2", method="intensive", centrality="12+")
    assert f"{row.value:.2f} ± {row.error:.2f}" in printed.partition("Protons, intensive")[2]
    assert f"{row.value:.2f}" in Path("r.tex").read_text().partition("Protons, intensive")[2]
    assert "west, cbwc" not in printed
    with uproot.open("r.root") as file:
        assert file["classes/proton/intensive/C2"].values()[0] == pytest.approx(row.value)
    cli("plot", "record", "-o", "back.json")
    back = cb.Result.load("back.json").get("C2", method="intensive", centrality="12+")
    assert back.value == pytest.approx(row.value, abs=row.error / 10)
    assert "intensive" in cb.plot.centrality(expected).artists

    cli("fill", "b.root", *FORWARD[:4], "--protons", "p", "-o", "plain.root")
    assert "filled without reference" in cli("analyze", "plain.root", *FORWARD, status=2).err
    assert "different references" in cli("merge", "table_a.root", "plain.root", "-o", "x.root", "--force", status=2).err


@pytest.mark.parametrize(
    "toy",
    [
        {"model": cb.Model(k=10, nu=4, mu=30, lam=6, nubar=1, lambar=1)},
        {"model": cb.Model(k=10, nu=4, mu=30, lam=6, baryon_share=0.25)},
        {"model": None, "source": SAMPLES / "pp_urqmd_7.7.root", "volumes": [0] * 10 + [1] * 60},
    ],
)
def test_compare_holds_it_against_the_truth(toy):
    cb.generate(**toy, path="toy.root", events=100_000, seed=1, forward=20)
    selection = cb.Selection(multiplicity="east", count={"west": "west"}, reference="west")
    result = cb.compare("toy.root", selection=selection, percentiles=[0, 20, 60])
    for method in ("full", "cbwc", "intensive"):
        pulls = [row.pull for row in result.rows if (row.species, row.method) == ("proton", method)]
        assert np.abs(pulls).max() < 4
    with uproot.open("toy.root") as file:
        data = file["events"].arrays(library="np")
    assert data["east"].mean() == pytest.approx(20, rel=0.01)
    labels = {"species": "proton", "centrality": "0-20%"}
    for quantity in ("C2", "C4/C1"):
        truth = result.prediction.get(quantity, method="true", **labels).value
        assert result.get(quantity, method="intensive", **labels).expected == truth
    assert result.get("C2", **labels).compared_with(result.get("C2", method="intensive", **labels).expected).pull > 5


def test_forward_multiplicities_leave_a_seeds_events_as_they_are():
    model, trees = cb.Model.preset("39GeV"), []
    for name, forward in (("a.root", None), ("b.root", 50)):
        cb.generate(model, name, events=300, seed=1, tracks=True, pileup=0.1, forward=forward)
        with uproot.open(name) as file:
            trees.append(file["events"].arrays())
            assert json.loads(file["cbwc_hep_toy"])["version"] == (4 if forward else 2)
    assert set(trees[1].fields) - set(trees[0].fields) == {"east", "west"}
    assert all(ak.all(trees[0][name] == trees[1][name]) for name in trees[0].fields)


def test_a_toy_of_format_4_and_a_table_of_format_6_keep_the_reference():
    formats = PROJECT / "tests" / "formats"
    stored = cb.Result.load(formats / "result_v4_intensive.json")
    selection = cb.Selection(multiplicity="east", count={"west": "west"}, reference="west")
    for name in ("toy_v4.root", "table_v6.root"):
        result = cb.compare(formats / name, selection=selection, order=3)
        assert_same_rows(stored, result)
        assert result.get("C2", method="intensive").expected == pytest.approx(4)


@pytest.mark.parametrize("west", ["west", "west + 40", "floor(west/40)", "200 - west"])
def test_a_note_tells_when_the_reference_is_not_proportional(west):
    data = events(100_000, 8)
    result = cb.analyze(data, selection=replace(FLAT, count={"west": west}))
    pull = result.get("C2", method="intensive").compared_with(data["volume"].mean() * PER_SOURCE[1]).pull
    assert any("is not proportional" in note for note in result.notes) == (abs(pull) > 3) == (west != "west")


def test_each_method_has_its_own_systematics_by_source(cli):
    write_tree("events.root", events(5000, 9))
    Path("varied.toml").write_text('systematics = "rms"\nvariations.y.other.count.west = "pbar"')
    options = ["--protons", "p", "--config", "varied.toml", "--quantities", "C2", "-o", "r.tex", "-o", "r.json"]
    printed = cli("analyze", "events.root", *FORWARD, *options).out
    size = cb.Result.load("r.json").get("C2", method="intensive").systematic
    for text, title in ((printed, "protons, intensive, class"), (Path("r.tex").read_text(), "by source for intensive")):
        numbers = map(float, re.findall(r"\d\.\d+", text.partition(title)[2]))
        assert next(numbers) == pytest.approx(size, rel=0.05)
    assert (
        "intensive needs --reference"
        in cli(
            "analyze", "events.root", "--multiplicity", "east", "--protons", "p", "--methods", "intensive", status=2
        ).err
    )
