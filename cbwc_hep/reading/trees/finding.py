"""Finding and opening the trees of a ROOT file."""

import fnmatch
from collections.abc import Callable, Sequence

from ...basics.errors import BadFileError, InputError, listing, suggestion
from ...rootio.files import TREE_CLASSES, reading
from ...rootio.objects import Objects
from .rntuple import RNTupleReader
from .tree import Tree
from .ttree import TTreeReader


def open_tree(objects: Objects, name: str) -> Tree:
    """The reader of the TTree or RNTuple of this name."""
    found = objects.get(name)
    kind = RNTupleReader if "RNTuple" in found.classname else TTreeReader
    with reading(objects.path):
        return kind(found, objects.path, name.partition(";")[0])


def trees_in(classes: dict[str, str]) -> list[str]:
    return [name for name, kind in classes.items() if kind in TREE_CLASSES]


def find_trees(objects: Objects, wanted: str | None, suits: Callable[[str], bool]) -> list[str]:
    """The trees that match a name or pattern; without one, the only tree, or the only one that ``suits``.

    A file without them is a bad file, as when its job ended early.
    """
    path = objects.path
    if not objects.keyed:
        raise BadFileError(f"{path} holds no objects. The job that wrote it may not have closed it.")
    trees = trees_in(objects.keyed) or trees_in(objects.classes())
    if not trees:
        raise BadFileError(
            f"{path} holds no tree, only {listing(objects.keyed)}. For a histogram, give --histogram NAME."
        )
    if wanted is not None:
        wanted = wanted.strip("/")
        if wanted in trees or (wanted.partition(";")[0] in trees and wanted in objects.directory):
            return [wanted]
        if matches := fnmatch.filter(trees, wanted) or fnmatch.filter(trees_in(objects.classes()), wanted):
            return matches
        raise BadFileError(f"{path} has no tree {wanted!r}. {suggestion(wanted, patterns(trees))}")
    candidates = trees if len(trees) == 1 else list(filter(suits, trees))
    if len(candidates) != 1:
        raise InputError(f"{path} has several trees. Choose with --tree: {listing(patterns(candidates or trees))}.")
    return candidates


def tree_beside(objects: Objects, name: str, wanted: str) -> str:
    """The one tree called ``wanted`` in the directory of the tree ``name``."""
    directory = name.rpartition("/")[0]
    trees = {tree.rpartition("/")[2]: tree for tree in trees_in(objects.keyed) if tree.rpartition("/")[0] == directory}
    short = wanted.rpartition("/")[2] if fnmatch.fnmatch(directory, wanted.rpartition("/")[0]) else wanted
    matches = [trees[short]] if short in trees else [trees[match] for match in fnmatch.filter(trees, short)]
    if not matches and wanted in trees_in(objects.keyed):
        return wanted
    if len(matches) != 1:
        found = f"matches {listing(matches)}." if matches else f"is not beside {name}. {suggestion(wanted, trees)}"
        raise InputError(f"{objects.path}: the tree {wanted!r} to join {found}")
    return matches[0]


def patterns(names: Sequence[str]) -> dict[str, list[str]]:
    """The trees by a pattern such as ``DF_*/tree``, if they differ only in a number that ends their directory."""
    by_pattern: dict[str, list[str]] = {}
    for name in names:
        directory, slash, rest = name.partition("/")
        by_pattern.setdefault(f"{directory.rstrip('0123456789')}*/{rest}" if slash else name, []).append(name)
    return {pattern if len(members) > 1 else members[0]: members for pattern, members in by_pattern.items()}
