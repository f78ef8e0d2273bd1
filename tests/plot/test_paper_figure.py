"""The figure for a paper, and the choice of what is shown."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import SAMPLES, shared_file, study, table_of
from matplotlib.container import ErrorbarContainer
from matplotlib.text import Text

import cbwc_hep as cb
from cbwc_hep.result.acceptance import acceptance_of

CLASSES = {"percentiles": [0, 10, 40, 100], "npart": [330, 180, 40]}


@pytest.fixture(scope="module")
def result(toy_table):
    return cb.analyze(toy_table, energy=19.6, baryon_share=0.1, **CLASSES)


def points_in(ax):
    return [each.lines[0] for each in ax.containers if isinstance(each, ErrorbarContainer)]


def texts(drawing):
    return " ".join(each.get_text() for each in drawing.figure.findobj(Text) if each.get_visible())


def titles(drawing):
    return [ax.get_ylabel() for ax in drawing.figure.axes]


def typed(text):
    Path("points.csv").write_text(f"centrality,quantity,value,error,method\n{text}")
    return cb.Result.load("points.csv")


def test_the_default_figure_has_cbwc_at_its_npart_and_the_baselines_as_lines(result):
    drawing = cb.plot.publication(result)
    assert list(drawing.artists) == ["CBWC", "canonical baseline", "Skellam baseline"]
    for ax, quantity in zip(drawing.figure.axes, ["C2/C1", "C3/C2", "C4/C2", "C2/Skellam"], strict=True):
        (points,) = points_in(ax)
        assert points.get_xydata().tolist() == [
            [x, row.value] for x, row in zip([330, 180, 40], result.select(quantity), strict=True)
        ]
        assert ax.get_shared_x_axes().joined(ax, drawing.ax)
    canonical = [row.value for row in result.select("C2/Skellam", method="canonical")]
    assert drawing.artists["canonical baseline"].get_ydata().tolist() == canonical
    assert all(text in texts(drawing) for text in ("(a)", "(d)", "19.6 GeV", "Net protons"))
    assert "Au" not in texts(drawing)


def test_chosen_quantities_and_methods_come_in_their_order(result):
    drawing = cb.plot.publication(result, ["C4/C1", "c2"], methods="full,cbwc")
    assert titles(drawing) == ["$C_{4}/C_{1}$", "$C_{2}$"]
    assert list(drawing.artists)[:2] == ["full", "CBWC"]
    full, cbwc = points_in(drawing.ax)
    assert full.get_xdata().tolist() == cbwc.get_xdata().tolist() == [330, 180, 40]
    assert full.get_ydata().tolist() == [row.value for row in result.select("C4/C1", method="full")]


def test_a_mean_near_zero_is_not_divided_by_and_protons_show_factorial_cumulants():
    result = cb.analyze(cb.sample(cb.Model(k=20, nu=5, mu=20, nubar=5), events=5000, seed=1), **CLASSES)
    assert titles(cb.plot.publication(result))[0].startswith(r"$C_{2}/\langle N+")
    assert "C2/C1" not in repr(result)
    result.save("table.tex")
    net, _, protons = Path("table.tex").read_text().partition(r"\caption{Protons")
    assert ("F_{2}/F_{1}" in protons, "C_{2}/C_{1}" in protons, "C_{2}/C_{1}" in net.partition("Antiprotons")[0]) == (
        True,
        True,
        False,
    )
    assert "F_{4}/F_{1}" in cb.hepdata(result, "record").with_name("cbwc_proton_cbwc.yaml").read_text()


@pytest.mark.parametrize("quantities", ["C2", "C1,C2,C3,C4,C2/C1", "C1,C2,C3,C4,C2/C1,C3/C1,C4/C1,C3/C2,C4/C2,C4/C3"])
def test_nothing_is_clipped_or_covered_and_every_series_has_its_marker(result, quantities):
    names = [f"series {number} with a name that is rather long, and costs $5" for number in range(3)] + list("ABCDEFGH")
    drawing = cb.plot.publication(
        dict.fromkeys(names, result), quantities, methods="cbwc", label="STAR " + "long " * 20
    )
    figure = drawing.figure
    figure.draw_without_rendering()
    assert len(figure.axes) == quantities.count(",") + 1
    assert len({points.get_marker() for points in points_in(drawing.ax)}) == len(names)
    box, page = figure.get_tightbbox(), figure.bbox_inches
    assert page.contains(box.x0, box.y0)
    assert page.contains(box.x1, box.y1)
    assert not any(figure.legends[0].get_window_extent().overlaps(ax.bbox) for ax in figure.axes)
    columns = len({ax.bbox.x0 for ax in figure.axes})
    smallest = min(each.get_fontsize() for each in figure.findobj(Text) if each.get_text())
    assert smallest * 3.4 * columns / figure.get_figwidth() >= 7


def test_a_users_own_series_differ_and_models_are_bands():
    lines = [f"{name},C2/C1,{value},0.1,{method}" for name in ("0-5%", "5-10%") for value, method in enumerate("ABC")]
    drawing = cb.plot.publication(typed("\n".join(lines)), models=["C"])
    assert len({points.get_marker() for points in points_in(drawing.ax)}) == 2
    assert drawing.artists["C"].get_xydata().tolist() == [[2.5, 2], [7.5, 2]]
    assert drawing.ax.collections[-1].get_datalim(drawing.ax.transData).intervaly == pytest.approx([1.9, 2.1])
    with pytest.raises(cb.InputError, match="no series or method 'D'. Available: A, B, C"):
        cb.plot.publication(typed("\n".join(lines)), models=["D"])


def test_a_ratio_whose_error_is_unknown_stays_a_point_and_gets_a_note(cli):
    points = typed("\n".join(f"{name},{quantity},4,0.1," for name in ("0-5%", "5-10%") for quantity in ("C1", "C2")))
    assert len(points_in(cb.plot.publication(points, "C2/C1").ax)) == 1
    assert "uncertainties of C2/C1 (cbwc) are left out" in cli("plot", "points.csv", "--quantities", "C2/C1").err


def test_a_noisy_point_does_not_set_the_scale_and_gets_an_arrow():
    points = typed("0-5%,C4/C2,300,900,\n5-10%,C4/C2,0.9,0.1,\n10-20%,C4/C2,1.1,0.1,\n20-30%,C4/C2,1,0.1,")
    ax = cb.plot.publication(points).ax
    assert ax.get_ylim()[1] < 3
    assert [line.get_xdata().tolist() for line in ax.lines if "uparrow" in str(line.get_marker())] == [[2.5]]


def test_a_scan_has_every_class_at_the_true_windows():
    selection = cb.Selection(scan={"y_max": [0.1, 0.3]})
    result = cb.analyze(cb.fill(SAMPLES / "toy_tracks.root", selection), percentiles=range(0, 80, 10), order=2)
    drawing = cb.plot.publication(result, "C2/C1", against="scan")
    assert [points.get_xdata().tolist() for points in points_in(drawing.ax)] == [[0.1, 0.3]] * 7
    assert r"0.4 < p_\mathrm{T} < 2$ GeV" in texts(drawing)
    assert "|y|" not in texts(drawing)
    assert "|y| < 0.5" in texts(cb.plot.publication(result))


@pytest.mark.parametrize(
    ("protons", "antiprotons", "limits"),
    [
        ("q > 0 and good", "q < 0 and good", [r"$0.4 < p_\mathrm{T} < 2$", "$-0.5 < y < 0$"]),
        ("q > 0 and good and pt <= 0.8", "q < 0 and good", [r"$0.4 < p_\mathrm{T} < 2$", "$-0.5 < y < 0$"]),
        ("q > 0 and (pt > 1 or y < 0)", "q < 0 and not (pt > 1)", []),
        ("pt > pt_min", "q < 0 and pt > pt_min", [r"$p_\mathrm{T} > 0.4$ GeV/$c$"]),
    ],
)
def test_the_acceptance_is_what_the_selection_says_and_no_more(protons, antiprotons, limits):
    events = {"multiplicity": [5], "q": [[1, -1]], "pt": [[1.0, 1.0]], "y": [[-0.1, -0.1]]}
    define = {"good": "0.4 < pt < 2 and -edge < y < 0", "edge": 0.5}
    result = cb.analyze(table_of(events, protons=protons, antiprotons=antiprotons, define=define), order=1)
    assert acceptance_of(result, "net") == limits


def test_the_flags_decide_what_is_shown_and_the_files_hold_everything(cli):
    outputs = ("-o", "r.json", "-o", "r.tex", "--hepdata", "record", "--plots", "plots")
    choice = ("--quantities", "C4/C1,C2", "--methods", "full")
    out = cli("analyze", SAMPLES / "toy.root", "--percentiles", "0,10,40", *choice, *outputs).out
    result = cb.Result.load("r.json")
    assert len(result.rows) == len(cb.analyze(SAMPLES / "toy.root", percentiles=[0, 10, 40]).rows)
    row = result.get("C4/C1", method="full", centrality="0-10%")
    for text in (out, Path("r.tex").read_text()):
        assert f"{row.value:.1f}" in text
        assert "cbwc" not in text.lower()
    assert out.index("C4/C1") < out.index("C2")
    columns = yaml.safe_load(Path("record/cbwc_net_full.yaml").read_text())["dependent_variables"]
    assert [column["header"]["name"] for column in columns] == ["$C_{4}/C_{1}$", "$C_{2}$"]
    assert columns[0]["values"][0]["errors"][0]["symerror"] == pytest.approx(row.error, rel=0.05)
    assert {"ratios_net", "cumulants_net", "chosen_net", "overview_net"} <= {
        path.stem for path in Path("plots").iterdir()
    }


def test_a_quantity_brings_its_species_and_a_comma_may_be_part_of_it(cli):
    out = cli("analyze", SAMPLES / "toy.root", "--percentiles", "0,10,40", "--quantities", "F2/F1,C(1,1)").out
    assert ("Protons, cbwc" in out, "Mixed cumulants, cbwc" in out, "Net protons" in out) == (True, True, False)


@pytest.mark.parametrize(
    ("flag", "name", "message"),
    [
        ("--quantities", "C9/C1", "no quantity 'C9'. Available: C1, C2"),
        ("--methods", "cwbc", "Did you mean cbwc"),
        ("--methods", "vfc", "Available: full, cbwc"),
    ],
)
def test_an_unknown_name_lists_those_that_there_are(cli, flag, name, message):
    assert message in cli("analyze", SAMPLES / "toy.root", flag, name, status=2).err


def test_a_diagnosis_prints_the_truth_that_it_has():
    table = cb.sample(cb.Model(k=9, nu=3, mu=9, lam=3), events=20_000, seed=1, volume=True)
    result = cb.diagnose(table, resamples=5, order=2, percentiles=[0, 30, 100])
    truth = result.get("C2/C1", method="fixed-volume", centrality="0-30%").value
    line = next(line for line in repr(result).splitlines() if line.split()[:1] == ["fixed-volume"])
    assert float(line.split()[1]) == pytest.approx(truth, abs=0.01)
    bias = cb.plot.publication(result, "C2/C1", methods="bias")
    assert (titles(bias), list(bias.artists)) == (["bias of $C_{2}/C_{1}$"], ["bias", "systematic"])


def test_stars_distributions_have_stars_means_and_larger_variances(tmp_path):
    star = study("star_netprotons.py")
    ours, theirs = star["both"](shared_file("star_netproton_2014.json"), tmp_path)
    excess = {
        quantity: np.array(
            [star["excess"](result, theirs, quantity, name) for result in ours for name in star["CLASSES"]]
        )
        for quantity in ("C1", "C2")
    }
    assert excess["C1"] == pytest.approx(np.zeros(21), abs=0.002)
    assert (excess["C2"].min() > 0, excess["C2"].max()) == (True, pytest.approx(7, abs=0.5))
