"""What transport codes really write: missed nuclei, UrQMD 4.0, and the dialects of OSCAR and HepMC."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from helpers import needs, shared_file, sums_of, write_tree
from test_text import ampt, make_events, numbers, oscar1997, oscar2013, urqmd, write

import cbwc_hep as cb

PROTON = (2212, 0.5, 0, 0, 1.1, 0.938)
THREE = [[PROTON], [PROTON] * 2, [PROTON] * 4]
KEEP = cb.Selection(define={"collided": 1})


def changed(lines, old, new, which=None):
    """The lines with a text replaced, in the n-th line that has it or in all."""
    places = [n for n, line in enumerate(lines) if old in line]
    assert places
    chosen = places if which is None else [places[which]]
    return [line.replace(old, new, 1) if n in chosen else line for n, line in enumerate(lines)]


def second_event_missed(kind):
    if kind == "UrQMD":
        return write("f", changed(urqmd(THREE), "       1" * 8, "       0" * 8, 3))
    if kind == "UrQMD 19":
        lines = changed(oscar1997(THREE), "(197,    79)+(197,    79)", "(  1,     1)+(  1,     1)")
        return write("f", [line.replace(numbers(1, -2, 3, 4), numbers(0, 0, 0, 0)) for line in lines])
    if kind == "SMASH":
        return write("f", changed(oscar2013(THREE), " yes", " no", 1))
    if kind == "AMPT":
        return write("f", changed(ampt(THREE), "        1   7   1", "        0   0   1"))
    lists = {name: [[value] * len(event) for event in THREE] for name, value in (("x", 0.5), ("y", 0.0), ("z", 0.0))}
    pid = [[2212] * len(event) for event in THREE]
    if kind == "SMASH ROOT":
        marks = {"impact_b": np.array([1.0, 17, 2]), "empty_event": np.array([False, True, False])}
        return write_tree("f.root", {"pdgcode": pid, **{f"p{k}": v for k, v in lists.items()}, **marks})
    marks = {"Npartp": np.array([3, 0, 1]), "Npartt": np.array([2, 0, 1])}
    return write_tree("f.root", {"PID": pid, **{f"P{k}": v for k, v in lists.items()}, **marks})


@pytest.mark.parametrize("kind", ["UrQMD", "UrQMD 19", "SMASH", "AMPT", "SMASH ROOT", "AMPT ROOT"])
def test_events_without_a_collision_are_left_out_and_counted(kind):
    path = second_event_missed(kind)
    table = cb.fill(path)
    assert sums_of(table) == [2, 0, 5, 0]
    assert "3 read, 1 without a collision" in repr(table)
    assert sums_of(cb.fill(path, KEEP)) == [3, 0, 7, 0]
    table.save("table.root")
    with pytest.raises(cb.InputError, match="collided"):
        cb.fill("table.root", KEEP)


def test_an_afterburners_default_energy_is_not_used_but_tells_it_from_other_samples():
    other = changed(urqmd(THREE), "0.4720E+01", "0.1382E+02")
    afterburner = write("afterburner", changed(other, "char)  197  79", "char)    0   0"))
    assert "energy" not in cb.analyze(cb.fill(afterburner), order=1).settings
    with pytest.raises(cb.InputError, match=r"13\.82.*4\.72|4\.72.*13\.82"):
        cb.fill([afterburner, write("collisions", urqmd(THREE[:2]))])
    with pytest.raises(cb.InputError, match=r"changes from 4\.72 to 13\.82 GeV"):
        cb.fill(write("joined", urqmd(THREE) + other))


def test_without_beams_nothing_can_miss():
    afterburner = changed(changed(urqmd(THREE), "       1" * 8, "       0" * 8), "char)  197  79", "char)    0   0")
    box = [
        line.partition(" impact")[0] + " impact -1.000 scattering_projectile_target no" if " end " in line else line
        for line in oscar2013(THREE)
    ]
    assert cb.fill(write("afterburner", afterburner)).events == cb.fill(write("box", box)).events == 3


@pytest.mark.parametrize(
    ("version", "pid", "noted"), [(30400, 3214, False), (40000, 3122, False), (40100, 3122, True), (20030, 3214, True)]
)
def test_urqmds_version_decides_what_a_type_is(version, pid, noted):
    lines = changed(changed(urqmd(THREE), "30400", str(version)), "          1  1  1", "         41  0  0")
    table = cb.fill(write("f", lines), cb.Selection(protons=f"pid == {pid}"))
    assert sums_of(table) == [3, 0, 7]
    assert (f"version {version} is not known" in " ".join(table.notes)) == noted


@pytest.mark.parametrize("resonances", [False, True])
def test_file_13_with_light_nuclei_and_with_resonances(resonances):
    def row(first, mass, codes, freeze_out, daughter=0):
        return f"{numbers(*first, mass)}{codes}        5    2  20{numbers(*freeze_out)}" + (
            f"     7{daughter:6}     0     0     0" if resonances else ""
        )

    moving = (50, 1, 1, 1, 2.2, 0.7, 0, 0.1)
    header = changed(urqmd([[]], 13), "30400", "40000")[:-4]
    proton, deuteron = row(moving, 0.938, "          1  1  1", moving), row([0] * 8, 1.876, "        200  0  1", moving)
    decayed = [row(moving, 1.232, "         24  1  1", moving, daughter=3)] * 2 if resonances else []
    path = write("f", [*header, "2 200", "1 " * 8, proton, *decayed, deuteron] * 2)
    selection = cb.Selection(
        multiplicity="len(pid)", protons="pid == 1000010020 and pt > 0.6", antiprotons="pid == 2212"
    )
    assert sums_of(cb.fill(path, selection)) == [2, 4, 2, 2]


def test_one_run_in_two_formats_is_noticed():
    events = make_events()
    rounded = [[(pid, *np.round(rest, 3)) for pid, *rest in event] for event in events]
    write("run.f14", urqmd(events))
    write("run.f19", oscar1997(rounded))
    with pytest.raises(cb.InputError, match="counted twice"):
        cb.fill("run.f*")
    cb.fill("run.f14", output="table.root")
    with pytest.raises(cb.InputError, match="counted twice"):
        cb.fill(["table.root", "run.f19"])
    assert cb.fill(["run.f14", write("other.f19", oscar1997(make_events(1)))]).events == 2 * len(events)


def test_the_oscar_headers_of_ampt_and_iss():
    lines = oscar1997(THREE)
    of_ampt = [
        "AMPT 1.26t9b (Default) (197, 79)+(197, 79)  nncm  0.3064E+02  1",
        "# Center-of-mass energy/nucleon-pair is   7.700GeV",
    ]
    table = cb.fill(write("ampt", [*lines[:2], *of_ampt, *lines[3:]]))
    assert (sums_of(table), table.origin.energy) == ([3, 0, 7, 0], 7.7)
    stock = "3DHydro 1.1 (197, 79)+(197, 79) eqsp 0.1000E+03 1"
    assert cb.fill(write("iss", [*lines[:2], stock, *lines[3:]])).origin.energy is None


def test_gibuus_weights_and_smashs_eta():
    def gibuu(*weights):
        lines = ["#!OSCAR2013 particle_lists mass p0 px py pz pdg eta"]
        for n, weight in enumerate(weights):
            lines += [
                f"# event {n} out1000 weight {weight:E}",
                *["0.938 1.07 0.5 0 0.1 2212 2.5"] * 1000,
                f"# event {n} end 0",
            ]
        return write("f", lines)

    table = cb.fill(gibuu(2, 2), cb.Selection(protons="abs(eta(px, py, pz)) < 0.3", antiprotons="eta == 2.5"))
    assert sums_of(table) == [2, 0, 2000, 2000]
    assert "space-time" in " ".join(table.notes)
    with pytest.raises(cb.InputError, match="weights"):
        cb.fill(gibuu(1, 9))


@needs("pyhepmc")
def test_hepmc_with_own_codes_unset_fields_and_an_empty_event():
    def listing(code):
        particles = ["P 1 0 0 0 0 0 0 0 4", *(f"P {n} 1 2212 0.5 0 0.1 1.07 0.938 {s}" for n, s in ((2, 1), (3, code)))]
        ion = "A 0 GenHeavyIon v0 -1 350" + " -1" * 17 + " 0 0"
        events = ["E 0 0 0", "U GEV MM", "E 1 1 3", "U GEV MM", ion, *particles]
        return write(
            "f",
            [
                "HepMC::Version 3.02.05",
                "HepMC::Asciiv3-START_EVENT_LISTING",
                *events,
                "HepMC::Asciiv3-END_EVENT_LISTING",
            ],
        )

    table = cb.fill(listing(2), cb.Selection(multiplicity="npart", protons="pid == 2212", cut="isnan(b)"))
    assert (sums_of(table), table.origin.tallies["no_collision"]) == ([1, 350, 1], 1)
    for selection in (None, cb.Selection(protons="pid == 2212")):
        with pytest.raises(cb.InputError, match="status codes"):
            cb.fill(listing(27), selection)
    assert sums_of(cb.fill(listing(27), cb.Selection(define={"final": "status in (1, 27)"}))) == [1, 0, 2, 0]


@pytest.mark.parametrize(
    ("text", "seeming"),
    [
        ("# OSC1999A\n# final_id_p_x\n1 0 0 0\n", "OSC1999A"),
        ("#\tJETSCAPE_FINAL_STATE\tv2\n#\tEvent\t1\tweight\t1\n0 211 27 1.0 0.1 0.2 0.3\n", "JETSCAPE"),
        ("Event 1\npdgid px py pz\n211 0.1 0.2 0.3\n", "Thermal-FIST"),
        ("# 10 7.7\n# 1 3 2.5 10\n1 2212 0.9 0.1 0.2 0.3 1.1 0 0 0 50\n", "JAM"),
        (" 412 1 1 0.25E+01 1\n 100 0.1 0.2 0.3 0.4\n 2212 1 0.1 0.2 0.3 1.1 0\n", "PHSD"),
        ("M N\n310 20\n", "a table of numbers"),
    ],
)
def test_a_format_that_is_not_read_is_named(text, seeming):
    Path("plain").write_text(text)
    Path("packed.gz").write_bytes(gzip.compress(text.encode()))
    for path in ("plain", "packed.gz"):
        with pytest.raises(cb.InputError, match=f"seems to be {seeming}.*OSCAR2013"):
            cb.fill(path)


@pytest.mark.parametrize(
    ("name", "sums"),
    [
        ("urqmd4_minimum_bias.f14.gz", [19, 470, 30, 1]),
        ("urqmd4_resonances.f13.gz", [20, 175, 30, 0]),
        ("ampt_hadron.oscar.gz", [20, 337, 35, 1]),
    ],
)
def test_files_that_urqmd_4_and_ampt_wrote(name, sums):
    assert sums_of(cb.fill(shared_file(name, "cases/transport"))) == sums
