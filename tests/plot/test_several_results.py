"""Saved results drawn again, alone and together."""

from pathlib import Path

import pytest

import cbwc_hep as cb

MODEL = cb.Model(k=20, nu=4, mu=30, lam=2, nubar=1)
CLASSES = {"percentiles": [0, 10, 50], "order": 2}


@pytest.fixture(scope="module")
def results():
    return [cb.analyze(cb.sample(MODEL, events=3000, seed=int(e)), energy=e, **CLASSES) for e in (27, 7.7, 200)]


def test_against_the_energy(results):
    (points,) = cb.plot.energy(results, "C2").artists.values()
    expected = [[r.settings["energy"], r.get("C2", centrality="0-10%").value] for r in results]
    assert points.lines[0].get_xydata().tolist() == sorted(expected)


def test_data_beside_a_model(results):
    model = cb.predict(MODEL, **CLASSES)
    artists = cb.plot.centrality({"$data": results[0], "model": model}, "C2").artists
    assert artists["model"].get_ydata().tolist() == [
        row.value for row in model.select("C2", species="net", method="cbwc")
    ]
    assert "$data" in artists


def test_the_plot_command(cli, results):
    for name, result in zip(("a.json", "b.root", "c.json"), results, strict=True):
        result.save(name)
    cli("plot", "a.json", "b.root", "c.json", "--plots", "together")
    assert list(Path("together").glob("energy*.png"))
    assert "cbwc-hep plot" in cli("analyze", "b.root", status=2).err
    assert "cbwc-hep plot" in cli("analyze", "a.json", status=2).err


def test_another_particle_heads_the_output(toy_table):
    result = cb.analyze(toy_table, particle="kaon")
    assert "Net kaons" in repr(result)
    assert "proton" not in repr(result).split("Note")[0].lower()
    assert "Net charge" in repr(cb.analyze(toy_table, particle="charge"))
