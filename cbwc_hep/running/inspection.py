"""What a file holds, and a command to start from."""

import os
import re
import shlex
from dataclasses import dataclass, field
from typing import Any

from ..disk import PathLike
from ..errors import InputError
from ..rootio.files import TREE_CLASSES, open_root, reading, split_object
from ..selection.plan import Plan
from ..selection.selection import Selection
from ..sources.toy_record import read_recipe
from ..sources.trees import open_tree, patterns
from ..table.storage import is_table
from .saved_tables import saved_table

_GUESSES = {
    "multiplicity": r"refmult3$|refmult|mult|nch|n_ch|ntrack|numcontrib",
    "net": r"net",
    "antiprotons": r"anti_?p|pbar",
    "protons": r"^(?!.*(anti|bar|sigma|net))(.*proton|n_?p$)",
}
_PICO_MULTIPLICITY = "+".join(f"Event.mRefMult3{sign}{side}" for sign in ("Pos", "Neg") for side in ("East", "West"))
_MOST_HISTOGRAMS = 30


@dataclass
class Survey:
    """What :func:`inspect` found. ``trees`` maps names or patterns to their entries and typed branches."""

    path: str
    trees: dict[str, tuple[int, dict[str, str]]] = field(default_factory=dict)
    histograms: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    command: str | None = None

    def __repr__(self) -> str:
        lines = [self.path]
        for name, (entries, branches) in self.trees.items():
            lines.append(f"  tree {name}: {entries:,} entries")
            width = max(map(len, branches), default=0)
            lines += [f"    {branch:<{width}}  {kind}" for branch, kind in branches.items()]
        lines += [f"  {kind} {name}" for name, kind in list(self.histograms.items())[:_MOST_HISTOGRAMS]]
        if (more := len(self.histograms) - _MOST_HISTOGRAMS) > 0:
            lines.append(f"  and {more} more histograms")
        lines += self.remarks
        return "\n".join([*lines, "", "Start from:", f"  {self.command}"] if self.command else lines)


def inspect(file: PathLike) -> Survey:
    """The trees, branches and histograms of a ROOT file, and an ``analyze`` command for it."""
    path, wanted = split_object(os.fspath(file))
    survey = Survey(path)
    options: list[str] | None = None
    with open_root(path) as directory, reading(path):
        classes = directory.classnames(cycle=False)
        if is_table(directory):
            survey.remarks.append(repr(saved_table(directory, path, Selection(), force=True)))
            options = []
        else:
            groups = patterns([name for name, kind in classes.items() if kind in TREE_CLASSES])
            for pattern, names in groups.items():
                readers = [open_tree(directory, path, name) for name in names]
                types = {branch: readers[0].typename(branch) for branch in readers[0].paths}
                survey.trees[pattern] = sum(reader.entries for reader in readers), types
            survey.histograms = {name: kind for name, kind in classes.items() if re.match("TH[123]", kind)}
            if recipe := read_recipe(directory, path):
                survey.remarks.append(
                    "Toy events of the model " + ", ".join(f"{k} = {v}" for k, v in recipe["model"].items())
                )
            if "cbwc_hep_result" in classes:
                survey.remarks.append("This is a result. Read it with cbwc_hep.Result.load, or in ROOT.")
            elif survey.trees:
                options = _tree_options(survey, wanted, len(classes) > 1 and sum(map(len, groups.values())) > 1)
            elif survey.histograms:
                options = ["--histogram", wanted or _likely_histogram(survey.histograms)]
    if options is not None:
        survey.command = shlex.join(["cbwc-hep", "analyze", path, *options])
    return survey


def _likely_histogram(histograms: dict[str, str]) -> str:
    return max(histograms, key=lambda name: (bool(re.search("proton|particle|net", name, re.I)), histograms[name][2]))


def _tree_options(survey: Survey, wanted: str | None, several: bool) -> list[str]:
    proposals = {name: _propose(list(branches)) for name, (_, branches) in survey.trees.items()}
    name = wanted if wanted in proposals else max(proposals, key=lambda each: proposals[each][0])
    _, options, remark = proposals[name]
    survey.remarks.append(remark)
    return (["--tree", name] if several else []) + options


def _propose(branches: list[str]) -> tuple[int, list[str], str]:
    """How well the tree suits, the options for it, and what to say of them."""
    try:
        plan = Plan(Selection(), branches)
    except InputError:
        pass
    else:
        if plan.layout:
            return 9, [], f"Recognised the {plan.layout.name} layout, which gets the default acceptance."
        return 9, [], "The counts have their default names."
    short = [branch.rpartition("/")[2] for branch in branches]
    found: dict[str, Any] = {}
    for option, pattern in _GUESSES.items():
        for alternative in [pattern] if option == "protons" else pattern.split("|"):
            names = (name for name in short if name not in found.values() and re.search(alternative, name, re.I))
            if option not in found and (name := next(names, None)):
                found[option] = name if re.fullmatch(r"[\w.]+", name) else f"`{name}`"
    if "Event.mRefMult3PosEast" in short:
        found = {"multiplicity": _PICO_MULTIPLICITY}
    if "protons" in found:
        found.pop("net", None)
    score = len(found)
    found = {"multiplicity": "EXPR"} | ({} if "net" in found else {"protons": "EXPR"}) | found
    options = [word for option, text in found.items() for word in (f"--{option}", text)]
    return (score, options, "The branches below are guessed from their names: check them, and fill in any EXPR.")
