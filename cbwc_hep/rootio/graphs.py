"""Writing a TGraphErrors, which uproot can read but not write."""

import numpy as np
import uproot
from numpy.typing import ArrayLike

from .files import RootObject

_VERSION = 3
_BYTE_COUNT_MARK = 0x40000000


class Model_TGraphErrors_v3(uproot.models.TGraph.Model_TGraphErrors_v3):  # type: ignore[misc]
    """uproot takes the class and the version that it writes from this name."""

    writable = True

    @property
    def class_rawstreamers(self) -> RootObject:
        return self.bases[0].class_rawstreamers

    def _serialize(self, out: list[bytes], header: bool, name: str, tobject_flags: RootObject) -> None:
        parts: list[bytes] = []
        self.bases[0]._serialize(parts, True, name, tobject_flags)
        # Each array follows a byte that says that it is there.
        arrays = b"".join(b"\x01" + np.asarray(self.member(member), ">f8").tobytes() for member in ("fEX", "fEY"))
        body = _VERSION.to_bytes(2, "big") + b"".join(parts) + arrays
        out.append((len(body) | _BYTE_COUNT_MARK).to_bytes(4, "big") + body if header else body[2:])


def graph_with_errors(x: ArrayLike, y: ArrayLike, errors: ArrayLike, x_title: str, y_title: str) -> RootObject:
    """An object that a writable directory accepts. Its errors in x are 0."""
    points = {"x": np.asarray(x, dtype=float), "y": np.asarray(y, dtype=float)}
    graph = Model_TGraphErrors_v3.empty()
    graph.bases.append(uproot.as_TGraph(points, title=y_title, xAxisLabel=x_title, yAxisLabel=y_title))
    graph.members.update(fEX=np.zeros_like(points["x"]), fEY=errors)
    return graph
