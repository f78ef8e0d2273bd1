"""Time and memory, each measured in a process of its own under caps, and the tables that show them."""

import os
import shutil
import signal
import sys
import time
import traceback
from contextlib import ExitStack, suppress
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

# A measurement that exceeds a cap is stopped with its workers, before it can stall the machine.
MEMORY_CAP = min(6e9, psutil.virtual_memory().total / 2)  # bytes
TIME_CAP = 900  # seconds for one call


class Seconds(NamedTuple):
    """The times of some runs. The CPU time includes all threads and worker processes."""

    wall: np.ndarray
    cpu: np.ndarray


class Isolated:
    """A process that calls functions for us, one at a time, and is stopped if it exceeds a cap."""

    def __init__(self, name):
        self.name = name
        context = get_context("spawn")
        self._pipe, other_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(other_end,))
        self._process.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.join()

    def call(self, function, *arguments):
        self._pipe.send((function, arguments))
        deadline = time.monotonic() + TIME_CAP
        while not self._pipe.poll(0.25):
            if not self._process.is_alive():
                sys.exit(f"{self.name} died with status {self._process.exitcode}.")
            if time.monotonic() > deadline:
                sys.exit(f"{self.name} was stopped after {TIME_CAP} s.")
            if self._memory() > MEMORY_CAP:
                sys.exit(f"{self.name} was stopped, because it took more than {MEMORY_CAP / 1e9:.1f} GB.")
        failure, value = self._pipe.recv()
        if failure:
            sys.exit(f"{self.name} failed:\n{failure}")
        return value

    def _memory(self):
        total = 0
        with suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            for member in (process, *process.children(recursive=True)):
                total += member.memory_info().rss
        return total


def _serve(pipe):
    os.setsid()  # The process group holds the workers too, so that one signal stops them all.
    with suppress(EOFError):
        while True:
            function, arguments = pipe.recv()
            try:
                pipe.send((None, function(*arguments)))
            except Exception:
                pipe.send((traceback.format_exc(), None))


def fresh(function, *arguments):
    """Call a function in a new process, under the caps."""
    with Isolated(function.__name__) as process:
        return process.call(function, *arguments)


_prepared = {}


def _prepare(contender, *arguments):
    """In the contender's process, keep its function and warm it up. Returns what it computed, and the peak memory."""
    _prepared["run"], summarize = contender(*arguments)
    outcome = _prepared["run"]()
    memory = peak_memory()
    return summarize(outcome), memory


def _time_once():
    def clocks():
        return np.array([time.perf_counter(), sum(os.times()[:4])])

    start = clocks()
    _prepared["run"]()
    return clocks() - start


class Measurement(NamedTuple):
    seconds: Seconds
    summary: object
    memory: float


def alternate(contenders, repeats):
    """Time the contenders in turn, so that a slow minute of the machine hits them all.

    Each is a function and its arguments. It returns the function to time, and one that summarizes its outcome.
    """
    with ExitStack() as stack:
        processes = [stack.enter_context(Isolated(contender[0].__name__)) for contender in contenders]
        prepared = [process.call(_prepare, *c) for process, c in zip(processes, contenders, strict=True)]
        times = np.array([[process.call(_time_once) for process in processes] for _ in range(repeats)])
    return [Measurement(Seconds(*times[:, index].T), *outcome) for index, outcome in enumerate(prepared)]


def ignore(_outcome):
    """The summary of a contender whose outcome is not compared."""


def require_disk_space(folder, needed):
    """Stop unless the folder has room for ``needed`` bytes, counting the files that it already holds."""
    held = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    free = shutil.disk_usage(folder).free
    if free + held < needed:
        sys.exit(f"The benchmark needs {needed / 1e9:.1f} GB in {folder}, where {free / 1e9:.1f} GB are free.")


def peak_memory():
    """The peak memory of this process in MB. Unlike ru_maxrss, VmHWM is not inherited from the parent."""
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1000


def median(seconds):
    return f"{np.median(seconds):.2f} s"


def ratio(numerators, denominators):
    """The median and the range of the ratios within each round."""
    ratios = numerators / denominators
    return f"{np.median(ratios):.2f} ({ratios.min():.2f}–{ratios.max():.2f})"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))
