"""A toy's checked options, its recipe, and its events in blocks: collisions, pile-up, tracks and losses."""

import secrets
from collections.abc import Callable, Iterator, Mapping

import awkward as ak
import numpy as np

from ...basics import limits
from ...basics.errors import InputError, located, number, whole
from ...expressions.maps.one_variable import function_of
from ...expressions.parser import as_text, parse
from ...expressions.scope import Branches, Scope
from ...multiplicity.glauber.nuclei import System
from ...reading.layouts.particles import TOY_FORWARD
from ...schemas import ToyRecipe
from ...table.efficiency.options import OPTIONS, check_efficiency
from ..model import Model
from ..predict import chosen_model
from ..sum_of_collisions import SourceLike, VolumesLike
from .drawing import Counts, ModelCollisions, SourceCollisions
from .tracks import make_tracks

# The events of a seed depend on this, so it stays as it is.
_BLOCK_EVENTS = 250_000
_BLOCK_TRACKS = 1_000_000
_FORWARD_LIMITS = 0.01, 100_000


class Toy:
    def __init__(
        self,
        model: object,
        *,
        events: int,
        seed: int | None,
        tracks: bool,
        volumes: VolumesLike,
        pair_share: float,
        efficiencies: Mapping[str, float | str | None],
        pileup: float,
        source: SourceLike,
        system: str | None,
        energy: float | None,
        forward: float | None = None,
    ) -> None:
        """The arguments are those of :func:`generate`. ``efficiencies`` has that of ``protons`` and ``antiprotons``."""
        self.tracks = tracks
        self.events = whole("events", events, 1)
        self.seed = secrets.randbits(48) if seed is None else whole("seed", seed, 0)
        self.pileup = number("pileup", pileup, 0, limits.PILEUP)
        pair_share = number("pair_share", pair_share, 0, 1)
        energy = number("energy", energy, 1.8) if energy else None
        if isinstance(volumes, str) and volumes == "gamma":
            volumes = None
        chosen = chosen_model(model, source, volumes, system, energy)
        self.collisions: ModelCollisions | SourceCollisions
        if isinstance(chosen, Model):
            nuclei = System.named(system, energy) if system else None
            self.collisions = ModelCollisions(chosen, volumes, nuclei, pair_share)
        elif pair_share:
            raise InputError(
                "pair_share changes the model's pions, and the collisions of the option source have their own."
            )
        else:
            self.collisions = SourceCollisions(chosen)

        self.efficiencies, texts = {}, {}
        for count, given in efficiencies.items():
            if given is not None:
                with located(OPTIONS[count]):
                    texts[count] = parse(as_text(given)).text
                    self.efficiencies[count] = _efficiency(OPTIONS[count], as_text(given), tracks)
        self.recipe: ToyRecipe = {
            **self.collisions.recipe,
            "pair_share": pair_share,
            "proton_efficiency": texts.get("protons"),
            "antiproton_efficiency": texts.get("antiprotons"),
        }
        if self.pileup:
            self.recipe["pileup"] = self.pileup
        if energy:
            self.recipe["energy"] = energy
        if forward is not None:
            self.recipe["forward"] = number("forward", forward, *_FORWARD_LIMITS)

    def _forward_counts(self, rng: np.random.Generator, volume: np.ndarray) -> dict[str, np.ndarray]:
        """The two forward multiplicities, if they are wanted. They depend on nothing but the volume."""
        if "forward" not in self.recipe:
            return {}
        means = self.recipe["forward"] * volume / self.collisions.mean_volume
        return dict(zip(TOY_FORWARD, rng.poisson(means[:, np.newaxis], (len(volume), 2)).T, strict=True))

    def blocks(self) -> Iterator[tuple[Counts, np.ndarray, dict[str, ak.Array]]]:
        """The counts, volumes and particles of the events, a block at a time.

        The collisions have a random stream of their own, so they are the same whatever pile-up or losses are added.
        """
        rng, detector, piling, forward = np.random.default_rng(self.seed).spawn(4)
        for start in range(0, self.events, _BLOCK_EVENTS):
            counts, volume = self.collisions.draw(rng, min(_BLOCK_EVENTS, self.events - start))
            if self.pileup and len(double := np.flatnonzero(piling.random(len(volume)) < self.pileup)):
                second, second_volume = self.collisions.draw(piling, len(double))
                volume[double] += second_volume
                for name, values in second.items():
                    counts[name][double] += values
            if not self.tracks:
                for name, efficiency in self.efficiencies.items():
                    counts[name] = detector.binomial(counts[name], efficiency(np.ones(1))[0])
                yield counts | self._forward_counts(forward, volume), volume, {}
                continue
            step = max(1, _BLOCK_TRACKS * len(volume) // max(1, int(sum(map(np.sum, counts.values())))))
            for low in range(0, len(volume), step):
                part = {name: values[low : low + step] for name, values in counts.items()}
                kept, particles = make_tracks(detector, part, self.efficiencies)
                volumes = volume[low : low + step]
                yield kept | self._forward_counts(forward, volumes), volumes, particles


def _efficiency(option: str, text: str, tracks: bool) -> Callable[[np.ndarray], np.ndarray]:
    """The chance to keep a particle, as a function of its pt that checks its own values."""
    node = Scope(Branches(["pt"])).bind(parse(text))
    if node.columns and not tracks:
        raise InputError("An efficiency that depends on pt needs --tracks.")
    function = function_of("pt", node)

    def efficiency(pt: np.ndarray) -> np.ndarray:
        with located(option):
            return check_efficiency(function(pt), lambda at: f"at pt = {pt[at]:.4g}" if tracks else "everywhere")

    return efficiency
