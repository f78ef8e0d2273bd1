"""The options that analyze, compare, diagnose and predict share. :func:`analyze` describes them."""

import inspect
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from .. import limits
from ..efficiency.options import OPTIONS
from ..errors import InputError, located, number, one_of, whole
from ..expressions.parser import as_text, parse
from ..glauber.nuclei import System
from ..maps.loading import load_maps
from ..maps.map import Map
from ..result.systematics import RULES
from ..table.values import STEPS_PER_PERCENT


@dataclass(frozen=True)
class Binning:
    """Which classes, which bins, which order and which ratios: all that a prediction needs too."""

    order: int
    edges: list[int] | None
    percentiles: list[float] | None
    bin_width: float
    ratios: str

    @classmethod
    def checked(cls, given: Mapping[str, Any], orders: tuple[int, int] = (1, limits.ORDER)) -> "Binning":
        """From the keywords of these names."""
        order, edges, percentiles, width, ratios = (given[each.name] for each in fields(cls))
        if edges is not None:
            edges = [whole("An edge", edge, 0, limits.COUNT) for edge in _distinct("edges", edges, 1)]
        if percentiles is not None:
            percentiles = [float(p) for p in _distinct("percentiles", percentiles, 2)]
            if not all(0 <= p <= 100 for p in percentiles):
                raise InputError(f"percentiles must lie between 0 and 100, not {percentiles}.")
        if edges is not None and percentiles is not None:
            needed = len(percentiles) - (percentiles[0] == 0)
            if len(edges) != needed:
                raise InputError(
                    f"percentiles name the classes of the edges, so each but 0 needs one: {needed}, not {len(edges)}."
                )
        width = number("bin_width", width, 1 / STEPS_PER_PERCENT)
        ratios = one_of("ratios", ratios, ("of-averages", "per-bin"))
        return cls(
            whole("order", order, *orders), edges, percentiles, int(width) if width.is_integer() else width, ratios
        )

    def steps(self, axis: str) -> int:
        """The bin width, in the whole numbers that a table holds."""
        return (
            whole("bin_width", self.bin_width, 1) if axis == "multiplicity" else in_steps("bin_width", self.bin_width)
        )


def in_steps(name: str, percent: float) -> int:
    steps = percent * STEPS_PER_PERCENT
    if abs(steps - round(steps)) > 1e-6:
        raise InputError(f"With a centrality, {name} must be a multiple of {1 / STEPS_PER_PERCENT}%, not {percent:g}.")
    return round(steps)


def _distinct(name: str, values: Any, least: int) -> list[Any]:
    values = list(values) if isinstance(values, Iterable) else [values]
    if not all(isinstance(value, numbers.Real) for value in values):
        raise InputError(f"{name} must be a list of numbers.")
    if not least <= len(values) <= limits.CLASSES:
        raise InputError(f"{name} needs from {least} to {limits.CLASSES} values, not {len(values)}.")
    if len(set(values)) < len(values):
        raise InputError(f"{name} holds a value twice: {', '.join(f'{value:g}' for value in values)}.")
    return sorted(values)


@dataclass(frozen=True)
class Statistics:
    """The estimator and its errors."""

    min_events: int | None
    estimator: str
    errors: str
    resamples: int
    seed: int

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Statistics":
        errors = one_of("errors", given["errors"], ("delta", "bootstrap"))
        return cls(
            None if given["min_events"] is None else whole("min_events", given["min_events"], 1),
            one_of("estimator", given["estimator"], ("kstat", "moments")),
            # Pile-up ties every multiplicity to every other, and to the fit of its fraction.
            "bootstrap" if given["pileup"] else errors,
            whole("resamples", given["resamples"], 2, limits.RESAMPLES),
            whole("seed", given["seed"], 0),
        )

    def fewest_events(self, order: int) -> int:
        """The least that a bin needs to be kept: a k-statistic of order n takes n events."""
        return 0 if self.min_events is None else max(self.min_events, order if self.estimator == "kstat" else 1)


@dataclass(frozen=True)
class Options:
    binning: Binning
    statistics: Statistics
    weights: str | None
    efficiencies: dict[str, Any]
    maps: dict[str, Map]
    pileup: float | str | None
    system: str | None
    energy: float | None
    fit_min: int
    systematics: str
    particle: str | None
    omega: float | None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Options":
        """From the keywords of :func:`analyze` or, if they include ``omega``, of :func:`diagnose`."""
        pileup, system, energy, particle = (given[name] for name in ("pileup", "system", "energy", "particle"))
        if pileup is not None and pileup != "fit":
            pileup = number("pileup, unless it is fit,", pileup, 0, limits.PILEUP)
        if energy is not None:
            energy = number("energy", energy, 1.8)
        if system is not None:  # the energy may yet come from the table
            system = System.named(system, 200 if energy is None else energy).name
        if particle is not None and not (isinstance(particle, str) and particle.strip()):
            raise InputError(f"particle must be a name, such as kaon, not {particle!r}.")
        with located("weights"):
            weights = None if given["weights"] is None else as_text(given["weights"])
            parse(weights or "1")
        return cls(
            Binning.checked(given, (2 if "omega" in given else 1, limits.ORDER)),
            Statistics.checked(given),
            weights,
            {name: given[option] for name, option in OPTIONS.items()},
            load_maps(given["map"]),
            pileup or None,
            system,
            energy,
            whole("fit_min", given["fit_min"], 0),
            one_of("systematics", given["systematics"], RULES),
            particle and " ".join(particle.split()),
            None if given.get("omega") is None else number("omega", given["omega"], 0.3, 50),
        )


def check_keywords(analysis: Callable[..., Any], keywords: Mapping[str, Any]) -> None:
    """Refuse bad keywords of :func:`analyze` or :func:`diagnose` now, before any events are read."""
    defaults = {name: each.default for name, each in inspect.signature(analysis).parameters.items()}
    Options.checked(defaults | dict(keywords))
