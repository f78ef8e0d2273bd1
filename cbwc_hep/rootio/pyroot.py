"""The objects of PyROOT. ROOT is never imported here: whoever has such an object has imported it already."""

import sys
import tempfile
from pathlib import Path
from typing import Any

from ..basics.errors import InputError
from .files import open_root
from .objects import Objects


def running_root() -> Any:
    return sys.modules["ROOT"]


def cpp_class_of(given: object) -> str:
    """The name of a PyROOT object's C++ class, or an empty text for anything else."""
    return str(getattr(type(given), "__cpp_name__", "")) if "ROOT" in sys.modules else ""


def is_pending(given: object) -> bool:
    """Whether an object is what an RDataFrame books, such as the outcome of ``Histo2D``."""
    return cpp_class_of(given).startswith("ROOT::RDF::RResultPtr<")


def as_uproot(given: Any) -> Any:
    """The object as uproot reads it from a file, if it is one of PyROOT. Any other is given back as it is."""
    if not cpp_class_of(given):
        return given
    given, root = given.GetValue() if is_pending(given) else given, running_root()
    if not isinstance(given, root.TObject) or not given:
        name = cpp_class_of(given) or type(given).__name__
        raise InputError(f"Expected a histogram, not {'a null pointer to ' * (not given)}{name}.")
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "object.root")
        with root.TDirectory.TContext():  # The user's current directory stays the current one.
            file = root.TFile(path, "RECREATE", "", 0)
            file.WriteTObject(given, "object")
            file.Close()
        with open_root(path) as directory:
            return Objects(directory, cpp_class_of(given)).get("object")
