"""A quantity of one class against the window of a scan, and against the energy."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import takewhile

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from ..errors import InputError
from ..result.names import math_name
from ..result.result import Result
from .canvas import Drawing, canvas, heading
from .series import Results, draw_result, is_prediction, named, shared_species

_MOST_CLASSES = 5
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
        species: ``proton``, ``antiproton`` or ``net``. By default it is the result's main one.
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
        >>> scan(cb.analyze(table), "C1").ax.get_xlabel()
        'extra'
    """
    results = named(result)
    first = next(iter(results.values()))
    if not all(shown.scan and shown.settings["scanned"] == first.settings["scanned"] for shown in results.values()):
        raise InputError("This needs results with a scan of one option. Fill with --scan.")
    species, classes = shared_species(results, quantity, species), first.class_names
    title = heading(first, species, None)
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
        drawing.ax.set_xlabel(_WINDOWS.get(first.settings["scanned"], first.settings["scanned"]))
        drawing.ax.set_ylabel(math_name(quantity))
    return drawing


def energy(
    results: Results | Mapping[str, Sequence[Result]],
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
        results: The results, each with its energy. A dict of lists names its series.
        quantity: The quantity to draw, such as ``C2`` or ``C4/C2``.
        species: ``proton``, ``antiproton`` or ``net``. By default it is the result's main one.
        centrality: The class to draw. By default it is the most central.
        ax: The axes to draw into. By default a new figure is made.
        label: Text above the axes whose first word is bold, such as ``"STAR Preliminary"``.
        legend: Whether to add a legend.

    Returns:
        The :class:`Drawing`, with the figure, the axes and the artists.

    Example:
        >>> import cbwc_hep as cb
        >>> models = [cb.predict(cb.Model.preset(f"{gev}GeV"), energy=gev) for gev in (7.7, 39)]
        >>> list(energy({"hadron gas": models}, species="proton").artists)
        ['hadron gas']
    """
    series = _series(results)
    flat = {f"{name} {n}": member for name, members in series.items() for n, member in enumerate(members)}
    if any("energy" not in member.settings for member in flat.values()):
        raise InputError("A plot against the energy needs each result's. Analyse with --energy.")
    first, species = next(iter(flat.values())), shared_species(flat, quantity, species)
    which = centrality or first.class_names[0]
    with canvas(ax, label, legend, f"{heading(first, species, None)}; class {which}") as drawing:
        drawing.ax.set(xscale="log", xlabel=r"$\sqrt{s_\mathrm{NN}}$ (GeV)", ylabel=math_name(quantity))
        for number, (name, members) in enumerate(series.items()):
            ordered = sorted(members, key=lambda member: member.settings["energy"])
            x = np.array([member.settings["energy"] for member in ordered])
            rows = [member.get(quantity, species=species, centrality=which) for member in ordered]
            draw_result(drawing, name, number, x, rows, 0.05 * x)
        energies = sorted({member.settings["energy"] for member in flat.values()})
        ticks = [tick for n, tick in enumerate(energies) if not n or tick > 1.15 * energies[n - 1]]
        drawing.ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        drawing.ax.xaxis.set_minor_formatter(NullFormatter())
        drawing.ax.set_xlim(energies[0] / 1.3, energies[-1] * 1.3)
    return drawing


def _series(results: Results | Mapping[str, Sequence[Result]]) -> dict[str, list[Result]]:
    if isinstance(results, Mapping) and not any(isinstance(given, Result) for given in results.values()):
        return {str(name): list(named(members).values()) for name, members in results.items()}
    groups: dict[tuple[str, int], dict[str, Result]] = {}
    seen: Counter[tuple[str, float]] = Counter()
    for name, result in named(results).items():  # type: ignore[arg-type]
        kind = "model" if is_prediction(result) else result.settings.get("system", "CBWC")
        seen[kind, result.settings.get("energy", 0)] += 1
        groups.setdefault((kind, seen[kind, result.settings.get("energy", 0)]), {})[name] = result
    series: dict[str, list[Result]] = {}
    for (kind, number), members in groups.items():
        shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*members, strict=False))
        name = "".join(letters[0] for letters in shared).rstrip("0123456789._- (") or kind
        series[name if name not in series else f"{name} ({number})"] = list(members.values())
    return series
