"""How far the CBWC result of a table is from its fixed-volume cumulants."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ..analysis.added_methods import added_rows, with_inherited_systematics
from ..analysis.analyze import prepared, with_parts
from ..analysis.options import Options
from ..analysis.population import check_fittable
from ..analysis.study import Study
from ..disk import PathLike
from ..errors import InputError
from ..result.result import Result
from ..table.table import CountTable
from .findings import Diagnosis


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
    rows = [row for row in result.rows if row.species != "mixed"]
    added = added_rows(study, "diagnose")
    if ready.variations:
        added = with_inherited_systematics([*rows, *added])[len(rows) :]
    notes = [*result.notes, *(note for note in study.notes if note not in result.notes)]
    if ready.variations or ready.scan:
        notes.append("The bias is estimated for the default selection only.")
    return replace(
        result,
        rows=[*rows, *added],
        diagnosis=study.shared(Diagnosis).diagnosis,
        notes=notes,
        settings=result.settings | {"fit_min": options.fit_min} | ({} if omega is None else {"omega": options.omega}),
    )
