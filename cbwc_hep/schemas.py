"""The records that results, tables and toy files store, as types.

They are plain dicts, so ``result.glauber["omega"]["value"]`` works, and they are saved as JSON just as they are.
"""

from typing import Any, Literal, NotRequired, TypedDict

# A JSON object whose keys depend on the user's options or on another program's format.
Json = dict[str, Any]
# What a column of a result can hold.
Cell = str | float | None


class ValueWithError(TypedDict):
    value: float
    error: float


class OptionalValue(TypedDict):
    """A value and its error, each None where it is undefined."""

    value: float | None
    error: float | None


class InputRecord(TypedDict):
    """One tree or histogram that was read, with the ``[start, stop]`` of each range of its entries."""

    path: str
    uuid: str
    name: str
    ranges: list[list[int]]


class SkippedFile(TypedDict):
    path: str
    reason: str


class ToyRecipe(TypedDict, total=False):
    """What fixes the distribution of toy events. They have a ``model``, or as ``source`` a table of collisions."""

    model: Json | None
    source: Json
    volumes: str
    pair_share: float
    proton_efficiency: str | None
    antiproton_efficiency: str | None
    pileup: float
    energy: float
    forward: float  # the mean of each forward multiplicity
    selected_as_made: bool  # whether the table's selection gives back the counts that were drawn
    in_forward_bins: bool  # whether it then takes a forward multiplicity for the multiplicity


class Settings(TypedDict, total=False):
    """How a result was made. The options have the meanings that :func:`analyze` describes."""

    order: int
    edges: list[float] | None
    percentiles: list[float] | None
    bin_width: float
    ratios: str
    min_events: int | None
    estimator: str
    errors: str
    resamples: int
    seed: int
    systematics: str | dict[str, str]  # the rule of all sources or of each, or the word trials
    weights: str | None
    pileup: float | str
    system: str
    energy: float
    fit_min: int
    fit_max: int
    npart: list[float]
    omega: float
    centrality_free: bool
    baryon_share: float | list[float] | str
    antibaryon_share: float | list[float]
    particle: str

    selection: Json  # the expression of each option of the selection, and a digest of each map and list
    maps: dict[str, Json]  # the contents of the maps that the weights and the efficiencies call
    scanned: str  # the option or definition that the scan runs over
    scans_model: bool  # whether that is a parameter of the model
    step: float  # in which `centrality` counted the axis of a histogram, if that is not 1
    events: int  # in the table
    events_outside: int  # of those, in no class
    entries: str  # a sentence that accounts for every entry that was read
    tallies: dict[str, int]  # the numbers behind that sentence
    skipped_files: list[SkippedFile]
    toy: ToyRecipe | None

    model: Json  # the parameters of a prediction
    model_text: str
    preset: str  # the name of the preset that has these parameters, if one has


class GlauberCurve(TypedDict):
    """The measured and the fitted events between each two ``edges`` of the multiplicity."""

    edges: list[float]
    data: list[float]
    model: list[float]


class GlauberRecord(TypedDict):
    """The Glauber fit of P(M). If it is ``poor``, the classes were made without it."""

    system: str
    cross_section: float  # of two nucleons, in mb
    fit_min: float
    fit_max: NotRequired[float]  # results of format 2 have no upper end of the fit, and no saturation
    saturation: NotRequired[ValueWithError]
    omega: ValueWithError
    trigger_efficiency: ValueWithError
    mu: ValueWithError
    x: ValueWithError
    chi2: float
    ndf: int
    poor: bool
    curve: GlauberCurve
    summary: str


class PileupCurve(TypedDict):
    """All events, and the double collisions among them, between each two ``edges`` of the multiplicity."""

    edges: list[float]
    data: list[float]
    doubles: list[float]


class PileupFraction(TypedDict):
    value: float
    error: float | None  # None if the fraction was given


class PileupRecord(TypedDict):
    """The pile-up that was subtracted."""

    fraction: PileupFraction
    fit_min: float | None  # where the tail that fixed the fraction begins
    singles_end: float  # the first multiplicity without single collisions
    curve: PileupCurve
    summary: str


class BiasPercent(TypedDict):
    """A bias in percent ``of`` the corrected value or of the baseline. An unknown ω lets it lie within ``range``."""

    value: float
    error: float
    systematic: float
    range: list[float]
    of: Literal["corrected", "baseline"]


class Verdict(TypedDict, total=False):
    """What the diagnosis says of one class and species. Where it can say nothing, ``text`` tells why."""

    centrality: str
    species: str
    text: str
    finding: str  # the text without its advice
    bias_percent: dict[str, BiasPercent]
    omega_sensitivity_percent: float | None  # how far the bias of C2 moves if ω changes by 1


class GoodnessRecord(TypedDict):
    chi2: float
    ndf: int
    p_value: float


class OmegaRecord(TypedDict):
    """The ω of a diagnosis. If it has no ``source``, it may lie anywhere from ``lowest`` to ``highest``."""

    value: float
    error: float
    source: str | None
    lowest: NotRequired[float]
    highest: float | None


class DiagnosisRecord(TypedDict):
    """The fit and the verdicts of a diagnosis. With a ``refusal`` there are no verdicts."""

    refusal: str | None
    verdicts: list[Verdict]
    parameters: dict[str, dict[str, OptionalValue]]  # by count, and then by symbol
    goodness: dict[str, GoodnessRecord]
    fit_summary: list[str]
    withheld: NotRequired[dict[str, str]]  # why a species has no verdict, though others have
    omega: NotRequired[OmegaRecord]
    assumptions: str
