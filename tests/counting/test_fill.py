"""Finding and reading event files."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import uproot
from helpers import cumulants, events_of, reference, shared_file, write_tree

import cbwc_hep as cb
from cbwc_hep.rootio import codec


@pytest.mark.parametrize("case", reference("samples.json"), ids=lambda case: case["file"])
def test_external_files_give_the_reference_values(case):
    table = cb.fill(shared_file(case["file"]), cb.Selection(histogram=case.get("histogram")))
    assert table.events == case["events"]
    for name in ("multiplicity", "protons", "antiprotons"):
        if f"sum_{name}" in case:
            assert sum(events_of(table, name)) == case[f"sum_{name}"]
    for estimator in {"kstat", "moments"} & set(case):
        result = cb.analyze(table, order=6, estimator=estimator, bin_width=case.get("bin_width", 1), min_events=10)
        for method, expected in case[estimator].items():
            assert cumulants(result, 6, species=case["species"], method=method) == pytest.approx(expected, rel=1e-9)


def test_alice_directories():
    path = shared_file("alice_upc_AO2D.root")
    selection = cb.Selection(tree="DF_*/O2udcollision", multiplicity="fNumContrib", net="fNetCharge")
    table = cb.fill(path, selection, workers=2)
    assert (table.events, len(table.inputs)) == (225, 43)
    assert "--tree 'DF_*/O2udcollision'" in cb.inspect(path).command


def test_chunks_order_and_workers_do_not_matter(runs):
    assert cb.fill("run*.root") == runs
    assert cb.fill(["run2.root", Path("run0.root"), "run1.root:events"], chunk_size=77) == runs
    assert cb.fill(".", workers=2) == runs
    with ThreadPoolExecutor(3) as pool:
        assert cb.fill("run?.root", executor=pool) == runs


@pytest.mark.parametrize("container", ["ttree", "rntuple"])
def test_jagged_files_are_divided_among_workers(container):
    rng = np.random.default_rng(4)
    sizes = rng.poisson(3, 40_000)
    x = ak.unflatten(rng.random(sizes.sum()).astype("f4"), sizes)
    columns = {"multiplicity": sizes, "track": ak.zip({"x": x, "good": x > 0.2})}
    write_tree("big.root", columns, baskets=7, container=container)
    expected = cb.CountTable.from_arrays(sizes, ak.sum((x > 0.2) & (x < 0.5), axis=1))
    selection = cb.Selection(protons="good and track.x < 0.5")
    assert cb.fill("big.root", selection, chunk_size=999) == expected
    submitted = []

    class Watching(ThreadPoolExecutor):
        def submit(self, function, task):
            submitted.append(task)
            return super().submit(function, task)

    with Watching(3) as pool:
        table = cb.fill("big.root", selection, executor=pool)
    assert table == expected
    assert len(submitted) == 3
    assert table.inputs[0]["ranges"] == [[0, 40_000]]


def test_directories_cycles_and_empty_trees():
    with uproot.recreate("file.root") as file:
        for name, values in [("DF_1/t", [9, 9]), ("DF_1/t", [1, 2]), ("DF_2/t", []), ("DF_3/t", [-3]), ("DF_3/u", [7])]:
            tree = file.mktree(name, {"mult": "f4", "net": "f4"})
            if values:
                tree.extend({"mult": np.full(len(values), 5.5, "f4"), "net": np.array(values, "f4")})
    options = {"multiplicity": "mult", "net": "net"}
    table = cb.fill("file.root", cb.Selection(tree="DF_*/t", **options))
    assert (events_of(table, "net"), events_of(table, "multiplicity")) == ([-3, 1, 2], [5, 5, 5])
    assert events_of(cb.fill("file.root:DF_1/t;1", cb.Selection(**options)), "net") == [9, 9]
    with pytest.raises(cb.InputError, match=r"several trees.*DF_\*/t"):
        cb.fill("file.root", cb.Selection(**options))
    with pytest.raises(cb.InputError, match="no events to analyse"):
        cb.analyze(cb.fill("file.root:DF_2/t", cb.Selection(**options)))


@pytest.mark.parametrize("container", ["ttree", "rntuple"])
def test_an_empty_file_adds_nothing(runs, container):
    write_tree(
        "empty.root",
        dict.fromkeys(("multiplicity", "n_protons", "n_antiprotons"), np.zeros(0, "i4")),
        container=container,
    )
    assert cb.fill("*.root") == runs


@pytest.mark.parametrize("name", ["x[1].root", "a b:c.root", "größe.ROOT", "no_suffix", "grid.root.1"])
def test_odd_file_names(runs, name):
    expected = cb.fill("run0.root")
    shutil.move("run0.root", name)
    assert cb.fill(name) == cb.fill(f"{name}:events") == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_list_files_as_people_save_them(runs, encoding):
    Path("data").mkdir()
    for name, target in (("run0.root", "é 0.root"), ("run1.root", "run1.root"), ("run2.root", "run2.root")):
        shutil.move(name, f"data/{target}")
    text = '# good runs\r\n\r\n  "é 0.root"  \r\nrun1.root:events # first day\r\ndata\\run2*.root'
    Path("data/files.list").write_bytes(text.encode(encoding))
    assert cb.fill("data/files.list") == cb.fill("@data/files.list") == runs


def test_inputs_that_match_nothing_or_come_twice(runs):
    shutil.copy("run0.root", "copy.root")
    Path("empty").mkdir()
    Path("files.txt").write_text("run0.root\nrun9.root\n")
    Path("loop.txt").write_text("loop.txt\n")
    for inputs, message in [
        (["run*.root", "other*.root"], r"No file matches other\*"),
        ("run5.root", "no file run5.root. Did you mean run"),
        ("empty", "holds no .root file"),
        ("files.txt", "files.txt, line 2: There is no file"),
        ("loop.txt", "includes itself"),
        (["run*.root", "./run1.root"], "given twice"),
        (["run0.root", "copy.root"], "counted twice"),
        ("run0.root:evnts", "Did you mean events"),
    ]:
        with pytest.raises(cb.InputError, match=message):
            cb.fill(inputs)
    assert cb.fill(["run0.root"] * 2, force=True).events == 6000


def test_events_that_fail_the_cut_are_counted_and_not_checked():
    write_tree("file.root", {"multiplicity": [5, -1, 7], "n_protons": [1.0, np.nan, 2.0]})
    with pytest.raises(cb.InputError, match=r"file\.root:events: multiplicity: The count -1 in entry 1"):
        cb.fill("file.root")
    table = cb.fill("file.root", cb.Selection(cut="multiplicity >= 0"))
    assert "3 read, 1 failed the cut" in repr(table)


def test_the_processor_takes_any_record_of_columns(runs):
    processor = cb.CBWCProcessor()
    assert sum(map(processor.process, uproot.iterate("run*.root:events", step_size=1000))) == runs
    columns = uproot.concatenate("run*.root:events", library="np")
    assert processor.process(columns) == runs
    assert processor.process(np.rec.fromarrays(columns.values(), names=list(columns))) == runs
    nested = ak.Array([{"m": 4, "Track": [{"pid": 2212}, {"pid": 1}]}, {"m": 5, "Track": []}])
    selection = cb.Selection(multiplicity="m", protons="Track.pid == 2212")
    assert events_of(cb.CBWCProcessor(selection).process(nested[::-1]), "protons") == [1, 0]


def test_libdeflate_is_used_only_while_reading(runs, monkeypatch):
    import deflate

    calls = []
    original = deflate.zlib_decompress
    monkeypatch.setattr(deflate, "zlib_decompress", lambda *args: calls.append(1) or original(*args))
    assert cb.fill("run*.root") == runs
    assert calls
    calls.clear()
    uproot.concatenate("run0.root:events")
    assert not calls
    assert uproot.ZLIB(1).library == "zlib"
    monkeypatch.setattr(codec, "find_spec", lambda _: None)
    assert cb.fill("run*.root") == runs
    assert not calls


def test_reading_survives_the_loss_of_uproots_switch(runs, monkeypatch):
    monkeypatch.delattr(uproot.compression, "_DecompressZLIB")
    assert cb.fill("run*.root") == runs


def test_a_basket_larger_than_a_chunk_is_decompressed_once(monkeypatch):
    import deflate

    counts = np.random.default_rng(0).poisson(5, (2, 10_000))
    write_tree("file.root", {"multiplicity": counts[0], "n_protons": counts[1]})
    sizes, original = [], deflate.zlib_decompress
    monkeypatch.setattr(deflate, "zlib_decompress", lambda data, size: sizes.append(size) or original(data, size))
    assert cb.fill("file.root", chunk_size=300) == cb.CountTable.from_arrays(*counts)
    assert sizes.count(80_000) == 2
