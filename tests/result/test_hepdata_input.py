"""Reading HEPData's tables. The CSV texts have the layout that hepdata-converter writes, and made-up numbers."""

import shutil
from pathlib import Path

import pytest
import uproot
import yaml
from helpers import SAMPLES, needs, table_of
from test_publication import assert_valid

import cbwc_hep as cb

CLASSES = {"header": {"name": "Centrality", "units": "%"}, "values": [{"low": 0, "high": 5}, {"value": "5-10%"}]}
STAT = {"label": "stat", "symerror": 0.3}


def column(title, values=(1.5, 2.5), errors=(STAT,), **qualifiers):
    return {
        "header": {"name": title},
        "qualifiers": [{"name": name, "value": value} for name, value in qualifiers.items()],
        "values": [{"value": value, "errors": [dict(error) for error in errors]} for value in values],
    }


def table(*dependent, independent=(CLASSES,)):
    return {"independent_variables": list(independent), "dependent_variables": list(dependent)}


def loaded(content, **options):
    Path("table.yaml").write_text(yaml.safe_dump(content))
    return cb.Result.load("table.yaml", **options)


def submission(**tables):
    """A folder with these tables, each of which is a description and its content."""
    Path("record").mkdir()
    documents = [{"comment": "made up"}]
    for name, (description, content) in tables.items():
        Path("record", f"{name}.yaml").write_text(yaml.safe_dump(content))
        documents.append({"name": name, "description": description, "data_file": f"{name}.yaml"})
    Path("record/submission.yaml").write_text(yaml.safe_dump_all(documents))
    return "record"


def first(result, quantity, **where):
    row = result.select(quantity, **where)[0]
    return row.value, row.error, row.systematic


@pytest.mark.parametrize(
    ("title", "quantity"),
    [
        (r"$S\sigma$", "C3/C2"),
        (r"$\kappa\sigma^{2}$", "C4/C2"),
        (r"$\sigma^2/M$", "C2/C1"),
        (r"$\frac{C_4}{C_1}$", "C4/C1"),
        (r"Net-proton $C_{6}/C_{2}$", "C6/C2"),
        (r"$C_2/\langle p+\bar{p}\rangle$", "C2/Skellam"),
        ("FC2/FC1", "F2/F1"),
    ],
)
def test_titles_with_one_meaning(title, quantity):
    assert {row.quantity for row in loaded(table(column(title))).rows} == {quantity}


@pytest.mark.parametrize(
    "title",
    [
        r"$\kappa_2/\kappa_1$",
        "K4/K2",
        r"$S\sigma$/Skellam",
        "C3/Skellam",
        r"$C_3/\langle p+\bar{p}\rangle$",
        "M",
        r"$c_2\{2\}$",
        r"$\Sigma$",
        "C11",
    ],
)
def test_a_title_that_could_mean_two_things_is_listed_and_the_user_says(title):
    with pytest.raises(cb.InputError, match="--column") as refusal:
        loaded(table(column(title)))
    assert title in str(refusal.value)
    assert first(loaded(table(column(title)), columns={title: "F2/F1 proton"}), "F2/F1", species="proton")[0] == 1.5
    beside = loaded(table(column(title), column(r"$\kappa\sigma^2$")))
    assert (len(beside.rows), title in " ".join(beside.notes)) == (2, True)


def test_beside_k_the_letter_c_may_be_a_factorial_cumulant():
    result = loaded(table(column("$K_2$"), column("$C_2$", (7, 8))), columns={"K2": "C2"})
    assert [row.value for row in result.rows] == [1.5, 2.5]


@pytest.mark.parametrize(
    ("errors", "expected", "note"),
    [
        ([STAT, {"label": "sys,pid", "symerror": 0.03}, {"label": "norm", "symerror": "2%"}], (0.3, 0.05), ""),
        ([{"label": "Stat.", "asymerror": {"plus": "5%", "minus": -0.4}}], (0.4, None), "larger side"),
        ([STAT, {"label": "sys,a", "symerror": 0.1}, {"label": "sys,total", "symerror": 0.2}], (0.3, 0.2), ""),
        ([STAT, {"label": "sys,statistics of the map", "symerror": 0.1}], (0.3, 0.1), ""),
        ([STAT, {"label": "pid", "symerror": 0.3}, {"label": "syst. combinatorial", "symerror": 0.4}], (0.3, 0.5), ""),
        ([STAT, {"label": "syst (efficiency statistics)", "symerror": 0.4}], (0.3, 0.4), ""),
        ([STAT, {"label": "total", "symerror": 0.5}], (0.3, 0.4), "taken for systematic"),
        ([{"label": "stat+sys", "symerror": "5e-1"}], (0.5, None), "is the error bar"),
        ([{"symerror": 0.5}], (0.5, None), "is the error bar"),
    ],
)
def test_uncertainties(errors, expected, note):
    result = loaded(table(column("C2", (-2, "-"), errors, Particles="protons")))
    assert first(result, "C2")[1:] == pytest.approx(expected)
    assert note in " ".join(result.notes) if note else not result.notes


def test_qualifiers_give_the_energy_the_class_and_the_species():
    energies = {
        "header": {"name": r"$\sqrt{s_{\rm NN}}$", "units": "TeV"},
        "values": [{"value": 2.76}, {"value": 5.02}],
    }
    columns = [
        column("C2", (1, 2), Centrality="0 TO 5", Particle=r"$\bar{p}$", RE="PB PB --> P X"),
        column("C2", (3, 4), Centrality="70-80%", Particle="net-proton", RE="PB PB --> P X"),
    ]
    result = loaded(table(*columns, independent=[energies]))
    assert list(result.scan) == [2760, 5020]
    assert result.scan[5020].get("C2", species="antiproton", centrality="0-5%").value == 2
    assert result.scan[2760].get("C2", species="net", centrality="70-80%").value == 3
    assert result.scan[2760].settings["system"] == "Pb+Pb"


@pytest.mark.parametrize(
    ("description", "species"),
    [
        ("Net–proton cumulants", ("net", None)),
        ("Net~proton cumulants", ("net", None)),
        (r"net-$\Lambda$", ("net", "lambda")),
        ("net-$K$", ("net", "kaon")),
        ("Net electric charge", ("net", "charge")),
        (r"Cumulants of $\bar{p}$", ("antiproton", None)),
        ("The net number of protons", None),
        ("Against the baryon chemical potential", None),
    ],
)
def test_the_species_of_a_description(description, species):
    folder = submission(only=(description, table(column("C2"))))
    if species is None:
        with pytest.raises(cb.InputError, match="for its species"):
            cb.Result.load(folder)
    else:
        result = cb.Result.load(folder)
        assert (*result.species, result.settings.get("particle")) == species


def test_choosing_a_table_does_not_make_its_c_certain():
    folder = submission(cumulants=("Protons", table(column("K2"))), factorial=("Protons", table(column("C2"))))
    with pytest.raises(cb.InputError, match="'C2' of factorial"):
        cb.Result.load(folder, tables="factorial")


def test_each_energy_has_its_own_npart_and_a_disagreement_is_noted():
    columns = [
        column(title, values, Energy=f"{gev} GeV")
        for gev, npart in ((7.7, 337), (200, 351))
        for title, values in (("Npart", (npart, 290)), ("C2", (1, 2)))
    ]
    result = loaded(table(*columns) | {"keywords": [{"name": "cmenergies", "values": [200]}]})
    assert [window.classes[0].npart for window in result.scan.values()] == [337, 351]
    assert "a qualifier with 7.7 GeV" in " ".join(result.notes)


def test_columns_of_one_title_are_told_by_a_qualifier():
    content = table(column("C2", (1, 2), RE="AU AU --> P X"), column("C2", (3, 4), RE="AU AU --> PBAR X"))
    assert loaded(content).methods == ["AU AU --> P X", "AU AU --> PBAR X"]
    result = loaded(content, columns={"C2:*P X": "proton", "C2:*PBAR X": "antiproton"})
    assert [first(result, "C2", species=name, method="cbwc")[0] for name in ("proton", "antiproton")] == [1, 3]
    assert "Antiprotons" in repr(result)


def test_points_against_npart_alone_stand_there(toy_table):
    npart = {"header": {"name": r"$\langle N_{part} \rangle$"}, "values": [{"value": 14}, {"value": 337}]}
    points = loaded(table(column("C2"), independent=[npart]))
    ours = cb.analyze(toy_table, percentiles=[0, 50, 100], npart=[250, 40], order=2)
    drawn = cb.plot.publication({"STAR": points, "ours": ours}, "C2").artists["STAR"].lines[0]
    assert drawn.get_xydata().tolist() == [[337, 2.5], [14, 1.5]]
    points.save("points.csv")
    for again in (cb.Result.load("points.csv"), cb.Result.load(cb.hepdata(points, "record"))):
        assert (again.rows, again.classes) == (points.rows, points.classes)
    with pytest.raises(cb.InputError, match="known only by their Npart"):
        cb.plot.publication([points, cb.analyze(toy_table, percentiles=[0, 50], order=2)], "C2")


def test_an_independent_variable_of_unknown_meaning():
    window = {"header": {"name": r"$\Delta\eta$"}, "values": [{"value": 0.4}, {"value": 1.6}]}
    content = table(column("C2", Centrality="0-5"), independent=[window])
    with pytest.raises(cb.InputError, match=r"Delta"):
        loaded(content)
    assert loaded(content, columns={"Delta eta": "scan:width"}).scan[0.4].get("C2").value == 1.5
    with pytest.raises(cb.InputError, match="No column is called 'eta'"):
        loaded(content, columns={"eta": "scan:width"})


def test_a_submission_with_tables_that_repeat_and_that_disagree(cli):
    energy = {"SQRT(S)/NUCLEON": "7.7 GeV"}
    raw, rounded, corrected = (table(column("C2", values, **energy)) for values in ((1.5, 2.5), (1.51, 2.5), (3, 4)))
    folder = submission(
        raw=("Net-proton cumulants.", raw),
        again=(r"Cumulants of $\Delta N_p$.", rounded),
        corrected=("Net protons, corrected.", corrected),
        anti=("Anti-proton cumulants.", corrected),
        both=("Cumulants of protons and antiprotons.", raw),
    )
    with pytest.raises(cb.InputError, match="'raw:C2' and 'corrected:C2' give different values"):
        cb.Result.load(folder)
    result = cb.Result.load(folder, columns={"corrected:*": "method:efficiency"})
    assert [first(result, "C2", **where)[0] for where in ({}, {"method": "efficiency"}, {"species": "antiproton"})] == [
        1.5,
        3,
        3,
    ]
    assert "'C2' (for its species) of both" in result.notes[-1]
    for kind in ("zip", "gztar"):
        archive = shutil.make_archive("download", kind, ".", folder)
        cli(
            "plot", archive, "--table", "corr*", "--column", "C2=C3 kaon".replace("kaon", "species:K"), "-o", "out.json"
        )
        assert first(cb.Result.load("out.json"), "C3", species="K")[0] == 3


CSV = """#: table_doi: 10.0/made.up/t1
#: name: Table 1
#: description: Net-proton moments,
in two lines.
#: data_file: data1.yaml
#: keyword cmenergies: 7.7-200.0
#: SQRT(S)/NUCLEON [GEV],,,39
#: .,,,.
CENTRALITY [PCT],CENTRALITY [PCT] LOW,CENTRALITY [PCT] HIGH,Npart
2.5,0.0,5.0,342.0
75.0,70.0,80.0,14.0

#: SQRT(S)/NUCLEON [GEV],,,39
#: .,,,.
CENTRALITY [PCT],CENTRALITY [PCT] LOW,CENTRALITY [PCT] HIGH,$S\\sigma$,stat +,stat -,"sys,pid +","sys,pid -"
2.5,0.0,5.0,0.5,0.01,-0.01,4%,-4%
75.0,70.0,80.0,-,0,0,0,0

#: SQRT(S)/NUCLEON [GEV],,,39
#: .,,,Independent, mixed
CENTRALITY [PCT],CENTRALITY [PCT] LOW,CENTRALITY [PCT] HIGH,$S\\sigma$,stat +,stat -
2.5,0.0,5.0,0.6,0.01,-0.01
75.0,70.0,80.0,0.4,0.02,-0.02
"""


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_hepdatas_csv(encoding, newline):
    Path("table.csv").write_text(CSV, encoding=encoding, newline=newline)
    result = cb.Result.load("table.csv")
    assert first(result, "C3/C2") == (0.5, 0.01, 0.02)
    assert [row.value for row in result.select("C3/C2", method="Independent,mixed")] == [0.6, 0.4]
    assert ([each.npart for each in result.classes], result.settings["energy"], result.notes) == ([342, 14], 39, [])


def assert_read_back(result, back):
    """Every number of the record is the result's, but for its rounding."""
    assert back.rows
    for row in (row for row in back.rows if row.value is not None):
        own = result.get(row.quantity, species=row.species, method=row.method, centrality=row.centrality)
        assert (row.value, row.error) == pytest.approx((own.value, own.error or None), abs=0.06 * own.error + 1e-12)
        assert (row.systematic or 0) == pytest.approx(own.systematic or 0, rel=0.06)


@pytest.mark.parametrize("classes", [{"percentiles": [0, 30, 100], "npart": [300, 50]}, {"edges": [0, 30]}, {}])
def test_our_own_record_is_read_back_whole(classes):
    selection = cb.Selection(
        count={"pions": "abs(pid) == 211", "Q": "charge(pid)"},
        correlate=[("net", "Q"), ("proton", "pions")],
        variations={"pt": {"high": {"pt_min": 0.6}}},
        scan={"y_max": [0.2, 0.4]},
    )
    result = cb.analyze(
        cb.fill(SAMPLES / "toy_tracks.root", selection), order=3, energy=39, baryon_share=0.1, **classes
    )
    back = cb.Result.load(cb.hepdata(result, "record").parent)
    assert (set(back.species), set(back.methods)) == (set(result.species) - {"mixed"}, {"cbwc", "canonical"})
    assert (back.class_names, back.settings["energy"], back.notes) == (result.class_names, 39, [])
    assert_read_back(result, back)
    assert_read_back(result.scan[0.2], back.scan[0.2])
    assert cb.Result.load("record/cbwc_net_canonical.yaml").methods == ["canonical"]


def test_another_particle_keeps_its_name():
    events = {"multiplicity": [5] * 4, "a": [1, 2, 4, 3], "b": [0, 1, 1, 0]}
    result = cb.analyze(table_of(events, protons="a", antiprotons="b"), order=2, particle="kaon")
    back = cb.Result.load(cb.hepdata(result, "record"))
    assert back.settings["particle"] == "kaon"
    assert_read_back(result, back)


@needs("hepdata_validator")
@pytest.mark.filterwarnings("ignore:jsonschema:DeprecationWarning", "ignore:unclosed file.*yaml")
def test_results_at_several_energies_are_exported_as_one(cli, toy_table):
    results = {
        energy: cb.analyze(toy_table, percentiles=[0, 10 + energy], order=2, energy=energy) for energy in (20, 10)
    }
    for energy, result in results.items():
        result.save(f"at_{energy}.json")
    cli(
        "plot", "at_20.json", "at_10.json", "--hepdata", "record", *(f"-oall.{form}" for form in ("tex", "root", "csv"))
    )
    assert_valid("record")
    for form in ("record", "all.root", "all.csv"):
        for energy, back in cb.Result.load(form).scan.items():
            assert_read_back(results[energy], back)
    assert f"{results[10].get('C2').value:.1f}" in Path("all.tex").read_text().partition("CBWC, 10 GeV")[2][:400]
    assert uproot.open("all.root")["rows"].num_entries == 2 * len(results[10].rows)
    assert "each has another energy" in cli("plot", "at_10.json", "all.csv", "-o", "x.csv", status=2).err


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.yaml", "a: [1", "not valid YAML"),
        ("t.yaml", "a: 1", "neither a table of HEPData"),
        ("t.yaml", "dependent_variables: [{values: []}]", "not a whole table"),
        ("t.yaml", yaml.safe_dump(table(column("C2", ("<3", 1)))), "C2: '<3' is not a number"),
        ("t.yaml", yaml.safe_dump(table(column("C2", (1, 2, 3)))), "has 2 values, and a column has 3"),
        ("submission.yaml", "name: T\ndata_file: gone.yaml", "gone.yaml"),
        ("t.csv", CSV.replace("stat -", "minus"), "needs a column + and then a column -"),
        ("t.zip", "text", "archive cannot be read"),
        ("t.csv", CSV.replace("0.4,0.02,-0.02", "0.4,0.0"), "another number of cells"),
    ],
)
def test_bad_files(cli, name, text, message):
    Path(name).write_text(text)
    assert message in cli("plot", name, status=2).err
