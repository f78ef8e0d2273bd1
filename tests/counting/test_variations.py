"""Selection variations and systematic uncertainties."""

import math

import hist
import pytest
from helpers import SAMPLES

import cbwc_hep as cb
from cbwc_hep.reading.trees.ttree import TTreeReader

TOY = SAMPLES / "toy_tracks.root"
BASE = {"cut": "volume > least", "define": {"least": 0.3}, "proton_efficiency": 0.8}
VARIATIONS = {
    "acceptance": {"narrow": {"y_max": 0.4}, "same": {"pt-max": 2.0}, "hard": {"pt_min": 0.5}},
    "other": {"cut": {"define": {"least": 0.6}}, "efficiency": {"proton_efficiency": "efficiency"}},
}


def test_variations_equal_separate_runs_and_follow_barlows_test():
    cb.fill(TOY, cb.Selection(**BASE, variations=VARIATIONS), output="table.root")
    options = {"percentiles": [0, 50], "bin_width": 5}
    result = cb.analyze(cb.CountTable.load("table.root"), **options)
    separate = {
        source: [
            cb.analyze(
                cb.fill(TOY, cb.Selection(**BASE | {k.replace("-", "_"): v for k, v in each.items()})), **options
            )
            for each in labels.values()
        ]
        for source, labels in VARIATIONS.items()
    }
    outcomes = set()
    for row in (row for row in result.rows if row.species != "mixed"):
        total = 0
        for results in separate.values():
            rows = [each.get(row.quantity, species=row.species, method=row.method) for each in results]
            excess = [(each.value - row.value) ** 2 - abs(row.error**2 - each.error**2) for each in rows]
            passed = [each for each in excess if each > 0]
            outcomes.add(len(passed))
            total += sum(passed) / max(len(passed), 1)
        assert row.systematic == pytest.approx(math.sqrt(total), rel=1e-6, abs=1e-6)
    assert outcomes == {0, 1, 2}
    assert result.get("C(1,1)").systematic is None  # the per-track variation has no mixed cumulants
    assert "systematic" in result.to_columns()


def test_a_variation_can_change_the_map_of_an_efficiency():
    old, new = ({"e": hist.Hist.new.Reg(1, 0, 1000).Double().fill([1], weight=value)} for value in (0.8, 0.4))
    selection = cb.Selection(proton_efficiency="e(M)", map=old, variations={"map": {"low": {"map": new}}})
    cb.fill(TOY, selection, output="table.root")
    result = cb.analyze(cb.fill("table.root", selection), map=old)
    assert result.variations["map/low"][0].value == pytest.approx(2 * result.rows[0].value)


def test_all_variations_take_one_pass(monkeypatch):
    reads, original = [], TTreeReader.read
    monkeypatch.setattr(TTreeReader, "read", lambda self, *args: reads.append(args) or original(self, *args))
    cb.fill(TOY, cb.Selection(**BASE, variations=VARIATIONS))
    assert sorted(name for name, *_ in reads) == ["efficiency", "pid", "px", "py", "pz", "volume"]


@pytest.mark.parametrize(
    ("variations", "message"),
    [
        ({"a": {"b": {"cutt": "1"}}}, "Did you mean cut"),
        ({"a": {"cut": "volume > 1"}}, "a table in a source"),
        ({"a": {"b": {"define": {"lest": 1}}}}, "No expression uses 'lest'. Did you mean least"),
        ({"a": {"b": {"net": "1"}}}, "which the default selection does not"),
        ({"a": {"b": {"cut": "vz > 1"}}}, "variation a/b: cut: There is no branch"),
    ],
)
def test_bad_variations(variations, message):
    with pytest.raises(cb.InputError, match=message):
        cb.fill(TOY, cb.Selection(**BASE, variations=variations))


def test_an_efficiency_given_later_reaches_the_variations_or_is_refused():
    shared = {"y": {"narrow": {"y_max": 0.3}}}
    own = shared | {"efficiency": {"low": {"proton_efficiency": 0.5}}}
    for variations in (shared, own):
        table = cb.fill(TOY, cb.Selection(proton_efficiency=0.8, variations=variations), output="table.root")
        later = cb.Selection(proton_efficiency=0.7, variations=variations)
        expected = cb.analyze(cb.fill(TOY, later)).rows
        assert cb.analyze(cb.fill("table.root", later)).rows == expected
        if variations is shared:
            assert cb.analyze(table, proton_efficiency=0.7).rows == expected
    with pytest.raises(cb.InputError, match="has its own efficiency"):
        cb.analyze(table, proton_efficiency=0.7)
