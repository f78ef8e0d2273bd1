"""Computing the declared methods that an analysis adds to ``full`` and ``cbwc``."""

from itertools import product
from pkgutil import resolve_name

from ..result.methods import METHODS
from ..result.records import Row, rows_from
from ..series.observables import is_raw_moment
from .study import Study


def added_rows(study: Study, added_by: str) -> list[Row]:
    """The rows of all methods that the function ``added_by`` adds, by class, then species, then method.

    A method that applies at all gets rows in every class, if need be without values.
    """
    computed: dict[str, list[Row]] = {}
    for method in METHODS:
        if method.added_by != added_by or method.computed_by is None:
            continue
        if study.default is not None and method.systematics != "varied":
            continue
        method_rows = resolve_name(method.computed_by)(study)
        if method_rows is not None:
            computed[method.name] = method_rows

    rows = []
    for measurement, observable in product(study.measurements, study.population.observables):
        place = measurement.centrality.name, observable.species
        undefined = {name: value for name, value in observable.undefined().items() if not is_raw_moment(name)}
        for name, method_rows in computed.items():
            found = [row for row in method_rows if (row.centrality, row.species) == place]
            rows += found or rows_from(*place, name, undefined)
    return rows
