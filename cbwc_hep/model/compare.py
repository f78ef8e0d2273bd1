"""Toy events against the formulas."""

from dataclasses import replace
from typing import Any

from ..analysis.analyze import analyze, as_table
from ..analysis.options import Binning
from ..disk import PathLike
from ..errors import InputError
from ..result.records import Row
from ..result.result import Result
from ..table.table import CountTable
from .model import Model
from .predict import AnyModel, checked_model, model_from, predict_classes


def compare(table: CountTable | PathLike, model: Model | None = None, **options: Any) -> Result:
    """:func:`analyze` with the model's ``expected`` value and the ``pull`` in each row.

    The model is by default the one stored with the toy events. The whole prediction, for the same
    classes and bins, is the result's ``prediction``. ``options`` are those of :func:`analyze`.
    """
    table = as_table(table)
    if options.get("weights") is not None:
        raise InputError("The formulas are for unweighted events, so compare takes no weights.")
    chosen = toy_model(table) if model is None else checked_model(model)
    return with_model(analyze(table, **options), chosen)


def toy_model(table: CountTable) -> AnyModel:
    """The model that a table's events follow."""
    toy = table.origin.toy
    if toy is None:
        why = "The input stores no model, or mixes several"
    elif toy["model"] and (toy["volumes"] != "gamma" or toy["pair_share"]):
        why = "The formulas hold only for Gamma volumes and unpaired pions, which these toys do not have"
    elif not toy["selected_as_made"]:
        why = "The selection changes the toy's counts, so its stored model does not describe them"
    else:
        return model_from(toy["model"] or toy["source"])
    raise InputError(f"{why}. To compare with a model, give --preset, or --k, --nu, --mu and --lam.")


def with_model(result: Result, model: AnyModel) -> Result:
    settings = result.settings
    if result.axis != "multiplicity":
        raise InputError("The formulas are in terms of the multiplicity, and cannot be compared in centrality bins.")
    binning = Binning(*(settings[name] for name in ("order", "edges", "percentiles", "bin_width", "ratios")))
    counts = ["protons"] if result.species == ["proton"] else ["protons", "antiprotons"]
    prediction = predict_classes(model, binning, result.classes, counts)
    expected = {row.key: row.value for row in prediction.rows}
    notes = list(result.notes)
    if any(each.events_dropped for each in result.classes):
        notes += _sparse_bin_notes(result, prediction)
    return replace(
        result,
        rows=[_pulled(row, expected[row.key]) for row in result.rows],
        prediction=prediction,
        notes=notes,
        settings=settings | {key: prediction.settings[key] for key in ("model", "model_text")},
    )


def _pulled(row: Row, expected: float | None) -> Row:
    pull = None if row.value is None or expected is None or not row.error else (row.value - expected) / row.error
    return replace(row, expected=expected, pull=pull)


def _sparse_bin_notes(result: Result, prediction: Result) -> list[str]:
    """The formulas average over all bins. Say where the loss of the sparse ones shows in the pulls."""
    notes = []
    species = result.main_species
    for name, bins in result.bins.items():
        row = result.get("C1", species=species, method="cbwc", centrality=name)
        if not row.error or name not in prediction.bins:
            continue
        exact = prediction.bins[name]
        used = set(bins.low[bins.used].tolist())
        kept = exact.share * [low in used for low in exact.low.tolist()]
        means = exact.values[species]["C1"][0]
        if kept.any() and abs(shift := (kept @ means / kept.sum() - exact.share @ means) / row.error) > 0.5:
            notes.append(
                f"The formulas include the sparse bins. Their loss moves the cbwc C1 of class {name} by {shift:+.1f}σ."
            )
    return notes
