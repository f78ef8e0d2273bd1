"""A plugin that runs every test, and every example in a docstring, in an empty folder and without a screen."""

import os
import sys
import tempfile

import pytest

os.environ["MPLBACKEND"] = "agg"
# The tests run side by side, one on each core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure(config):
    """Give the run a cache of its own, which its workers inherit, so that it leaves the user's alone."""
    if not hasattr(config, "workerinput"):
        cache = tempfile.TemporaryDirectory()
        os.environ["XDG_CACHE_HOME"] = cache.name
        config.add_cleanup(cache.cleanup)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
