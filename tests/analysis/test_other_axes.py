"""Classes in a histogram's percentiles, in the impact parameter and in Npart."""

from itertools import pairwise

import hist
import numpy as np
import pytest
import uproot
from helpers import assert_same_rows, events_of, needs, run_root, shared_file, write_tree

import cbwc_hep as cb

PLAIN = {"estimator": "moments", "min_events": 1}
RNG = np.random.default_rng(1)
PERCENT = RNG.uniform(0, 100, 20_000)
NET = RNG.poisson(8 * (1 - PERCENT / 105)) - RNG.poisson(6 * (1 - PERCENT / 105))


def cbwc_variance(values, places, edges):
    bins = [values[(places >= low) & (places < high)] for low, high in pairwise(edges)]
    return sum(len(x) * x.var() for x in bins if len(x)) / sum(map(len, bins))


def write_histogram(edges, title, *further):
    axes = hist.axis.Regular(61, -30.5, 30.5, label="#Delta N_{p}"), hist.axis.Variable(edges, label=title)
    with uproot.recreate("h.root") as file:
        file["h"] = hist.Hist(*axes, *(axis for axis, _ in further)).fill(NET, PERCENT, *(x for _, x in further))


@pytest.mark.parametrize(
    ("edges", "title", "flags"),
    [
        (range(91), "Multiplicity percentile (%)", []),
        (range(0, 101, 5), "centrality", []),
        ([0, 1, 5, 10, 20, 30, 50, 100, 110], "", ["--centrality", "y", "--net", "x"]),
        (range(0, 101, 5), "", ["--centrality", "y", "--net", "x"]),
    ],
)
def test_each_bin_of_the_percentile_is_a_cbwc_bin(cli, edges, title, flags):
    write_histogram(list(edges), title)
    cli("fill", "h.root", "--histogram", "h", *flags, "-o", "table.root")
    result = cb.analyze("table.root", percentiles=[0, 10, 30], **PLAIN)
    for name, (low, high) in {"0-10%": (0, 10), "10-30%": (10, 30)}.items():
        inside = [edge for edge in edges if low <= edge <= high]
        assert result.get("C2", centrality=name).value == pytest.approx(cbwc_variance(NET, PERCENT, inside))
        assert [*result.bins[name].low, high] == [low, *result.bins[name].high] == inside
    assert "The percentile 2.5 is no edge" in cli("analyze", "table.root", "--percentiles", "0,2.5", status=2).err


def test_a_histogram_gives_what_its_events_give():
    sample = RNG.integers(0, 8, len(NET))
    write_histogram(np.linspace(0, 100, 2001), "cent (%)", (hist.axis.Regular(8, 0, 8, label="subsample"), sample))
    selection = cb.Selection(centrality="percent", net="net", subsample="sample")
    tables = (
        cb.CBWCProcessor(selection).process({"percent": PERCENT, "net": NET, "sample": sample}),
        cb.fill("h.root", cb.Selection(histogram="h")),
    )
    assert_same_rows(*(cb.analyze(table, percentiles=[0, 10, 30], errors="subsamples") for table in tables))
    assert cb.CountTable.from_hist(tables[0].to_hist()) == tables[0]


@pytest.mark.parametrize(
    ("title", "end", "axis"),
    [
        *(("V0MCentrality", 100, "centrality"), ("fCentFT0C", 40, "centrality"), ("FT0C [%]", 10, "centrality")),
        *(("centrality", 9, "multiplicity"), ("RefMult3, 0-80%", 100, "multiplicity")),
        *(("central barrel tracks", 100, "multiplicity"), ("multiplicity (top %)", 400, "multiplicity")),
    ],
)
def test_a_title_and_a_range_tell_a_percentile(title, end, axis):
    axes = hist.axis.Integer(0, end, label=title), hist.axis.Integer(-30, 31, label="net protons")
    assert cb.CountTable.from_hist(hist.Hist(*axes).fill((PERCENT * end / 100).astype(int), NET)).axis == axis


def test_a_correction_is_evaluated_in_the_middle_of_a_histograms_bin():
    axes = hist.axis.Regular(20, 0, 100, name="centrality"), hist.axis.Integer(0, 40, name="protons")
    table = cb.CountTable.from_hist(hist.Hist(*axes).fill(PERCENT, np.abs(NET)))
    result = cb.analyze(table, percentiles=[0, 10], proton_efficiency="0.5 + 0.004 * centrality", weights="centrality")
    middle = np.where(PERCENT < 5, 2.5, 7.5)
    expected = np.average(np.abs(NET) / (0.5 + 0.004 * middle), weights=middle * (PERCENT < 10))
    assert result.get("C1").value == pytest.approx(expected)


@needs("ROOT")
def test_a_sparse_histogram_of_root():
    run_root("""void make() {
        TFile file("h.root", "recreate");
        int bins[] = {21, 20}; double low[] = {-10.5, 0}, high[] = {10.5, 100};
        THnSparseD h("h", "", 2, bins, low, high);
        h.GetAxis(0)->SetTitle("net-proton"); h.GetAxis(1)->SetTitle("FT0C percentile");
        for (int i = 0; i < 1000; i++) { double x[] = {double(i % 7 - 3), i / 9.7}; h.Fill(x); }
        h.Write();
    }""")
    result = cb.analyze(cb.fill("h.root", cb.Selection(histogram="h")), percentiles=[0, 10], **PLAIN)
    entries = np.arange(1000)
    assert result.get("C2").value == pytest.approx(cbwc_variance(entries % 7 - 3, entries / 9.7, [0, 5, 10]))
    assert "30 beyond the centrality axis" in result.settings["entries"]


def test_classes_in_the_impact_parameter(cli):
    b = 14 * np.sqrt(PERCENT / 100)
    write_tree("events.root", {"b": b, "net": NET})
    flags = ["events.root", "--net", "net", "--estimator", "moments", "--min-events", 1, "--bin-width", 0.5]
    printed = cli(
        "analyze", *flags, "--impact-parameter", "b", "--edges", "0,3.25,7", "-o", "a.json", "-o", "a.csv"
    ).out
    result = cb.Result.load("a.json")
    assert result.class_names == cb.Result.load("a.csv").class_names == ["0-3.25 fm", "3.25-7 fm"]
    assert result.select("C2")[0].value == pytest.approx(cbwc_variance(NET, b, [*np.arange(0, 3.1, 0.5), 3.25]))
    assert result.classes[1].impact_parameter == pytest.approx(b[(b >= 3.25) & (b < 7)].mean(), abs=1e-3)
    assert "%" not in printed
    assert cb.plot.per_bin(result).ax.get_xlabel() == "impact parameter $b$ (fm)"
    table = cb.fill("events.root", cb.Selection(impact_parameter="b", net="net"))
    assert [c.high for c in cb.analyze(table, percentiles=[0, 5, 25]).classes] == pytest.approx(
        np.quantile(b, [0.05, 0.25]), abs=0.01
    )
    assert cb.plot.bin_width(result, table).ax.get_xlabel() == "bin width (fm) in class 0-3.25 fm"
    assert "Give it as --impact-parameter" in cli("analyze", *flags, "--centrality", "b", status=2).err
    assert "Give two at least" in cli("analyze", *flags, "--impact-parameter", "b", "--edges", 3, status=2).err


def test_classes_in_the_number_of_participants():
    npart = (400 * (1 - PERCENT / 100) ** 2).astype(int)
    events = {"npart": npart, "net": NET}
    found, expected = (
        cb.analyze(
            cb.CBWCProcessor(cb.Selection(**{option: "npart"}, net="net")).process(events), percentiles=[0, 10, 40]
        )
        for option in ("participants", "multiplicity")
    )
    assert found.rows == expected.rows
    assert found.classes[0].npart == pytest.approx(npart[npart >= found.classes[0].low].mean())
    assert "Npart ≥" in repr(found)


def test_urqmd_tells_its_participants():
    """The other nucleons of the 418 are spectators, which have never collided."""
    path = shared_file("urqmd.f14.gz")
    columns = cb.fill(path, cb.Selection(participants="npart", protons="ityp == 1 and ncl == 0")).to_columns()
    assert set(columns["participants"] + columns["protons"]) == {418}
    assert columns["protons"].min() > 0


def test_urqmds_files_14_and_19_of_one_run_agree_on_npart():
    paths = (shared_file(f"transport/one_run/urqmd4.f{unit}.gz", "cases") for unit in (14, 19))
    first, second = (events_of(cb.fill(path, cb.Selection(participants="npart")), "participants") for path in paths)
    assert first == second


def test_smash_tells_its_participants_in_extended_output():
    particles = [
        "2212 0.938 0 0 0 0 0",
        "2112 1.1 0.5 0 0 2 1",
        "3122 1.3 0.5 0 0 1 1",
        "211 0.6 0.5 0 0 1 1",
        "-2212 1 0.3 0 0 1 1",
    ]
    lines = [
        "#!OSCAR2013Extended particle_lists pdg p0 px py pz ncoll form_time",
        "# event 0 out 5",
        *particles,
        "# event 0 end 0 impact 3",
    ]
    with open("a.oscar", "w") as file:
        file.write("\n".join(lines) + "\n")
    assert cb.fill("a.oscar", cb.Selection(participants="npart")).to_columns()["participants"].tolist() == [1]


def test_inspect_proposes_alices_percentile_and_no_constant():
    columns = {"fNumContrib": RNG.poisson(50, 300), "fMultFT0C": np.zeros(300), "fNetProtons": NET[:300]}
    write_tree("plain.root", columns)
    assert "--multiplicity fNumContrib" in cb.inspect("plain.root").command
    write_tree("o2.root", columns | {"fCentFT0A": PERCENT[:300], "fCentFT0C": np.append(105, PERCENT[:299])})
    assert cb.inspect("o2.root").command.endswith(
        "--centrality fCentFT0C --net fNetProtons --cut '0 <= fCentFT0C <= 100'"
    )
    write_tree("constant.root", {"multiplicity": np.zeros(300), "n_protons": np.abs(NET[:300])})
    assert cb.inspect("constant.root").command is None
