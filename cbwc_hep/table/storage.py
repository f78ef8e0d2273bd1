"""The file of a saved table.

It has four TTrees, which ``hadd`` concatenates. Each row of ``parts`` is a JSON record that says how many
rows of the others belong to it, so the loader can take a merged file apart and check it.
"""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict

import awkward as ak
import numpy as np

from ..basics.disk import PathLike, check_format, check_output
from ..basics.errors import BadFileError, InputError, listing, located
from ..rootio.files import TREE_CLASSES, create_root, open_root, reading, to_json
from ..rootio.protocols import Directory, TTree
from ..rootio.replacing import OutputKind, check_replaceable
from ..schemas import Json
from ..series.species import proton_species
from .cells import Cells
from .efficiency.deferred import Efficiency
from .origin import Origin
from .species_sums import Detail, SpeciesSums, Summed
from .subsamples import Subsamples
from .table import CountTable
from .values import layers
from .weights import DeferredWeights

FORMAT = "cbwc_hep table"
# Version 2 added scans, centralities, lists, maps other than histograms, energies and fingerprints.
# Version 3 added the likeness of text files, and the names of unused definitions.
# Version 4 added the names of coffea's datasets.
# Version 5 added the sums of any species and of pairs, the sums at each volume, weights, subsamples and trials.
# Version 6 added the sums of each species with a reference.
VERSION = 6

_CELLS = ("M", "N", "Nbar", "count")
# Variations and volumes are kept apart from ``cells``, so that a plain Draw of that tree is right.
_TREES = {"cells": _CELLS, "extra_cells": _CELLS, "track_sums": ("value",)}
_OUTPUT = OutputKind("table", "parts", (*_TREES, "checkpoint"))


def check_table_path(path: PathLike, inputs: Iterable[PathLike], force: bool) -> None:
    """Refuse a path that cannot be written, that is one of the ``inputs``, or that holds another kind of ROOT file."""
    check_output(path, inputs)
    check_replaceable(path, _OUTPUT, force)


def is_table(directory: Directory) -> bool:
    """Whether an open ROOT file holds a saved table."""
    return {"cells", "parts"} <= set(directory.keys(recursive=False, cycle=False))


def write_parts(path: PathLike, tables: Sequence[CountTable], *, checkpoint: Json | None = None) -> None:
    """Write tables as the parts of one file.

    A file with the ``checkpoint`` of an unfinished fill cannot be loaded as a table.
    """
    rows: dict[str, list[np.ndarray]] = {name: [np.zeros((len(b), 0), np.int64)] for name, b in _TREES.items()}
    header = {"format": FORMAT, "version": VERSION, "unfinished": checkpoint is not None}
    records = [to_json(header | _pack(table, rows, "cells")) for table in tables]
    with create_root(path) as directory:
        for name, branches in _TREES.items():
            dtype = np.float64 if name == "track_sums" else np.int64
            tree = directory.mktree(name, dict.fromkeys(branches, dtype))
            columns = np.concatenate(rows[name], axis=1)
            for start in range(0, columns.shape[1], 2**20):
                tree.extend(dict(zip(branches, columns[:, start : start + 2**20], strict=True)))
        directory.mktree("parts", {"json": "string"}).extend({"json": ak.Array(records)})
        if checkpoint is not None:
            directory["checkpoint"] = to_json(checkpoint)


def _pack(table: CountTable, rows: dict[str, list[np.ndarray]], tree: str) -> Json:
    """Append the numbers of a table to the ``rows`` of the trees, and return the JSON record that describes them."""

    def put_cells(cells: Cells, name: str = "extra_cells") -> int:
        unused = [np.zeros_like(cells.counts)] * (3 - len(cells.columns))
        rows[name].append(np.stack([*cells.columns.values(), *unused, cells.counts]))
        return len(cells)

    def put_sums(sums: SpeciesSums | None) -> int | None:
        if sums is None:
            return None
        rows["track_sums"].append(sums.to_numbers()[np.newaxis])
        return rows["track_sums"][-1].size

    subsamples = table.subsamples
    return {
        "counts": table.counts,
        "has_multiplicity": table.has_multiplicity,
        "events": table.events,
        "cells": [put_cells(table.cells, tree), *map(put_cells, table.volume_cells)],
        "summed": table.summed.to_record(),
        "detail": table.species_sums and table.species_sums.detail,
        "track_sums": put_sums(table.species_sums),
        "volume_sums": put_sums(table.volume_sums),
        "subsamples": subsamples
        and [list(subsamples.cells.columns), put_cells(subsamples.cells), put_sums(subsamples.sums)],
        "efficiency": asdict(table.efficiency),
        "weights": table.deferred_weights and asdict(table.deferred_weights),
        **table.origin.to_record(),
        "variations": {name: _pack(variation, rows, "extra_cells") for name, variation in table.variations.items()},
        "scanned": table.scanned,
        "scan": [[value, _pack(window, rows, "extra_cells")] for value, window in table.scan.items()],
    }


def load_parts(path: PathLike) -> Iterator[tuple[str, CountTable]]:
    with open_root(path) as directory:
        yield from read_parts(directory, os.fspath(path))


def load_checkpoint(path: PathLike) -> tuple[Json, list[CountTable]]:
    """The state of an unfinished fill, and the tables that it had made."""
    with open_root(path) as directory, reading(path):
        tables = [table for _, table in read_parts(directory, os.fspath(path), unfinished=True)]
        return json.loads(directory["checkpoint"]), tables


def read_parts(directory: Directory, path: str, *, unfinished: bool = False) -> Iterator[tuple[str, CountTable]]:
    """Each table that is a part of the file, with its name for messages."""
    with reading(path):
        if not is_table(directory):
            raise InputError(f"{path} is not a saved table. `cbwc-hep fill` makes one from events.")
        classes = directory.classnames(cycle=False)
        if others := [
            name
            for name, class_name in classes.items()
            if class_name in TREE_CLASSES and name not in (*_TREES, "parts")
        ]:
            raise InputError(
                f"{path} holds both a saved table and the tree {listing(others)}, as after an hadd of a table and an "
                f"event file. Give those apart, or choose the events alone as {path}:{others[0]}."
            )
        records = [json.loads(text) for text in directory["parts"]["json"].array(library="np")]
        with located(path):
            for record in records:
                check_format(record, FORMAT, VERSION)
                if record["unfinished"] and not unfinished:
                    raise InputError("This is the work of an unfinished fill. Complete it with --resume.")
        trees = {name: _Rows(directory[name], branches, path) for name, branches in _TREES.items()}
        for i, record in enumerate(records, 1):
            yield (f"part {i} of {path}" if len(records) > 1 else path), _unpack(record, trees, "cells")
        if not records or any(rows.position != rows.tree.num_entries for rows in trees.values()):
            raise _mismatch(path)


def _mismatch(path: str) -> BadFileError:
    return BadFileError(f"{path} is damaged: its cells do not match the record of its parts.")


class _Rows:
    """Reads a tree from its start, a part at a time."""

    def __init__(self, tree: TTree, branches: Sequence[str], path: str) -> None:
        self.tree, self.branches, self.path = tree, branches, path
        self.position = 0

    def next(self, count: int) -> list[np.ndarray]:
        start, self.position = self.position, self.position + count
        if self.position > self.tree.num_entries:
            raise _mismatch(self.path)
        return [
            self.tree[branch].array(entry_start=start, entry_stop=self.position, library="np")
            for branch in self.branches
        ]


def _unpack(record: Json, trees: dict[str, _Rows], tree: str) -> CountTable:
    """The table that a JSON record describes, from the next rows of the trees. This undoes :func:`_pack`."""
    # Before version 5, only protons with a per-track efficiency had sums.
    summed = Summed(tuple(proton_species(record["counts"])))
    if "summed" in record:
        summed = Summed.from_record(record["summed"])

    def take_cells(columns: list[str], size: int, name: str = "extra_cells") -> Cells:
        *values, counts = trees[name].next(size)
        if counts.sum() != record["events"] or (counts < 0).any():
            raise _mismatch(trees[name].path)
        return Cells.tally(dict(zip(columns, values, strict=False)), counts)

    def take_sums(size: int | None, cells: Cells, detail: Detail) -> SpeciesSums | None:
        if size is None:
            return None
        (numbers,) = trees["track_sums"].next(size)
        places = np.unique(next(iter(cells.columns.values())))
        return SpeciesSums.from_numbers(summed, places, numbers, detail)

    main_size, *volume_sizes = record["cells"]
    main, *by_volume = layers([*record["counts"], "volume"] if volume_sizes else record["counts"])
    cells = take_cells(main, main_size, tree)
    volume_cells = tuple(map(take_cells, by_volume, volume_sizes))
    species_sums = take_sums(record["track_sums"], cells, record.get("detail") or "all")
    volume_sums = take_sums(record.get("volume_sums"), volume_cells[0], "all") if volume_cells else None
    subsamples = None
    if record.get("subsamples"):
        columns, cells_size, sums_size = record["subsamples"]
        keyed = take_cells(columns, cells_size)
        subsamples = Subsamples(keyed, take_sums(sums_size, keyed, "means"))
    return CountTable(
        cells,
        Origin.from_record(record),
        record["has_multiplicity"],
        Efficiency(**record["efficiency"]),
        species_sums,
        volume_cells,
        {name: _unpack(stored, trees, "extra_cells") for name, stored in record["variations"].items()},
        {value: _unpack(stored, trees, "extra_cells") for value, stored in record.get("scan", ())},
        record.get("scanned"),
        volume_sums,
        subsamples,
        DeferredWeights(**record["weights"]) if record.get("weights") else None,
    )
