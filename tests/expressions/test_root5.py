"""ROOT 5's formulas, as compiled and evaluated by the class that ROOT keeps for them."""

import json

import numpy as np
import pytest
import uproot
from helpers import needs, run_root

from cbwc_hep.expressions.maps.conversion import as_function
from cbwc_hep.expressions.maps.map import Map

FORMULAS = [
    "[0]*exp(-pow([1]/x,[2]))",
    "pol5",
    "pol1(2)+gaus(4)*expo(7)",
    "gausn",
    "ypol1+xgaus(2)*yexpo(5)",
    "1/2*x^2-x^3+2^-x",
    "[0]*TMath::Erf((x-[1])/[2])+TMath::Pi()*TMath::Power(x,2)",
    "x<0.5?[0]:(x<1.2?[1]*x:[2])",
    "x<1?(y<0.5?1:2):3*y",
    "(x<1&&x>0.3)*[0]+(x>=1.5||x==-3)+(x<=1)+(x!=1)+!(x>1)",
    "sq(x)+sqrt(x)+abs(x-1)+log(x)+log10(x)+atan2(x,y)+min(x,y)+max(x,1)+pi+sign(x-1)+int(x)+fmod(x,0.3)",
    "cos(x)+2*sin(x)+3*tan(y)+4*acos(y)+5*asin(y)+6*atan(x)+cosh(x)+2*sinh(x)+3*tanh(x)+acosh(x+1)+atanh(y)",
    "2*line+[0]",
    "x++x*x",
    "landau",
]
POINTS = np.random.default_rng(0).uniform([0.1, 0.1], [1.9, 0.9], (30, 2))
WRITER = """
#include "v5/TFormula.h"
void make() {
  TFile file("old.root", "RECREATE"); TRandom3 random(1); int n = 0;
  ROOT::v5::TFormula line("line", "[0]+[1]*x");
  for (auto text : {FORMULAS}) {
    ROOT::v5::TFormula formula(Form("f%d", n++), text);
    for (int i = 0; i < formula.GetNpar(); i++) formula.SetParameter(i, random.Uniform(0.3, 1.2));
    formula.SetTitle("TPC efficiency"); formula.Write();
    printf("[0");
    for (auto [x, y] : std::vector<std::array<double, 2>>{POINTS}) printf(", %.17g", formula.Eval(x, y));
    printf("]\\n");
  }
}"""


def as_tf2(formula):
    """In ROOT 5 a TF1 or a TF2 is such a formula with a range, but ROOT 6 cannot write those."""
    formula.__class__ = type("Model_TF2", (type(formula),), {"classname": "TF2"})
    return formula


@needs("ROOT")
def test_formulas_give_root5s_values():
    points = ", ".join(f"{{{x!r}, {y!r}}}" for x, y in POINTS.tolist())
    printed = run_root(WRITER.replace("FORMULAS", json.dumps(FORMULAS)[1:-1]).replace("POINTS", points))
    expected = [json.loads(line)[1:] for line in printed.splitlines() if line.startswith("[0")]
    with uproot.open("old.root") as file:
        *known, landau = (as_tf2(file[f"f{n}"]) for n in range(len(FORMULAS)))
        for text, formula, values in zip(FORMULAS, known, expected, strict=False):
            assert Map("m", {(): as_function(formula)})(*POINTS.T) == pytest.approx(values, rel=1e-12), text
        assert len(expected) == len(FORMULAS)
        # ROOT approximates the Landau density by rational functions, which are good to about 1e-6.
        assert Map("m", {(): as_function(landau)})(*POINTS.T) == pytest.approx(expected[-1], rel=1e-5)
