"""Published points, as people type them and spreadsheets save them, and the plot against the energy."""

from dataclasses import replace
from pathlib import Path

import pytest
import uproot
import yaml
from matplotlib.figure import Figure

import cbwc_hep as cb

POINTS = """centrality,quantity,value,error,systematic,energy,npart
0-5%,C4/C2,1.77,0.25,0.5,7.7,337
0-5%,C4/C2,-0.14,0.35,0.125,19.6,338
70-80%,C4/C2,0.88,0.02,,19.6,14
0-5%,C2/C1,1.125,0.01,0.02,19.6,338
"""
SEMICOLONS = POINTS.replace(",", ";").replace(".", ",")
MODEL = cb.Model(k=20, nu=4, mu=30, lam=2, nubar=1)


def load(text, encoding="utf-8"):
    Path("points.csv").write_bytes(text.encode(encoding))
    return cb.Result.load("points.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (POINTS, "utf-8"),
        ("Table 1: Au+Au, résumé;;\n\n" + SEMICOLONS.replace("\n", "\r\n;;;;;;\r\n"), "cp1252"),
        (POINTS.upper().replace(",", "\t").replace("ENERGY", "Energy (GeV)").replace("-0.", "−0."), "utf-16"),
        ("sep=;\n" + SEMICOLONS.lower().replace("%", "").replace("0-", "0 – "), "utf-8-sig"),
        ("# typed\n" + POINTS.replace(",", " , ").replace("C4/C2", "C_4 / C_2"), "utf-8"),
        ("\n".join(",".join(f'"{cell}"' for cell in line.split(";")) for line in SEMICOLONS.splitlines()), "utf-8"),
    ],
)
def test_every_spelling_gives_the_same_points(text, encoding):
    result = load(text, encoding)
    assert list(result.scan) == [7.7, 19.6]
    row = result.scan[19.6].get("C4/C2", centrality="0-5%")
    assert (row.species, row.method, row.value, row.error, row.systematic) == ("net", "cbwc", -0.14, 0.35, 0.125)
    assert [row.value for row in result.scan[19.6].select("C2/C1")] == [1.125, None]
    assert [centrality.npart for centrality in result.scan[19.6].classes] == [338, 14]
    assert "-0.14 ± 0.35" in repr(result)
    for name in ("again.csv", "again.json"):
        result.save(name)
        assert cb.Result.load(name).scan[19.6].rows == result.scan[19.6].rows
    with pytest.raises(cb.InputError, match="several energies"):
        result.get("C4/C2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (POINTS.replace("7.7", '"2,760"'), "row 2: The energy '2,760' is ambiguous"),
        (POINTS.replace("1.77", "1,77"), "row 2: .*decimal comma"),
        (POINTS.replace("70-80%", "05-Oct"), "row 4: .*a date"),
        (POINTS.replace("C2/C1", "width"), "'width' is unknown"),
        (POINTS.replace("7.7,337", "19.6,338"), "2 rows"),
        (POINTS.replace("7.7", ""), "row 2: It has no energy"),
        (POINTS.replace("systematic", "Error"), "error twice"),
        (POINTS.replace("systematic", "sys+"), "'sys\\+' is an uncertainty of a kind"),
        (POINTS.replace("error", "total error"), "uncertainty of a kind"),
        (POINTS.replace("energy", "energy (AGeV)"), "unit in the heading"),
        (POINTS.replace("value", "value (x 1000)"), "unit in the heading"),
        (POINTS.replace("337", '"337'), "row 2: A quote"),
        (POINTS.replace("0.02,19.6,338", '0.02,19.6,"338'), "row 5: A quote"),
        (POINTS.replace("1.77", "1,77").replace("337", ""), "row 2: .*decimal comma"),
        (POINTS.replace("0.25", ",0.25").replace("337", ""), "row 2: .*more cells"),
        ("centrality,quantity,value,error,systematic\n0-5%,C2/C1,1,45,0.03\n5-10%,C2/C1,1.3,0.02", "row 2: .*comma"),
        ('centrality quantity value note\n0-5% C2 1.4 "a\n5-10% C2 1.3 "b"', "row 2: A quote"),
        ("centrality,quantity,value,error,,\n0-5%,C2/C1,1,45,0,03", "row 2: .*decimal comma"),
        ("centrality,quantity,value,error\n0-5%,C2/C1,1,05", "row 2: .*decimal comma"),
        ("centrality,quantity,value,error\n0-5%,C2/C1,,1.45", "no value"),
        ("centrality,quantity,value,scan\n0-5%,C2/C1,1.4,@SUM(A1)=1", "formula"),
        ("centrality,quantity,value,scan\n0-5%,C2/C1,1.4,wide", "not a name with a value"),
    ],
)
def test_what_is_ambiguous_is_named(text, message):
    with pytest.raises(cb.InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("error: stat,error: sys,energy: TeV", "0.03,0.06,2.76"),
        ("error (1 sigma),systematic (total),energy (sqrt(s_NN) in GeV),dy", "0.03,0.06,2760,1"),
        ("error,systematic,total error,energy,npart", "0.03,0.06,0.07,2760,340,"),
        ("stat,sys,sqrt(s_NN)", "0.03,0.06,2760"),
        ("Error (%),Syst. unc. [%],Energy (TeV)", "2,4,2.76"),
        ("error (stat.),error (syst.),√s_NN [MeV]", "2%,4 %,2760000"),
        ("rel. error,systematic in %,energy,comment", '0.02,4,2.76 TeV,"two\nlines",'),
    ],
)
def test_units_and_other_headings(headings, cells):
    result = load(f"centrality (%),quantity,value,{headings}\n0-5,C4/C2,-1.5,{cells}\n")
    row = result.get("C4/C2")
    assert (row.value, row.error, row.systematic, result.settings["energy"]) == (-1.5, 0.03, 0.06, 2760)


def test_the_name_of_a_scan_is_drawn_as_text():
    rows = "".join(f"0-5%,C2/C1,1.{n},{scan}\n" for n, scan in enumerate(["", "$y_$=1", "$y_$=2"]))
    drawing = cb.plot.scan(load(f"centrality,quantity,value,scan\n{rows}"), "C2/C1", ax=Figure().subplots())
    drawing.ax.figure.savefig("scan.png")
    assert drawing.ax.get_xlabel() == "$y_$"


def test_any_names_of_methods_get_their_own_objects_and_tables():
    methods = ["y<0", "y>0", "Y>0", "run:11", "run;11", "a.b", "apb", "long " * 20 + "1", "long " * 20 + "2", "scan"]
    rows = "".join(f"0-5%,C2/C1,{number}.5,0.1,{method}\n" for number, method in enumerate(methods))
    result, values = load(f"centrality,quantity,value,error,method\n{rows}"), [n + 0.5 for n in range(len(methods))]
    result.save("points.root")
    with uproot.open("points.root") as file:
        assert sorted(each.values()[0] for each in file["classes"].values(filter_classname="TH1D")) == values
    _, *tables = yaml.safe_load_all(cb.hepdata(result, "record").read_text())
    assert len({table["name"] for table in tables if len(table["name"]) <= 64}) == len(methods)
    assert len({table["data_file"].lower() for table in tables}) == len(methods)
    stored = [yaml.safe_load(Path("record", table["data_file"]).read_text()) for table in tables]
    assert sorted(table["dependent_variables"][0]["values"][0]["value"] for table in stored) == values


def test_a_stray_file_in_the_folder_of_a_record_is_refused_and_kept(cli):
    result = load("centrality,quantity,value,error\n0-5%,C2/C1,1.5,0.1")
    cb.hepdata(result, "record")
    Path("record/notes.txt").write_text("mine")
    Path("points.root").write_text("This file is never read.")
    with pytest.raises(cb.InputError, match=r"notes\.txt"):
        cb.hepdata(result, "record")
    assert "notes.txt" in cli("analyze", "points.root", "--hepdata", "record", status=2).err
    assert Path("record/notes.txt").read_text() == "mine"


def test_an_unknown_column_is_noted_and_a_lone_systematic_keeps_its_place():
    result = load("centrality,quantity,value,year,systematic\n0-5%,C4/C2,0.5,2021,0.25")
    assert "year of the CSV file is not used" in result.notes[0]
    assert "0.50 ± n/a ± 0.25" in repr(result)


def test_own_results_beside_published_points_and_a_baseline(cli):
    load(POINTS)
    mine = {}
    for energy in (7.7, 27):
        table = cb.sample(MODEL, events=3000, seed=int(energy))
        mine[energy] = cb.analyze(table, percentiles=[0, 5, 50], energy=energy, baryon_share=0.1)
        mine[energy].save(f"run{energy}.json")
    cli("plot", "mine=run*.json", "STAR=points.csv", "--plots", "plots")
    series = {"mine": list(mine.values()), "STAR": cb.Result.load("points.csv")}
    artists = cb.plot.publication(series, "C4/C2", against="energy").artists
    assert artists["STAR"].lines[0].get_xydata().tolist() == [[7.7, 1.77], [19.6, -0.14]]
    for line, method in ((artists["mine"].lines[0], "cbwc"), (artists["mine: canonical baseline"], "canonical")):
        assert line.get_xydata().tolist() == [
            [e, r.get("C4/C2", method=method, centrality="0-5%").value] for e, r in mine.items()
        ]
    assert Path("plots/energy_net.png").exists()
    assert "1.77" in cli("plot", "points.csv").out


def test_different_series_are_not_joined_and_different_particles_are_named():
    def model(energy, **settings):
        result = cb.predict(MODEL, order=2, energy=energy)
        return replace(result, settings=result.settings | settings)

    results = {
        "urqmd3.4_7.7": model(7.7),
        "urqmd3.4_19p6": model(19.6),
        "smash27GeV": model(27),
        "smash39GeV": model(39),
    }
    artists = cb.plot.energy(results, "C2", ax=Figure().subplots()).artists
    assert {name: line.get_xdata().tolist() for name, line in artists.items()} == {
        "urqmd3.4": [7.7, 19.6],
        "smash": [27, 39],
    }
    for plot in (cb.plot.energy, cb.plot.centrality, cb.plot.per_bin):
        drawing = plot({"a": model(7.7), "b": model(27, particle="kaon")}, "C2", ax=Figure().subplots())
        assert drawing.ax.get_legend().get_title().get_text().startswith("Net protons / Net kaons")
        assert list(drawing.artists) == ["a (proton)", "b (kaon)"]


def test_a_result_from_csv_is_drawn_at_its_own_centralities(toy_table):
    cb.analyze(toy_table, order=2, percentiles=[0, 10, 60, 80]).save("r.csv")
    results = {"csv": cb.Result.load("r.csv"), "other": cb.analyze(toy_table, order=2, percentiles=[0, 30, 100])}
    assert cb.plot.centrality(results, "C2", ax=Figure().subplots()).artists["csv"].lines[0].get_xdata().tolist() == [
        5,
        35,
        70,
    ]


def test_an_overlay_without_a_common_species_says_what_each_has():
    protons = cb.predict(cb.Model.preset("7.7GeV"), percentiles=[0, 5], energy=7.7)
    with pytest.raises(cb.InputError, match="Model has proton; Data.* has net"):
        cb.plot.report({"Model": protons, "Data": load(POINTS)}, "plots")
