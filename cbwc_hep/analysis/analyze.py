"""The CBWC analysis of a count table, with its variations and its scan."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ..basics.errors import InputError, listing, located
from ..basics.progress import with_progress
from ..basics.threads import one_core
from ..counting.fill import fill
from ..counting.selection.misplaced import explains_selection_options, with_keywords
from ..counting.selection.selection import Selection
from ..result.result import Result
from ..result.systematics import barlow_notes, trial_notes, with_inherited_systematics, with_systematics
from ..series.runs import run_starts
from ..table.efficiency.options import OPTIONS
from ..table.late_corrections import check_maps, with_efficiency, with_weights
from ..table.table import CountTable
from .added_methods import added_rows
from .classes import edge_at
from .options import Options, with_documented_options
from .resampling import paired_deviations
from .study import Study, checked_table


@explains_selection_options
@with_documented_options
def analyze(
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
    baryon_share: float | Iterable[float] | str | None = None,
    antibaryon_share: float | Iterable[float] | None = None,
    systematics: str | Mapping[str, str] = "barlow",
    particle: str | None = None,
) -> Result:
    """Compute the cumulants of every species in a table: in each bin, with CBWC, and of each whole class.

    Args:
        table: A :class:`CountTable`, or anything else that :func:`fill` takes, such as a path or an awkward array.
        selection: The :class:`Selection` for an input that is not yet a table.
        {options}

    Returns:
        A :class:`Result` with the methods ``full`` and ``cbwc``, with a baryon share also ``canonical``, and with a
        reference also ``intensive``. It has systematic uncertainties if the table has variations, and a result for each
        window if the table has a scan.

    Example:
        Two bins with different means have a wide distribution together, but CBWC sees only the width within each:

        >>> import cbwc_hep as cb
        >>> table = cb.CountTable.from_arrays([5] * 4 + [6] * 4, [1, 2, 2, 3, 5, 6, 6, 7])
        >>> result = cb.analyze(table, order=2, min_events=4)
        >>> [round(result.get("C2", method=method).value, 3) for method in ("full", "cbwc")]
        [5.143, 0.667]
    """
    options = Options.of("analyze", locals())
    return with_parts(Study(prepared(table, selection, options), options))


def prepared(given: object, selection: Selection | None, options: Options) -> CountTable:
    """The table to analyse, with the efficiencies, weights and maps that the options give it."""
    if not isinstance(given, CountTable):
        # If these differ between events or tracks, the fill must apply them.
        corrections = {name: getattr(options, name) for name in ("weights", *OPTIONS.values())}
        return checked_table(fill(given, with_keywords(selection, corrections, options.maps)))
    table = checked_table(given if selection is None else fill(given, selection))
    table = with_weights(with_efficiency(table, options.efficiencies, options.maps), options.weights, options.maps)
    check_maps(table, options.maps)
    return table


@one_core()
def with_parts(study: Study) -> Result:
    """The result of a study, with the systematic uncertainties from its table's variations, and with its scan."""
    table, result = study.table, _measured_and_added(study)

    def pass_on_notes(part: Study, name: str) -> None:
        own = [f"{name}: {note}" for note in part.notes if note not in study.notes]
        result.notes.extend([note for note in own if note not in result.notes])

    for name, variation in with_progress(table.variations.items(), "Trials" if table.has_trials else "Variations"):
        with located(f"variation {name}"):
            part = _study_of_variation(study, variation)
            _enter_variation(result, name, study, part)
        pass_on_notes(part, "In some trials" if table.has_trials else f"Variation {name}")
    if table.variations:
        result = replace(result, rows=with_inherited_systematics(with_systematics(result)))
        if study.root is study and table.has_trials:
            result.notes.extend(trial_notes(result))
        elif study.root is study:
            result.notes.extend(barlow_notes(result, _sources_that_keep_the_counts(table)))
    for value, window in with_progress(table.scan.items(), "Scan"):
        with located(f"scan {table.scanned}={value:g}"):
            part = _study_of_window(study, window)
            result.scan[value] = replace(with_parts(part), inputs=result.inputs)
        pass_on_notes(part, f"Scan {table.scanned}={value:g}")
    return result


def _study_of_variation(default: Study, variation: CountTable) -> Study:
    """The study of one variation, whose classes stand one by one for those of the ``default``."""
    options = default.options
    part = Study(variation, _options_of(variation, options), default)
    if len(part.measurements) != len(default.measurements):
        raise InputError(
            f"Its edges make {len(part.measurements)} classes, and the default has {len(default.measurements)}."
        )
    if options.edges and part.options.edges == options.edges and variation.has_other_multiplicity(default.table):
        part.notes.append("Its multiplicity is defined differently, but it has the default's edges. Give it its own.")
    return part


def _study_of_window(study: Study, window: CountTable) -> Study:
    """The study of one window of a scan. If its multiplicity is defined differently, given edges no longer fit it."""
    options = study.options
    if options.edges is None or not window.has_other_multiplicity(study.table):
        return Study(window, options, root=study)
    if options.percentiles is None or window.axis == "impact_parameter":
        part = Study(window, options, root=study)
        part.notes.append("Its multiplicity is defined differently, so classes of the same name hold other events.")
        return part
    # The percentiles name the classes, so each must keep its share of the events.
    default, own = (table.cells for table in (study.table, checked_table(window)))
    multiplicity = own.columns["multiplicity"]
    starts = run_starts(multiplicity)
    shares = [
        default.counts[default.columns["multiplicity"] >= edge].sum() / study.table.events for edge in options.edges
    ]
    edges = [edge_at(100 * share, multiplicity[starts], np.add.reduceat(own.counts, starts)) for share in shares]
    if len(set(edges)) < len(edges):
        raise InputError("Its multiplicity has too few values to tell the classes apart. Choose wider classes.")
    part = Study(window, replace(options, edges=[*edges]), root=study)
    part.notes.append(
        f"Its multiplicity is defined differently, so the edges were moved to "
        f"{listing(map(str, edges), 20)}, where the classes keep their shares of the events."
    )
    return part


def _measured_and_added(study: Study) -> Result:
    """The ``full`` and ``cbwc`` result of a study, with the other methods that ``analyze`` gives."""
    added = added_rows(study, "analyze")  # first, since a method may leave notes on the study
    result = study.result()
    result.rows.extend(added)
    result.covariances.update(study.added_covariances)
    return result


def _options_of(variation: CountTable, options: Options) -> Options:
    """The options for one variation, which may have class edges of its own."""
    edges = (variation.origin.selection or {}).get("edges")
    if edges is None or not (options.edges or options.percentiles):
        return options
    return replace(options, edges=edges)


def _enter_variation(result: Result, name: str, default: Study, part: Study) -> None:
    """Give a result the rows and the covariances of one variation, under the names of the default's classes.

    Subsamples also tell how much each shift fluctuates.
    """
    renamed = dict(zip((each.centrality.name for each in part.measurements), result.class_names, strict=True))
    varied = _measured_and_added(part)
    result.variations[name] = [replace(row, centrality=renamed[row.centrality]) for row in varied.rows]
    if varied.covariances:
        result.variation_covariances[name] = {
            (renamed[centrality], species, method): matrix
            for (centrality, species, method), matrix in varied.covariances.items()
        }
    of_default, of_part = (study.deviations | study.added_deviations for study in (default, part))
    moved = {(renamed[centrality], *rest): deviations for (centrality, *rest), deviations in of_part.items()}
    paired = paired_deviations(of_default, moved)
    errors = {key: float(np.linalg.norm(after - before)) for key, (before, after) in paired.items()}
    if errors := {key: error for key, error in errors.items() if np.isfinite(error)}:
        result.shift_errors[name], result.shift_covariances[name] = errors, {}
        cumulants = {observable.species: observable.cumulant_names for observable in default.population.observables}
        for heading in result.covariances:
            if all((*heading, cumulant) in paired for cumulant in cumulants[heading[1]]):
                joint = np.array([paired[*heading, each][side] for side in (0, 1) for each in cumulants[heading[1]]])
                result.shift_covariances[name][heading] = joint @ joint.T


def _sources_that_keep_the_counts(table: CountTable) -> list[str]:
    """The sources whose variations all have the default's events and particles, and so change only their correction."""
    keeps: dict[str, bool] = {}
    for name, variation in table.variations.items():
        source = name.partition("/")[0]
        keeps[source] = keeps.get(source, True) and variation.cells == table.cells
    return [source for source, does in keeps.items() if does and table.counts]
