import signal
from importlib import import_module

import numpy as np
import pytest
from helpers import write_tree
from hypothesis import settings

import cbwc_hep as cb
from cbwc_hep.cli import main
from cbwc_hep.series.observables import observables

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# Tests send Ctrl-C, which a shell makes its background jobs ignore.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--refresh-docs", action="store_true", help="Write what the examples print into the manual.")


@pytest.fixture
def cli(capsys):
    """Run a command, check its exit status, and give its stdout and stderr."""

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        captured = capsys.readouterr()
        assert stop.value.code == status, captured.err
        assert "Traceback" not in captured.err
        return captured

    return run


@pytest.fixture(scope="session")
def toy_table():
    return cb.sample(cb.Model(k=20, nu=4, mu=16, lam=2, nubar=1.5, lambar=0.5), events=50_000, seed=3)


@pytest.fixture
def only_net_protons(monkeypatch):
    """Spare an ensemble of analyses the three other species. The values and errors of the net protons stay the same."""

    def only_net(*arguments, **options):
        return [observable for observable in observables(*arguments, **options) if observable.species == "net"]

    for module in ("cbwc_hep.analysis.population", "cbwc_hep.model.predict"):
        monkeypatch.setattr(import_module(module), "observables", only_net)


@pytest.fixture
def runs():
    """Three files of counts, run0.root to run2.root, and the table of all their events."""
    rng = np.random.default_rng(11)
    counts = rng.poisson([[40], [6], [2]], (3, 9000)).astype(np.int32)
    for i, part in enumerate(np.split(counts, 3, axis=1)):
        columns = dict(zip(("multiplicity", "n_protons", "n_antiprotons"), part, strict=True))
        write_tree(f"run{i}.root", columns, baskets=6)
    return cb.CountTable.from_arrays(*counts)
