"""Seeded toy events, streamed to a file or into a table."""

import os
import uuid
from dataclasses import replace
from typing import Any

import awkward as ak
import numpy as np

from ..disk import PathLike, check_output
from ..errors import one_of
from ..layouts.particles import TOY_COUNTS
from ..model.collisions import SourceLike, VolumesLike
from ..model.model import Model
from ..progress import progress_bar
from ..rootio.files import create_root, split_object, to_json
from ..schemas import ToyRecipe
from ..sources import toy_record
from ..table.merging import Total
from ..table.table import CountTable
from .toy import Toy


def generate(
    model: Model | None,
    path: PathLike,
    *,
    events: int,
    seed: int | None = None,
    tracks: bool = False,
    format: str = "ttree",
    volumes: VolumesLike = "gamma",
    pair_share: float = 0.0,
    proton_efficiency: float | str | None = None,
    antiproton_efficiency: float | str | None = None,
    pileup: float = 0.0,
    source: SourceLike = None,
    system: str | None = None,
    energy: float | None = None,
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
        pileup: The share of events that are two collisions.
        source: In place of a model, a count table (or its file) of nucleon-nucleon collisions, of which each event
            is a sum. Their number is Npart/2 of the ``system``, or ``volumes`` has the weight of each number.
        system, energy: The nuclei, as in ``"Au+Au"``, and √s_NN in GeV, for the volumes of a Glauber model.
    """

    one_of("format", format, ("ttree", "rntuple"))
    check_output(
        path, [split_object(os.fspath(each))[0] for each in (volumes, source) if isinstance(each, str | os.PathLike)]
    )
    toy = Toy(
        model,
        events=events,
        seed=seed,
        tracks=tracks,
        volumes=volumes,
        pair_share=pair_share,
        efficiencies={"protons": proton_efficiency, "antiprotons": antiproton_efficiency},
        pileup=pileup,
        source=source,
        system=system,
        energy=energy,
    )
    is_plain = system is None and not toy.recipe.keys() & {"source", "pileup", "energy"}
    stored = {"format": toy_record.FORMAT, "version": 1 if is_plain else toy_record.VERSION, "recipe": toy.recipe}
    text = to_json(stored | {"seed": toy.seed, "events": toy.events, "tracks": tracks, "container": format})
    # The same arguments give the same events, so they get the same UUID, and are not counted twice.
    with (
        create_root(path, uuid.uuid5(uuid.NAMESPACE_OID, text)) as directory,
        progress_bar("Generating", toy.events, progress) as advance,
    ):
        directory[toy_record.NAME] = text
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
    model: Model | None,
    *,
    events: int,
    seed: int | None = None,
    volumes: VolumesLike = "gamma",
    pair_share: float = 0.0,
    proton_efficiency: float | None = None,
    antiproton_efficiency: float | None = None,
    pileup: float = 0.0,
    source: SourceLike = None,
    system: str | None = None,
    energy: float | None = None,
    volume: bool = False,
) -> CountTable:
    """The table of the events that :func:`generate` would write, without a file.

    ``volume`` keeps the true volumes too, for the ``fixed-volume`` cross-check of :func:`diagnose`.
    """
    toy = Toy(
        model,
        events=events,
        seed=seed,
        tracks=False,
        volumes=volumes,
        pair_share=pair_share,
        efficiencies={"protons": proton_efficiency, "antiprotons": antiproton_efficiency},
        pileup=pileup,
        source=source,
        system=system,
        energy=energy,
    )
    total: Total[CountTable] = Total()
    for counts, drawn, _ in toy.blocks():
        total.add(CountTable.from_arrays(**counts, volume=drawn.astype(np.float32) if volume else None))
    table = total.table()
    recipe: ToyRecipe = {**toy.recipe, "selected_as_made": True}
    return replace(table, origin=replace(table.origin, toy=recipe, energies=(energy,) if energy else ()))
