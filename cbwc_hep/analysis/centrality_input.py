"""What ``centrality`` starts from: the P(M) of a table, of the events in files, or of histograms."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..basics.errors import InputError, located
from ..counting.fill import fill_even_without_protons
from ..counting.selection.selection import Selection
from ..multiplicity.distribution import Distribution
from ..multiplicity.histogram_distribution import added, distribution_of
from ..reading.given import classified
from ..reading.inputs import Input, expand
from ..rootio.files import open_root
from ..rootio.histograms import HISTOGRAM_CLASS, Histogram, as_histogram
from ..rootio.objects import Objects
from ..schemas import InputRecord, Json, Settings
from ..table.notes import frame_notes, input_notes
from ..table.origin import Origin
from ..table.table import CountTable
from .population import check_fittable
from .study import checked_table


@dataclass(frozen=True)
class MultiplicityInput:
    """A distribution with the unweighted ``events`` at each of its multiplicities, and what a result says of it."""

    data: Distribution
    events: np.ndarray
    settings: Settings
    inputs: list[InputRecord]
    notes: list[str]
    origin: Origin = field(default_factory=Origin)
    table: CountTable | None = None


def multiplicity_input(given: object, selection: Selection, **reading: Any) -> MultiplicityInput:
    """Read P(M) from any input. A histogram with one axis is of the multiplicity, and all else is filled."""
    kind, given = classified(given)
    objects = [classified(each) for each in given] if kind == "several" else [(kind, given)]
    if all(kind == "histogram" and len(as_histogram(each).axes) == 1 for kind, each in objects):
        replace(selection, histogram="in memory")  # This refuses the options that need events.
        return _of_histograms([distribution_of(as_histogram(each)) for _, each in objects], [], {})
    if kind == "several":
        given = [each for _, each in objects]
    if kind != "files":
        return _of_table(fill_even_without_protons(given, selection, **reading))
    files, _ = expand(given, force=reading.get("force", False))
    histograms = [_stored_histogram(file, selection) for file in files]
    if any(histogram is None for histogram in histograms):
        return _of_table(fill_even_without_protons(files, selection, **reading))
    parts = []
    inputs: list[InputRecord] = []
    for histogram, record in filter(None, histograms):
        with located(f"{record['path']}:{record['name']}"):
            parts.append(distribution_of(histogram))
        if any(other["uuid"] == record["uuid"] for other in inputs) and not reading.get("force"):
            raise InputError(f"{record['path']} is a copy of another input. Use --force to count it twice.")
        inputs.append(record)
    return _of_histograms(parts, inputs, {"histogram": inputs[0]["name"]})


def _stored_histogram(file: Input, selection: Selection) -> tuple[Histogram, InputRecord] | None:
    """The histogram with one axis that an input names, if it names one."""
    name = selection.histogram or file.tree
    if file.is_text or name is None:
        return None
    with open_root(file.path) as directory:
        objects = Objects(directory, file.name)
        if selection.histogram is None and not HISTOGRAM_CLASS.match(objects.classes().get(name, "")):
            return None
        found = objects.get(name)
        with located(f"{file.path}:{name}"):
            histogram = as_histogram(found)
        record: InputRecord = {"path": file.name, "uuid": str(directory.file.uuid), "name": name, "ranges": []}
    return (histogram, record) if len(histogram.axes) == 1 else None


def _of_histograms(
    parts: list[tuple[Distribution, list[str]]], inputs: list[InputRecord], selection: Json
) -> MultiplicityInput:
    data = added([part for part, _ in parts])
    notes = list(dict.fromkeys(note for _, of_part in parts for note in of_part))
    # Of a weighted histogram, only the effective number of events is known.
    events = np.divide(data.mass**2, data.variance, out=np.zeros(len(data.mass)), where=data.variance > 0)
    total = round(events.sum())
    return MultiplicityInput(
        data, events, {"selection": selection, "events": total, "entries": f"{total:,} read"}, inputs, notes
    )


def _of_table(table: CountTable) -> MultiplicityInput:
    check_fittable(checked_table(table), "Finding the centrality classes")
    multiplicity = table.cells.columns["multiplicity"]
    events = np.bincount(multiplicity, table.cells.counts)
    mass, variance = (np.bincount(np.unique(multiplicity), total) for total in table.weight_sums())
    data = Distribution(np.arange(len(events)), mass, variance)
    notes = [*input_notes(table), *frame_notes(table.origin.tallies)]
    return MultiplicityInput(data, events, table.describe(), table.inputs, notes, table.origin, table)
