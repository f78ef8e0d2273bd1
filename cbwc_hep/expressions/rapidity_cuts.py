"""Cuts on a rapidity or a pseudorapidity, without computing it.

Both are the asinh of a ratio of momenta. Unless the processor has AVX-512, that function takes a quarter of the time
of a whole fill. It rises steadily, so a cut can be made on its argument instead.
"""

from functools import lru_cache

import numpy as np

from .nodes import Node, number

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
# No rapidity is larger than this. Far beyond it sinh overflows.
_LARGEST_LIMIT = 20


def without_asinh(node: Node) -> Node:
    """For a comparison of asinh(u) or abs(asinh(u)) with a number, the comparison of u that passes the same values.

    Any other node is returned as it is.
    """
    if node.op not in _MIRRORED:
        return node
    comparison, (side, limit) = node.op, node.args
    if side.op == "number":
        comparison, side, limit = _MIRRORED[comparison], limit, side
    function = side.args[0] if side.op == "abs" else side
    if function.op != "asinh" or limit.op != "number" or not abs(limit.value) <= _LARGEST_LIMIT:
        return node

    argument = Node("abs", function.args) if side.op == "abs" else function.args[0]
    first_above = float(limit.value)
    if comparison in ("<=", ">"):  # The limit itself lies on the lower side of these cuts.
        first_above = float(np.nextafter(first_above, np.inf))
    return Node("<" if comparison in ("<", "<=") else ">=", [argument, number(_first_to_reach(first_above))])


@lru_cache(maxsize=256)
def _first_to_reach(limit: float) -> float:
    """The lowest float whose asinh is at least ``limit``. Rounding can put it a few floats away from sinh(limit)."""
    argument = np.sinh(limit)
    while np.arcsinh(argument) >= limit:
        argument = np.nextafter(argument, -np.inf)
    while np.arcsinh(argument) < limit:
        argument = np.nextafter(argument, np.inf)
    return float(argument)
