"""A quantity of one class against the window of a scan, and against the energy."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from ..basics.errors import InputError, located
from ..result.names import math_name
from ..result.records import Row
from ..result.result import Result
from ..series.species import ANTIPROTON, NET, PROTON
from .canvas import Drawing, canvas
from .series import (
    Results,
    distinction,
    draw_baselines,
    draw_result,
    given_series,
    is_prediction,
    look_of,
    named,
    shared_heading,
    shared_species,
)

_MOST_CLASSES = 5
_ONE_FOR_UNIT_CHARGES = ("C3/C1", "C4/C2", "C5/C1", "C6/C2")
_WINDOWS = {
    "y_max": r"$y_\mathrm{max}$",
    "y_min": r"$y_\mathrm{min}$",
    "eta_max": r"$\eta_\mathrm{max}$",
    "pt_max": r"$p_\mathrm{T}^\mathrm{max}$ (GeV/$c$)",
    "pt_min": r"$p_\mathrm{T}^\mathrm{min}$ (GeV/$c$)",
}


def scan(
    result: Results,
    quantity: str = "C4/C2",
    *,
    species: str | None = None,
    centrality: str | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    legend: bool = True,
) -> Drawing:
    """Draw CBWC against the value of a scan, with the series side by side at each value.

    Args:
        result: A :class:`Result`, a list of them, or a dict of them by their names in the legend.
        quantity: The quantity to draw, such as ``C2`` or ``C4/C2``.
        species: Any species or pair of the result. By default it is the main one.
        centrality: The class to draw. By default one result shows up to five classes, and several show their first.
        ax: The axes to draw into. By default a new figure is made.
        label: Text above the axes whose first word is bold, such as ``"STAR Preliminary"``.
        legend: Whether to add a legend.

    Returns:
        The :class:`Drawing`, with the figure, the axes and the artists.

    Example:
        >>> import cbwc_hep as cb
        >>> selection = cb.Selection(protons="n + extra", define={"extra": 0}, scan={"extra": [1, 2]})
        >>> table = cb.CBWCProcessor(selection).process({"multiplicity": [5] * 4, "n": [1, 2, 3, 4]})
        >>> cb.plot.scan(cb.analyze(table), "C1").ax.get_xlabel()
        'extra'
    """
    results = named(result)
    first = next(iter(results.values()))
    if not all(shown.scan and shown.settings["scanned"] == first.settings["scanned"] for shown in results.values()):
        raise InputError("This needs results with a scan of one option. Fill with --scan.")
    species, classes = shared_species(results, quantity, species), first.class_names
    title = shared_heading(results.values(), species)
    if len(results) > 1 or centrality:
        series = {name: (shown, centrality or classes[0]) for name, shown in results.items()}
        title += f"; class {centrality or classes[0]}"
    else:
        chosen = np.unique(np.linspace(0, len(classes) - 1, _MOST_CLASSES).round().astype(int))
        series = {classes[n]: (first, classes[n]) for n in chosen}
    with canvas(ax, label, legend, title) as drawing:
        for number, (name, (shown, which)) in enumerate(series.items()):
            values = np.array(sorted(shown.scan))
            rows = [shown.scan[value].get(quantity, species=species, centrality=which) for value in values]
            step = (np.diff(values).min() if len(values) > 1 else 1) * 0.04
            draw_result(drawing, name, number, values + step * (number - (len(series) - 1) / 2), rows, 0.9 * step)
            windows = [shown.scan[value] for value in values]
            draw_baselines(drawing, name, values, list(zip(windows, rows, strict=True)), look_of(number)["color"])
        scanned = first.settings["scanned"]
        drawing.ax.set_xlabel(_WINDOWS.get(scanned, scanned), parse_math=scanned in _WINDOWS)
        drawing.ax.set_ylabel(math_name(quantity, species))
    return drawing


def energy(
    results: Results,
    quantity: str = "C4/C2",
    *,
    species: str | None = None,
    centrality: str | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    legend: bool = True,
) -> Drawing:
    """Draw the CBWC value of one class against √s_NN.

    Args:
        results: The results, each with its energy. A dict of lists names its series. Otherwise results
            are one series if their names differ only in the energy, and they have one system and one particle.
        quantity: The quantity to draw, such as ``C2`` or ``C4/C2``.
        species: Any species or pair of the result. By default it is the main one.
        centrality: The class to draw. By default it is the most central.
        ax: The axes to draw into. By default a new figure is made.
        label: Text above the axes whose first word is bold, such as ``"STAR Preliminary"``.
        legend: Whether to add a legend.

    Returns:
        The :class:`Drawing`, with the figure, the axes and the artists.

    Example:
        >>> import cbwc_hep as cb
        >>> models = [cb.predict(cb.Model.preset(f"{gev}GeV"), energy=gev) for gev in (7.7, 39)]
        >>> list(cb.plot.energy({"hadron gas": models}, species="proton").artists)
        ['hadron gas', 'Poisson baseline']
    """
    series = _series(results)
    flat = {f"{name} {n}": member for name, members in series.items() for n, member in enumerate(members)}
    if any("energy" not in member.settings for member in flat.values()):
        raise InputError("A plot against the energy needs each result's. Analyse with --energy.")
    species, which = shared_species(flat, quantity, species), centrality or shared_class(flat.values())
    if which is None:
        raise InputError("The results have no centrality class in common.")
    with canvas(ax, label, legend, f"{shared_heading(flat.values(), species)}; class {which}") as drawing:
        drawing.ax.set(xscale="log", xlabel=r"$\sqrt{s_\mathrm{NN}}$ (GeV)", ylabel=math_name(quantity, species))
        for number, (name, members) in enumerate(series.items()):
            ordered = sorted(members, key=lambda member: member.settings["energy"])
            x = np.array([member.settings["energy"] for member in ordered])
            if len(set(x)) < len(x):
                raise InputError(f"The series {name} has two results at one energy. Give them different names.")
            with located(name):
                rows = _rows_of_series(ordered, quantity, species, which)
            draw_result(drawing, name, number, x, rows, 0.05 * x)
            draw_baselines(drawing, name, x, list(zip(ordered, rows, strict=True)), look_of(number)["color"])
        if baseline := _baseline_at_one(list(flat.values()), quantity, species):
            drawing.artists[baseline] = drawing.ax.axhline(1, color="0.75", linewidth=4, zorder=1)
        energies = sorted({member.settings["energy"] for member in flat.values()})
        ticks = [tick for n, tick in enumerate(energies) if not n or tick > 1.15 * energies[n - 1]]
        drawing.ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        drawing.ax.xaxis.set_minor_formatter(NullFormatter())
        drawing.ax.set_xlim(energies[0] / 1.3, energies[-1] * 1.3)
    return drawing


def _baseline_at_one(results: Sequence[Result], quantity: str, species: str) -> str | None:
    """The name of a quantity's baseline, if that is 1 at every energy."""
    if quantity.endswith("/Skellam") or (species == NET.name and quantity in _ONE_FOR_UNIT_CHARGES):
        return "Skellam baseline"
    means = (row.value for result in results for row in result.rows if (row.species, row.quantity) == (species, "F1"))
    is_number = species in (PROTON.name, ANTIPROTON.name) or any(mean is not None for mean in means)
    return "Poisson baseline" if is_number and quantity in (*_ONE_FOR_UNIT_CHARGES, "C2/C1", "C3/C2") else None


def shared_class(results: Iterable[Result]) -> str | None:
    """The most central class that all the results have, if there is one."""
    first, *others = results
    return next((name for name in first.class_names if all(name in other.class_names for other in others)), None)


def _rows_of_series(members: Sequence[Result], quantity: str, species: str, centrality: str) -> list[Row]:
    """The row of each result. A published point may be missing at some energies, but not at all."""
    rows, failures = [], []
    for member in members:
        try:
            rows.append(member.get(quantity, species=species, centrality=centrality))
        except InputError as error:
            rows.append(Row(centrality, species, member.main_method, quantity, None))
            failures.append(error)
    if len(failures) == len(members):
        raise failures[0]
    return rows


def _series(results: Results) -> dict[str, list[Result]]:
    """The results of each line in the plot, by its name. No line joins different systems, particles or methods."""
    given = given_series(results)
    named_series = (
        {str(name) for name, value in results.items() if not isinstance(value, Result)}
        if isinstance(results, Mapping)
        else set()
    )
    every = [member for _, members in given for member in members]
    curves: dict[tuple[str, str, str, int], list[Result]] = {}
    for name, members in given:
        stem = name if name in named_series or len(members) > 1 else _without_energy(name, members[0])
        for member in members:
            kind = "model" if is_prediction(member) else member.settings.get("system", "")
            if name in named_series:  # the user has said what belongs together
                kind = ""
            # Of unnamed results at one energy, each further one begins a further series.
            repeat = 0
            while name not in named_series and any(
                other.settings.get("energy") == member.settings.get("energy")
                for other in curves.get((stem, kind, distinction(member, every), repeat), ())
            ):
                repeat += 1
            curves.setdefault((stem, kind, distinction(member, every), repeat), []).append(member)
    series = {}
    for (stem, kind, distinct, repeat), members in curves.items():
        is_ambiguous = not stem or any(other[0] == stem and other[1] != kind for other in curves)
        name = f"{stem} {kind}".strip() if is_ambiguous else stem
        series[(name or "CBWC") + distinct + (f" ({repeat + 1})" if repeat else "")] = members
    return series


def _without_energy(name: str, result: Result) -> str:
    """A name such as ``urqmd_19p6GeV`` without the number that is about the result's energy."""
    energy = result.settings.get("energy", math.nan)

    def kept(number: re.Match[str]) -> str:
        value = float(number[1].replace("p", "."))
        # People cut the energy short, or leave out its point.
        is_energy = any(abs(value / scale - energy) < 1 for scale in (1, 10, 1e-3))
        return "" if is_energy else number[0]

    return re.sub(r"(\d+(?:[.p]\d+)?)\s*(?:[GT]eV)?", kept, name, flags=re.IGNORECASE).strip("._- ()")
