"""The model's exact prediction for any classes and bin width."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace

import numpy as np

from .. import limits
from ..analysis.classes import Binning
from ..analysis.estimate import Estimate, average
from ..analysis.grouping import bin_starts
from ..errors import InputError
from ..result.records import Bins, CentralityClass, rows_from
from ..result.result import Result
from ..series.basis import weighted_cumulants
from ..series.observables import Observable, Quantities, observables
from .distributions import support
from .formulas import GeneratingFunctions, mean_volume
from .model import Model

# Bins with a smaller share of their class enter the averages, but are not listed.
_LISTED_SHARE = 1e-12


def predict(
    model: Model,
    *,
    order: int = 4,
    edges: Iterable[int] | None = None,
    percentiles: Iterable[float] | None = None,
    bin_width: int = 1,
    ratios: str = "of-averages",
) -> Result:
    """What :func:`analyze` gives for infinitely many events of the model, and the method ``true``.

    ``true`` is the fixed-volume value at the class's mean volume. Rows have no errors.

    >>> result = predict(Model.preset("figure1"), order=2)
    >>> [round(result.get("C2", method=method).value, 2) for method in ("true", "full", "cbwc")]
    [130.0, 468.0, 51.96]
    """
    binning = Binning.checked(order, edges, percentiles, bin_width, ratios, limits.MODEL_ORDER)
    classes = binning.classes(*support(checked_model(model), 0, None, 50))
    return predict_classes(model, binning, classes, model.counts)


def checked_model(model: Model) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"Expected a Model, not {model!r}. For a preset, use Model.preset(name).")
    return model


def predict_classes(model: Model, binning: Binning, classes: Sequence[CentralityClass], counts: list[str]) -> Result:
    result = Result(settings=asdict(binning) | {"model": model.to_record(), "model_text": str(model)})
    for centrality in classes:
        result.classes.append(replace(centrality, events=None, events_dropped=None))
        multiplicity, p = support(model, centrality.low, centrality.high, 40 + 3 * binning.order)
        if not len(multiplicity):
            result.notes.append(f"Class {centrality.name} is empty in the model.")
            for each in observables(counts, binning.order):
                for method in ("true", "full", "cbwc"):
                    result.rows.extend(rows_from(centrality.name, each.species, method, each.undefined()))
            continue
        lows, starts = bin_starts(multiplicity, centrality.low, binning.bin_width, limits.MODEL_BINS)
        shares = np.add.reduceat(p, starts) / p.sum()
        in_bins = weighted_cumulants(multiplicity, p, starts, binning.order)
        in_class = weighted_cumulants(multiplicity, p, starts[:1], binning.order)
        volume = mean_volume(model, in_class[0, 0]) if centrality.is_cut else 1.0
        listed = shares > _LISTED_SHARE
        per_bin = {}
        for each in observables(counts, binning.order):
            pair = [GeneratingFunctions.of(model, each, factorial=factorial) for factorial in (False, True)]
            bins = _quantities(each, *(g.in_bins(in_bins) for g in pair))
            full = (g.in_bins(in_class)[:, 0] if centrality.is_cut else g.full() for g in pair)
            methods = {
                "true": each.with_ratios(_quantities(each, *(volume * g.true() for g in pair))),
                "full": each.with_ratios(_quantities(each, *full)),
                "cbwc": average(each, Estimate(bins), shares, binning.ratios).values,
            }
            for method, values in methods.items():
                result.rows.extend(rows_from(centrality.name, each.species, method, values))
            no_error = np.full(np.count_nonzero(listed), np.nan)
            per_bin[each.species] = {name: (v[listed], no_error) for name, v in each.with_ratios(bins).items()}
        result.bins[centrality.name] = Bins.of(centrality, lows[listed], binning.bin_width, shares[listed], per_bin)
    return result


def _quantities(observable: Observable, cumulants: np.ndarray, factorial: np.ndarray) -> Quantities:
    """Factorial cumulants come from their own series: from the cumulants, small ones would lose their digits."""
    basis = observable.basis
    out = observable.quantities(cumulants, None if observable.species == "mixed" else basis.exp(cumulants))
    if observable.has_factorial:
        out |= {f"F{n}": value for n, value in enumerate(basis.derivatives(factorial)) if n}
    return out
