"""Centrality percentiles, named edges, and edges that a variation changes."""

import numpy as np
import pytest
from helpers import cumulants, write_tree
from scipy import stats

import cbwc_hep as cb


@pytest.fixture
def events():
    rng = np.random.default_rng(1)
    percent = rng.uniform(0, 100, 40_000).astype("f4")
    columns = {"percent": percent, "n": rng.poisson(10 - percent / 10), "m": rng.poisson(200 - 2 * percent)}
    write_tree("events.root", columns)
    return columns


@pytest.mark.parametrize("width", [1, 0.5])
def test_a_centrality_is_taken_literally(events, width):
    cb.fill("events.root", cb.Selection(centrality="percent", protons="n")).save("table.root")
    result = cb.analyze("table.root", percentiles=[0, 5, 20], bin_width=width)
    assert [(each.name, each.low, each.high) for each in result.classes] == [("0-5%", 0, 5), ("5-20%", 5, 20)]
    bins = [events["n"][events["percent"] // width == i] for i in range(round(5 / width))]
    expected = [np.average([stats.kstat(b, n) for b in bins], weights=list(map(len, bins))) for n in (1, 2, 3, 4)]
    assert cumulants(result, centrality="0-5%") == pytest.approx(expected)


def test_a_centrality_given_as_the_multiplicity_gets_a_note(events):
    def notes(multiplicity):
        return " ".join(cb.analyze(cb.fill("events.root", cb.Selection(multiplicity=multiplicity, protons="n"))).notes)

    assert "--centrality" in notes("percent")
    assert "--centrality" not in notes("m")


def test_percentiles_name_the_classes_of_edges(events):
    table = cb.fill("events.root", cb.Selection(multiplicity="m", protons="n"))
    result = cb.analyze(table, edges=[180, 150, 100], percentiles=[0, 5, 10, 40])
    assert [(c.name, c.low) for c in result.classes] == [("0-5%", 180), ("5-10%", 150), ("10-40%", 100)]
    assert result.get("C1", centrality="5-10%").value == pytest.approx(
        events["n"][(events["m"] >= 150) & (events["m"] < 180)].mean()
    )
    with pytest.raises(cb.InputError, match="needs one: 3, not 2"):
        cb.analyze(table, edges=[180, 150], percentiles=[0, 5, 10, 40])


def test_a_variation_has_edges_of_its_own(events):
    variations = {"estimator": {"doubled": {"multiplicity": "2 * m", "edges": [200, 300]}}}
    cb.fill("events.root", cb.Selection(multiplicity="m", protons="n", variations=variations)).save("table.root")
    result = cb.analyze("table.root", edges=[100, 150])
    assert [row.key for row in result.variations["estimator/doubled"]] == [row.key for row in result.rows]
    assert [r.value for r in result.variations["estimator/doubled"]] == pytest.approx([r.value for r in result.rows])
    with pytest.raises(cb.InputError, match="estimator/doubled.*2 classes"):
        cb.analyze("table.root", edges=[50, 100, 150])


def test_the_shares_that_classes_reach():
    """Each multiplicity from 1 to 200 has half a percent of the events."""
    table = cb.CountTable.from_arrays(np.arange(1, 201), np.arange(200) % 3)
    found = cb.analyze(table, order=1, percentiles=[0, 0.5, 10.2, 100]).classes
    assert [(each.low, each.high, each.nominal) for each in found] == [
        (200, None, (0, 0.5)),
        (181, 200, (0.5, 10.2)),
        (0, 181, (10.2, 100)),
    ]
    assert [end for each in found for end in each.percentiles] == pytest.approx([0, 0.5, 0.5, 10, 10, 100])
    (by_edges, _), (whole,) = cb.analyze(table, order=1, edges=[3, 151]).classes, cb.analyze(table, order=1).classes
    assert (by_edges.name, by_edges.percentiles, by_edges.nominal) == ("151+", (0, 25), None)
    assert (whole.name, whole.low, whole.high, whole.percentiles) == ("all", 0, None, (0, 100))


def test_the_classes_of_a_centrality_have_its_percentiles(events):
    table = cb.fill("events.root", cb.Selection(centrality="percent", protons="n"))
    (whole,), (part,) = cb.analyze(table, order=1).classes, cb.analyze(table, order=1, percentiles=[5, 20]).classes
    assert (whole.name, whole.low, whole.high, whole.percentiles, whole.events) == ("all", 0, 100, (0, 100), 40_000)
    assert part.percentiles == part.nominal == (5, 20)
