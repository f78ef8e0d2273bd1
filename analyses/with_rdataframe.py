"""Count what an RDataFrame selects: python analyses/with_rdataframe.py FILE.root ..."""

import sys

import ROOT

import cbwc_hep as cb

frame = ROOT.RDataFrame("events", sys.argv[1:]).Filter("multiplicity >= 0")
columns = frame.AsNumpy(["multiplicity", "n_protons", "n_antiprotons"])
table = cb.CBWCProcessor().process(columns)
table.save("table.root")
print(cb.analyze(table))
