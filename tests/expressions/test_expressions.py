"""The expression language, through the counts that it gives."""

import math

import awkward as ak
import numpy as np
import pytest
from helpers import events_of, write_tree
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cbwc_hep as cb
from cbwc_hep.expressions.parser import parse

EVENTS = {
    "row": np.arange(3),
    "pt": ak.Array([[0.2, 0.5, 3.0], [], [1.0, 1.5]]),
    "id": ak.Array([[2212, -211, 2212], [], [-2212, 2212]]),
    "link": ak.Array([[1, -1, 0], [], [-1, 0]]),
    "beta": ak.Array([[0.9, 0.4], [0.1], [0.7]]),
    "vz": np.array([-40.0, 5.0, 10.0], np.float32),
    "flags": np.array([4, 5, 2], np.uint8),
    "big": np.array([2**63 + 1, 1, 2], np.uint64),
    "good": np.array([1, 0, 1], np.int32),
    "a": np.array([200, 1, 255], np.uint8),
    "b": np.array([100, 3, 255], np.uint8),
    "hits": ak.values_astype(ak.Array([[-128, 20, 5], [], [-30, 127]]), np.int8),
    "top/Event.n": ak.values_astype(ak.Array([[60000], [1], [7]]), np.uint16),
    "odd name": np.array([1, 2, 3]),
}


def evaluate(expression, events=EVENTS, **options):
    table = cb.CBWCProcessor(cb.Selection(multiplicity="row", net=expression, **options)).process(events)
    return events_of(table, "net")


@pytest.mark.parametrize(
    ("spellings", "expected"),
    [
        (
            ["0.4 < pt < 2", "pt>0.4&&pt<2", "pt > 0.4 & pt < 2", "(pt > .4) and (2. > pt)", "Sum$(2>pt>4e-1)"],
            [1, 0, 2],
        ),
        (["abs(id) == 2212", "TMath::Abs(id)==2212", "id in (2212, -2212)", "np.abs(id) not in [211]"], [2, 0, 2]),
        (["id == -211 | id == 2212 & pt > 1", "id == -211 || id == 2212 && pt > 1"], [2, 0, 1]),
        (["not pt > 1", "!(pt > 1)", "~(pt > 1)", "pt ≤ 1"], [2, 0, 1]),
        (["-2**2 + 2^3^2 / 256", "7 // 2 - 5 % 3 - 3", "1/2 * -4", "pow(2, 1) * cos(TMath::Pi())"], [-2, -2, -2]),
        (["len(pt)", "Length$(pt)", "count(pt)", "pt > 0 and true"], [3, 0, 2]),
        (["pt > 0.4 and abs(vz) < 30", "good & pt > 0.4 & vz > 0"], [0, 0, 2]),
        (["vz > 0 ? 2 : 5", "where(vz > 0, 2, 5)"], [5, 2, 2]),
        (["(flags & 4) != 0", "flags >> 2", "flags & 0x4 && 1"], [1, 1, 0]),
        (["big & 1"], [1, 1, 0]),
        (["a - b"], [100, -2, 0]),
        (["a * b + -a"], [19800, 2, 64770]),
        (["abs(hits) > 20", "hits * hits > 400", "hits < -20 or hits > 20 or hits > 1000"], [1, 0, 2]),
        (["top/Event.n + Event.n", "2 * n", "n[0] * 2", "top/Event.n/row**0*2"], [120000, 2, 14]),
        (["pt < Event.n"], [3, 0, 2]),
        (["`odd name`"], [1, 2, 3]),
        (["beta[link] > 0.5", "link >= 0 && beta[link] > 0.5"], [1, 0, 1]),
        (["beta[link] != 0", "not isnan(beta[link])"], [2, 0, 1]),
        (["pt[0] < 1", "pt[-1] == 3", "max(pt) > 2", "Min$(pt) < min(0.3, 1)"], [1, 0, 0]),
        (["round(10 * sum(pt[id == 2212]))"], [32, 0, 15]),
        (["any(id < 0) + 2 * all(pt >= 1)"], [1, 2, 3]),
        (["pt > sum(pt) / len(pt)"], [1, 0, 1]),
        (["charge(id) < 0", "id < 0 and 0.13 < mass(id) < 0.94"], [1, 0, 1]),
    ],
)
def test_meaning(spellings, expected):
    for spelling in spellings:
        assert evaluate(spelling) == expected, spelling
        assert evaluate(parse(spelling, EVENTS).text) == expected, spelling


def test_kinematics():
    events = {"row": [0], "px": [0.3], "py": [-0.4], "pz": [1.2]}
    energy = math.hypot(1.3, 0.938)
    expected = {
        "pt(px, py)": 0.5,
        "eta(px, py, pz)": -math.log(math.tan(math.acos(1.2 / 1.3) / 2)),
        "rapidity(px, py, pz, 0.938)": math.log((energy + 1.2) / (energy - 1.2)) / 2,
        f"rapidity({energy}, pz)": math.log((energy + 1.2) / (energy - 1.2)) / 2,
        "phi(px, py)": -math.asin(0.8),
    }
    for expression, value in expected.items():
        assert evaluate(f"round(1e9 * {expression})", events) == [round(1e9 * value)]


def test_float32_is_compared_as_in_cpp():
    assert evaluate("x > 0.4", {"row": [0], "x": np.array([0.4], np.float32)}) == [1]


def test_definitions():
    assert evaluate("hard", define={"hard": "pt > edge", "edge": 0.9, "pt": "2 * pt"}) == [2, 0, 2]
    with pytest.raises(cb.InputError, match="in terms of itself"):
        evaluate("u", define={"u": "v", "v": "u"})
    with pytest.raises(cb.InputError, match="too large"):
        evaluate("d40", define={"d0": "a"} | {f"d{i + 1}": f"d{i} + d{i}" for i in range(40)})


def test_a_long_list_of_bad_runs():
    assert evaluate(" && ".join(f"a != {run}" for run in range(2, 2000, 2))) == [0, 1, 1]


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("pt >", "value is missing"),
        ("id = 2212", "write =="),
        ("(pt > 1", r"expected '\)'"),
        ("pt 1", "unexpected '1'"),
        ("ptt > 1", "Did you mean pt"),
        ("sqr(pt) > 1", "Did you mean sqrt"),
        ("abs(a, b)", "takes 1"),
        ("__import__('os').system('true')", "unexpected"),
        ("a.__class__", "no branch"),
        ("pt", "list of numbers"),
        ("sum(a)", "needs a list"),
        ("pt > beta", "different collections"),
        ("beta[link + 5] > 0", "no index of 2 elements"),
        ("flags & 4 == 4", "test bits"),
        ("flags & a == 1", "write && or"),
        ("!a > 1", "disagree"),
        ("a > 1 == b > 1", "ambiguous"),
        ("id % 10 == 2", "negative number -211"),
        ("mass(id + 4) > 0", "no known mass"),
        ("a / 7", "not a whole number"),
        ("0 / (a - a)", "NaN in entry 0"),
        ("9 ** 9 ** 9", "limit"),
        ("1e999", "usable number"),
        pytest.param("(" * 5000 + "a" + ")" * 5000, "too large", id="nested"),
        pytest.param("a" + " + a" * 5000, "too large", id="long"),
    ],
)
def test_refusals(expression, message):
    with pytest.raises(cb.InputError, match=message):
        evaluate(expression)


ARITHMETIC = st.recursive(
    st.sampled_from(["x", "y", "e", "2", "-3"]),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({})".format, inner),
        st.builds("abs({})".format, inner),
    ),
    max_leaves=4,
)
CONDITIONS = st.recursive(
    st.builds("x {} {}".format, st.sampled_from(["<", ">=", "==", "!="]), ARITHMETIC),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from(["and", "or"]), inner),
        st.builds("not ({})".format, inner),
    ),
    max_leaves=6,
)


@given(CONDITIONS)
def test_conditions_agree_with_python_track_by_track(condition):
    rng = np.random.default_rng(0)
    sizes = rng.poisson(4, 20)
    x, y = (ak.unflatten(rng.integers(-9, 9, sizes.sum()), sizes) for _ in "xy")
    e = rng.integers(-3, 3, 20)
    expected = [
        sum(eval(condition, {"x": a, "y": b, "e": value}) for a, b in zip(xs, ys, strict=True))
        for xs, ys, value in zip(x.tolist(), y.tolist(), e.tolist(), strict=True)
    ]
    events = {"row": np.arange(20), "x": x, "y": y, "e": e}
    assert evaluate(condition, events) == expected
    assert evaluate(condition.replace(" and ", " & ").replace(" or ", " | "), events) == expected


@given(st.text("ab1. ()[]<>=&|!-+*/%^?:,`", max_size=12))
def test_any_text_gives_counts_or_an_input_error(text):
    try:
        assert len(evaluate(text)) == 3
    except cb.InputError as error:
        message = str(error)
        assert message.endswith((".", "?"))


def test_bin_mean_and_uniform():
    rng = np.random.default_rng(1)
    columns = {
        "run": rng.integers(20_000_000, 20_000_009, 4000),
        "event": np.arange(4000),
        "x": rng.uniform(0, 9, 4000),
    }
    write_tree("events.root", columns | {"pt": [[1.0, 2.0, 6.0]] * 4000}, baskets=4)
    counts = {"multiplicity": "event", "protons": "floor(1000 * uniform(run, event))"}
    selection = cb.Selection(**counts, antiprotons="bin(x, 0, 1, 5, inf) + mean(pt)")
    table = cb.fill("events.root", selection)
    assert table == cb.fill("events.root", selection, chunk_size=77)
    assert events_of(table, "antiprotons") == (np.digitize(columns["x"], [1, 5]) + 3).tolist()
    drawn = np.array(events_of(table, "protons"))
    assert stats.chisquare(np.bincount(drawn[1:] // 200 * 5 + drawn[:-1] // 200)).pvalue > 0.001
    with pytest.raises(cb.InputError, match="outside"):
        cb.fill("events.root", cb.Selection(multiplicity="bin(x, 0, 1, 5)", protons="0"))
    assert set(
        events_of(cb.fill("events.root", cb.Selection(**counts, antiprotons="mean", define={"mean": 4})), "antiprotons")
    ) == {4}
