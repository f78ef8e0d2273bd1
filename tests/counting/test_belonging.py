"""Samples that do not belong together: other energies, other toy models, and coffea's datasets."""

from pathlib import Path

import pytest
from helpers import hadd, needs, run_python, shared_file

import cbwc_hep as cb

MODEL = cb.Model.preset("39GeV")


def oscar_at(path, beam_energy, protons):
    """One event in OSCAR1997A, whose header gives the beam's kinetic energy per nucleon."""
    rows = "".join(f"{i + 1} 2212 0.6 0 0 1.11 0.938 0 0 0 1\n" for i in range(protons))
    header = f"OSC1997A\nfinal_id_p_x\nGiBUU 2025 (197, 79)+(197, 79) eqsp {beam_energy} 1\n"
    Path(path).write_text(f"{header}1 {protons} 0.5 0\n{rows}")


@pytest.mark.parametrize("workers", [1, 2])
def test_files_of_different_energies_are_refused_unless_forced(cli, workers):
    for number, beam_energy in enumerate([30, 30.1, 200]):
        oscar_at(f"run{number}.oscar", beam_energy, number + 1)
    assert cb.fill("run[01].oscar").events == 2
    refusal = cli("fill", "run?.oscar", "-o", "all.root", "--workers", workers, status=2).err
    assert "different energies" in refusal
    assert "19.46" in refusal
    assert "7.7" in refusal
    cli("fill", "run?.oscar", "-o", "all.root", "--force")
    assert "different energies" in cli("analyze", "all.root").err
    with pytest.raises(cb.InputError, match="different energies"):
        cb.fill("run0.oscar") + cb.CountTable.from_arrays([1], [1], [0]) + cb.fill("run2.oscar")


@pytest.mark.parametrize("other", [{"model": MODEL.with_correlation(3)}, {"pileup": 0.01}, {"volumes": "minimum-bias"}])
def test_toys_of_different_models_are_refused_unless_forced(other):
    cb.generate(MODEL, "a.root", events=100, seed=1)
    cb.generate(**{"model": MODEL} | other, path="b.root", events=100, seed=2)
    with pytest.raises(cb.InputError, match="a.root and b.root are toys of different models"):
        cb.fill("?.root")
    assert "different models" in " ".join(cb.fill("?.root", force=True).notes)
    assert (cb.fill("a.root") + cb.sample(MODEL, events=50, seed=3)).events == 150


def test_toys_beside_other_events_get_a_note():
    table = cb.sample(MODEL, events=50, seed=3) + cb.CountTable.from_arrays([400], [25], [7])
    assert "Toy events were added to events that store no model." in table.notes


@needs("ROOT")
def test_an_hadd_of_toys_of_different_models_is_refused():
    for name, lam in (("a", 3), ("b", 30)):
        cb.generate(MODEL.with_correlation(lam), f"{name}.root", events=100, seed=1)
    hadd("both.root", "a.root", "b.root")
    with pytest.raises(cb.InputError, match="both.root .* different models: model lam"):
        cb.fill("both.root")
    assert "different models" in " ".join(cb.fill("both.root", force=True).notes)


def test_an_energy_that_contradicts_the_file_or_the_preset_gets_a_note(cli):
    oscar_at("run.oscar", 30, 2)
    for command in ("analyze", "centrality"):
        assert "state √s_NN = 7.733 GeV, but the 200 GeV" in cli(command, "run.oscar", "--energy", 200).err
        assert "GeV" not in cli(command, "run.oscar", "--energy", 7.7).err
    note = "The model is the preset 39GeV, which does not stand for the 200 GeV"
    assert note in cli("predict", "--preset", "39GeV", "--energy", 200, "--order", 1).err
    assert note in cli("generate", "toy.root", "--preset", "39GeV", "--energy", 200, "--events", 100).err
    assert cli("compare", "toy.root", "--order", 1).err.count(note) == 1
    assert not cb.predict(cb.Model.preset("LHC"), energy=2760, order=1).notes


@needs("coffea")
def test_coffeas_datasets_get_a_note_or_stay_apart(runs):
    program = """
import cbwc_hep as cb
from coffea.nanoevents import BaseSchema
from coffea.processor import IterativeExecutor, Runner
run = Runner(IterativeExecutor(status=False), schema=BaseSchema, chunksize=2000)
fileset = {"Run10": ["run0.root"], "Run11": ["run1.root", "run2.root"]}
run(fileset, cb.CBWCProcessor(), treename="events").save("sum.root")
for name, table in run(fileset, cb.CBWCProcessor(by_dataset=True), treename="events").items():
    table.save(f"{name}.root")
"""
    run_python("-W", "ignore", "-c", program)
    note = "The datasets Run10, Run11 were added. CBWCProcessor(by_dataset=True) keeps them apart."
    assert cb.CountTable.load("sum.root") == runs
    assert note in cb.analyze("sum.root").notes
    assert cb.CountTable.load("Run11.root") == cb.fill("run[12].root")
    assert note not in cb.CountTable.load("Run11.root").notes
    assert note in cb.merge(["Run10.root", "Run11.root"]).notes


def test_by_dataset_needs_coffea():
    with pytest.raises(cb.InputError, match="by_dataset needs chunks from coffea"):
        cb.CBWCProcessor(by_dataset=True).process({"multiplicity": [1], "n_protons": [1]})


def test_the_run_header_of_unigen_and_mcdst_states_the_energy():
    """The McDst file was converted from the UrQMD file, whose header states 9.46 GeV."""
    converted = cb.analyze(cb.fill(shared_file("mcdst_real_converter.root", "cases")), order=1)
    assert converted.settings["energy"] == pytest.approx(9.46, rel=1e-3)
    with pytest.raises(cb.InputError, match=r"4\.5.*17\.4|17\.4.*4\.5"):
        cb.fill([shared_file("urqmd_unigen.root"), shared_file("ampt_unigen.root")])
