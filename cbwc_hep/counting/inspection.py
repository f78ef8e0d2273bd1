"""What a file holds, and a command to start from."""

import os
import re
import shlex
from dataclasses import dataclass, field, replace

from ..basics.disk import PathLike
from ..basics.errors import BadFileError, InputError
from ..basics.urls import public_name
from ..expressions.maps.conversion import FUNCTION_CLASS
from ..reading.events import Events
from ..reading.inputs import expand
from ..reading.text.reader import TextEvents
from ..reading.toy_record import read_recipes
from ..reading.trees.finding import open_tree, patterns, trees_in
from ..result.forms.root_form import RECORD
from ..rootio.files import open_root, reading, split_object
from ..rootio.histograms import HISTOGRAM_CLASS
from ..rootio.objects import Objects
from ..table.storage import is_table
from .files.saved_tables import saved_table
from .proposals import Proposal, for_events, for_histograms, for_tree
from .selection.selection import Selection

# So many objects that differ only in their numbers are listed on one line.
_SHORTEST_FAMILY = 12
# Finding the fits within histograms means reading each, which is quick for so many.
_MOST_OBJECTS_READ = 300


@dataclass
class Survey:
    """What :func:`inspect` found.

    ``trees`` maps names or patterns to their entries (None for text) and typed branches. ``histograms`` has the
    class of every object that can be an input or a map. ``command`` is None unless one ran on the first entries.
    """

    path: str
    trees: dict[str, tuple[int | None, dict[str, str]]] = field(default_factory=dict)
    histograms: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    command: str | None = None

    def __repr__(self) -> str:
        lines = [self.path]
        for name, (entries, branches) in self.trees.items():
            lines.append(f"  {name} text" if entries is None else f"  tree {name}: {entries:,} entries")
            width = max(map(len, branches), default=0)
            lines += [f"    {branch:<{width}}  {kind}" for branch, kind in branches.items()]
        lines += [*self._object_lines(), *self.remarks]
        return "\n".join([*lines, "", "Start from:", f"  {self.command}"] if self.command else lines)

    def _object_lines(self) -> list[str]:
        """A line for each object, or for each large family, as --map would name it."""
        families: dict[tuple[str, ...], list[str]] = {}
        for name, kind in self.histograms.items():
            families.setdefault((kind, *re.split(r"\d+", name)), []).append(name)
        lines = []
        for (kind, *words), names in families.items():
            if len(names) < _SHORTEST_FAMILY:
                lines += [f"  {kind} {name}" for name in names]
                continue
            numbers = [
                sorted(set(at_one_place), key=int)
                for at_one_place in zip(*(re.findall(r"\d+", n) for n in names), strict=True)
            ]
            pattern = "".join(w + ("{}" if len(n) > 1 else n[0]) for w, n in zip(words, [*numbers, [""]], strict=True))
            spans = ", ".join(f"{values[0]} to {values[-1]}" for values in numbers if len(values) > 1)
            lines.append(f"  {kind} {pattern} ({len(names):,} of them: {spans})")
        return lines


def inspect(file: PathLike) -> Survey:
    """See what a file holds, and get a command to start from.

    Args:
        file: A ROOT file or a generator's text. Of a glob, a directory or a list, the first file is looked at.

    Returns:
        A survey, which prints as text. It has the file's ``trees`` and ``histograms``, and a ``command`` that was
        tried on the first entries.

    Example:
        >>> import cbwc_hep as cb
        >>> _ = cb.generate(cb.Model.preset("39GeV"), "toy.root", events=1000, seed=1)
        >>> cb.inspect("toy.root").command
        'cbwc-hep analyze toy.root'
    """
    path, wanted = split_object(os.fspath(file))
    (first, *others), _ = expand(path, force=True)
    survey = Survey(first.name)
    if first.is_text:
        events = TextEvents(first.path)
        survey.trees[str(events.header.text_format)] = None, _types(events)
        survey.remarks += [f"Its header states √s_NN = {events.energy:g} GeV."] if events.energy else []
        found: Proposal | str | None = for_events(events, {})
    else:
        with open_root(first.path) as directory:
            found = _survey_root(survey, Objects(directory, first.name), wanted or first.tree)
    if others:
        survey.remarks.append(f"This is the first of {len(others) + 1:,} files.")
    if isinstance(found, Proposal):
        survey.remarks += filter(None, [found.remark])
        survey.command = shlex.join(["cbwc-hep", found.command, public_name(path), *found.arguments])
        if public_name(path) != path:
            survey.remarks.append("The URL is shown without its login and its query. Add them again to the command.")
    elif found:
        survey.remarks.append(found)
    return survey


def _types(events: Events) -> dict[str, str]:
    aliases = {name: f"alias of {text}" for name, text in events.header.aliases}
    return {path: events.typename(path) for path in events.header.paths} | aliases


def _survey_root(survey: Survey, objects: Objects, wanted: str | None) -> Proposal | str | None:
    """Enter a ROOT file's objects in the survey. Returns the best proposal, or else a sentence on why there is none."""
    path, directory = objects.path, objects.directory
    if is_table(directory):
        return Proposal(remark=repr(saved_table(directory, path, Selection(), force=True)))
    if RECORD in objects.keyed:
        return f"This is a result. Draw it with: cbwc-hep plot {shlex.quote(path)} --plots DIR"
    classes = objects.classes(with_fits=len(objects.keyed) <= _MOST_OBJECTS_READ)
    survey.histograms = {name: kind for name, kind in classes.items() if FUNCTION_CLASS.match(kind)}
    survey.remarks += [f"{name}: {reason}" for name, reason in objects.unreadable.items()]
    with reading(path):
        for model in filter(None, (recipe["model"] for recipe in read_recipes(directory, path))):
            parameters = ", ".join(f"{name} = {value}" for name, value in model.items())
            survey.remarks.append(f"Toy events of the model {parameters}")

    by_pattern = patterns(trees_in(classes))
    outcomes: dict[str, Proposal | str] = {}
    for pattern, names in by_pattern.items():
        try:
            trees = [open_tree(objects, name) for name in names]
            survey.trees[pattern] = sum(tree.entries for tree in trees), _types(trees[0])
            if wanted in (None, pattern, *names):
                outcomes[pattern] = for_tree(objects, max(trees, key=lambda tree: tree.entries).name)
        except BadFileError:
            raise
        except InputError as error:
            outcomes[pattern] = str(error)
    proposals = {pattern: outcome for pattern, outcome in outcomes.items() if isinstance(outcome, Proposal)}
    if proposals:
        best = max(proposals, key=lambda pattern: proposals[pattern].rank)
        tree = {"tree": best} if sum(map(len, by_pattern.values())) > 1 else {}
        return replace(proposals[best], options=tree | proposals[best].options)
    histograms = {
        n: kind for n, kind in survey.histograms.items() if HISTOGRAM_CLASS.match(kind) and wanted in (None, n)
    }
    if outcomes and not any(re.search("proton|net", name, re.IGNORECASE) for name in histograms):
        return str(max(outcomes.values(), key=lambda outcome: len(str(outcome))))
    return for_histograms(objects, histograms) or next(map(str, outcomes.values()), None)
