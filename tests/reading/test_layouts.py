"""Generators' layouts, and the picoDst."""

import math
import re

import awkward as ak
import numpy as np
import pytest
import uproot
from helpers import PROJECT, SAMPLES, shared_file, sums_of, write_tree

import cbwc_hep as cb

# Two protons, an antiproton and two mesons are accepted. The rest fail one condition each.
PARTICLES = [
    (2212, 0.5, 0.0, 0.5), (2212, 1.0, 1.0, -0.3), (-2212, 0.0, 0.6, 0.0), (211, 0.3, 0.0, 0.3), (-321, 0.0, 1.0, -1.1),
    (2212, 0.3, 0.0, 0.0), (2212, 2.1, 0.0, 0.0), (2212, 0.5, 0.0, 0.6), (211, 0.3, 0.0, 0.4), (111, 1.0, 0.0, 0.0),
    (2212, 0.0, 0.0, 9.0), (99999, 0.5, 0.0, 0.0),
]  # fmt: skip


def particles(names, entries=1):
    pid, px, py, pz = np.transpose(PARTICLES)
    mass = np.where(abs(pid) == 2212, 0.938, 0.14)
    values = [pid.astype(int), px, py, pz, np.sqrt(px**2 + py**2 + pz**2 + mass**2), mass]
    return {name: ak.Array([v.tolist()] * entries) for name, v in zip(names, values, strict=False) if name}


def cells(columns, **options):
    write_tree("file.root", columns)
    return np.transpose(
        list(cb.fill("file.root", cb.Selection(**options), chunk_size=2).to_columns().values())
    ).tolist()


def unigen(steps, step, event, prefix="fParticles"):
    columns = {prefix: ak.zip(particles(["fPdg", "fPx", "fPy", "fPz", "fE"], len(step)))}
    header = {"fNes": [steps] * len(step), "fStepNr": step, "fEventNr": event}
    return columns | (
        header if prefix == "fParticles" else {"Event": ak.zip({k: [[x] for x in v] for k, v in header.items()})}
    )


def smash(event, impact, ensemble=None):
    columns = particles(["pdgcode", "px", "py", "pz", "p0"], len(event))
    position = columns["px"] + 50
    return columns | {
        "x": position,
        "y": position,
        "ev": event,
        "impact_b": impact,
        "ens": ensemble or [0] * len(event),
    }


@pytest.mark.parametrize(
    "names",
    [["pid", "px", "py", "pz"], ["pdg", "momx", "momy", "momz", "ene"], ["PID", "Px", "Py", "Pz", None, "Mass"]],
)
def test_default_acceptance(names):
    assert cells(particles(names)) == [[2, 2, 1, 1]]
    assert cells(particles(names), pt_min=0.2, y_max=0.6, eta_max=2) == [[3, 4, 1, 1]]
    assert cells(particles(names), protons="pid == 2212 and pt > 1") == [[2, 2, 1]]


def test_definitions_can_supply_a_layout_and_shift_the_rapidity():
    columns = particles(["code", "px", "py", "pz"])
    assert cells(columns, define={"pid": "code", "y": "rapidity - 0.6"}) == [[2, 2, 0, 1]]


def test_branches_named_like_kinematics_do_not_change_the_default_acceptance():
    columns = particles(["pid", "px", "py", "pz"]) | {"eta": [9.0], "vertex": ak.zip({"y": [7.0]})}
    assert cells(columns) == [[2, 2, 1, 1]]
    assert cells(columns, multiplicity="eta", protons="pid == 2212 and pt > 2 and abs(y) < 1") == [[9, 1, 1]]


def test_acceptance_options_are_never_ignored():
    with pytest.raises(cb.InputError, match="pt_max changes the default acceptance"):
        cells({"multiplicity": [1], "n_protons": [1]}, pt_max=1)


def test_smash_counts_final_blocks():
    columns = smash([0, 0, 0, 1, 1, 1], [-1, -1, 3.0, -1, 0.0, 2.0], [0, 0, 0, 0, 0, 1])
    assert cells(columns) == [[2, 2, 1, 3]]
    assert "6 read, 3 not final" in repr(cb.fill("file.root"))
    with pytest.raises(cb.InputError, match="y is a position"):
        cells(columns, protons="abs(y) < 0.5")
    assert cells(columns, protons="`y` > 51") == [[2, 1, 3]]


@pytest.mark.parametrize("prefix", ["fParticles", "Particle"])
@pytest.mark.parametrize(("steps", "step"), [(3, [0, 1, 2] * 2), (3, [1, 2, 3] * 2)])
def test_only_the_last_time_step_counts(prefix, steps, step):
    assert cells(unigen(steps, step, [1, 1, 1, 2, 2, 2], prefix)) == [[2, 2, 1, 2]]
    assert cells(unigen(1, [1, 1, 1], [1, 2, 3], prefix)) == [[2, 2, 1, 3]]


@pytest.mark.parametrize(
    "columns",
    [
        smash([0, 1, 1], [1.0, 2.0, 2.0]),
        unigen(3, [2, 2, 2], [1, 2, 3]),
        unigen(0, [1, 2, 1], [1, 1, 2]),
        unigen(2, [1, 2, 2], [1, 1, 1]),
        unigen(2, [1, 1, 2], [1, 2, 2]),
    ],
)
def test_ambiguous_final_states_stop_the_run(columns):
    with pytest.raises(cb.InputError, match="--every-entry"):
        cells(columns)
    assert cells(columns, every_entry=True) == [[2, 2, 1, 3]]


def test_a_status_branch_must_be_explained():
    columns = particles(["pid", "px", "py", "pz"]) | {"status": [[2] + [1] * 11]}
    with pytest.raises(cb.InputError, match="status codes"):
        cells(columns)
    assert cells(columns, define={"final": "status == 1"}) == [[2, 1, 1, 1]]


def test_ampts_id_delphes_and_hepmc3():
    assert cells(particles(["ID", "Px", "Py", "Pz", None, "Mass"])) == [[2, 2, 1, 1]]
    status = {"Status": [[2] + [1] * 11]}
    delphes = ak.zip(particles(["PID", "Px", "Py", "Pz", None, "Mass"]) | status)
    assert cells({"Particle": delphes}) == [[2, 1, 1, 1]]
    hepmc = particles(["pid", *(f"momentum.m_v{n}" for n in (1, 2, 3, 4))]) | {"status": status["Status"]}
    assert cells({"particles": ak.zip(hepmc)}) == [[2, 1, 1, 1]]


@pytest.mark.parametrize("prefix", ["fParticles", "Particle"])
def test_time_steps_that_pile_up_count_once(prefix):
    columns = unigen(2, [1, 2], [1, 1], prefix)
    step = ak.with_field(columns[prefix][0], np.arange(len(PARTICLES)), "fIndex").tolist()
    assert cells(columns | {prefix: [step, step + step]}) == [[2, 2, 1, 1]]


def test_statuses_and_weights_that_differ_stop_the_run():
    for name, message, way_out in [
        ("fStatus", "status codes", {"define": {"final": "fStatus == 1"}}),
        ("fWeight", "weights", {"every_entry": True}),
    ]:
        columns = unigen(1, [1], [1])
        columns["fParticles"] = ak.with_field(columns["fParticles"], [[1] * 11 + [2]], name)
        with pytest.raises(cb.InputError, match=message):
            cells(columns)
        assert cells(columns, **way_out) == [[2, 2, 1, 1]]


def test_smashs_box_mode_and_test_particles():
    assert cells(smash([0, 0, 1, 1], [-1.0] * 4) | {"tcounter": [0, 1, 0, 1]}) == [[2, 2, 1, 2]]
    with pytest.raises(cb.InputError, match="20 test particles"):
        cells(smash([0], [1.0]) | {"test_p": [20]})


def test_a_fixed_target_is_noticed_and_boosted_back():
    rng = np.random.default_rng(1)
    pid = rng.choice([211, 2212], (50, 60))
    pt, y, mass = rng.uniform(0.2, 2, pid.shape), rng.normal(0, 0.7, pid.shape), np.where(pid > 211, 0.938272, 0.13957)

    def in_frame(shift):
        return {"pid": pid, "px": pt, "py": 0 * pt, "pz": np.hypot(pt, mass) * np.sinh(y + shift)}

    at_rest, moving = ({name: each.tolist() for name, each in in_frame(shift).items()} for shift in (0, 1.05))
    assert cells(at_rest) == cells(moving, y_cm=1.05) != cells(moving)
    assert "--y-cm" in " ".join(cb.fill("file.root").notes)
    assert not cb.fill("file.root", cb.Selection(y_cm=1.05)).notes
    backward = cb.fill("file.root", cb.Selection(y_cm=1.05, y_min=-0.5, y_max=0))
    assert sums_of(backward)[2] == np.sum((pid == 2212) & (pt > 0.4) & (y > -0.5) & (y < 0))


def test_a_table_of_single_particles_is_not_taken_for_events():
    with pytest.raises(cb.InputError, match="Each entry is one particle"):
        cells({name: column[0] for name, column in particles(["pid", "px", "py", "pz"]).items()})


@pytest.fixture
def _picodst_config(tmp_path):
    (config,) = re.findall(r"```toml\n(# picodst.toml.*?)```", (PROJECT / "docs/selections.md").read_text(), re.S)
    (tmp_path / "picodst.toml").write_text(config)


@pytest.mark.usefixtures("_picodst_config")
def test_the_picodst_config_of_the_manual_on_a_file_of_stars_own_classes():
    table = cb.fill(shared_file("picodst_real_classes.root", "cases"), cb.load_config("picodst.toml").selection)
    assert sums_of(table) == [162, 5790, 654, 221]


@pytest.mark.parametrize(
    ("name", "sums"),
    [
        ("mcdst_real_converter.root", [2, 305, 36, 0]),
        ("mcdst_four_steps.root", [20, 200, 100, 0]),
        ("unigen_four_steps.root", [20, 200, 100, 0]),
    ],
)
def test_files_that_the_converters_wrote(name, sums):
    assert sums_of(cb.fill(shared_file(name, "cases"))) == sums


@pytest.mark.usefixtures("_picodst_config")
def test_the_picodst_config_of_the_manual_agrees_with_a_plain_loop(cli):
    cli("fill", SAMPLES / "picodst_mock.root", "--config", "picodst.toml", "-o", "table.root")
    with uproot.open(SAMPLES / "picodst_mock.root") as file:
        events = file["PicoDst"].arrays().tolist()
    expected = []
    for event in events:
        if abs(event["Event.mPrimaryVertexZ"][0]) >= 30:
            continue
        counts = [sum(values[0] for name, values in event.items() if "RefMult3" in name), 0, 0]
        names = ["mPMomentumX", "mPMomentumY", "mPMomentumZ", "mNHitsFit", "mNSigmaProton", "mBTofPidTraitsIndex"]
        for px, py, pz, hits, sigma, index in zip(*(event[f"Track.{name}"] for name in names), strict=True):
            pt, p = math.hypot(px, py), math.hypot(px, py, pz)
            y = math.atanh(pz / math.hypot(p, 0.938272))
            mass2 = p**2 * ((20000 / event["BTofPidTraits.mBTofBeta"][index]) ** 2 - 1) if index >= 0 else 0
            if (
                abs(hits) > 20
                and abs(sigma) < 2000
                and 0.4 < pt < 2
                and abs(y) < 0.5
                and (pt < 0.8 or 0.6 < mass2 < 1.2)
            ):
                counts[1 if hits > 0 else 2] += 1
        expected.append(counts)
    assert np.sum(expected, axis=0)[2] > 100
    assert cb.CountTable.load("table.root") == cb.CountTable.from_arrays(*np.transpose(expected))


def test_epos_has_its_own_ids_and_lists_decayed_particles():
    plain = particles(["pid", "px", "py", "pz"])
    ids = [{2212: 1120, -2212: -1120, 211: 120, -321: -130, 111: 110}.get(row[0], 7) for row in PARTICLES]
    twice = {name: ak.concatenate([plain[name]] * 2, axis=1) for name in ("px", "py", "pz")}
    epos = twice | {"id": [ids * 2], "ist": [[0] * len(ids) + [1] * len(ids)]}
    assert cells(epos) == cells(plain)
    assert cells(epos, define={"pid": "id == 1120 ? 2212 : 0"}) == [[0, 2, 0, 1]]
    assert cells(epos, protons="final and pid != 0 and charge < 0") == [[2, 2, 1]]
    with pytest.raises(cb.InputError, match="PDG ids, and not those of EPOS"):
        cells(epos | {"id": ak.concatenate([plain["pid"]] * 2, axis=1)})
    with pytest.raises(cb.InputError, match="different status codes in ist"):
        cells(plain | {"ist": [[0, 1] * 6]})


@pytest.mark.parametrize(
    "marks", [{"Npart": [4, 0, 2], "b": [1.0, 9.0, 5.0]}, {"npart": [4, 0, 2]}, {"N_part": [4, 0, 2]}]
)
def test_a_plain_tree_marks_missed_collisions_by_its_participants(marks):
    assert cells(particles(["pid", "px", "py", "pz"], 3) | marks) == [[2, 2, 1, 2]]


def test_an_empty_event_stays_if_npart_counts_the_particles():
    columns = {name: ak.concatenate([v, v[:, :0]]) for name, v in particles(["pid", "px", "py", "pz"]).items()}
    assert cells(columns | {"npart": [len(PARTICLES), 0]}) == [[0, 0, 0, 1], [2, 2, 1, 1]]


def test_a_proton_with_the_code_of_a_nucleus():
    columns = particles(["pid", "px", "py", "pz"])
    columns["pid"] = ak.where(abs(columns["pid"]) == 2212, np.sign(columns["pid"]) * 1000010010, columns["pid"])
    assert cells(columns) == [[2, 2, 1, 1]]
    renamed = {"MyId" if name == "pid" else name: values for name, values in columns.items()}
    assert cells(renamed, define={"pid": "MyId"}, cut="not any(pid == 1000000010)") == [[2, 2, 1, 1]]
    assert cells(columns, protons="pid == 2212") == cells(columns, protons="pid == 1000010010") == [[2, 6, 1]]


@pytest.mark.parametrize("size", [11, 14, 23, 200])
def test_a_processors_chunks_may_end_within_the_time_steps_of_an_event(size):
    event, step = np.divmod(np.arange(200), 5)
    box = ak.Array(particles(["pdgcode", "px", "py", "pz"], 200) | {"ev": event, "tcounter": step})
    box["impact_b"] = -1.0
    chunks = [box[start : start + size] for start in range(0, 200 - size + 1, size)]
    counted = sum(cb.CBWCProcessor(cb.Selection(protons="tcounter")).process(chunk) for chunk in chunks)
    assert (counted.events, counted.to_columns()["protons"].tolist()) == (size * len(chunks) // 5, [4])
    for unclear in (box[1:4], box[[0, 1, 5, 6, 7]]):
        with pytest.raises(cb.InputError, match="which time step is the last"):
            cb.CBWCProcessor().process(unclear)


def test_events_that_a_mask_hides_are_not_counted():
    events, shown = ak.Array(particles(["pid", "px", "py", "pz"], 4) | {"m": [5, 6, 7, 8]}), [True, False, True, False]
    processor = cb.CBWCProcessor(cb.Selection(multiplicity="m"))
    only_the_ids = {name: events[name] for name in events.fields} | {"pid": ak.mask(events.pid, shown)}
    for masked in (ak.mask(events, shown), only_the_ids):
        assert processor.process(masked) == processor.process(events[shown])
        assert "2 masked" in processor.process(masked).describe()["entries"]
    flat = ak.mask(ak.Array({"multiplicity": [5, 6, 7, 8], "n_protons": [1, 2, 3, 4]}), shown)
    assert cb.CBWCProcessor().process(flat).to_columns()["protons"].tolist() == [1, 3]
