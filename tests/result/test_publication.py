"""LaTeX, HEPData, the systematics by source, and a whole analysis."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import uproot
import yaml
from helpers import PROJECT, SAMPLES, needs, run_python, study

import cbwc_hep as cb

# hepdata-validator's own.
pytestmark = pytest.mark.filterwarnings("ignore:jsonschema:DeprecationWarning", "ignore:unclosed file.*yaml")

ODD = r"a_b & 50% $x$ \input{x} <b>: #1 λ ü 漢"


@pytest.fixture(scope="module")
def table():
    variations = {ODD: {"low": {"y_max": 0.3}, "near": {"y_max": 0.499}}, "pt": {"high": {"pt_min": 0.6}}}
    return cb.fill(SAMPLES / "toy_tracks.root", cb.Selection(variations=variations, scan={"pt_max": [1, 2]}))


@pytest.fixture(scope="module")
def result(table):
    return cb.analyze(table, percentiles=[0, 30, 100], energy=19.6, particle="K_$")


def assert_valid(folder):
    from hepdata_validator.full_submission_validator import FullSubmissionValidator

    validator = FullSubmissionValidator()
    assert validator.validate(directory=str(folder)), {
        k: [e.message for e in v] for k, v in validator.get_messages().items()
    }


def test_latex_is_rounded_and_keeps_text_as_text(result):
    result.save("result.tex")
    text, row = Path("result.tex").read_text(encoding="utf-8"), result.get("C1", centrality="0-30%")
    digits = 3 if row.error < 0.1 else 2
    assert rf"${row.value:.{digits}f} \pm {row.error:.{digits}f} \pm {row.systematic:.{digits}f}$" in text
    assert r"a\_b \& 50\% \$x\$" in text
    assert r"\input" not in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(result):
    result.save("result.tex")
    Path("paper.tex").write_text(r"\documentclass{article}\begin{document}\input{result}\end{document}")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], capture_output=True, check=False)
    assert done.returncode == 0, done.stdout[-2000:]


@needs("hepdata_validator")
def test_hepdata_is_valid_and_has_the_numbers(result):
    assert cb.hepdata(result, "record", label=ODD) == Path("record/submission.yaml")
    assert_valid("record")
    assert "<b>" not in Path("record/submission.yaml").read_text(encoding="utf-8")
    table = yaml.safe_load(Path("record/cbwc_net_cbwc.yaml").read_text(encoding="utf-8"))
    (first, _), row = table["dependent_variables"][0]["values"], result.get("C1", centrality="0-30%")
    assert first["value"] == pytest.approx(row.value, abs=row.error / 10)
    errors = [each["symerror"] for each in first["errors"]]
    assert [errors[0], np.hypot.reduce(errors[1:])] == pytest.approx([row.error, row.systematic], rel=0.06)


@needs("hepdata_validator")
@pytest.mark.parametrize("options", [{}, {"edges": [0, 20, 900]}, {"order": 1}])
def test_hepdata_of_odd_results(toy_table, options):
    cb.hepdata(cb.analyze(toy_table, **options), "record")
    assert_valid("record")


@pytest.mark.parametrize("rule", ["barlow", "rms"])
def test_the_systematics_by_source_add_up(table, rule):
    result = cb.analyze(table, order=1, systematics=rule)
    result.save("result.root")
    with uproot.open("result.root") as file:
        lines = file["systematics"].arrays().tolist()
    key = {"species": "net", "method": "cbwc", "quantity": "C1", "scan": ""}
    found = {each["variation"]: each for each in lines if key.items() <= each.items()}
    assert [found[name]["passed"] for name in ("low", "near", "high")] == [1, 0, 1]
    default, rows = result.get("C1"), [cb.analyze(each).get("C1") for each in table.variations.values()]
    shifts = [row.value - default.value for row in rows]
    assert [found[name]["shift"] for name in ("low", "near", "high")] == pytest.approx(shifts)
    low, near, high = np.square(shifts) - [abs(row.error**2 - default.error**2) * (rule == "barlow") for row in rows]
    expected = np.sqrt((low if rule == "barlow" else (low + near) / 2) + high)
    assert result.get("C1").systematic == pytest.approx(expected, rel=1e-12)


@needs("hepdata_validator")
def test_a_whole_analysis_recovers_its_truth():
    run_python("-X", "utf8", PROJECT / "analyses/whole_analysis/run.py", "--events", 300_000, "--resamples", 30)
    result = cb.Result.load("output/result.root")
    pulls = np.array(list(study("whole_analysis/run.py")["pulls"](result).values()))
    assert pulls.shape == (6, 8)
    assert np.abs(pulls).max() < 4
    assert np.sqrt(np.mean(pulls**2)) < 1.4
    assert result.pileup["fraction"]["value"] == pytest.approx(0.009, abs=3 * result.pileup["fraction"]["error"])
    assert_valid("output/hepdata")
    assert {"multiplicity_fit", "scan_ratios_net", "diagnosis_net"} <= {p.stem for p in Path("output/plots").iterdir()}
