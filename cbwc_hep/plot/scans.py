"""A quantity of one class against the window of a scan, and against the energy."""

import math
import re
from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from ..basics.errors import InputError, located
from ..result.result import Result
from .canvas import Drawing, canvas
from .charts import Chart, Stop, draw_chart
from .series import Results, distinction, given_series, is_prediction, named, shared_heading, shared_species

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
    """Draw CBWC against the value of a scan, with a series for each class or each result.

    Args:
        result: A :class:`Result`, a list of them, or a dict of them by their names in the legend.
        quantity: The quantity to draw, such as ``C2`` or ``C4/C2``.
        species: Any species or pair of the result. By default it is the main one.
        centrality: The class to draw. By default one result shows all its classes, and several show their first.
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
    return _drawn(
        scan_chart(results, centrality), quantity, shared_species(results, quantity, species), ax, label, legend
    )


def scan_chart(results: Mapping[str, Result], centrality: str | None) -> Chart:
    """A series for each class of one result, or for one class of each result."""
    first = next(iter(results.values()))
    if not all(shown.scan and shown.settings["scanned"] == first.settings["scanned"] for shown in results.values()):
        raise InputError("This needs results with a scan of one option. Fill with --scan.")
    which = centrality or first.class_names[0]
    if len(results) > 1 or centrality or len(first.class_names) == 1:
        members = {
            name if len(results) > 1 else "": (shown, shown.class_named(which)) for name, shown in results.items()
        }
    else:
        members, which = {name: (first, name) for name in first.class_names}, ""
    series = {
        name: [Stop(value, shown.scan[value], of_class) for value in sorted(shown.scan)]
        for name, (shown, of_class) in members.items()
    }
    values, scanned = np.unique([stop.x for stops in series.values() for stop in stops]), first.settings["scanned"]
    room = min(np.diff(values).min(), np.ptp(values) / 8) if len(values) > 1 else 0.1

    def label_axis(ax: Axes) -> None:
        ax.set_xlim(values[0] - room, values[-1] + room)
        ax.set_xlabel(_WINDOWS.get(scanned, scanned), parse_math=scanned in _WINDOWS)

    return Chart(series, lambda x: np.full(len(x), room), label_axis, which)


def _drawn(chart: Chart, quantity: str, species: str, ax: Axes | None, label: str | None, legend: bool) -> Drawing:
    title = shared_heading(chart.results, species) + (f"; class {chart.centrality}" if chart.centrality else "")
    with canvas(ax, label, legend, title) as drawing:
        draw_chart(drawing, chart, quantity, species)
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
    chart = energy_chart(results, centrality)
    return _drawn(chart, quantity, shared_species(named(results), quantity, species), ax, label, legend)


def energy_chart(results: Results, centrality: str | None) -> Chart:
    """A series for each set of results that belong together, with a point of one class at each energy."""
    members = _series(results)
    every = [result for each in members.values() for result in each]
    if any("energy" not in result.settings for result in every):
        raise InputError("A plot against the energy needs each result's. Analyse with --energy.")
    which = centrality or shared_class(every)
    if which is None:
        raise InputError("The results have no centrality class in common.")
    series = {}
    for name, of_series in members.items():
        with located(name):
            next((result for result in of_series if which in result.class_names), of_series[0]).class_named(which)
        series[name] = sorted(
            (Stop(each.settings["energy"], each, which) for each in of_series), key=lambda stop: stop.x
        )
        if len({stop.x for stop in series[name]}) < len(of_series):
            raise InputError(f"The series {name} has two results at one energy. Give them different names.")
    energies = sorted({result.settings["energy"] for result in every})
    decades = math.log10(energies[-1] / energies[0]) + 0.2

    def label_axis(ax: Axes) -> None:
        ticks = energies[:1]
        for tick in energies:  # An energy gets a label if that has room.
            ticks += [tick] if math.log10(tick / ticks[-1]) > decades / 9 else []
        ax.set(xscale="log", xlabel=r"$\sqrt{s_\mathrm{NN}}$ (GeV)")
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.xaxis.set_minor_formatter(NullFormatter())
        ax.set_xlim(energies[0] / 10 ** (decades / 12), energies[-1] * 10 ** (decades / 12))

    return Chart(series, lambda x: x * decades / 4, label_axis, which)


def shared_class(results: Iterable[Result]) -> str | None:
    """The most central class that all the results have, if there is one."""
    first, *others = results
    return next((name for name in first.class_names if all(name in other.class_names for other in others)), None)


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
