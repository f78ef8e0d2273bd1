"""Toys that are sums of a generator's collisions, and their exact cumulants."""

import numpy as np
import pytest
from helpers import SAMPLES, cumulants, reference

import cbwc_hep as cb

REFERENCE = reference("sources.json")


@pytest.mark.parametrize("name", REFERENCE["sources"])
def test_predictions_are_the_reference_values(name):
    classes = REFERENCE["sources"][name]["classes"]
    edges = {edge for each in classes for edge in (each["low"], each["high"])} - {None}
    result = cb.predict(None, source=SAMPLES / f"pp_{name}.root", volumes=REFERENCE["volumes"], edges=edges)
    names = {each.low: each.name for each in result.classes}
    for each in classes:
        for species, method in [(s, m) for s in ("proton", "net") for m in ("cbwc", "true")]:
            found = cumulants(result, species=species, method=method, centrality=names[each["low"]])
            assert found == pytest.approx(each[species][method], rel=1e-6)


def test_toys_follow_the_prediction_that_their_file_holds(cli):
    system = ["--source", SAMPLES / "pp_urqmd_7.7.root", "--system", "Au+Au", "--energy", 7.7]
    cli("generate", "toy.root", *system, "--events", 200_000, "--seed", 1)
    result = cb.compare("toy.root", percentiles=[0, 5, 20, 50])
    pulls = [row.pull for row in result.rows if row.quantity in ("C1", "C2", "C3") and row.species == "net"]
    assert len(pulls) == 18
    assert np.abs(pulls).max() < 3.5
    assert result.settings["energy"] == 7.7
    assert "true" in cli("predict", *system, "--percentiles", "0,5").out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "numbers of collisions"),
        ({"volumes": [1, -1]}, "not negative"),
        ({"volumes": [0, 1], "pair_share": 0.1}, "pair"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(cb.InputError, match=message):
        cb.generate(None, "toy.root", events=10, source=SAMPLES / "pp_urqmd_7.7.root", **options)
