"""Each output is read back, and its numbers must be the result's: for the right class, species, method and window.

The result here has a different number in every place, so that no mix-up can cancel.
"""

import csv
import html
import itertools
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import uproot
import yaml
from helpers import SAMPLES
from matplotlib.figure import Figure

import cbwc_hep as cb
from cbwc_hep.result.systematics import with_systematics

CLASSES, WINDOWS, NPART = ["0-30%", "30-60%", "60-100%"], [2.0, 1.0], [300.0, 150.0, 40.0]
TITLES = {"Net protons": "net", "Protons": "proton", "Antiprotons": "antiproton"}
METHODS = ("cbwc", "corrected", "vfc", "fixed-volume")
SHIFTS = {"pt/high": 0.05, "y/low": 0.09}


@pytest.fixture(scope="module")
def result():
    variations = {"pt": {"high": {"pt_min": 0.6}}, "y": {"low": {"y_max": 0.3}}}
    selection = cb.Selection(volume="volume", variations=variations, scan={"pt_max": WINDOWS})
    table = cb.fill(SAMPLES / "toy_tracks.root", selection)
    real = cb.diagnose(table, percentiles=[0, 30, 60, 100], resamples=2, energy=19.6)
    serial = itertools.count(1)

    def numbered(part):
        rows = [replace(row, value=(n := next(serial)) + 0.25, error=0.011 + n % 7 / 1000) for row in part.rows]
        varied = {
            name: [replace(row, value=row.value + shift * (1 + row.value % 5)) for row in rows]
            for name, shift in SHIFTS.items()
        }
        rows = [
            row if row.systematic or row.method == "full" else replace(row, systematic=0.02 + row.value % 3 / 100)
            for row in with_systematics(cb.Result(rows=rows, variations=varied))
        ]
        classes = [replace(c, npart=n, npart_error=n / 100) for c, n in zip(part.classes, NPART, strict=True)]
        return replace(part, rows=rows, variations=varied, classes=classes)

    return replace(numbered(real), scan={value: numbered(window) for value, window in real.scan.items()})


def lookup(result, window=None):
    return {row.key: row for row in (result if window is None else result.scan[window]).rows}


def source_uncertainty(row, source):
    """With equal errors, Barlow's test leaves the whole shift."""
    return next(shift for name, shift in SHIFTS.items() if name.startswith(source)) * (1 + row.value % 5)


def assert_shows(numbers, row):
    expected = [number for number in (row.value, row.error, row.systematic) if number is not None]
    assert [float(number) for number in numbers] == pytest.approx(expected, abs=6e-4), row


def test_csv(result):
    result.save("r.csv")
    lines = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    windows = {"": lookup(result), "pt_max=2": lookup(result, 2), "pt_max=1": lookup(result, 1)}
    assert len(lines) == sum(map(len, windows.values()))
    for line in lines:
        row = windows[line["scan"]][line["centrality"], line["species"], line["method"], line["quantity"]]
        assert_shows(filter(None, (line["value"], line["error"], line["systematic"])), row)
        for name in SHIFTS if row.method == "cbwc" else ():
            source = name.partition("/")[0]
            found = float(line[f"systematic:{source}"]), float(line[f"shift:{name}"])
            assert found == pytest.approx([source_uncertainty(row, source)] * 2)
    assert cb.Result.load("r.csv").scan[1].rows == result.scan[1].rows


def test_root_graphs_histograms_and_trees(result):
    result = replace(result, bins={})
    result.save("r.root")

    def points(graph):
        return [graph.member(name).tolist() for name in ("fX", "fY", "fEY")]

    def columns(x, rows, error):
        return [x, [row.value for row in rows], [getattr(row, error) for row in rows]]

    with uproot.open("r.root") as file:
        for species, method, quantity in itertools.product(TITLES.values(), METHODS, ("C3", "C4/C2")):
            rows = [lookup(result)[name, species, method, quantity] for name in CLASSES]
            path = f"{species}/{method.replace('-', '_')}/{quantity.replace('/', '_over_')}"
            assert points(file[f"graphs/{path}"]) == columns(NPART, rows, "error")
            assert points(file[f"graphs/{path}_systematic"]) == columns(NPART, rows, "systematic")
            histogram = file[f"classes/{path}"]
            assert [histogram.axis().labels(), histogram.values().tolist()] == columns(CLASSES, rows, "error")[:2]
            assert histogram.errors() == pytest.approx([row.error for row in rows])
        rows = [lookup(result, value)["30-60%", "proton", "cbwc", "C2"] for value in (1, 2)]
        assert points(file["scan/30_60pct/proton/cbwc/C2"]) == columns([1, 2], rows, "error")
        windows = {"": lookup(result), "pt_max=2": lookup(result, 2), "pt_max=1": lookup(result, 1)}
        for tree in ("rows", "systematics"):
            for line in file[tree].arrays().tolist():
                row = windows[line["scan"]][line["centrality"], line["species"], line["method"], line["quantity"]]
                if tree == "rows":
                    assert (line["value"], line["error"]) == (row.value, row.error)
                else:
                    assert line["systematic"] == pytest.approx(source_uncertainty(row, line["source"]))


def quantity_of(formula):
    return re.sub(r"\\langle N[-+].*rangle", "Skellam", formula).translate(str.maketrans("", "", "$_{}")).strip()


def test_latex(result):
    result.save("r.tex")
    seen = set()
    for caption, body in re.findall(r"\\caption\{(.*?)\}\n(.*?)\\end\{tabular\}", Path("r.tex").read_text(), re.S):
        header, *lines = (line.removesuffix(r" \\").split(" & ") for line in body.splitlines() if " & " in line)
        title, *rest = re.split(r"[,:] ", re.split(r"\.( |$)", caption)[0])
        window = float(rest[1].partition("=")[2]) if len(rest) > 1 else None
        for line in lines:
            name, cells = line[0].replace("\\", ""), dict(zip(header, line, strict=True))
            for heading, cell in list(cells.items())[1:]:
                numbers = re.findall(r"[\d.]+", cell)
                if "part" in heading:
                    assert float(numbers[0]) == NPART[CLASSES.index(name)]
                elif "source" not in cells:
                    key = name, TITLES[title], rest[0].lower(), quantity_of(heading)
                    assert_shows(numbers, lookup(result, window)[key])
                    seen.add((window, *key))
                elif heading != "source":
                    row = lookup(result)[name, TITLES[title], "cbwc", quantity_of(heading)]
                    assert float(cell) == pytest.approx(source_uncertainty(row, cells["source"]), rel=0.05)
                    seen.add(cells["source"])
    assert {"pt", "y", (1, "60-100%", "net", "cbwc", "C4"), (None, "0-30%", "antiproton", "corrected", "C4/C2")} <= seen


def test_hepdata(result):
    documents = list(yaml.safe_load_all(cb.hepdata(result, "record").read_text()))[1:]
    assert {"net cbwc", "proton corrected", "antiproton scan"} <= {document["name"] for document in documents}
    for document in documents:
        species, method = document["name"].split()
        assert TITLES[re.match(r"[A-Z]\w+( protons)?", document["description"])[0]] == species
        assert ("estimated bias" in document["description"]) == (method == "corrected")
        table = yaml.safe_load(Path("record", document["data_file"]).read_text())
        *scanned, classes = (variable["values"] for variable in table["independent_variables"])
        names = [f"{span['low']:g}-{span['high']:g}%" for span in classes]
        windows = [point["value"] for point in scanned[0]] if scanned else [None] * len(names)
        npart, *columns = table["dependent_variables"]
        assert [point["value"] for point in npart["values"]] == [NPART[CLASSES.index(name)] for name in names]
        for column in columns:
            assert TITLES[column["qualifiers"][0]["value"]] == species
            for name, window, point in zip(names, windows, column["values"], strict=True):
                key = name, species, "cbwc" if scanned else method, quantity_of(column["header"]["name"])
                row, errors = lookup(result, window)[key], {e["label"]: e["symerror"] for e in point["errors"]}
                assert (point["value"], errors.pop("stat")) == pytest.approx((row.value, row.error), abs=6e-4)
                assert math.hypot(*errors.values()) == pytest.approx(row.systematic, abs=2e-3)
                for label in errors.keys() - {"sys"}:
                    assert errors[label] == pytest.approx(source_uncertainty(row, label[4:]), abs=6e-4)


def tables_of(page):
    """The caption, the header and the lines of each table. One without a caption continues the one before."""
    caption = ""
    for title, body in re.findall(r"<table><caption>(.*?)</caption>(.*?)</table>", page, re.S):
        caption = html.unescape(title) or caption
        lines = re.findall("<tr>(.*?)</tr>", body)
        header, *lines = ([html.unescape(cell) for cell in re.findall("<t[hd]>(.*?)</t[hd]>", x)] for x in lines)
        yield caption, header, lines


def test_the_page_and_the_terminal(result, monkeypatch):
    monkeypatch.setattr("cbwc_hep.plot.page.figures", lambda *arguments: [])
    page, checked = cb.plot.report(result, "plots").read_text(encoding="utf-8"), set()
    for caption, header, lines in tables_of(page):
        summary = re.fullmatch(r"([\w ]+), (\w+)", caption)
        scan = re.fullmatch(r"([\w ]+), cbwc: scan in class (\S+)", caption)
        long = re.match(r"([\w ]+), (?:pt_max=(\d), )?class (\S+)", caption)
        sources = re.match(r"Systematic .* of net protons, cbwc, class (\S+)", caption)
        for line, column in itertools.product(lines, range(1, len(header))):
            numbers, heading = line[column].split(" ± "), header[column]
            if caption == "Net protons: the bias of CBWC" and heading != "method":
                name = CLASSES[lines.index(line) // 3]
                assert (line[0] or name, line[1]) == (name, ["cbwc", "bias", "corrected"][lines.index(line) % 3])
                assert_shows(numbers, lookup(result)[name, "net", line[1], heading])
            elif sources:
                row = lookup(result)[sources[1], "net", "cbwc", heading]
                source = {"  high": "pt", "  low": "y"}.get(line[0], line[0])
                assert float(numbers[0].rstrip("*")) == pytest.approx(source_uncertainty(row, source), rel=0.05)
            elif scan:
                assert_shows(numbers, lookup(result, float(line[0]))[scan[2], TITLES[scan[1]], "cbwc", heading])
            elif long and long[1] in TITLES and line[column]:
                window = float(long[2]) if long[2] else None
                assert_shows(numbers, lookup(result, window)[long[3], TITLES[long[1]], heading, line[0]])
            elif summary and heading[0] == "C":
                assert_shows(numbers, lookup(result)[line[0], TITLES[summary[1]], summary[2], heading])
                assert re.search(rf"^ {line[0]} .*{re.escape(line[column])}", repr(result), re.MULTILINE)
            elif summary and heading == "Npart":
                assert float(numbers[0]) == NPART[CLASSES.index(line[0])]
        checked.add((bool(summary), bool(scan), bool(long), bool(sources)))
    assert np.sum(list(checked), axis=0).all()


def drawn(drawing, label):
    """The places, values and error bars of a series."""
    line, _, (*_, bars) = drawing.artists[label].lines
    return line.get_xdata(), line.get_ydata().tolist(), [np.ptp(bar[:, 1]) / 2 for bar in bars.get_segments()]


def assert_draws(drawing, label, rows, places):
    x, values, errors = drawn(drawing, label)
    assert values == [row.value for row in rows]
    assert errors == pytest.approx([row.error for row in rows])
    assert x == pytest.approx(places)


@pytest.mark.parametrize("species", TITLES.values())
def test_the_points_of_the_plots(result, species):
    def rows(method, window=None):
        return [lookup(result, window)[name, species, method, "C3"] for name in CLASSES]

    def plot(function, shown=result, **options):
        drawing = function(shown, "C3", species=species, ax=Figure().subplots(), **options)
        assert TITLES[drawing.ax.get_legend().get_title().get_text().partition(";")[0]] == species
        assert "C_{3}" in drawing.ax.get_ylabel()
        return drawing

    drawing = plot(cb.plot.centrality)
    assert_draws(drawing, "CBWC", rows("cbwc"), NPART)
    assert_draws(drawing, "full", rows("full"), NPART)
    boxes = [(box.get_y(), box.get_height()) for box in drawing.artists["systematic"]]
    assert np.array(boxes) == pytest.approx(
        np.array([(r.value - r.systematic, 2 * r.systematic) for r in rows("cbwc")])
    )

    drawing = plot(cb.plot.diagnosis)
    for method in ("corrected", "vfc", "fixed-volume", "multiplicity-moments"):
        assert_draws(drawing, method, rows(method), NPART)
    distances = [a.value - b.value for a, b in zip(rows("corrected"), rows("cbwc"), strict=True)]
    assert drawing.panel.containers[0].lines[0].get_ydata().tolist() == distances

    drawing = plot(cb.plot.scan)
    for number, name in enumerate(CLASSES):
        assert_draws(drawing, name, [rows("cbwc", value)[number] for value in (1, 2)], [1, 2])

    drawing = plot(cb.plot.centrality, {"wide": result.scan[2], "narrow": result.scan[1]})
    assert_draws(drawing, "wide", rows("cbwc", 2), NPART)
    assert_draws(drawing, "narrow", rows("cbwc", 1), NPART)
    assert_draws(plot(cb.plot.diagnosis, {"a": result, "b": result}), "b", rows("bias"), NPART)

    other = replace(result.scan[1], settings=result.settings | {"energy": 7.7})
    drawing = plot(cb.plot.energy, {"data": [result, other]}, centrality="30-60%")
    assert_draws(drawing, "data", [rows("cbwc", 1)[1], rows("cbwc")[1]], [7.7, 19.6])


def test_the_bins_in_a_plot_a_histogram_and_a_root_file(toy_table):
    result = cb.analyze(toy_table, order=2, edges=[10, 20], bin_width=2, min_events=100)
    result.save("r.root")
    columns = toy_table.to_columns()
    m, n = (np.repeat(columns[name], columns["count"]) for name in ("multiplicity", "antiprotons"))
    expected = [n[(m == low) | (m == low + 1)].var(ddof=1) for low in range(10, 20, 2)]
    assert result.to_hist("C2", species="antiproton", centrality="10-19").values() == pytest.approx(expected)
    with uproot.open("r.root") as file:
        assert file["bins/10_19/antiproton/C2"].values() == pytest.approx(expected)
    drawing = cb.plot.per_bin(result, "C2", species="antiproton", ax=Figure().subplots())
    assert drawing.artists["CBWC"].get_ydata()[0] == result.get("C2", species="antiproton", centrality="10-19").value
    x, values, _ = drawn(drawing, "bins")
    assert (x.tolist(), values) == ([10.5, 12.5, 14.5, 16.5, 18.5], pytest.approx(expected))


def test_the_plots_of_a_table(toy_table):
    result = cb.analyze(toy_table, order=2)
    _, values, errors = drawn(cb.plot.bin_width(result, toy_table, ax=Figure().subplots()), "CBWC")
    assert (values[0], errors[0]) == pytest.approx((result.get("C2").value, result.get("C2").error))
    mesh = cb.plot.joint(toy_table, species="antiproton", ax=Figure().subplots()).artists["events"]
    centres = mesh.get_coordinates()[:-1, 0, 1] + 0.5
    mean = np.average(centres, weights=mesh.get_array().filled(0).sum(axis=1))
    assert mean == pytest.approx(result.get("C1", species="antiproton").value)


def test_the_skellam_ratios_are_what_their_labels_say(toy_table):
    result = cb.analyze(toy_table, order=3)
    protons, antiprotons = (result.get("C1", species=species).value for species in ("proton", "antiproton"))
    for order, sign, baseline in ((2, "+", protons + antiprotons), (3, "-", protons - antiprotons)):
        assert result.get(f"C{order}/Skellam").value == pytest.approx(result.get(f"C{order}").value / baseline)
        drawing = cb.plot.centrality(result, f"C{order}/Skellam", ax=Figure().subplots())
        assert rf"N{sign}\bar" in drawing.ax.get_ylabel()
