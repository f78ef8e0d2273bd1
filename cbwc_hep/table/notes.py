"""What a reader of a table's results should know about it."""

import math
from collections.abc import Iterator

import numpy as np

from ..basics.errors import listing
from ..basics.presets import preset_energy_notes
from .efficiency.options import OPTIONS
from .origin import Origin, are_same_energy, negative_tally, repeated_tally, shared_tally
from .table import CountTable

# The tallies of the pions' rapidities are whole numbers of this unit.
RAPIDITY_UNIT = 0.01
# The frame is doubted if so many pions have a mean rapidity this far from 0, where it would change the acceptance.
_FEWEST_PIONS = 20
_FAR_FROM_MIDRAPIDITY = 0.4
# A correlation counts if it is larger than this, and so many standard errors from 0.
_WEAKEST_CORRELATION = 0.05
_STANDARD_ERRORS = 5


def notes_on(table: CountTable) -> list[str]:
    return [
        *input_notes(table),
        *_counts(table),
        *_added_species(table),
        *frame_notes(table.origin.tallies),
        *_trend(table),
        *_efficiencies(table),
    ]


def input_notes(table: CountTable) -> Iterator[str]:
    origin = table.origin
    yield from origin.notes
    yield from (f"Left out {path}: {why}" for path, why in origin.skipped)
    if len({counted.is_text for counted in origin.inputs}) > 1:
        yield "The inputs mix text and ROOT files. One that was converted from another is not recognised as a repeat."
    if len(origin.datasets) > 1:
        yield f"The datasets {listing(origin.datasets)} were added. CBWCProcessor(by_dataset=True) keeps them apart."
    if origin.energies and not are_same_energy(*origin.energies):
        yield f"The inputs state different energies: {listing(f'{energy:g}' for energy in origin.energies)} GeV."


def energy_notes(origin: Origin, given: float | None) -> Iterator[str]:
    """Notes for when the energy that a user has ``given`` is not the one of the inputs, or of the toys' preset."""
    is_stated = origin.energies and not origin.tallies.get("default_energy")
    if given and is_stated and not any(are_same_energy(given, stated) for stated in origin.energies):
        stated = listing(f"{energy:g}" for energy in origin.energies)
        yield f"The inputs state √s_NN = {stated} GeV, but the {given:g} GeV of --energy is used."
    yield from preset_energy_notes((origin.toy or {}).get("model"), given or origin.energy)


def _counts(table: CountTable) -> Iterator[str]:
    tallies = table.origin.tallies
    if floored := tallies.get("floored"):
        yield f"The multiplicity was fractional in {floored:,} events, and was floored."
    if missed := tallies.get("no_collision"):
        yield f"{missed:,} events without a collision were left out. --define collided=1 keeps them."
    if unknown := tallies.get("unidentified"):
        yield f"{unknown:,} particles are of a type with no PDG id here, and have pid 0."
    if table.events and table.counts and not any(table.cells.columns[name].any() for name in table.counts):
        yield f"Every event has 0 {' and '.join(table.counts)}. Check the selection."


def means_of_added_species(table: CountTable) -> dict[str, float]:
    """The mean over all events of each species that ``count`` has added, after any correction."""
    sums = {} if table.species_sums is None else table.species_sums.sums
    return {member.name: sums[member.name].totals()[0].sum() / table.events for member in table.summed.added}


def _added_species(table: CountTable) -> Iterator[str]:
    """Notes on the species of ``count`` whose events suggest that they were not meant as they were taken."""
    if table.species_sums is None or not table.events:
        return
    tallies = table.origin.tallies
    for member in table.summed.added:
        name, sums = member.name, table.species_sums.sums[member.name]
        if not sums.centre.any() and not sums.powers[0, 1:].any():
            yield f"{name} is 0 in every event. Check the selection."
        elif member.went_negative:
            yield (
                f"{name} is negative in {tallies[negative_tally(name)]:,} events, so it is no number of particles. "
                "Its factorial cumulants, and nu_dyn, Sigma and Delta of its pairs, are left empty."
            )
        elif tallies.get(repeated_tally(name)) == table.events:
            yield (
                f"{name} was summed as a charge over the elements of a list, but within an event they never differ. "
                "If the list holds one number for the whole event, end its expression with [0]."
            )
    for first, second in table.summed.pairs:
        if first.is_number and second.is_number and tallies.get(shared_tally(*first.counts, *second.counts)):
            yield (
                f"{first.name} and {second.name} share particles, which correlates them. Even for independent "
                "particles, their nu_dyn is then not 0, nor Sigma 1."
            )


def frame_notes(tallies: dict[str, int]) -> Iterator[str]:
    """A note if the pions show that the acceptance around y = 0 is not at mid-rapidity."""
    if pions := tallies.get("pions"):
        mean, square = (tallies.get(key, 0) / pions for key in ("pion_rapidity", "pion_rapidity_squared"))
        error = math.sqrt(max(square - mean**2, 0) / pions)
        if pions >= _FEWEST_PIONS and abs(mean) > max(_FAR_FROM_MIDRAPIDITY / RAPIDITY_UNIT, _STANDARD_ERRORS * error):
            yield (
                f"The pions' mean rapidity is {mean * RAPIDITY_UNIT:+.2f}, so the acceptance around y = 0 is not at "
                "mid-rapidity. For a fixed target, give the rapidity of the centre of mass with --y-cm."
            )


def _trend(table: CountTable) -> Iterator[str]:
    """A note if the protons do not become more as the events become more central, as they should."""
    columns, counts = table.cells.columns, table.cells.counts
    if not table.has_multiplicity or not table.counts or len(counts) < 2:
        return
    first = table.counts[0]
    shares = counts / table.events
    x, y = (values - shares @ values for values in (columns["multiplicity"], np.abs(columns[first])))
    correlation = shares @ (x * y) / (math.sqrt((shares @ x**2) * (shares @ y**2)) or math.inf)
    if abs(correlation) > max(_WEAKEST_CORRELATION, _STANDARD_ERRORS / math.sqrt(table.events)):
        what = "net protons" if first == "net" else first
        if table.axis == "multiplicity" and correlation < 0:
            yield (
                f"The {what} fall as the multiplicity rises, so the classes may be reversed. "
                "If it is a centrality percentile, give it as --centrality."
            )
        elif table.axis == "impact_parameter" and correlation > 0:
            yield f"The {what} rise with the impact parameter, though its smallest values are the most central."
        elif table.axis == "centrality" and correlation > 0:
            yield f"The {what} rise with the centrality percentile, though 0% should be the most central."


def _efficiencies(table: CountTable) -> Iterator[str]:
    """Notes on particles that were lost, or may have been, and are not corrected for."""
    corrected = table.efficiencies
    if corrected and len(corrected) < len(table.counts):
        (other,) = (name for name in table.counts if OPTIONS[name] not in corrected)
        yield f"The {other} have no efficiency, and are not corrected."
    with_efficiency = (table.origin.selection or {}).get("count_efficiency", {})
    bare = [member.name for member in table.summed.added if member.name not in with_efficiency]
    if with_efficiency and not corrected:
        bare = [*table.counts, *bare]
    if bare and (with_efficiency or corrected):
        reference = table.summed.reference
        cancels = f" As a reference, {reference.name} needs none." if reference and reference.name in bare else ""
        yield f"No efficiency is given for {listing(bare, 20)}, and so no correction is made there.{cancels}"
    lost = [option for option in OPTIONS.values() if (table.origin.toy or {}).get(option) not in (None, "1")]
    if missed := [option for option in lost if option not in corrected]:
        yield f"These toys lost particles, which is not corrected here: there is no {' or '.join(missed)}."
