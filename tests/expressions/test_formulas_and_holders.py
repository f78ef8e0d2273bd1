"""Functions as people write them, and objects where people leave them, against ROOT's own values."""

import json

import numpy as np
import pytest
from helpers import needs, run_root, shared_file

import cbwc_hep as cb
from cbwc_hep.expressions.maps.loading import load_maps

FORMULAS = [
    "(0<x<1)*[0]+0.1",
    "(2>x>0.5)+(x>1==x>0.5)*[0]+(0.5<x!=1)",
    "landau",
    "landaun",
    "TMath::Landau(x)+TMath::Landau(x,[0])+TMath::Landau(x,1,-1)+ROOT::Math::landau_pdf(x,[1],[0])",
    "cheb0",
    "cheb3",
    "cheb8",
    "[0]*erf(x/[1])+erfc(x)+ROOT::Math::erf(x)+ROOT::Math::erfc(x/2)",
    "[0]*ROOT::Math::normal_cdf(x,[1],[2])+ROOT::Math::normal_cdf(x)+ROOT::Math::gaussian_cdf(x,2)",
    "ROOT::Math::normal_cdf_c(x,[0],1)+ROOT::Math::normal_pdf(x,[0],[1])",
]
MACRO = r"""
void make() {
  gROOT->SetBatch(); TFile file("maps.root", "RECREATE"); TRandom3 random(1);
  auto report = [&](std::string name, std::function<double(double)> value) {
    printf("[\"%s\", [", name.c_str());
    for (double x = 0.05; x < 2; x += 0.1) printf("%s[%.17g, %.17g]", x < 0.1 ? "" : ",", x, value(x));
    printf("]]\n");
  };
  auto function = [&](TF1 &f) {
    for (int i = 0; i < f.GetNpar(); i++) f.SetParameter(i, random.Uniform(0.3, 1.2));
    f.Write(); report(f.GetName(), [&](double x) { return f.Eval(x); });
  };
  int n = 0;
  for (auto text : {FORMULAS}) { TF1 f(Form("f%d", n++), text, 0, 2); function(f); }
  TF1 named("named", "[0]*exp(-pow([1]/x,[2]))", 0, 2);
  named.SetParNames("plateau eff", "p_{T} (GeV/c)", "x"); function(named);

  auto histogram = new TH1D("h1", "", 10, 0, 2); auto graph = new TGraph(); graph->SetName("g");
  for (int i = 1; i <= 10; i++) histogram->SetBinContent(i, random.Uniform(0.5, 1));
  for (int i = 0; i <= 10; i++) graph->AddPoint(0.2 * i, random.Uniform(0.5, 1));
  histogram->Fit("pol2", "Q0"); graph->Fit("expo", "Q0"); histogram->Write(); graph->Write();
  auto of_histogram = [&](double x) { return histogram->GetFunction("pol2")->Eval(x); };
  report("h1/pol2", of_histogram);
  report("g/expo", [&](double x) { return graph->GetFunction("expo")->Eval(x); });

  TCanvas canvas("c"); canvas.Divide(2);
  canvas.cd(1); histogram->Draw(); gPad->BuildLegend(); canvas.cd(2); graph->Draw("AP"); canvas.Update();
  file.cd(); canvas.Write();
  report("c/c_1/h1", [&](double x) { return histogram->GetBinContent(histogram->FindBin(x)); });
  report("c/c_1/h1/pol2", of_histogram);
  report("c/c_2/g", [&](double x) { return graph->Eval(x); });
}""".replace("FORMULAS", json.dumps(FORMULAS)[1:-1])


@needs("ROOT")
def test_each_equals_roots_own_value():
    reports = dict(json.loads(line) for line in run_root(MACRO).splitlines() if line.startswith('["'))
    assert len(reports) == len(FORMULAS) + 6
    for name, points in reports.items():
        x, expected = np.transpose(points)
        # ROOT's Landau density is an approximation, and ours is scipy's.
        tolerance = 1e-6 if name in ("f2", "f3", "f4") else 1e-10
        assert load_maps({"m": f"maps.root:{name}"})["m"](x) == pytest.approx(expected, rel=tolerance), name
    x, expected = np.transpose(reports["h1/pol2"])
    assert load_maps({"m": "maps.root:h{}/pol2"})["m"](np.array(1), x) == pytest.approx(expected)
    assert {"h1/pol2", "c/c_2/g"} <= set(cb.inspect("maps.root").histograms)


def test_a_canvas_that_root_wrote():
    read = load_maps({"m": f"{shared_file('canvas.root', 'cases/maps')}:c/eff"})["m"]
    assert read(np.array([1.0])) == pytest.approx(0.8)


CANVAS_MACRO = r"""
void make() {
  gROOT->SetBatch(); TFile file("maps.root", "RECREATE");
  auto histogram = new TH1D("h", "", 1, 0, 2); histogram->SetBinContent(1, 0.75); histogram->Write();
  auto canvas = new TCanvas("c"); histogram->DrawCopy("", ""); canvas->Update(); file.cd(); canvas->Write();
  TList list; list.Add(histogram->Clone("beside")); list.Add(canvas); list.Write("list", TObject::kSingleKey);
}"""


@needs("ROOT")
def test_a_change_in_uproot_costs_only_the_canvas(monkeypatch):
    def value(path):
        return load_maps({"m": f"maps.root:{path}"})["m"](np.array([1.0]))[0]

    run_root(CANVAS_MACRO)
    assert value("c/h") == value("list/c/h") == 0.75
    # This is as if uproot had renamed the hook by which we tell it that a TQObject has no header.
    monkeypatch.delattr("cbwc_hep.rootio.canvases.Model_TQObject.read_numbytes_version")
    for path in ("c/h", "list/c/h"):
        with pytest.raises(cb.InputError, match=f"maps.root:{path}: The canvas cannot be read with uproot"):
            value(path)
    assert value("h") == value("list/beside") == 0.75
    assert set(cb.inspect("maps.root").histograms) == {"h", "list/beside"}
    assert "c: The canvas cannot be read" in repr(cb.inspect("maps.root"))
    with pytest.raises(cb.InputError, match="The canvas cannot be read"):
        value("c/h{}")
