"""Ratios that a result has no rows for. Those that it has rows for are taken out, and must come back as they were."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import PROJECT, table_of

import cbwc_hep as cb

MODEL = cb.Model(k=20, nu=4, mu=16, lam=2, nubar=1.5)
STORED = [("net", "C4/C2"), ("net", "C3/C1"), ("proton", "F3/F1"), ("proton,antiproton", "C(1,1)/C(2,0)")]


def without(result, quantity):
    def rest(rows):
        return [row for row in rows if row.quantity != quantity]

    return replace(
        result,
        rows=rest(result.rows),
        variations={name: rest(rows) for name, rows in result.variations.items()},
        shift_errors={
            name: {key: error for key, error in errors.items() if key[3] != quantity}
            for name, errors in result.shift_errors.items()
        },
        prediction=result.prediction and without(result.prediction, quantity),
    )


def numbers(rows):
    return np.array([[row.value, row.error, row.systematic, row.expected, row.pull] for row in rows], float)


def varied_table(**options):
    rng = np.random.default_rng(1)
    volume = rng.gamma(20, 0.05, 30_000)
    events = {name: rng.poisson(mean * volume) for name, mean in (("m", 30), ("p", 5), ("a", 2), ("more", 1))}
    return table_of(
        events | {"vz": rng.uniform(-1, 1, len(volume))},
        multiplicity="m",
        protons="p + extra * more",
        antiprotons="a",
        define={"extra": 0},
        correlate=[("proton", "antiproton")],
        variations={"pid": {"loose": {"define": {"extra": 1}}}, "vertex": {"narrow": {"cut": "vz < 0.5"}}},
        **options,
    )


@pytest.mark.parametrize(
    ("selection", "options", "precision"),
    [
        ({}, {}, 1e-6),
        ({}, {"systematics": "max"}, 1e-6),
        ({"trials": 4}, {}, 1e-6),
        # The spread of a ratio over subsamples agrees with that of its two parts only to first order.
        ({"subsamples": 20}, {"errors": "subsamples"}, 0.03),
    ],
)
def test_a_ratio_has_the_value_the_error_and_the_systematic_of_the_analysis(selection, options, precision):
    cb.analyze(varied_table(**selection), percentiles=[0, 30, 100], **options).save("result.json")
    result = cb.Result.load("result.json")
    for species, quantity in STORED:
        made, stored = (numbers(each.select(quantity, species=species)) for each in (without(result, quantity), result))
        np.testing.assert_allclose(made, stored, rtol=precision, atol=precision * stored[0, 1])
        assert np.isfinite(made[:, :3]).all()


def test_a_ratio_is_compared_with_the_formula(toy_table):
    result = cb.compare(toy_table)
    np.testing.assert_allclose(numbers(without(result, "C4/C2").select("C4/C2")), numbers(result.select("C4/C2")))
    assert cb.predict(MODEL).get("C4/C1", method="true").value == pytest.approx(7.5 / 4.5)
    assert cb.predict(MODEL).get("C4/Skellam", method="true").value == pytest.approx(1)


def test_the_methods_of_a_diagnosis():
    table = cb.sample(cb.Model(k=9, nu=6, mu=30, lam=6), events=200_000, seed=1, volume=True)
    result = cb.diagnose(table, order=3, resamples=40)
    for method in ("bias", "corrected", "vfc", "fixed-volume", "multiplicity-moments"):
        made, stored = (each.get("C3/C2", method=method) for each in (without(result, "C3/C2"), result))
        assert made.value == pytest.approx(stored.value)
        assert made.error == pytest.approx(stored.error, rel=0.25 if method == "bias" else 0.03)
    assert result.get("M2/M1", method="corrected").value is None


def test_errors_are_the_spread_of_many_samples():
    names = [("C4/C1", "net"), ("C1/C2", "net"), ("F3/C2", "proton"), ("M3/M2", "proton"), ("C4/Skellam", "net")]
    results = [cb.analyze(cb.sample(MODEL, events=4000, seed=seed), bin_width=10) for seed in range(60)]
    for quantity, species in names:
        value, error = numbers([result.get(quantity, species=species) for result in results])[:, :2].T
        assert value.std() == pytest.approx(error.mean(), rel=0.3), quantity


def test_without_a_covariance_there_is_an_error_only_if_one_part_makes_it(tmp_path):
    (tmp_path / "points.csv").write_text(
        "centrality,quantity,value,error,systematic\n0-5%,C1,10,0.01,0.5\n0-5%,C4,12,3,1\n0-5%,C3,11,1,0\n"
    )
    points = cb.Result.load(tmp_path / "points.csv")
    assert points.get("C4/C1").error == pytest.approx(0.3, rel=1e-4)
    assert (points.get("C4/C1").systematic, points.get("C4/C3").error) == (None, None)


def test_a_result_of_the_first_release_gives_ratios():
    result = cb.Result.load(PROJECT / "tests" / "formats" / "result_v1.json")
    inverse, ratio = (result.select(name)[0] for name in ("C1/C2", "C2/C1"))
    assert (inverse.value, inverse.error) == pytest.approx((1 / ratio.value, ratio.error / ratio.value**2))


def test_what_cannot_be_made_is_refused(toy_table):
    with pytest.raises(cb.InputError, match=r"no quantity 'C5/C1' for net. Available: C1, C2.*any ratio of two"):
        cb.analyze(toy_table).get("C5/C1")
    with pytest.raises(cb.InputError, match="With per-bin ratios, no others"):
        cb.analyze(toy_table, ratios="per-bin").get("C4/C1")
