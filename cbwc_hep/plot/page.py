"""All the plots of one or several results, as files and as one self-contained page."""

import base64
import json
from collections.abc import Iterable, Sequence
from importlib.resources import files
from pathlib import Path

import jinja2

from ..basics.disk import PathLike, make_directory, write_text
from ..basics.errors import InputError
from ..basics.formatting import Table, html_of
from ..basics.progress import with_progress
from ..basics.version import __version__
from ..result.class_table import class_view
from ..result.forms import views
from ..result.names import species_name, species_title
from ..result.result import Result
from ..table.table import CountTable
from ..table.views import selection_lines
from .canvas import save_figure, style
from .figures import figures
from .freezing import freeze
from .series import Results, known_models, named, shared_species, with_choice

# Tables of numbers that only a program would read.
_UNLISTED_SETTINGS = ("selection", "maps", "model", "toy", "tallies")


def report(
    result: Results,
    directory: PathLike,
    *,
    table: CountTable | None = None,
    species: Sequence[str] | str = (),
    label: str | None = None,
    quantities: Iterable[str] | None = None,
    methods: Iterable[str] | None = None,
    models: Iterable[str] = (),
) -> Path:
    """Write every plot of a result as PNG and PDF, and one self-contained page with the numbers, notes and plots.

    Args:
        result: A :class:`Result`, a list of them, or a dict of them by name. Several are overlaid.
        directory: The folder to write.
        table: The result's :class:`CountTable`, which the distributions and the scan of the bin width need.
        species: The species and pairs to show. By default they are the main one, and all that the selection added.
        label: Text above each plot whose first word is bold, such as ``"STAR Preliminary"``.
        quantities: The quantities to show, in this order. By default they are those that suit each species.
        methods: The methods to show. By default the figures for a paper have CBWC and the baselines.
        models: The names of series or methods that are models, and so are drawn as bands.

    Returns:
        The path of the page.

    Example:
        >>> import cbwc_hep as cb
        >>> cb.plot.report(cb.predict(cb.Model.preset("figure1"), order=1), "plots").name
        'index.html'
    """
    result = with_choice(result, quantities, methods)
    results, models = named(result), known_models(result, models)
    if table is not None and len(results) > 1:
        raise InputError("A table belongs to one result, not to several.")
    first = next(iter(results.values()))
    if len(results) > 1 and not all(shown.rows for shown in results.values()):
        raise InputError("A result that has only centrality classes cannot be overlaid. Draw it alone.")
    chosen = [species] if isinstance(species, str) else list(species)
    if not chosen and first.rows:
        added = [name for name in first.shown_species[1:] if all(name in shown.species for shown in results.values())]
        chosen = list(dict.fromkeys([shared_species(results, None, None), *added]))
    for shown in results.values():
        chosen = list(dict.fromkeys(map(shown.species_named, chosen)))
    folder = make_directory(directory)
    pictures = []
    with style():
        for name, caption, figure in with_progress(figures(result, table, chosen, label, models), "Drawing"):
            freeze(figure)
            save_figure(figure, folder / f"{name}.png")
            save_figure(figure, folder / f"{name}.pdf")
            pictures.append((caption, base64.b64encode((folder / f"{name}.png").read_bytes()).decode()))
    particles = dict.fromkeys(species_name(shown, kind) for shown in results.values() for kind in chosen[:1])
    template = jinja2.Template(files(__package__).joinpath("page.html").read_text("utf-8"), autoescape=True)
    page = template.render(
        title=label or (f"Cumulants of {' and '.join(particles)}" if chosen else "Centrality classes"),
        sections=[_section(name if len(results) > 1 else None, shown, chosen) for name, shown in results.items()],
        pictures=pictures,
        version=__version__,
    )
    write_text(folder / "index.html", page)
    return folder / "index.html"


def _section(name: str | None, result: Result, species: list[str]) -> dict[str, object]:
    """What the page says of one result. ``numbers`` and ``details`` are HTML, and all else is text."""
    details = {species_title(result, kind): views.long_tables(result, kind, everything=True) for kind in result.species}
    if result.variations:
        details = {
            "Systematic uncertainties": [
                t for kind in species for t in views.systematics_tables(result, kind, long=True)
            ]
        } | details
    settings = {k: v for k, v in result.settings.items() if v not in (None, [], {}) and k not in _UNLISTED_SETTINGS}
    numbers: list[str | Table] = [table for kind in species for table in views.summary_tables(result, kind)]
    return {
        "name": name,
        "heading": views.heading_lines(result),
        "numbers": html_of(numbers or class_view(result)),
        "verdicts": views.diagnosis_lines(result, species if species != result.shown_species else ())
        if result.rows
        else [],
        "notes": result.notes,
        "details": {title: html_of(tables) for title, tables in details.items()},
        "selection": selection_lines(result.settings.get("selection", {}), whole=True),
        "settings": {k: v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for k, v in settings.items()},
        "inputs": result.inputs,
    }
