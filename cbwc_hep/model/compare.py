"""Toy events against the formulas."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ..analysis.analyze import prepared, with_parts
from ..analysis.options import Options, with_documented_options
from ..analysis.study import Study
from ..basics.errors import InputError
from ..basics.presets import preset_energy_notes
from ..counting.selection.misplaced import explains_selection_options
from ..counting.selection.selection import Selection
from ..result.records import compared
from ..result.result import Result
from ..schemas import Json
from ..series.species import PROTON_SPECIES
from ..table.efficiency.options import OPTIONS
from ..table.table import CountTable
from .model import Model
from .predict import AnyModel, checked_model, model_from, model_settings, predict_classes, with_shares
from .scans import with_model_scan
from .toys.generate import sample

# The settings of an analysis that its prediction must share.
_PREDICTED_WITH = ("order", "edges", "percentiles", "npart", "bin_width", "ratios")
_USUAL_EVENTS = 200_000
_NO_WEIGHTS = "The formulas are for unweighted events, so compare takes no weights."


@explains_selection_options
@with_documented_options
def compare(
    table: object,
    model: Model | None = None,
    *,
    selection: Selection | None = None,
    order: int = 4,
    edges: Iterable[float] | None = None,
    percentiles: Iterable[float] | None = None,
    npart: Iterable[float] | None = None,
    bin_width: float = 1,
    min_events: int | None = None,
    estimator: str = "kstat",
    errors: str = "delta",
    ratios: str = "of-averages",
    resamples: int = 400,
    seed: int = 0,
    weights: str | None = None,
    proton_efficiency: float | str | None = None,
    antiproton_efficiency: float | str | None = None,
    map: Mapping[str, object] | None = None,
    pileup: float | str | None = None,
    system: str | None = None,
    energy: float | None = None,
    fit_min: int = 0,
    fit_max: int | None = None,
    baryon_share: float | None = None,
    antibaryon_share: float | None = None,
    systematics: str | Mapping[str, str] = "barlow",
    particle: str | None = None,
    scan: Mapping[str, Iterable[float]] | None = None,
    events: int | None = None,
) -> Result:
    """Analyse toy events, and compare every number with the model's exact formula.

    Args:
        table: A :class:`CountTable`, or anything else that :func:`fill` takes, such as a path or an awkward array.
            Or a :class:`Model`, of which toys are then drawn with the ``seed``.
        model: The :class:`Model` to compare with. By default it is the one that is stored with the toy events.
        selection: The :class:`Selection` for an input that is not yet a table.
        {options}
        weights: It must stay None, since the formulas are for unweighted events.
        baryon_share: Replaces that of the model, whose baryons are then conserved.
        antibaryon_share: Replaces that of the model.
        scan: ``{parameter: values}``, for one parameter of the model, such as ``{"lam": [0, 10, 20]}``. The result's
            ``scan`` then has new toys at each value.
        events: The number of toys that are drawn at each value, by default 200,000.

    Returns:
        The :class:`Result` of :func:`analyze`, in which each row also has the ``expected`` value and the ``pull``.
        Its ``prediction`` is the model's whole result for the same classes and bins. What is expected of
        ``intensive`` is the truth at a fixed volume.

    Example:
        >>> import cbwc_hep as cb
        >>> row = cb.compare(cb.sample(cb.Model.preset("figure1"), events=20_000, seed=1), order=2).get("C2")
        >>> round(row.expected, 2), abs(row.pull) < 3
        (51.96, True)
    """
    options = Options.of("compare", locals())
    if weights is not None:
        raise InputError(_NO_WEIGHTS)
    if table is None or isinstance(table, Model):
        if (table is None) == (model is None) or selection is not None:
            raise InputError("To draw toys, compare needs one model, and takes no selection.")
        drawn = with_shares(checked_model(table or model), baryon_share, antibaryon_share)
        of_toys = partial(_of_drawn_toys, options, _USUAL_EVENTS if events is None else events)
        return with_model_scan(drawn, scan, of_toys) if scan else of_toys(drawn, 0)
    if scan or events is not None:
        raise InputError(
            "scan and events are for toys that compare draws itself, as in cb.compare(model, scan={'lam': [0, 10]}). "
            "For a scan of the acceptance, write cb.compare(…, selection=cb.Selection(scan=…))."
        )
    ready = prepared(table, selection, options)
    if ready.has_weights:
        raise InputError(_NO_WEIGHTS)
    chosen = toy_model(ready) if model is None else checked_model(model)
    return with_model(with_parts(Study(ready, options)), with_shares(chosen, baryon_share, antibaryon_share))


def _of_drawn_toys(options: Options, events: int, model: AnyModel, number: int) -> Result:
    """The comparison of new toys, which lose particles as the efficiencies say. Each ``number`` gets others."""
    others = {"pileup": options.pileup, "system": options.system, "errors subsamples": options.errors == "subsamples"}
    if not isinstance(model, Model) or any(others.values()):
        what = next((name for name, is_given in others.items() if is_given), "a source")
        raise InputError(f"compare draws plain toys of the model. For toys with {what}, make a file with generate.")
    seed = int(np.random.SeedSequence([options.seed, number]).generate_state(1)[0])
    losses: Json = {name: getattr(options, name) for name in OPTIONS.values()}
    table = sample(model, events=events, seed=seed, **losses)
    return with_model(with_parts(Study(prepared(table, None, options), options)), model)


def toy_model(table: CountTable) -> AnyModel:
    """The model that a table's events follow."""
    toy = table.origin.toy
    if toy is None:
        why = "The input stores no model, or mixes several"
    elif toy["model"] and (toy["volumes"] != "gamma" or (toy["pair_share"] and not toy.get("in_forward_bins"))):
        why = "The formulas hold only for Gamma volumes and unpaired pions, which these toys do not have"
    elif not toy["selected_as_made"]:
        why = "The selection changes the toy's counts, so its stored model does not describe them"
    else:
        return model_from(toy["model"] or toy["source"])
    raise InputError(
        f"{why}. To compare with a model, give --preset, or --k, --nu, --mu and --lam, or in Python model=."
    )


def with_model(result: Result, model: AnyModel) -> Result:
    """A result with a model's prediction for its classes, and with the expected value and the pull in each row."""
    settings = result.settings
    if result.axis != "multiplicity":
        raise InputError("The formulas are in terms of the multiplicity, and cannot be compared in other bins.")
    notes = [*result.notes, *preset_energy_notes(model.to_record(), settings.get("energy"))]
    if (toy := settings.get("toy")) and toy.get("in_forward_bins"):
        model = _in_forward_bins(model, toy["forward"])
        notes.append("The bins are of a forward multiplicity, so the formulas have no particle that is tied to it.")
    options = Options.of("predict", {name: settings.get(name) for name in _PREDICTED_WITH})
    of_protons = [name for name in result.species if name in PROTON_SPECIES]
    if not of_protons:
        raise InputError("The formulas are for protons, which this table does not count.")
    counts = ["protons"] if of_protons == ["proton"] else ["protons", "antiprotons"]
    prediction = predict_classes(model, options, result.classes, counts)
    if others := [name for name in result.species if name not in prediction.species]:
        notes.append(f"The formulas are for protons, so nothing is expected for {'; '.join(others)}.")
    if any(centrality.events_dropped for centrality in result.classes):
        notes += _sparse_bin_notes(result, prediction)
    return replace(
        result,
        rows=compared(result.rows, prediction.rows),
        prediction=prediction,
        notes=list(dict.fromkeys(notes)),
        settings=settings | model_settings(model),
    )


def _in_forward_bins(model: AnyModel, mean: float) -> AnyModel:
    """The model that has the same protons, and as its multiplicity an independent Poisson number of this ``mean``."""
    if isinstance(model, Model):
        return replace(model, nu=model.nu + model.lam, nubar=model.nubar + model.lambar, mu=mean, lam=0, lambar=0)
    return replace(model, forward=mean / model.mean_volume)


def _sparse_bin_notes(result: Result, prediction: Result) -> list[str]:
    """Notes on classes in which the loss of sparse bins shows in the pulls, since the formulas average over all
    bins.
    """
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
