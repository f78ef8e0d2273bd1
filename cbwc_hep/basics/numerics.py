"""The parts of scipy that we use, each loaded on first use.

Once ROOT's interpreter has started, NumPy's copy of OpenBLAS is visible to the whole process. If scipy's copy is
loaded after that, it calls into NumPy's, whose integers are wider, and its linear algebra fails.
"""

import os
import sys
from importlib import import_module
from typing import Any

_HOMES = {
    **dict.fromkeys(("betainc", "chdtrc", "erf", "gammaln", "hyp0f1", "log1p", "xlog1py", "xlogy"), "scipy.special"),
    **dict.fromkeys(("gammainc", "gammaincc", "gammainccinv", "gammaincinv"), "scipy.special"),
    **dict.fromkeys(("brentq", "least_squares", "nnls"), "scipy.optimize"),
    **dict.fromkeys(("irfft", "next_fast_len", "rfft"), "scipy.fft"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    shield_from_root()
    return getattr(import_module(_HOMES[name]), name)


def shield_from_root() -> None:
    """Load scipy's linear algebra so that it keeps to its own OpenBLAS. Call this before anything loads scipy."""
    if "ROOT" in sys.modules and "scipy.linalg" not in sys.modules and hasattr(os, "RTLD_DEEPBIND"):
        flags = sys.getdlopenflags()
        sys.setdlopenflags(flags | os.RTLD_DEEPBIND)  # a library's own symbols come first
        try:
            import_module("scipy.linalg")
        finally:
            sys.setdlopenflags(flags)
