"""Generators' text files."""

import bz2
import gzip
import lzma
import math
import os
import re
from pathlib import Path

import numpy as np
import pytest
import uproot
from helpers import events_of, needs, shared_file, sums_of

import cbwc_hep as cb

# pid: mass, and UrQMD's ityp, 2·I₃ and charge
KINDS = {
    2212: (0.938, 1, 1, 1),
    -2212: (0.938, -1, -1, -1),
    2112: (0.938, 1, -1, 0),
    211: (0.138, 101, 2, 1),
    -321: (0.494, -106, -1, -1),
}


def make_events(seed=0, count=12, boost=0.0):
    """Each a list of (pid, px, py, pz, E, m)."""
    rng, events = np.random.default_rng(seed), []
    for _ in range(count):
        events.append([])
        for pid in rng.choice(list(KINDS), rng.integers(0, 40)):
            (px, py), y, mass = rng.normal(0, 0.6, 2), rng.normal(boost, 0.7), KINDS[pid][0]
            mt = math.hypot(px, py, mass)
            events[-1].append((pid, px, py, mt * math.sinh(y), mt * math.cosh(y), mass))
    return events


def expected(events):
    counts = np.zeros((3, len(events)), int)
    for n, event in enumerate(events):
        for pid, px, py, pz, energy, _ in event:
            pt = math.hypot(px, py)
            counts[0, n] += abs(pid) in (211, 321) and abs(math.asinh(pz / pt)) < 1
            counts[1 if pid > 0 else 2, n] += abs(pid) == 2212 and 0.4 < pt < 2 and abs(math.atanh(pz / energy)) < 0.5
    return cb.CountTable.from_arrays(*counts)


def numbers(*values):
    return "".join(f"{value:16.8E}" for value in values)


def oscar2013(events, title="#!OSCAR2013 particle_lists", columns="t x y z mass p0 px py pz pdg ID charge"):
    def block(n, kind, event):
        rows = [dict(zip(("pdg", "px", "py", "pz", "p0", "mass"), each, strict=True)) for each in event]
        return [
            f"# event {n} {kind} {len(rows)}",
            *(" ".join(str(row.get(c, 7)) for c in columns.split()) for row in rows),
        ]

    lines = [f"{title} {columns}", "# Units: fm", "# SMASH-3.1"]
    for n, event in enumerate(events):
        lines += [*block(n, "in", events[1][:2]), *block(n, "out", event[:3]), *block(n, "out", event)]
        lines.append(f"# event {n} end 0 impact {n / 2:7.3f} scattering_projectile_target yes")
    return lines


def oscar1997(events, frame="eqsp"):
    lines = [
        "OSC1997A",
        "final_id_p_x",
        f"   UrQMD       3.4  (197,    79)+(197,    79)  {frame}  0.1000E+02         1",
    ]
    for n, event in enumerate(events):
        lines += [f"{n + 1:10}  {len(event):10}  {n / 2:8.3f}     0.000"]
        lines += [f"{i:10}  {pid:10}  {numbers(*rest, 1, -2, 3, 4)}" for i, (pid, *rest) in enumerate(event, 1)]
    return lines


def urqmd(events, unit=14, beta=0.0):
    lines = []
    for n, event in enumerate(events):
        lines += [
            f"UQMD   version:       30400   1000  30400  output_file  {unit}",
            "projectile:  (mass, char)  197  79   target:  (mass, char)  197  79",
            f"transformation betas (NN,lab,pro)   {beta:11.7f}  0.9801396 -0.9801396",
            f"impact_parameter_real/min/max(fm):  {n / 2:6.2f}  0.00 14.00  total_cross_section(mbarn):    6157.52",
            "equation_of_state:    0  E_lab(GeV/u): 0.1000E+02  sqrt(s)(GeV): 0.4720E+01  p_lab(GeV/u): 0.1090E+02",
            f"event#{n + 1:10} random seed:       28085 (fixed)  total_time(fm/c):      200 "
            "Delta(t)_O(fm/c):      100.000",
            *["op  0    0    0"] * 3, *["pa 0.1000E+01   0.5200E+00"] * 4, "pvec: r0  rx",
        ]  # fmt: skip
        for time, step in ((100, event[:3]), (200, event)):
            lines += [f"{len(step):12}{time:12}", "       1" * 8]
            for pid, px, py, pz, energy, mass in step:
                codes = "{:11}{:3}{:3}        5    2  20".format(*KINDS[pid][1:])
                lines.append(
                    numbers(time, -1, -2, -3, energy, px, py, pz, mass) + codes + numbers(*range(8)) * (unit == 13)
                )
    return lines


def ampt(events):
    lines = []
    for n, event in enumerate(events):
        lines.append(f"{n + 1:7}      1{len(event):7}{n / 2:10.4f}{n:9}   7   1   6   1   6" + "  0.0" * (n % 2))
        lines += [
            f"{pid:6}{numbers(px, py, pz, mass)}  -6.09 ******** -0.14 0.00" for pid, px, py, pz, _, mass in event
        ]
    return lines


def hepmc(events, version="hepmc3", unit="GEV", weight=lambda _: 1.0):
    import pyhepmc

    scale = 1000 if unit == "MEV" else 1
    with pyhepmc.open("scratch", "w", format=version) as file:
        for n, particles in enumerate(events):
            event = pyhepmc.GenEvent(getattr(pyhepmc.Units, unit), pyhepmc.Units.MM)
            event.event_number, event.weights, event.heavy_ion = n, [weight(n)], pyhepmc.GenHeavyIon()
            event.heavy_ion.impact_parameter = n / 2
            vertex = pyhepmc.GenVertex()
            vertex.add_particle_in(pyhepmc.GenParticle((0.5 * scale, 0, 0, 2 * scale), 2212, 4))
            vertex.add_particle_out(pyhepmc.GenParticle((0.5 * scale, 0, 0, 2 * scale), 2212, 2))
            for pid, *momentum, _ in particles:
                vertex.add_particle_out(pyhepmc.GenParticle([scale * each for each in momentum], int(pid), 1))
            event.add_vertex(vertex)
            file.write(event)
    lines = Path("scratch").read_text().splitlines()
    Path("scratch").unlink()
    return lines


WRITERS = {
    "OSCAR2013": oscar2013,
    "custom": lambda events: oscar2013(events, "#!ASCII particle_lists", "pz pdg ncoll px py"),
    "OSCAR1997A": oscar1997,
    "f14": urqmd,
    "f13": lambda events: urqmd(events, 13),
    "AMPT": ampt,
    "HepMC3": lambda events: hepmc(events, unit="MEV"),
    "HepMC2": lambda events: hepmc(events, "hepmc2"),
}
every_format = pytest.mark.parametrize(
    "name", [pytest.param(n, marks=needs(*["pyhepmc"] * ("HepMC" in n))) for n in WRITERS]
)


def write(path, lines):
    Path(path).write_text("\n".join(lines) + "\n")
    return path


@every_format
def test_only_final_states_count_however_the_file_was_saved(name):
    events = make_events()
    text, table = "\n".join(WRITERS[name](events)), expected(events)
    forms = {
        "plain": text.encode(),
        "windows": ("\ufeff\n" + text.replace("\n", "\n \n") + "\n").replace("\n", "\r\n").encode(),
        "utf16": text.encode("utf-16"),
        **{codec.__name__: codec.compress(text.encode()) for codec in (gzip, bz2, lzma)},
    }
    if "HepMC" not in name:
        forms["fortran"] = re.sub(r"(?<=\d) +-(?=\d\.\d{8})", "-", re.sub(r"(?<=\.\d{8})E", "D", text)).encode()
    for form, content in forms.items():
        Path(form).write_bytes(content)
        assert cb.fill(form) == cb.fill(form, chunk_size=5) == table, form
        with pytest.raises(cb.InputError, match="twice"):
            cb.fill(["plain", form])
    assert events_of(cb.fill("plain", cb.Selection(multiplicity="2 * b", protons="0")), "multiplicity") == list(
        range(12)
    )
    assert cb.inspect("gzip").command == "cbwc-hep analyze gzip"


@every_format
def test_a_file_that_is_cut_off_is_bad_and_named_with_its_line(name):
    good, lines = write("good", WRITERS[name](make_events(1))), WRITERS[name](make_events())
    last = len(list(filter(None, lines))) + lines[:3].count("")
    for text in ("\n".join(lines[: last - 3]), "\n".join(lines[: last - 4]) + "\n" + lines[last - 4][:30]):
        Path("cut").write_text(text)
        with pytest.raises(cb.BadFileError, match=rf"cut is truncated.* line {last - 3}"):
            cb.fill("cut")
        assert cb.fill([good, "cut"], skip_bad_files=True) == cb.fill(good)
    write("joined", lines[: last - 3] + lines)
    Path("packed").write_bytes(gzip.compress("\n".join(lines).encode())[:-100])
    for path in ("joined", "packed"):
        with pytest.raises(cb.BadFileError, match=rf"{path}.* line"):
            cb.fill(path)


def test_directories_lists_workers_and_resuming(cli):
    Path("jobs").mkdir()
    parts = [make_events(seed) for seed in range(3)]
    for n, (events, writer) in enumerate(zip(parts, (ampt, urqmd, oscar2013), strict=True)):
        write(f"jobs/out{n}", writer(events))
    write("jobs/log.txt", ["done"])
    table = sum(map(expected, parts))
    assert cb.fill("jobs", workers=2) == cb.fill(write("files.list", ["jobs/out?"])) == table
    write("jobs/out2", oscar2013(parts[2])[:-1])
    assert "--resume" in cli("fill", "jobs", "-o", "table.root", status=2).err
    write("jobs/out2", oscar2013(parts[2]))
    cli("fill", "jobs", "-o", "table.root", "--resume")
    assert cb.CountTable.load("table.root") == table
    with pytest.raises(cb.InputError, match="same particles"):
        cb.fill(["table.root", write("same.f13", urqmd(parts[1], 13))])
    Path("jobs/failed.f14").write_text("")
    assert "failed.f14 is empty" in " ".join(cb.fill("jobs", skip_bad_files=True).notes)


def test_the_header_gives_the_frame_and_the_energy():
    y_cm = math.acosh(1 + 10 / 0.938) / 2
    for lines in (oscar1997(make_events(boost=y_cm), "tar"), urqmd(make_events(boost=y_cm), beta=-math.tanh(y_cm))):
        table = cb.fill(write("lab", lines))
        assert table == expected(make_events())
        assert cb.analyze(table).settings["energy"] == pytest.approx(4.72, abs=0.005)
        assert "--y-cm" in " ".join(cb.fill("lab", cb.Selection(y_cm=0)).notes)


def test_only_the_last_of_urqmds_time_steps_must_announce_its_rows():
    lines = urqmd(make_events(), unit=13)
    Path("clean.f13").write_text("\n".join(lines))
    Path("stale.f13").write_text("\n".join("0 100" if line.split()[1:] == ["100"] else line for line in lines))
    assert cb.fill("stale.f13") == cb.fill("clean.f13")
    Path("short.f13").write_text("\n".join("1 200" if line.split()[1:] == ["200"] else line for line in lines))
    with pytest.raises(cb.InputError, match="announced 1 particles, and has"):
        cb.fill("short.f13")


def test_of_urqmds_time_steps_in_oscar1997_only_the_last_counts():
    """The layout is that of osc_vis in UrQMD's output.f."""
    events = make_events()
    lines = oscar1997([])
    for n, event in enumerate(events, 1):
        for step, particles in ((1, events[1][:5]), (2, event[:3]), (3, event)):
            last_step = len(lines)
            lines += [f"{n:10}  {len(particles):10}  {n / 2:8.3f}  {0:8.3f}  {3:4}  {step:4}"]
            lines += [f"{i:10}  {pid:10}{numbers(*p, *range(9))}{2:10}" for i, (pid, *p) in enumerate(particles, 1)]
    assert cb.fill(write("steps", lines)) == expected(events)
    with pytest.raises(cb.BadFileError, match=f"truncated.* line {last_step}"):
        cb.fill(write("cut", lines[:last_step]))
    for rest in (lines, lines[3:]):
        with pytest.raises(cb.BadFileError, match=f"line {last_step + 1}: event 12 ends before its last time step"):
            cb.fill(write("joined", lines[:last_step] + rest))


def test_a_pipe_is_told_apart_from_a_list():
    read, written = os.pipe()
    with open(written, "w") as pipe:
        pipe.write("\n".join(oscar2013(make_events(count=2))))
    with open(read), pytest.raises(cb.InputError, match="OSCAR2013 text.* pipe"):
        cb.fill(f"/dev/fd/{read}")


def test_npart_is_a_volume():
    table = cb.fill(write("ampt.dat", ampt(make_events())), cb.Selection(multiplicity="npart", volume="npart"))
    assert events_of(table, "multiplicity") == list(range(7, 19))
    assert "fixed-volume" in cb.diagnose(table, resamples=2).methods


def test_parallel_ensembles_are_events_and_one_without_a_final_block_is_none():
    events = make_events()
    lines = oscar2013([[], []])[:3]
    for step in (3, None):
        for k in range(2):
            lines.append(f"# event 0 ensemble {k} out {len(events[k][:step])}")
            lines += [f"0 0 0 0 {m} {e} {px} {py} {pz} {pid} 0 0" for pid, px, py, pz, e, m in events[k][:step]]
    lines += [f"# event 0 ensemble {k} end 0 impact 1.0" for k in range(3)]
    table = cb.fill(write("ensembles", lines))
    assert table == expected(events[:2])
    assert "3 read, 1 not final" in repr(table)


def test_an_unknown_particle_is_never_taken_for_another():
    proton = [(2212, 0.5, 0, 0, 1.1, 0.938)]
    lines = urqmd([proton])
    for codes in ("          2  1  1", "       3212  1  1", "          1  1  0", "       -257  1  1"):
        table = cb.fill(write("odd", [line.replace("          1  1  1", codes) for line in lines]))
        assert sums_of(table) == [1, 0, 0, 0]
        assert "1 particles are of a type with no PDG id" in " ".join(table.notes)
    assert sums_of(cb.fill(write("known", lines))) == [1, 0, 1, 0]


def test_files_that_cannot_be_counted():
    events = make_events()
    overflow = ampt(events)
    overflow[2] = overflow[2][:22] + "*" * 16 + overflow[2][38:]
    for lines, message in [
        (overflow, "line 3: the py of a particle is an overflow"),
        (urqmd(events)[: -len(events[-1]) - 2], "truncated"),
        (urqmd(events, 15), "file 15"),
        (oscar2013(events, "#!OSCAR2013 full_event_history"), "Only particle_lists"),
        ([line.replace("E+02         1", "E+02        10") for line in oscar1997(events)], "10 test particles"),
        (["1.5 2.5 3.5"] * 3, "seems to be a table of numbers"),
    ]:
        with pytest.raises(cb.InputError, match=message):
            cb.fill(write("file", lines))


@needs("pyhepmc")
def test_weighted_events_stop_the_run():
    write("weighted", hepmc(make_events(), weight=lambda n: 1.0 + (n > 8)))
    with pytest.raises(cb.InputError, match="weights in weight differ"):
        cb.fill("weighted", chunk_size=3)
    assert cb.fill("weighted", cb.Selection(every_entry=True)) == expected(make_events())


@pytest.mark.parametrize(
    ("name", "sums"),
    [
        ("smash.oscar", [5, 0, 4, 0]),
        ("smash_ensembles.oscar", [5, 0, 4, 0]),
        ("iss_oscar1997.dat", [2, 30, 1, 0]),
        ("urqmd_f13.dat", [2, 82, 2, 1]),
        ("ampt.dat", [2, 859, 9, 15]),
        pytest.param("hepmc2.hepmc", [10, 19, 0, 0], marks=needs("pyhepmc")),
    ],
)
def test_files_that_the_generators_wrote(name, sums):
    assert sums_of(cb.fill(shared_file(name))) == sums


def test_urqmds_ids_are_those_of_mcdsts_converter():
    text = shared_file("urqmd.f14.gz")
    with uproot.open(shared_file("mcdst_real_converter.root", "cases")) as file:
        ids, counts = np.unique(np.concatenate(file["McDst"]["Particle.fPdg"].array(library="np")), return_counts=True)
    assert len(ids) > 20
    for pid, count in zip(ids.tolist(), counts.tolist(), strict=True):
        if pid:
            assert sums_of(cb.fill(text, cb.Selection(protons=f"pid == {pid}")))[2] == count, pid
