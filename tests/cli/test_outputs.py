"""No output replaces data, and a failure to write one does not lose what was read."""

from pathlib import Path

import pytest
import uproot

import cbwc_hep as cb

WRITERS = {
    "table": ["fill run1.root -o {}", "merge table.root -o {}"],
    "result": [
        "analyze run1.root --order 1 -o {}",
        "centrality run1.root --percentiles 0,50 -o {}",
        "predict --preset figure1 --order 1 -o {}",
        "plot result.root -o {}",
    ],
    "toy": ["generate {} --preset figure1 --events 10"],
}


@pytest.fixture
def files(runs):
    """A ROOT file of each kind, by its name."""
    table = cb.fill("run2.root", output="table.root")
    cb.analyze(table, order=1).save("result.root")
    cb.generate(cb.Model.preset("LHC"), "toy.root", events=10, seed=1)
    Path("cut_off.root").write_bytes(Path("run0.root").read_bytes()[:3000])
    Path("annotated.root").write_bytes(Path("result.root").read_bytes())
    with uproot.update("annotated.root") as file:
        file["my_fit"] = "a week of work"
    return {name: Path(f"{name}.root").read_bytes() for name in (*WRITERS, "run0", "cut_off", "annotated")}


@pytest.mark.parametrize(("kind", "command"), [(kind, line) for kind, lines in WRITERS.items() for line in lines])
def test_an_output_replaces_only_a_root_file_of_its_own_kind_unless_forced(kind, command, files, cli):
    output = Path("output.root")
    for name, content in files.items():
        output.write_bytes(content)
        if name != kind:
            assert "--force" in cli(*command.format(output).split(), status=2).err
            assert output.read_bytes() == content
    for content, flags in ((files[kind], []), (b"", []), (files["run0"], ["--force"])):
        output.write_bytes(content)
        cli(*command.format(output).split(), *flags)
        assert output.read_bytes() != content


def test_python_keeps_an_event_file_too(runs):
    before = Path("run0.root").read_bytes()
    for save in (runs.save, cb.analyze(runs, order=1).save, lambda path: cb.fill("run1.root", output=path)):
        with pytest.raises(cb.InputError, match="a ROOT file with events"):
            save("run0.root")
    assert Path("run0.root").read_bytes() == before
    runs.save("run0.root", force=True)
    assert cb.CountTable.load("run0.root") == runs
