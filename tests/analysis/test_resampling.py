"""The spread of resamples, against NumPy and against the delta method."""

import numpy as np
import pytest
from helpers import cumulants

import cbwc_hep as cb
from cbwc_hep.analysis.spread import Spread


def spread_of(values, batches):
    spread = Spread()
    for batch in np.array_split(values, batches):
        spread.add(batch)
    return spread


@pytest.mark.parametrize("batches", [1, 4])
def test_the_running_covariance_is_numpys_even_far_from_zero(batches):
    values = 1e9 + np.random.default_rng(1).normal(size=(40, 3)) @ np.triu(np.ones((3, 3)))
    assert spread_of(values, batches).covariance() == pytest.approx(np.cov(values.T), rel=1e-6)


def test_a_value_may_be_undefined_in_a_tenth_of_the_resamples():
    values = np.random.default_rng(2).normal(5, 1, size=(40, 3))
    values[3:7, 1], values[10:15, 2] = np.nan, np.inf
    covariance, both = spread_of(values, 4).covariance(), np.isfinite(values[:, 1])
    assert covariance[0, 0] == pytest.approx(values[:, 0].var(ddof=1))
    assert covariance[1, :2] == pytest.approx(np.cov(values[both, :2].T)[1])
    assert np.isnan(covariance[2]).all()
    assert np.isnan(spread_of(values[:1], 1).errors()).all()
    assert spread_of(values[:2], 1).errors() == pytest.approx(values[:2].std(axis=0, ddof=1))


@pytest.mark.parametrize("efficiency", [None, 0.7])
def test_the_bootstrap_of_each_class_gives_the_errors_of_the_delta_method(efficiency):
    rng = np.random.default_rng(3)
    multiplicity = rng.integers(0, 12, 30_000)
    table = cb.CountTable.from_arrays(multiplicity, rng.poisson(1 + multiplicity**2 / 4))
    options = {"edges": [2, 5, 9], "order": 2, "proton_efficiency": efficiency}
    delta, bootstrap = cb.analyze(table, **options), cb.analyze(table, errors="bootstrap", resamples=400, **options)
    for centrality in ("2-4", "5-8", "9+"):
        for method in ("cbwc", "full"):
            found, expected = (
                cumulants(r, 2, "error", centrality=centrality, method=method) for r in (bootstrap, delta)
            )
            assert found == pytest.approx(expected, rel=0.12)
