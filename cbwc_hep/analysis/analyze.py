"""The CBWC analysis of a count table, with its variations and its scan."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

from ..disk import PathLike
from ..errors import InputError, located
from ..result.records import Row
from ..result.result import Result
from ..result.systematics import with_systematics
from ..table.table import CountTable
from .added_methods import added_rows, with_inherited_systematics
from .options import Binning, Options
from .study import Study, checked_table


def analyze(
    table: CountTable | PathLike,
    *,
    order: int = 4,
    edges: Iterable[int] | None = None,
    percentiles: Iterable[float] | None = None,
    bin_width: float = 1,
    min_events: int | None = None,
    estimator: str = "kstat",
    errors: str = "delta",
    ratios: str = "of-averages",
    resamples: int = 400,
    seed: int = 0,
    weights: str | None = None,
    proton_efficiency: float | str | None = None,
    antiproton_efficiency: float | str | None = None,
    map: Mapping[str, Any] | None = None,
    pileup: float | str | None = None,
    system: str | None = None,
    energy: float | None = None,
    fit_min: int = 0,
    systematics: str = "barlow",
    particle: str | None = None,
) -> Result:
    """Per-bin, CBWC and full-class cumulants of every species in a table.

    Args:
        table: A table, or the path of anything that :func:`fill` reads with the default selection.
        order: The highest cumulant, up to 8.
        edges: The inclusive lower multiplicity of each centrality class.
        percentiles: Classes by share of events, such as ``[0, 5, 10]``. With ``edges``, their names.
        bin_width: The width of the multiplicity bins; for a centrality, in percent.
        min_events: Leave bins with fewer events out of ``cbwc``. By default sparse bins are joined instead.
        estimator: ``kstat`` is unbiased. ``moments`` is the plug-in estimator of STAR's codes, whose
            bias grows with the number of bins.
        errors: ``delta``, or ``bootstrap`` with ``resamples`` and ``seed``. With ``pileup`` it is ``bootstrap``.
        ratios: ``of-averages`` divides CBWC cumulants; ``per-bin`` averages each bin's ratio.
        weights: An expression in ``multiplicity`` that weights the events.
        proton_efficiency, antiproton_efficiency: A number or an expression in ``multiplicity``.
            It replaces one that was given to the table's selection.
        map: Stored functions, or ``"file.root:path"``, that those expressions can call by name.
        pileup: The share of events that are two collisions, or ``"fit"``.
        system, energy: The nuclei, as in ``"Au+Au"``, and √s_NN in GeV. With both, a Glauber model is fitted.
        fit_min: The multiplicity from which P(M) is fitted, above the trigger's losses. 0 leaves it to the fit.
        systematics: ``barlow``, or ``rms`` to leave Barlow's test out.
        particle: What to call the counted particle, such as ``kaon`` or ``charge``.

    >>> table = CountTable.from_arrays([5] * 4 + [6] * 4, [1, 2, 2, 3, 5, 6, 6, 7])
    >>> result = analyze(table, order=2, min_events=4)
    >>> [round(result.get("C2", method=method).value, 3) for method in ("full", "cbwc")]
    [5.143, 0.667]
    """
    options = Options.checked(locals())
    return with_parts(Study(prepared(table, options), options))


def as_table(table: CountTable | PathLike) -> CountTable:
    if isinstance(table, str | os.PathLike):
        from ..running.fill import fill  # loads the readers

        table = fill(table)
    return checked_table(table)


def prepared(table: CountTable | PathLike, options: Options) -> CountTable:
    """With the efficiencies and maps of the options."""
    ready = as_table(table).with_efficiency(options.efficiencies, options.maps)
    ready.check_maps(options.maps)
    return ready


def with_parts(study: Study) -> Result:
    """The result of a study, with the systematic uncertainties from its table's variations, and with its scan."""
    table, options, result = study.table, study.options, _measured_and_added(study)

    def pass_on_notes(part: Study, name: str) -> None:
        result.notes.extend(f"{name}: {note}" for note in part.notes if note not in study.notes)

    varied = {}
    for name, variation in table.variations.items():
        with located(f"variation {name}"):
            part = Study(variation, _options_of(variation, options), study)
            varied[name] = _renamed_rows(_measured_and_added(part), result.class_names)
        pass_on_notes(part, f"Variation {name}")
    if varied:
        rows = with_systematics(result.rows, varied, options.systematics)
        result = replace(result, rows=with_inherited_systematics(rows), variations=varied)
    for value, window in table.scan.items():
        with located(f"scan {table.scanned}={value:g}"):
            part = Study(window, options)
            result.scan[value] = replace(with_parts(part), inputs=result.inputs)
        pass_on_notes(part, f"Scan {table.scanned}={value:g}")
    return result


def _measured_and_added(study: Study) -> Result:
    """The ``full`` and ``cbwc`` result of a study, with the other methods that ``analyze`` gives."""
    added = added_rows(study, "analyze")  # first, since a method may leave notes on the study
    result = study.result()
    result.rows.extend(added)
    return result


def _options_of(variation: CountTable, options: Options) -> Options:
    edges = (variation.origin.selection or {}).get("edges")
    if edges is None or not (options.binning.edges or options.binning.percentiles):
        return options
    return replace(options, binning=Binning.checked(asdict(options.binning) | {"edges": edges}))


def _renamed_rows(varied: Result, names: list[str]) -> list[Row]:
    """A variation's classes stand for the default's, one for one."""
    if len(varied.classes) != len(names):
        raise InputError(f"Its edges make {len(varied.classes)} classes, and the default has {len(names)}.")
    renamed = dict(zip(varied.class_names, names, strict=True))
    return [replace(row, centrality=renamed[row.centrality]) for row in varied.rows]
