"""Count what an RDataFrame selects: python analyses/with_rdataframe.py FILE.root ..."""

import sys

import ROOT

import cbwc_hep as cb

frame = ROOT.RDataFrame("events", sys.argv[1:]).Filter("multiplicity >= 0")
print(cb.analyze(cb.fill(frame, output="table.root")))
