"""A scan of the model in a terminal: how far CBWC is from its formula and from the truth, at each value."""

from ...basics.formatting import Table, rounded
from ..names import species_title
from ..records import Row
from ..result import Result
from ..shown_quantities import shown_quantities


def model_scan_tables(result: Result, species: str) -> list[Table]:
    """A table for each class, with a row for each value of the parameter and each cumulant from the second on."""
    shown = shown_quantities(result, species)
    quantities = shown.chosen or shown.cumulants[1:] or shown.cumulants
    methods = [name for name in result.chosen_methods or ("full", "cbwc") if name in ("full", "cbwc")] or ["cbwc"]
    has_toys, last = result.prediction is not None, methods[-1]
    header = [result.settings["scanned"], "", *methods]
    header += ["formula (pull)", "true (pull)"] if has_toys else ["true"]
    lines: dict[str, list[list[str]]] = {name: [] for name in result.class_names}
    for value, window in result.scan.items():
        rows = {row.key: row for row in [*(window.prediction or window).rows, *window.rows]}
        # Where a scan takes the antiprotons to 0, the net protons are the protons.
        kind = "proton" if species == "net" and species not in window.species else species
        for name, of_class in lines.items():
            for number, quantity in enumerate(quantities):
                found = {each: rows.get((name, kind, each, quantity)) for each in (*methods, "true")}
                measured, true = found[last], found["true"]
                cells = ["n/a" if row is None else rounded(row.value, row.error) for row in map(found.get, methods)]
                cells += [_against(measured, measured.expected if measured else None)] if has_toys else []
                of_class.append(
                    ["" if number else f"{value:g}", quantity, *cells, _against(measured, true.value if true else None)]
                )
    title = species_title(result, species)
    pulls = f" (pulls of {last}, in its errors)" if has_toys else ""
    return [Table(f"{title}, class {name}{pulls}", header, of_class) for name, of_class in lines.items()]


def _against(measured: Row | None, exact: float | None) -> str:
    """An exact value, with the pull of the measured one against it if that has an error."""
    if exact is None:
        return "n/a"
    pull = measured.compared_with(exact).pull if measured else None
    return f"{exact:.5g}" if pull is None else f"{exact:.5g} ({pull:+.1f})"
