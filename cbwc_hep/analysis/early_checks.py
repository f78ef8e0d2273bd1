"""Refusing, before hours of reading, an analysis that the table of a selection could not give."""

from collections.abc import Iterable

from ..basics.axes import AXES
from ..basics.errors import InputError, located
from ..counting.files.saved_tables import is_saved_table
from ..counting.selection.selection import Selection
from ..reading.inputs import Input
from ..result.choice import Names, check_known, names_in
from ..result.methods import METHODS
from ..series.observables import Mixed, Pair, Single
from ..series.species import ANTIPROTON, MIXED, NET, PROTON, PROTON_SPECIES, named_among, pair_name
from .options import Options


def check_before_reading(selection: Selection, options: Options, species: Iterable[str], first: Input) -> None:
    """Refuse options, or ``species`` to show, that do not fit the selection.

    If the ``first`` input is a saved table or a histogram, it may hold more than the selection says, and is quick to
    read.
    """
    try:
        _check(selection, options, species)
    except InputError:
        if selection.histogram is None and not is_saved_table(first):
            raise


def check_choice_before_reading(options: Options, quantities: Names, methods: Names) -> None:
    """Refuse quantities and methods to show that no analysis with these options has."""
    check_known("method", names_in(methods), (method.name for method in METHODS), "")
    possible = [Single(PROTON, options.order), Single(NET, options.order), Pair(PROTON, ANTIPROTON, options.order)]
    known = [name for observable in (*possible, Mixed(options.order)) for name in observable.undefined()]
    parts = [part for name in names_in(quantities) for part in name.replace(" ", "").split("/")]
    check_known(
        "quantity", [part for part in parts if part.lower() != "skellam"], known, ", and any ratio of two of these"
    )


def _check(selection: Selection, options: Options, species: Iterable[str]) -> None:
    options.check_on(AXES[selection.axis])
    options.check_volumes_are_known(selection.volume is not None)
    if selection.trials is None and selection.variations:
        options.rule_of(selection.variations)
    if options.errors == "subsamples" and selection.subsample is None and selection.subsamples is None:
        raise InputError("--errors subsamples needs subsamples. Add --subsamples 20, or --subsample 'run % 20'.")
    possible = [*PROTON_SPECIES, MIXED, *selection.count, *(pair_name(*pair) for pair in selection.correlate)]
    with located("--species"):
        for name in species:
            named_among(name, possible)
