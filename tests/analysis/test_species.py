"""The numbers of any species and of pairs, against definitions that share no code with the package."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement, product
from math import comb, factorial, prod

import awkward as ak
import numpy as np
import pytest
from helpers import SAMPLES, assert_same_rows, reference, shared_file, study, table_of

import cbwc_hep as cb

JOINT = [(i, j) for i in range(5) for j in range(5 - i) if i + j]
PLAIN = {"estimator": "moments", "min_events": 1}


def cumulants_from(moment):
    """The joint cumulants from a function that gives the joint moments, by Smith's recursion."""

    @cache
    def cumulant(i, j):
        if not i:
            lower = sum(comb(j - 1, b - 1) * cumulant(0, b) * moment(0, j - b) for b in range(1, j))
        else:
            parts = [(a, b) for a in range(1, i + 1) for b in range(j + 1) if (a, b) != (i, j)]
            lower = sum(comb(i - 1, a - 1) * comb(j, b) * cumulant(a, b) * moment(i - a, j - b) for a, b in parts)
        return moment(i, j) - lower

    return cumulant


def corrected_cumulants(events, chances=None):
    """Exact cumulants of events that are lists of tracks (a, b, ε).

    Each subset of an event's tracks gets the weight Π 1/ε · Π (1 − 1/ε), over the tracks in it and outside it.
    """
    weights = {}
    for tracks, chance in zip(events, chances or [Fraction(1, len(events))] * len(events), strict=True):
        for taken in product((0, 1), repeat=len(tracks)):
            point = tuple(sum(t * track[n] for t, track in zip(taken, tracks, strict=True)) for n in (0, 1))
            share = prod(1 / e if t else 1 - 1 / e for t, (_, _, e) in zip(taken, tracks, strict=True))
            weights[point] = weights.get(point, 0) + chance * share
    return cumulants_from(lambda i, j: sum(w * x**i * y**j for (x, y), w in weights.items()))


def columns_of(events, multiplicity):
    lists = {name: [[float(track[n]) for track in tracks] for tracks in events] for n, name in enumerate("abe")}
    return lists | {"multiplicity": multiplicity}


BOTH = {"count": {"A": "a", "B": "b"}, "count_efficiency": {"A": "e", "B": "e"}, "correlate": [("A", "B")]}


def test_the_reference_is_met(cli):
    expected = reference("species.json")
    cli("analyze", shared_file("species.root", "cases"), *expected["options"], "-o", "result.csv")
    found = {row.key: row.value for row in cb.Result.load("result.csv").rows}
    assert len(expected["rows"]) == 200
    for *key, value in expected["rows"]:
        assert found[tuple(key)] == pytest.approx(value, rel=1e-9), key


@pytest.mark.parametrize("seed", range(3))
def test_a_tiny_sample_agrees_with_exact_arithmetic(seed):
    rng = np.random.default_rng(seed)
    events = [
        [(int(rng.integers(-2, 3)), int(rng.integers(-3, 2)), Fraction(int(rng.integers(4, 9)), 8)) for _ in range(n)]
        for n in rng.integers(0, 5, 12)
    ]
    result = cb.analyze(table_of(columns_of(events, [3] * 5 + [9] * 7), **BOTH), order=8, **PLAIN)
    whole, low, high = map(corrected_cumulants, (events, events[:5], events[5:]))
    for method, exact in {"full": whole, "cbwc": lambda i, j: (5 * low(i, j) + 7 * high(i, j)) / 12}.items():
        expected = {("A,B", f"C({i},{j})"): exact(i, j) for i, j in JOINT}
        expected |= {("A", f"C{n}"): exact(n, 0) for n in range(1, 9)}
        expected |= {("B", f"C{n}"): exact(0, n) for n in range(1, 9)}
        expected["A,B", "C(1,1)/C(0,2)"] = exact(1, 1) / exact(0, 2)
        baseline = {n: sum(b**n / e for tracks in events for _, b, e in tracks) / 12 for n in range(1, 9)}
        expected |= {("B", f"C{n}/Skellam"): exact(0, n) / baseline[n] for n in (2, 3)}
        for (species, quantity), value in expected.items():
            assert result.get(quantity, species=species, method=method).value == pytest.approx(value, rel=1e-9)
    assert result.baselines["all", "B"] == pytest.approx(list(baseline.values()), rel=1e-12)


def test_the_quantities_of_two_numbers_follow_their_definitions():
    rng = np.random.default_rng(1)
    a = rng.poisson(3, 300)
    b = rng.poisson(2 + a)
    table = table_of({"multiplicity": 0 * a, "a": a, "b": b}, count={"K": "a", "π": "b"}, correlate=["K,π"])
    result = cb.analyze(table, **PLAIN)
    (mean_a, mean_b), ((var_a, cov), (_, var_b)) = (a.mean(), b.mean()), np.cov(a, b, bias=True)
    expected = {
        "rho": np.corrcoef(a, b)[0, 1],
        "nu_dyn": np.mean(a * (a - 1) / mean_a**2 + b * (b - 1) / mean_b**2 - 2 * a * b / mean_a / mean_b),
        "Sigma": np.var(a / mean_a - b / mean_b) / (1 / mean_a + 1 / mean_b),
        "Delta": (var_a / mean_a**2 - var_b / mean_b**2) / (1 / mean_a - 1 / mean_b),
        "C(1,1)/C(2,0)": cov / var_a,
    }
    assert {name: result.get(name).value for name in expected} == pytest.approx(expected, rel=1e-10)
    assert result.get("F2", species="K").value == pytest.approx(var_a - mean_a)
    assert result.covariance(species="K,π")[0, 1] == pytest.approx(cov / 300)


def test_kstat_is_unbiased_over_every_sample_with_losses():
    """Each bin holds one of the samples of four events, so the bins' values can be averaged with their chances."""
    shared, alone = (1, -2, Fraction(3, 4)), (2, 0, Fraction(1, 2))
    made = {(): Fraction(1, 2), (shared,): Fraction(1, 3), (shared, alone): Fraction(1, 6)}
    seen = {}
    for tracks, chance in made.items():
        for taken in product((0, 1), repeat=len(tracks)):
            kept = tuple(track for t, track in zip(taken, tracks, strict=True) if t)
            share = prod(track[2] if t else 1 - track[2] for t, track in zip(taken, tracks, strict=True))
            seen[kept] = seen.get(kept, 0) + chance * share
    samples = list(combinations_with_replacement(seen, 4))
    chances = [24 * prod(seen[e] ** s.count(e) / factorial(s.count(e)) for e in set(s)) for s in samples]
    columns = columns_of([event for sample in samples for event in sample], np.repeat(range(len(samples)), 4))
    bins = cb.analyze(table_of(columns, **BOTH), min_events=4).bins["all"].values
    true = corrected_cumulants([[(a, b, 1) for a, b, _ in tracks] for tracks in made], list(made.values()))
    for i, j in JOINT:
        assert bins["A,B"][f"C({i},{j})"][0] @ np.array(chances, float) == pytest.approx(true(i, j), rel=1e-9)
    assert bins["B"]["C4"][0] @ np.array(chances, float) == pytest.approx(true(0, 4), rel=1e-9)


def renamed(result, names):
    return cb.Result(rows=[replace(row, species=names[row.species]) for row in result.rows if row.species in names])


@pytest.mark.parametrize(
    "options", [{}, {"order": 8, "weights": "1 + M", "bin_width": 3, "edges": [0, 20]}, {"ratios": "per-bin", **PLAIN}]
)
@pytest.mark.parametrize("efficiency", [None, "0.9 - 0.003 * multiplicity", "efficiency"])
def test_protons_are_species_like_any_other(efficiency, options):
    window = "(0.4 < pt < 2 and abs(y) < y_max)"
    count = {"p": f"pid == 2212 and {window}", "q": f"sign(pid) * (abs(pid) == 2212) * {window}"}
    count["again"] = f"sum(pid == 2212 and {window}) - sum(pid == -2212 and {window})"
    corrections = dict.fromkeys(("proton_efficiency", "antiproton_efficiency"), efficiency)
    corrections["count_efficiency"] = dict.fromkeys(count, efficiency) if efficiency else {}
    pairs = [("proton", "antiproton"), ("net", "proton"), ("q", "proton"), ("net", "p")]
    table = cb.fill(SAMPLES / "toy_tracks.root", cb.Selection(count=count, correlate=pairs, **corrections))
    result = cb.analyze(table, **options)
    alike = {"p": "proton", "q": "net", "again": "net", "q,proton": "net,proton", "net,p": "net,proton"}
    for name, twin in alike.items():
        found = renamed(result, {name: twin})
        assert len(found.rows) == len(renamed(result, {twin: twin}).rows)
        assert_same_rows(found, result, rel=1e-7)
    if efficiency != "efficiency" and "order" not in options:
        assert_same_rows(renamed(result, {"mixed": "proton,antiproton"}), result)
        assert result.get("C(1,1)", centrality=result.class_names[0]).species == "mixed"


def test_further_species_leave_the_protons_rows_as_they_are():
    selection = cb.Selection(count={"pions": "multiplicity"}, correlate=[("proton", "pions")])
    plain, richer = (cb.fill(SAMPLES / "toy.root", chosen) for chosen in (None, selection))
    for options in ({}, {"errors": "bootstrap", "resamples": 10, "bin_width": 20}):
        expected, found = (cb.analyze(table, **options).rows for table in (plain, richer))
        assert found[: len(expected)] == expected


def test_the_toys_protons_and_pions_have_the_covariance_of_the_model():
    """A resonance gives both, and the Gamma volume with the relative variance 1/k scales all the means."""
    k, nu, mu, lam = 20, 4, 16, 3
    cb.generate(cb.Model(k=k, nu=nu, mu=mu, lam=lam), "toy.root", events=200_000, seed=1)
    result = cb.analyze(cb.fill("toy.root", cb.Selection(count={"pions": "multiplicity"}, correlate=["proton,pions"])))
    covariance = result.get("C(1,1)", species="proton,pions", method="full")
    assert abs(covariance.value - lam - (nu + lam) * (mu + lam) / k) < 3 * covariance.error < 0.2
    nu_dyn = result.get("nu_dyn", method="full")  # in which the volume cancels
    assert abs(nu_dyn.value + 2 * lam / (nu + lam) / (mu + lam)) < 3 * nu_dyn.error < 0.004
    # Within a bin of the pions' own number, they do not fluctuate.
    assert result.get("C(1,1)", species="proton,pions").value == 0
    assert result.get("rho").value is None


# The charges a and b of each kind of particle, its mean number for each unit of multiplicity, and its efficiency.
KINDS = np.array([[1, 0, 0.10, 0.8], [1, -1, 0.08, 0.7], [0, 1, 0.10, 0.9], [2, -2, 0.01, 0.75], [-1, 0, 0.03, 0.6]])


def lossy_events(rng, events, pileup):
    """Poisson particles whose means are proportional to M, so that each CBWC cumulant is ⟨M⟩·Σ yield·aⁱ·bʲ."""
    multiplicity = rng.integers(5, 25, events)
    multiplicity += rng.integers(5, 25, events) * (rng.random(events) < pileup)
    numbers = rng.poisson(np.outer(multiplicity, KINDS[:, 2] * KINDS[:, 3]))
    a, b, _, e = (np.repeat(np.tile(column, events), numbers.ravel()) for column in KINDS.T)
    tracks = ak.unflatten(ak.zip({"a": a, "b": b, "e": e}), numbers.sum(axis=1))
    return {"multiplicity": multiplicity, **{name: tracks[name] for name in "abe"}}


@pytest.mark.parametrize(
    "options", [{}, {"errors": "bootstrap", "resamples": 60}, {"pileup": 0.03, "resamples": 60}], ids=str
)
def test_pulls_are_standard_normal_with_losses(options):
    rng, (a, b, yields, _) = np.random.default_rng(2), KINDS.T
    exact = {(i, j): 14.5 * yields @ (a**i * b**j) for i, j in JOINT}
    true = {("A,B", f"C({i},{j})"): exact[i, j] for i, j in ((1, 1), (2, 1), (1, 2))}
    true |= {("A,B", "rho"): exact[1, 1] / np.sqrt(exact[2, 0] * exact[0, 2]), ("B", "C2"): exact[0, 2]}
    true |= {("A,B", "C(1,1)/C(0,2)"): exact[1, 1] / exact[0, 2], ("A", "C2/Skellam"): 1, ("A", "C3"): exact[3, 0]}
    pulls = []
    for seed in range(80):
        table = table_of(lossy_events(rng, 8000, options.get("pileup", 0)), **BOTH)
        result = cb.analyze(table, order=3, seed=seed, **options)
        rows = [result.get(quantity, species=species) for species, quantity in true]
        pulls.append([(row.value - value) / row.error for row, value in zip(rows, true.values(), strict=True)])
    assert np.abs(np.mean(pulls, axis=0)).max() < 0.4
    assert np.std(pulls, axis=0) == pytest.approx(1, abs=0.25)


def test_the_errors_of_a_pairs_quantities_are_those_of_a_jackknife():
    rng = np.random.default_rng(3)
    common = rng.poisson(2, 400)
    events = {"multiplicity": 0 * common, "a": common + rng.poisson(1, 400), "b": common + rng.poisson(5, 400)}
    table = table_of(events, count={"A": "a", "B": "b"}, correlate=["A,B"])
    result = cb.analyze(table, order=2, **PLAIN)
    # Each bin of this table lacks one event.
    others = np.concatenate([np.delete(np.arange(400), left_out) for left_out in range(400)])
    events = {"multiplicity": np.repeat(np.arange(400), 399), "a": events["a"][others], "b": events["b"][others]}
    bins = cb.analyze(table_of(events, count={"A": "a", "B": "b"}, correlate=["A,B"]), order=2, **PLAIN).bins["all"]
    for name in ("rho", "nu_dyn", "Sigma", "Delta", "C(1,1)/C(2,0)"):
        assert result.get(name).error == pytest.approx(np.sqrt(399 * bins.values["A,B"][name][0].var()), rel=0.03)


def test_the_reconstructed_particles_give_the_generated_cumulants():
    events = study("hadron_gas.py")["events_of"](np.random.default_rng(1), 30_000)
    count = {"made": "strangeness(pid)", "found": "strangeness(pid) * seen"}
    selection = cb.Selection(multiplicity="forward // 10", count=count, count_efficiency={"found": "eff"})
    result = cb.analyze(cb.CBWCProcessor(selection).process(ak.Array(events)))
    for quantity in ("C1", "C2", "C3", "C4"):
        made, found = (result.get(quantity, species=name) for name in count)
        assert abs(found.value - made.value) < 3 * np.sqrt(found.error**2 - made.error**2)
    assert any("No efficiency is given for protons, antiprotons, made" in note for note in result.notes)
