"""How far the CBWC result of a table is from its fixed-volume cumulants."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ..analysis.added_methods import added_rows
from ..analysis.analyze import prepared, with_parts
from ..analysis.options import Options, with_documented_options
from ..analysis.population import check_fittable
from ..analysis.study import Study
from ..basics.threads import one_core
from ..counting.selection.misplaced import explains_selection_options
from ..counting.selection.selection import Selection
from ..result.result import Result
from ..result.systematics import with_inherited_systematics
from ..series.observables import Observable
from ..series.species import MIXED, PROTON_SPECIES
from .bias.diagnosis import can_be_diagnosed
from .bias.joint_record import joint_record


@explains_selection_options
@with_documented_options
def diagnose(
    table: object,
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
    resamples: int = 200,
    seed: int = 0,
    fit_min: int = 0,
    fit_max: int | None = None,
    omega: float | None = None,
    centrality_free: bool = False,
    weights: str | None = None,
    proton_efficiency: float | str | None = None,
    antiproton_efficiency: float | str | None = None,
    map: Mapping[str, object] | None = None,
    pileup: float | str | None = None,
    system: str | None = None,
    energy: float | None = None,
    baryon_share: float | Iterable[float] | str | None = None,
    antibaryon_share: float | Iterable[float] | None = None,
    systematics: str | Mapping[str, str] = "barlow",
    particle: str | None = None,
) -> Result:
    """Analyse a table, and estimate how far its CBWC cumulants are from those at a fixed volume.

    The estimate is model-dependent and not peer-reviewed. It fits the whole multiplicity distribution, so give it
    a table that is not cut on the multiplicity, and let it make the classes. The bias is estimated for protons and for
    every other number of particles. Sums of charges and pairs get only the cross-checks.

    Args:
        table: A :class:`CountTable`, or anything else that :func:`fill` takes, such as a path or an awkward array.
        selection: The :class:`Selection` for an input that is not yet a table.
        {options}

    Returns:
        The :class:`Result` of :func:`analyze`, with the methods ``bias`` and ``corrected`` and the cross-checks, which
        all have bootstrap errors. Its ``diagnosis`` holds the fit and the verdicts. If that has a ``refusal``, the
        values of ``bias`` and ``corrected`` are None.

    Example:
        The fixed-volume C2 of these toys is ν + λ = 13, which CBWC undershoots:

        >>> import cbwc_hep as cb
        >>> table = cb.sample(cb.Model(k=12, nu=5, mu=40, lam=8), events=200_000, seed=1)
        >>> result = cb.diagnose(table, order=2, resamples=10)
        >>> [round(result.get("C2", method=method).value) for method in ("cbwc", "corrected")]
        [12, 13]
    """
    options = Options.of("diagnose", locals())
    ready = prepared(table, selection, options)
    check_fittable(ready, "A diagnosis")
    options.check_volumes_are_known(bool(ready.volume_cells))

    study = Study(ready, options)
    result = with_parts(study)
    rows = [row for row in result.rows if row.species != MIXED]
    parts = [study.only(family) for family in _families(study.population.observables)]
    with one_core():
        added = [row for part in parts for row in added_rows(part, "diagnose")]
    if ready.variations:
        added = with_inherited_systematics([*rows, *added])[len(rows) :]
    notes = list(dict.fromkeys([*result.notes, *(note for part in parts for note in part.notes)]))
    if others := [part.population.observables[0].species for part in parts if not can_be_diagnosed(part)]:
        notes.append(f"bias and corrected are for numbers of particles, and do not apply to {'; '.join(others)}.")
    if ready.variations or ready.scan:
        notes.append("The bias and the cross-checks are for the default selection only.")
    with_values = {row.key[:3] for row in added if row.value is not None}
    covariances = {
        (*key,): each for part in parts for key, each in part.added_covariances.items() if key in with_values
    }
    return replace(
        result,
        rows=[*rows, *added],
        covariances=result.covariances | covariances,
        diagnosis=joint_record(parts),
        notes=notes,
        settings=result.settings | study.options.to_settings("diagnose") | {"fit_min": options.fit_min},
    )


def _families(observables: list[Observable]) -> list[list[Observable]]:
    """What is diagnosed together: the species of protons, and then each other species and each pair alone."""
    of_protons = [observable for observable in observables if observable.species in PROTON_SPECIES]
    others = [[observable] for observable in observables if observable.species not in (*PROTON_SPECIES, MIXED)]
    return [of_protons, *others] if of_protons else others
