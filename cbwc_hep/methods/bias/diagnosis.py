"""A diagnosis from start to end: the fit, the resamples, the uncertainties and the verdicts."""

import math
from dataclasses import replace

import numpy as np

from ...analysis.measure import ClassMeasurement
from ...analysis.samples import Sample
from ...analysis.study import Study
from ...basics.progress import progress_bar
from ...result.records import Row, defined
from ...schemas import DiagnosisRecord, OmegaRecord, Verdict
from ...series.observables import Observable, Quantities, Single, baseline_name, divide
from ...series.species import PROTON_SPECIES
from ..resampled_rows import Batch, RowHeading, RowsByHeading, flat_rows, with_errors
from . import refusals
from .estimator import BiasEstimator, ClassAndSpecies, Outcome
from .observations import Observations, single_counts
from .omega import omega_of
from .uncertainty import Uncertainties, Uncertainty
from .verdict import ASSUMPTIONS, Percent, fit_summary, judged_quantities, verdict_on

# A bias is given in percent of the corrected value if that departs from the baseline by so many of its uncertainties,
# and is itself so many errors from 0. A measured C4 is often too noisy to divide by.
_DEPARTURE = 3
_PRECISION = 4


def bias_rows(study: Study) -> list[Row]:
    """The rows of the method ``bias``."""
    return flat_rows(study.shared(Diagnosis).rows, "bias") if can_be_diagnosed(study) else []


def corrected_rows(study: Study) -> list[Row]:
    """The rows of the method ``corrected``."""
    return flat_rows(study.shared(Diagnosis).rows, "corrected") if can_be_diagnosed(study) else []


def can_be_diagnosed(study: Study) -> bool:
    """Whether the model of the bias describes the species of a study: those of protons, or one number of particles."""
    first = study.population.observables[0]
    return isinstance(first, Single) and (first.member.is_number or first.species in PROTON_SPECIES)


class Diagnosis:
    """The diagnosis of a study, whose species are those of protons, or one other number of particles.

    Attributes:
        rows: The rows of ``bias`` and ``corrected``, and of the helpers that the verdicts are made from.
        record: What a result holds as its ``diagnosis``.
    """

    def __init__(self, study: Study) -> None:
        self._study, population = study, study.population
        self._events = int(population.events[population.multiplicity >= study.options.fit_min].sum())
        self._omega = omega = omega_of(study)
        self.rows: RowsByHeading = {}
        self._counts = single_counts(population)
        self._omega_record: OmegaRecord = {
            "value": omega.value,
            "error": omega.error,
            "source": omega.taken_from,
            "highest": None,
        }
        self._withheld: dict[str, str] = {}
        self.record: DiagnosisRecord = {
            "refusal": refusals.too_few(self._events),
            "verdicts": [],
            "parameters": {},
            "goodness": {},
            "fit_summary": [],
            "withheld": self._withheld,
            "omega": self._omega_record,
            "assumptions": ASSUMPTIONS,
        }
        if self._events < refusals.FEWEST_TO_FIT:
            return
        data = Observations.of(population, population.data)
        self._estimator = BiasEstimator(study, data, omega)
        central = self._estimator.outcome(data)
        self._biases = central.biases
        batches = [self._values(central, population.data)]
        with progress_bar("Resampling", study.options.resamples) as advance:
            for sums in study.resampled_sums():
                outcome = self._estimator.outcome(Observations.of(population, sums))
                batches.append(self._values(outcome, sums))
                advance(len(outcome.first_orders))
        self.rows = with_errors(study, batches)
        self._judge()

    def _values(self, outcome: Outcome, sample: Sample) -> Batch:
        """All that gets a bootstrap error, for the data or for a batch of resamples."""
        batch: Batch = {}
        for count in self._counts:
            a1, c1 = np.array([(fit.yields[count].a1, fit.yields[count].c1) for fit in outcome.first_orders]).T
            batch[RowHeading("", count, "fit")] = {"b": a1, "c": c1 - a1, "share": divide(a1, c1)}
        for measurement in self._estimator.measurements:
            cbwc = _measured_cbwc(measurement, sample)
            for observable in self._study.population.observables:
                key = ClassAndSpecies(measurement.centrality.name, observable.species)
                bias, corrected = outcome.biases[key].applied(observable, cbwc[key.species])
                baseline = observable.with_ratios(outcome.biases[key].baseline)
                batch[RowHeading(*key, "bias")], batch[RowHeading(*key, "corrected")] = bias, corrected
                for name, scale in (("of baseline", baseline), ("of corrected", corrected)):
                    # Conservation can turn a cumulant's sign, which must not turn "over" into "under".
                    batch[RowHeading(*key, name)] = {
                        quantity: 100 * divide(bias[quantity], np.copysign(scale[quantity], baseline[quantity]))
                        for quantity in bias
                    }
        return batch

    def _judge(self) -> None:
        """Fill the record, and take out the rows of whatever gets no verdict."""
        counts, record, estimator = list(self._counts), self.record, self._estimator
        goodness = estimator.fit.goodness(estimator.assumptions.yields)
        for count in counts:
            fitted = self.rows[RowHeading("", count, "fit")]
            record["parameters"][count] = {
                name: {"value": row.value, "error": row.error} for name, row in fitted.items()
            }
        for name, test in goodness.items():
            record["goodness"][name] = {"chi2": test.chi2, "ndf": test.ndf, "p_value": test.p_value}
        record["refusal"] = refusals.refusal(
            estimator.fit, estimator.start, self._events, goodness, record["parameters"]
        )
        if not record["refusal"]:
            if len(counts) > 1 and (problem := refusals.count_refusal(counts[1], goodness)):
                self._withheld.update(antiproton=problem, net=problem)
            self._give_verdicts()
        self.rows = {
            heading: rows
            for heading, rows in self.rows.items()
            if not record["refusal"] and heading.species not in self._withheld
        }
        record["fit_summary"] = fit_summary(self._omega, self._omega_record["highest"], goodness, record["parameters"])

    def _give_verdicts(self) -> None:
        population = self._study.population
        uncertainties = Uncertainties(self._estimator, self._biases)
        if uncertainties.omega_range is not None:
            self._omega_record["lowest"], self._omega_record["highest"] = uncertainties.omega_range
        for measurement in self._study.measurements:
            if not len(measurement.lows):
                continue
            cbwc = _measured_cbwc(measurement, population.data)
            for observable in population.observables:
                key = ClassAndSpecies(measurement.centrality.name, observable.species)
                said: Verdict
                if key not in self._biases:
                    said = {"text": "None, since the class reaches below the fitted range."}
                elif key.species in self._withheld:
                    said = {"text": f"None. {self._withheld[key.species]}"}
                else:
                    uncertainty = uncertainties.of(measurement, observable, cbwc[key.species])
                    self._add_systematics(key, uncertainty)
                    said = self._verdict(measurement, observable, uncertainty, uncertainties.omega_range)
                self.record["verdicts"].append({"centrality": key.centrality, "species": key.species, **said})

    def _add_systematics(self, key: ClassAndSpecies, uncertainty: Uncertainty) -> None:
        for method in ("bias", "corrected"):
            rows = self.rows[RowHeading(*key, method)]
            for quantity, row in rows.items():
                if row.value is not None:
                    rows[quantity] = replace(row, systematic=defined(uncertainty.systematic(quantity)))

    def _verdict(
        self,
        measurement: ClassMeasurement,
        observable: Observable,
        uncertainty: Uncertainty,
        omega_range: tuple[float, float] | None,
    ) -> Verdict:
        key, population = ClassAndSpecies(measurement.centrality.name, observable.species), self._study.population
        baseline = {name: float(value[0]) for name, value in observable.with_ratios(self._biases[key].baseline).items()}
        corrected = self.rows[RowHeading(*key, "corrected")]
        mean = np.average(population.multiplicity[measurement.span], weights=population.events[measurement.span] + 1e-9)
        c2 = corrected["C2"]
        if not baseline["C2"] > 0 or not mean or c2.value is None or c2.error is None or c2.systematic is None:
            return {"text": "None, since the class has too few events or particles."}
        departs = abs(c2.value - baseline["C2"]) > _DEPARTURE * math.hypot(c2.error, uncertainty.model["C2"])
        percents = {}
        for quantity in judged_quantities(baseline):
            value, error = abs(corrected[quantity].value or 0), corrected[quantity].error or math.inf
            of_corrected = departs and value > _PRECISION * math.hypot(error, uncertainty.model[quantity])
            row = self.rows[RowHeading(*key, "of corrected" if of_corrected else "of baseline")][quantity]
            if row.value is None or row.error is None or not math.isfinite(uncertainty.systematic(quantity)):
                continue
            scale = math.copysign(value, baseline[quantity]) if of_corrected else baseline[quantity]
            ends = []
            for shift in (uncertainty.lowest[quantity] / scale, uncertainty.highest[quantity] / scale):
                # A corrected value moves against its bias, so the percentage's denominator moves too.
                ends.append((row.value + 100 * shift) / (max(1 - shift, 0.1) if of_corrected else 1))
            percents[quantity] = Percent(
                value=row.value,
                error=row.error,
                model=100 * abs(uncertainty.model[quantity] / scale),
                systematic=100 * abs(uncertainty.systematic(quantity) / scale),
                lowest=min(ends),
                highest=max(ends),
                of="corrected" if of_corrected else "baseline",
            )
        return verdict_on(percents, 100 * baseline["C1"] ** 2 / mean / baseline["C2"], omega_range)


def _measured_cbwc(measurement: ClassMeasurement, sample: Sample) -> dict[str, Quantities]:
    """The CBWC values of each species, with the ``Skellam`` baseline that a corrected ratio needs."""
    values = {
        observable.species: measurement.cbwc(observable, sample) for observable in measurement.population.observables
    }
    if "net" in values:
        skellam = (
            values["proton"]["C1"] + values["antiproton"]["C1"] if "proton" in values else values["net"]["C1"] * np.nan
        )
        values["net"] = values["net"] | {baseline_name(2): skellam, baseline_name(3): values["net"]["C1"]}
    return values
