"""Centrality classes from the multiplicity distribution alone."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..basics import limits
from ..basics.errors import located
from ..counting.selection.misplaced import explains_selection_options, with_keywords
from ..counting.selection.selection import Selection
from ..expressions.maps.one_variable import in_multiplicity
from ..multiplicity.distribution import Distribution, in_units
from ..result.records import CentralityClass
from ..result.result import Result
from ..table.late_corrections import with_weights
from ..table.notes import energy_notes
from ..table.weights import DeferredWeights
from .centrality_input import MultiplicityInput, multiplicity_input
from .classes import members, with_given_npart
from .classification import Classification
from .options.options import Options, with_documented_options
from .population import check_weights_allow_pileup, weights_at

USUAL_PERCENTILES = [0.0, 5.0, 10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0]
# An axis that is too long for a fit is counted in such steps that its knee lies about here.
_KNEE_OF_A_FIT = 1000


@explains_selection_options
@with_documented_options
def centrality(
    table: object,
    *,
    selection: Selection | None = None,
    histogram: str | None = None,
    multiplicity: str | None = None,
    edges: Iterable[int] | None = None,
    percentiles: Iterable[float] | None = None,
    npart: Iterable[float] | None = None,
    system: str | None = None,
    energy: float | None = None,
    fit_min: int = 0,
    fit_max: int | None = None,
    weights: str | None = None,
    map: Mapping[str, object] | None = None,
    pileup: float | str | None = None,
) -> Result:
    """Find centrality classes from the multiplicity distribution, before any protons are counted.

    Args:
        table: A histogram of the multiplicity, or anything that :func:`fill` takes. A histogram may be weighted, and
            its bins may have any width.
        selection: The :class:`Selection` for an input that is not yet a table.
        histogram: The name of the histogram in that file.
        multiplicity: The expression that gives the multiplicity in that tree.
        {options}
        percentiles: The classes, as shares of the cross-section. By default they are 0, 5, 10, 20, …, 80.

    Returns:
        A :class:`Result` without cumulants. Its ``classes`` have their edges and, with a ``system``, their mean Npart,
        Ncoll and impact parameter. ``glauber`` and ``pileup`` hold the fits.

    Example:
        >>> import hist
        >>> import cbwc_hep as cb
        >>> flat = hist.Hist.new.Integer(0, 100).Double().fill(range(100))
        >>> [found.low for found in cb.centrality(flat, percentiles=[0, 5, 20]).classes]
        [95, 80]
    """
    options = Options.of("centrality", locals())
    given = {"histogram": histogram, "multiplicity": multiplicity, "weights": weights}
    return classes_of_input(table, with_keywords(selection, given, options.maps), options)


def classes_of_input(given: object, selection: Selection, options: Options, **reading: Any) -> Result:
    """The result of :func:`centrality`. ``reading`` are keywords of :func:`fill`."""
    selection = replace(selection, variations={}, trials=None, scan={})
    # A histogram gets its weights only after it has been read.
    options = replace(options, weights=selection.weights, map=dict(selection.map))
    return _classes_from(multiplicity_input(given, selection, **reading), options)


def _classes_from(given: MultiplicityInput, options: Options) -> Result:
    """The result of :func:`centrality` for a distribution that has been read."""
    if options.edges is None and options.percentiles is None:
        options = replace(options, percentiles=USUAL_PERCENTILES)
    weights = _weights_in_multiplicity(given, options)
    data, notes, pileup = _weighted(given.data, weights), list(given.notes), None
    if (options.system or options.pileup) and data.multiplicity[-1] > limits.FITTED_MULTIPLICITY:
        data = data.coarser(
            max(data.knee // _KNEE_OF_A_FIT, int(data.multiplicity[-1]) // limits.FITTED_MULTIPLICITY + 1)
        )
    if options.pileup:
        check_weights_allow_pileup(given.table)
        from ..multiplicity.double_collisions import double_collisions  # loads scipy

        doubles, pileup_notes = double_collisions(data.mass, data.variance, options.pileup)
        notes += pileup_notes
        if doubles is not None:
            pileup, kept = doubles.to_record(options.seed, data.step), slice(0, doubles.end)
            data = Distribution(
                data.multiplicity[kept], doubles.singles[kept], data.variance[kept], data.boundaries, data.step
            )

    energy = options.energy or given.origin.energy
    notes += energy_notes(given.origin, options.energy)
    classification = Classification(data, _in_steps(options, data.step), energy)
    notes += classification.notes
    if options.system is None:
        notes.append("Without --system there is no Glauber fit, so percentiles are shares of the recorded events.")
    classes = []
    for found in classification.classes:
        in_steps_read = _scaled(found, round(data.step / given.data.step))
        events = round(given.events[members(given.data.multiplicity, in_steps_read)].sum())
        classes.append(_scaled(classification.with_geometry(replace(found, events=events)), data.step))
    classes = with_given_npart(classes, options)

    settings = options.to_settings("centrality") | given.settings
    settings["events_outside"] = max(settings["events"] - sum(found.events or 0 for found in classes), 0)
    if data.step != 1:
        settings["step"] = data.step
    if text := weights.typed if weights else given.table and given.table.event_weights:
        settings["weights"] = text
    if energy:
        settings["energy"] = energy
    glauber = classification.glauber.to_record() if classification.glauber else None
    return Result(classes=classes, settings=settings, inputs=given.inputs, notes=notes, glauber=glauber, pileup=pileup)


def _in_steps(options: Options, step: float) -> Options:
    """The options with their multiplicities counted in steps."""
    if step == 1:
        return options
    edges: list[float] | None = None if options.edges is None else [round(edge / step) for edge in options.edges]
    fit_max = None if options.fit_max is None else round(options.fit_max / step)
    return replace(options, edges=edges, fit_min=round(options.fit_min / step), fit_max=fit_max)


def _scaled(found: CentralityClass, step: float) -> CentralityClass:
    """A class whose edges were counted in steps, in the units in which a step has this length."""
    if step == 1:
        return found
    low, high = in_units(found.low, step), None if found.high is None else in_units(found.high, step)
    name = found.name
    if found.nominal is None:
        name = f"{low:g}+" if high is None else f"{low:g}-{high:g}"
    return replace(found, name=name, low=low, high=high, low_error=found.low_error and found.low_error * step)


def _weights_in_multiplicity(given: MultiplicityInput, options: Options) -> DeferredWeights | None:
    """The weights that the options give, or else those that have waited in the table."""
    if given.table is not None:
        return with_weights(given.table, options.weights, options.maps).deferred_weights
    if not options.weights:
        return None
    with located("weights"):
        return DeferredWeights.of(in_multiplicity(options.weights, None, options.maps), options.weights)


def _weighted(data: Distribution, deferred: DeferredWeights | None) -> Distribution:
    if deferred is None:
        return data
    weights, filled = np.ones(len(data.mass)), data.mass > 0
    with located("weights"):
        weights[filled] = weights_at(deferred.node(), data.multiplicity[filled] * data.step)
    return replace(data, mass=data.mass * weights, variance=data.variance * weights**2)
