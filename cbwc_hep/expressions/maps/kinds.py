"""The kinds of stored function.

Each has ``numbers``, and a ``shape`` that says how they are used. Functions of one shape are evaluated
together, from a ``table`` with a row of numbers for each, and the ``row`` that each point belongs to.
"""

from collections.abc import Hashable, Sequence
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ...schemas import Json
from ..columns import Column
from ..evaluate import Block
from ..functions import interval_of, real, require
from ..nodes import Node
from ..parser import parse
from ..scope import Branches, Scope

MemberRow = np.ndarray | int


class Binned:
    """A function whose value is the content of the bin that holds the point.

    It neither interpolates nor extrapolates.
    """

    def __init__(self, edges: Sequence[ArrayLike], values: ArrayLike) -> None:
        self.edges, self.values = [real(axis) for axis in edges], real(values)
        self.numbers, self.dimensions = self.values.ravel(), len(self.edges)
        self.shape: Hashable = ("bins", *(axis.tobytes() for axis in self.edges))

    def to_record(self) -> Json:
        return {"edges": [axis.tolist() for axis in self.edges], "values": np.nan_to_num(self.values).tolist()}

    def evaluate(self, table: np.ndarray, row: MemberRow, point: Sequence[np.ndarray], name: str) -> np.ndarray:
        place = row
        for n, (edges, x) in enumerate(zip(self.edges, map(real, point), strict=True)):
            span = f"[{edges[0]:g}, {edges[-1]:g})"
            require(
                (x >= edges[0]) & (x < edges[-1]), x, f"{{}} is outside the {_axis(n)} axis {span} of the map {name}"
            )
            place = place * (len(edges) - 1) + interval_of(x, edges)
        return table.take(place)


class Interpolated:
    """A function that interpolates linearly between its values on a grid of points. It does not extrapolate."""

    def __init__(self, points: Sequence[ArrayLike], values: ArrayLike) -> None:
        self.points, self.values = [real(axis) for axis in points], real(values)
        self.numbers, self.dimensions = self.values.ravel(), len(self.points)
        self.shape: Hashable = ("points", *(axis.tobytes() for axis in self.points))

    def to_record(self) -> Json:
        return {"points": [axis.tolist() for axis in self.points], "values": np.nan_to_num(self.values).tolist()}

    def evaluate(self, table: np.ndarray, row: MemberRow, point: Sequence[np.ndarray], name: str) -> np.ndarray:
        neighbours = []
        for n, (grid, x) in enumerate(zip(self.points, map(real, point), strict=True)):
            span = f"[{grid[0]:g}, {grid[-1]:g}]"
            require(
                (x >= grid[0]) & (x <= grid[-1]), x, f"{{}} is outside the {_axis(n)} range {span} of the map {name}"
            )
            below = np.minimum(interval_of(x, grid), len(grid) - 2)
            share = (x - grid.take(below)) / np.diff(grid).take(below)
            neighbours.append([(below, 1 - share), (below + 1, share)])
        total = np.zeros(())
        for corner in product(*neighbours):
            place, weight = row, np.ones(())
            for grid, (index, share) in zip(self.points, corner, strict=True):
                place, weight = place * len(grid) + index, weight * share
            total = total + weight * table.take(place)
        return total


class Formula:
    """An expression in x, y, z and the parameters p0, p1, … As in ROOT, it holds outside its range too."""

    def __init__(self, formula: str, parameters: ArrayLike, dimensions: int) -> None:
        self.formula, self.numbers, self.dimensions = formula, real(parameters), dimensions
        self.shape: Hashable = ("formula", formula, len(self.numbers), dimensions)
        self._node = _bound(formula, len(self.numbers), dimensions)

    def to_record(self) -> Json:
        parameters = np.nan_to_num(self.numbers).tolist()
        return {"formula": self.formula, "parameters": parameters, "dimensions": self.dimensions}

    def evaluate(self, table: np.ndarray, row: MemberRow, point: Sequence[np.ndarray], name: str) -> np.ndarray:
        shape = np.shape(point[0])
        columns = {letter: Column(real(x).ravel()) for letter, x in zip("xyz", point, strict=False)}
        size = len(columns["x"])
        for n, values in enumerate(table.T):
            columns[f"p{n}"] = Column(np.broadcast_to(values.take(row), size))
        block = Block(columns, range(size), "point")
        values = real(block.evaluate(self._node).array).reshape(shape)
        block.release()
        return values


class Listed:
    """A function that tells whether a number is in a list."""

    dimensions = 1

    def __init__(self, listed: ArrayLike) -> None:
        self.numbers = np.unique(np.asarray(listed, dtype=np.int64))
        self.shape: Hashable = "list"

    def to_record(self) -> Json:
        return {"listed": self.numbers.tolist()}

    def evaluate(self, table: np.ndarray, row: MemberRow, point: Sequence[np.ndarray], name: str) -> np.ndarray:
        (x,) = point
        if x.dtype == np.float32:
            require(~(np.abs(x) > 2**24), x, "the float {} is too coarse to tell neighbouring whole numbers apart")
        return np.isin(x if x.dtype.kind == "f" else x.astype(np.int64), self.numbers)


Kind = Binned | Interpolated | Formula | Listed


def kind_from(record: Json) -> Kind:
    """The stored function that wrote this record. Each kind has a key of its own."""
    if "edges" in record:
        return Binned(**record)
    if "points" in record:
        return Interpolated(**record)
    if "formula" in record:
        return Formula(**record)
    return Listed(**record)


def _axis(number: int) -> str:
    return "xyz"[number] if number < 3 else f"{number + 1}th"


@cache
def _bound(formula: str, parameters: int, dimensions: int) -> Node:
    return Scope(Branches([*"xyz"[:dimensions], *(f"p{n}" for n in range(parameters))])).bind(parse(formula))
