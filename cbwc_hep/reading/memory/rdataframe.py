"""The events of ROOT's RDataFrame, after its own Defines and Filters.

``AsNumpy`` makes a Python object for each event's list of tracks, which takes thirty times as long as reading them.
So a small C++ class takes each column, and copies it into one flat array.
"""

import re
from functools import cache
from typing import Any

import numpy as np

from ...basics.errors import InputError, detail_of
from ...expressions.columns import Column, offsets_of
from ...rootio.pyroot import running_root
from .arrays import InMemory

_TAKEN = """
#include <ROOT/RDataFrame.hxx>
#include <ROOT/RVec.hxx>
namespace cbwc_hep {
template <typename Number, typename Row>
class Taken {
  ROOT::RDF::RResultPtr<std::vector<Row>> rows;
  static constexpr bool are_lists = !std::is_same_v<Number, Row>;
public:
  Taken(ROOT::RDF::RNode frame, const std::string &name) : rows(frame.Take<Row>(name)) {}
  int bytes() { return sizeof(Number); }
  std::string kind() {
    if (std::is_same_v<Number, bool>) return "b";
    return std::is_floating_point_v<Number> ? "f" : std::is_signed_v<Number> ? "i" : "u";
  }
  std::size_t entries() { return rows->size(); }
  void copy_sizes(std::uintptr_t address) {
    auto *size = reinterpret_cast<std::int64_t *>(address);
    if constexpr (are_lists) for (const auto &row : *rows) *size++ = row.size();
  }
  void move_values(std::uintptr_t address) {
    auto *value = reinterpret_cast<Number *>(address);
    if constexpr (are_lists) for (const auto &row : *rows) value = std::copy(row.begin(), row.end(), value);
    else std::copy(rows->begin(), rows->end(), value);
    std::vector<Row>().swap(*rows);
  }
};
}
"""
_LIST = re.compile(r"(?:ROOT::VecOps::RVec|ROOT::RVec|(?:std::)?vector)<\s*(.*?)\s*>")
_NUMBER = re.compile(r"(std::)?(u?int\d+_t|size_t)|[A-Z]\w*_t|((un)?signed|char|short|int|long|float|double|bool| )+")


class FrameEvents(InMemory):
    """The entries of an RDataFrame or of any of its nodes. The columns of a selection are taken in one loop."""

    def __init__(self, frame: Any) -> None:
        root = running_root()
        self._frame = root.RDF.AsRNode(frame)
        self.is_in_order = self._frame.GetNSlots() == 1
        super().__init__([str(name) for name in self._frame.GetColumnNames()])

    def _fetched(self, paths: list[str]) -> dict[str, Column]:
        takers = {path: self._taker(path) for path in paths}
        try:
            booked = {path: (taker(self._frame, path), is_list) for path, (taker, is_list) in takers.items()}
            columns = {path: _column(*each) for path, each in booked.items()}
        except Exception as error:  # PyROOT turns C++ exceptions into classes of its own.
            raise InputError(f"The RDataFrame could not be read ({detail_of(error)}).") from error
        defined = set(map(str, self._frame.GetDefinedColumnNames()))
        return {path: _as_mask(column) if path in defined else column for path, column in columns.items()}

    def _taker(self, path: str) -> tuple[Any, bool]:
        """The C++ class that takes a column, and whether that holds lists."""
        row = str(self._frame.GetColumnType(path))
        listed = _LIST.fullmatch(row)
        number = listed[1] if listed else row
        if not _NUMBER.fullmatch(number):
            raise InputError(f"{path} is a {row}. It must hold a number, or a list of numbers, for each event.")
        return _taken_class()[number, row], listed is not None


@cache
def _taken_class() -> Any:
    root = running_root()
    root.gInterpreter.Declare(_TAKEN)
    return root.cbwc_hep.Taken


def _column(taken: Any, is_list: bool) -> Column:
    """The column of one taker. Asking the first for its entries runs the loop for all."""
    offsets, size = None, taken.entries()
    if is_list:
        sizes = np.zeros(size, np.int64)
        taken.copy_sizes(sizes.ctypes.data)
        offsets = offsets_of(sizes)
    values = np.empty(size if offsets is None else offsets[-1], f"{taken.kind()}{taken.bytes()}")
    taken.move_values(values.ctypes.data)
    return Column(values, offsets)


def _as_mask(column: Column) -> Column:
    """A defined column as a condition on tracks, if it is one. ROOT gives those as lists of the ints 0 and 1."""
    values = column.values
    if column.offsets is None or values.dtype != np.intc or values.min(initial=0) < 0 or values.max(initial=0) > 1:
        return column
    return Column(values.astype(bool), column.offsets)
