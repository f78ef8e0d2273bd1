"""Rows with bootstrap errors, from the values of the data and of batches of resamples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.spread import Spread
from ..analysis.study import Study
from ..result.records import Row, rows_from
from ..series.observables import Quantities


class RowHeading(NamedTuple):
    """What the rows of one class, species and method have in common."""

    centrality: str
    species: str
    method: str


# The quantities under each heading, as arrays with one value for each resample.
Batch = dict[RowHeading, Quantities]
# The rows under each heading, by their quantity.
RowsByHeading = dict[RowHeading, dict[str, Row]]


def with_errors(study: Study, batches: Sequence[Batch]) -> RowsByHeading:
    """Rows whose values come from the first batch, which is the data, and whose errors are the spread of the others.

    The ``study`` keeps the covariance of the cumulants under each heading.
    """
    cumulants = {observable.species: observable.cumulant_names for observable in study.population.observables}
    rows = {}
    for heading, data in batches[0].items():
        spread = Spread()
        for batch in batches[1:]:
            spread.add(np.stack(list(batch[heading].values()), axis=-1))
        values = {quantity: np.ravel(value)[0] for quantity, value in data.items()}
        errors = dict(zip(data, spread.errors(), strict=True))
        rows[heading] = {row.quantity: row for row in rows_from(*heading, values, errors)}
        if places := [place for place, name in enumerate(data) if name in cumulants.get(heading.species, ())]:
            study.added_covariances[heading] = spread.covariance()[np.ix_(places, places)]
    return rows


def flat_rows(by_heading: RowsByHeading, method: str | None = None) -> list[Row]:
    """The rows of one method, or of all, as a list."""
    return [row for heading, rows in by_heading.items() if method in (None, heading.method) for row in rows.values()]
