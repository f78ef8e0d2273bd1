"""The formulas against the reference values, the paper's explicit forms, and scipy."""

import math
from fractions import Fraction

import numpy as np
import pytest
from helpers import cumulants, reference
from scipy import integrate, special, stats

import cbwc_hep as cb

GENERAL = cb.Model(k=7, nu=3.1, mu=5.5, lam=2.3, nubar=1.2, lambar=0.7)


@pytest.mark.parametrize("case", reference("analytic.json"))
def test_reference_values(case):
    edges = None if case["high"] is None else [case["low"], case["high"]]
    result = cb.predict(cb.Model(**case["model"]), order=8, edges=edges, bin_width=case["bin_width"])
    for method in ("true", "full", "cbwc"):
        found = cumulants(result, 8, species=case["species"], method=method, centrality=result.classes[-1].name)
        assert found == pytest.approx(case[method], rel=1e-10)


def stirling(n, j):
    return special.stirling2(n, j, exact=True)


def test_stirling_sums_of_the_paper_at_order_24():
    k, nu, mu, lam = map(Fraction, (50, 30, 20, 100))
    result = cb.predict(cb.Model.preset("figure1"), order=24)
    for n in (1, 2, 3, 4, 13, 24):
        factorial = {
            "full": [math.factorial(j - 1) * (lam + nu) ** j / k ** (j - 1) for j in range(1, n + 1)],
            "cbwc": [
                math.factorial(j - 1) * (nu**j / (k + lam + mu) ** (j - 1) - (-lam) ** j / (lam + mu) ** (j - 1))
                for j in range(1, n + 1)
            ],
            "true": [lam + nu] + [0] * (n - 1),
        }
        for method, values in factorial.items():
            assert result.get(f"F{n}", method=method).value == pytest.approx(float(values[-1]), rel=1e-10)
            cumulant = sum(stirling(n, j) * value for j, value in enumerate(values, 1))
            assert result.get(f"C{n}", method=method).value == pytest.approx(float(cumulant), rel=1e-9)
        rising = [math.prod(k + i for i in range(m)) for m in range(n + 1)]
        moment = sum(stirling(n, m) * ((lam + nu) / k) ** m * rising[m] for m in range(n + 1))
        for method in ("full", "cbwc"):
            assert result.get(f"M{n}", method=method).value == pytest.approx(float(moment), rel=1e-9)


def test_explicit_net_and_mixed_cumulants_of_the_paper():
    k, nu, mu, lam, nub, lamb = 7, 3.1, 5.5, 2.3, 1.2, 0.7
    m = mu + lam + lamb

    def terms(a, b, size):
        s, d = a + b, a - b
        c4 = (7 * s**2 - 16 * a * b) / size + 12 * d**2 * s / size**2 + 6 * d**4 / size**3
        return np.array([0, d**2 / size, 3 * s * d / size + 2 * d**3 / size**2, c4])

    true = np.array([nu + lam + (-1) ** n * (nub + lamb) for n in range(1, 5)])
    expected = {
        "true": true,
        "full": true + terms(nu + lam, nub + lamb, k),
        "cbwc": true + terms(nu, nub, k + m) + terms(lam, lamb, -m),
    }
    result = cb.predict(GENERAL, order=5)
    for method, values in expected.items():
        assert cumulants(result, method=method) == pytest.approx(values, rel=1e-12)
        assert GENERAL.cumulants(method=method) == pytest.approx(values, rel=1e-12)

    def mixed(n, nb, a, b, size):
        return sum(
            math.factorial(j - 1) / size ** (j - 1) * stirling(n, j - q) * stirling(nb, q) * a ** (j - q) * b**q
            for j in range(1, n + nb + 1)
            for q in range(j + 1)
        )

    for n, nb in [(1, 1), (2, 1), (2, 3)]:
        found = {method: result.get(f"C({n},{nb})", method=method).value for method in expected}
        assert found["true"] == 0
        assert found["full"] == pytest.approx(mixed(n, nb, nu + lam, nub + lamb, k))
        assert found["cbwc"] == pytest.approx(mixed(n, nb, nu, nub, k + m) + mixed(n, nb, lam, lamb, -m))
    bins = result.bins["all"]
    assert bins.values["net"]["C1"][0] == pytest.approx(
        (nu - nub) * (k + bins.low) / (k + m) + (lam - lamb) * bins.low / m
    )


@pytest.mark.parametrize("k", [math.inf, 1e15])
def test_fixed_volume_limit(k):
    model = cb.Model(k=k, nu=30, mu=20, lam=100)
    result = cb.predict(model)
    assert cumulants(result, method="full") == pytest.approx([130] * 4)
    assert result.get("F2").value == pytest.approx(-(100**2) / 120)
    assert model.probability(multiplicity=[90, 120]) == pytest.approx(stats.poisson.pmf([90, 120], 120), rel=1e-10)


def test_limit_of_only_resonances():
    protons = cb.predict(cb.Model(k=50, nu=0, mu=0, lam=40), order=8)
    assert cumulants(protons, 8).tolist() == [pytest.approx(40)] + [0] * 7
    assert protons.get("C4/C2").value is None
    a, b = 9, 4
    s = a + b
    expected = [a - b, 4 * a * b / s, -8 * a * b * (a - b) / s**2, 16 * a * b * (a * a - 4 * a * b + b * b) / s**3]
    assert cumulants(cb.predict(cb.Model(k=50, nu=0, mu=0, lam=a, lambar=b))) == pytest.approx(expected)


def test_odd_net_cumulants_vanish_at_lhc():
    result = cb.predict(cb.Model.preset("LHC"), percentiles=[0, 10], bin_width=5)
    assert {result.get(name).value for name in ("C1", "C3")} == {0}
    assert result.get("C2/C1").value is None
    assert result.classes[0].percentiles[1] == pytest.approx(10, abs=0.3)


def test_joint_distribution_is_the_integral_of_five_poissons():
    def at_volume(x, n, nbar, m):
        i, j = np.ogrid[: n + 1, : nbar + 1]
        pairs = [(i, 2.3), (j, 0.7), (n - i, 3.1), (nbar - j, 1.2), (m - i - j, 5.5)]
        return math.prod(stats.poisson.pmf(c, x * mean) for c, mean in pairs).sum() * stats.gamma.pdf(x, 7, scale=1 / 7)

    points = [(0, 0, 0), (5, 2, 9), (9, 4, 3), (5, 0, 9)]
    n, nbar, m = np.transpose(points)
    expected = [integrate.quad(at_volume, 0, 8, args=point, epsabs=1e-14)[0] for point in points]
    assert GENERAL.probability(protons=n, antiprotons=nbar, multiplicity=m) == pytest.approx(expected, rel=1e-7)


def test_marginals_and_per_bin_ratios_follow_from_the_joint_distribution():
    m, n, nbar = np.ogrid[:90, :65, :35]
    joint = GENERAL.probability(multiplicity=m, protons=n, antiprotons=nbar)
    m, n, nbar = m.ravel(), n.ravel(), nbar.ravel()
    close = {"abs": 1e-11}
    assert joint.sum(axis=(1, 2)) == pytest.approx(stats.nbinom.pmf(m, 7, 7 / 15.5), **close)
    assert joint.sum(axis=(0, 2)) == pytest.approx(GENERAL.probability(protons=n), **close)
    assert joint.sum(axis=0) == pytest.approx(GENERAL.probability(protons=n[:, None], antiprotons=nbar), **close)
    assert joint.sum(axis=1) == pytest.approx(GENERAL.probability(multiplicity=m[:, None], antiprotons=nbar), **close)
    assert GENERAL.probability(protons=[-1, 1.5], multiplicity=3).tolist() == [0, 0]
    bins = joint.sum(axis=2)[4:12].reshape(2, 4, -1).sum(axis=1)
    ratios = [np.cov(n, aweights=p, ddof=0) / np.average(n, weights=p) for p in bins]
    result = cb.predict(GENERAL, edges=[4, 12], bin_width=4, ratios="per-bin")
    found = result.get("C2/C1", species="proton", centrality="4-11").value
    assert found == pytest.approx(np.average(ratios, weights=bins.sum(axis=1)))


def test_distributions_are_stable_at_lhc_multiplicities():
    model = cb.Model(k=300, nu=300, mu=18_000, lam=400, nubar=300, lambar=400)
    m, n = np.arange(40_000), np.arange(1500)
    assert model.probability(multiplicity=m) == pytest.approx(
        stats.nbinom.pmf(m, 300, 300 / 19_100), rel=1e-8, abs=1e-200
    )
    p = model.conditional_probability(multiplicity=20_000, protons=n)
    assert (p.sum(), p @ n) == pytest.approx((1, 300 * 20_300 / 19_100 + 400 * 20_000 / 18_800), rel=1e-9)
    row = model.conditional_probability(multiplicity=20_000, protons=740, antiprotons=n[:1100])
    assert row.sum() == pytest.approx(p[740], rel=1e-9)
    broad = cb.Model(k=30, nu=300, mu=18_000, lam=400)
    assert cumulants(cb.predict(broad)) == pytest.approx(broad.cumulants(), rel=1e-10)


def test_overcorrection_onset():
    model = cb.Model.preset("7.7GeV")
    roots = np.roots([1, 50 + 149.7, -(27.1**2), -(27.1**2) * 149.7])  # ν²(λ + μ) = λ²(k + λ + μ)
    assert model.overcorrection_onset(order=2) == pytest.approx(roots.real.max())
    assert model.overcorrection_onset(order=1) is None
    assert cb.Model.preset("LHC").overcorrection_onset(order=2) is None
    assert cb.Model.preset("7.7GeV", k=math.inf).overcorrection_onset(order=2) == 0


@pytest.mark.parametrize("change", [{"k": 0}, {"k": math.nan}, {"nu": -1}, {"mu": math.inf}, {"lam": "3"}])
def test_impossible_parameters(change):
    with pytest.raises(cb.InputError, match=next(iter(change))):
        cb.Model.preset("figure1", **change)


def test_presets_say_that_they_are_stand_ins():
    assert "stand-in" in repr(cb.predict(cb.Model.preset("39GeV")))
    assert "stand-in" in cb.Model.preset("LHC")._repr_html_()
