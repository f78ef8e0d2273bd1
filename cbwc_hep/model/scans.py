"""A model at each of several values of one of its parameters."""

from collections.abc import Callable
from dataclasses import fields, replace

from ..basics.errors import InputError, located, suggestion
from ..basics.progress import with_progress
from ..counting.selection.selection import checked_scan
from ..result.result import Result
from .model import Model

PARAMETERS = [parameter.name for parameter in fields(Model)]


def model_at(model: Model, parameter: str, value: float) -> Model:
    """The model with another value of one parameter.

    As in the paper's figures, λ̄ keeps its ratio to λ. A baryon share of 0 means that nothing is conserved.
    """
    if parameter == "lam" and model.lam:
        return model.with_correlation(value)
    if parameter == "baryon_share" and not value:
        return replace(model, baryon_share=None, antibaryon_share=None)
    return replace(model, **{parameter: value})


def with_model_scan(model: object, scan: object, result_of: Callable[[Model, int], Result]) -> Result:
    """The result of a model, whose ``scan`` has the result at each value of one parameter.

    ``result_of`` takes a model and its number, which is 0 for the model as it was given.
    """
    if not isinstance(model, Model):
        raise InputError("A scan is of a parameter of the model of Friman and Koch. Sums of collisions have none.")
    ((parameter, values),) = checked_scan(scan).items()
    if parameter not in PARAMETERS:
        hint = suggestion(parameter, PARAMETERS)
        raise InputError(f"scan: the model has no parameter {parameter!r}. {hint}")
    models = {}
    for value in values:
        with located(f"scan {parameter}={value:g}"):
            models[value] = model_at(model, parameter, value)
    result = result_of(model, 0)
    for number, (value, varied) in enumerate(with_progress(models.items(), "Scan"), 1):
        with located(f"scan {parameter}={value:g}"):
            result.scan[value] = result_of(varied, number)
        own = [note for note in result.scan[value].notes if note not in result.notes and "joined" not in note]
        result.notes.extend(f"Scan {parameter}={value:g}: {note}" for note in own)
    if parameter == "lam" and model.lambar:
        follows = "keeps its ratio to lam" if model.lam else "stays as it is, since it has no ratio to a lam of 0"
        result.notes.append(f"In the scan, lambar {follows}.")
    result.settings.update({"scanned": parameter, "scans_model": True})
    return result
