"""Stored functions against ROOT's own values, families of them, and lists."""

import json
from pathlib import Path

import hist
import numpy as np
import pytest
import uproot
from helpers import SAMPLES, assert_same_rows, events_of, needs, run_root, shared_file

import cbwc_hep as cb
from cbwc_hep.expressions.maps.loading import load_maps
from cbwc_hep.expressions.maps.map import Map

OBJECTS = r"""
double compiled(double *x, double *p) { return p[0] * sin(x[0]); }
double compiled2(double *x, double *) { return x[0] * x[1] * x[1]; }
void make() {
  TFile file("maps.root", "RECREATE"); TRandom3 random(1);
  std::vector<std::array<double, 2>> points;
  for (int i = 0; i < 40; i++) points.push_back({random.Uniform(0.1, 1.9), random.Uniform(0.1, 0.9)});
  auto report = [&](std::string name, int arity, std::function<double(double, double)> value) {
    printf("[\"%s\", [", name.c_str());
    for (auto &[x, y] : points) printf("%s[%.17g, %.17g, %.17g]", &x == &points[0][0] ? "" : ",", x, y, value(x, y));
    printf("], %d]\n", arity);
  };
  auto function = [&](TF1 *written) {
    for (int i = 0; i < written->GetNpar(); i++) written->SetParameter(i, random.Uniform(0.3, 1.2));
    std::string name = written->GetName(); written->Write(); delete written;
    auto read = file.Get<TF1>(name.c_str());
    report(name, read->GetNdim(), [&](double x, double y) { return read->Eval(x, y); });
  };
  int n = 0;
  for (auto text : {"[0]*exp(-pow([1]/x,[2]))", "pol3", "gaus(0)+expo(3)", "1/2*x+7/2+x^3/3+3/2.+1e-2/3", "gausn",
                    "[Plateau]*TMath::Erf((x-[Turn_on])/[Width])+[Plateau]*x", "x<1?[0]:[1]*sqrt(x)", "-x^2+pi+e*sq(x)",
                    "(x>0.5&&x<1.5)*[0]+TMath::Gaus(x,[1],[2],1)*TMath::Erfc(x)", "TMath::Min(x,[0])+abs(log(x))", "0.8"})
    function(new TF1(Form("f%d", n++), text, 0, 1));
  TF1 normalized("normalized", "gaus", 0, 2); normalized.SetNormalized(true); normalized.Write();
  function(new TF2("xy", "[0]*x*y+[1]*TMath::Power(y,2)", 0, 2, 0, 1));
  function(new TF1("compiled", compiled, 0, 2, 1));
  function(new TF2("compiled2", compiled2, 0, 2, 0, 1, 0));

  double x[5] = {2, 0, 0.3, 1.2, 0.7}, y[5] = {0.9, 0.1, 0.5, 0.6, 0.8};
  for (TGraph *graph : {new TGraph(5, x, y), (TGraph *)new TGraphErrors(5, x, y), (TGraph *)new TGraphAsymmErrors(5, x, y)}) {
    graph->Write(graph->ClassName());
    report(graph->ClassName(), 1, [&](double x, double) { return graph->Eval(x); });
  }
  TEfficiency one("one", "", 4, 0, 2), two("two", "", 3, 0, 2, 2, 0, 1), bayes("bayes", "", 4, 0, 2), mode("mode", "", 4, 0, 2);
  bayes.SetStatisticOption(TEfficiency::kBJeffrey); mode.SetStatisticOption(TEfficiency::kBJeffrey); mode.SetPosteriorMode();
  TProfile profile("profile", "", 5, 0, 2); TProfile2D profile2("profile2", "", 3, 0, 2, 2, 0, 1);
  int bins[2] = {3, 4}; double low[2] = {0, 0}, high[2] = {2, 1};
  THnF dense("dense", "", 2, bins, low, high); THnSparseD sparse("sparse", "", 2, bins, low, high);
  for (int i = 0; i < 200; i++) {
    double at[2] = {random.Uniform(2), random.Uniform()}, w = random.Uniform();
    for (auto each : {&one, &bayes, &mode}) each->Fill(w < 0.7, at[0]);
    two.Fill(w < 0.6, at[0], at[1]); profile.Fill(at[0], w); profile2.Fill(at[0], at[1], w); dense.Fill(at, w); sparse.Fill(at, w);
  }
  TList list;
  for (auto each : {&one, &two, &bayes, &mode}) {
    list.Add(each);
    report(std::string("list/") + each->GetName(), each->GetDimension(),
           [&](double x, double y) { return each->GetEfficiency(each->FindFixBin(x, y)); });
  }
  list.Write("list", TObject::kSingleKey); list.Clear("nodelete");
  for (TH1 *each : {(TH1 *)&profile, (TH1 *)&profile2}) {
    each->Write();
    report(each->GetName(), each->GetDimension(), [&](double x, double y) { return each->GetBinContent(each->FindFixBin(x, y)); });
  }
  for (THnBase *each : {(THnBase *)&dense, (THnBase *)&sparse}) {
    each->Write();
    report(each->GetName(), 2, [&](double x, double y) { double at[2] = {x, y}; return each->GetBinContent(each->GetBin(at)); });
  }
  TF1("bessel", "TMath::BesselI0(x)", 0, 2).Write(); TF1("lambda", "[](double *x, double *) { return x[0]; }", 0, 2, 0).Write();
  for (int c = 0; c < 3; c++) for (int z = -1; z < 2; z++) if (c != 2 || z != 1) {
    TF1 member(Form("tpc_c%d_z%d", c, z), c == 1 ? "[0]+0.01*x" : "[0]+[1]*x", 0, 2);
    member.SetParameters(0.5 + 0.1 * c + 0.02 * z, 0.01); member.Write();
  }
}"""


@needs("ROOT")
def test_every_kind_of_object_gives_roots_values():
    reports = [json.loads(line) for line in run_root(OBJECTS).splitlines() if line.startswith('["')]
    assert len(reports) == 25
    for name, points, arity in reports:
        *arguments, expected = np.transpose(points)
        read = load_maps({"m": f"maps.root:{name}"})["m"]
        again = Map.from_records(json.loads(json.dumps({"m": read.to_record()})))["m"]
        assert read.arity == max(arity, 1), name
        for each in (read, again):
            assert each(*arguments[: read.arity]) == pytest.approx(expected, rel=1e-12), name
    for name, message in [
        ("bessel", "the term TMath::BesselI0 is unknown"),
        ("lambda", "lambda"),
        ("normalized", "disagree"),
        ("list", "is a TList"),
    ]:
        with pytest.raises(cb.InputError, match=message):
            cb.Selection(map={"m": f"maps.root:{name}"})

    rng = np.random.default_rng(0)
    events = {
        "multiplicity": rng.integers(0, 30, 300),
        "vz": rng.uniform(-30, 30, 300),
        "pt": rng.uniform(0.4, 2, (300, 3)),
    }
    options = {
        "protons": "pt > 1",
        "define": {"c": "bin(multiplicity, 0, 10, 20, inf)", "z": "bin(vz, -30, -10, 10, 30) - 1"},
    }

    def count(efficiency, **more):
        selection = cb.Selection(proton_efficiency=efficiency, map={"tpc": "maps.root:tpc_c{}_z{}"}, **options, **more)
        return cb.analyze(cb.CBWCProcessor(selection).process(events))

    present = {"cut": "multiplicity < 20 or vz < 10"}
    assert_same_rows(count("tpc(c, z, pt)", **present), count("0.5 + 0.1 * c + 0.02 * z + 0.01 * pt", **present))
    with pytest.raises(cb.InputError, match=r"no member tpc_c2_z1 \(entry \d+, track \d\)"):
        count("tpc(c, z, pt)")
    assert "TF1 f10" in repr(cb.inspect("maps.root"))


def test_a_family_in_the_multiplicity_waits_for_the_analysis_and_is_saved(toy_table):
    with uproot.recreate("maps.root") as file:
        for n, value in enumerate((0.9, 0.8)):
            file[f"e{n:02}"] = hist.Hist.new.Reg(n + 1, 0, 999).Double().fill([1, 998], weight=value / (2 - n))
    events = {name: events_of(toy_table, name) for name in ("multiplicity", "protons")}
    selection = cb.Selection(
        protons="protons", proton_efficiency="e(bin(M, 0, 20, inf), M)", map={"e": "maps.root:e{}"}
    )
    cb.CBWCProcessor(selection).process(events).save("table.root")
    Path("maps.root").unlink()
    table = cb.CountTable.load("table.root")
    assert_same_rows(cb.analyze(table), cb.analyze(table, proton_efficiency="M < 20 ? 0.9 : 0.8"))


def test_public_efficiencies():
    path = shared_file("tefficiency.root")
    with uproot.open(path) as file:
        passed, total, centres = file["h_num"].values(), file["h_den"].values(), file["h_den"].axis().centers()
    found = load_maps({"m": f"{path}:TEfficiencyName"})["m"](centres[total > 0])
    assert found == pytest.approx(passed[total > 0] / total[total > 0])
    assert all(name.startswith("fMcEffiHij/") for name in cb.inspect(shared_file("alice_efficiency.root")).histograms)


RUNS = {"run": np.array([20001001, 20001002, 20001003, 20001004], np.uint32), "multiplicity": np.arange(4)}


def good_runs(source, runs=RUNS):
    return cb.CBWCProcessor(cb.Selection(protons="0", cut="run not in bad", list={"bad": source})).process(runs)


@pytest.mark.parametrize(
    "content",
    [
        b"20001001\n20001003\n",
        b"# bad runs\r\n20001001, 20001003, // noisy\r\n\r\n",
        b"{20001001,/* 20001002 is fine */20001003};",
        b"20001003\t20001001 20001001\r",
        b"# run, events\n20001001, 812\n20001003, 20001002\n",
        b'Reason;Run ID\n"no TOF; hot";20001001\n;20001003\n',
        b"# Au+Au, 19.6 GeV, Run\n20001001\n20001003",
        b"{20001001, 20001001,\n 20001003, 20001003}",
        "# für\n20001001.0;\u00a020001003".encode("utf-16"),
    ],
)
def test_lists_as_people_type_them(content):
    Path("bad.txt").write_bytes(content)
    table = good_runs("bad.txt")
    assert events_of(table, "multiplicity") == [1, 3]
    assert (table + good_runs([20001003, 20001001])).events == 4
    with pytest.raises(cb.InputError, match="different selections: list bad"):
        table + good_runs([20001003])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("20001001-20001003", "line 1: '20001001-20001003' is not"),
        ("1\n20,001,001", "line 2.*one number or several"),
        ("244,918\n245,145", "line 1.*one number or several"),
        ('"244,918"; "245,145"', "line 1.*one number or several"),
        ("244 918", "line 1.*one number or several"),
        ("run,events\n244,918,812", "line 2.*more columns"),
        ("run,events\n,812", "line 2: Its column run is empty"),
        ("20001001\n#REF!", "spreadsheet's error"),
        ("run,events,comment\n244,918,1200", "one number or two"),
        ("244 918; 245 145", "one number or several"),
        ("# Run, bad\n244918,244975\n245145,245146", "several columns"),
        ("1200,350,\n9998,150,", "several columns"),
        ("1200 350 12\n918 150 2", "several columns"),
        ("20001001 812", "several columns"),
        ("20001001 20001002\n20001003 20001004", "several columns"),
        ("", "is empty"),
    ],
)
def test_lists_that_could_be_misread(text, message):
    Path("bad.txt").write_text(text)
    with pytest.raises(cb.InputError, match=message):
        good_runs("bad.txt")


def test_a_float_is_too_coarse_for_a_run_number():
    with pytest.raises(cb.InputError, match="too coarse"):
        good_runs([20001001], RUNS | {"run": RUNS["run"].astype("f4")})


def test_a_saved_table_ignores_no_definition_and_no_map():
    tracks, maps = SAMPLES / "toy_tracks.root", {"eff": f"{SAMPLES}/efficiency_map.root:proton"}
    cb.fill(tracks, output="plain.root")
    with pytest.raises(cb.InputError, match="px"):
        cb.fill("plain.root", cb.Selection(define={"px": "1.5 * px"}))
    variations = {"efficiency": {"on": {"proton_efficiency": "eff(pt, y)"}}}
    cb.fill(tracks, cb.Selection(map=maps, variations=variations), output="varied.root")
    with uproot.recreate("other.root") as file:
        file["proton"] = np.full((1, 1), 0.5), np.array([0.0, 9]), np.array([-1.0, 1])
    with pytest.raises(cb.InputError, match="eff"):
        cb.fill("varied.root", cb.Selection(map={"eff": "other.root:proton"}))
