"""The analysis of one table, without its variations: its population, its classes and their measurement."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from ..basics.errors import InputError, located
from ..expressions.maps.one_variable import in_multiplicity, maps_in, portable_text
from ..expressions.nodes import Node
from ..multiplicity.distribution import Distribution
from ..multiplicity.glauber.nuclei import System
from ..multiplicity.glauber.resolution import npart_between
from ..result.records import CentralityClass
from ..result.result import Result
from ..schemas import PileupRecord, Settings
from ..series.observables import Observable
from ..table.notes import energy_notes
from ..table.table import CountTable
from .classes import centrality_classes
from .classification import Classification
from .measure import ClassMeasurement, ClassValues, bootstrap
from .notes import class_notes, tail_notes
from .options import Options
from .population import Population, RecordedEvents, check_fittable
from .samples import StoredSample

Shared = TypeVar("Shared")
# If fewer double collisions than this are expected in the whole table, there is nothing to subtract.
_NEGLIGIBLE_EVENTS = 0.1


def checked_table(table: CountTable) -> CountTable:
    if not isinstance(table, CountTable):
        raise InputError(f"Expected a CountTable, not {type(table).__name__}. Make one with fill or from_arrays.")
    if not table.events:
        raise InputError(f"There are no events to analyse ({table.origin.account(0)}).")
    return table


# The resamples are kept in memory up to this size, and otherwise drawn again.
_KEPT_RESAMPLE_BYTES = 200_000_000


class Study:
    """The analysis of one table: its population of events, its fits, and a measurement of each class.

    A variation of the selection has the study of the ``default`` selection. It follows that in how the classes are
    defined, and in whatever its own data cannot fix. ``notes`` are those of the fits and of the added methods.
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

        self._shared: dict[object, object] = {}
        if not table.has_multiplicity and (options.edges or options.percentiles):
            raise InputError("The input has no multiplicity, so it cannot be divided into classes.")
        self._resampled_sums: list[StoredSample] = []
        self.weights: Node | None = None
        if options.weights:
            with located("weights"):
                definition = (default or self).table.multiplicity_expression
                self.weights = in_multiplicity(options.weights, definition, options.maps)
        self.population: Population = RecordedEvents(table, options.order, self.weights)
        self.pileup: PileupRecord | None = None
        if options.pileup:
            self._subtract_pileup(options.pileup)
        self.classification: Classification | None = None
        self.measurements = [
            ClassMeasurement(self.population, centrality, self.options) for centrality in self._classes()
        ]

    def only(self, observables: Sequence[Observable]) -> "Study":
        """A study of only some species and pairs, with the same classes and fits, and with no notes yet."""
        part = copy(self)
        vars(part).pop("values", None)
        part.population = self.population.only(observables)
        part.notes, part._shared, part._resampled_sums = [], {}, []
        part.measurements = [
            ClassMeasurement(part.population, measurement.centrality, self.options) for measurement in self.measurements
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
        self.pileup = doubles.to_record(self.options.seed)
        if doubles.fraction * self.table.events > _NEGLIGIBLE_EVENTS:
            self.population = SingleCollisions(self.population, doubles)
            # Pile-up ties every multiplicity to every other, which the delta method cannot follow.
            self.options = replace(self.options, errors="bootstrap")

    def _classes(self) -> list[CentralityClass]:
        options, population = self.options, self.population
        if self.table.axis == "centrality":
            if options.system is not None and self.default is None:
                self.notes += System.named(options.system, self.energy).notes()
                self.notes.append(
                    "With a centrality there is no Glauber fit: Npart is that of the model's own percentiles."
                )
            return centrality_classes(options)
        if options.system is not None:
            check_fittable(self.table, "A Glauber fit")
        data = Distribution(population.multiplicity, population.mass, population.variance)
        self.classification = Classification(
            data, options, self.energy, self.default.classification if self.default else None
        )
        self.notes += self.classification.notes
        return self.classification.classes

    @cached_property
    def values(self) -> list[ClassValues]:
        """The ``full`` and ``cbwc`` values of each class, with their errors."""
        if self.options.errors == "bootstrap":
            bootstrap(self.measurements, self.options)
        return [measurement.measured() for measurement in self.measurements]

    @cached_property
    def classes(self) -> list[CentralityClass]:
        """The classes as a result holds them."""
        return [self._described(measurement.centrality) for measurement in self.measurements]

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
            if table.has_multiplicity:
                result.bins[name] = measurement.bins(measured)
        if self.default is None:
            result.notes.extend(self._notes())
        return result

    def _described(self, centrality: CentralityClass) -> CentralityClass:
        """A class as a result holds it: in the user's units, and with its Npart where that is known."""
        if not self.table.has_multiplicity:
            return replace(centrality, events_dropped=0, events_joined=None)
        if self.default is not None:  # of a variation, only the rows are kept
            return centrality
        if self.classification is not None:
            return self.classification.with_geometry(centrality)
        low, high = self.table.on_axis(np.array([centrality.low, centrality.high])).tolist()
        if self.options.system is None:
            return replace(centrality, low=low, high=high)
        npart, error = npart_between(System.named(self.options.system, self.energy), low, high)
        return replace(centrality, low=low, high=high, npart=npart, npart_error=error)

    def _settings(self) -> Settings:
        options, table = self.options, self.table
        settings = options.to_settings("analyze") | table.describe()
        settings["weights"], settings["maps"] = None, dict(table.efficiency.maps)
        if self.weights is not None:
            settings["weights"] = table.spelled(portable_text(self.weights))
            settings["maps"] |= {name: called.to_record() for name, called in maps_in(self.weights).items()}
        in_classes = sum(measurement.centrality.events or 0 for measurement in self.measurements)
        settings["events_outside"] = table.events - in_classes
        if self.energy:
            settings["energy"] = self.energy
        if table.scanned:
            settings["scanned"] = table.scanned
        if table.variations:
            settings["systematics"] = options.systematics
        return settings

    def _notes(self) -> list[str]:
        table, options = self.table, self.options
        notes = [*table.notes, *energy_notes(table.origin, options.energy), *self.notes]
        if table.has_multiplicity:
            notes += class_notes(self.measurements)
        notes += tail_notes(self.measurements)
        if (table.origin.toy or {}).get("pileup") and not options.pileup:
            notes.append("These toys have pile-up, which is not corrected here: --pileup is not given.")
        if options.particle not in (None, "proton") and "pid == 2212" in (table.origin.selection or {}).get(
            "protons", ""
        ):
            notes.append(
                f"--particle {options.particle} only names the counts, and these are of protons. Set --protons."
            )
        return notes
