"""What to count in each event."""

import builtins
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, cast

import numpy as np

from ...basics import limits
from ...basics.axes import AXES, check_is_percentile, class_edge
from ...basics.errors import InputError, listing, located, mapping, named, number, suggestion, whole
from ...expressions.maps.loading import load_lists, load_maps
from ...expressions.parser import as_text, parse
from ...series.species import PROTON_COUNTS
from ...table.efficiency.options import OPTIONS, check_efficiency
from ...table.origin import TRIALS
from ...table.values import check_counts
from .species_options import by_species, check_species, checked_pairs, checked_reference
from .trials import Changes, trials_of

ACCEPTANCE = {"pt_min": 0.4, "pt_max": 2.0, "y_max": 0.5, "eta_max": 1.0}
WINDOW = (*ACCEPTANCE, "y_min")
# These expressions are the same for all variations.
_FIXED = ("volume", "event_id", "subsample")
EXPRESSIONS = (*AXES, *PROTON_COUNTS, "cut", "weights", *OPTIONS.values(), *_FIXED)
_TABLES = ("define", "map", "list", "count", "count_efficiency")
_VARIABLE = (*(name for name in EXPRESSIONS if name not in _FIXED), *_TABLES, *WINDOW, "y_cm", "edges")
_SPECIES_OPTIONS = ("count", "count_efficiency", "correlate", "reference")
_ADDED_AFTER_0_3 = (
    *_SPECIES_OPTIONS,
    "impact_parameter",
    "participants",
    "weights",
    "subsample",
    "subsamples",
    "trials",
)
_NEEDING_EVENTS = (
    *("cut", "tree", "volume", "define", "variations", "y_cm", "event_id", "join"),
    *("impact_parameter", "participants", "subsamples", "trials"),
    *WINDOW,
    *_SPECIES_OPTIONS,
)


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Expressions for the counts of each event, and where to find the events.

    A per-track condition, such as ``"pid == 2212 and 0.4 < pt < 2"``, is counted in each event. What is
    not given has a default: the usual acceptance for a file with particle ids and momenta, and
    otherwise the branches ``multiplicity``, ``n_protons`` and ``n_antiprotons``. Naming any of
    ``protons``, ``antiprotons`` and ``net`` turns off the defaults of the others. Expressions can use the limits of
    the acceptance, such as ``y_max``, by their names.

    Args:
        multiplicity: What CBWC bins in. A fractional value is floored.
        centrality: A percentile for each event, in place of ``multiplicity``.
        impact_parameter: A simulation's b in fm, likewise. Its smallest values are the most central.
        participants: A simulation's Npart, likewise.
        protons: The number of protons, or a condition on tracks.
        antiprotons: The same for antiprotons.
        net: The net-proton number, for files that hold nothing else.
        count: ``{name: expression}``, for further species. Each is a whole number for the event, a condition on
            tracks, or a whole number for each track, which is summed.
        correlate: Pairs of species, such as ``[("B", "S")]``, whose joint cumulants are wanted.
        reference: A species against which all others get strongly intensive cumulants, the method ``intensive``. At a
            fixed volume it must be independent of them and of the multiplicity.
        cut: A condition that an event must meet.
        weights: A weight for each event. One in the multiplicity alone waits for the analysis, and can be replaced
            there.
        subsample: A whole number for each event, such as ``run % 20``, which names its subsample.
        subsamples: In its place, the number of subsamples to which the events are dealt at random.
        define: Names for expressions.
        tree: A tree's name or path, or a pattern such as ``"DF_*/O2udcollision"``.
        event_id: For a tree with one particle a row, what the rows of an event have in common.
        join: Other trees, as ``"TREE"`` (row by row) or ``"TREE:INDEX"`` (tracks, with their event's row).
        histogram: A histogram to read in place of a tree. The counts then name its axes: x, y or z.
        proton_efficiency: A number, or an expression in ``multiplicity`` or in the track's variables.
        antiproton_efficiency: The same for antiprotons.
        count_efficiency: ``{name: efficiency}``, the same for the species of ``count``. It is applied in the fill.
        map: Histograms, graphs and functions (or ``"file.root:path"``) that expressions can call by name.
        list: Whole numbers (or their text files), for ``run not in name``.
        volume: A simulation's true volume, for :func:`diagnose`.
        pt_min: The lowest pT of the default acceptance for (anti)protons, by default 0.4 GeV/c.
        pt_max: The highest, by default 2 GeV/c.
        y_min: The lowest rapidity of that acceptance, by default −``y_max``.
        y_max: The highest, by default 0.5.
        eta_max: The largest absolute η of the pions and kaons in the default multiplicity, by default 1.
        y_cm: Take y and η in the frame that has this rapidity.
        every_entry: Take each entry as one final event, whatever its time step, weight or number.
        variations: ``{source: {label: {option: value}}}``, for systematic uncertainties.
        trials: Fill so many combinations of the variations, each with one choice from every source, in their place.
        scan: ``{name: values}``, for one acceptance option or definition that is also filled at each value.

    Example:
        >>> import cbwc_hep as cb
        >>> both = {"protons": "abs(pid) == 2212"}
        >>> selection = cb.Selection(protons="pid == 2212", variations={"sign": {"both": both}})
        >>> table = cb.CBWCProcessor(selection).process({"multiplicity": [80], "pid": [[2212, -2212, 211]]})
        >>> table.to_columns()["protons"].tolist(), table.variations["sign/both"].to_columns()["protons"].tolist()
        ([1], [2])
    """

    multiplicity: str | None = None
    centrality: str | None = None
    impact_parameter: str | None = None
    participants: str | None = None
    protons: str | None = None
    antiprotons: str | None = None
    net: str | None = None
    count: Mapping[str, str] = field(default_factory=dict)
    correlate: Sequence[Sequence[str]] = ()
    reference: str | None = None
    cut: str | None = None
    weights: str | None = None
    subsample: str | None = None
    subsamples: int | None = None
    define: Mapping[str, str | float] = field(default_factory=dict)
    tree: str | None = None
    event_id: str | None = None
    join: Sequence[str] = ()
    histogram: str | None = None
    proton_efficiency: float | str | None = None
    antiproton_efficiency: float | str | None = None
    count_efficiency: Mapping[str, float | str] = field(default_factory=dict)
    map: Mapping[str, Any] = field(default_factory=dict)
    list: Mapping[str, Any] = field(default_factory=dict)
    volume: str | None = None
    pt_min: float | None = None
    pt_max: float | None = None
    y_min: float | None = None
    y_max: float | None = None
    eta_max: float | None = None
    y_cm: float | None = None
    every_entry: bool = False
    variations: Mapping[str, Mapping[str, Mapping[str, Any]]] = field(default_factory=dict)
    trials: int | None = None
    scan: Mapping[str, Iterable[float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        def put(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        for name in EXPRESSIONS:
            if (given := getattr(self, name)) is not None:
                put(name, _expression(name, given, is_efficiency=name in OPTIONS.values()))
        for option in ("count", "count_efficiency"):
            entries = by_species(option, getattr(self, option)).items()
            put(option, {n: _expression(f"{option} {n}", v, is_efficiency=option != "count") for n, v in entries})
        check_species(dict(self.count), self.count_efficiency)
        put("correlate", checked_pairs(self.correlate, self.count, self.given_counts or ("protons", "antiprotons")))
        counts = self.given_counts or (("protons",) if self.count else None)
        put("reference", checked_reference(self.reference, self.count, counts))
        put("define", {n: _expression(f"the definition of {n}", v) for n, v in named("define", self.define).items()})
        put("map", load_maps(self.map))
        put("list", load_lists(self.list))
        put("join", _joins(self.join))
        put("scan", checked_scan(self.scan))
        for name, most in (("subsamples", limits.SUBSAMPLES), ("trials", limits.TRIALS)):
            if getattr(self, name) is not None:
                put(name, whole(name, getattr(self, name), 2, most))
        self._check()
        changes = self._changes_by_variation()
        put("_edges", {name: changed.get("edges") for name, changed in changes.items()})
        put("_varied", {name: self._changed(name, changed) for name, changed in changes.items()})
        put("_windows", dict(self._scanned()))

    def _check(self) -> None:
        if self.given_counts:
            check_counts([*self.given_counts])
        if len(axes := [name for name in AXES if getattr(self, name) is not None]) > 1:
            raise InputError(f"Give {AXES[axes[0]].in_words} or {AXES[axes[1]].in_words}, not both.")
        if self.centrality is not None:
            check_is_percentile(self.centrality)
        if self.subsample is not None and self.subsamples is not None:
            raise InputError("subsample names the subsamples, and subsamples draws them. Give only one of the two.")
        if shared := self.map.keys() & self.list.keys():
            raise InputError(f"{listing(sorted(shared))} is the name of both a map and a list.")
        if self.y_cm is not None:
            number("y_cm", self.y_cm, -20, 20)
        window = self.acceptance
        for name, value in window.items():
            if name in ("y_min", "y_max"):
                number(name, value)
            else:
                number(name, value, 0)
        lowest_y = window.get("y_min", -window["y_max"])
        if window["pt_min"] >= window["pt_max"] or lowest_y >= window["y_max"] or not window["eta_max"]:
            raise InputError(f"The acceptance is empty: {listing(f'{k} = {v:g}' for k, v in window.items())}.")
        for name in (*_NEEDING_EVENTS, "scan"):
            if self.histogram is not None and getattr(self, name) not in (None, {}, ()):
                raise InputError(f"{name} needs events, and cannot be applied to a histogram.")

    @property
    def axis(self) -> str:
        """The option that gives what the events are binned in."""
        return next((name for name in AXES if getattr(self, name) is not None), "multiplicity")

    @property
    def given_counts(self) -> dict[str, str]:
        """The expressions that the user gave for ``protons``, ``antiprotons`` or ``net``."""
        return {name: getattr(self, name) for name in PROTON_COUNTS if getattr(self, name) is not None}

    @property
    def given_efficiencies(self) -> dict[str, str]:
        """The efficiencies that the user gave for protons and antiprotons, by the name of their count."""
        return {name: getattr(self, option) for name, option in OPTIONS.items() if getattr(self, option) is not None}

    @property
    def acceptance(self) -> dict[str, float]:
        """The limits of the default acceptance, with the user's changes."""
        return ACCEPTANCE | {name: getattr(self, name) for name in WINDOW if getattr(self, name) is not None}

    @property
    def limits_by_name(self) -> dict[str, float]:
        """Every limit of the acceptance, as expressions see it."""
        window = {name: float(value) for name, value in self.acceptance.items()}
        return {"y_min": -window["y_max"]} | window

    @property
    def files(self) -> builtins.list[str]:
        """The files that the maps and lists were read from."""
        parts = (self, *self.varied.values())
        return [stored.path for part in parts for stored in (*part.map.values(), *part.list.values()) if stored.path]

    @property
    def varied(self) -> dict[str, "Selection"]:
        """The selection of each variation, by ``source/label``."""
        return cast(dict[str, Selection], self.__dict__["_varied"])

    @property
    def windows(self) -> dict[float, "Selection"]:
        """The selection at each value of the scan."""
        return cast(dict[float, Selection], self.__dict__["_windows"])

    def edges_of(self, variation: str) -> builtins.list[float] | None:
        """The class edges that a variation has for itself."""
        return cast(dict[str, list[float] | None], self.__dict__["_edges"])[variation]

    def _changes_by_variation(self) -> dict[str, Changes]:
        """What each variation changes, or with ``trials`` each of those."""
        loaded: dict[str, dict[str, Changes]] = {}
        for source, labels in mapping("variations", self.variations).items():
            for label, given in mapping(f"variations.{source}", labels).items():
                with located(f"variation {source}/{label}"):
                    loaded.setdefault(source, {})[label] = changes = _changes(source, given)
                    for name in changes.get("count", {}).keys() - self.count.keys():
                        raise InputError(f"The default selection has no count {name!r}. {suggestion(name, self.count)}")
        object.__setattr__(self, "variations", loaded)  # so that a scan does not read their maps again
        if self.trials is not None:
            loaded = {TRIALS: trials_of(loaded, self.trials)}
        return {f"{source}/{label}": changes for source, labels in loaded.items() for label, changes in labels.items()}

    def _changed(self, name: str, changes: Changes) -> "Selection":
        """The selection of the variation with this ``name``. A trial needs no subsamples, since it has no errors."""
        options = {key: value for key, value in changes.items() if key != "edges"}
        options |= {key: {**getattr(self, key), **changes.get(key, {})} for key in _TABLES}
        if self.trials is not None:
            options |= {"subsample": None, "subsamples": None}
        with located(f"variation {name}"):
            return replace(self, **options, volume=None, variations={}, trials=None, scan={})

    def _scanned(self) -> Iterator[tuple[float, "Selection"]]:
        for name, values in self.scan.items():
            for source, labels in self.variations.items():
                if any(
                    name in (changes if name in WINDOW else changes.get("define", ())) for changes in labels.values()
                ):
                    raise InputError(f"{name} is scanned, so the variations of {source} cannot set it too.")
            for value in values:
                change: dict[str, Any] = {name: value} if name in WINDOW else {"define": {**self.define, name: value}}
                with located(f"scan {name}={value:g}"):
                    yield value, replace(self, **change, scan={})

    def to_record(self) -> dict[str, Any]:
        """The options that are set, as JSON, with a digest for each map and list."""
        record = {option.name: getattr(self, option.name) for option in fields(self)}
        record |= {name: {key: stored.digest for key, stored in record[name].items()} for name in ("map", "list")}
        record |= {name: float(record[name]) for name in (*WINDOW, "y_cm") if record[name] is not None}
        record["join"], record["correlate"] = [*self.join], [[*pair] for pair in self.correlate]
        # Without these, the record is the one that the checkpoints of earlier releases have.
        record = {name: value for name, value in record.items() if value or name not in _ADDED_AFTER_0_3}
        record["variations"] = {
            name: varied.to_record() | {"edges": self.edges_of(name)} for name, varied in self.varied.items()
        }
        return record


@dataclass(frozen=True, kw_only=True)
class SelectionByRun(Selection):
    """The selection of ``qa``, which also counts the events ``by`` a whole number, such as their run."""

    by: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "by", _expression("by", self.by))
        if self.histogram is not None:
            raise InputError("qa needs events, and a histogram does not tell their runs.")
        super().__post_init__()


def checked_selection(selection: Selection | None) -> Selection:
    if selection is not None and not isinstance(selection, Selection):
        raise InputError(f"Expected a Selection, not {selection!r}.")
    return selection or Selection()


def _expression(name: str, given: object, *, is_efficiency: bool = False) -> str:
    with located(name):
        node = parse(as_text(given))
        if is_efficiency and node.op == "number":
            check_efficiency(np.array([node.value]), lambda _: "everywhere")
    return as_text(given)


def _joins(given: object) -> tuple[str, ...]:
    joins = tuple(given or ()) if isinstance(given, Iterable | None) and not isinstance(given, str) else (given,)
    if not all(isinstance(join, str) and join.strip(": ") for join in joins):
        raise InputError(f"join must be TREE or TREE:INDEX, or a list of them, not {given!r}.")
    return tuple(":".join(part.strip() for part in join.split(":")) for join in joins)


def checked_scan(given: object) -> dict[str, list[float]]:
    """The one name of a scan, if it has any, with its values."""
    scan = {name.replace("-", "_"): values for name, values in mapping("scan", given).items()}
    if len(scan) > 1:
        raise InputError(f"A scan is of one option or definition, not of {listing(scan)}.")
    for name, values in named("scan", scan).items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"scan {name}: expected a list of numbers, not {values!r}.")
        scan[name] = [number(f"A value of the scan of {name}", value) for value in values]
        if not 0 < len(set(scan[name])) == len(scan[name]) <= limits.SCAN_VALUES:
            raise InputError(f"scan {name}: give from 1 to {limits.SCAN_VALUES} different values.")
    return scan


def _changes(source: str, given: object) -> Changes:
    """The checked options that one variation of a ``source`` changes, with its maps and lists loaded."""
    if "/" in source:
        raise InputError("The name of a source cannot hold a slash.")
    if not isinstance(given, Mapping) or not given:
        raise InputError('A variation is a table in a source: variations.vz.tight = {cut = "…"}.')
    changes = {key.replace("-", "_"): value for key, value in given.items()}
    for key in changes:
        if key not in _VARIABLE:
            raise InputError(f"{key!r} cannot be varied. {suggestion(key, _VARIABLE)}")
    named("define", changes.get("define"))
    if (edges := changes.get("edges")) is not None:
        if isinstance(edges, str) or not isinstance(edges, Iterable):
            raise InputError(f"edges must be a list of numbers, not {edges!r}.")
        changes["edges"] = sorted(map(class_edge, edges))
    changes |= {key: by_species(key, changes[key]) for key in ("count", "count_efficiency") if key in changes}
    return changes | {
        key: load(changes[key]) for key, load in (("map", load_maps), ("list", load_lists)) if key in changes
    }
