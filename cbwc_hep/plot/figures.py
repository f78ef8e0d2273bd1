"""Which figures a report has."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from ..basics.errors import InputError
from ..result.names import main_quantities, species_title
from ..result.result import Result
from ..result.systematics import has_trials
from ..series.observables import is_mean
from ..table.table import CountTable
from . import bins, classes, distributions, fits, scans, trials, widths
from .canvas import Drawing, Drawn, add_label, add_legend, file_stems
from .series import Results, given_series, named, shared_heading


class Picture(NamedTuple):
    """A figure of a report, with the name of its file and its caption on the page."""

    name: str
    caption: str
    figure: Figure


class _Panels(NamedTuple):
    """A figure with a panel for each quantity. ``centrality`` names its class, if it shows only one."""

    name: str
    caption: str
    draw: Callable[..., Drawing]
    quantities: list[str]
    centrality: str = ""


def figures(given: Results, table: CountTable | None, species: list[str], label: str | None) -> Iterator[Picture]:
    """Every figure that the results allow: for each species, and then those of the multiplicity."""
    results = named(given)
    first = next(iter(results.values()))
    has_bins = any(len(of_class.low) for of_class in first.bins.values())
    by_width = widths.at_widths(first, table) if table is not None and has_bins else None
    for kind, stem in zip(species, file_stems(species), strict=True):
        cumulants, ratios = _shared_quantities([[result] for result in results.values()], kind)
        panels = [*_against_energy(given, kind), *_of_results(results, cumulants, ratios)]
        if not any(panel.quantities for panel in panels):
            raise InputError(f"The results have no quantity in common for the species {kind}.")
        particles = " / ".join(dict.fromkeys(species_title(result, kind) for result in results.values()))
        if by_width is not None:
            affected = [name for name in cumulants if not is_mean(name)][:4]
            draw_widths = partial(widths.draw_widths, by_width)
            panels.append(_Panels("bin_width", "CBWC against the bin width", draw_widths, affected))
        for panel in (panel for panel in panels if panel.quantities):
            title = "; ".join(filter(None, [shared_heading(results.values(), kind), panel.centrality]))
            figure = _grid(partial(panel.draw, species=kind), panel.quantities, label, title)
            yield Picture(f"{panel.name}_{stem}", f"{particles}: {panel.caption}.", figure)

    singles: list[tuple[str, str, Callable[..., Drawing]]] = []
    if len(results) == 1 and (first.pileup or first.glauber):
        singles.append(
            ("multiplicity_fit", "The fit of the multiplicity distribution.", partial(fits.multiplicity_fit, first))
        )
    if table is not None and table.has_multiplicity and table.axis == "multiplicity":
        singles.append(
            ("multiplicity", "The multiplicity distribution.", partial(distributions.multiplicity, table, first))
        )
        if table.counts:
            singles.append(("joint", "The joint distribution, as measured.", partial(distributions.joint, table)))
    for name, caption, draw in singles:
        yield Picture(name, caption, draw(ax=Figure(layout="constrained").subplots(), label=label).figure)


def _shared_quantities(series: list[list[Result]], species: str) -> tuple[list[str], list[str]]:
    """The cumulants and the ratios that every series has in at least one of its results."""
    shared = []
    for kind in (0, 1):
        offered = [
            [name for result in members for name in main_quantities(result, species)[kind]] for members in series
        ]
        shared.append([name for name in dict.fromkeys(offered[0]) if all(name in names for names in offered)])
    cumulants, ratios = shared
    # C3/Skellam is shown only where it fills the grid, or is all there is.
    return cumulants, [name for name in ratios if name != "C3/Skellam" or len(ratios) in (1, 3, 5)]


def _against_energy(given: Results, species: str) -> Iterator[_Panels]:
    series = [members for _, members in given_series(given)]
    every = [result for members in series for result in members]
    energies = {result.settings.get("energy") for result in every}
    if len(energies) > 1 and None not in energies and (centrality := scans.shared_class(every)):
        cumulants, ratios = _shared_quantities(series, species)
        which = f"class {centrality}"
        yield _Panels("energy", f"{which} against the energy", partial(scans.energy, given), ratios or cumulants, which)


def _of_results(results: dict[str, Result], cumulants: list[str], ratios: list[str]) -> Iterator[_Panels]:
    """The figures with a panel for each quantity that these results allow."""
    every, first = list(results.values()), next(iter(results.values()))

    which = f"class {first.class_names[0]}"

    if all(result.diagnosis is not None for result in every):
        caption = "CBWC and the corrections to it" if len(every) == 1 else "the bias of CBWC"
        yield _Panels("diagnosis", caption, partial(classes.diagnosis, results), cumulants)
    yield _Panels("cumulants", "cumulants by centrality class", partial(classes.centrality, results), cumulants)
    yield _Panels("ratios", "ratios by centrality class", partial(classes.centrality, results), ratios)
    if len(every) == 1 and has_trials(first):
        yield _Panels(
            "trials", f"the trials in {which}", partial(trials.draw_trials, first), [*cumulants[1:], *ratios][:6], which
        )
    if all(
        result.scan
        and result.settings["scanned"] == first.settings["scanned"]
        and first.class_names[0] in result.class_names
        for result in every
    ):
        only, against = "", f"against {first.settings['scanned']}"
        if len(every) > 1:  # several results leave room for only one class
            only, against = which, f"{against} in {which}"
        yield _Panels("scan_cumulants", f"cumulants {against}", partial(scans.scan, results), cumulants, only)
        yield _Panels("scan_ratios", f"ratios {against}", partial(scans.scan, results), ratios, only)
    if all(
        any(len(of_class.low) for of_class in result.bins.values()) and result.axis == first.axis for result in every
    ):
        yield _Panels(
            "per_bin",
            f"cumulants in each {first.axis.replace('_', ' ')} bin",
            partial(bins.per_bin, results),
            cumulants,
        )


def _grid(draw: Callable[..., Drawing], quantities: list[str], label: str | None, title: str) -> Figure:
    """A figure with a panel for each quantity, and one legend for all."""
    columns = min(len(quantities), 2 if len(quantities) in (2, 4) else 3)
    rows = -(-len(quantities) // columns)
    figure = Figure(figsize=(max(5.2 * columns, 7), 3.9 * rows + 1.1), layout="constrained")
    artists: dict[str, Drawn] = {}
    for i, quantity in enumerate(quantities, 1):
        artists |= draw(quantity, ax=figure.add_subplot(rows, columns, i), label=None, legend=False).artists
    add_label(figure.axes[0], label, width=42)
    add_legend(figure, artists, title, loc="outside lower center", ncols=min(len(artists), 2 + columns), fontsize=12)
    return figure
