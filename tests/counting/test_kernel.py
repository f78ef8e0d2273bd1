"""The compiled sums of a per-track efficiency, and what is made from them."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
from helpers import SAMPLES, assert_same_rows, cumulants

import cbwc_hep as cb
from cbwc_hep.counting.chunks import kernel


def tables(events, multiplicities):
    """Efficiencies that follow the multiplicity: the plain series code takes them by cell, the kernel by track."""
    rng = np.random.default_rng(1)
    m = rng.integers(0, multiplicities, events)
    sizes = rng.poisson(3 + m)
    columns = ak.Array({"multiplicity": m, "q": ak.unflatten(rng.choice([1, 1, -1], sizes.sum()), sizes)})
    for by_track in ("", " + 0 * q"):
        efficiencies = {"proton_efficiency": f"0.9 - 0.03 * multiplicity{by_track}", "antiproton_efficiency": 0.6}
        yield cb.CBWCProcessor(cb.Selection(protons="q > 0", antiprotons="q < 0", **efficiencies)).process(columns)


@pytest.mark.parametrize("events", [150, 5000])
def test_the_kernel_agrees_with_the_plain_series_to_order_8(events):
    plain, compiled = tables(events, 12)
    assert (plain.species_sums is None, compiled.species_sums is None) == (True, False)
    assert_same_rows(cb.analyze(compiled, order=8), cb.analyze(plain, order=8), rel=1e-7)


@pytest.mark.parametrize("options", [{}, {"weights": "1 + M", "bin_width": 3}])
def test_the_bootstrap_of_saved_sums_agrees_with_that_of_the_events(options):
    plain, compiled = tables(20_000, 12)
    compiled.save("table.root")
    expected, found = (cb.analyze(each, errors="bootstrap", resamples=600, **options) for each in (plain, "table.root"))
    for method in ("full", "cbwc"):
        errors = [cumulants(each, field="error", method=method) for each in (found, expected)]
        assert errors[0] == pytest.approx(errors[1], rel=0.15)


def test_it_works_where_nothing_can_be_cached_and_loads_only_when_needed():
    shutil.copytree(Path(cb.__file__).parent, "site/cbwc_hep", ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in ("site/cbwc_hep/counting/chunks/__pycache__", "home"):  # a file in a folder's place stops root too
        Path(blocked).touch()
    program = f"""
import sys, cbwc_hep as cb
assert cb.__file__.startswith({os.path.abspath("site")!r})
cb.analyze(cb.fill({str(SAMPLES / "toy_tracks.root")!r}, cb.Selection(proton_efficiency=0.5)))
assert "numba" not in sys.modules
print(cb.fill({str(SAMPLES / "toy_tracks.root")!r}, cb.Selection(proton_efficiency="efficiency")).events)
"""
    places = {"PYTHONPATH": "site", "HOME": "home", "XDG_CACHE_HOME": "home"}
    environment = os.environ | {name: os.path.abspath(path) for name, path in places.items()}
    environment["NUMBA_OPT"] = "0"  # Fast loops would take longer to compile than these few events take to count.
    assert subprocess.check_output([sys.executable, "-c", program], env=environment, text=True) == "2000\n"
    assert not list(Path().rglob("*.nbi"))


def test_a_damaged_numba_cache_only_costs_time(monkeypatch):
    def bernoulli_variance():
        """Run a fresh copy of the module, which knows the loops only from the cache, as a new process would."""
        fresh = importlib.util.module_from_spec(kernel.__spec__)
        kernel.__spec__.loader.exec_module(fresh)
        sums = np.zeros((1, 8))
        fresh.add_tracks(np.array([0.25]), np.array([1], np.int32), np.array([0]), sums)
        return sums[0, 1]

    monkeypatch.setattr("numba.config.CACHE_DIR", os.path.abspath("numba"))
    assert bernoulli_variance() == 4 * (1 - 4)
    for pattern in ("*.nbc", "*.nbi"):
        (path,) = Path("numba").rglob(pattern)
        path.write_bytes(path.read_bytes()[:100])
        assert bernoulli_variance() == 4 * (1 - 4)


def test_large_multiplicities_get_the_same_sums_as_small_ones():
    rng = np.random.default_rng(1)
    events = {"m": rng.integers(0, 5, 500), "n_protons": rng.poisson(4, 500), "e": rng.uniform(0.5, 1, 500)}
    small, large = (
        cb.analyze(cb.CBWCProcessor(cb.Selection(multiplicity=text, proton_efficiency="e")).process(events))
        for text in ("m", "m + 50000")
    )
    assert_same_rows(large, small)
