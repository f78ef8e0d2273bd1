"""The findings of ``qa`` in a terminal, and as CSV or JSON."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ...basics.disk import PathLike, check_output, write_text
from ...basics.errors import InputError
from ...basics.formatting import Table, View, rounded, short
from ...basics.version import __version__
from ...expressions.maps.list_files import numbers_in
from ...schemas import Cell, Json
from ..records import defined
from ..run_quality import RunQuality
from .json_form import readable_json

FORMAT, VERSION = "cbwc_hep qa", 1
# Up to so many runs are all printed, and so many outliers.
_MOST_PRINTED = 30


def view_of_runs(quality: RunQuality, *, long: bool = False) -> View:
    """The findings. Unless ``long`` is set, a large number of runs or of outliers is cut short."""
    counted = f"{quality.events.sum():,} in {len(quality.runs):,} runs by {quality.by}"
    view: list[str | Table] = [f"Events: {counted} ({quality.settings['entries']})"]
    if long or len(quality.runs) <= _MOST_PRINTED:
        view.append(_table_of_runs(quality))
    rows = [
        [
            quantity.title(name),
            f"{quantity.centre:.4g}",
            short(_median(quantity.errors)),
            short(defined(quantity.scatter)),
        ]
        for name, quantity in quality.quantities.items()
    ]
    view.append(Table("A usual run", ["quantity", "value", "statistical error", "shared scatter"], rows))
    view += _outlier_lines(quality, long)
    if quality.added_by_scatter:
        view.append(_table_of_added(quality))
    return view


def _median(values: np.ndarray) -> float | None:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else None


def _table_of_runs(quality: RunQuality) -> Table:
    quantities = quality.quantities
    rows = [
        [
            f"{run}{' *' if is_outlier else ''}",
            f"{events:,}",
            *(rounded(defined(each.values[at]), defined(each.errors[at])) for each in quantities.values()),
        ]
        for at, (run, events, is_outlier) in enumerate(
            zip(quality.runs, quality.events, quality.is_outlier, strict=True)
        )
    ]
    title = "Each run, with its yields against those of usual events of the same multiplicity"
    return Table(title, ["run", "events", *(each.title(name) for name, each in quantities.items())], rows)


def _outlier_lines(quality: RunQuality, long: bool) -> Iterator[str]:
    outliers = list(quality.outliers.items())
    if not any(np.isfinite(quantity.significance).any() for quantity in quality.quantities.values()):
        return
    if not outliers:
        yield "No run stands out."
        return
    share = quality.events[quality.is_outlier].sum() / quality.events.sum()
    yield f"Outliers: {len(outliers):,}, with {share:.1%} of the events"
    shown = outliers if long else outliers[:_MOST_PRINTED]
    for run, reasons in shown:
        yield from (f" {run if not number else ' ' * len(str(run))}  {reason}" for number, reason in enumerate(reasons))
    if len(shown) < len(outliers):
        yield f" … and {len(outliers) - len(shown):,} more, which --long prints."


def _table_of_added(quality: RunQuality) -> Table:
    rows = [
        [name, short(added.by_all_runs), rounded(added.by_good_runs, added.error), short(added.error_of_ratio)]
        for name, added in quality.added_by_scatter.items()
    ]
    share = next(iter(quality.added_by_scatter.values())).share
    events = "all events" if share == 1 else f"the most central {share:.0%} of the events"
    header = ["species", "with all runs", "without the outliers", "error of C2/C1"]
    return Table(f"What the scatter of the yields adds to C2/C1, in {events}", header, rows)


def check_path(path: PathLike, inputs: Iterable[PathLike]) -> str:
    """The suffix of a path that the findings can be written to."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".json", ".csv"):
        raise InputError(f"{path}: the numbers of qa are written as .csv or .json.")
    check_output(path, inputs)
    return suffix


def check_list_path(path: PathLike, inputs: Iterable[PathLike], force: bool) -> None:
    """Refuse to write a list over another kind of file. The shell turns ``--bad-list run*.root`` into just that."""
    check_output(path, inputs)
    target = Path(path).expanduser()
    if not force and target.exists() and target.stat().st_size:
        try:
            numbers_in(str(path))
        except InputError:
            raise InputError(
                f"Will not write the bad runs to {path}, which is no list of numbers. Is the name of the list missing? "
                "Choose another, or use --force (force=True) to replace the file."
            ) from None


def save_bad_list(quality: RunQuality, path: PathLike, force: bool) -> None:
    check_list_path(path, [record["path"] for record in quality.inputs], force)
    write_text(path, "".join(f"{run}\n" for run in quality.runs[quality.is_outlier]) or "# No run is an outlier.\n")


def save(quality: RunQuality, path: PathLike) -> None:
    suffix = check_path(path, [record["path"] for record in quality.inputs])
    columns = {name: _cells(values) for name, values in quality.to_columns().items()}
    rows = list(zip(*columns.values(), strict=True))
    if suffix == ".json":
        write_text(
            path, readable_json(_record(quality) | {"runs": [dict(zip(columns, row, strict=True)) for row in rows]})
        )
    else:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([columns, *rows])
        write_text(path, text.getvalue())


def _cells(values: np.ndarray) -> list[Cell]:
    return list(map(defined, values.tolist()) if values.dtype.kind == "f" else values.tolist())


def _record(quality: RunQuality) -> Json:
    return {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "settings": quality.settings,
        "inputs": quality.inputs,
        "notes": quality.notes,
        "threshold": quality.threshold,
        "outliers": [{"run": run, "reasons": reasons} for run, reasons in quality.outliers.items()],
        "quantities": [
            {"name": name, "kind": each.kind, "centre": defined(each.centre), "scatter": defined(each.scatter)}
            for name, each in quality.quantities.items()
        ],
        "added_by_scatter": [{"species": name} | asdict(added) for name, added in quality.added_by_scatter.items()],
    }
