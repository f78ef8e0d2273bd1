"""The analysis of one table, without its variations: its population, its classes and their measurement."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from ..errors import InputError, located
from ..expressions.nodes import Node
from ..glauber.collisions import npart_between
from ..glauber.nuclei import System
from ..maps.one_variable import in_multiplicity, maps_in, portable_text
from ..options import Options
from ..result.records import CentralityClass, defined
from ..result.result import Result
from ..schemas import PileupRecord, Settings
from ..table.table import CountTable
from .classes import centrality_classes, classes_of
from .measure import ClassMeasurement, bootstrap
from .notes import class_notes, tail_notes
from .population import Population, RecordedEvents, check_fittable

if TYPE_CHECKING:
    from ..glauber.fit import GlauberFit


Shared = TypeVar("Shared")


def checked_table(table: CountTable) -> CountTable:
    if not isinstance(table, CountTable):
        raise InputError(f"Expected a CountTable, not {type(table).__name__}. Make one with fill or from_arrays.")
    if not table.events:
        raise InputError(f"There are no events to analyse ({table.origin.account(0)}).")
    return table


class Study:
    """The analysis of one table: its population of events, its fits, and a measurement of each class.

    A variation of the selection has the study of the ``default`` selection. It follows that in how the classes are
    defined, and in whatever its own data cannot fix. ``notes`` are those of the fits and of the added methods.
    """

    def __init__(
        self, table: CountTable, options: Options, default: "Study | None" = None, *, mixed: bool = True
    ) -> None:
        self.table, self.options, self.default = checked_table(table), options, default
        self.energy: float | None = options.energy or table.origin.energy or (default.energy if default else None)
        self.notes: list[str] = []
        self.rng = np.random.default_rng(options.seed)
        self._shared: dict[object, object] = {}
        if not table.has_multiplicity and (options.edges or options.percentiles):
            raise InputError("The input has no multiplicity, so it cannot be divided into classes.")
        self.weights: Node | None = None
        if options.weights:
            with located("weights"):
                source = (default or self).table.multiplicity_expression
                self.weights = in_multiplicity(options.weights, source, options.maps)
        self.population: Population = RecordedEvents(table, options.order, self.weights, mixed=mixed)
        self.pileup: PileupRecord | None = None
        if options.pileup:
            self._subtract_pileup(options.pileup)
        self.glauber = self._glauber()
        self.measurements = [ClassMeasurement(self.population, centrality, options) for centrality in self._classes()]

    def shared(self, compute: Callable[["Study"], Shared]) -> Shared:
        """The outcome of ``compute(self)``, which runs only once however many methods ask for it."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        return cast(Shared, self._shared[compute])

    def _subtract_pileup(self, pileup: float | str) -> None:
        """Replace the population by its single collisions. A variation does so only if its default did."""
        from .pileup import SingleCollisions, without_pileup  # loads scipy

        default = self.default
        if default is None or default.pileup is not None:
            fallback = default.pileup["fraction"]["value"] if default and default.pileup else 0.0
            self.population, self.notes = without_pileup(self.population, pileup, fallback)
        if isinstance(self.population, SingleCollisions):
            self.pileup = self.population.to_record(self.options.seed)

    def _glauber(self) -> "GlauberFit | None":
        """The Glauber fit of P(M), if the options name a system and the table has a multiplicity."""
        options, population = self.options, self.population
        if options.system is None or (self.default and not self.default.uses_cross_section):
            return None
        system = System.named(options.system, self.energy)
        if self.table.axis == "centrality":
            self.notes.append(
                "With a centrality there is no Glauber fit: Npart is that of the model's own percentiles."
            )
            return None
        from ..glauber.fit import fit_of  # loads scipy

        check_fittable(self.table, "A Glauber fit")
        fit = fit_of(system, population.multiplicity, population.mass, population.variance, options.fit_min)
        if fit.problem and self.default:
            self.notes.append(f"The Glauber fit is poor ({fit.problem}), so the default's trigger efficiency is used.")
        elif fit.problem:
            self.notes.append(
                f"The Glauber fit is poor ({fit.problem}), so it is not used: there is no Npart, and percentiles "
                "are of the recorded events. Check --system, start above the trigger's losses with --fit-min, "
                "or try --pileup."
            )
        return fit

    @property
    def uses_cross_section(self) -> bool:
        """Whether percentiles are of the whole cross-section. Weights correct for the trigger themselves."""
        if self.default is not None:
            return self.default.uses_cross_section
        return self.glauber is not None and not self.glauber.problem and not self.weights

    def _classes(self) -> list[CentralityClass]:
        if self.table.axis == "centrality":
            return centrality_classes(self.options)
        return classes_of(self.options, *self._distribution())

    def _distribution(self) -> tuple[np.ndarray, np.ndarray]:
        """The multiplicities and weights that percentiles are shares of."""
        multiplicity, mass = self.population.multiplicity, self.population.mass
        if self.glauber is None or not self.uses_cross_section:
            return multiplicity, mass
        if self.glauber.problem and self.default and self.default.glauber:
            lost = mass.sum() * (1 / self.default.glauber.trigger_efficiency[0] - 1)
            return np.append(0, multiplicity), np.append(lost, mass)
        return self.glauber.whole_cross_section()

    def result(self) -> Result:
        """Measure every class, and gather the rows of ``full`` and ``cbwc`` with the fits and the notes."""
        table = self.table
        if self.options.errors == "bootstrap":
            bootstrap(self.measurements, self.options)
        glauber = self.glauber.to_record() if self.glauber and not self.default else None
        result = Result(settings=self._settings(), inputs=table.inputs, glauber=glauber, pileup=self.pileup)
        for measurement in self.measurements:
            measured, name = measurement.measured(), measurement.centrality.name
            methods = ("full", "cbwc") if table.has_multiplicity else ("full",)
            result.classes.append(self._described(measurement.centrality))
            result.rows.extend(row for row in measured.rows if row.method in methods)
            result.covariances.update(
                {(name, *key): matrix for key, matrix in measured.matrices.items() if key[1] in methods}
            )
            if table.has_multiplicity:
                result.bins[name] = measurement.bins(measured)
        if self.default is None:
            result.notes.extend(self._notes())
        return result

    def _described(self, centrality: CentralityClass) -> CentralityClass:
        """A class as a result holds it: in the user's units, and with its Npart where that is known."""
        if not self.table.has_multiplicity:
            return replace(centrality, events_dropped=0, events_joined=None)
        npart = error = None
        if self.table.axis == "centrality":
            low, high = self.table.on_axis(np.array([centrality.low, centrality.high])).tolist()
            centrality = replace(centrality, low=low, high=high)
            if self.options.system and not self.default:
                npart, error = npart_between(System.named(self.options.system, self.energy), low, high)
        elif self.glauber and not self.glauber.problem and not self.default:
            npart, error = self.glauber.npart(centrality.low, centrality.high)
        return replace(centrality, npart=defined(npart), npart_error=defined(error))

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
        notes = [*table.notes, *self.notes]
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
