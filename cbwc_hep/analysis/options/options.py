"""The declarations of the analysis options.

To add one, add a field to :class:`Options`, and its keyword to the functions that ``taken_by`` names.
"""

import inspect
import textwrap
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, TypeVar, cast

from ...basics import limits
from ...basics.axes import CENTRALITY, MULTIPLICITY, EventAxis
from ...basics.errors import InputError, suggestion, whole
from ...schemas import Settings
from . import checks
from .declaration import ANALYSES, Declaration

if TYPE_CHECKING:
    from ...expressions.maps.map import Map

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., object])

_CLASSES, _STATISTICS, _CORRECTIONS, _GLAUBER = "Classes and bins", "Statistics", "Corrections", "The Glauber model"
_WITH_PREDICT = (*ANALYSES, "predict")
_WITH_CENTRALITY = (*ANALYSES, "centrality")
_ALL = (*ANALYSES, "predict", "centrality")


def _option(default: Value, declaration: Declaration) -> Value:
    return field(default=default, metadata={"declaration": declaration})


@dataclass(frozen=True, kw_only=True)
class Options:
    """The checked options of one analysis."""

    order: int = _option(
        4,
        Declaration(
            "The highest cumulant.",
            checks.whole_number(1, limits.MODEL_ORDER),
            _CLASSES,
            "integer",
            taken_by=_WITH_PREDICT,
            recorded="always",
        ),
    )
    edges: list[float] | None = _option(
        None,
        Declaration(
            "The lowest multiplicity of each centrality class. For an impact parameter, the ends of the classes in fm.",
            checks.class_edges,
            _CLASSES,
            "numbers",
            taken_by=_ALL,
            recorded="always",
        ),
    )
    percentiles: list[float] | None = _option(
        None,
        Declaration(
            "Classes by their share of the events, such as 0, 5, 10. Together with edges, these only name the classes.",
            checks.class_percentiles,
            _CLASSES,
            "numbers",
            taken_by=_ALL,
            recorded="always",
        ),
    )
    npart: list[float] | None = _option(
        None,
        Declaration(
            "The mean number of participants of each class, from the most central. It replaces that of a Glauber fit.",
            checks.participants_of_classes,
            _CLASSES,
            "numbers",
            taken_by=_ALL,
        ),
    )
    bin_width: float = _option(
        1,
        Declaration(
            "The width of the multiplicity bins. For a centrality it is in percent, and for b in fm.",
            checks.width_of_bins,
            _CLASSES,
            "number",
            "NUMBER",
            taken_by=_WITH_PREDICT,
            recorded="always",
        ),
    )
    ratios: str = _option(
        "of-averages",
        Declaration(
            "of-averages divides the CBWC cumulants, and per-bin averages each bin's own ratio.",
            checks.word("of-averages", "per-bin"),
            _CLASSES,
            ("of-averages", "per-bin"),
            taken_by=_WITH_PREDICT,
            recorded="always",
        ),
    )

    min_events: int | None = _option(
        None,
        Declaration(
            "Leave bins with fewer events out of CBWC. By default sparse bins are joined instead.",
            checks.whole_number(1),
            _STATISTICS,
            "integer",
            recorded="always",
        ),
    )
    estimator: str = _option(
        "kstat",
        Declaration(
            "kstat is unbiased. moments is the plug-in estimator, whose bias grows with the number of bins.",
            checks.word("kstat", "moments"),
            _STATISTICS,
            ("kstat", "moments"),
            recorded="always",
        ),
    )
    errors: str = _option(
        "delta",
        Declaration(
            "How statistical errors are found. subsamples needs a table that was filled with them. With pile-up, "
            "bootstrap takes the place of delta.",
            checks.word("delta", "bootstrap", "subsamples"),
            _STATISTICS,
            ("delta", "bootstrap", "subsamples"),
            recorded="always",
        ),
    )
    resamples: int = _option(
        400,
        Declaration(
            "The number of bootstrap resamples. A diagnosis takes 200 by default.",
            checks.whole_number(2, limits.RESAMPLES),
            _STATISTICS,
            "integer",
            recorded="always",
        ),
    )
    seed: int = _option(
        0, Declaration("The seed of the bootstrap.", checks.whole_number(0), _STATISTICS, "integer", recorded="always")
    )
    systematics: str | dict[str, str] = _option(
        "barlow",
        Declaration(
            "barlow counts a variation only if it passes Barlow's test, rms counts every one, and max takes each "
            "source's largest shift. A source can have its own rule, as in rms,dca=barlow.",
            checks.systematics_rules,
            _STATISTICS,
            metavar="[SOURCE=]RULE,...",
            recorded="never",
        ),
    )

    weights: str | None = _option(
        None,
        Declaration(
            "An expression in the multiplicity that gives each event a weight. It replaces one that the table's "
            "selection had. Any other weight belongs to the selection.",
            checks.expression,
            None,
            taken_by=("analyze", "diagnose", "centrality"),
            recorded="never",
        ),
    )
    proton_efficiency: float | str | None = _option(
        None,
        Declaration(
            "A number, or an expression in the multiplicity. It replaces one that the table's selection had.",
            checks.expression,
            None,
            recorded="never",
        ),
    )
    antiproton_efficiency: float | str | None = _option(
        None, Declaration("The same for antiprotons.", checks.expression, None, recorded="never")
    )
    map: "dict[str, Map] | None" = _option(
        None,
        Declaration(
            'Histograms, graphs or functions, or their "file.root:path", by the names that expressions call them.',
            checks.stored_functions,
            None,
            recorded="never",
            taken_by=_WITH_CENTRALITY,
        ),
    )

    pileup: float | str | None = _option(
        None,
        Declaration(
            "The share of events that are two collisions, or fit to find it from the tail of P(M).",
            checks.pileup_fraction,
            _CORRECTIONS,
            "fraction or fit",
            "FRACTION|fit",
            taken_by=_WITH_CENTRALITY,
        ),
    )

    system: str | None = _option(
        None,
        Declaration(
            "The nuclei of a Glauber model, such as Au+Au. It needs the energy.",
            checks.collision_system,
            _GLAUBER,
            metavar="A+B",
            taken_by=_ALL,
        ),
    )
    energy: float | None = _option(
        None,
        Declaration(
            "sqrt(s_NN) in GeV. Without a system it is only recorded, for plots.",
            checks.real_number(1.8),
            _GLAUBER,
            "number",
            "GEV",
            taken_by=_ALL,
        ),
    )
    fit_min: int = _option(
        0,
        Declaration(
            "The multiplicity from which P(M) is fitted, above the trigger's losses. 0 leaves it to the fit.",
            checks.whole_number(0),
            _GLAUBER,
            "integer",
            taken_by=_WITH_CENTRALITY,
        ),
    )
    fit_max: int | None = _option(
        None,
        Declaration(
            "The multiplicity at which the Glauber fit stops. By default the top 0.1% of events are left out.",
            checks.whole_number(1),
            _GLAUBER,
            "integer",
            taken_by=_WITH_CENTRALITY,
        ),
    )

    baryon_share: float | list[float] | str | None = _option(
        None,
        Declaration(
            "The share of all the collision's baryons that are counted protons, for the canonical baseline. "
            "Give one, or one for each class from the most central, or npart to take each class's Npart as its "
            "net baryon number.",
            checks.shares_or_npart,
            "Baryon conservation",
            "shares",
            "P[,...]|npart",
            taken_by=("analyze", "diagnose"),
        ),
    )
    antibaryon_share: float | list[float] | None = _option(
        None,
        Declaration(
            "The same for antibaryons and antiprotons. By default it is the baryon share.",
            checks.shares,
            "Baryon conservation",
            "shares",
            "P[,...]",
            taken_by=("analyze", "diagnose"),
        ),
    )

    omega: float | None = _option(
        None,
        Declaration(
            "The multiplicity's variance over its mean at a fixed volume. By default it comes from the Glauber fit, "
            "the table's volumes or a toy's record.",
            checks.real_number(0.3, 50),
            "The diagnosis",
            "number",
            taken_by=("diagnose",),
        ),
    )
    centrality_free: bool = _option(
        False,
        Declaration(
            "Also fit P(N) over all events, for the method centrality-free. P(V) is that of the true volumes, or of "
            "the Glauber model.",
            checks.switch,
            "The diagnosis",
            "switch",
            taken_by=("diagnose",),
        ),
    )
    particle: str | None = _option(
        None,
        Declaration(
            "What to call the counted particle, such as kaon or charge.", checks.particle_name, "Output", metavar="NAME"
        ),
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if value is not None or option.default is not None:
                object.__setattr__(self, option.name, DECLARATIONS[option.name].check(option.name, value))

        self._check_together()

    def _check_together(self) -> None:
        """Refuse options that are each valid, but do not fit each other."""
        if self.edges is not None and self.percentiles is not None:
            needed = len([percentile for percentile in self.percentiles if percentile > 0])
            if len(self.edges) != needed:
                raise InputError(
                    "percentiles name the classes of the edges, so each but 0 needs one: "
                    f"{needed}, not {len(self.edges)}."
                )
        if self.antibaryon_share is not None and self.baryon_share is None:
            raise InputError("antibaryon_share needs baryon_share too.")
        if self.fit_max is not None and self.fit_max <= self.fit_min:
            raise InputError(f"fit_max must lie above fit_min, but they are {self.fit_max} and {self.fit_min}.")
        if self.system is not None and self.energy is not None:
            from ...multiplicity.glauber.nuclei import System  # loads NumPy

            System.named(self.system, self.energy)

    @classmethod
    def of(cls, function: str, keywords: Mapping[str, Any]) -> "Options":
        """The checked options among the ``keywords`` that the public ``function`` of this name was called with.

        A function passes its ``locals()`` before it has made any other variable, so that no keyword can be forgotten
        on the way.
        """
        taken = {name for name, declaration in DECLARATIONS.items() if function in declaration.taken_by}
        given = {name: value for name, value in keywords.items() if name in taken}
        if "order" in given and function != "predict":  # only the model's formulas go beyond the data's limit
            whole("order", given["order"], 2 if function == "diagnose" else 1, limits.ORDER)
        options = cls(**given)
        if function in ("predict", "centrality"):
            options.check_on(MULTIPLICITY)
        return options

    def to_settings(self, function: str) -> Settings:
        """The options that the result of a ``function`` records under their own names."""
        settings = {}
        for name, declaration in DECLARATIONS.items():
            value = getattr(self, name)
            is_recorded = declaration.recorded == "always" or (declaration.recorded == "if given" and bool(value))
            if is_recorded and function in declaration.taken_by:
                settings[name] = value
        return cast(Settings, settings)

    @property
    def maps(self) -> "dict[str, Map]":
        return self.map or {}

    @property
    def efficiencies(self) -> dict[str, float | str | None]:
        """The efficiency of each count."""
        return {"protons": self.proton_efficiency, "antiprotons": self.antiproton_efficiency}

    @property
    def fewest_events(self) -> int:
        """How many events a bin needs to be kept. A k-statistic of order n takes at least n."""
        if self.min_events is None:
            return 0
        return max(self.min_events, self.order if self.estimator == "kstat" else 1)

    def check_on(self, axis: EventAxis) -> None:
        """Refuse a bin width or classes that do not fit the steps in which a table holds this axis."""
        axis.in_steps("bin_width", self.bin_width)
        if axis is CENTRALITY:
            if self.edges is not None:
                raise InputError("edges are multiplicities. With a centrality, give percentiles.")
            for percentile in self.percentiles or ():
                axis.in_steps("a percentile", percentile)
        self.edges_on(axis)

    def check_volumes_are_known(self, has_true_volumes: bool) -> None:
        """Refuse to fit P(N) without any P(V)."""
        if self.centrality_free and self.system is None and not has_true_volumes:
            raise InputError(
                "centrality_free needs the distribution of the volume. Give --system and --energy for the Glauber "
                "model's, or a simulation's --volume."
            )

    def edges_on(self, axis: EventAxis) -> list[int] | None:
        """The edges, in the whole steps that a table holds along an axis."""
        return None if self.edges is None else [axis.in_steps("each edge", edge) for edge in self.edges]

    def rule_of(self, sources: Collection[str]) -> str | dict[str, str]:
        """The rule of the systematic uncertainties, for all these ``sources`` or for each."""
        if isinstance(self.systematics, str):
            return self.systematics
        for source in self.systematics.keys() - {"", *sources}:
            raise InputError(f"systematics: there is no source {source!r}. {suggestion(source, sources)}")
        return {source: self.systematics.get(source, self.systematics.get("", "barlow")) for source in sources}


DECLARATIONS: dict[str, Declaration] = {option.name: option.metadata["declaration"] for option in fields(Options)}


def with_documented_options(function: Function) -> Function:
    """Replace the line ``{options}`` of a docstring by the help of each option that it does not explain itself."""
    text = inspect.cleandoc(function.__doc__ or "")
    lines = []
    for name in inspect.signature(function).parameters:
        if name in DECLARATIONS and f"\n    {name}: " not in text:
            line = f"{name}: {DECLARATIONS[name].help}"
            lines += textwrap.wrap(line, 116, initial_indent=" " * 4, subsequent_indent=" " * 8)
    function.__doc__ = text.replace("    {options}", "\n".join(lines))
    return function
