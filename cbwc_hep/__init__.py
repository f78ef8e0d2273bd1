"""(Net-)proton cumulants from ROOT files and generators' output, with the centrality bin width correction (CBWC).

Names are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .basics.errors import BadFileError, InputError
from .basics.version import __version__

if TYPE_CHECKING:
    from . import plot
    from .analysis.analyze import analyze
    from .analysis.binning import group_by_multiplicity
    from .analysis.centrality import centrality
    from .analysis.runs.qa import qa
    from .cli.config import load_config
    from .counting.fill import fill
    from .counting.inspection import inspect
    from .counting.processor import CBWCProcessor
    from .counting.selection.selection import Selection
    from .methods.diagnose import diagnose
    from .model.compare import compare
    from .model.model import Model
    from .model.predict import predict
    from .model.toys.generate import generate, sample
    from .result.forms.hepdata import hepdata
    from .result.result import Result
    from .result.run_quality import RunQuality
    from .table.merging import merge
    from .table.table import CountTable

_HOMES = {
    "CBWCProcessor": "counting.processor",
    "CountTable": "table.table",
    "Model": "model.model",
    "Result": "result.result",
    "RunQuality": "result.run_quality",
    "Selection": "counting.selection.selection",
    "analyze": "analysis.analyze",
    "centrality": "analysis.centrality",
    "compare": "model.compare",
    "diagnose": "methods.diagnose",
    "fill": "counting.fill",
    "generate": "model.toys.generate",
    "group_by_multiplicity": "analysis.binning",
    "hepdata": "result.forms.hepdata",
    "load_config": "cli.config",
    "inspect": "counting.inspection",
    "merge": "table.merging",
    "predict": "model.predict",
    "qa": "analysis.runs.qa",
    "sample": "model.toys.generate",
}

__all__ = [
    "BadFileError",
    "CBWCProcessor",
    "CountTable",
    "InputError",
    "Model",
    "Result",
    "RunQuality",
    "Selection",
    "__version__",
    "analyze",
    "centrality",
    "compare",
    "diagnose",
    "fill",
    "generate",
    "group_by_multiplicity",
    "hepdata",
    "inspect",
    "load_config",
    "merge",
    "plot",
    "predict",
    "qa",
    "sample",
]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module(".plot", __name__)
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
