"""Tracks from an RDataFrame and from an awkward array, against the same from their file."""

import uproot
import workloads
from measuring import alternate, fresh, header, median, ratio, row

import cbwc_hep as cb


def events_in(table):
    return table.events, len(table.cells)


def from_file(path):
    return lambda: cb.fill(path, progress=False), events_in


def from_frame(path):
    import ROOT

    return lambda: cb.fill(ROOT.RDataFrame("events", str(path))), events_in


def from_awkward(path):
    return lambda: cb.fill(uproot.open(path)["events"].arrays(workloads.TRACKS)), events_in


def main(folder, scale, repeats):
    header("tracks from", "time", "over the file", "peak memory")
    path = fresh(workloads.make, folder, scale, ["tracks"])[0].paths[0]
    contenders = {"the file": from_file, "an RDataFrame": from_frame, "uproot's arrays": from_awkward}
    measured = alternate([(contender, path) for contender in contenders.values()], repeats)
    for name, each in zip(contenders, measured, strict=True):
        assert each.summary == measured[0].summary
        row(
            name, median(each.seconds.wall), ratio(each.seconds.wall, measured[0].seconds.wall), f"{each.memory:.0f} MB"
        )
