"""The model with conserved baryons: against published values, sums of collisions, the paper's limit and its toys."""

import math

import numpy as np
import pytest
from helpers import cumulants
from scipy import stats

import cbwc_hep as cb

BOTH = cb.Model(k=8, nu=4, mu=12, lam=3, nubar=2, lambar=0.5, baryon_share=0.4, antibaryon_share=0.25)
BINNING = {"edges": [8, 20], "bin_width": 3}


def test_the_reference_values():
    model = cb.Model(k=40, nu=24, lam=16, mu=100, baryon_share=0.2)
    assert model.cumulants(method="true") == pytest.approx([40, 32, 19.2, 1.28], abs=1e-6)
    # These were computed with pions in proportion to the whole baryon number. Ours follow the volume itself.
    assert model.cumulants(method="cbwc") == pytest.approx([40, 35.226, 30.611, 31.388], rel=2e-4)


def assert_same_values(found, expected, rel, small):
    values = {row.key: row.value for row in found.rows}
    for row in expected.rows:
        assert values[row.key] == pytest.approx(row.value, rel=rel, abs=small), row


def test_without_antibaryons_or_other_pions_it_is_a_sum_of_single_baryons():
    model = cb.Model(k=6, nu=3, lam=6, mu=0, baryon_share=0.3)
    volumes = np.diff(stats.gamma(6, scale=30 / 6).cdf(np.arange(-0.5, 400)))
    source = cb.CountTable.from_arrays([0] * 8 + [1] * 2, [0] * 7 + [1] * 3)
    options = {"order": 8, "edges": [3, 9], "bin_width": 2}
    assert_same_values(
        cb.predict(model, **options), cb.predict(None, source=source, volumes=volumes, **options), 1e-6, 1e-6
    )


@pytest.mark.parametrize("k", [0.8, 8, math.inf])
def test_a_small_share_gives_the_papers_formulas(k):
    model = cb.Model(k=k, nu=4, mu=12, lam=3, nubar=2, lambar=0.5)
    found = cb.predict(model, baryon_share=1e-7, order=3, **BINNING)
    assert_same_values(found, cb.predict(model, order=3, **BINNING), 1e-4, 1e-4)


@pytest.mark.parametrize(
    "model",
    [
        BOTH,
        cb.Model(k=30, nu=3, mu=14, lam=3, nubar=3, lambar=3, baryon_share=0.1),
        cb.Model(k=math.inf, nu=1, mu=12, nubar=2, lambar=3, baryon_share=0.6),
    ],
)
def test_toys_agree(model):
    toys = cb.sample(model, events=300_000, seed=1)
    result = cb.compare(toys, **BINNING)
    pulls = np.array([row.pull for row in result.rows if row.pull is not None and "/" not in row.quantity])
    assert np.abs(pulls).max() < 4
    assert pulls.std() < 1.5
    poisson = cb.compare(toys, baryon_share=1e-6, order=2)
    assert poisson.get("C2").pull < -10


def test_the_probabilities_give_the_cumulants():
    m, n = np.ogrid[:110, :45]
    joint = BOTH.probability(multiplicity=m, protons=n)
    assert joint.sum(axis=0) == pytest.approx(BOTH.probability(protons=n[0]), abs=1e-8)
    assert joint.sum(axis=1) == pytest.approx(BOTH.probability(multiplicity=m[:, 0]), abs=1e-8)
    conditional = BOTH.conditional_probability(multiplicity=m, protons=n)
    variances = conditional @ n[0] ** 2 - (conditional @ n[0]) ** 2
    assert variances @ joint.sum(axis=1) == pytest.approx(BOTH.cumulants(species="proton")[1], rel=1e-6)


def test_the_command_line_and_a_toy_file(cli):
    model = ["--k", 8, "--nu", 4, "--mu", 12, "--lam", 3, "--baryon-share", 0.4]
    cli("generate", "toy.root", *model, "--events", 20_000, "--seed", 1)
    assert "baryon share 0.4" in cli("compare", "toy.root", "-o", "toys.json").out
    cli("predict", *model, "-o", "exact.json")
    toys, exact = cb.Result.load("toys.json"), cb.Result.load("exact.json")
    assert cumulants(toys, field="expected") == pytest.approx(cumulants(exact))
    assert np.abs(cumulants(toys, field="pull")).max() < 4
    assert "at most 1" in cli("predict", *model[:-1], 2, status=2).err
