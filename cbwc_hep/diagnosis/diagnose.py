"""How far the CBWC result of a table is from its fixed-volume cumulants."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from ..analysis.analyze import prepared, with_parts
from ..analysis.options import Options
from ..analysis.population import check_fittable
from ..analysis.study import Study
from ..disk import PathLike
from ..errors import InputError
from ..result.records import Row, rows_from
from ..result.result import Result
from ..table.table import CountTable
from .findings import Findings
from .resampled import Found, Method


def diagnose(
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
    resamples: int = 200,
    seed: int = 0,
    fit_min: int = 0,
    omega: float | None = None,
    weights: str | None = None,
    proton_efficiency: float | str | None = None,
    antiproton_efficiency: float | str | None = None,
    map: Mapping[str, Any] | None = None,
    pileup: float | str | None = None,
    system: str | None = None,
    energy: float | None = None,
    systematics: str = "barlow",
    particle: str | None = None,
) -> Result:
    """:func:`analyze`, with the estimated ``bias`` of CBWC, the ``corrected`` values, and two cross-checks.

    The estimate is model-dependent and not peer-reviewed. It fits all multiplicities from ``fit_min``, so give it
    the uncut table and let it make the classes. The new methods have bootstrap errors. The result's
    ``diagnosis`` holds the fit and the verdicts; where there is a ``refusal``, ``bias`` and ``corrected`` are None.

    ``omega`` is the multiplicity's variance over its mean at fixed volume. By default it comes from the Glauber
    fit of ``system``, the table's volumes or a toy's record. With none of those, the ``systematic`` is wide.
    """
    options = Options.checked(locals())
    ready = prepared(table, options)
    check_fittable(ready, "A diagnosis")
    if ready.counts == ["net"]:
        raise InputError("A diagnosis needs protons and antiprotons apart: the net number cannot fix both couplings.")
    result = with_parts(Study(ready, options))
    study = Study(ready, options, mixed=False)
    findings = Findings(study)
    measured = [row for row in result.rows if row.species != "mixed"]
    notes = [*result.notes, *findings.notes]
    if ready.variations or ready.scan:
        notes.append("The bias is estimated for the default selection only.")
    return replace(
        result,
        rows=[*measured, *_added_rows(study, findings.found, measured)],
        diagnosis=findings.diagnosis,
        notes=notes,
        settings=result.settings | {"fit_min": options.fit_min} | ({} if omega is None else {"omega": options.omega}),
    )


def _added_rows(study: Study, found: Found, measured: list[Row]) -> Iterator[Row]:
    """Every class has every method, if need be without values. ``corrected`` inherits the variations' uncertainty."""
    methods = ["bias", "corrected", "multiplicity-moments", *["fixed-volume"] * bool(study.table.volume_cells)]
    varied = {row.key: row.systematic for row in measured}
    for measurement in study.measurements:
        for observable in study.population.observables:
            undefined = {name: value for name, value in observable.undefined().items() if name[0] != "M"}
            for key in (Method(measurement.centrality.name, observable.species, method) for method in methods):
                for row in found[key].values() if key in found else rows_from(*key, undefined):
                    if key.method == "corrected" and study.table.variations and row.systematic is not None:
                        inherited = varied[key.centrality, key.species, "cbwc", row.quantity]
                        row = replace(
                            row, systematic=None if inherited is None else math.hypot(row.systematic, inherited)
                        )
                    yield row
