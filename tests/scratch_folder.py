"""A plugin that runs every test, and every example in a docstring, in an empty folder and without a screen."""

import gc
import os
import sys
import tempfile

import pytest

os.environ["MPLBACKEND"] = "agg"
# The tests run side by side, one on each core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# By default glibc gives the memory of each large array back to the system, and must then ask for it page by page.
for _name in ("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"):
    os.environ.setdefault(_name, str(2**28))
# Imports and figures make many objects and little garbage, so the collector need not look as often as by default.
gc.set_threshold(100_000)


def pytest_configure(config):
    """Give the run a cache of its own, which its workers inherit, so that it leaves the user's alone."""
    if not hasattr(config, "workerinput"):
        import matplotlib

        os.environ["MPLCONFIGDIR"] = matplotlib.get_cachedir()  # Its list of fonts takes seconds to make again.
        cache = tempfile.TemporaryDirectory()
        os.environ["XDG_CACHE_HOME"] = cache.name
        config.add_cleanup(cache.cleanup)


def pytest_collection_finish():
    """Spare the garbage collector the imported modules, which it would search again and again as figures are made."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path.parent))  # where a table is kept if its output fails
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
