"""The estimators and their errors, against exact arithmetic, scipy and numerical derivatives."""

from fractions import Fraction
from itertools import combinations_with_replacement, permutations, product
from math import factorial, prod

import numpy as np
import pytest
import scipy.stats
from helpers import cumulants
from hypothesis import given
from hypothesis import strategies as st

import cbwc_hep as cb


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for i in range(len(rest)):
            yield [*rest[:i], [items[0], *rest[i]], *rest[i + 1 :]]


def exact_cumulant(variables, unbiased=False):
    """The joint cumulant by its definition as a sum over set partitions, in fractions."""
    events = len(variables[0])
    total = Fraction(0)
    for blocks in partitions(variables):
        terms = [[prod(int(v[e]) for v in block) for e in range(events)] for block in blocks]
        if unbiased:
            choices = list(permutations(range(events), len(blocks)))
            mean = Fraction(sum(prod(t[e] for t, e in zip(terms, c, strict=True)) for c in choices), len(choices))
        else:
            mean = prod(Fraction(sum(t), events) for t in terms)
        total += (-1) ** (len(blocks) - 1) * factorial(len(blocks) - 1) * mean
    return float(total)


def one_bin(protons, antiprotons=None, **options):
    return cb.analyze(
        cb.CountTable.from_arrays(np.zeros(len(protons), int), protons, antiprotons), min_events=1, **options
    )


def test_kstat_agrees_with_scipy():
    protons = np.random.default_rng(1).poisson(30, 500)
    expected = [scipy.stats.kstat(protons - 30, n) + 30 * (n == 1) for n in range(1, 5)]
    assert cumulants(one_bin(protons)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("estimator", ["kstat", "moments"])
def test_all_species_agree_with_exact_arithmetic(estimator):
    n, nbar = np.array([3, 9, 4, 4, 12, 0]), np.array([1, 0, 5, 2, 2, 1])
    result = one_bin(n, nbar, order=5, estimator=estimator)
    unbiased = estimator == "kstat"
    for species, x in (("proton", n), ("antiproton", nbar), ("net", n - nbar)):
        expected = [exact_cumulant([x] * order, unbiased) for order in range(1, 6)]
        assert cumulants(result, 5, species=species) == pytest.approx(expected, rel=1e-10)
        assert result.get("M3", species=species).value == pytest.approx(np.mean(x**3), rel=1e-13)
    for a, b in [(1, 1), (2, 1), (1, 3), (2, 2), (3, 2)]:
        assert result.get(f"C({a},{b})").value == pytest.approx(
            exact_cumulant([n] * a + [nbar] * b, unbiased), rel=1e-10
        )
    c1, c2, c3 = (exact_cumulant([n] * order, unbiased) for order in (1, 2, 3))
    assert result.get("F3/F1", species="proton").value == pytest.approx((c3 - 3 * c2 + 2 * c1) / c1)
    assert result.get("C2/Skellam").value == pytest.approx(exact_cumulant([n - nbar] * 2, unbiased) / np.mean(n + nbar))


def test_kstat_is_unbiased_to_order_8():
    """Its mean over every sample of eight events from a three-point distribution is the cumulant."""
    points = [(0, 1), (2, 0), (5, 3)]
    samples = list(combinations_with_replacement(range(3), 8))
    chances = [factorial(8) / prod(factorial(s.count(i)) for i in range(3)) / 3**8 for s in samples]
    n, nbar = np.array([points[i] for sample in samples for i in sample]).T
    table = cb.CountTable.from_arrays(np.repeat(np.arange(len(samples)), 8), n, nbar)
    bins = cb.analyze(table, order=8, min_events=8).bins["all"].values
    x, y = np.array(points).T
    assert bins["net"]["C8"][0] @ chances == pytest.approx(exact_cumulant([x - y] * 8), rel=1e-8)
    assert bins["proton"]["C7"][0] @ chances == pytest.approx(exact_cumulant([x] * 7), rel=1e-8)
    assert bins["mixed"]["C(5,3)"][0] @ chances == pytest.approx(exact_cumulant([x] * 5 + [y] * 3), rel=1e-8)


@given(st.lists(st.integers(0, 40), min_size=8, max_size=30), st.integers(0, 10**9))
def test_a_large_offset_costs_no_precision(values, offset):
    near, far = (cumulants(one_bin(np.array(values) + shift, order=8), 8) for shift in (0, offset))
    assert far[1:] == pytest.approx(near[1:], rel=1e-6, abs=1e-6 * np.var(values) ** 4)


@pytest.mark.parametrize(
    ("ratios", "weights", "efficiency"), list(product(["of-averages", "per-bin"], [None, "1 + M"], [None, 0.7]))
)
def test_delta_errors_are_the_numerical_derivatives(ratios, weights, efficiency):
    """One more event in a cell moves each value by that cell's influence, which includes the bin weights."""
    rng = np.random.default_rng(2)
    multiplicity = np.repeat(np.arange(4), 6)
    cells = np.stack([multiplicity, rng.poisson(4 + 3 * multiplicity), rng.poisson(1, 24)])
    counts = rng.integers(1, 4, 24) * 2000
    base = cb.CountTable.from_arrays(*np.repeat(cells, counts, axis=1))
    options = {"estimator": "moments", "bin_width": 2, "ratios": ratios, "weights": weights}
    options |= {"proton_efficiency": efficiency, "antiproton_efficiency": efficiency}
    result = cb.analyze(base, **options)
    moved = [cb.analyze(base + cb.CountTable.from_arrays(*cell[:, None]), **options) for cell in cells.T]
    influence = np.array([[row.value for row in each.rows] for each in moved]) - [row.value for row in result.rows]
    assert [row.error for row in result.rows] == pytest.approx(np.sqrt(counts @ influence**2), rel=3e-3)
    net = influence[:, [i for i, row in enumerate(result.rows) if row.key[1:3] == ("net", "cbwc")][:4]]
    scale = np.outer(*[cumulants(result, field="error")] * 2)
    assert result.covariance() / scale == pytest.approx((net.T * counts) @ net / scale, abs=3e-3)


def test_bootstrap_is_seeded_and_agrees_with_the_delta_method(toy_table):
    options = {"bin_width": 10, "order": 3, "weights": "1 + M / 20"}
    delta = cb.analyze(toy_table, **options)
    first, again, other = (cb.analyze(toy_table, errors="bootstrap", seed=seed, **options) for seed in (1, 1, 2))
    assert first.rows == again.rows != other.rows
    assert [row.value for row in first.rows] == [row.value for row in delta.rows]
    assert [row.error for row in first.rows] == pytest.approx([row.error for row in delta.rows], rel=0.15)
    assert np.sqrt(np.diag(first.covariance())) == pytest.approx(cumulants(first, 3, "error"))
    errors = (each.bins["all"].values["net"]["C2"][1][:4] for each in (first, delta))
    assert next(errors) == pytest.approx(next(errors), rel=0.15)
