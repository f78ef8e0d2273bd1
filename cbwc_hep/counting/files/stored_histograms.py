"""A histogram in a file as an input."""

from dataclasses import replace

from ...basics.errors import BadFileError, InputError, located, suggestion
from ...reading.trees.tree import fingerprint_of
from ...rootio.histograms import HISTOGRAM_CLASS, Histogram, as_histogram
from ...rootio.objects import Objects
from ...table.hist_form import AXIS_LETTERS, from_histogram, spare_names
from ...table.late_corrections import with_efficiency, with_weights
from ...table.origin import CountedInput
from ...table.table import CountTable
from ..selection.selection import Selection


def histogram_table(objects: Objects, selection: Selection, force: bool) -> CountTable:
    """The table of the histogram that a selection names."""
    name = str(selection.histogram).strip("/")
    if name.partition(";")[0] not in objects.keyed and name not in objects.classes():
        histograms = [candidate for candidate, kind in objects.classes().items() if HISTOGRAM_CLASS.match(kind)]
        raise BadFileError(f"{objects.path} has no histogram {name!r}. {suggestion(name, histograms)}")
    found = objects.get(name)
    with located(f"{objects.path}:{name}"):
        histogram = as_histogram(found)
        table = table_of_histogram(histogram, selection, force)
        fingerprint = fingerprint_of(
            [histogram.bins.astype("<i8").tobytes(), histogram.contents.astype("<f8").tobytes()]
        )
        uuid, ranges = str(objects.directory.file.uuid), ((0, table.events),)
        counted = CountedInput(objects.path, uuid, name.partition(";")[0], ranges, fingerprint)
        record = {"histogram": name} | (table.origin.selection or {})
        return replace(table, origin=replace(table.origin, selection=record, inputs=(counted,)))


def table_of_histogram(histogram: Histogram, selection: Selection, force: bool) -> CountTable:
    """The table of a histogram, whose axes the selection may name, with its efficiencies and weights."""
    table = from_histogram(histogram, _axes(selection, histogram), force=force)
    table = with_efficiency(table, selection.given_efficiencies, selection.map)
    return with_weights(table, selection.weights, selection.map)


def _axes(selection: Selection, histogram: Histogram) -> list[str] | None:
    """The meaning of each axis, from options such as ``net="y"``, which give its letter or its own name.

    Unnamed axes take what is left.
    """
    dimensions = len(histogram.axes)
    letters = list(AXIS_LETTERS[:dimensions])
    options = {name: getattr(selection, name) for name in ("multiplicity", "centrality", "subsample")}
    given = {name: text for name, text in options.items() if text} | selection.given_counts
    if not given:
        return None
    by_title = {title: letter for letter, axis in zip(letters, histogram.axes, strict=False) for title in axis.titles}
    for text in {text.strip() for text in given.values()} & by_title.keys() & {*letters}:
        if by_title[text] != text:
            raise InputError(
                f"{text} is the letter of one axis, and the name of the axis {by_title[text]}. Rename that."
            )
    spellings = by_title | {letter: letter for letter in letters}
    named = {spellings.get(text.strip(), text.strip().lower()): name for name, text in given.items()}
    if len(named) < len(given) or not set(named) <= set(letters):
        raise InputError(f"For this histogram each count must name its own axis, out of {', '.join(letters)}: {given}.")
    spare = spare_names(given, dimensions)
    return [named.get(letter) or spare.pop(0) for letter in letters]
