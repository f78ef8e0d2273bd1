"""Which figures a report has."""

import math
import textwrap
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..basics.errors import InputError
from ..result.names import species_title
from ..result.result import Result
from ..result.shown_quantities import ShownQuantities
from ..result.systematics import has_trials
from ..series.observables import is_mean
from ..series.species import NET, PROTON
from ..table.table import CountTable
from . import bins, classes, distributions, fits, scans, trials, widths
from .canvas import Drawing, Drawn, add_label, add_legend, file_stems
from .charts import Chart
from .class_axis import class_chart
from .paper import paper_figure
from .series import Results, given_series, named, shared_heading, shared_quantities
from .truth import both_over_truth

_MOST_PANELS = 6
# The name, the caption, the chart and the quantities of a figure for a paper.
_Plan = tuple[str, str, Chart, list[str]]


class Picture(NamedTuple):
    """A figure of a report, with the name of its file and its caption on the page."""

    name: str
    caption: str
    figure: Figure


def figures(
    given: Results, table: CountTable | None, species: list[str], label: str | None, models: Collection[str]
) -> Iterator[Picture]:
    """Every figure that the results allow: those for a paper and the checks of each species, and then those of P(M).

    A scan of the model has a figure of its own instead.
    """
    results = named(given)
    first = next(iter(results.values()))
    if len(results) == 1 and first.settings.get("scans_model"):
        caption = (
            f"over the truth at a fixed volume, against {first.settings['scanned']} in class {first.class_names[0]}"
        )
        for kind, stem in zip(species, file_stems(species), strict=True):
            yield Picture(
                f"over_truth_{stem}", f"{species_title(first, kind)} {caption}.", both_over_truth(first, kind, label)
            )
        return
    has_bins = any(len(of_class.low) for of_class in first.bins.values())
    by_width = widths.at_widths(first, table) if table is not None and has_bins else None
    # The factorial cumulants of protons are shown beside net protons, which have none.
    with_protons = species[:1] == [NET.name] and all(PROTON.name in each.species for each in results.values())
    every = list(dict.fromkeys([*species, PROTON.name] if with_protons else species))
    for kind, stem in zip(every, file_stems(every), strict=True):
        pictures = list(_for_a_paper(given, kind, label, models, is_wanted=kind in species))
        if kind in species:
            pictures += _checks(results, kind, label, by_width)
        if kind in species and not pictures and len(results) > 1:
            raise InputError(f"The results have no quantity in common for the species {kind}.")
        particles = " / ".join(dict.fromkeys(species_title(result, kind) for result in results.values()))
        for name, caption, figure in pictures:
            yield Picture(f"{name}_{stem}", f"{particles}: {caption}.", figure)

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


def _for_a_paper(
    given: Results, species: str, label: str | None, models: Collection[str], is_wanted: bool
) -> Iterator[Picture]:
    """The figures for a paper. A species that is not itself ``wanted`` gets only that of its factorial cumulants."""
    results = named(given)
    shown, by_class = shared_quantities([[result] for result in results.values()], species), class_chart(results)
    plans = [("factorial", "factorial cumulants by centrality class", by_class, shown.factorial)]
    if is_wanted:
        plans = [
            *_against_energy(given, species),
            ("chosen", "the chosen quantities", by_class, shown.chosen if shown.cumulants and shown.ratios else []),
            ("ratios", "ratios by centrality class", by_class, shown.ratios),
            ("cumulants", "cumulants by centrality class", by_class, shown.cumulants),
            *plans,
            *_against_scan(results, shown),
        ]
    for name, caption, chart, quantities in plans:
        if quantities:
            yield Picture(name, caption, paper_figure(chart, quantities, species, label, models).figure)


def _against_energy(given: Results, species: str) -> Iterator[_Plan]:
    every = [result for _, members in given_series(given) for result in members]
    energies = {result.settings.get("energy") for result in every}
    if len(energies) > 1 and None not in energies and scans.shared_class(every):
        chart = scans.energy_chart(given, None)
        shown = shared_quantities([[stop.result for stop in stops] for stops in chart.series.values()], species)
        quantities = shown.chosen or shown.ratios or shown.cumulants
        yield "energy", f"class {chart.centrality} against the energy", chart, quantities


def _against_scan(results: dict[str, Result], shown: ShownQuantities) -> Iterator[_Plan]:
    first = next(iter(results.values()))
    scanned = first.settings.get("scanned")
    if all(
        result.scan and result.settings["scanned"] == scanned and first.class_names[0] in result.class_names
        for result in results.values()
    ):
        chart = scans.scan_chart(results, None)
        against = f"against {scanned}" + (f" in class {chart.centrality}" if chart.centrality else "")
        yield "scan_cumulants", f"cumulants {against}", chart, shown.cumulants
        yield "scan_ratios", f"ratios {against}", chart, shown.ratios


def _checks(
    results: dict[str, Result], species: str, label: str | None, by_width: widths.WidthScan | None
) -> Iterator[Picture]:
    """The figures that teach and check, and that are not meant for a paper."""
    every, first = list(results.values()), next(iter(results.values()))
    shown = shared_quantities([[result] for result in every], species)
    cumulants, which = shown.chosen or shown.cumulants, f"class {first.class_names[0]}"
    affected = [name for name in cumulants if not is_mean(name)]
    most_wanted = (shown.chosen or [*affected[:3], *shown.ratios])[:_MOST_PANELS]

    def picture(
        name: str, caption: str, draw: Callable[..., Drawing], quantities: list[str], only: str = ""
    ) -> Iterator[Picture]:
        if quantities:
            title = "; ".join(filter(None, [shared_heading(every, species), only]))
            yield Picture(name, caption, _grid(partial(draw, species=species), quantities, label, title))

    if len(every) == 1 and {"cbwc", "full"} <= set(first.methods):
        overview = partial(classes.centrality, replace(first, chosen_methods=()))
        yield from picture(
            "overview", "CBWC beside the whole class, which is not for publication", overview, most_wanted
        )
    if all(result.diagnosis is not None for result in every):
        caption = "CBWC and the corrections to it" if len(every) == 1 else "the bias of CBWC"
        yield from picture("diagnosis", caption, partial(classes.diagnosis, results), cumulants)
    if len(every) == 1 and has_trials(first) and first.main_method in ("cbwc", "full"):
        yield from picture("trials", f"the trials in {which}", partial(trials.draw_trials, first), most_wanted, which)
    filled = [next((each for each in result.bins.values() if len(each.low)), None) for result in every]
    if all(filled) and len({result.axis for result in every}) == 1:
        in_bins = [name for name in cumulants if all(each and name in each.values[species] for each in filled)]
        caption = f"the values in each {first.axis.replace('_', ' ')} bin"
        yield from picture("per_bin", caption, partial(bins.per_bin, results), in_bins)
    if by_width is not None:
        yield from picture(
            "bin_width", "CBWC against the bin width", partial(widths.draw_widths, by_width), affected[:4]
        )


def _grid(draw: Callable[..., Drawing], quantities: list[str], label: str | None, title: str) -> Figure:
    """A figure with a panel for each quantity, and one legend for all. A shorter last row has wider panels."""
    columns = min(len(quantities), 2 if len(quantities) in (2, 4) else 3)
    rows = np.array_split(np.array(quantities), -(-len(quantities) // columns))
    figure = Figure(figsize=(max(5.2 * columns, 7), 3.9 * len(rows) + 1.1), layout="constrained")
    parts = math.lcm(*map(len, rows))
    cells = figure.add_gridspec(len(rows), parts)
    artists: dict[str, Drawn] = {}
    for number, row in enumerate(rows):
        width = parts // len(row)
        for place, quantity in enumerate(row.tolist()):
            ax = figure.add_subplot(cells[number, place * width : (place + 1) * width])
            artists |= draw(quantity, ax=ax, label=None, legend=False).artists
    add_label(figure.axes[0], label, width=42)
    names = {"\n".join(textwrap.wrap(name, 28)): artist for name, artist in artists.items()}
    add_legend(
        figure, names, title, loc="outside lower center", ncols=max(min(len(names), 1 + columns), 1), fontsize=12
    )
    return figure
