"""What the plots draw, and the page."""

import shutil
from html.parser import HTMLParser
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from helpers import SAMPLES, run_python
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text

import cbwc_hep as cb
from cbwc_hep.plot.canvas import save_figure
from cbwc_hep.plot.freezing import freeze

HOSTILE = r"<script>alert(1)</script> $\oops$ 5% & more"


@pytest.fixture
def ax():
    return Figure(layout="constrained").subplots()


@pytest.fixture(scope="module")
def result(toy_table):
    return cb.compare(toy_table, percentiles=[0, 30, 100], bin_width=2)


def heights(container):
    return container.lines[0].get_ydata().tolist()


def texts(drawing):
    drawing.figure.draw_without_rendering()
    return [each.get_text() for each in drawing.figure.findobj(Text) if each.get_text()]


def test_centrality_draws_points_curves_baseline_and_pulls(result, ax):
    drawing = cb.plot.centrality(result, "C3/C2", ax=ax)
    rows = result.select("C3/C2")
    assert heights(drawing.artists["CBWC"]) == [row.value for row in rows]
    assert drawing.artists["CBWC, formula"].get_ydata()[::3].tolist() == [row.expected for row in rows]
    n, nbar = (np.array([row.value for row in result.select("C1", species=s)]) for s in ("proton", "antiproton"))
    assert drawing.artists["Skellam baseline"].get_ydata()[::3] == pytest.approx((n - nbar) / (n + nbar))
    assert drawing.panel.lines[-1].get_ydata() == pytest.approx([row.pull for row in rows])
    assert not [text for text in texts(drawing) if "TeV" in text or "Simulation" in text]


def test_systematic_boxes(ax):
    selection = cb.Selection(variations={"y": {"narrow": {"y_max": 0.3}}})
    result = cb.analyze(cb.fill(SAMPLES / "toy_tracks.root", selection))
    (box,) = cb.plot.centrality(result, "C1", ax=ax).artists["systematic"]
    row = result.get("C1")
    assert (box.get_y(), box.get_height()) == pytest.approx((row.value - row.systematic, 2 * row.systematic))


def test_sparse_tails_and_outliers_do_not_set_the_scale(toy_table):
    table = toy_table + cb.CountTable.from_arrays([10**9] + [70] * 10, [0, 0, 500] + [0] * 8, [0] * 11)
    assert cb.plot.per_bin(cb.analyze(table), ax=Figure().subplots()).ax.get_xlim()[1] < 200
    result = cb.analyze(table, min_events=10)
    axes = Figure().subplots(3)
    assert (
        cb.plot.per_bin(result, "C2", ax=axes[0]).ax.get_ylim()[1]
        < 100
        < max(result.bins["all"].values["net"]["C2"][0][-2:-1])
    )
    assert cb.plot.multiplicity(table, result, ax=axes[1]).ax.get_xlim()[1] < 200
    assert "outlying" in " ".join(texts(cb.plot.joint(table, ax=axes[2])))


def test_the_scan_runs_from_width_one_to_the_full_class(toy_table, result, ax):
    points = heights(cb.plot.bin_width(result, toy_table, "C2", centrality="30-100%", ax=ax).artists["CBWC"])
    narrow = cb.analyze(toy_table, percentiles=[30, 100])
    assert (points[0], points[-1]) == pytest.approx((narrow.get("C2").value, narrow.get("C2", method="full").value))


def test_diagnosis_plot(ax):
    table = cb.sample(cb.Model(k=9, nu=3, mu=9, lam=3), events=50_000, seed=1, volume=True)
    result = cb.diagnose(table, resamples=10, order=2)
    artists = cb.plot.diagnosis(result, ax=ax).artists
    for method in ("full", "corrected", "multiplicity-moments", "fixed-volume"):
        assert heights(artists[method]) == [result.get("C2", method=method).value]


def test_a_new_figure_saves_unclipped_and_leaves_the_style_alone(result):
    import matplotlib.pyplot as plt

    mpl.use("agg")
    before = dict(mpl.rcParams)
    drawing = cb.plot.per_bin(result, label=f"STAR {HOSTILE}")
    drawing.save("plot.png")
    drawing.save("plot.pdf")
    assert dict(mpl.rcParams) == before
    assert (Path("plot.png").read_bytes()[1:4], Path("plot.pdf").read_bytes()[:4]) == (b"PNG", b"%PDF")
    assert HOSTILE in texts(drawing)
    box, page = drawing.figure.get_tightbbox(), drawing.figure.bbox_inches
    assert page.contains(box.x0, box.y0)
    assert page.contains(box.x1, box.y1)
    plt.close(drawing.figure)


def test_the_page_is_self_contained_and_keeps_text_as_text(cli):
    shutil.copy(SAMPLES / "toy.root", "<img src=x>.root")
    cli("analyze", "<img src=x>.root", "--order", "1", "--plots", "plots", "--label", HOSTILE)
    tags, words = [], []

    class Parser(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append((tag, dict(attributes)))

        def handle_data(self, data):
            words.append(data)

    Parser().feed(Path("plots/index.html").read_text(encoding="utf-8"))
    links = [value for _, attributes in tags for key, value in attributes.items() if key in ("src", "href")]
    assert all(link.startswith("data:") for link in links)
    assert [tag for tag, _ in tags].count("img") == len(list(Path("plots").glob("*.pdf"))) == 4
    assert "script" not in dict(tags)
    assert {HOSTILE, "<img src=x>.root", "cbwc formula (pull)"} <= set(words)
    assert "<img" not in cb.fill("<img src=x>.root")._repr_html_()


@pytest.mark.parametrize("source", ["prediction", "empty classes", "one event", "no multiplicity"])
def test_reports_of_unusual_results(source):
    table = cb.CountTable.from_arrays(
        [3] if source == "one event" else [3, 4, 9], net=[1] if source == "one event" else [1, -1, 0]
    )
    if source == "no multiplicity":
        table = cb.CountTable.from_hist(table.to_hist().project("net"))
    if source == "prediction":
        result, table = cb.predict(cb.Model.preset("LHC"), order=1, edges=[200, 250]), None
    else:
        result = cb.analyze(table, order=1, edges=[0, 50] if source == "empty classes" else None)
    assert "data:image/png" in cb.plot.report(result, "plots", table=table).read_text(encoding="utf-8")


def test_the_first_plot_leaves_a_notebooks_backend_its_settings():
    """Like Jupyter's backend, this one switches to interactive mode when it is loaded."""
    Path("like_jupyter.py").write_text(
        "import matplotlib\nfrom matplotlib.backends.backend_agg import FigureCanvas\nmatplotlib.interactive(True)\n"
    )
    script = """
import matplotlib, cbwc_hep as cb
matplotlib.rcParams["backend"] = "module://like_jupyter"
cb.plot.centrality(cb.predict(cb.Model.preset("figure1")), "C2")
print(matplotlib.is_interactive())
"""
    assert run_python("-c", script) == "True\n"


@pytest.mark.parametrize(
    ("kind", "has_grid"), [("per_bin", False), ("joint", False), ("multiplicity", False), ("multiplicity", True)]
)
def test_a_frozen_figure_has_the_pixels_of_matplotlibs_own(kind, has_grid, result, toy_table):
    """These three plots have a lower panel, a colour bar and a logarithmic axis."""

    def pixels(is_frozen):
        figure = Figure(layout="constrained")
        getattr(cb.plot, kind)(result if kind == "per_bin" else toy_table, ax=figure.subplots())
        if is_frozen:
            freeze(figure)
        save_figure(figure, "figure.png")
        return imread("figure.png")

    with mpl.rc_context({"axes.grid": has_grid}), cb.plot.style():
        assert np.array_equal(pixels(True), pixels(False))
