"""What the scatter of the yields between runs adds to C2/C1, in the most central events.

An efficiency with the relative variance v between events adds v·C1² to C2. Since losses may grow with the
multiplicity, v is measured in those same events.
"""

from collections.abc import Iterator

import numpy as np

from ...basics.axes import AXES
from ...basics.errors import InputError
from ...result.run_quality import AddedByScatter, RunQuality
from ...schemas import Json
from ...table.by_run import band_of
from ...table.table import CountTable
from ..analyze import analyze
from .measuring import Outliers, RunCells, Yield
from .outliers import Measured

# The most central bands of the multiplicity are taken, until they hold this share of the events.
_CENTRAL_SHARE = 0.05


def added_by_scatter(
    table: CountTable, cells: RunCells, yields: list[Yield], quality: RunQuality
) -> Iterator[tuple[str, AddedByScatter]]:
    """The figures of each species whose yield is a ratio. The analysis of the ``table`` gives C1 and the error."""
    bands = band_of(cells.multiplicities)
    is_central = _is_central(bands, cells.events_at, AXES[table.axis].rises_with_overlap)
    try:
        central = analyze(table, order=2, estimator="moments", **_class_of(table, cells.multiplicities[is_central]))
    except InputError:  # The limits of an analysis are not those of qa.
        return
    for each in yields:
        name = each.species.name
        if each.kind != "ratio" or np.count_nonzero(~quality.is_outlier) < 2 or name not in central.species:
            continue
        mean, ratio = (central.get(wanted, species=name) for wanted in ("C1", "C2/C1"))
        if mean.value is not None:
            outliers = Outliers(quality.quantities[name].is_outlier, quality.quantities[name].values)
            measured = each.measured_in(np.unique(bands[is_central]), cells, outliers)
            of_all, _ = _relative_variance(measured, np.ones(len(quality.runs), bool))
            remaining, error = _relative_variance(measured, ~quality.is_outlier)
            added = AddedByScatter(
                share=float(cells.events_at[is_central].sum() / cells.events_at.sum()),
                by_all_runs=of_all * mean.value,
                by_good_runs=remaining * mean.value,
                error=error * abs(mean.value),
                error_of_ratio=ratio.error,
            )
            yield name, added


def _is_central(bands: np.ndarray, events: np.ndarray, rises_with_overlap: bool) -> np.ndarray:
    """Which of the occupied multiplicities, with these bands and events, belong to the central class."""
    centrality = -bands if rises_with_overlap else bands
    last = np.quantile(centrality, _CENTRAL_SHARE, weights=events, method="inverted_cdf")
    return np.asarray(centrality <= last)


def _class_of(table: CountTable, stored: np.ndarray) -> Json:
    """The keyword of ``analyze`` for the one class that holds these stored multiplicities."""
    if AXES[table.axis].rises_with_overlap:
        return {"edges": [int(stored[0])]}
    return {"percentiles" if table.axis == "centrality" else "edges": [0, float(table.on_axis(stored[-1] + 1))]}


def _relative_variance(measured: Measured, among: np.ndarray) -> tuple[float, float]:
    """The relative variance of the runs' true yields, in which each run counts by its size, and its error."""
    among = among & (measured.errors > 0)
    if among.sum() < 2:
        return 0.0, 0.0
    values, weights = measured.values[among], measured.errors[among] ** -2
    mean, freedom = np.average(values, weights=weights), int(among.sum()) - 1
    if not mean:
        return 0.0, 0.0
    # χ² exceeds its degrees of freedom by the true variance times the sum of the weights.
    excess = float(weights @ (values - mean) ** 2) - freedom
    scale = float(weights.sum() * mean**2)
    return excess / scale, float(np.sqrt(2 * freedom + 4 * max(excess, 0))) / scale
