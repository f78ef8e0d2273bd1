"""Seeded toy events, streamed to a file or into a table."""

import os
import uuid
from dataclasses import replace
from typing import Any

import awkward as ak
import numpy as np

from ...basics.disk import PathLike, check_output
from ...basics.errors import one_of
from ...basics.presets import preset_energy_notes
from ...basics.progress import progress_bar, tell
from ...reading import toy_record
from ...reading.layouts.particles import TOY_COUNTS
from ...rootio.files import create_root, split_object, to_json
from ...rootio.replacing import OutputKind, check_replaceable
from ...schemas import ToyRecipe
from ...table.merging import Total
from ...table.table import CountTable
from ..model import Model
from ..predict import with_shares
from ..sum_of_collisions import SourceLike, VolumesLike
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
    baryon_share: float | None = None,
    antibaryon_share: float | None = None,
    forward: float | None = None,
    progress: bool = True,
    force: bool = False,
) -> int:
    """Write toy events to the tree ``events`` of a ROOT file, together with the recipe that made them.

    Args:
        model: The :class:`Model`, or None if a ``source`` takes its place.
        path: The file to write.
        events: The number of events.
        seed: The random seed. It is drawn at random if it is not given.
        tracks: Also write particles, for which the default selection gives back the counts.
        format: ``ttree`` or ``rntuple``.
        volumes: ``gamma``, ``minimum-bias``, or a histogram or its ``"file.root:name"``, which is scaled to mean 1.
            With ``source`` it has the weight of each number of collisions.
        pair_share: The share of the primordial pions that are made in pairs, which the formulas do not cover.
        proton_efficiency: The chance that a proton is kept. It is a number or, with ``tracks``, an expression in
            ``pt``. Each track stores it in the branch ``efficiency``.
        antiproton_efficiency: The same for antiprotons.
        pileup: The share of events that are two collisions.
        source: In place of a model, a count table (or its file) of nucleon-nucleon collisions, of which each event
            is a sum. Their number is Npart/2 of the ``system``, or comes from ``volumes``.
        system: The nuclei, such as ``"Au+Au"``, whose Glauber model gives the volumes.
        energy: √s_NN in GeV, which a system needs.
        baryon_share: Replaces that of the model, whose baryons are then conserved.
        antibaryon_share: Replaces that of the model.
        forward: Also write two forward multiplicities, ``east`` and ``west``, which have this mean. At a fixed volume
            they are Poisson numbers, and independent of all else.
        progress: Show a bar in a terminal or a notebook.
        force: Also replace a ROOT file that holds no toy events.

    Returns:
        The seed, with which the same events can be made again.

    Example:
        >>> import cbwc_hep as cb
        >>> cb.generate(cb.Model.preset("39GeV"), "toy.root", events=1000, seed=7)
        7
    """

    one_of("format", format, ("ttree", "rntuple"))
    check_output(
        path, [split_object(os.fspath(given))[0] for given in (volumes, source) if isinstance(given, str | os.PathLike)]
    )
    check_replaceable(path, OutputKind("toy file", toy_record.NAME, ("events",)), force)
    toy = Toy(
        with_shares(model, baryon_share, antibaryon_share),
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
        forward=forward,
    )
    for note in preset_energy_notes(toy.recipe["model"], energy):
        tell(note)
    stored = {"format": toy_record.FORMAT, "version": toy_record.version_for(toy.recipe, system), "recipe": toy.recipe}
    text = to_json(stored | {"seed": toy.seed, "events": toy.events, "tracks": tracks, "container": format})
    # The same arguments give the same events, so they get the same UUID, and are not counted twice.
    with (
        create_root(path, uuid.uuid5(uuid.NAMESPACE_OID, text)) as directory,
        progress_bar("Generating", toy.events, progress) as advance,
    ):
        directory[toy_record.NAME] = text
        tree = None
        for counts, volume, particles in toy.blocks():
            branches: dict[str, Any] = {
                TOY_COUNTS.get(name, name): values.astype(np.int32) for name, values in counts.items()
            }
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
    baryon_share: float | None = None,
    antibaryon_share: float | None = None,
    volume: bool = False,
) -> CountTable:
    """Count the events that :func:`generate` would write, without writing a file.

    Args:
        model: The :class:`Model`, or None if a ``source`` takes its place.
        events: The number of events.
        seed: The random seed. It is drawn at random if it is not given.
        volumes: The distribution of the volume, as for :func:`generate`.
        pair_share: The share of the primordial pions that are made in pairs.
        proton_efficiency: The chance that a proton is kept.
        antiproton_efficiency: The chance that an antiproton is kept.
        pileup: The share of events that are two collisions.
        source: In place of a model, a count table (or its file) of single collisions, of which each event is a sum.
        system: The nuclei, such as ``"Au+Au"``, whose Glauber model gives the volumes.
        energy: √s_NN in GeV, which a system needs.
        baryon_share: Replaces that of the model, whose baryons are then conserved.
        antibaryon_share: Replaces that of the model.
        volume: Keep the true volumes too, for the cross-checks of :func:`diagnose`.

    Returns:
        The :class:`CountTable` of the events.

    Example:
        >>> import cbwc_hep as cb
        >>> cb.sample(cb.Model.preset("39GeV"), events=1000, seed=7).counts
        ['protons', 'antiprotons']
    """
    toy = Toy(
        with_shares(model, baryon_share, antibaryon_share),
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
    total = Total()
    for counts, drawn, _ in toy.blocks():
        total.add(CountTable.from_arrays(**counts, volume=drawn.astype(np.float32) if volume else None))
    table = total.table()
    recipe: ToyRecipe = {**toy.recipe, "selected_as_made": True}
    return replace(table, origin=replace(table.origin, toy=recipe, energies=(energy,) if energy else ()))
