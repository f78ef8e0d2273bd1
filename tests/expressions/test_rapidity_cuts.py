"""A cut on asinh(u) is made on u, and must pass exactly the values that NumPy's asinh would."""

import operator

import numpy as np
import pytest
from helpers import SAMPLES, events_of

import cbwc_hep as cb
from cbwc_hep.expressions import functions

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def passes(condition, values):
    events = {"row": np.arange(len(values)), "u": values}
    table = cb.CBWCProcessor(cb.Selection(multiplicity="row", protons=f"where({condition}, 1, 0)")).process(events)
    return events_of(table, "protons")


@pytest.mark.parametrize("limit", [0, 0.1, 0.5, -0.5, 1, 2.4, 20, 800])
def test_the_floats_beside_the_limit_fall_as_with_asinh(limit):
    edge = np.sinh(min(abs(limit), 700))
    neighbours = edge + np.arange(-40, 41) * np.spacing(edge)
    values = np.concatenate([neighbours, -neighbours, [np.inf, -np.inf, np.nan]])
    for text, rapidity in {"asinh(u)": np.arcsinh(values), "abs(asinh(u))": np.abs(np.arcsinh(values))}.items():
        for sign, compare in COMPARISONS.items():
            assert passes(f"{text} {sign} {limit}", values) == compare(rapidity, limit).tolist()
            assert passes(f"{limit} {sign} {text}", values) == compare(limit, rapidity).tolist()


def test_the_default_acceptance_takes_no_asinh_of_all_pions(monkeypatch):
    sizes = []

    def watched(values):
        sizes.append(values.size)
        return np.arcsinh(values, dtype=float)

    monkeypatch.setitem(functions.FUNCTIONS, "asinh", (watched, (1,)))
    table = cb.fill(SAMPLES / "toy_tracks.root")
    # The pions of the first few events are still looked at, to see where mid-rapidity is.
    assert 0 < sum(sizes) < sum(events_of(table, "multiplicity"))
