"""A method that is one function and one declaration reaches every output."""

import csv
import inspect
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

import pytest
import uproot
import yaml
from helpers import SAMPLES
from matplotlib.figure import Figure

import cbwc_hep as cb
from cbwc_hep.result.methods import METHODS, Mark, Method, Shown
from cbwc_hep.result.records import rows_from

CLASSES = {"percentiles": [0, 30, 100], "order": 2}
TRIPLED = Method(
    name="tripled",
    label="thrice CBWC",
    description="multiplied by three",
    mark=Mark("#123456", "*", True, "-"),
    shown=Shown.EVERYWHERE,
    systematics="varied",
    added_by="analyze",
    computed_by="test_declared_methods:tripled_rows",
)


def tripled_rows(study):
    rows = []
    for row in study.result().rows:
        if row.method == "cbwc":
            values, errors = ({row.quantity: 3 * number} for number in (row.value, row.error))
            rows += rows_from(row.centrality, row.species, "tripled", values, errors)
    return rows


@pytest.fixture(scope="module")
def table():
    return cb.fill(SAMPLES / "toy_tracks.root", cb.Selection(variations={"pt": {"high": {"pt_min": 0.6}}}))


@pytest.fixture
def declare():
    before = list(METHODS)
    yield METHODS.append
    METHODS[:] = before


def test_a_new_method_is_in_every_output(table, declare):
    declare(TRIPLED)
    result = cb.analyze(table, **CLASSES)
    cbwc, tripled = (result.get("C1", method=method, centrality="0-30%") for method in ("cbwc", "tripled"))
    assert (tripled.value, tripled.systematic) == pytest.approx((3 * cbwc.value, 3 * cbwc.systematic))
    text = f"{tripled.value:.2f}"

    assert text in repr(result).partition("Net protons, tripled")[2]
    page = cb.plot.report(result, "plots").read_text(encoding="utf-8")
    assert text in page.partition("Net protons, tripled")[2].partition("</table>")[0]
    for name in ("r.tex", "r.csv", "r.root"):
        result.save(name)
    assert text in Path("r.tex").read_text().partition("Net protons, thrice CBWC")[2].partition(r"\end{table}")[0]
    assert str(tripled.value) in [line[4] for line in csv.reader(Path("r.csv").read_text().splitlines())]
    with uproot.open("r.root") as file:
        assert file["graphs/net/tripled/C1"].member("fY")[0] == tripled.value
    assert "multiplied by three" in cb.hepdata(result, "record").read_text()
    point = yaml.safe_load(Path("record/cbwc_net_tripled.yaml").read_text())["dependent_variables"][0]["values"][0]
    assert (point["value"], point["errors"][1]["label"]) == (float(text), "sys,pt")
    drawn = cb.plot.centrality(result, "C1", ax=Figure().subplots()).artists["thrice CBWC"].lines[0]
    assert (drawn.get_ydata()[0], drawn.get_color()) == (tripled.value, "#123456")


def test_a_method_of_the_diagnosis_can_inherit_its_systematics(table, declare):
    declare(replace(TRIPLED, added_by="diagnose", systematics="inherited", shown=Shown.DIAGNOSIS_PLOT))
    assert "tripled" not in cb.analyze(table, **CLASSES).methods
    result = cb.diagnose(table, resamples=3, **CLASSES)
    cbwc, tripled = (result.get("C1", method=method, centrality="0-30%") for method in ("cbwc", "tripled"))
    assert tripled.systematic == cbwc.systematic > 0
    assert "thrice CBWC" in cb.plot.diagnosis(result, "C1", ax=Figure().subplots()).artists
    assert "thrice CBWC" not in cb.plot.centrality(result, "C1", ax=Figure().subplots()).artists


@pytest.mark.parametrize("method", [method for method in METHODS if method.computed_by], ids=lambda method: method.name)
def test_a_declaration_names_a_function_in_the_folder_of_the_methods(method):
    """The import contracts cannot see a name in a string."""
    assert method.computed_by.startswith("cbwc_hep.methods.")
    assert list(inspect.signature(resolve_name(method.computed_by)).parameters) == ["study"]
