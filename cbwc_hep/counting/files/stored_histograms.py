"""A histogram in a file as an input."""

from dataclasses import replace

from ...basics.errors import BadFileError, InputError, located, suggestion
from ...reading.trees.tree import fingerprint_of
from ...rootio.histograms import HISTOGRAM_CLASS, as_histogram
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
        table = from_histogram(histogram, _axes(selection, len(histogram.axes)), force=force)
        fingerprint = fingerprint_of(
            [histogram.bins.astype("<i8").tobytes(), histogram.contents.astype("<f8").tobytes()]
        )
        uuid, ranges = str(objects.directory.file.uuid), ((0, table.events),)
        counted = CountedInput(objects.path, uuid, name.partition(";")[0], ranges, fingerprint)
        record = {"histogram": name} | (table.origin.selection or {})
        table = replace(table, origin=replace(table.origin, selection=record, inputs=(counted,)))
        table = with_efficiency(table, selection.given_efficiencies, selection.map)
        return with_weights(table, selection.weights, selection.map)


def _axes(selection: Selection, dimensions: int) -> list[str] | None:
    """The name of each axis, from options such as ``net="y"``. Unnamed axes take what is left."""
    letters = list(AXIS_LETTERS[:dimensions])
    options = {name: getattr(selection, name) for name in ("multiplicity", "centrality", "subsample")}
    given = {name: text for name, text in options.items() if text} | selection.given_counts
    if not given:
        return None
    named = {text.strip().lower(): name for name, text in given.items()}
    if len(named) < len(given) or not set(named) <= set(letters):
        raise InputError(f"For this histogram each count must name its own axis, out of {', '.join(letters)}: {given}.")
    spare = spare_names(given, dimensions)
    return [named.get(letter) or spare.pop(0) for letter in letters]
