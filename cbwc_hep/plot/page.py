"""All the plots of a result, as files and as one self-contained page."""

import base64
import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from ..disk import PathLike, atomic, make_directory
from ..errors import one_of
from ..result import views
from ..result.result import Result
from ..table.table import CountTable
from ..version import __version__
from . import bins, classes, distributions
from .canvas import Drawing, add_label, heading, save_figure, style

_RATIOS = ("C2/C1", "C3/C2", "C4/C2", "C2/Skellam", "C5/C1", "C6/C2")


def report(
    result: Result,
    directory: PathLike,
    *,
    table: CountTable | None = None,
    species: Sequence[str] | str = (),
    label: str | None = None,
) -> Path:
    """Write every plot as PNG and PDF, and ``index.html``, whose path is returned.

    The distributions and the scan of the bin width need the result's ``table``.
    """
    chosen = [species] if isinstance(species, str) else list(species) or [result.main_species]
    chosen = [one_of("species", each, result.species) for each in chosen]
    folder = make_directory(directory)
    pictures = []
    with style():
        for name, caption, figure in _figures(result, table, chosen, label):
            save_figure(figure, folder / f"{name}.png")
            figure.set_layout_engine(None)  # the layout is found once
            save_figure(figure, folder / f"{name}.pdf")
            pictures.append((caption, base64.b64encode((folder / f"{name}.png").read_bytes()).decode()))
    settings = {key: value for key, value in result.settings.items() if value not in (None, [], {})}
    selection = settings.pop("selection", {})
    settings.pop("maps", None)
    template = jinja2.Template(files(__package__).joinpath("page.html").read_text("utf-8"), autoescape=True)
    page = template.render(
        label=label,
        summary=[*views.summary(result), *views.diagnosis_lines(result, chosen)],
        notes=result.notes,
        pictures=pictures,
        tables=[
            (views.SPECIES_NAMES[each], each in chosen, views.html_of(views.tables(result, [each], everything=True)))
            for each in result.species
        ],
        selection=views.selection_lines(selection),
        variations=list(result.variations),
        settings={k: v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for k, v in settings.items()},
        inputs=result.inputs,
        version=__version__,
    )
    with atomic(folder / "index.html") as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
    return folder / "index.html"


def _figures(
    result: Result, table: CountTable | None, chosen: list[str], label: str | None
) -> Iterator[tuple[str, str, Figure]]:
    has_bins = any(len(each.low) for each in result.bins.values())
    scan = bins.scan(result, table) if table is not None and has_bins else None
    for species in chosen:
        quantities = list(dict.fromkeys(row.quantity for row in result.rows if row.species == species))
        cumulants = [name for name in quantities if name[0] == "C" and "/" not in name][:8]
        ratios = [name for name in _RATIOS if name in quantities]
        by_class = partial(classes.centrality, result)
        plots: list[tuple[str, str, Callable[..., Drawing], list[str]]] = [
            ("cumulants", "cumulants by centrality class", by_class, cumulants),
            ("ratios", "ratios by centrality class", by_class, ratios),
        ]
        if result.diagnosis is not None:
            plots.insert(
                0, ("diagnosis", "CBWC and the corrections to it", partial(classes.diagnosis, result), cumulants)
            )
        if has_bins:
            plots.append(("per_bin", "cumulants in each multiplicity bin", partial(bins.per_bin, result), cumulants))
        if scan is not None:
            plots.append(("bin_width", "CBWC against the bin width", partial(bins.draw_scan, scan), cumulants[1:5]))
        title = heading(result, species, result.prediction)
        for name, caption, draw, panels in plots:
            if panels:
                figure = _grid(partial(draw, species=species), panels, label, title)
                yield f"{name}_{species}", f"{views.SPECIES_NAMES[species].capitalize()}: {caption}.", figure
    if table is not None and table.has_multiplicity:
        ax = Figure(layout="constrained").subplots()
        yield (
            "multiplicity",
            "The multiplicity distribution.",
            distributions.multiplicity(table, result, ax=ax, label=label).figure,
        )
        ax = Figure(layout="constrained").subplots()
        yield ("joint", "The joint distribution, as measured.", distributions.joint(table, ax=ax, label=label).figure)


def _grid(draw: Callable[..., Drawing], quantities: list[str], label: str | None, title: str) -> Figure:
    """A panel for each quantity, and one legend."""
    columns = min(len(quantities), 2 if len(quantities) in (2, 4) else 3)
    rows = -(-len(quantities) // columns)
    figure = Figure(figsize=(max(5.2 * columns, 7), 3.9 * rows + 1.1), layout="constrained")
    artists: dict[str, Any] = {}
    for i, quantity in enumerate(quantities, 1):
        artists |= draw(quantity, ax=figure.add_subplot(rows, columns, i), label=None, legend=False).artists
    add_label(figure.axes[0], label, width=42)
    ncols = min(len(artists), 2 + columns)
    place: Any = "outside lower center"
    figure.legend(artists.values(), artists, loc=place, ncols=ncols, title=title, fontsize=12)
    return figure
