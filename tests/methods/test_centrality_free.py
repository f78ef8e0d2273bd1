"""The fit of P(N) over all events, on distributions whose cumulants at a fixed volume are known."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SAMPLES, write_tree
from scipy import optimize, stats

import cbwc_hep as cb

METHOD = "centrality-free"
SELECTION = cb.Selection(multiplicity="m", protons="p", volume="volume")
NUCLEI = {"system": "Au+Au", "energy": 7.7}
# Two baryons in each collision, of which a fifth are counted.
RATIOS = {"C2/C1": 0.8, "C3/C2": 0.6, "C4/C2": 0.04}


def events(seed=1, number=200_000, share=lambda volume: 0.2):
    rng = np.random.default_rng(seed)
    volume = np.ceil(100 * rng.random(number) ** 2).astype(int)
    protons = rng.binomial(2 * volume, share(volume))
    return {"volume": volume, "p": protons, "m": rng.poisson(2 * volume) + rng.binomial(protons, 0.5)}


def diagnosed(data, selection=SELECTION, **options):
    return cb.diagnose(data, selection=selection, centrality_free=True, resamples=2, **{"edges": [60, 160]} | options)


def rows_of(result, quantity):
    return result.select(quantity, species="proton", method=METHOD)


def assert_covers(result, truths):
    for quantity, truth in truths.items():
        for row, expected in zip(rows_of(result, quantity), np.broadcast_to(truth, 2), strict=True):
            assert abs(row.value - expected) < 3 * np.hypot(row.error, row.systematic)


def test_it_finds_the_maximum_of_the_likelihood_and_its_curvature():
    """P(N | V) here comes from Panjer's recursion, with no Fourier transform and no derivatives."""
    data = events()
    shares, counts = np.bincount(data["volume"]) / len(data["p"]), np.bincount(data["p"])
    top = np.flatnonzero(np.cumsum(counts[::-1])[::-1] >= 60)[-1]

    def cost(factorial):
        series = np.polynomial.Polynomial([0, *(factorial / [1, 2, 6, 24])])(np.polynomial.Polynomial([-1, 1]))
        a = np.outer(series.coef, np.arange(len(shares)))
        p = [np.exp(a[0])]
        for n in range(1, top):
            p.append(sum(k * a[k] * p[n - k] for k in range(1, min(n, 4) + 1)) / n)
        chances = np.array(p) @ shares
        return -counts[:top] @ np.log(chances) - counts[top:].sum() * np.log(1 - chances.sum())

    result, volume = diagnosed(data), data["volume"][data["m"] >= 160].mean()
    found, errors = (
        np.array([getattr(rows_of(result, f"F{k}")[0], name) for k in (1, 2, 3, 4)]) for name in ("value", "error")
    )
    best = optimize.minimize(lambda x: cost((found + x * errors) / volume), np.zeros(4), method="Nelder-Mead")
    assert np.abs(best.x).max() < 0.3  # The tails are binned differently.
    covariance = result.covariances["160+", "proton", METHOD]
    to_factorial = np.array([[1, 0, 0, 0], [-1, 1, 0, 0], [2, -3, 1, 0], [-6, 11, -6, 1]])
    for step in (to_factorial @ np.linalg.cholesky(covariance)).T:
        rise = (cost((found + step) / volume) + cost((found - step) / volume)) / 2 - cost(found / volume)
        assert rise == pytest.approx(0.5, rel=0.2)


def test_true_volumes_and_a_constant_efficiency():
    data = events(2)
    data["p"] = np.random.default_rng(3).binomial(data["p"], 0.8)
    result = diagnosed(data, proton_efficiency=0.8, order=5)
    volumes = [data["volume"][inside].mean() for inside in (data["m"] >= 160, (data["m"] >= 60) & (data["m"] < 160))]
    assert_covers(result, RATIOS | {"C1": 0.4 * np.array(volumes)})
    assert rows_of(result, "C2/C1")[0].value == pytest.approx(0.8, abs=0.04)
    assert rows_of(result, "C5")[0].value is None


def test_a_yield_that_bends_takes_a_higher_degree():
    data = events(4, share=lambda volume: 0.15 + volume / 1000)
    result = diagnosed(data)
    assert any("of degree 1" in note for note in result.notes)
    volumes = np.array(
        [data["volume"][data["m"] >= 160].mean(), data["volume"][(data["m"] >= 60) & (data["m"] < 160)].mean()]
    )
    assert_covers(result, {"C2/C1": 0.85 - volumes / 1000})


def test_the_glauber_model_and_a_trigger(cli):
    source = SAMPLES / "pp_urqmd_7.7.root"
    exact = cb.predict(None, source=source, edges=[5, 100, 200], **NUCLEI)
    m, p, _, count = cb.sample(None, source=source, events=300_000, seed=1, **NUCLEI).to_columns().values()
    count = np.random.default_rng(1).binomial(count, stats.logistic.cdf(m, 10, 2))
    write_tree("events.root", {"multiplicity": np.repeat(m, count), "n_protons": np.repeat(p, count)})
    options = ["--system", "Au+Au", "--energy", 7.7, "--edges", "5,100,200", "--resamples", 2, "-o", "r.json"]
    printed = cli("diagnose", "events.root", "--centrality-free", *options).out
    result = cb.Result.load("r.json")
    for quantity in ("C1", *RATIOS):
        central, _, peripheral = rows_of(result, quantity)
        truth = exact.select(quantity, species="proton", method="true")[0].value
        assert abs(central.value - truth) < 3 * np.hypot(central.error, central.systematic)
        assert central.systematic > central.error
        assert peripheral.value is None
    assert any("5-99 lies where the trigger may lose events" in note for note in result.notes)
    assert "Protons, centrality-free" in printed


@pytest.mark.parametrize(
    ("change", "options", "why"),
    [
        ({"cut": "m < 150"}, {"edges": [60]}, "P(M) ends sharply"),
        ({"cut": "m > 170"}, {}, "too few filled bins above N ="),
        ({"protons": "p + (p > 20 ? 1 : 0)"}, {}, "the fit of P(N) is poor"),
        ({"weights": "volume"}, {}, "no weights or pile-up"),
        ({}, {"pileup": 0.001}, "no weights or pile-up"),
        ({"proton_efficiency": "0.9 - m/2000"}, {}, "at most a constant efficiency"),
        ({"proton_efficiency": "0.9 - volume/2000"}, {}, "at most a constant efficiency"),
        ({"protons": None, "net": "p"}, {}, "takes a number of particles"),
        ({"protons": None, "count": {"K": "p"}}, {}, "Give this count as --protons"),
    ],
)
def test_where_it_does_not_hold_there_is_no_value(change, options, why):
    result = diagnosed(events(number=30_000), replace(SELECTION, **change), **options)
    assert {row.value for row in result.rows if row.method == METHOD} == {None}
    assert any(why in note for note in result.notes if note.startswith(f"{METHOD} is withheld"))


def test_it_runs_only_when_asked_and_needs_volumes(cli):
    data = events(number=2000)
    assert METHOD not in cb.diagnose(data, selection=SELECTION, resamples=2).methods
    with pytest.raises(cb.InputError, match="needs the distribution of the volume"):
        diagnosed(data, replace(SELECTION, volume=None))
    write_tree("events.root", data)
    with open("analysis.toml", "w") as config:
        config.write('multiplicity = "m"\nprotons = "p"\ncentrality_free = true\n')
    assert "Give --system" in cli("diagnose", "events.root", "--config", "analysis.toml", status=2).err
    assert "Protons" in cli("analyze", "events.root", "--config", "analysis.toml").out


def test_the_uncertainty_holds_what_an_unknown_trigger_does():
    """The trigger keeps a peripheral event for its protons' pions, which distorts P(N | V) too little for χ²."""
    data = events(5, 500_000)
    is_recorded = np.random.default_rng(6).random(500_000) < stats.logistic.cdf(data["m"], 6, 1.5)
    result = diagnosed({name: values[is_recorded] for name, values in data.items()}, edges=[80, 160])
    for row in rows_of(result, "C2/C1"):
        assert 2 * row.error < abs(row.value - 0.8) < row.systematic


def test_a_yield_that_no_polynomial_follows_widens_the_uncertainty_of_its_class():
    rng, data = np.random.default_rng(2), events(7, 60_000)
    data["p"] = rng.poisson(0.3 * data["volume"]) + 3 * rng.poisson(0.01 * data["volume"] * (data["volume"] < 5))
    data["m"] = rng.poisson(2 * data["volume"])
    result = diagnosed(data, edges=[0, 8])
    row, measured = rows_of(result, "C1")[1], result.select("C1")[1]
    assert row.systematic >= abs(row.value - measured.value) > 0


def test_empty_classes_and_another_species_efficiency():
    data = events(number=30_000)
    assert {row.value for row in diagnosed(data, edges=[900]).rows if row.method == METHOD} == {None}
    both = replace(SELECTION, antiprotons="volume % 2", antiproton_efficiency="0.9 - m/2000")
    assert rows_of(diagnosed(data, both), "C2") == rows_of(diagnosed(data), "C2")
