"""What several test files share."""

import json
import runpy
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import uproot

import cbwc_hep as cb

PROJECT = Path(__file__).resolve().parents[1]
SAMPLES = PROJECT / "data_samples"


def needs(*modules):
    missing = [module for module in modules if find_spec(module) is None]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}")


def shared_file(name, folder="data"):
    path = PROJECT.parent / "shared" / folder / name
    if not path.exists():
        pytest.skip(f"needs the external file {name}")
    return path


def reference(name):
    return json.loads((PROJECT / "tests" / "reference" / name).read_text())


def study(name):
    """The functions of a script in analyses/."""
    script = PROJECT / "analyses" / name
    sys.path.insert(0, str(script.parent))  # Python does so for a script that it runs.
    try:
        return runpy.run_path(str(script))
    finally:
        sys.path.remove(str(script.parent))


def run_python(*arguments):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_root(code):
    """Run the C++ function ``make`` in its own process, and give what it prints."""
    Path("macro.C").write_text(code)
    program = "import os, ROOT; assert ROOT.gInterpreter.Declare(open('macro.C').read()); ROOT.make(); "
    return run_python("-W", "ignore", "-c", program + "ROOT.gInterpreter.ProcessLine('fflush(stdout);'); os._exit(0)")


def sums_of(table):
    """The events, and the sum of each count."""
    columns = table.to_columns()
    count = columns.pop("count")
    return [int(count.sum()), *(int(values @ count) for values in columns.values())]


def hadd(output, *inputs):
    program = Path(find_spec("ROOT").origin).parent / "bin" / "hadd"
    subprocess.run([program if program.exists() else "hadd", "-f", output, *inputs], check=True, capture_output=True)


def write_tree(path, columns, name="events", baskets=1, container="ttree", **options):
    columns = {key: value if isinstance(value, np.ndarray) else ak.Array(value) for key, value in columns.items()}
    entries = len(next(iter(columns.values())))
    with uproot.recreate(Path(path), **options) as file:
        if container == "ttree":
            types = {k: v.dtype if isinstance(v, np.ndarray) else v.type.content for k, v in columns.items()}
            tree = file.mktree(name, types, counter_name="{}_".format, field_name="{}.{}".format)
        else:
            tree = file.mkrntuple(name, ak.Array(columns).layout.form)
        for part in np.array_split(np.arange(entries), baskets) if entries else ():
            tree.extend({key: value[part[0] : part[-1] + 1] for key, value in columns.items()})
    return path


def damage_basket(path, basket=-1, branch="n_protons"):
    with uproot.open(path) as file:
        target = file["events"][branch]
        start = int(target.member("fBasketSeek")[basket % target.num_baskets]) + 120
    data = bytearray(Path(path).read_bytes())
    data[start : start + 30] = bytes(30)
    Path(path).write_bytes(data)


def events_of(table, name):
    """One count of a table, an entry for each event."""
    columns = table.to_columns()
    return np.repeat(columns[name], columns["count"]).tolist()


def cumulants(result, order=4, field="value", **where):
    return np.array([getattr(result.get(f"C{n}", **where), field) for n in range(1, order + 1)], dtype=float)


def assert_same_rows(a, b, rel=1e-9):
    """Each row of ``a`` is in ``b``. Values are compared on the scale of their errors."""
    others = {row.key: row for row in b.rows}
    for row in a.rows:
        other = others[row.key]
        if row.value is None:
            assert other.value is None, row
            continue
        assert other.value == pytest.approx(row.value, rel=rel, abs=rel * (row.error or 1)), row
        assert other.error == pytest.approx(row.error, rel=1000 * rel, abs=rel), row


def table_of(events, **options):
    return cb.CBWCProcessor(cb.Selection(**options)).process(events)
