"""Seeded toy events, streamed to a file or into a table."""

import secrets
import uuid
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import awkward as ak
import numpy as np

from .. import limits
from ..disk import PathLike, check_output
from ..efficiency.deferred import OPTIONS, check_efficiency
from ..errors import InputError, located, one_of, whole
from ..expressions.parser import parse
from ..expressions.scope import Branches, Scope
from ..layouts.particles import TOY_COUNTS
from ..maps.one_variable import as_text, function_of
from ..model.model import Model
from ..model.predict import checked_model
from ..progress import progress_bar
from ..rootio.files import create_root, split_object, to_json
from ..sources import toy_record as record
from ..table.merging import Total
from ..table.table import CountTable
from .tracks import make_tracks
from .volumes import volume_distribution

# The events of a seed depend on this, so it stays as it is.
_BLOCK_EVENTS = 250_000
_BLOCK_TRACKS = 1_000_000


def generate(
    model: Model,
    path: PathLike,
    *,
    events: int,
    seed: int | None = None,
    tracks: bool = False,
    format: str = "ttree",
    volumes: Any = "gamma",
    pair_share: float = 0.0,
    proton_efficiency: float | str | None = None,
    antiproton_efficiency: float | str | None = None,
    progress: bool = True,
) -> int:
    """Write toy events to the tree ``events`` of a ROOT file, with their recipe. Returns the seed.

    Args:
        seed: Drawn at random if not given.
        tracks: Also write particles, whose default selection gives back the counts.
        format: ``ttree`` or ``rntuple``.
        volumes: ``gamma``, ``minimum-bias``, or a histogram or ``"file.root:name"``, scaled to mean 1.
        pair_share: The share of primordial pions that are made in pairs, which the formulas do not cover.
        proton_efficiency, antiproton_efficiency: The chance that a particle is kept: a number or, with
            ``tracks``, an expression in ``pt``. Each track stores it in the branch ``efficiency``.
    """
    one_of("format", format, ("ttree", "rntuple"))
    check_output(path, [split_object(volumes)[0]] if isinstance(volumes, str) and ":" in volumes else [])
    toy = _Toy(model, events, seed, tracks, volumes, pair_share, proton_efficiency, antiproton_efficiency)
    stored = {"format": record.FORMAT, "version": record.VERSION, "recipe": toy.recipe}
    text = to_json(stored | {"seed": toy.seed, "events": toy.events, "tracks": tracks, "container": format})
    # The same arguments give the same events, so they get the same UUID, and are not counted twice.
    with (
        create_root(path, uuid.uuid5(uuid.NAMESPACE_OID, text)) as directory,
        progress_bar("Generating", toy.events, progress) as advance,
    ):
        directory[record.NAME] = text
        tree = None
        for counts, volume, particles in toy.blocks():
            branches: dict[str, Any] = {TOY_COUNTS[name]: values.astype(np.int32) for name, values in counts.items()}
            branches["volume"] = volume.astype(np.float32)
            if format == "rntuple":
                branches |= particles
                if tree is None:
                    tree = directory.mkrntuple("events", ak.Array(branches).layout.form)
            else:
                branches |= {"particles": ak.zip(particles)} if particles else {}
                if tree is None:
                    types = {name: getattr(v, "dtype", None) or v.type.content for name, v in branches.items()}
                    tree = directory.mktree(
                        "events", types, counter_name=lambda _: "mul", field_name=lambda _, name: name
                    )
            tree.extend(branches)
            advance(len(volume))
    return toy.seed


def sample(
    model: Model,
    *,
    events: int,
    seed: int | None = None,
    volumes: Any = "gamma",
    pair_share: float = 0.0,
    proton_efficiency: float | None = None,
    antiproton_efficiency: float | None = None,
    volume: bool = False,
) -> CountTable:
    """The table of the events that :func:`generate` would write, without a file.

    ``volume`` keeps the true volumes too, for the ``fixed-volume`` cross-check of :func:`diagnose`.
    """
    toy = _Toy(model, events, seed, False, volumes, pair_share, proton_efficiency, antiproton_efficiency)
    total = Total()
    for counts, drawn, _ in toy.blocks():
        total.add(CountTable.from_arrays(**counts, volume=drawn.astype(np.float32) if volume else None))
    table = total.table()
    return replace(table, origin=replace(table.origin, toy=toy.recipe | {"selected_as_made": True}))


class _Toy:
    def __init__(
        self,
        model: Model,
        events: int,
        seed: int | None,
        tracks: bool,
        volumes: Any,
        pair_share: float,
        *efficiencies: float | str | None,
    ) -> None:
        self.model, self.tracks, self.pair_share = checked_model(model), tracks, pair_share
        self.events = whole("events", events, 1)
        self.seed = secrets.randbits(48) if seed is None else whole("seed", seed, 0)
        self.volumes = volume_distribution(volumes, model.k)
        if not isinstance(pair_share, int | float) or not 0 <= pair_share <= 1:
            raise InputError(f"pair_share must lie between 0 and 1, not {pair_share!r}.")
        self.recipe = {"model": model.to_record(), "volumes": self.volumes.name, "pair_share": float(pair_share)}
        self.efficiencies = {}
        for (name, option), given in zip(OPTIONS.items(), efficiencies, strict=True):
            self.recipe[option] = None
            if given is not None:
                with located(option):
                    self.recipe[option] = parse(as_text(given)).text
                    self.efficiencies[name] = _efficiency(option, as_text(given), tracks)

    def blocks(self) -> Iterator[tuple[dict[str, np.ndarray], np.ndarray, dict[str, ak.Array]]]:
        """Counts, volumes and particles. Counts have their own random stream, the same with or without tracks."""
        rng, detector = np.random.default_rng(self.seed).spawn(2)
        for start in range(0, self.events, _BLOCK_EVENTS):
            volume = self.volumes.draw(rng, min(_BLOCK_EVENTS, self.events - start))
            counts = self._counts(rng, volume)
            if not self.tracks:
                for name, efficiency in self.efficiencies.items():
                    counts[name] = detector.binomial(counts[name], efficiency(np.ones(1))[0])
                yield counts, volume, {}
                continue
            step = max(1, _BLOCK_TRACKS * len(volume) // max(1, int(sum(map(np.sum, counts.values())))))
            for low in range(0, len(volume), step):
                part = {name: values[low : low + step] for name, values in counts.items()}
                kept, particles = make_tracks(detector, part, self.efficiencies)
                yield kept, volume[low : low + step], particles

    def _counts(self, rng: np.random.Generator, volume: np.ndarray) -> dict[str, np.ndarray]:
        m = self.model
        if volume.max() * (m.mean_multiplicity + m.nu + m.nubar) > limits.COUNT / 4:
            raise InputError(f"The model gives counts near the limit of {limits.COUNT:,}. Raise k.")

        def poisson(mean: float) -> np.ndarray:
            return rng.poisson(mean * volume) if mean else np.zeros(len(volume), np.int64)

        decays, antidecays = poisson(m.lam), poisson(m.lambar)
        pions = poisson(m.mu * (1 - self.pair_share)) + 2 * poisson(m.mu * self.pair_share / 2)
        return {
            "multiplicity": pions + decays + antidecays,
            "protons": poisson(m.nu) + decays,
            "antiprotons": poisson(m.nubar) + antidecays,
        }


def _efficiency(option: str, text: str, tracks: bool) -> Callable[[np.ndarray], np.ndarray]:
    node = Scope(Branches(["pt"])).bind(parse(text))
    if node.columns and not tracks:
        raise InputError("An efficiency that depends on pt needs --tracks.")
    function = function_of("pt", node)

    def efficiency(pt: np.ndarray) -> np.ndarray:
        with located(option):
            return check_efficiency(function(pt), lambda at: f"at pt = {pt[at]:.4g}" if tracks else "everywhere")

    return efficiency
