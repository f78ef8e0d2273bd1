"""How one tree is divided among workers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import write_tree

import cbwc_hep as cb

ENTRIES = 90_000


def entries_of_each_piece(workers, baskets, variations):
    """Fill a table from one file, check it, and give the ranges of entries that each task has read."""
    multiplicity, protons = np.random.default_rng(2).poisson([[40], [6]], (2, ENTRIES))
    write_tree("file.root", {"multiplicity": multiplicity, "n_protons": protons}, baskets=baskets, compression=None)
    cuts = {str(least): {"cut": f"multiplicity > {least}"} for least in range(variations)}
    futures = []

    class Watching(ThreadPoolExecutor):
        def submit(self, function, task):
            futures.append(super().submit(function, task))
            return futures[-1]

    with Watching(workers) as pool:
        table = cb.fill("file.root", cb.Selection(variations={"least": cuts} if cuts else {}), executor=pool)
    assert table.cells == cb.CountTable.from_arrays(multiplicity, protons).cells
    return [piece.inputs[0]["ranges"] for future in futures for _, piece in future.result()]


def test_a_plain_fill_divides_at_a_near_basket_so_that_none_is_decompressed_twice():
    first, second = entries_of_each_piece(workers=2, baskets=5, variations=0)
    assert (first, second) == ([[0, 36_000]], [[36_000, ENTRIES]])


@pytest.mark.parametrize(("workers", "baskets", "variations"), [(2, 5, 12), (4, 3, 12), (3, 1, 0)])
def test_the_pieces_are_even_if_counting_costs_much_or_no_basket_is_near(workers, baskets, variations):
    length = ENTRIES // workers
    even = [[[start, start + length]] for start in range(0, ENTRIES, length)]
    assert entries_of_each_piece(workers, baskets, variations) == even
