"""How long the commands take on a table of 10⁶ events in nine classes."""

import os
import subprocess
import sys
import tempfile

from measuring import alternate, fresh, header, ignore, median, ratio, row

import cbwc_hep as cb

CLASSES = ("--percentiles", "0,5,10,20,30,40,50,60,70,80")
SYSTEM = ("--system", "Au+Au", "--energy", "39")


def make(path, events):
    cb.sample(cb.Model.preset("39GeV"), events=events, seed=1, volumes="minimum-bias").save(path)


PROGRAM = ("-m", "cbwc_hep")
WITHOUT_FREEZING = (
    "-c",
    "from cbwc_hep.plot import page; page.freeze = lambda figure: None; from cbwc_hep.cli import main; main()",
)


def command(arguments, cache=None, program=PROGRAM):
    """A run of cbwc-hep. Without the folder of a ``cache``, every run is the user's first."""

    def run():
        with tempfile.TemporaryDirectory() as scratch:
            environment = os.environ | {"XDG_CACHE_HOME": str(cache or scratch)}
            if cache is None:  # Only the collisions are forgotten, and not matplotlib's fonts.
                environment["MPLCONFIGDIR"] = os.path.expanduser("~/.cache/matplotlib")
            words = [sys.executable, *program, *map(str, arguments)]
            subprocess.run(words, check=True, capture_output=True, cwd=scratch, env=environment)

    return run, ignore


def main(folder, scale, repeats):
    table, cache = (folder / "minimum_bias.root").resolve(), (folder / "cache").resolve()
    fresh(make, table, int(1e6 * scale))
    runs = {
        "`analyze`": (["analyze", table, *CLASSES], cache),
        "`analyze --system`": (["analyze", table, *CLASSES, *SYSTEM], cache),
        "`analyze --system`, the first time": (["analyze", table, *CLASSES, *SYSTEM], None),
        "`diagnose --system`": (["diagnose", table, *CLASSES, *SYSTEM], cache),
        "`analyze --plots`": (["analyze", table, *CLASSES, "--plots", "plots"], cache),
        "the same without `plot/freezing.py`": (
            ["analyze", table, *CLASSES, "--plots", "plots"],
            cache,
            WITHOUT_FREEZING,
        ),
    }
    times = [measured.seconds.wall for measured in alternate([(command, *run) for run in runs.values()], repeats)]
    header("command", "time", "in plain runs")
    for name, seconds in zip(runs, times, strict=True):
        row(name, median(seconds), ratio(seconds, times[0]))
