"""Species and pairs in every output, with names that are a user's text."""

import html
from pathlib import Path

import numpy as np
import pytest
import uproot
import yaml
from helpers import needs

import cbwc_hep as cb

HOSTILE = '<b>K−$x_ & "y"'


@pytest.fixture(scope="module")
def result():
    rng = np.random.default_rng(1)
    events = {"multiplicity": rng.integers(0, 4, 2000), "a": rng.poisson(3, 2000), "b": rng.poisson(5, 2000)}
    events["q"] = [rng.choice([-2, 1], size).tolist() for size in rng.poisson(3, 2000)]
    count = {"p": "a", "P": "b", HOSTILE: "a + b * n", "S": "q"}
    options = {"define": {"n": 1}, "scan": {"n": [1, 0]}, "variations": {"cut": {"tight": {"cut": "b < 11"}}}}
    selection = cb.Selection(count=count, correlate=[("p", "P"), ("S", HOSTILE)], **options)
    return cb.analyze(cb.CBWCProcessor(selection).process(events), edges=[0, 2], order=4)


@pytest.mark.parametrize("suffix", ["json", "root", "csv"])
def test_files_give_every_row_back(result, suffix):
    result.save(f"result.{suffix}")
    loaded = cb.Result.load(f"result.{suffix}")
    assert (loaded.rows, loaded.scan[0].rows) == (result.rows, result.scan[0].rows)
    assert loaded.baselines == ({} if suffix == "csv" else result.baselines)


def test_root_has_a_folder_for_each_species(result):
    result.save("result.root")
    with uproot.open("result.root") as file:
        assert len(file["graphs"].keys(recursive=False)) == 6
        for path, species, quantity in (("p_P/cbwc/nu_dyn", "p,P", "nu_dyn"), ("P_2/cbwc/C2", "P", "C2")):
            values = [row.value for row in result.select(quantity, species=species)]
            assert file[f"classes/{path}"].values().tolist() == values
            assert sorted(file[f"graphs/{path}"].member("fY")) == sorted(values)
        assert file["scan/0_1/p_P/cbwc/rho"].member("fY")[1] == result.get("rho", species="p,P", centrality="0-1").value


def test_the_terminal_shows_every_species_with_its_quantities(result):
    text = repr(result)
    assert [line for line in text.splitlines() if line.endswith(", cbwc")] == [
        f"{name}, cbwc" for name in ("p", "P", HOSTILE, "S", "p and P", f"S and {HOSTILE}")
    ]
    assert f"{result.get('Sigma', centrality='2+').value:.3f} ±" in text


def test_a_pair_must_be_named_where_several_have_the_quantity(result):
    with pytest.raises(cb.InputError, match="Give species, one of p,P; S,"):
        result.select("rho")


def test_latex_has_the_symbols_and_escapes_the_names(result):
    result.save("result.tex")
    text = Path("result.tex").read_text()
    for symbol in (
        r"$\rho$",
        r"$\nu_\mathrm{dyn}$",
        r"$\Sigma$",
        "$C_{1,1}/C_{2,0}$",
        r"$C_{2}/C_{2}^\mathrm{Skellam}$",
    ):
        assert symbol in text
    assert r"\textless{}b\textgreater{}K$-$\$x\_ \& " in text
    assert f"${result.get('Sigma', centrality='2+').value:.3f} " in text


@needs("hepdata_validator")
@pytest.mark.filterwarnings("ignore:jsonschema:DeprecationWarning", "ignore:unclosed file.*yaml")
def test_hepdata_is_valid_and_holds_the_pairs(result):
    from hepdata_validator.full_submission_validator import FullSubmissionValidator

    submission = cb.hepdata(result, "record")
    assert FullSubmissionValidator().validate(directory="record")
    assert "<b>" not in "".join(path.read_text() for path in Path("record").iterdir())
    files = {each["name"]: each["data_file"] for each in list(yaml.safe_load_all(submission.read_text()))[1:]}
    columns = yaml.safe_load(Path("record", files["p,P cbwc"]).read_text())["dependent_variables"]
    values = {column["header"]["name"]: [cell["value"] for cell in column["values"]] for column in columns}
    assert values[r"$\Delta$"] == pytest.approx([row.value for row in result.select("Delta")], abs=0.01)


def test_plots_draw_a_pair_and_the_baseline_of_charges(result):
    drawing = cb.plot.centrality(result, "nu_dyn")
    assert drawing.ax.get_ylabel() == r"$\nu_\mathrm{dyn}$"
    assert drawing.artists["CBWC"][0].get_ydata().tolist() == [row.value for row in result.select("nu_dyn")]
    # Half the tracks have the charge 1 and half −2, so the baseline of C4/C2 is (1 + 16)/(1 + 4).
    baseline = cb.plot.centrality(result, "C4/C2", species="S").artists["Skellam baseline"]
    assert baseline.get_ydata() == pytest.approx(3.4, abs=0.05)
    assert cb.plot.centrality(result, "C4/C2", species="P").artists["Poisson baseline"].get_ydata() == pytest.approx(1)


def test_the_page_keeps_names_as_text():
    selection = cb.Selection(count={HOSTILE: "n", "b": "n", "B": "n"})
    table = cb.CBWCProcessor(selection).process({"multiplicity": [1, 2] * 10, "n": list(range(20))})
    page = cb.plot.report(cb.analyze(table, order=1), "plots", table=table).read_text()
    assert "<b>" not in page
    assert HOSTILE in html.unescape(page)
    assert len({path.name.lower() for path in Path("plots").glob("cumulants_*.png")}) == 3


def test_points_may_be_of_any_species():
    Path("points.csv").write_text('centrality,species,quantity,value\n0-5%,"K,π",ν_dyn,0.01\n0-5%,Λ,C2/C1,0.9\n')
    assert {(row.species, row.quantity) for row in cb.Result.load("points.csv").rows} == {
        ("K,π", "nu_dyn"),
        ("Λ", "C2/C1"),
    }
