"""The analysis of one table, without its variations: its population, its classes and their measurement."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from ..basics.axes import AXES, CENTRALITY, IMPACT_PARAMETER
from ..basics.errors import InputError
from ..multiplicity.distribution import Distribution
from ..multiplicity.glauber.nuclei import System
from ..multiplicity.glauber.resolution import npart_between
from ..result.records import CentralityClass, Covariances
from ..result.result import Result
from ..schemas import PileupRecord, Settings
from ..series.observables import Observable
from ..table.notes import energy_notes
from ..table.origin import TRIALS
from ..table.table import CountTable
from .classes import centrality_classes, classes_of, impact_parameter_classes, with_given_npart
from .classification import Classification
from .measure import ClassMeasurement, ClassValues, Wanted
from .notes import class_notes, subsample_notes, tail_notes
from .options import Options
from .population import Population, RecordedEvents, check_fittable
from .resampling import Deviations, bootstrap, measure_subsamples
from .samples import StoredSample
from .subsamples import checked_subsamples

Shared = TypeVar("Shared")
# If fewer double collisions than this are expected in the whole table, there is nothing to subtract.
_NEGLIGIBLE_EVENTS = 0.1


def checked_table(table: CountTable) -> CountTable:
    if not isinstance(table, CountTable):
        raise InputError(f"Expected a CountTable, not {type(table).__name__}. Make one with fill or from_arrays.")
    if not table.events:
        raise InputError(f"There are no events to analyse ({table.origin.account(0)}).")
    return table


def _on_the_axis_of(table: CountTable, options: Options) -> Options:
    """The options, checked for the table's axis. If that is of a histogram, the bins hold whole bins of it."""
    options.check_on(AXES[table.axis])
    if table.bin_edges is None:
        return options
    step = math.gcd(*np.rint(np.diff(table.bin_edges) * CENTRALITY.steps).astype(int))
    width = -(-CENTRALITY.in_steps("bin_width", options.bin_width) // step) * step
    return replace(options, bin_width=width / CENTRALITY.steps)


# The resamples are kept in memory up to this size, and otherwise drawn again.
_KEPT_RESAMPLE_BYTES = 200_000_000


class Study:
    """The analysis of one table: its population of events, its fits, and a measurement of each class.

    A variation of the selection has the study of the ``default`` selection. It follows that in how the classes are
    defined, and in whatever its own data cannot fix. ``notes`` are those of the fits and of the added methods,
    which also leave their ``added_covariances`` and, with subsamples, their ``added_deviations``.
    For a variation or a window of a scan, ``root`` is the study of the table that holds it.
    """

    def __init__(
        self,
        table: CountTable,
        options: Options,
        default: "Study | None" = None,
        *,
        root: "Study | None" = None,
    ) -> None:
        self.table, self.options, self.default = checked_table(table), options, default
        self.energy: float | None = options.energy or table.origin.energy or (default.energy if default else None)
        self.root: Study = root or (default.root if default else self)
        self.notes: list[str] = []
        self.added_covariances: Covariances = {}
        self.added_deviations: Deviations = {}
        self._shared: dict[object, object] = {}
        if not table.has_multiplicity and (options.edges or options.percentiles):
            raise InputError("The input has no multiplicity, so it cannot be divided into classes.")
        self._resampled_sums: list[StoredSample] = []
        self.options = _on_the_axis_of(table, options)
        self._wanted: Wanted = "bins" if default is None else "values" if default.table.has_trials else "errors"
        if options.errors == "subsamples" and self._wanted != "values":
            checked_subsamples(table)
        self.population: Population = RecordedEvents(table, options.order, has_errors=self._wanted != "values")
        self.pileup: PileupRecord | None = None
        if options.pileup:
            self._subtract_pileup(options.pileup)
        self.classification: Classification | None = None
        self.measurements = [
            ClassMeasurement(self.population, centrality, self.options, self._wanted) for centrality in self._classes()
        ]

    def only(self, observables: Sequence[Observable], kind: type[ClassMeasurement] = ClassMeasurement) -> "Study":
        """A study of only some species and pairs, with the same classes and fits, and with no notes yet.

        Its measurements can be of another ``kind``.
        """
        part = copy(self)
        for cached in ("values", "deviations"):
            vars(part).pop(cached, None)
        part.population = self.population.only(observables)
        part.notes, part.added_covariances, part.added_deviations = [], {}, {}
        part._shared, part._resampled_sums = {}, []
        part.measurements = [
            kind(part.population, measurement.centrality, self.options, self._wanted)
            for measurement in self.measurements
        ]
        return part

    def new_rng(self) -> np.random.Generator:
        """A generator at the start of the seed's stream, so that no method's errors depend on which others ran."""
        return np.random.default_rng(self.options.seed)

    def resampled_sums(self) -> Iterator[StoredSample]:
        """The bootstrap of all events in batches, as sums at each multiplicity. Every call gives the same resamples.

        The species must all come from the table's cells, or all from its stored sums. Drawing the resamples is slow, so
        they are kept for the next method if they fit into memory.
        """
        if self._resampled_sums:
            yield from self._resampled_sums
            return
        population, kept, size = self.population, [], 0
        for sample in population.resamples([population.everything], self.options.resamples, self.new_rng()):
            batch = population.tabulated(sample)
            size += sum(sums.powers.nbytes for sums in batch.by_species.values())
            if size <= _KEPT_RESAMPLE_BYTES:
                kept.append(batch)
            yield batch
        if size <= _KEPT_RESAMPLE_BYTES:
            self._resampled_sums = kept

    def shared(self, compute: Callable[["Study"], Shared]) -> Shared:
        """The outcome of ``compute(self)``, which runs only once however many methods ask for it."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        return cast(Shared, self._shared[compute])

    def _subtract_pileup(self, pileup: float | str) -> None:
        """Replace the population by its single collisions. A variation does so only if its default did."""
        from .pileup import SingleCollisions, doubles_of  # loads scipy

        default = self.default
        if default is not None and default.pileup is None:
            return
        fallback = default.pileup["fraction"]["value"] if default and default.pileup else 0.0
        doubles, self.notes = doubles_of(self.population, pileup, fallback)
        if doubles is None:
            return
        self.pileup = doubles.to_record(self.options.seed, unit=self.population.unit)
        if doubles.fraction * self.table.events > _NEGLIGIBLE_EVENTS:
            self.population = SingleCollisions(self.population, doubles)
            # Pile-up ties every multiplicity to every other, which the delta method cannot follow.
            if self.options.errors == "delta":
                self.options = replace(self.options, errors="bootstrap")

    def _classes(self) -> list[CentralityClass]:
        options, population = self.options, self.population
        if self.table.axis == "centrality":
            if options.system is not None and self.default is None:
                self.notes += System.named(options.system, self.energy).notes()
                source = "--npart" if options.npart else "the model's own percentiles"
                self.notes.append(f"With a centrality there is no Glauber fit: Npart is that of {source}.")
            return centrality_classes(options, self.table.bin_edges)
        if self.table.axis != "multiplicity":
            if options.system is not None and self.default is None:
                self.notes.append(f"With {AXES[self.table.axis].in_words} there is no Glauber fit.")
            if self.table.axis == "impact_parameter":
                return impact_parameter_classes(options, population.multiplicity, population.mass)
            return classes_of(options, population.multiplicity, population.mass)
        if options.system is not None:
            check_fittable(self.table, "A Glauber fit")
        data = Distribution(
            population.multiplicity, population.unit * population.mass, population.unit**2 * population.variance
        )
        self.classification = Classification(
            data, options, self.energy, self.default.classification if self.default else None
        )
        self.notes += self.classification.notes
        return self.classification.classes

    @cached_property
    def values(self) -> list[ClassValues]:
        """The ``full`` and ``cbwc`` values of each class, with their errors."""
        if self._wanted != "values" and self.options.errors == "bootstrap":
            bootstrap(self.measurements, self.options)
        if self._wanted != "values" and self.options.errors == "subsamples":
            _ = self.deviations
        return [measurement.measured() for measurement in self.measurements]

    @cached_property
    def deviations(self) -> Deviations:
        """How far each subsample moves each value of ``full`` and ``cbwc``, if the table has subsamples."""
        if self.table.subsamples is None or len(self.table.subsamples.labels) < 2:
            return {}
        return measure_subsamples(self.measurements, self.options)

    @cached_property
    def classes(self) -> list[CentralityClass]:
        """The classes as a result holds them."""
        return with_given_npart([self._described(measurement) for measurement in self.measurements], self.options)

    def result(self) -> Result:
        """Measure every class, and gather the rows of ``full`` and ``cbwc`` with the fits and the notes."""
        table = self.table

        glauber = None
        if self.classification and self.classification.glauber and not self.default:
            glauber = self.classification.glauber.to_record()
        result = Result(settings=self._settings(), inputs=table.inputs, glauber=glauber, pileup=self.pileup)
        result.classes.extend(self.classes)
        for measurement, measured in zip(self.measurements, self.values, strict=True):
            name = measurement.centrality.name
            methods = ("full", "cbwc") if table.has_multiplicity else ("full",)

            result.rows.extend(row for row in measured.rows if row.method in methods)
            result.covariances.update(
                {(name, *key): matrix for key, matrix in measured.matrices.items() if key[1] in methods}
            )
            result.baselines.update({(name, species): values for species, values in measured.baselines.items()})
            if table.has_multiplicity and self._wanted == "bins":
                result.bins[name] = measurement.bins(measured)
        if self.default is None:
            result.notes.extend(self._notes())
        return result

    def _described(self, measurement: ClassMeasurement) -> CentralityClass:
        """A class as a result holds it: in the user's units, and with its Npart where that is known."""
        centrality, span = measurement.centrality, measurement.span
        if not self.table.has_multiplicity:
            return replace(centrality, events_dropped=0, events_joined=None)
        if self.default is not None:  # of a variation, only the rows are kept
            return centrality
        if self.classification is not None:
            return self.classification.with_geometry(centrality)
        mass = self.population.mass[span]
        mean = float(mass @ self.population.multiplicity[span] / mass.sum()) if len(mass) else None
        if self.table.axis == "participants":
            return replace(centrality, npart=mean)
        low, high = self.table.on_axis(np.array([centrality.low, centrality.high])).tolist()
        if self.table.axis == "impact_parameter":  # The table has rounded each value down to a step.
            mean = None if mean is None else (mean + 0.5) / IMPACT_PARAMETER.steps
            return replace(centrality, low=low, high=high, impact_parameter=mean)
        if self.options.system is None:
            return replace(centrality, low=low, high=high)
        npart, error = npart_between(System.named(self.options.system, self.energy), low, high)
        return replace(centrality, low=low, high=high, npart=npart, npart_error=error)

    def _settings(self) -> Settings:
        options, table = self.options, self.table
        settings = options.to_settings("analyze") | table.describe()
        settings["weights"], settings["maps"] = table.event_weights, dict(table.efficiency.maps)
        if table.deferred_weights is not None:
            settings["weights"] = table.spelled(table.deferred_weights.expression)
            settings["maps"] |= table.deferred_weights.maps
        in_classes = sum(measurement.centrality.events or 0 for measurement in self.measurements)
        settings["events_outside"] = table.events - in_classes
        if self.energy:
            settings["energy"] = self.energy
        if table.scanned:
            settings["scanned"] = table.scanned
        if table.variations:
            sources = dict.fromkeys(name.partition("/")[0] for name in table.variations)
            settings["systematics"] = TRIALS if table.has_trials else options.rule_of(sources)
        return settings

    def _notes(self) -> list[str]:
        table, options = self.table, self.options
        notes = [*table.notes, *energy_notes(table.origin, options.energy), *self.notes]
        if table.has_multiplicity:
            notes += class_notes(self.measurements)
        notes += [*tail_notes(self.measurements), *subsample_notes(self.measurements)]
        if table.has_trials and options.systematics != "barlow":
            notes.append("--systematics is not used: with trials, the uncertainty is their standard deviation.")
        if (table.origin.toy or {}).get("pileup") and not options.pileup:
            notes.append("These toys have pile-up, which is not corrected here: --pileup is not given.")
        if options.particle not in (None, "proton") and "pid == 2212" in (table.origin.selection or {}).get(
            "protons", ""
        ):
            notes.append(
                f"--particle {options.particle} only names the counts, and these are of protons. Set --protons."
            )
        return notes
