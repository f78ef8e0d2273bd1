"""The exact prediction of a model, for any classes and bin width."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..analysis.binning import bin_starts
from ..analysis.classes import classes_of, upper_ends, with_given_npart
from ..analysis.estimate import Estimate, average
from ..analysis.options import Options, with_documented_options
from ..basics import limits
from ..basics.errors import InputError, whole
from ..basics.presets import preset_energy_notes
from ..result.records import Bins, CentralityClass, rows_from
from ..result.result import Result
from ..schemas import Json, Settings
from ..series.observables import observables
from ..table.table import CountTable
from .exact import exact_of
from .model import Model
from .scans import with_model_scan
from .sum_of_collisions import SourceLike, SumOfCollisions, VolumesLike

# Bins with a smaller share of their class enter the averages, but are not listed.
_LISTED_SHARE = 1e-12
# P(M) is followed until it has fallen by e to this power, which is below a double's precision, and further for
# high orders, which weigh the tails more.
_DEPTH = 40

AnyModel = Model | SumOfCollisions
Given = TypeVar("Given")


@with_documented_options
def predict(
    model: Model | None,
    *,
    order: int = 4,
    edges: Iterable[int] | None = None,
    percentiles: Iterable[float] | None = None,
    npart: Iterable[float] | None = None,
    bin_width: int = 1,
    ratios: str = "of-averages",
    source: SourceLike = None,
    volumes: VolumesLike = None,
    system: str | None = None,
    energy: float | None = None,
    baryon_share: float | None = None,
    antibaryon_share: float | None = None,
    scan: Mapping[str, Iterable[float]] | None = None,
) -> Result:
    """Compute exactly what :func:`analyze` would give for infinitely many events of a model.

    Args:
        model: The :class:`Model`, or None if a ``source`` takes its place.
        {options}
        source: In place of a model, a count table (or its file) of single collisions, of which each event is a sum.
        volumes: For ``source`` without a system, the weight of each number of collisions, as a list or a histogram.
        baryon_share: Replaces that of the model, whose baryons are then conserved.
        antibaryon_share: Replaces that of the model.
        scan: ``{parameter: values}``, for one parameter of the model, such as ``{"lam": [0, 10, 20]}``. The result's
            ``scan`` then has the result at each value.

    Returns:
        A :class:`Result` whose rows have no errors. Beside ``full`` and ``cbwc`` it has the method ``true``, which is
        the value at a volume that is fixed to the class's mean.

    Example:
        >>> import cbwc_hep as cb
        >>> result = cb.predict(cb.Model.preset("figure1"), order=2)
        >>> [round(result.get("C2", method=method).value, 2) for method in ("true", "full", "cbwc")]
        [130.0, 468.0, 51.96]
    """
    options = Options.of("predict", locals())
    chosen = chosen_model(with_shares(model, baryon_share, antibaryon_share), source, volumes, system, energy)
    if isinstance(chosen, Model) and (volumes, system) != (None, None):
        raise InputError("The model's formulas are for Gamma volumes. Other volumes need the option source.")
    if scan:
        return with_model_scan(chosen, scan, lambda varied, _: _predicted(varied, options))
    return _predicted(chosen, options)


def _predicted(model: AnyModel, options: Options) -> Result:
    whole("order", options.order, 1, model.highest_order if isinstance(model, Model) else limits.ORDER)
    classes = classes_of(options, *exact_of(model).support(0, None, _DEPTH + 10))
    result = predict_classes(model, replace(options, system=None), classes, model.counts)
    result.notes.extend(preset_energy_notes(model.to_record(), options.energy))
    return result


def chosen_model(
    model: object, source: SourceLike, volumes: VolumesLike, system: str | None, energy: float | None
) -> AnyModel:
    """The model, or the sums of collisions from the table ``source``, which may also stand in the model's place."""
    if isinstance(model, CountTable) and source is None:
        model, source = None, model
    if source is None:
        return checked_model(model)
    if model is not None:
        raise InputError("Give a model or the option source, not both.")
    return SumOfCollisions.of(source, volumes, system, energy)


def with_shares(model: Given, baryon_share: float | None, antibaryon_share: float | None) -> Given:
    """The model with those shares that are given in the place of its own."""
    if baryon_share is None and antibaryon_share is None:
        return model
    if not isinstance(model, Model):
        raise InputError("A baryon share belongs to the model of Friman and Koch. Sums of collisions have their own.")
    return replace(
        model,
        baryon_share=model.baryon_share if baryon_share is None else baryon_share,
        antibaryon_share=model.antibaryon_share if antibaryon_share is None else antibaryon_share,
    )


def checked_model(model: object) -> AnyModel:
    if not isinstance(model, AnyModel):
        raise InputError(f"Expected a Model, not {model!r}. For a preset, use Model.preset(name).")
    return model


def model_from(record: Json) -> AnyModel:
    """The model that a result or a toy file has recorded."""
    return SumOfCollisions.from_record(record) if "cells" in record else Model.from_record(record)


def model_settings(model: AnyModel) -> Settings:
    """What a result records of the model that it is compared with."""
    settings: Settings = {"model": model.to_record(), "model_text": str(model)}
    if isinstance(model, Model) and model.preset_name is not None:
        settings["preset"] = model.preset_name
    return settings


def predict_classes(model: AnyModel, options: Options, classes: Sequence[CentralityClass], counts: list[str]) -> Result:
    """The exact result of a model for given classes, with the species that follow from these ``counts``."""
    result = Result(settings=options.to_settings("predict") | model_settings(model))
    exact, width = exact_of(model), int(options.bin_width)
    for centrality in classes:
        result.classes.append(
            CentralityClass(
                centrality.name, centrality.low, centrality.high, centrality.percentiles, nominal=centrality.nominal
            )
        )
        high = None if centrality.high is None else int(centrality.high)
        multiplicity, p = exact.support(int(centrality.low), high, _DEPTH + 3 * options.order)
        if not len(multiplicity):
            result.notes.append(f"Class {centrality.name} is empty in the model.")
            for observable in observables(counts, options.order):
                for method in ("true", "full", "cbwc"):
                    result.rows.extend(rows_from(centrality.name, observable.species, method, observable.undefined()))
            continue
        lows, starts = bin_starts(multiplicity, int(centrality.low), width, limits.MODEL_BINS)
        shares = np.add.reduceat(p, starts) / p.sum()
        listed = shares > _LISTED_SHARE
        per_bin = {}
        for observable, values in exact.values(
            observables(counts, options.order), multiplicity, p, starts, centrality.is_cut
        ):
            methods = {
                "true": observable.with_ratios(values.true),
                "full": observable.with_ratios(values.full),
                "cbwc": average(observable, Estimate(values.bins), shares, options.ratios).values,
            }
            for method, quantities in methods.items():
                result.rows.extend(rows_from(centrality.name, observable.species, method, quantities))
            no_error = np.full(np.count_nonzero(listed), np.nan)
            per_bin[observable.species] = {
                name: (v[listed], no_error) for name, v in observable.with_ratios(values.bins).items()
            }
        lows, shares = lows[listed], shares[listed] / shares[listed].sum()
        result.bins[centrality.name] = Bins(lows, upper_ends(lows, width, centrality), shares, shares > 0, per_bin)
    result.classes[:] = with_given_npart(result.classes, options)
    return result
