"""No label may stand over another number, and nothing may fall off a page or out of a record."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

import cbwc_hep as cb


def test_hepdata_names_an_undefined_source_and_keeps_small_errors():
    variations = {"empty": {"cut": {"cut": "multiplicity < 8"}}, "tiny": {"scale": {"proton_efficiency": 0.99999}}}
    events = {"multiplicity": [5, 9] * 50, "n_protons": np.arange(100) % 7}
    table = cb.CBWCProcessor(cb.Selection(variations=variations)).process(events)
    result = cb.analyze(table, order=1, edges=[0, 8], systematics="rms", particle="kaon")
    _, document = yaml.safe_load_all(cb.hepdata(result, "record").read_text())
    assert "from empty is undefined for C1 in 8+" in document["description"]
    assert document["name"] == "positive cbwc"
    table = yaml.safe_load(Path("record", document["data_file"]).read_text())
    assert table["independent_variables"][1]["values"] == [{"value": "8+"}, {"value": "0 to 7"}]
    point = table["dependent_variables"][0]["values"][0]
    assert point["errors"][1] == {"label": "sys,tiny", "symerror": pytest.approx(1e-5 * point["value"], rel=0.05)}


def test_a_scan_of_the_multiplicity_keeps_the_events_of_a_named_class():
    m = np.arange(1000) % 100
    define = {"tracks": "scale * m", "scale": 1}
    selection = cb.Selection(multiplicity="tracks", protons="m", define=define, scan={"scale": [1, 2]})
    table = cb.CBWCProcessor(selection).process({"m": m})
    result = cb.analyze(table, order=1, edges=[50, 90], percentiles=[0, 10, 50])
    for window in result.scan.values():
        assert [row.value for row in window.select("C1")] == [94.5, 69.5]
    assert [note[:12] for note in result.notes if "defined differently" in note] == ["Scan scale=2"]
    assert "other events" in " ".join(cb.analyze(table, order=1, edges=[50, 90]).notes)


def test_only_measured_methods_have_bins(toy_table):
    result = cb.diagnose(toy_table, order=2, resamples=2)
    with pytest.raises(cb.InputError, match="bias has one value in each class"):
        result.to_hist("C2", method="bias", centrality="all")


@pytest.mark.parametrize("fraction", [1e-9, 1e-5])
def test_a_negligible_pileup_changes_nothing(fraction):
    table = cb.sample(cb.Model(k=5, nu=4, mu=300), events=20_000, seed=1)
    plain, corrected = (
        cb.analyze(table, order=2, percentiles=[0, 1, 50], pileup=p, resamples=20) for p in (None, fraction)
    )
    assert [centrality.events for centrality in corrected.classes] == [
        centrality.events for centrality in plain.classes
    ]
    if fraction < 1e-6:
        assert corrected.rows == plain.rows
    for a, b in zip(plain.select("C1"), corrected.select("C1"), strict=True):
        assert b.value == pytest.approx(a.value, abs=0.05 * a.error)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_tables_fit_their_pages():
    table = cb.sample(cb.Model.preset("7.7GeV", nubar=3), events=20_000, seed=1)
    result = cb.analyze(table, order=6, percentiles=[0, 5, 10, 20, 30, 40, 50, 60, 70, 80])
    rows = [replace(row, systematic=row.error) for row in result.rows]
    names = [*"abcdef", "the distance of closest approach to the primary vertex"]
    variations = {f"{name}/up": [replace(row, value=row.value + 3.21 * row.error) for row in rows] for name in names}
    classes = [replace(centrality, npart=333.3, npart_error=2.2) for centrality in result.classes]
    replace(result, rows=rows, variations=variations, classes=classes).save("result.tex")
    Path("paper.tex").write_text(r"\documentclass{article}\begin{document}\input{result}\end{document}")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper"], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout[-2000:]
    assert re.findall(r"Overfull.*|Float too large.*", done.stdout) == []
