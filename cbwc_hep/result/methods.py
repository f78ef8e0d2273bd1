"""The methods: the ways in which a result can state a cumulant. Each is declared here, once.

The terminal, the page, the plots, LaTeX, HEPData and the systematic uncertainties all work from these declarations.
docs/contributing.md shows how to add one.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Flag, auto
from typing import Literal, NamedTuple


class Shown(Flag):
    """Where a method appears. The long view and the JSON, CSV and ROOT files always hold every method."""

    ONLY_IN_FILES = 0
    SUMMARY = auto()  # as a table of its own in the terminal and at the top of the page
    PUBLICATION = auto()  # in LaTeX and HEPData
    FIGURE = auto()  # in the figures for a paper
    CENTRALITY_PLOT = auto()  # in the overview
    DIAGNOSIS_PLOT = auto()
    EVERYWHERE = SUMMARY | PUBLICATION | FIGURE | CENTRALITY_PLOT | DIAGNOSIS_PLOT


class Mark(NamedTuple):
    """How a method is drawn, in matplotlib's spellings. The markers differ, so that a grey print tells them apart."""

    colour: str
    marker: str
    is_filled: bool
    line_style: str | tuple[int, tuple[int, ...]]


@dataclass(frozen=True)
class Method:
    """The declaration of one method.

    Attributes:
        name: What stands in the field ``method`` of its rows.
        label: What legends and captions call it.
        description: The end of the sentence "These are the cumulants, …".
        mark: Its colour, marker and line.
        shown: The outputs that show it.
        systematics: ``varied`` if it is computed anew for each variation of the selection, ``inherited`` if it takes
            over the variations' uncertainty of ``cbwc``, and ``none`` if the variations say nothing about it.
        is_baseline: Whether it is an expectation, which is drawn as a level across each class and not as a point.
        estimates_truth: Whether ``compare`` holds it against the model's ``true``, having no formula of its own for it.
        needs: The sentence for a user who asks for the method where a result lacks it.
        added_by: The function whose results gain this method. ``diagnose`` also has all that ``analyze`` adds.
        computed_by: The ``module:function`` that takes a ``Study`` and returns the method's rows, or None where the
            method does not apply. It is named and not imported, so that reading a result loads none of that code.
    """

    name: str
    label: str
    description: str
    mark: Mark
    shown: Shown = Shown.ONLY_IN_FILES
    systematics: Literal["varied", "inherited", "none"] = "none"
    is_baseline: bool = False
    estimates_truth: bool = False
    needs: str = ""
    added_by: Literal["analyze", "diagnose"] | None = None
    computed_by: str | None = None


METHODS = [
    Method(
        name="cbwc",
        label="CBWC",
        description="with the centrality bin width correction",
        mark=Mark("#004488", "o", True, "-"),
        shown=Shown.EVERYWHERE,
        systematics="varied",
    ),
    Method(
        name="full",
        label="full",
        description="without the centrality bin width correction",
        mark=Mark("#D55E00", "s", False, "--"),
        shown=Shown.CENTRALITY_PLOT | Shown.DIAGNOSIS_PLOT,
        systematics="varied",
    ),
    Method(
        name="true",
        label="true",
        description="of the model at a fixed volume",
        mark=Mark("#000000", "_", True, ":"),
    ),
    Method(
        name="canonical",
        label="canonical baseline",
        description="as they would be at a fixed volume with conserved baryons and the measured yields",
        mark=Mark("#E69F00", "P", True, "-"),
        shown=Shown.EVERYWHERE,
        systematics="varied",
        is_baseline=True,
        needs="canonical needs --baryon-share.",
        added_by="analyze",
        computed_by="cbwc_hep.methods.canonical:canonical_rows",
    ),
    Method(
        name="intensive",
        label="intensive",
        description="as strongly intensive cumulants, in which a reference takes out the volume fluctuations",
        mark=Mark("#CC3311", "<", True, "-"),
        shown=Shown.EVERYWHERE,
        systematics="varied",
        estimates_truth=True,
        needs="intensive needs --reference.",
        added_by="analyze",
        computed_by="cbwc_hep.methods.intensive:intensive_rows",
    ),
    Method(
        name="bias",
        label="bias",
        description="as the estimated bias of the centrality bin width correction",
        mark=Mark("#882255", "x", True, ":"),
        added_by="diagnose",
        computed_by="cbwc_hep.methods.bias.diagnosis:bias_rows",
    ),
    Method(
        name="corrected",
        label="corrected",
        description="corrected for the estimated bias of the centrality bin width correction, which is model-dependent",
        mark=Mark("#009E73", "D", True, "-."),
        shown=Shown.PUBLICATION | Shown.DIAGNOSIS_PLOT,
        systematics="inherited",
        added_by="diagnose",
        computed_by="cbwc_hep.methods.bias.diagnosis:corrected_rows",
    ),
    Method(
        name="vfc",
        label="vfc",
        description="of each whole class, with its volume fluctuations subtracted by formula",
        mark=Mark("#56B4E9", "X", True, "--"),
        shown=Shown.PUBLICATION | Shown.DIAGNOSIS_PLOT,
        added_by="diagnose",
        computed_by="cbwc_hep.methods.vfc:vfc_rows",
    ),
    Method(
        name="multiplicity-moments",
        label="multiplicity-moments",
        description="without the volume fluctuations that the multiplicity's factorial cumulants show",
        mark=Mark("#AA4499", "^", False, "--"),
        shown=Shown.DIAGNOSIS_PLOT,
        added_by="diagnose",
        computed_by="cbwc_hep.methods.multiplicity_moments:multiplicity_moments_rows",
    ),
    Method(
        name="centrality-free",
        label="centrality-free",
        description="at each class's mean volume, from a fit of the distribution over all events",
        mark=Mark("#999933", ">", False, "-."),
        shown=Shown.SUMMARY | Shown.PUBLICATION | Shown.DIAGNOSIS_PLOT,
        needs="centrality-free needs diagnose --centrality-free.",
        added_by="diagnose",
        computed_by="cbwc_hep.methods.centrality_free:centrality_free_rows",
    ),
    Method(
        name="fixed-volume",
        label="fixed-volume",
        description="at each true volume of the simulation, averaged over the volumes of the class",
        mark=Mark("#000000", "v", True, ":"),
        shown=Shown.DIAGNOSIS_PLOT,
        added_by="diagnose",
        computed_by="cbwc_hep.methods.fixed_volume:fixed_volume_rows",
    ),
]


def method_named(name: str) -> Method:
    """The declaration of a method. A name that a user typed into a CSV file gets a plain one."""
    for method in METHODS:
        if method.name == name:
            return method
    return Method(name, name, name, Mark("#777777", "p", True, "-"), Shown.EVERYWHERE)


def formula_for(name: str) -> str:
    """The method of a prediction that a measured method is compared with."""
    return "true" if method_named(name).estimates_truth else name


def methods_shown(names: Iterable[str], place: Shown) -> list[Method]:
    """Those of the named methods that an output shows, in the order of their declarations."""
    order = {method.name: number for number, method in enumerate(METHODS)}
    methods = [method_named(name) for name in sorted(names, key=lambda name: order.get(name, len(order)))]
    return [method for method in methods if place in method.shown]
