"""Writing a TGraphErrors, which uproot can read but not write.

This needs uproot's private ``_serialize``. So a caller first asks :func:`why_graphs_cannot_be_written`.
"""

import io
from functools import cache
from typing import Any

import numpy as np
import uproot
from numpy.typing import ArrayLike

from ..basics.errors import detail_of

_VERSION = 3
_BYTE_COUNT_MARK = 0x40000000


@cache
def _writable_class() -> Any:
    """The class is made on first use, so that a change in uproot cannot make importing this module fail."""

    class Model_TGraphErrors_v3(uproot.models.TGraph.Model_TGraphErrors_v3):  # type: ignore[misc]
        """uproot takes the class and the version that it writes from this name."""

        writable = True

        @property
        def class_rawstreamers(self) -> object:
            return self.bases[0].class_rawstreamers

        def _serialize(self, out: list[bytes], header: bool, name: str, tobject_flags: object) -> None:
            parts: list[bytes] = []
            self.bases[0]._serialize(parts, True, name, tobject_flags)
            # Each array follows a byte that says that it is there.
            arrays = b"".join(b"\x01" + np.asarray(self.member(member), ">f8").tobytes() for member in ("fEX", "fEY"))
            body = _VERSION.to_bytes(2, "big") + b"".join(parts) + arrays
            out.append((len(body) | _BYTE_COUNT_MARK).to_bytes(4, "big") + body if header else body[2:])

    return Model_TGraphErrors_v3


def graph_with_errors(x: ArrayLike, y: ArrayLike, errors: ArrayLike, x_title: str, y_title: str) -> object:
    """An object that a writable directory accepts. Its errors in x are 0."""
    points = {"x": np.asarray(x, dtype=float), "y": np.asarray(y, dtype=float)}
    graph = _writable_class().empty()
    graph.bases.append(uproot.as_TGraph(points, title=y_title, xAxisLabel=x_title, yAxisLabel=y_title))
    graph.members.update(fEX=np.zeros_like(points["x"]), fEY=errors)
    return graph


class _KeptOpen(io.BytesIO):
    """A file in memory that can still be read after uproot has closed it."""

    def close(self) -> None:
        pass


def why_graphs_cannot_be_written() -> str | None:
    """What goes wrong when a graph is written to memory and read back, or None if this uproot does that correctly."""
    numbers, file = {"fX": [1.0, 2.0], "fY": [3.0, 4.0], "fEY": [5.0, 6.0]}, _KeptOpen()
    try:
        with uproot.recreate(file) as directory:
            directory["graph"] = graph_with_errors(numbers["fX"], numbers["fY"], numbers["fEY"], "x", "y")
        with uproot.open(file) as directory:
            read = {name: list(directory["graph"].member(name)) for name in numbers}
    except Exception as error:  # Changed internals can raise anything.
        return f"uproot {uproot.__version__} fails to write a TGraphErrors in the way that we need ({detail_of(error)})"
    return None if read == numbers else f"uproot {uproot.__version__} writes a TGraphErrors with other numbers"
